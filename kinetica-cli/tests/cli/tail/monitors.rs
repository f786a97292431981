//! Finding and clearing what a killed tail leaves.

use super::*;

/// The table and state of each monitor.
fn states(bench: &Bench, arguments: &str) -> Vec<String> {
    let ran = bench.run(&format!("monitors list --format csv {arguments}"));
    let lines = ran.exits(0).out.lines().skip(1);
    let cells = lines.map(|line| line.split(',').collect::<Vec<_>>());
    let mut states: Vec<_> = cells
        .map(|cells| format!("{} {}", cells[0], cells[2]))
        .collect();
    states.sort();
    states
}

#[test]
fn only_abandoned_monitors_are_cleared_unless_others_are_asked_for() {
    let bench = bench();
    bench.sql("CREATE TABLE u (id INT)");
    drop(Tail::start(&bench, "-t t"));
    let mut running = Tail::start(&bench, "-t t");
    let before = bench.cluster.monitors();
    drop(Tail::start(&bench, "-t u"));
    // With its lock file gone, the third is as good as another machine's.
    let third = bench
        .cluster
        .monitors()
        .into_iter()
        .find(|id| !before.contains(id));
    let locks = std::path::Path::new(env!("CARGO_TARGET_TMPDIR"));
    std::fs::remove_file(locks.join(third.unwrap() + ".lock")).unwrap();

    let all = [
        "ki_home.t abandoned",
        "ki_home.t in use",
        "ki_home.u unknown",
    ];
    assert_eq!(states(&bench, ""), all);
    assert_eq!(states(&bench, "--table u"), all[2..]);

    let cleared = bench.run("monitors clear");
    assert!(
        cleared
            .exits(0)
            .says("--unknown")
            .out
            .ends_with("\n1 monitor(s) cleared\n")
    );
    assert_eq!(states(&bench, ""), all[1..]);
    bench.run("monitors clear --unknown").exits(0);
    assert_eq!(states(&bench, ""), all[1..2]);

    bench
        .run("monitors clear nope")
        .exits(1)
        .says("no monitor \"nope\"");
    let id = &bench.cluster.monitors()[0];
    bench.run(&format!("monitors clear {id}")).exits(0);
    running.err.wait_for("gap: the server no longer had");
}
