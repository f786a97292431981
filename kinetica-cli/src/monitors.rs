//! `kinetica monitors list` and `kinetica monitors clear`.

use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, StringArray};
use clap::{Arg, ArgAction, ArgMatches, Command};
use kinetica_loader::{Client, Property};
use kinetica_stream::{Monitor, MonitorState};

use crate::arguments::Arguments;
use crate::console::{Console, print, printable};
use crate::output::{Printer, format_argument};
use crate::{Failure, session};

pub fn definition() -> Command {
    let table = Arg::new("table")
        .long("table")
        .short('t')
        .value_name("TABLE")
        .help("Only the monitors of this table");
    let unknown = Arg::new("unknown")
        .long("unknown")
        .action(ArgAction::SetTrue)
        .help("Also those made on other machines or by other users, which may be in use");
    let ids = Arg::new("ids")
        .value_name("ID")
        .num_args(1..)
        .conflicts_with_all(["unknown", "table"])
        .help("Clear exactly these, whoever made them");
    let list = Command::new("list")
        .about("List the monitors, with their tables, events and states")
        .args([&table, &format_argument("table")]);
    let clear = Command::new("clear")
        .about("Remove the monitors that processes on this machine have abandoned")
        .args([table, unknown, ids]);
    let commands =
        [list, clear].map(|command| session::with_connection(command, Property::is_for_connecting));
    Command::new("monitors")
        .about("List or clear the table monitors that killed streams have left on the server")
        .subcommand_required(true)
        .subcommands(commands)
}

pub fn run(matches: &ArgMatches, arguments: &Arguments, console: &Console) -> Result<(), Failure> {
    let Some((action, matches)) = matches.subcommand() else {
        return Err(Failure::Call("give list or clear".into()));
    };
    let settings = session::settings(matches, arguments, &[])?;
    let options = session::options(&settings, &[], console)?;
    let table = matches.get_one::<String>("table");
    let table = table.map(|name| options.qualify(name)).transpose()?;
    session::run(console, async {
        let client = options.connect().await?;
        let mut monitors = Monitor::list(&client).await?;
        if let Some(table) = table {
            let described = client.describe_table(&table).await;
            let described = described.map_err(|error| Failure::Job(error.to_string()))?;
            let names = [&table, described.name()].map(ToString::to_string);
            monitors.retain(|monitor| names.iter().any(|name| name == monitor.table()));
        }
        match action {
            "list" => list(&monitors, matches).await,
            _ => clear(&client, &monitors, matches, console).await,
        }
    })
}

async fn clear(
    client: &Client,
    monitors: &[Monitor],
    matches: &ArgMatches,
    console: &Console,
) -> Result<(), Failure> {
    let ids: Vec<&String> = matches.get_many("ids").into_iter().flatten().collect();
    let is_listed = |id: &String| monitors.iter().any(|monitor| monitor.id() == id);
    if let Some(id) = ids.iter().find(|id| !is_listed(id)) {
        return Err(Failure::Job(format!("there is no monitor {id:?}")));
    }
    let (chosen, left): (Vec<_>, Vec<_>) =
        monitors.iter().partition(|monitor| match monitor.state() {
            _ if !ids.is_empty() => ids.iter().any(|id| *id == monitor.id()),
            MonitorState::Unknown => matches.get_flag("unknown"),
            state => state == MonitorState::Abandoned,
        });
    let mut failed = 0;
    for monitor in &chosen {
        let name = printable(&format!("{} of {}", monitor.id(), monitor.table()));
        match monitor.clear(client).await {
            Ok(()) => print(format!("cleared {name}\n").as_bytes())?,
            Err(error) => {
                failed += 1;
                console.say("error", &format!("cannot clear {name}: {error}"));
            }
        }
    }
    let unknown = (left.iter()).filter(|monitor| monitor.state() == MonitorState::Unknown);
    if let (unknown @ 1.., true) = (unknown.count(), ids.is_empty()) {
        let text =
            format!("{unknown} monitor(s) may be in use elsewhere; --unknown clears them too");
        console.say("note", &text);
    }
    print(format!("{} monitor(s) cleared\n", chosen.len() - failed).as_bytes())?;
    match failed {
        0 => Ok(()),
        _ => Err(Failure::Job(format!(
            "{failed} monitor(s) could not be cleared"
        ))),
    }
}

async fn list(monitors: &[Monitor], matches: &ArgMatches) -> Result<(), Failure> {
    let column = |cell: fn(&Monitor) -> &str| {
        Arc::new(StringArray::from_iter_values(monitors.iter().map(cell))) as ArrayRef
    };
    let batch = RecordBatch::try_from_iter([
        ("table", column(Monitor::table)),
        ("event", column(Monitor::event)),
        ("state", column(state)),
        ("id", column(Monitor::id)),
    ]);
    let batch = batch.map_err(|error| Failure::Job(error.to_string()))?;
    let mut printer = Printer::new(matches, batch.schema())?;
    printer.write(batch).await?;
    printer.finish().await
}

fn state(monitor: &Monitor) -> &str {
    match monitor.state() {
        MonitorState::InUse => "in use",
        MonitorState::Abandoned => "abandoned",
        MonitorState::Foreign => "foreign",
        _ => "unknown",
    }
}
