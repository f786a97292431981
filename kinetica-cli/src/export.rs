//! `kinetica export`.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use clap::builder::PossibleValue;
use clap::{Arg, ArgAction, ArgMatches, Command, ValueHint, value_parser};
use kinetica_egress::{Read, Scan, TryStreamExt};
use kinetica_files::{Compression, Format, Output, Writer, Written};
use kinetica_loader::{Options, Property, Purpose};
use tokio::task::block_in_place;

use crate::arguments::Arguments;
use crate::console::{Console, counted, print, printable};
use crate::output::{self, Printer, unless_closed};
use crate::{Failure, session};

/// The options that stand for properties.
const KEYS: [(&str, &str); 7] = [
    ("table", "table.name"),
    ("query", "query"),
    ("schema", "database.schema"),
    ("offset", "egress.offset"),
    ("limit", "egress.limit"),
    ("partitions", "spark.num_partitions"),
    ("snapshot", "egress.snapshot"),
];

#[derive(Clone, Copy)]
enum Target<'a> {
    StandardOutput,
    File(&'a OsStr),
    Directory(&'a OsStr),
}

#[rustfmt::skip]
pub fn definition() -> Command {
    let option = |name: &'static str, value, help| Arg::new(name).long(name).value_name(value).help(help);
    let switch = |name: &'static str, help| Arg::new(name).long(name).action(ArgAction::SetTrue).help(help);
    let json = PossibleValue::new("json").aliases(["jsonl", "ndjson"]);
    let formats = ["csv".into(), "tsv".into(), json, "avro".into(), "parquet".into(), "arrow".into()];
    let command = Command::new("export")
        .about("Write a table or query to CSV, JSON lines, Avro, Parquet or Arrow")
        .override_usage("kinetica export --table TABLE [--output PATH] [OPTIONS]\n       kinetica export --query SQL [--output PATH] [OPTIONS]")
        .args([
            option("table", "TABLE", "The table or view, as table or schema.table").short('t'),
            option("query", "SQL", "A query in Kinetica's SQL, in place of a table").short('q').conflicts_with("table"),
            option("schema", "SCHEMA", "Where table names with no schema are looked up"),
            option("columns", "COLUMNS", "Only these columns, in this order, with commas between").value_delimiter(',').action(ArgAction::Append),
            option("filter", "SQL", "Only the rows that pass this condition, which runs on the server"),
            option("offset", "N", "Rows to skip, after the filter"),
            option("limit", "N", "The most rows to write"),
            option("partitions", "N", "Pages to fetch at once, and the parts of a directory [default: 4]"),
            switch("snapshot", "Copy the rows on the server first, so that writes meanwhile cannot touch them"),
            option("output", "PATH", "A file, a directory that ends in /, an object-store URL, or - for standard output")
                .short('o').default_value("-").value_hint(ValueHint::AnyPath).value_parser(value_parser!(OsString)),
            option("format", "FORMAT", "By default that of the extension; csv for a directory or standard output")
                .short('f').value_parser(formats).ignore_case(true),
            option("compression", "CODEC", "For CSV and JSON; by default that of the extension").value_parser(["none", "gzip", "bzip2", "zstd"]),
            option("part-rows", "N", "Write a directory whose parts have this many rows").value_parser(value_parser!(u64).range(1..)),
            switch("overwrite", "Replace the file or directory, once the new one is whole"),
            option("separator", "CHARACTER", "What stands between CSV fields: a character, or tab").short('s').value_parser(separator),
            switch("no-header", "Leave out the CSV header"),
            output::guard_argument(),
        ]);
    session::with_connection(command, |property: &Property| property.serves(Purpose::Read))
}

fn separator(written: &str) -> Result<u8, &'static str> {
    match written.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        &[sign] => Ok(sign),
        _ => Err("give one ASCII character, or tab"),
    }
}

pub fn run(matches: &ArgMatches, arguments: &Arguments, console: &Console) -> Result<(), Failure> {
    let settings = session::settings(matches, arguments, &KEYS)?;
    let options = session::options(&settings, &[Purpose::Read], console)?;
    let read = read(matches, &options)?;
    let target = target(matches)?;
    let output = file_output(matches, target, &options)?;
    // A query may run for long, so what would stop its rows from being written is found first.
    match target {
        Target::StandardOutput => {}
        Target::File(path) => output.check_file(path)?,
        Target::Directory(path) => output.check_directory(path)?,
    }
    session::run_or(
        console,
        "interrupted, so the export is not complete",
        async {
            let scan = read.open(&options.connect().await?).await?;
            for warning in scan.warnings() {
                console.say("warning", warning);
            }
            let even = scan
                .row_count()
                .div_ceil(options.partitions() as u64)
                .max(1);
            let output = output.part_rows(*matches.get_one("part-rows").unwrap_or(&even));
            let written = match target {
                Target::StandardOutput => print_all(scan, output).await?,
                Target::File(path) => {
                    write_all(output.file(path, scan.schema())?, scan, console).await?
                }
                Target::Directory(path) => {
                    write_all(output.directory(path, scan.schema())?, scan, console).await?
                }
            };
            console.end_progress();
            written.map_or(Ok(()), |written| report(&written, console))
        },
    )
}

