//! `kinetica query`.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};

use mock_kinetica::Cluster;

use crate::support::{Bench, Ran, ran, send_signal};

const ZONES: &str = "Id;Zone;Fare\n1;Astoria;12,50\n2;Harlem;8,00\n3;Bronx;\n";

fn query(bench: &Bench, sql: &str, arguments: &[&str]) -> Command {
    let mut command = bench.command("query --format csv");
    command.arg(sql).args(arguments);
    command
}

#[track_caller]
fn answer(command: &mut Command) -> String {
    ran(command).exits(0).out.clone()
}

fn trips() -> Bench {
    let bench = Bench::new();
    bench
        .write("zones.csv", ZONES)
        .sql("CREATE TABLE trips (zone_id INT, miles DOUBLE, at DATETIME)")
        .sql("INSERT INTO trips VALUES (1, 2, '2016-01-01 23:00:00'), (1, 4, '2016-01-01 12:00:00'), (2, 1, '2016-01-02 03:00:00')");
    bench
}

/// A table whose rows, as text, overfill any pipe.
fn long_table() -> Bench {
    let bench = Bench::with(Cluster::builder().max_page_rows(500));
    bench.sql("CREATE TABLE t AS SELECT column1 AS n, repeat('x', 200) AS pad FROM (VALUES (1), (2), (3), (4), (5))");
    (0..10).for_each(|_| _ = bench.sql("INSERT INTO t SELECT * FROM t"));
    bench
}

fn spawn(command: &mut Command) -> Child {
    let command = command.stdout(Stdio::piped()).stderr(Stdio::piped());
    command.stdin(Stdio::null()).spawn().unwrap()
}

#[test]
fn one_statement_joins_a_table_a_server_query_and_a_file() {
    let bench = trips();
    let sql = "SELECT zone, fare, night, sum(miles) AS miles FROM trips t JOIN zones z ON t.zone_id = z.id \
               JOIN stats USING (zone_id) GROUP BY zone, fare, night ORDER BY zone";
    let stats =
        "stats=SELECT zone_id, SUM(IF(HOUR(at) = 23, 1, 0)) AS Night FROM trips GROUP BY zone_id";
    for extra in [&[][..], &["--no-pushdown"]] {
        let mut command = query(
            &bench,
            sql,
            &["--file", "zones=zones.csv", "--server-query", stats],
        );
        assert_eq!(
            answer(command.args(extra)).to_lowercase(),
            "zone,fare,night,miles\nastoria,12.5,1,6.0\nharlem,8.0,0,1.0\n"
        );
    }
    assert_eq!(bench.cluster.table_names(), ["ki_home.trips"]);
}

#[test]
fn push_down_shows_in_the_plan_unless_it_is_turned_off() {
    let bench = trips();
    let sql = "EXPLAIN SELECT count(*) FROM trips WHERE zone_id = 1";
    assert!(answer(&mut query(&bench, sql, &[])).contains("WHERE"));
    assert!(!answer(&mut query(&bench, sql, &["--no-pushdown"])).contains("WHERE"));
}

#[test]
fn files_alone_need_no_server() {
    let bench = Bench::new();
    bench
        .write("a.csv", ZONES)
        .write("b.csv", "Id;Zone;Fare\n4;Soho;1,25\n");
    let sql = "WITH z AS (SELECT * FROM Zones) SELECT count(*) AS n, sum(fare) AS fares FROM z";
    let files = ["--file", "zones=a.csv", "--file", "zones=b.csv"];
    let expected = "n,fares\n4,21.75\n";
    assert_eq!(answer(&mut query(&bench, sql, &files)), expected);
    assert_eq!(bench.cluster.calls("/show/system/properties"), 0);
    assert_eq!(
        answer(query(&bench, sql, &files).env_remove("KINETICA_URL")),
        expected
    );

    ran(query(&bench, "SELECT * FROM trips", &files).env_remove("KINETICA_URL"))
        .exits(2)
        .says("trips is not one of the files, and no server is named");
}

#[test]
fn the_format_and_the_keys_for_files_apply() {
    let bench = Bench::new();
    bench.write("a.csv", "n,day\nNA,01/02/2024\n7,03/04/2024\n");
    let mut command = bench.command("query --file a=a.csv --source.null_values NA --source.date_order.day day-first --format json");
    assert_eq!(
        answer(command.arg("SELECT * FROM a")),
        "{\"n\":null,\"day\":\"2024-02-01\"}\n{\"n\":7,\"day\":\"2024-04-03\"}\n"
    );
    let mut command = bench.command("query --file a=a.csv");
    ran(command.arg("SELECT * FROM a"))
        .exits(1)
        .says("source.date_order");
}

