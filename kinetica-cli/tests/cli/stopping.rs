//! Signals, closed pipes and terminals, for the commands that read.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::export::months;
use crate::support::{Bench, KINETICA, Ran, ran, send_signal};

/// A query that the server keeps in a paging table.
const JOIN: &str = "SELECT a.id FROM t a JOIN t b ON a.id = b.id";

fn start(command: &mut Command) -> Child {
    command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

/// Starts the command, and signals it once the plan has caught one of its requests.
fn signal_at(bench: &Bench, plan: &str, command: &mut Command, name: &str) -> Child {
    let before = bench.faults(plan).cluster.fired_faults().len();
    let mut child = start(command);
    while bench.cluster.fired_faults().len() == before {
        assert_eq!(child.try_wait().unwrap(), None, "it ended before {plan}");
        std::thread::sleep(Duration::from_millis(2));
    }
    send_signal(&child, name);
    child
}

#[test]
fn a_signal_between_pages_leaves_no_file_and_no_table() {
    let bench = months();
    for (name, output) in [("INT", "a.parquet"), ("TERM", "parts/")] {
        let mut command = bench.command(&format!(
            "export -t t --snapshot --egress.batch_size 5 -o {output}"
        ));
        let child = signal_at(
            &bench,
            "hold:before endpoint=/get/records/bycolumn nth=12",
            &mut command,
            name,
        );
        Ran::from(child.wait_with_output().unwrap())
            .exits(1)
            .says("interrupted");
        bench.assert_leaves(&[]);
    }
    let plan = "hold:before endpoint=/execute/sql nth=3";
    let child = signal_at(&bench, plan, bench.command("sql").arg(JOIN), "INT");
    Ran::from(child.wait_with_output().unwrap())
        .exits(1)
        .says("interrupted");
    bench.assert_leaves(&[]);
}

#[test]
fn a_table_that_is_still_being_made_is_waited_for_and_dropped() {
    let bench = months();
    // The page is held too, since a signal that is seen late must still find the export unfinished.
    let plan =
        "delay:600s containing=CREATE%20TEMP; hold:before endpoint=/get/records/bycolumn nth=2";
    let mut child = signal_at(
        &bench,
        plan,
        &mut bench.command("export -t t --snapshot -o a.csv"),
        "INT",
    );
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(log.next().unwrap().unwrap().contains("stopping"));
    bench.settle();
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert_eq!(bench.cluster.calls("/clear/table"), 1);
    bench.assert_leaves(&[]);
}

#[test]
fn a_signal_is_heeded_while_the_pipe_is_full() {
    let bench = months();
    let wide = format!("SELECT '{}' AS wide FROM t", "x".repeat(20_000));
    let mut child = start(bench.command("export -q").arg(wide));
    let mut output = child.stdout.take().unwrap();
    output.read_exact(&mut [0; 10]).unwrap();
    send_signal(&child, "TERM");
    assert_eq!(child.wait().unwrap().code(), Some(1));
    bench.assert_leaves(&[]);
}

#[test]
fn a_closed_pipe_ends_quietly_and_leaves_no_table() {
    let bench = months();
    for command in [
        "sql",
        "sql -f csv",
        "sql -f json",
        "export -q",
        "export -f parquet -q",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert_eq!(
            ran(bench.command(command).arg(JOIN).stdout(writer))
                .exits(0)
                .err,
            ""
        );
        bench.assert_leaves(&[]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_a_failure() {
    let bench = months();
    bench
        .run("export -t t --snapshot -f csv -o /dev/full")
        .exits(1)
        .says("No space");
    for format in ["table", "csv"] {
        let full = std::fs::File::create("/dev/full").unwrap();
        ran(bench.command("sql -f").args([format, JOIN]).stdout(full))
            .exits(1)
            .says("No space");
    }
    bench.assert_leaves(&[]);
}

#[test]
fn control_characters_reach_a_pipe_exactly_and_a_terminal_escaped() {
    let bench = Bench::new();
    let value = "a\u{1b}]0;b\u{7}\u{9b}\u{202e}";
    bench.write("data.json", serde_json::json!({ "x": value }).to_string());
    bench.run("load data.json -t t -c").loads(1, 0);
    assert_eq!(bench.run("export -t t").out, format!("x\n\"{value}\"\n"));
    let Some(python) = std::env::var("KINETICA_TEST_PYTHON").ok() else {
        let skipped = b"skipped: KINETICA_TEST_PYTHON is not set\n";
        return std::io::Write::write_all(&mut std::io::stderr(), skipped).unwrap();
    };
    let in_terminal =
        "import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))";
    for (command, status, shown) in [
        ("sql", 0, "a\\u{1b}]0;b\\u{7}\\u{9b}\\u{202e}"),
        ("sql -f csv", 0, "a\\u{1b}]0;b\\u{7}\\u{9b}\\u{202e}"),
        ("sql -f json", 0, "a\\u001b]0;b\\u0007\\u009b\\u202e"),
        ("export -q", 0, "a\\u{1b}"),
        ("export -f arrow -q", 2, "not written to a terminal"),
    ] {
        let mut terminal = bench.program(&python);
        terminal
            .args(["-c", in_terminal, KINETICA])
            .args(command.split(' '));
        let out = ran(terminal.arg("SELECT * FROM t"))
            .exits(status)
            .out
            .clone();
        assert!(out.contains(shown), "{command}: {out:?}");
        assert!(
            !out.contains(['\u{1b}', '\u{7}', '\u{9b}', '\u{202e}']),
            "{command}: {out:?}"
        );
    }
}
