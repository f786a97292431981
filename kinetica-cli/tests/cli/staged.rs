//! What a staged load publishes, and what it says.

use mock_kinetica::{Cluster, Permission, User};

use crate::support::{Bench, PUBLISHED};

/// Lines 3 and 6 have keys that are taken, and line 5 is ragged.
const MIXED: &str = "id,n\n2,20\n1,11\n3,30\n4\n2,21\n";

fn bench() -> Bench {
    let bench = Bench::new();
    bench
        .sql("CREATE TABLE t (id INT NOT NULL, n INT, PRIMARY KEY (id))")
        .sql("INSERT INTO t VALUES (1, 10)");
    bench
}

#[test]
fn rows_whose_key_is_taken_are_traced_to_their_lines_and_values() {
    let bench = bench();
    bench
        .load(MIXED, "--staged --max-errors 4 --rejects bad.jsonl")
        .loads(2, 3)
        .says("data.csv, line 3: its primary key")
        .says("data.csv, line 6: its primary key");
    assert_eq!(bench.rows("t"), ["1|10", "2|20", "3|30"]);
    assert_eq!(bench.read("bad.jsonl").lines().count(), 4);
    bench.run("load bad.jsonl --upsert --staged").loads(2, 1);
    assert_eq!(bench.rows("t"), ["1|11", "2|21", "3|30"]);
}

#[test]
fn a_load_that_its_bad_rows_fail_publishes_nothing() {
    for (csv, options, bad, reason) in [
        (
            MIXED,
            "--max-errors 3",
            3,
            "reached ingester.max_errors = 3",
        ),
        (MIXED, "--max-errors 1", 1, "line 5"),
        (
            "id,n\n2,20\n1,11\n",
            "--ingester.fail_on_errors true",
            1,
            "there is one: data.csv, line 3",
        ),
        (
            "id,n\n1,11\n",
            "",
            1,
            "every row was bad, starting with data.csv, line 2",
        ),
        ("id,n\n2,x\n", "--truncate", 1, "every row was bad"),
        (
            "id,n\n2,20\n3,x\n",
            "--truncate --max-errors 1",
            1,
            "line 3",
        ),
    ] {
        let bench = bench();
        let ran = bench.load(csv, &format!("--staged --report report.json {options}"));
        ran.exits(1)
            .counts(0, bad)
            .says(reason)
            .says("nothing was published; 0 of the");
        let report = bench.json("report.json");
        assert_eq!(
            (&report["staged"], &report["inserted"]),
            (&true.into(), &0.into())
        );
        assert_eq!(bench.rows("t"), ["1|10"], "{options}");
        assert_eq!(bench.cluster.table_names(), ["ki_home.t"], "{options}");
    }
}

#[test]
fn a_resumed_load_counts_the_bad_rows_that_it_cannot_name() {
    let (bench, load) = (
        bench(),
        "load data.csv -t t --header --staged --rejects bad.jsonl",
    );
    bench.write("data.csv", MIXED).kill(PUBLISHED, load);
    bench.run(load).loads(2, 3).says("all but 2 are kept");
    assert_eq!(bench.rows("t"), ["1|10", "2|20", "3|30"]);
}

#[test]
fn a_failed_overwrite_leaves_the_old_rows_unless_staging_is_turned_off() {
    for (staging, left) in [("", &["1|10"][..]), ("--staged false", &[])] {
        let bench = bench();
        bench.faults("drop:before endpoint=/insert/records times=1000");
        bench
            .load(
                "id,n\n2,20\n",
                &format!("--mode overwrite --database.retry_count 1 {staging}"),
            )
            .exits(1)
            .counts(0, 0);
        assert_eq!(bench.rows("t"), left);
    }
}

#[test]
fn a_user_who_may_not_create_a_table_is_told_before_any_row_is_sent() {
    let clerk = User::new("clerk", "pw")
        .restricted()
        .grant("ki_home.t", Permission::Insert);
    let bench = Bench::with(
        Cluster::builder()
            .user(User::new("admin", "pw"))
            .user(clerk),
    );
    bench
        .load("id\n1\n", "-c -u admin --password pw")
        .loads(1, 0);
    bench
        .load("id\n2\n", "--staged -u clerk --password pw")
        .exits(1)
        .says("must create a table")
        .says("no row was sent");
    assert_eq!(bench.rows_received(), 1);
    bench.load("id\n2\n", "-u clerk --password pw").loads(1, 0);
}

#[test]
fn assignments_on_duplicate_keys_apply_once_for_each_row() {
    let (bench, load) = (
        bench(),
        "load data.csv -t t --header --onDuplicateKeySQL n=n+VALUES(n)",
    );
    bench
        .write("data.csv", "id,n\n1,1\n2,5\n1,2\n")
        .run(load)
        .loads(3, 0);
    assert_eq!(bench.rows("t"), ["1|13", "2|5"]);
    bench.kill(
        "hold:before endpoint=/clear/table containing=_publish-",
        load,
    );
    bench.run(load).loads(3, 0);
    assert_eq!(bench.rows("t"), ["1|16", "2|10"]);
    bench
        .run(&format!("{load} --upsert"))
        .exits(2)
        .says("choose one");
}

#[test]
fn an_index_is_made_for_a_direct_and_for_a_staged_load() {
    for options in ["", "--staged"] {
        let bench = Bench::new();
        bench
            .load("id,n\n1,2\n", &format!("-c {options}"))
            .loads(1, 0);
        let plain = bench.cluster.calls("/alter/table");
        let indexed = bench.run(&format!(
            "load data.csv -t u --header -c --tableKey.key id,n {options}"
        ));
        assert!(!indexed.loads(1, 0).err.contains("no index"));
        assert_eq!(bench.cluster.calls("/alter/table"), 2 * plain + 2);
    }
}
