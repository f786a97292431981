//! What a load does to its table.

use mock_kinetica::Cluster;

use crate::support::Bench;

const OLD: &str = "id,name,age\n1,Alice,20\n2,Bob,25\n3,Charlie,30\n";
const NEW: &str = "id,name,age\n2,Daniel,22\n3,Eve,27\n4,Franklin,35\n";

fn people() -> Bench {
    let bench = Bench::new();
    bench
        .load(
            OLD,
            "--create --tableKey.primary id --type name=VARCHAR(16)",
        )
        .loads(3, 0);
    bench
}

fn names(bench: &Bench) -> String {
    let rows = bench.rows("t");
    rows.iter()
        .map(|row| row.split('|').nth(1).unwrap())
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn save_modes() {
    let (merged, replaced) = ("Alice Daniel Eve Franklin", "Daniel Eve Franklin");
    for (options, bad, expected, keeps_definition) in [
        ("", 2, "Alice Bob Charlie Franklin", true),
        ("--mode Ignore", 0, "Alice Bob Charlie Franklin", true),
        ("--upsert", 0, merged, true),
        (
            "--mode overwrite --overwriteBehavior MERGE",
            0,
            merged,
            true,
        ),
        (
            "--mode overwrite --overwriteBehavior truncate",
            0,
            replaced,
            true,
        ),
        ("--mode overwrite --truncate", 0, replaced, true),
        ("old.properties --mode overwrite", 0, replaced, true),
        (
            "old.properties --mode ignore",
            0,
            "Alice Bob Charlie Franklin",
            true,
        ),
        ("--mode ignore --truncate", 0, replaced, true),
        ("--upsert --table.truncate true", 0, replaced, true),
        ("--mode overwrite", 0, replaced, false),
    ] {
        let bench = people();
        let before = bench.columns("t");
        bench
            .write("old.properties", "truncate = true")
            .load(NEW, options)
            .loads(3 - bad, bad);
        assert_eq!(names(&bench), expected, "{options}");
        assert_eq!(bench.columns("t") == before, keeps_definition, "{options}");
    }
}

#[test]
fn a_load_that_cannot_work_leaves_the_table_as_it_was() {
    let bench = people();
    for (csv, options, status, reason) in [
        (NEW, "--mode error --truncate", 1, "already exists"),
        (NEW, "--mode ErrorIfExists --create", 1, "already exists"),
        (NEW, "--mode ignore --upsert", 2, "choose one"),
        ("x,y\n1,2\n", "--truncate", 1, "no column name is shared"),
        ("name,age\nZoe,2\n", "--truncate", 1, "NOT NULL"),
        (
            "id,name\n9,Zoe\n",
            "--truncate --table.map_columns_by_name false",
            1,
            "by position",
        ),
        (
            "id,name,age\nx,Zoe,2\n",
            "--truncate",
            1,
            "every row was bad",
        ),
        (
            "id,name,age\n8,Zoe,2\n9,Zoe,old\n",
            "--truncate --ingester.fail_on_errors true",
            1,
            "line 3",
        ),
        (
            "id,name,age\n8,Zoe,2\n9,Zoe\n",
            "--mode overwrite --maxErrors 1",
            1,
            "line 3",
        ),
        (NEW, "--mode overwrite --primary-key nope", 1, "\"nope\""),
        (
            NEW,
            "--truncate --rejects no/such/folder",
            1,
            "cannot write no/such/folder",
        ),
        (NEW, "--truncate --report .", 1, "cannot write ."),
        (
            NEW,
            "--onDuplicateKeySQL age=1 --staged false",
            2,
            "needs a staged load",
        ),
    ] {
        bench.load(csv, options).exits(status).says(reason);
        assert_eq!(names(&bench), "Alice Bob Charlie", "{options}");
    }
    bench
        .load(NEW, "--truncate --ingester.dry_run true")
        .exits(0);
    bench.load("", "--truncate").loads(0, 0).says("no columns");
    assert_eq!(names(&bench), "Alice Bob Charlie");
}

#[test]
fn a_missing_table_needs_create_in_every_mode_whatever_other_schemas_hold() {
    let bench = Bench::new();
    bench
        .write("data.csv", OLD)
        .run("load data.csv --table other.t --create")
        .loads(3, 0);
    for mode in ["append", "overwrite", "ignore", "error"] {
        let load = format!("load data.csv --table {mode}_schema.t --mode {mode}");
        bench.run(&load).exits(1).says("table.create");
        bench.run(&format!("{load} --create")).loads(3, 0);
    }
    assert_eq!(bench.cluster.row_count("other.t"), Some(3));
}

#[test]
fn columns_pair_by_name_unless_told_or_unnamed() {
    let bench = Bench::new();
    bench.sql("CREATE TABLE t (a INT, b INT, c INT)");
    let ran = bench.load("b,a,C,extra\n2,1,3,4\n", "");
    ran.loads(1, 0)
        .says("\"extra\" is ignored")
        .says("differs in case")
        .says("no values for the table's column(s) [\"c\"]");
    bench
        .load("b,a,c\n4,5,6\n", "--table.map_columns_by_name false")
        .loads(1, 0);
    bench
        .write("bare.csv", "7,8,9\n")
        .run("load bare.csv --table t")
        .loads(1, 0);
    assert_eq!(bench.rows("t"), ["1|2|NULL", "4|5|6", "7|8|9"]);
}

#[test]
fn headers_are_renamed_alike_for_new_and_existing_tables() {
    let bench = Bench::new();
    let csv = "First Name,First_Name,fare ($),fare (%)\na,b,1,2\n";
    let mut create = bench
        .write("data.csv", csv)
        .command("load data.csv -t t -c --header");
    crate::support::ran(create.args(["--primary-key", "first name", "--type", "fare (%)=BIGINT"]))
        .loads(1, 0);
    assert_eq!(
        bench.columns("t"),
        "First_Name_2 VARCHAR(1) NOT NULL, First_Name VARCHAR(1), fare INTEGER, fare_2 BIGINT, PRIMARY KEY (First_Name_2)"
    );
    bench
        .load(&csv.replace("a,b", "c,d"), "")
        .loads(1, 0)
        .says("\"fare ($)\" is not a valid column name");
    assert_eq!(bench.rows("t"), ["a|b|1|2", "c|d|1|2"]);
}

#[test]
fn per_column_settings_shape_a_new_table() {
    let bench = Bench::new();
    bench.write(
        "data.csv",
        "id,day,note,ip,geom\n1,300,hello,10.0.0.1,POINT(1 2)\n",
    );
    let rest = "ip VARCHAR(8), geom VARCHAR(10)";
    for (options, expected) in [
        ("--table.size_integers true", format!("id TINYINT, day SMALLINT, note VARCHAR(5), {rest}")),
        (
            "--tableKey.primary.pk id,day --tableKey.shard ID --table.not_null note",
            format!("id INTEGER NOT NULL, day INTEGER NOT NULL, note VARCHAR(5) NOT NULL, {rest}, PRIMARY KEY (id, day), SHARD KEY (id)"),
        ),
        (
            "--table.dictionary day --table.text_search note --table.ipv4 ip --table.wkt geom",
            "id INTEGER, day INTEGER(DICT), note VARCHAR(5, TEXT_SEARCH), ip IPV4, geom GEOMETRY".into(),
        ),
        (
            "--table.unrestricted_text * --table.store_only note --table.disk_optimized ip --type day=DOUBLE",
            "id INTEGER, day DOUBLE, note VARCHAR(STORE_ONLY), ip VARCHAR(DISK_OPTIMIZED), geom VARCHAR".into(),
        ),
        (
            "--table.not_null * --table.dictionary * --table.unrestricted_text ip,geom",
            "id INTEGER(DICT) NOT NULL, day INTEGER(DICT) NOT NULL, note VARCHAR(5, DICT) NOT NULL, ip VARCHAR NOT NULL, geom VARCHAR NOT NULL".into(),
        ),
    ] {
        assert_eq!(bench.run(&format!("analyze data.csv {options}")).definition(), expected);
    }
    let indexed = bench.run("analyze data.csv --tableKey.key.a id --tableKey.key.b day");
    assert!(
        indexed
            .out
            .ends_with(")\nINDEX (\"id\")\nINDEX (\"day\")\n"),
        "{}",
        indexed.out
    );
    bench
        .run("analyze data.csv --primary-key id --shard-key day")
        .exits(1)
        .says("within the primary key");
}

#[test]
fn a_table_evolves_to_fit() {
    let bench = Bench::new();
    bench
        .load(
            "id,name\n1,Al\n",
            "--create --evolve --table.size_integers true",
        )
        .loads(1, 0);
    bench
        .load(
            "id,name,born\n70000,Bartholomew,2001-02-03\n",
            "--create --evolve",
        )
        .loads(1, 0)
        .says("added column \"born\"");
    assert_eq!(
        bench.columns("t"),
        "id INTEGER, name VARCHAR(16), born DATE"
    );
    assert_eq!(
        bench.rows("t"),
        ["1|Al|NULL", "70000|Bartholomew|2001-02-03"]
    );
}

#[test]
fn the_newest_template_makes_the_table_and_a_rerun_appends() {
    let bench = Bench::new();
    bench.write("data.csv", "id,fare\n1,2\n");
    let load = "load data.csv --table test.trips --loader.use-templates true";
    bench.run(load).exits(1).says("no template");
    bench
        .sql("CREATE SCHEMA test_template")
        .sql("CREATE TABLE test_template.trips_20180130 (id INT)");
    bench.sql("CREATE TABLE test_template.trips_20180230 (id BIGINT, fare DOUBLE)");
    bench.run(load).loads(1, 0);
    bench.run(load).loads(1, 0);
    assert_eq!(bench.columns("test.trips"), "id BIGINT, fare DOUBLE");
    assert_eq!(bench.rows("test.trips"), ["1|2.0", "1|2.0"]);
}

#[test]
fn nothing_is_cut_or_rounded_in_silence() {
    let bench = Bench::new();
    bench.sql("CREATE TABLE t (n TINYINT, word VARCHAR(4), share REAL)");
    let csv = "n,word,share\n1,abc\u{e9},0.5\n2.5,a,1\n300,a,1\n4,a,0.123456789012\n";
    bench
        .load(csv, "")
        .loads(1, 3)
        .says("\"share\": 1 value(s) rounded");
    let cut = bench.load(
        csv,
        "--truncate --table.truncate_to_size true --report report.json",
    );
    cut.loads(2, 2).says("\"word\": 1 value(s) cut to fit");
    assert_eq!(bench.rows("t"), ["1|abc|0.5", "4|a|0.12345679"]);
    assert_eq!(
        bench.json("report.json")["adjusted"]
            .as_array()
            .unwrap()
            .len(),
        2
    );
}

#[test]
fn old_servers_get_the_types_that_they_have() {
    let bench = Bench::with(Cluster::builder().server_version("7.0.20.0"));
    bench
        .load("ok,n\ntrue,1\nFALSE,2\n", "--create")
        .loads(2, 0);
    assert_eq!(bench.rows("t"), ["0|2", "1|1"]);
}
