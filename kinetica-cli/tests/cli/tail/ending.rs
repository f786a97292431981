//! However a tail ends, its copies are flushed and its monitor is removed.

use super::copies::files;
use super::*;

const COPYING: &str = "-t t --copy-to copy --create -o out --flush-every 1h";

#[track_caller]
fn assert_flushed_and_tidy(bench: &Bench, rows: u32) {
    assert_eq!(bench.cluster.row_count("copy"), Some(rows.into()));
    assert_eq!(files(bench, "out"), [printed(1..=rows)]);
    assert_eq!(bench.cluster.monitors(), [""; 0]);
}

#[test]
#[cfg(unix)]
fn a_signal_delivers_the_last_partial_batch() {
    for name in ["INT", "TERM"] {
        let bench = bench();
        let batching = "--stream.batch_rows 2 --stream.batch_wait 1h";
        let mut tail = Tail::start(&bench, &format!("{COPYING} {batching}"));
        insert(&bench, 1..=3);
        tail.out.wait_for(&printed(1..=2));
        assert_eq!(tail.signal(name).exits(0).out, printed(1..=3));
        assert_flushed_and_tidy(&bench, 3);
    }
}

#[test]
fn a_dropped_table_is_an_error_that_loses_no_row() {
    let bench = bench();
    let mut tail = Tail::start(&bench, COPYING);
    insert(&bench, 1..=2);
    tail.out.wait_for(&printed(1..=2));
    bench.sql("DROP TABLE t");
    tail.end().exits(1).says("was dropped");
    assert_flushed_and_tidy(&bench, 2);
}

/// A child of another test may hold the pipe open for a moment, so rows come until it is noticed.
fn insert_until_it_ends(bench: &Bench, tail: &mut Tail) {
    let mut ids = 1..;
    until(|| {
        insert(bench, ids.next());
        tail.child.try_wait().unwrap().is_some()
    });
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let bench = bench();
    let (mut tail, _) = Tail::start_unread(&bench, COPYING);
    insert_until_it_ends(&bench, &mut tail);
    tail.end().exits(0);
    let rows = bench.cluster.row_count("copy").unwrap();
    assert_flushed_and_tidy(&bench, rows.max(1) as u32);
}

#[test]
fn rows_that_met_a_closed_pipe_are_not_behind_the_checkpoint() {
    let bench = bench();
    let line = "-t t --increasing-column id --checkpoint place --flush-every 1h";
    let (mut tail, _) = Tail::start_unread(&bench, line);
    insert_until_it_ends(&bench, &mut tail);
    tail.end().exits(0);
    assert_eq!(bench.json("place")["rows"], 0);
    assert_eq!(bench.cluster.monitors(), [""; 0]);
}

#[test]
#[cfg(unix)]
fn a_reader_that_has_stalled_does_not_hold_up_a_signal() {
    let bench = Bench::new();
    bench.sql("CREATE TABLE t (text VARCHAR)");
    let (tail, mut out) = Tail::start_unread(&bench, "-t t --copy-to copy --create");
    // More than a pipe holds, so the command is stuck once the first byte has come.
    bench
        .load(&format!("text\n{}\n", "x".repeat(2 << 20)), "")
        .loads(1, 0);
    out.read_exact(&mut [0]).unwrap();
    tail.signal("TERM").exits(0).says("is not being read");
    assert_eq!(bench.cluster.row_count("copy"), Some(1));
    assert_eq!(bench.cluster.monitors(), [""; 0]);
}
