//! The `kinetica` command. It translates arguments and events, and holds no rules.

mod arguments;
mod command;
mod conformance;
mod console;
mod export;
mod load;
mod monitors;
mod output;
mod query;
mod session;
mod shortcuts;
mod signals;
mod sql;
mod stages;
mod tail;

use std::process::ExitCode;

use clap::error::{ContextKind, ContextValue};
use clap_complete::Shell;

use crate::arguments::Arguments;
use crate::console::{Console, print};

/// Why the command failed, in a message for the user.
enum Failure {
    /// The job failed: exit status 1.
    Job(String),
    /// The call was wrong: exit status 2.
    Call(String),
}

fn main() -> ExitCode {
    let console = Console::default();
    let (message, status) = match run(&console) {
        Ok(status) => return status,
        Err(Failure::Job(message)) => (message, 1),
        Err(Failure::Call(message)) => (message, 2),
    };
    console.say("error", &message);
    ExitCode::from(status)
}

fn run(console: &Console) -> Result<ExitCode, Failure> {
    let mut command = command::definition();
    let arguments = Arguments::split(std::env::args_os(), &command)?;
    let matches = match command.try_get_matches_from_mut(&arguments.rest) {
        Ok(matches) => matches,
        Err(error) if error.use_stderr() => {
            let _ = without_echo(error).print();
            return Ok(ExitCode::from(2));
        }
        Err(help) => return console::written(help.print()).map(|()| ExitCode::SUCCESS),
    };
    if let Some((_, matches)) = matches.subcommand() {
        session::start_log(matches, console);
    }
    match matches.subcommand() {
        Some(("completions", matches)) => {
            arguments.refuse_settings()?;
            let mut script = Vec::new();
            if let Some(&shell) = matches.get_one::<Shell>("shell") {
                clap_complete::generate(shell, &mut command, "kinetica", &mut script);
            }
            print(&script)?;
        }
        Some(("export", matches)) => export::run(matches, &arguments, console)?,
        Some(("sql", matches)) => sql::run(matches, &arguments, console)?,
        Some(("query", matches)) => query::run(matches, &arguments, console)?,
        Some(("tail", matches)) => tail::run(matches, &arguments, console)?,
        Some(("monitors", matches)) => monitors::run(matches, &arguments, console)?,
        Some(("conformance", matches)) => conformance::run(matches, &arguments, console)?,
        Some(("stages", matches)) => stages::run(matches, &arguments, console)?,
        Some((name, matches)) => load::run(name == "analyze", matches, &arguments, console)?,
        None => return Err(Failure::Call("a command is needed; try --help".into())),
    }
    Ok(ExitCode::SUCCESS)
}

/// A misplaced word may be a password.
fn without_echo(mut error: clap::Error) -> clap::Error {
    use clap::error::ErrorKind::{InvalidSubcommand, UnknownArgument};
    // With no value at all, clap would not name the option either.
    if matches!(error.get(ContextKind::InvalidValue), Some(ContextValue::String(value)) if !value.is_empty())
    {
        error.insert(
            ContextKind::InvalidValue,
            ContextValue::String("...".into()),
        );
    }
    if matches!(error.kind(), InvalidSubcommand | UnknownArgument) {
        error.remove(ContextKind::InvalidSubcommand);
        error.remove(ContextKind::InvalidArg);
        error.remove(ContextKind::Suggested);
    }
    error
}
