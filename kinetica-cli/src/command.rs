//! The commands and their options, as help and completions show them.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Arg, ArgAction, Command, ValueHint, value_parser};
use clap_complete::Shell;
use kinetica_loader::Property;

use crate::shortcuts::{SHORTCUTS, Shortcut, Takes};

/// Starts the id of an argument that is only there for help and completions.
pub const SETTING: &str = "setting:";

const ANY_PROPERTY: &str = "A property or its alias can be given as --KEY VALUE or --KEY=VALUE, and overrides the job file.";

pub fn definition() -> Command {
    let load = with_inputs(Command::new("load"))
        .about("Load files into a table, or run a job file")
        .override_usage("kinetica load FILE... --table TABLE [OPTIONS]\n       kinetica load JOB.properties [FILE]... [OPTIONS]");
    let analyze = with_inputs(Command::new("analyze"))
        .alias("analyse")
        .about("Print the CREATE TABLE for files or a job, without connecting")
        .override_usage("kinetica analyze FILE... [OPTIONS]\n       kinetica analyze JOB.properties [FILE]... [OPTIONS]");
    let shell = Arg::new("shell")
        .value_name("SHELL")
        .required(true)
        .value_parser(value_parser!(Shell));
    let completions = Command::new("completions")
        .about("Print a shell's completion script")
        .arg(shell);
    Command::new("kinetica")
        .bin_name("kinetica")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Loads, exports, queries and watches Kinetica tables")
        .after_help("KINETICA_URL, KINETICA_USER and KINETICA_PASSWORD name the server and the login.\nExit status: 0 for success, 1 for a failed job, 2 for a wrong call.")
        .arg_required_else_help(true)
        .subcommands([
            load,
            analyze,
            crate::export::definition(),
            crate::sql::definition(),
            crate::query::definition(),
            crate::tail::definition(),
            crate::monitors::definition(),
            crate::conformance::definition(),
            stages(),
            completions,
        ])
}

fn stages() -> Command {
    let schema = Arg::new("schema")
        .long("schema")
        .value_name("SCHEMA")
        .help("Look in this schema only");
    let older_than = Arg::new("older-than")
        .long("older-than")
        .value_name("DURATION")
        .help("Clear stages of at least this age, such as 2h; the default is 1d, and 0s takes those in use too")
        .value_parser(humantime::parse_duration);
    let force = Arg::new("force")
        .long("force")
        .action(ArgAction::SetTrue)
        .help("Also clear stages that were being published, whose jobs then cannot be finished");
    let job = Arg::new("job")
        .long("job")
        .value_name("PATH")
        .help("A job file that names the server")
        .value_parser(value_parser!(PathBuf));
    let list =
        Command::new("list").about("List the stages, with their targets, ages, states and tables");
    let clear = Command::new("clear")
        .about("Drop abandoned stages")
        .args([older_than, force]);
    let commands = [list, clear]
        .map(|command| with_settings(command.args([&schema, &job]), Property::is_for_connecting));
    Command::new("stages")
        .about("List or clear what unfinished staged loads have left on the server")
        .subcommand_required(true)
        .subcommands(commands)
}

fn with_inputs(command: Command) -> Command {
    let inputs = Arg::new("inputs")
        .value_name("FILE")
        .help("Files, directories, globs, URLs, - for standard input, or a job file ending in .properties")
        .num_args(1..)
        .value_hint(ValueHint::AnyPath)
        .value_parser(value_parser!(OsString));
    let job = Arg::new("job")
        .long("job")
        .value_name("PATH")
        .help("A job file whose name does not end in .properties")
        .value_parser(value_parser!(PathBuf));
    with_settings(command.args([inputs, job]), |_| true)
}

/// Adds the shortcuts and properties that apply, but for those whose names the command has taken.
pub fn with_settings(command: Command, applies: fn(&Property) -> bool) -> Command {
    let own: Vec<Arg> = command.get_arguments().cloned().collect();
    let is_free = |name: &str| own.iter().all(|arg| arg.get_long() != Some(name));
    let shortcuts = SHORTCUTS.iter().filter(|shortcut| {
        is_free(shortcut.flag)
            && Property::find(shortcut.key)
                .or_else(|| Property::find(&format!("{}.column", shortcut.key)))
                .is_some_and(applies)
    });
    let shortcuts = shortcuts.map(|shortcut| {
        let is_free = |letter: &char| own.iter().all(|arg| arg.get_short() != Some(*letter));
        self::shortcut(shortcut).short(shortcut.letter.filter(is_free))
    });
    let properties = Property::groups().flat_map(|(heading, properties)| {
        let taken = |name| !is_free(name) || SHORTCUTS.iter().any(|shortcut| shortcut.flag == name);
        let own = properties
            .iter()
            .filter(move |property| applies(property) && !taken(property.name()));
        own.map(move |own| property(own).help_heading(heading))
    });
    command
        .args(shortcuts)
        .args(properties)
        .after_help(format!("{ANY_PROPERTY} --help lists them."))
        .after_long_help(ANY_PROPERTY)
}

fn shortcut(shortcut: &Shortcut) -> Arg {
    let arg = Arg::new(format!("{SETTING}{}", shortcut.flag))
        .long(shortcut.flag)
        .help(shortcut.help)
        .long_help(format!("{} [property: {}]", shortcut.help, shortcut.key));
    match (shortcut.takes, Property::find(shortcut.key)) {
        (Takes::Nothing(_), _) => arg.action(ArgAction::SetTrue),
        (Takes::Value(name), Some(property)) => completed(arg.value_name(name), property),
        (Takes::Value(name) | Takes::ColumnValue(name), _) => arg.value_name(name),
    }
}

fn property(property: &Property) -> Arg {
    let mut help = property.help();
    if property.usage() != property.name() {
        help += &format!(" [key: {}]", property.usage());
    }
    if let Some(default) = property.default_value() {
        help += &format!(" [default: {default}]");
    }
    if !property.aliases().is_empty() {
        help += &format!(" [aliases: {}]", property.aliases().join(", "));
    }
    let arg = Arg::new(format!("{SETTING}{}", property.name()))
        .long(property.name())
        .value_name(property.value_name())
        .long_help(help)
        .hide_short_help(true);
    completed(arg, property)
}

/// Lets a shell complete the value.
fn completed(arg: Arg, property: &Property) -> Arg {
    let values = property.value_name();
    if values.contains('|') {
        let words: Vec<String> = values.split('|').map(str::to_owned).collect();
        arg.value_parser(words).hide_possible_values(true)
    } else if values == "PATH" {
        arg.value_hint(ValueHint::AnyPath)
    } else {
        arg
    }
}
