//! Staged loads that are killed and run again, or that run at the same time.

use std::fs::File;
use std::ops::Range;

use crate::support::{Bench, PUBLISHED, STAGED, ran};

const LOAD: &str = "load data.csv -t t --header --staged";
const STAGING: &str = "hold:before endpoint=/insert/records nth=5 times=1000";
const DROPPING: &str = "hold:before endpoint=/clear/table containing=_publish-";

fn csv(ids: Range<u32>) -> String {
    ids.fold("id\n".to_owned(), |text, id| format!("{text}{id}\n"))
}

fn rows(runs: &[Range<u32>]) -> Vec<String> {
    let mut rows: Vec<String> = runs
        .iter()
        .cloned()
        .flatten()
        .map(|id| id.to_string())
        .collect();
    rows.sort();
    rows
}

/// A table with no key that holds 0, and a file of 100 to 199.
fn bench() -> Bench {
    let bench = Bench::new();
    bench
        .sql("CREATE TABLE t (id INT)")
        .sql("INSERT INTO t VALUES (0)")
        .write("data.csv", csv(100..200));
    bench
}

#[test]
fn the_same_command_finishes_a_killed_load_with_each_row_once() {
    let overwrite = "load data.csv -t t --header --mode overwrite";
    let truncate = "load data.csv -t t --header --truncate --staged";
    for (plan, load, old) in [
        (STAGING, LOAD, 0..1),
        (STAGED, LOAD, 0..1),
        ("hold:before containing=INSERT%20INTO", LOAD, 0..1),
        (PUBLISHED, LOAD, 0..1),
        (DROPPING, LOAD, 0..1),
        (STAGING, overwrite, 0..0),
        (
            "hold:before endpoint=/alter/table containing=_new-",
            overwrite,
            0..0,
        ),
        (DROPPING, overwrite, 0..0),
        ("hold:after containing=DELETE%20FROM", truncate, 0..0),
    ] {
        let (bench, load) = (
            bench(),
            format!("{load} --ingester.batch_size 10 --report report.json"),
        );
        bench.kill(plan, &load);
        let before = bench.rows_received();
        let rerun = bench.run(&load);
        let resumed = 100 - (bench.rows_received() - before);
        rerun
            .loads(100, 0)
            .says(&format!("{resumed} row(s) were staged by an earlier run"));
        assert_eq!(resumed == 100, plan != STAGING, "{plan}");
        assert_eq!(bench.json("report.json")["resumed"], resumed);
        assert_eq!(bench.rows("t"), rows(&[old, 100..200]), "{plan}: {load}");
        let is_empty = |table: &String| bench.cluster.row_count(table) == Some(0);
        assert!(bench.stage_tables().iter().all(is_empty), "{plan}");
    }
}

#[test]
fn neither_the_spelling_of_a_path_nor_batch_size_nor_threads_make_another_job() {
    let bench = bench();
    bench.kill(PUBLISHED, LOAD);
    let mut rerun = bench
        .command("load -t t --header --staged --ingester.batch_size 7 --ingester.num_threads 1");
    ran(rerun.arg(bench.path("./data.csv").canonicalize().unwrap()))
        .loads(100, 0)
        .says("100 row(s) were staged");
    assert_eq!(bench.rows("t"), rows(&[0..1, 100..200]));
}

#[test]
fn a_table_that_the_killed_run_created_or_altered_does_not_hinder_the_next() {
    for (table, options) in [("new", "--create --mode error"), ("t", "--evolve")] {
        let (bench, load) = (
            bench(),
            format!("load data.csv -t {table} --staged {options}"),
        );
        bench
            .write("data.csv", "id;day;fare\n7;28.02.2024;12,50\n")
            .kill(PUBLISHED, &load);
        bench.run(&load).loads(1, 0).says("1 row(s) were staged");
        let mut stored = bench.rows(table);
        stored.retain(|row| !row.starts_with('0'));
        assert_eq!(stored, ["7|2024-02-28|12.5"]);
    }
}

#[test]
fn standard_input_is_known_by_its_contents() {
    let bench = bench();
    let load = |name: &str| {
        let mut command = bench.command("load - -t t --header --staged");
        command.stdin(File::open(bench.path(name)).unwrap());
        command
    };
    drop(bench.hold(PUBLISHED, &mut load("data.csv")));
    // A later release must work out the same digests, or it would not find this stage.
    assert!(bench.stage_tables()[0].contains("_v1_35b068b5e5ff1d70_7975de83d976faaf_"));
    bench.write("other.csv", csv(200..300));
    ran(&mut load("other.csv")).loads(100, 0);
    ran(&mut load("data.csv"))
        .loads(100, 0)
        .says("100 row(s) were staged");
    assert_eq!(bench.rows("t"), rows(&[0..1, 100..300]));
}

#[test]
fn input_that_changed_under_the_same_size_and_time_is_never_mixed() {
    let bench = bench();
    bench.kill(STAGED, LOAD);
    let modified = bench
        .path("data.csv")
        .metadata()
        .unwrap()
        .modified()
        .unwrap();
    bench.write("data.csv", csv(200..300));
    let file = File::options()
        .write(true)
        .open(bench.path("data.csv"))
        .unwrap();
    file.set_modified(modified).unwrap();
    bench.run(LOAD).loads(100, 0).says("its stage was dropped");
    assert_eq!(bench.rows("t"), rows(&[0..1, 200..300]));
    assert_eq!(bench.stage_tables(), [""; 0]);
}

#[test]
fn nor_are_rows_that_other_settings_made() {
    let bench = bench();
    bench.kill(STAGED, &format!("{LOAD} --null 150"));
    bench.run(LOAD).loads(100, 0).says("its stage was dropped");
    assert_eq!(bench.rows("t"), rows(&[0..1, 100..200]));
}

#[test]
fn after_success_the_same_command_is_a_new_load() {
    let bench = bench();
    bench.run(LOAD).loads(100, 0);
    bench.run(LOAD).loads(100, 0);
    assert_eq!(bench.rows("t"), rows(&[0..1, 100..200, 100..200]));
    assert_eq!(bench.stage_tables(), [""; 0]);
}

#[test]
fn jobs_that_run_at_once_are_separate_loads_even_with_the_same_files() {
    for (second, ids) in [("data.csv", 100..200), ("other.csv", 200..300)] {
        let bench = bench();
        bench.write("other.csv", csv(200..300));
        let first = bench.hold(STAGED, &mut bench.command(LOAD));
        bench.run(&LOAD.replace("data.csv", second)).loads(100, 0);
        assert_eq!(
            (bench.rows_received(), bench.stage_tables().len()),
            (200, 1)
        );
        drop(first);
        bench.run(LOAD).loads(100, 0).says("100 row(s) were staged");
        assert_eq!(bench.rows("t"), rows(&[0..1, 100..200, ids]));
    }
}

#[test]
fn a_killed_second_run_is_resumed_after_the_first_has_finished() {
    let bench = bench();
    let first = bench.hold(STAGED, &mut bench.command(LOAD));
    bench.kill(STAGED, LOAD);
    drop(first);
    for _run in 0..2 {
        bench.run(LOAD).loads(100, 0).says("100 row(s) were staged");
    }
    assert_eq!(bench.rows("t"), rows(&[0..1, 100..200, 100..200]));
    assert_eq!(bench.stage_tables(), [""; 0]);
}
