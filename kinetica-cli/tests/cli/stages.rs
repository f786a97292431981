//! `kinetica stages`.

use crate::support::{Bench, PUBLISHED, STAGED};

/// A stage for `a.t` that is full, and one for `b.t` that was being published.
fn bench() -> Bench {
    let bench = Bench::new();
    bench
        .write("data.csv", "id\n1\n")
        .sql("CREATE TABLE kinetica_stage_notes (id INT)");
    bench.kill(STAGED, "load data.csv -t a.t -c --staged");
    bench.kill(PUBLISHED, "load data.csv -t b.t -c --staged");
    bench
}

/// The target and state of each stage listed.
fn listed(bench: &Bench, options: &str) -> Vec<String> {
    let ran = bench.run(&format!("stages list {options}"));
    let lines = ran.exits(0).out.lines().skip(1).map(|line| {
        let cells: Vec<&str> = line.split_whitespace().collect();
        let [target, .., state, table] = cells[..] else {
            panic!("{line}")
        };
        assert!(bench.cluster.row_count(table).is_some(), "{line}");
        format!("{target} {state}")
    });
    lines.collect()
}

#[test]
fn stages_are_listed_for_all_schemas_or_one() {
    let bench = bench();
    assert_eq!(listed(&bench, ""), ["a.t filling", "b.t publishing"]);
    assert_eq!(listed(&bench, "--schema b"), ["b.t publishing"]);
    bench.write("job.properties", "database.schema = a\ntable.name = t");
    assert_eq!(listed(&bench, "--job job.properties"), ["a.t filling"]);
}

#[test]
fn clearing_leaves_what_may_be_needed_and_says_why() {
    let bench = bench();
    bench
        .run("stages clear --force")
        .exits(0)
        .says("may be in use");
    bench
        .run("stages clear --older-than 0s --schema b")
        .exits(0)
        .says("was being published");
    for wrong in [
        "--older-than 0s --table t",
        "--older-than soon",
        "--older 0s",
    ] {
        bench.run(&format!("stages clear {wrong}")).exits(2);
    }
    assert_eq!(listed(&bench, "").len(), 2);

    let cleared = bench.run("stages clear --older-than 0s");
    assert_eq!(
        cleared.exits(0).out,
        "cleared the stage for a.t\n1 stage(s) cleared\n"
    );
    bench.run("stages clear --older-than=0s --force").exits(0);
    assert_eq!(bench.stage_tables(), ["ki_home.kinetica_stage_notes"]);
    assert_eq!(bench.rows("b.t"), ["1"]);
}
