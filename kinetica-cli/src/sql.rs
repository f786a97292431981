//! `kinetica sql`.

use std::io;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, UInt64Array};
use clap::{Arg, ArgAction, ArgMatches, Command};
use kinetica_egress::Parameter;
use kinetica_loader::{Property, Purpose};

use crate::arguments::Arguments;
use crate::console::{self, Console};
use crate::{Failure, output, session};

/// The keys for reading that mean something for a statement that is sent as written.
const HEEDED: [&str; 4] = [
    "database.schema",
    "egress.batch_size",
    "egress.ttl_minutes",
    "egress.unmappable_columns",
];

pub fn definition() -> Command {
    let statement = Arg::new("statement")
        .value_name("SQL")
        .required(true)
        .allow_hyphen_values(true)
        .help("One statement in Kinetica's SQL, or - to read it from standard input");
    let parameter = Arg::new("param")
        .long("param")
        .short('p')
        .value_name("[TYPE:]VALUE")
        .action(ArgAction::Append)
        .help("The value of the next ? or of $1, $2...; the types are text, int, float, bool, date, time, timestamp and null");
    let schema = Arg::new("schema")
        .long("schema")
        .value_name("SCHEMA")
        .help("Where table names with no schema are looked up");
    let command = Command::new("sql")
        .about("Run a statement on the server, as written")
        .args([statement, parameter, schema])
        .args([output::format_argument("table"), output::guard_argument()]);
    session::with_connection(command, applies)
}

fn applies(property: &Property) -> bool {
    property.is_for_connecting() || HEEDED.contains(&property.name())
}

pub fn run(matches: &ArgMatches, arguments: &Arguments, console: &Console) -> Result<(), Failure> {
    let mut given = arguments
        .settings
        .iter()
        .filter_map(|(key, _)| Property::find(key));
    if let Some(property) = given.find(|property| !applies(property)) {
        let name = property.name();
        return Err(Failure::Call(format!(
            "{name} does not apply to a statement that is sent as written"
        )));
    }
    let settings = session::settings(matches, arguments, &[("schema", "database.schema")])?;
    let options = session::options(&settings, &[Purpose::Read], console)?;
    let mut sql = options.sql(statement(matches)?);
    for (number, written) in (1..).zip(matches.get_many::<String>("param").into_iter().flatten()) {
        let wrong = |error| Failure::Call(format!("parameter {number}: {error}"));
        sql = sql.bind(written.parse::<Parameter>().map_err(wrong)?);
    }
    let format = matches.get_one::<String>("format");
    let is = |name| format.is_some_and(|format| format.eq_ignore_ascii_case(name));
    if matches.get_flag("guard-formulas") && !is("csv") {
        return Err(Failure::Call("--guard-formulas is for --format csv".into()));
    }
    let interrupted = "interrupted; if the statement was sent, it is not undone";
    session::run_or(console, interrupted, async {
        let result = sql.run(&options.connect().await?).await?;
        for warning in result.warnings() {
            console.say("warning", warning);
        }
        let (schema, count) = (result.schema(), result.rows_affected());
        if !schema.fields().is_empty() {
            output::print(matches, schema, result.into_stream()).await
        } else if is("table") {
            console::print(format!("{} affected\n", console::counted(count, "row")).as_bytes())
        } else {
            let count: ArrayRef = Arc::new(UInt64Array::from(vec![count]));
            let batch = RecordBatch::try_from_iter([("rows_affected", count)])
                .map_err(|error| Failure::Job(error.to_string()))?;
            output::print(
                matches,
                batch.schema(),
                futures::stream::iter([Ok::<_, &str>(batch)]),
            )
            .await
        }
    })
}

fn statement(matches: &ArgMatches) -> Result<String, Failure> {
    let text = match matches.get_one::<String>("statement") {
        Some(text) if text != "-" => text.clone(),
        _ => io::read_to_string(io::stdin())
            .map_err(|error| Failure::Call(format!("cannot read the statement: {error}")))?,
    };
    match text.trim_start_matches('\u{feff}') {
        text if text.trim().is_empty() => Err(Failure::Call("the statement is empty".into())),
        text => Ok(text.to_owned()),
    }
}
