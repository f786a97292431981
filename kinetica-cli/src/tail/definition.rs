//! The command's options.

use std::time::Duration;

use clap::{Arg, ArgAction, Command, ValueHint, value_parser};
use kinetica_loader::Purpose;

use crate::{output, session};

/// The options that stand for properties.
pub const PROPERTIES: &[(&str, &str)] = &[
    ("table", "table.name"),
    ("stream-url", "database.stream_url"),
    ("events", "stream.events"),
    ("filter", "stream.filter"),
    ("increasing-column", "stream.increasing_column"),
    ("start-after", "stream.start_after"),
    ("from-start", "stream.from_start"),
    ("checkpoint", "stream.checkpoint"),
];

pub fn definition() -> Command {
    let option = |name: &'static str, value: &'static str, help: &'static str| {
        Arg::new(name).long(name).value_name(value).help(help)
    };
    let switch = |name: &'static str, help: &'static str| {
        let switch = Arg::new(name).long(name).help(help);
        switch.action(ArgAction::SetTrue)
    };
    #[rustfmt::skip]
    let own = [
        option("table", "TABLE", "The table to watch, as table or schema.table").short('t'),
        option("stream-url", "URL", "The server's publisher, as tcp://host:port [default: port 9002 of the head's host]"),
        option("events", "LIST", "Any of insert, update and delete; the last two give only counts [default: insert]"),
        option("filter", "EXPRESSION", "Only the inserted rows that match; the server applies it"),
        option("max-rows", "N", "Stop after this many rows").short('n').value_parser(value_parser!(u64)),
        option("increasing-column", "COLUMN", "A unique, increasing column, by which missed rows are read from the table"),
        option("start-after", "VALUE", "Start with the rows above this value of the increasing column").allow_hyphen_values(true),
        switch("from-start", "Start with the rows that the table already has"),
        option("checkpoint", "PATH", "A file that keeps the place, so that the next run goes on from there").value_hint(ValueHint::FilePath),
        switch("fail-on-gap", "Stop, with exit status 1, at the first gap"),
        output::format_argument("json"),
        switch("quiet", "Print no rows").short('q'),
        option("copy-to", "TABLE", "Also write the rows to this table; --create, --upsert and --evolve apply to it"),
        option("output", "DIRECTORY", "Also write the rows to new files in this directory or object store").short('o').value_hint(ValueHint::DirPath),
        option("output-format", "FORMAT", "The format of those files [default: json]").value_parser(["csv", "json", "parquet"]).requires("output"),
        option("file-rows", "N", "Begin a new file after this many rows").value_parser(value_parser!(u64).range(1..)).requires("output"),
        option("flush-every", "DURATION", "How often the table's rows are sent, the open file is closed and the checkpoint moves").value_parser(interval).default_value("5s"),
    ];
    let command = Command::new("tail")
        .about("Print a table's new rows as they arrive, and copy them to a table or to files")
        .override_usage("kinetica tail --table TABLE [OPTIONS]")
        .args(own);
    session::with_connection(command, |property| {
        property.serves(Purpose::Stream) || property.serves(Purpose::Write)
    })
}

fn interval(text: &str) -> Result<Duration, String> {
    const WEEK: Duration = Duration::from_secs(7 * 24 * 60 * 60);
    match humantime::parse_duration(text) {
        Ok(time) if !time.is_zero() && time <= WEEK => Ok(time),
        _ => Err("give a time such as 500ms or 1m, above 0 and at most a week".into()),
    }
}
