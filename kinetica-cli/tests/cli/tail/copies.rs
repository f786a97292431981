//! Copies in a table and in files.

use super::*;

/// The visible files of a directory, in the order of their names.
pub fn files(bench: &Bench, directory: &str) -> Vec<String> {
    let entries = bench.path(directory).read_dir().into_iter().flatten();
    let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> = names.filter(|name| !name.starts_with(['.', '_'])).collect();
    names.sort();
    let read = |name: &String| std::fs::read(bench.path(directory).join(name)).unwrap();
    names
        .iter()
        .map(|name| String::from_utf8_lossy(&read(name)).into_owned())
        .collect()
}

#[test]
fn a_table_and_rolling_files_get_the_same_rows() {
    for format in ["csv", "json", "parquet"] {
        let bench = bench();
        let copies =
            format!("--copy-to copy --create -o out --output-format {format} --file-rows 2");
        let tail = Tail::start(&bench, &format!("-t t -n 5 -q --flush-every 1h {copies}"));
        insert(&bench, 1..=5);
        let ran = tail.end();
        ran.exits(0)
            .says("5 row(s) copied to copy")
            .says("3 file(s)");
        assert_eq!(ran.out, "");
        assert_eq!(bench.columns("copy"), bench.columns("t"));
        assert_eq!(bench.rows("copy"), bench.rows("t"));
        bench.run("load out --table back --create").loads(5, 0);
        assert_eq!(bench.rows("back"), bench.rows("t"));
    }
}

#[test]
fn the_timer_flushes_both_copies_and_then_the_checkpoint() {
    let bench = bench();
    let line = "-t t --copy-to copy -c -o out --increasing-column id --checkpoint place";
    let tail = Tail::start(&bench, &format!("{line} --flush-every 20ms"));
    insert(&bench, 1..=3);
    until(|| bench.json("place")["rows"] == 3);
    assert_eq!(bench.cluster.row_count("copy"), Some(3));
    assert_eq!(files(&bench, "out").concat(), printed(1..=3));
    drop(tail);
}

#[test]
fn rows_that_a_killed_run_had_not_made_durable_come_again() {
    let bench = bench();
    let line = "-t t -o out --increasing-column id --checkpoint place --flush-every 1h";
    let mut tail = Tail::start(&bench, line);
    insert(&bench, 1..=3);
    tail.out.wait_for(&printed(1..=3));
    drop(tail);
    assert_eq!(files(&bench, "out"), [""; 0]);

    Tail::start(&bench, &format!("{line} -n 3")).end().exits(0);
    assert_eq!(files(&bench, "out"), [printed(1..=3)]);
}

#[test]
fn a_copy_that_fails_leaves_the_checkpoint_where_it_was() {
    let bench = bench();
    bench.sql("CREATE TABLE copy (id INT, note VARCHAR(8))");
    let line = "-t t -n 2 --copy-to copy --increasing-column id --checkpoint place";
    let tail = Tail::start(&bench, line);
    bench.faults("drop:before endpoint=/insert/records containing=copy");
    insert(&bench, [1, 1000]);
    tail.end().exits(1).says("cannot copy to copy");
    assert_eq!(bench.json("place")["rows"], 0);
    assert_eq!(bench.cluster.monitors(), [""; 0]);
}

#[test]
fn the_upsert_option_is_honoured_and_without_it_a_taken_key_is_a_bad_row() {
    for (option, first, words) in [
        ("--upsert", "1|n1", "2 row(s) copied"),
        ("", "1|old", "bad row: not copied"),
    ] {
        let bench = bench();
        bench.sql("CREATE TABLE copy (id INT NOT NULL, note VARCHAR(8), PRIMARY KEY (id))");
        bench.sql("INSERT INTO copy VALUES (1, 'old')");
        let tail = Tail::start(&bench, &format!("-t t -n 2 --copy-to copy {option}"));
        insert(&bench, [1, 2]);
        tail.end().exits(0).says(words);
        assert_eq!(bench.rows("copy"), [first, "2|n2"]);
    }
}

#[test]
fn a_copy_is_emptied_at_the_start_but_not_on_resuming() {
    let bench = bench();
    bench.sql("CREATE TABLE copy (id INT, note VARCHAR(8))");
    bench.sql("INSERT INTO copy VALUES (9, 'old')");
    insert(&bench, [1, 2]);
    let line = "-t t -n 1 --copy-to copy --truncate --increasing-column id --from-start --checkpoint place";
    for _ in 0..2 {
        bench.run(&tail_line(&bench, line)).exits(0);
    }
    assert_eq!(bench.rows("copy"), ["1|n1", "2|n2"]);
}

#[test]
fn an_added_column_reaches_every_copy() {
    let bench = bench();
    let copies = "--copy-to copy --create --truncate --evolve -o out --output-format csv";
    let mut tail = Tail::start(&bench, &format!("-t t -n 2 {copies}"));
    insert(&bench, [1]);
    tail.out.wait_for(&printed([1]));
    bench.load("id,note,fare\n2,n2,7\n", "--evolve").loads(1, 0);
    let ran = tail.end();
    let wider = "{\"id\":2,\"note\":\"n2\",\"fare\":7}\n";
    assert_eq!(ran.exits(0).out, printed([1]) + wider);
    assert_eq!(bench.rows("copy"), ["1|n1|NULL", "2|n2|7"]);
    let mut written = files(&bench, "out");
    written.sort();
    assert_eq!(written, ["id,note\n1,n1\n", "id,note,fare\n2,n2,7\n"]);
}
