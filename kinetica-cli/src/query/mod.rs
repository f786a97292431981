//! `kinetica query`.

use clap::{Arg, ArgAction, ArgMatches, Command};
use futures::TryStreamExt;
use kinetica_datafusion::Statement;
use kinetica_datafusion::datafusion::error::DataFusionError;
use kinetica_loader::{Property, Purpose};

use crate::arguments::Arguments;
use crate::console::Console;
use crate::{Failure, output, session};

const PURPOSES: [Purpose; 3] = [Purpose::Read, Purpose::Write, Purpose::Files];
/// The statement itself names its tables, and says which rows it reads and what becomes of those in its target.
const SAID_IN_SQL: [&str; 9] = [
    "table.name",
    "query",
    "egress.offset",
    "egress.limit",
    "table.create",
    "table.save_mode",
    "table.overwrite_behavior",
    "table.truncate",
    "truncate",
];

pub fn definition() -> Command {
    let statement = Arg::new("statement")
        .value_name("SQL")
        .required(true)
        .help("A query or INSERT in DataFusion's SQL");
    let named = |id: &'static str, value: &'static str, help: &'static str| {
        let arg = Arg::new(id).long(id).action(ArgAction::Append);
        arg.value_name(value).help(help)
    };
    let file = named(
        "file",
        "NAME=PATH",
        "Make a file, directory, glob or URL the table NAME",
    );
    let server_query = named(
        "server-query",
        "NAME=SQL",
        "Make the result of a query in Kinetica's own SQL the table NAME",
    );
    let no_pushdown = Arg::new("no-pushdown")
        .long("no-pushdown")
        .action(ArgAction::SetTrue)
        .help("Fetch the tables' rows and do all the work here");
    let command = Command::new("query")
        .about("Query Kinetica tables, server queries and files in one statement")
        .args([statement, file, server_query, no_pushdown])
        .args([output::format_argument("table"), output::guard_argument()]);
    session::with_connection(command, applies)
}

fn applies(property: &Property) -> bool {
    let serves = |purpose| property.serves(purpose);
    (serves(Purpose::Read) || serves(Purpose::Files)) && !SAID_IN_SQL.contains(&property.name())
}

pub fn run(matches: &ArgMatches, arguments: &Arguments, console: &Console) -> Result<(), Failure> {
    let text = matches.get_one::<String>("statement");
    let mut statement = Statement::new(text.cloned().unwrap_or_default());
    for (name, path) in pairs(matches, "file")? {
        statement = statement.file(name, path);
    }
    for (name, query) in pairs(matches, "server-query")? {
        statement = statement.server_query(name, query);
    }
    let settings = session::settings(matches, arguments, &[("no-pushdown", "disablePushdown")])?;
    let options = session::options(&settings, &PURPOSES, console)?;
    for key in SAID_IN_SQL {
        if settings.get(key)?.is_some() {
            console.say("note", &format!("{key} is unused: the SQL says that"));
        }
    }
    session::run(console, async {
        let batches = statement.plan(&options).await?.execute_stream().await?;
        let schema = batches.schema();
        output::print(matches, schema, batches.map_err(|error| message(&error))).await
    })
}

/// The values of a `NAME=VALUE` option. A message does not repeat one, since a URL can hold a password.
fn pairs<'a>(matches: &'a ArgMatches, id: &str) -> Result<Vec<(&'a str, &'a str)>, Failure> {
    let is_name = |name: &str| {
        let is_allowed = |sign: char| sign.is_alphanumeric() || "_- ".contains(sign);
        !name.is_empty() && name.chars().all(is_allowed)
    };
    let split = |given: &'a String| match given.split_once('=') {
        Some((name, value)) if is_name(name.trim()) && !value.is_empty() => {
            Ok((name.trim(), value))
        }
        _ => Err(Failure::Call(format!(
            "--{id} takes a table name of letters, digits and _, then = and its value"
        ))),
    };
    let values = matches.get_many::<String>(id).into_iter().flatten();
    values.map(split).collect()
}

/// Without the labels that DataFusion puts before the words of an error.
fn message(error: &DataFusionError) -> String {
    match error {
        DataFusionError::External(cause) => cause.to_string(),
        DataFusionError::Shared(inner) => message(inner),
        DataFusionError::Context(_, inner) | DataFusionError::Diagnostic(_, inner) => {
            message(inner)
        }
        other => other.message().replace('\n', " "),
    }
}

/// The loader's own error, if that is what this one is.
pub fn loader_error(error: &DataFusionError) -> Option<&kinetica_loader::Error> {
    match error {
        DataFusionError::External(cause) => cause.downcast_ref(),
        _ => None,
    }
}

impl From<DataFusionError> for Failure {
    fn from(error: DataFusionError) -> Self {
        match (loader_error(&error), &error) {
            (Some(cause), _) => cause.clone().into(),
            (None, DataFusionError::Configuration(_)) => Self::Call(message(&error)),
            (None, _) => Self::Job(message(&error)),
        }
    }
}
