//! `kinetica conformance`.

use clap::{Arg, ArgAction, ArgMatches, Command};
use kinetica_conformance::{Conformance, Report};
use kinetica_loader::{Property, Purpose, Settings};

use crate::arguments::Arguments;
use crate::console::{Console, print};
use crate::{Failure, session, signals};

const STREAM_URL: &str = "database.stream_url";
const STREAM_PORT: &str = "gpudb.port.stream";
const DEFAULT_STREAM_PORT: u16 = 9002;

pub fn definition() -> Command {
    let option = |name: &'static str, value: &'static str, help: &'static str| {
        Arg::new(name).long(name).value_name(value).help(help)
    };
    #[rustfmt::skip]
    let own = [
        option("format", "FORMAT", "The form of the report").short('f').value_parser(["text", "json"]).default_value("text"),
        option("stream-url", "URL", "Also check the messages of table monitors, through this publisher (tcp://host:port)"),
        Arg::new("default-stream").long("default-stream").action(ArgAction::SetTrue).conflicts_with("stream-url").help("The same, through port 9002 of the head's host"),
        option("only", "NAMES", "Run only these checks or groups, such as type/date,staged").value_delimiter(',').action(ArgAction::Append),
        option("time-limit", "DURATION", "The time after which a check fails [default: 60s]").value_parser(humantime::parse_duration),
    ];
    let command = Command::new("conformance")
        .about("Check, in a scratch schema, that a server behaves as this program assumes")
        .args(own);
    session::with_connection(command, Property::is_for_connecting)
}

pub fn run(matches: &ArgMatches, arguments: &Arguments, console: &Console) -> Result<(), Failure> {
    let settings = session::settings(matches, arguments, &[("stream-url", STREAM_URL)])?;
    let options = session::options(&settings, &[Purpose::Stream], console)?;
    let conformance = configure(matches, &settings, console)?;

    let cannot_start = |error| Failure::Job(format!("cannot start: {error}"));
    let runtime = tokio::runtime::Runtime::new().map_err(cannot_start)?;
    let report: Result<Report, Failure> = runtime.block_on(async {
        let client = options.connect().await?;
        // From here on there is a schema to remove, so a signal no longer ends the process.
        let cut_off = "cut off; a schema whose name starts with kinetica_conformance_ may remain";
        let signal = signals::interruption_or(console.clone(), cut_off).map_err(cannot_start)?;
        Ok(conformance.run_until(&client, signal).await)
    });
    runtime.shutdown_background();
    let report = report?;

    let text = match matches.get_one::<String>("format").map(String::as_str) {
        Some("json") => report.to_json(),
        _ => report.to_string(),
    };
    let printed = print(format!("{text}\n").as_bytes());
    match report.left_behind() {
        Some(schema) => Err(Failure::Job(format!(
            "the scratch schema {schema} may be left on the server"
        ))),
        None if report.passed() => printed,
        None => printed.and(Err(Failure::Job("the run did not pass".into()))),
    }
}

fn configure(
    matches: &ArgMatches,
    settings: &Settings,
    console: &Console,
) -> Result<Conformance, Failure> {
    let mut conformance = Conformance::new();
    if matches.get_flag("default-stream") {
        conformance = conformance.stream_port(DEFAULT_STREAM_PORT);
    } else if let Some(url) = settings.get(STREAM_URL)? {
        conformance = conformance.stream_url(url.trim());
    } else if let Some(port) = settings.get(STREAM_PORT)? {
        let no_port = |_| Failure::Call(format!("{STREAM_PORT} must be at most {}", u16::MAX));
        conformance = conformance.stream_port(port.trim().parse().map_err(no_port)?);
    }
    for (key, value) in settings.resolved()? {
        conformance = match key.as_str() {
            // A URL may hold a login too.
            "database.username" | "database.password" | "database.url" | "database.jdbc_url"
            | STREAM_URL => conformance.hide(value),
            _ if key.starts_with("stream.") => {
                console.say(
                    "note",
                    &format!("{key} is unused: the checks choose their own"),
                );
                conformance
            }
            _ => conformance,
        };
    }
    for name in matches.get_many::<String>("only").into_iter().flatten() {
        conformance = conformance.only(name);
    }
    match matches.get_one::<std::time::Duration>("time-limit") {
        Some(limit) if limit.is_zero() => Err(Failure::Call("--time-limit must be above 0".into())),
        Some(&limit) => Ok(conformance.time_limit(limit)),
        None => Ok(conformance),
    }
}