fn read(matches: &ArgMatches, options: &Options) -> Result<Read, Failure> {
    let mut read = options.read()?.keep_order(true);
    if let Some(columns) = matches.get_many::<String>("columns") {
        read = read.columns(columns.map(|name| name.trim()));
    }
    if let Some(condition) = matches.get_one::<String>("filter") {
        read = read.filter(condition);
    }
    Ok(read)
}

fn target(matches: &ArgMatches) -> Result<Target<'_>, Failure> {
    let path = matches.get_one::<OsString>("output");
    let Some(path) = path.filter(|path| *path != "-" && *path != "/dev/stdout") else {
        return match matches.contains_id("part-rows") {
            true => Err(Failure::Call(
                "--part-rows needs a directory as --output".into(),
            )),
            false => Ok(Target::StandardOutput),
        };
    };
    let name = path.to_string_lossy();
    let is_directory = name.ends_with(std::path::is_separator)
        || Path::new(path).is_dir()
        || matches.contains_id("part-rows")
        || (matches.contains_id("partitions")
            && Output::for_name(&name).is_none()
            && !Path::new(path).exists());
    Ok(match is_directory {
        true => Target::Directory(path),
        false => Target::File(path),
    })
}

fn file_output(matches: &ArgMatches, target: Target, options: &Options) -> Result<Output, Failure> {
    let name = match target {
        Target::StandardOutput => "".into(),
        Target::File(path) | Target::Directory(path) => path.to_string_lossy(),
    };
    let name = name.trim_end_matches(std::path::is_separator);
    let given = matches.get_one::<String>("format");
    let named = given.map_or_else(
        || Output::for_name(name),
        |format| Output::for_name(&format!(".{format}")),
    );
    let compression = match matches.get_one::<String>("compression") {
        Some(codec) => codec.parse()?,
        None => Compression::for_name(name),
    };
    let mut output = match (named, target) {
        (Some(output), _) => output,
        (None, Target::File(_)) => {
            let message = "the output's extension names no format; add --format, or end a directory's name in /";
            return Err(Failure::Call(message.into()));
        }
        (None, _) => Output::new(Format::Csv),
    };
    if let Some(&sign) = matches.get_one::<u8>("separator") {
        output = output.separator(sign);
    }
    for (key, value) in options.store_options() {
        output = output.store_option(key, value);
    }
    Ok(output
        .binary_text(kinetica_egress::geometry_text)
        .compression(compression)
        .header(!matches.get_flag("no-header"))
        .guard_formulas(matches.get_flag("guard-formulas"))
        .overwrite(matches.get_flag("overwrite")))
}

/// `None` if the pipe was closed.
async fn print_all(scan: Scan, output: Output) -> Result<Option<Written>, Failure> {
    let mut printer = Printer::of(output, scan.schema())?;
    let mut batches = scan.into_stream();
    while let Some(batch) = batches.try_next().await? {
        if !printer.write(batch).await? {
            break;
        }
    }
    printer.into_written().await
}

/// The writer stays on this task, so that a signal drops it, and its partial file, before the process ends.
async fn write_all(
    mut writer: Writer,
    scan: Scan,
    console: &Console,
) -> Result<Option<Written>, Failure> {
    let (mut done, total) = (0, scan.row_count());
    let mut batches = scan.into_stream();
    while let Some(batch) = batches.try_next().await? {
        if unless_closed(block_in_place(|| writer.write(&batch)))?.is_none() {
            return Ok(None);
        }
        done += batch.num_rows() as u64;
        console.show_rows("exporting", done, total);
        // Pages that are always ready must not keep a signal waiting.
        tokio::task::yield_now().await;
    }
    unless_closed(block_in_place(|| writer.finish()))
}

fn report(written: &Written, console: &Console) -> Result<(), Failure> {
    if written.guarded_cells() > 0 {
        let cells = counted(written.guarded_cells(), "cell");
        console.say(
            "note",
            &format!("' was put before {cells} that a spreadsheet would run"),
        );
    }
    if written.blank_rows() > 0 {
        let rows = counted(written.blank_rows(), "row");
        let advice = "to load them back, add --source.csv_keep_blank_rows true";
        console.say(
            "warning",
            &format!("{rows} of only nulls will look like blank lines; {advice}"),
        );
    }
    let place = match written.files() {
        [] => return Ok(()),
        [file] => file.clone(),
        files @ [first, ..] => {
            let directory = first
                .rsplit_once(std::path::is_separator)
                .unwrap_or_default()
                .0;
            format!("{} files in {directory}", files.len())
        }
    };
    let rows = counted(written.rows(), "row");
    print(format!("{rows} written to {}\n", printable(&place)).as_bytes())
}
