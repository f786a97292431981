//! The commands of `docs/streaming.md`. A tail needs a writer beside it, so they cannot run as a script.

use super::*;

const PAGE: &str = include_str!("../../../../docs/streaming.md");

#[test]
fn every_command_does_what_the_page_says() {
    let bench = Bench::new();
    bench.sql(
        "CREATE TABLE airline_in (\"Year\" INT, \"Month\" INT, \"DayofMonth\" INT, \
         \"DepTime\" VARCHAR(4), \"CancellationCode\" VARCHAR(1))",
    );
    let commands: Vec<_> = (PAGE
        .lines()
        .filter_map(|line| line.strip_prefix("$ kinetica ")))
    .collect();
    let [print, copy, list, clear] = commands[..] else {
        panic!("the page has other commands: {commands:?}");
    };
    let start = |command: &str| Tail::start(&bench, command.strip_prefix("tail ").unwrap());
    let run = |command: &str| {
        let tail = start(&format!("{command} --max-rows 1"));
        bench.sql("INSERT INTO airline_in VALUES (2008, 1, 3, '2003', NULL)");
        tail.end()
    };

    let printed = run(print);
    let shown = format!("{print}\n{}{}```", printed.exits(0).err, printed.out);
    assert!(PAGE.contains(&shown), "{shown}");

    run(copy).exits(0);
    assert_eq!(bench.cluster.row_count("airline_out"), Some(1));
    assert_eq!(copies::files(&bench, "flights").len(), 1);

    drop(start(print));
    assert!(bench.run(list).exits(0).out.contains("abandoned"));
    bench.run(clear).exits(0);
    assert_eq!(bench.cluster.monitors(), [""; 0]);
}
