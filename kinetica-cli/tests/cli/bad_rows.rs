//! How bad rows are shown and counted, and when they fail a job.

use serde_json::json;

use crate::support::Bench;

const MIXED: &str = "id,name\n1,a\nx,b\n3\n4,d\n";

fn bench() -> Bench {
    let bench = Bench::new();
    bench.sql("CREATE TABLE t (id INT NOT NULL, name VARCHAR(4))");
    bench
}

#[test]
fn ragged_records_and_bad_values_count_together() {
    let bench = bench();
    let ran = bench.load(MIXED, "");
    ran.loads(2, 2)
        .says("data.csv, line 3, column \"id\": \"x\" is not a number")
        .says("data.csv, line 4: too few fields");
    assert_eq!(bench.rows("t"), ["1|a", "4|d"]);

    bench.load(MIXED, "--maxErrors 3").loads(2, 2);
    bench.load(MIXED, "--maxErrors 0").loads(2, 2);
    bench
        .load(MIXED, "--maxErrors 2")
        .exits(1)
        .says("ingester.max_errors = 2");
    for csv in ["id,name\n1,a\n2\n", "id,name\n1,a\n,b\n"] {
        bench
            .load(csv, "--ingester.fail_on_errors true")
            .exits(1)
            .says("ingester.fail_on_errors")
            .says("line 3");
    }
    for (csv, bad) in [
        ("id,name\nx,a\n", 1),
        ("id,name\n1\n", 1),
        ("id,name\nx,a\n1\n", 2),
    ] {
        bench
            .load(csv, "")
            .exits(1)
            .counts(0, bad)
            .says("every row was bad, starting with data.csv, line 2");
    }
}

#[test]
fn only_the_first_few_are_shown_and_all_are_kept() {
    let bench = bench();
    let ran = bench.load(
        &format!("id,name\n1,a\n{}", "x,b\n".repeat(12_000)),
        "--rejects bad.jsonl",
    );
    assert_eq!(ran.loads(1, 12_000).err.matches("bad row: ").count(), 10);
    assert_eq!(bench.read("bad.jsonl").lines().count(), 12_001);
}

#[test]
fn a_repeated_key_points_at_its_first_line() {
    let ran = Bench::new().load("id\n7\n8\n7\n", "--create --primary-key id");
    ran.loads(2, 1)
        .says("data.csv, line 4: it has the same primary key as data.csv, line 2");
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let bench = bench();
    let name = if cfg!(unix) {
        "a\u{1b}[2J.csv"
    } else {
        "a.csv"
    };
    bench.write(
        name,
        "id,name,\u{1b}[31m\n1,a,\n\u{1b}]0;x\u{7}\u{202e},b,\n\u{9b}2J\n",
    );
    bench.write(
        "job.properties",
        "odd\\u001b[1m = 1\nsource.csv_header = true",
    );
    for command in ["load -t t", "analyze"] {
        let ran = bench.run(&format!("{command} job.properties {name}"));
        let shown = format!("{}{}", ran.exits(0).says("\\u{1b}").err, ran.out);
        assert!(
            !shown.contains(|sign: char| (sign.is_control() && sign != '\n') || sign == '\u{202e}'),
            "{shown:?}"
        );
    }
}

#[test]
fn the_report_has_the_counts_of_version_1() {
    let bench = bench();
    bench
        .load(&format!("{MIXED}\nid,name\n5,e\n"), "--report report.json")
        .loads(3, 2);
    let mut report = bench.json("report.json");
    assert!(report["seconds"].take().is_number());
    let expected = json!({
        "kinetica_report": 1, "status": "succeeded", "error": null, "table": "t", "seconds": null,
        "rows": 5, "inserted": 3, "updated": 0, "skipped": 0, "bad": 2, "in_doubt": 0, "unsent": 0, "staged": false, "resumed": 0,
        "blank_lines": 1, "repeated_headers": 1, "adjusted": [],
    });
    assert_eq!(report, expected);
}

#[test]
fn the_report_is_written_on_failure_too() {
    let bench = bench();
    bench.write("data.csv", MIXED);
    for (arguments, cause, bad) in [
        ("data.csv -t t --max-errors 2", "max_errors", 2),
        ("data.csv -t absent", "does not exist", 0),
        ("absent.csv -t t", "absent.csv", 0),
    ] {
        bench
            .run(&format!("load {arguments} --report report.json"))
            .exits(1);
        let report = bench.json("report.json");
        assert_eq!(
            (&report["status"], &report["bad"]),
            (&json!("failed"), &json!(bad))
        );
        assert!(
            report["error"].as_str().unwrap().contains(cause),
            "{report}"
        );
        let outcomes = [
            "inserted", "updated", "skipped", "bad", "in_doubt", "unsent",
        ];
        assert_eq!(
            report["rows"],
            outcomes
                .map(|key| report[key].as_u64().unwrap())
                .iter()
                .sum::<u64>()
        );
    }
}
