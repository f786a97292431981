//! `kinetica stages list` and `kinetica stages clear`.

use std::path::PathBuf;
use std::time::Duration;

use clap::ArgMatches;
use kinetica_loader::{Settings, Stages, StoredStage};

use crate::Failure;
use crate::arguments::Arguments;
use crate::console::{Console, print, printable};

pub fn run(matches: &ArgMatches, arguments: &Arguments, console: &Console) -> Result<(), Failure> {
    let Some((action, matches)) = matches.subcommand() else {
        return Err(Failure::Call("give list or clear".into()));
    };
    arguments.refuse_variables()?;
    let mut settings = Settings::default();
    for (key, value) in &arguments.settings {
        settings.set_argument(key, value);
    }
    settings.read_environment();
    if let Some(job) = matches.get_one::<PathBuf>("job") {
        settings.read_job_file(job)?;
    }
    let listener = console.clone();
    let mut stages = Stages::new(settings).on_event(move |event| listener.show(event));
    if let Some(schema) = matches.get_one::<String>("schema") {
        stages = stages.schema(schema);
    }

    let runtime = tokio::runtime::Runtime::new()
        .map_err(|error| Failure::Job(format!("cannot start: {error}")))?;
    if action == "list" {
        return print(table(&runtime.block_on(stages.list())?).as_bytes());
    }
    if let Some(&age) = matches.get_one::<Duration>("older-than") {
        stages = stages.older_than(age);
    }
    let cleared = runtime.block_on(stages.force(matches.get_flag("force")).clear())?;
    let lines = cleared
        .iter()
        .map(|stage| format!("cleared the stage for {}\n", printable(&stage.target())));
    print(
        format!(
            "{}{} stage(s) cleared\n",
            lines.collect::<String>(),
            cleared.len()
        )
        .as_bytes(),
    )
}

/// A heading, and a line for each stage.
fn table(stages: &[StoredStage]) -> String {
    let heading = ["TARGET", "AGE", "STATE", "TABLES"].map(str::to_owned);
    let rows: Vec<_> = [heading]
        .into_iter()
        .chain(stages.iter().map(cells))
        .collect();
    let width = |column: usize| {
        rows.iter()
            .map(|row| row[column].chars().count())
            .max()
            .unwrap_or(0)
    };
    let [targets, ages, states] = [0, 1, 2].map(width);
    let line = |[target, age, state, tables]: &[String; 4]| {
        format!("{target:targets$}  {age:ages$}  {state:states$}  {tables}\n")
    };
    rows.iter().map(line).collect()
}

fn cells(stage: &StoredStage) -> [String; 4] {
    let age = Duration::from_secs(stage.created().elapsed().unwrap_or_default().as_secs());
    let state = if stage.is_publishing() {
        "publishing"
    } else {
        "filling"
    };
    let tables: Vec<String> = stage.tables().iter().map(ToString::to_string).collect();
    [
        printable(&stage.target()),
        humantime::format_duration(age).to_string(),
        state.to_owned(),
        printable(&tables.join(", ")),
    ]
}