#[test]
fn an_insert_prints_its_count() {
    let bench = trips();
    bench.sql("CREATE TABLE names (id INT, name VARCHAR(8))");
    let sql = "INSERT INTO names SELECT id, zone FROM zones WHERE fare IS NOT NULL";
    let mut command = query(&bench, sql, &["--file", "zones=zones.csv"]);
    assert_eq!(answer(&mut command), "count\n2\n");
    assert_eq!(bench.rows("names"), ["1|Astoria", "2|Harlem"]);
}

#[test]
fn mistakes_are_explained() {
    let bench = trips();
    bench.write("broken.csv", "a,b\n1,2\n3,4\n5\n");
    let cases: [(&str, &[&str], i32, &str); 10] = [
        (
            "SELECT 1",
            &["--file", "zones.csv"],
            2,
            "--file takes a table name",
        ),
        (
            "SELECT 1",
            &["--file", "https://u:secret@h/x?a=b"],
            2,
            "--file takes",
        ),
        (
            "SELECT 1",
            &["--file", "z=zones.csv", "--server-query", "Z=SELECT 1"],
            2,
            "two tables",
        ),
        (
            "SELECT * FROM z",
            &["--file", "z=missing.csv"],
            1,
            "missing.csv",
        ),
        (
            "SELECT a FROM z LIMIT 1",
            &["--file", "z=broken.csv"],
            1,
            "broken.csv, line 4",
        ),
        (
            "SELECT * FROM s",
            &["--server-query", "s=SELECT nope FROM trips"],
            1,
            "nope",
        ),
        ("SELECT * FROM absent", &[], 1, "absent"),
        ("SELEKT 1", &[], 1, "SELEKT"),
        (
            "CREATE TABLE copy AS SELECT * FROM trips",
            &[],
            1,
            "send other statements to the server",
        ),
        (
            "SELECT * INTO copy FROM trips",
            &[],
            1,
            "send other statements to the server",
        ),
    ];
    for (sql, arguments, status, words) in cases {
        let ran = ran(&mut query(&bench, sql, arguments));
        ran.exits(status).says(words);
        assert!(
            !ran.err.contains("secret") && ran.out.is_empty(),
            "{}",
            ran.err
        );
    }
    assert_eq!(bench.cluster.table_names(), ["ki_home.trips"]);
}

/// It makes a result table, and its rows do not all fit in a pipe.
fn long_query(bench: &Bench, sql: &str) -> Command {
    let all = "s=SELECT a.n, a.pad FROM t a JOIN (SELECT DISTINCT n FROM t) b ON a.n = b.n";
    query(bench, sql, &["--server-query", all])
}

#[test]
fn an_error_or_a_closed_pipe_leaves_no_result_table() {
    let bench = long_table();
    ran(&mut long_query(&bench, "SELECT CAST(pad AS INT) FROM s"))
        .exits(1)
        .says("xxx");
    assert_eq!(bench.cluster.table_names(), ["ki_home.t"]);

    let mut child = spawn(&mut long_query(&bench, "SELECT * FROM s"));
    let mut output = BufReader::new(child.stdout.take().unwrap());
    output.read_line(&mut String::new()).unwrap();
    drop(output);
    Ran::from(child.wait_with_output().unwrap()).exits(0);
    assert_eq!(bench.cluster.table_names(), ["ki_home.t"]);
}

#[test]
#[cfg(unix)]
fn an_interrupted_query_leaves_no_result_table() {
    let bench = long_table();
    let mut child = spawn(&mut long_query(&bench, "SELECT * FROM s"));
    let mut output = child.stdout.take().unwrap();
    output.read_exact(&mut [0; 100]).unwrap();
    // The pipe stays open and unread, so the command cannot finish.
    send_signal(&child, "INT");
    Ran::from(child.wait_with_output().unwrap())
        .exits(1)
        .says("interrupted");
    assert_eq!(bench.cluster.table_names(), ["ki_home.t"]);
}

#[test]
#[cfg(unix)]
fn an_interrupted_insert_leaves_neither_rows_nor_a_stage() {
    let bench = Bench::new();
    bench.sql("CREATE TABLE t (n BIGINT)");
    // The filter passes no row, and the series takes years.
    let sql = "INSERT INTO t SELECT value FROM range(1000000000000000000) WHERE value % 2 = 2";
    let mut child = spawn(&mut query(&bench, sql, &[]));
    while bench.stage_tables().is_empty() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    send_signal(&child, "INT");
    Ran::from(child.wait_with_output().unwrap())
        .exits(1)
        .says("was cancelled");
    assert_eq!(bench.cluster.table_names(), ["ki_home.t"]);
}
