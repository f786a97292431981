//! What the commands that read from a server share: their settings, their log and their runtime.

use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use kinetica_loader::{Options, Property, Purpose, Settings};
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::prelude::*;

use crate::arguments::Arguments;
use crate::console::Console;
use crate::{Failure, command, signals};

/// Adds `--job`, `--verbose` and the settings that apply, but for those whose names the command has taken.
pub fn with_connection(command: Command, applies: fn(&Property) -> bool) -> Command {
    let job = Arg::new("job")
        .long("job")
        .value_name("PATH")
        .help("A job file with settings, such as the server's")
        .value_parser(value_parser!(PathBuf));
    let verbose = Arg::new("verbose")
        .long("verbose")
        .short('v')
        .action(ArgAction::SetTrue)
        .help("Show the SQL that is sent, and retries; RUST_LOG can show more");
    command::with_settings(command.args([job, verbose]), applies)
}

/// Sends the libraries' logs to standard error, if `--verbose` or `RUST_LOG` asks for them.
pub fn start_log(matches: &ArgMatches, console: &Console) {
    let wanted = std::env::var("RUST_LOG").unwrap_or_default();
    let mut targets = match wanted.trim() {
        "" => Targets::new(),
        wanted => wanted.parse().unwrap_or_else(|error| {
            console.say("warning", &format!("RUST_LOG is ignored: {error}"));
            Targets::new()
        }),
    };
    if let Ok(Some(true)) = matches.try_get_one::<bool>("verbose") {
        targets = targets
            .with_target("kinetica", LevelFilter::INFO)
            .with_target("kinetica::sql", LevelFilter::DEBUG);
    }
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .log_internal_errors(false);
    // It fails only if there is a log already.
    let _ = tracing_subscriber::registry()
        .with(targets)
        .with(lines)
        .try_init();
}

/// The command line, the environment and `--job`. `own` pairs the command's own options with the keys that they set.
pub fn settings(
    matches: &ArgMatches,
    arguments: &Arguments,
    own: &[(&str, &str)],
) -> Result<Settings, Failure> {
    let mut settings = Settings::default();
    for (key, value) in &arguments.settings {
        settings.set_argument(key, value);
    }
    for &(id, key) in own {
        if let Ok(Some(value)) = matches.try_get_one::<String>(id) {
            settings.set(key, value);
        } else if let Ok(Some(true)) = matches.try_get_one::<bool>(id) {
            settings.set(key, "true");
        }
    }
    settings.read_environment();
    match matches.get_one::<PathBuf>("job") {
        Some(job) => drop(settings.read_job_file(job)?),
        None => arguments.refuse_variables()?,
    }
    Ok(settings)
}

pub fn options(
    settings: &Settings,
    purposes: &[Purpose],
    console: &Console,
) -> Result<Options, Failure> {
    let console = console.clone();
    Ok(settings.options(purposes, move |event| console.show(event))?)
}

/// Runs `work` until it ends or a signal comes, and then waits until its result tables are dropped.
pub fn run(
    console: &Console,
    work: impl Future<Output = Result<(), Failure>>,
) -> Result<(), Failure> {
    run_or(console, "interrupted", work)
}

/// As [`run`], with the message for a signal.
pub fn run_or(
    console: &Console,
    interrupted: &str,
    work: impl Future<Output = Result<(), Failure>>,
) -> Result<(), Failure> {
    let cannot_start = |error| Failure::Job(format!("cannot start: {error}"));
    let runtime = tokio::runtime::Runtime::new().map_err(cannot_start)?;
    let outcome = runtime.block_on(async {
        let cut_off = "cut off; a statement may still run, and a result table may remain";
        let signal = signals::interruption_or(console.clone(), cut_off).map_err(cannot_start)?;
        let outcome = tokio::select! {
            biased;
            () = signal => Err(Failure::Job(interrupted.to_owned())),
            outcome = work => outcome,
        };
        console.end_progress();
        kinetica_datafusion::cleaned_up().await;
        outcome
    });
    // A write to a pipe that nobody reads may never return.
    runtime.shutdown_background();
    outcome
}

impl From<kinetica_egress::Error> for Failure {
    fn from(error: kinetica_egress::Error) -> Self {
        use kinetica_egress::ErrorKind::{Changed, InvalidInput, Unmappable};
        match error.kind() {
            InvalidInput => Self::Call(error.to_string()),
            Unmappable => Self::Job(format!(
                "{error} (--egress.unmappable_columns skip or text)"
            )),
            Changed => Self::Job(format!("{error} (export has --snapshot)")),
            _ => Self::Job(error.to_string()),
        }
    }
}

impl From<kinetica_files::Error> for Failure {
    fn from(error: kinetica_files::Error) -> Self {
        use kinetica_files::ErrorKind::{Exists, InvalidSetting};
        let message = match (error.kind(), error.setting()) {
            (Exists, _) => format!("{error}; add --overwrite"),
            (_, Some(kinetica_files::Setting::StoreOption)) => {
                format!("{error}; see --source.store.<option>")
            }
            _ => error.to_string(),
        };
        match error.kind() {
            InvalidSetting => Self::Call(message),
            _ => Self::Job(message),
        }
    }
}
