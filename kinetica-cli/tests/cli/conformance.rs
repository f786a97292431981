//! `kinetica conformance`.

use std::process::Stdio;
use std::time::Duration;

use mock_kinetica::{Cluster, User};
use serde_json::{Value, json};

use crate::support::{Bench, Ran, ran, send_signal};

fn check<'a>(report: &'a Value, name: &str) -> &'a Value {
    let mut checks = report["checks"].as_array().unwrap().iter();
    checks.find(|check| check["name"] == name).unwrap()
}

#[test]
fn a_sound_server_passes_in_text_and_in_json() {
    let bench = Bench::new();
    let text = bench.run("conformance --only type/date,stream/insert");
    let wanted = format!(
        "kinetica conformance {}, server 7.2.3.24\n\n\
         Held\n  scratch/create\n  type/date/avro\n  type/date/arrow\n  scratch/remove\n\n\
         Could not try\n  stream/insert: no stream address was given\n\n\
         4 held, 0 failed, 1 not tried\n",
        env!("CARGO_PKG_VERSION")
    );
    assert_eq!(
        (text.exits(0).out.as_str(), text.err.as_str()),
        (wanted.as_str(), "")
    );

    let stream = bench.cluster.stream_url();
    let json = bench.run(&format!(
        "conformance --format json --only stream/insert --stream-url {stream}"
    ));
    let report: Value = serde_json::from_str(&json.exits(0).out).unwrap();
    assert_eq!(check(&report, "stream/insert")["outcome"], "held");
    assert_eq!(report["passed"], true);
    assert_eq!(bench.cluster.table_names(), [""; 0]);
}

#[test]
fn a_failure_gives_status_1_and_names_no_login_or_host() {
    // The name is an ordinary word, which only the command knows to be a login.
    let bench = Bench::with(Cluster::builder().user(User::new("window", "hunter2").restricted()));
    let mut command = bench.command("conformance --user window --only staged");
    let refused = ran(command.env("KINETICA_PASSWORD", "hunter2"));
    assert!(
        refused
            .exits(1)
            .out
            .contains("Failed\n  scratch/create: /create/schema"),
        "{}",
        refused.out
    );
    for secret in ["window", "hunter2", "127.0.0.1"] {
        assert!(
            !format!("{}{}", refused.out, refused.err).contains(secret),
            "{}",
            refused.out
        );
    }
}

#[test]
fn a_schema_that_stays_is_named() {
    let bench = Bench::new();
    bench.faults("status:503:before endpoint=/drop/schema times=100");
    let left = bench.run("conformance --only type/int/avro --database.retry_count 0");
    left.exits(1)
        .says("the scratch schema kinetica_conformance_");
}

#[test]
fn wrong_calls_are_refused() {
    let bench = Bench::new();
    bench
        .run("conformance --time-limit 0s")
        .exits(2)
        .says("--time-limit");
    bench.run("conformance --format csv").exits(2);
    let unknown = bench.run("conformance --only typo");
    assert!(
        unknown
            .exits(1)
            .out
            .contains("the groups are protocol, type,"),
        "{}",
        unknown.out
    );
    assert_eq!(bench.cluster.calls("/create/schema"), 0);
}

#[cfg(unix)]
#[test]
fn a_signal_removes_the_schema_and_still_reports() {
    for signal in ["INT", "TERM"] {
        let bench = Bench::new();
        bench.faults("hold:after endpoint=/insert/records");
        let mut command = bench.command("conformance --format json --only type --time-limit 10min");
        let mut child = command
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        while bench.cluster.fired_faults().is_empty() {
            assert_eq!(
                child.try_wait().unwrap(),
                None,
                "it ended before its first insert"
            );
            std::thread::sleep(Duration::from_millis(2));
        }
        assert_eq!(bench.cluster.table_names().len(), 1);
        send_signal(&child, signal);
        let stopped = Ran::from(child.wait_with_output().unwrap());
        let report: Value = serde_json::from_str(&stopped.exits(1).out).unwrap();
        assert_eq!(
            (&report["interrupted"], &report["left_behind"]),
            (&json!(true), &json!(null))
        );
        assert_eq!(check(&report, "scratch/remove")["outcome"], "held");
        assert_eq!(bench.cluster.table_names(), [""; 0]);
    }
}
