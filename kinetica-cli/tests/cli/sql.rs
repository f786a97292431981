//! `kinetica sql`.

use crate::export::months;
use crate::support::{Bench, Ran, ran};

fn sql(bench: &Bench, options: &str, statement: &str) -> Ran {
    ran(bench
        .command("sql")
        .arg(statement)
        .args(options.split_whitespace()))
}

#[test]
fn a_result_prints_as_a_table_as_csv_or_as_json() {
    let bench = Bench::new();
    bench
        .sql("CREATE TABLE t (id INT, city VARCHAR, spot GEOMETRY)")
        .sql(
            "INSERT INTO t VALUES (1, '東京都', 'POINT(1 2)'), (20, '', NULL), (300, 'a\tb', NULL)",
        );
    for (format, rows, no_rows) in [
        (
            "table",
            " id  city    spot\n---  ------  ----------\n  1  東京都  POINT(1 2)\n 20          NULL\n300  a\\tb    NULL\n",
            "id  city  spot\n--  ----  ----\n",
        ),
        (
            "csv",
            "id,city,spot\n1,東京都,POINT(1 2)\n20,\"\",\n300,\"a\tb\",\n",
            "id,city,spot\n",
        ),
        (
            "json",
            "{\"id\":1,\"city\":\"東京都\",\"spot\":\"POINT(1 2)\"}\n{\"id\":20,\"city\":\"\",\"spot\":null}\n{\"id\":300,\"city\":\"a\\tb\",\"spot\":null}\n",
            "",
        ),
    ] {
        let options = format!("--format {format}");
        assert_eq!(
            sql(&bench, &options, "SELECT * FROM t ORDER BY id")
                .exits(0)
                .out,
            rows
        );
        assert_eq!(
            sql(&bench, &options, "SELECT * FROM t WHERE id < 0")
                .exits(0)
                .out,
            no_rows
        );
    }
}

#[test]
fn a_long_result_is_paged_to_the_end_and_no_value_is_cut() {
    let bench = Bench::new();
    let rows: String = (0..2500).map(|id| format!("{}\n", id * id)).collect();
    bench.load(&format!("id\n{rows}"), "-c").loads(2500, 0);
    let ran = sql(
        &bench,
        "--egress.batch_size 400",
        "SELECT id FROM t ORDER BY id",
    );
    let printed = ran.exits(0).out.lines().skip(2).map(str::trim);
    assert!(printed.eq(rows.lines()));
}

#[test]
fn parameters_are_bound_in_a_chosen_schema_and_dml_prints_its_count() {
    let bench = Bench::new();
    bench
        .sql("CREATE SCHEMA s")
        .sql("CREATE TABLE s.t (n INT, zip VARCHAR, day DATE, note VARCHAR)");
    let insert = "INSERT INTO t VALUES (?, ?, ?, ?)";
    let ran = sql(
        &bench,
        "--schema s -p -5 -p text:10001 -p date:2024-01-31 --param=');--?",
        insert,
    );
    assert_eq!(ran.exits(0).out, "1 row affected\n");
    sql(&bench, "--database s -p 6 -p 007 -p null: -p null", insert).exits(0);
    assert_eq!(
        bench.rows("s.t"),
        ["-5|10001|2024-01-31|');--?", "6|007|NULL|null"]
    );
    let ran = sql(
        &bench,
        "-f json -p 7",
        "-- all of them\nDELETE FROM s.t WHERE n < $1",
    );
    assert_eq!(ran.exits(0).out, "{\"rows_affected\":2}\n");
}

#[test]
fn the_statement_can_come_from_standard_input() {
    let bench = months();
    bench.write("count.sql", "\u{feff}SELECT COUNT(*) AS n\r\nFROM t;\r\n");
    let input = std::fs::File::open(bench.path("count.sql")).unwrap();
    assert_eq!(
        ran(bench.command("sql - -f csv").stdin(input)).exits(0).out,
        "n\n100\n"
    );
}

#[test]
fn a_bad_statement_fails_with_the_servers_message_and_a_wrong_call_runs_nothing() {
    let bench = months();
    assert_eq!(
        sql(&bench, "", "SELECT nothing FROM t")
            .exits(1)
            .says("nothing")
            .out,
        ""
    );
    let delete = "DELETE FROM t WHERE id >= ?";
    for (options, statement, reason) in [
        ("", " ", "empty"),
        ("-p int:x", delete, "parameter 1"),
        ("-p 1 -p 2", delete, "1 placeholder(s), but 2"),
        ("-p 1 -f parquet", delete, "table, csv, json"),
        ("-p 1 --guard-formulas", delete, "--format csv"),
        ("-p 1 --egress.limit 5", delete, "does not apply"),
    ] {
        assert_eq!(
            sql(&bench, options, statement).exits(2).says(reason).out,
            ""
        );
    }
    assert_eq!(bench.cluster.row_count("t"), Some(100));
}

#[test]
fn the_log_shows_the_sql_but_no_secret() {
    let bench = months();
    let export = || bench.command("export -t t --filter id=1");
    let sent = "\"t\" WHERE ( id=1 )";
    ran(export().arg("--verbose")).exits(0).says(sent);
    ran(export().env("RUST_LOG", "kinetica::sql=debug"))
        .exits(0)
        .says(sent);
    assert_eq!(ran(&mut export()).exits(0).err, "");
    let ran = sql(
        &bench,
        "-v -p hunter2",
        "SELECT 'hunter2' AS password, ? AS bound",
    );
    assert!(!ran.exits(0).says("AS password").err.contains("hunter2"));
}
