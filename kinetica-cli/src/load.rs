//! `kinetica load` and `kinetica analyze`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::ArgMatches;
use kinetica_loader::{Error, ErrorKind, Job, Outcome, Property, Settings};

use crate::arguments::Arguments;
use crate::console::{Console, print};
use crate::query::loader_error;
use crate::{Failure, signals};

pub fn run(
    analyze: bool,
    matches: &ArgMatches,
    arguments: &Arguments,
    console: &Console,
) -> Result<(), Failure> {
    let listener = console.clone();
    let job = job(analyze, matches, arguments)?.on_event(move |event| listener.show(event));
    let cannot_start = |error| Failure::Job(format!("cannot start: {error}"));
    let runtime = tokio::runtime::Runtime::new().map_err(cannot_start)?;
    let outcome = runtime.block_on(async {
        let interruption = signals::interruption(console.clone()).map_err(cannot_start)?;
        let outcome = kinetica_datafusion::run_job(job, interruption).await;
        kinetica_datafusion::cleaned_up().await;
        Ok::<_, Failure>(outcome)
    })?;
    runtime.shutdown_background();
    console.end_progress();
    match outcome {
        Ok(Outcome::Analyzed(statement)) => print(format!("{statement}\n").as_bytes()),
        Ok(Outcome::Loaded(summary)) => print(format!("{summary}\n").as_bytes()),
        Ok(_) => Ok(()),
        Err(error) => {
            if let Some(summary) = loader_error(&error).and_then(Error::summary) {
                // The job's own failure is the one to tell.
                let _ = print(format!("{summary}\n").as_bytes());
            }
            Err(error.into())
        }
    }
}

fn job(analyze: bool, matches: &ArgMatches, arguments: &Arguments) -> Result<Job, Failure> {
    let inputs = matches.get_many::<OsString>("inputs").into_iter().flatten();
    inputs.clone().try_for_each(refuse_bare_key)?;
    let (jobs, files): (Vec<_>, Vec<_>) =
        inputs.map(Path::new).partition(|input| is_job_file(input));
    let mut jobs = jobs
        .into_iter()
        .chain(matches.get_one::<PathBuf>("job").map(PathBuf::as_path));

    let mut settings = Settings::default();
    if analyze {
        settings.set("ingester.analyze_data_only", "true");
    }
    for (key, value) in &arguments.settings {
        settings.set_argument(key, value);
    }
    settings.read_environment();
    match (jobs.next(), jobs.next()) {
        (Some(job), None) => drop(settings.read_job_file(job)?),
        (Some(_), Some(_)) => {
            return Err(Failure::Call(
                "give one job file; it can include others".into(),
            ));
        }
        (None, _) => arguments.refuse_variables()?,
    }
    Ok(Job::new(settings).files(files))
}

fn is_job_file(input: &Path) -> bool {
    let is_url = input.to_string_lossy().contains("://");
    !is_url
        && input
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("properties"))
}

/// Taken for a missing file, it would be shown, and its value too.
fn refuse_bare_key(input: &OsString) -> Result<(), Failure> {
    let text = input.to_string_lossy();
    let key = text.split(['=', ' ']).next().unwrap_or_default();
    match Property::find(key) {
        Some(property) if !Path::new(input).exists() => Err(Failure::Call(format!(
            "there is no such file as {key}; to set {}, write --{key} VALUE",
            property.name()
        ))),
        _ => Ok(()),
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error.kind() {
            ErrorKind::Settings => Self::Call(error.to_string()),
            _ => Self::Job(error.to_string()),
        }
    }
}
