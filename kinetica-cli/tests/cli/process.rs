//! Signals and pipes.

use std::process::{Child, Stdio};
use std::time::Duration;

use mock_kinetica::Cluster;

use crate::support::{Bench, Ran, ran, send_signal};

fn start(bench: &Bench, arguments: &str) -> Child {
    let mut command = bench.command(arguments);
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

fn signal(child: Child, name: &str) -> Ran {
    send_signal(&child, name);
    child.wait_with_output().unwrap().into()
}

#[test]
fn an_interrupted_load_reports_exactly_what_was_stored() {
    for name in ["INT", "TERM"] {
        let bench = Bench::with(Cluster::builder().sink(true));
        bench
            .sql("CREATE TABLE t (id INT)")
            .write("data.csv", format!("id\n{}", "1\n".repeat(200_000)));
        let mut child = start(
            &bench,
            "load data.csv -t t --ingester.batch_size 1 --report report.json",
        );
        while bench.cluster.row_count("t") < Some(10) && child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(5));
        }
        let ran = signal(child, name);
        let stored = bench.cluster.row_count("t").unwrap();
        ran.exits(1)
            .counts(stored, 0)
            .says("interrupted")
            .says(&format!("; {stored} of the"));
        let report = bench.json("report.json");
        assert_eq!(
            (report["inserted"].as_u64(), report["in_doubt"].as_u64()),
            (Some(stored), Some(0))
        );
    }
}

#[test]
fn an_interrupted_staged_load_publishes_nothing_and_can_be_resumed() {
    let bench = Bench::new();
    bench
        .sql("CREATE TABLE t (id INT)")
        .write("data.csv", format!("id\n{}", "1\n".repeat(2000)));
    bench.faults("delay:100ms endpoint=/insert/records nth=10 times=2000");
    let load = "load data.csv -t t --staged --ingester.batch_size 1";
    let mut child = start(&bench, load);
    while bench.cluster.fired_faults().is_empty() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(5));
    }
    signal(child, "INT")
        .exits(1)
        .counts(0, 0)
        .says("interrupted; nothing was published")
        .says("is kept");
    assert_eq!(bench.cluster.row_count("t"), Some(0));
    bench.faults("").run(load).loads(2000, 0);
    assert_eq!(
        (bench.cluster.row_count("t"), bench.rows_received()),
        (Some(2000), 2000)
    );
}

#[test]
fn a_load_that_waits_for_its_input_can_be_interrupted() {
    let bench = Bench::new();
    let mut child = start(&bench, "load - -t t -c");
    let mut input = child.stdin.take().unwrap();
    // More than a pipe holds, so the command is reading by the time that this returns.
    std::io::Write::write_all(&mut input, "1\n".repeat(1 << 20).as_bytes()).unwrap();
    signal(child, "INT").exits(1).says("interrupted");
    assert_eq!(bench.cluster.row_count("t"), None);
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let bench = Bench::new();
    bench.write("data.csv", "id,name\n1,a\n2\n");
    for arguments in [
        "load data.csv -t t -c",
        "analyze data.csv",
        "completions bash",
        "load --help",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        ran(bench
            .command(arguments)
            .stdout(writer.try_clone().unwrap())
            .stderr(writer))
        .exits(0);
    }
    assert_eq!(bench.cluster.row_count("t"), Some(1));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_noticed_before_the_table_is_emptied() {
    let bench = Bench::new();
    bench.load("id\n1\n", "--create").loads(1, 0);
    bench
        .load("id\n2\n", "--truncate --rejects /dev/full")
        .exits(1)
        .says("not touched");
    assert_eq!(bench.rows("t"), ["1"]);
}
