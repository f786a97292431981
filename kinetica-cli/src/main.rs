//! The `kinetica` command. It translates arguments and events, and holds no rules.

mod arguments;
mod command;
mod console;
mod load;
mod shortcuts;
mod signals;
mod stages;

use std::process::ExitCode;

use clap::error::ContextKind;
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
    match matches.subcommand() {
        Some(("completions", matches)) => {
            arguments.refuse_settings()?;
            let mut script = Vec::new();
            if let Some(&shell) = matches.get_one::<Shell>("shell") {
                clap_complete::generate(shell, &mut command, "kinetica", &mut script);
            }
            print(&script)?;
        }
        Some(("stages", matches)) => stages::run(matches, &arguments, console)?,
        Some((name, matches)) => load::run(name == "analyze", matches, &arguments, console)?,
        None => return Err(Failure::Call("a command is needed; try --help".into())),
    }
    Ok(ExitCode::SUCCESS)
}

/// A misplaced word may be a password.
fn without_echo(mut error: clap::Error) -> clap::Error {
    use clap::error::ErrorKind::{InvalidSubcommand, UnknownArgument};
    error.remove(ContextKind::InvalidValue);
    if matches!(error.kind(), InvalidSubcommand | UnknownArgument) {
        error.remove(ContextKind::InvalidSubcommand);
        error.remove(ContextKind::InvalidArg);
        error.remove(ContextKind::Suggested);
    }
    error
}
