//! Rejects are mended and loaded again.

use std::sync::Arc;

use arrow_array::types::Int32Type;
use arrow_array::*;

use crate::support::{Bench, ran};

fn mend(bench: &Bench, edits: &[(&str, &str)]) {
    let mended = edits
        .iter()
        .fold(bench.read("bad.jsonl"), |text, (old, new)| {
            assert!(text.contains(old), "{old} is not in {text}");
            text.replace(old, new)
        });
    bench.write("mended.jsonl", mended);
}

#[test]
fn mended_values_are_read_as_their_file_was() {
    let bench = Bench::new();
    bench.sql("CREATE TABLE t (id INT, note VARCHAR, born DATE, fare DOUBLE, seen DATETIME)");
    let csv = "1;a;13.01.2024;1,5;NA\nx;\" b;\n\"\"c\"\" \";01.02.2024;1.234;2024-01-01T12:00Z\ny;\"\";;;\n4;NA;02.03.2024\n";
    bench.write("data.csv", csv);
    bench
        .run("load data.csv -t t --no-header --null NA --timezone GMT+02 --rejects bad.jsonl")
        .loads(1, 3);
    let entry: serde_json::Value =
        serde_json::from_str(bench.read("bad.jsonl").lines().nth(1).unwrap()).unwrap();
    assert_eq!(
        ["file", "line", "column", "value"].map(|key| entry[key].to_string()),
        ["\"data.csv\"", "2", "\"id\"", "\"x\""]
    );

    mend(
        &bench,
        &[
            ("\"_c0\":\"x\"", "\"_c0\":2"),
            ("\"_c0\":\"y\"", "\"_c0\":\"3\""),
            ("02.03.2024", "02.03.2024;2,5;"),
        ],
    );
    bench.run("load mended.jsonl").loads(3, 0);
    assert_eq!(
        bench.rows("t"),
        [
            "1|a|2024-01-13|1.5|NULL",
            "2| b;\n\"c\" |2024-02-01|1234.0|2024-01-01 14:00:00.000",
            "3||NULL|NULL|NULL",
            "4|NULL|2024-03-02|2.5|NULL"
        ]
    );
}

#[test]
fn what_is_still_bad_goes_to_the_next_rejects_file() {
    let bench = Bench::new();
    bench.sql("CREATE TABLE t (id INT, name VARCHAR)");
    bench
        .load("id,name\n1,a\nx,b\n3\ny,d\n", "--rejects bad.jsonl")
        .loads(1, 3);
    mend(&bench, &[("\"name\":\"d\"}", "\"name\":\"d\"")]);
    bench
        .run("load mended.jsonl --rejects bad.jsonl")
        .exits(1)
        .counts(0, 3);
    let edits = [
        ("\"id\":\"x\"", "\"id\":2"),
        ("\"text\":\"3\"", "\"text\":\"3,c\""),
        ("\"y\",\"name\":\"d\"", "4,\"name\":\"d\"}"),
    ];
    mend(&bench, &edits);
    bench
        .run("load mended.jsonl --rejects bad.jsonl")
        .loads(3, 0);
    assert_eq!(bench.rows("t"), ["1|a", "2|b", "3|c", "4|d"]);
    bench.run("load bad.jsonl").loads(0, 0);
}

#[test]
fn a_ragged_record_keeps_its_files_column_order_and_folders() {
    let bench = Bench::new();
    bench
        .write("in/city=New%20York/a.csv", "a,b\nx,y\nshort\n")
        .write("in/city=Oslo/b.csv", "b,a\nbrief\n");
    bench
        .run("load in -t t -c --header --table.unrestricted_text * --rejects bad.jsonl")
        .loads(1, 2);
    mend(&bench, &[("short", "A1,B1"), ("brief", "B2,A2")]);
    bench.run("load mended.jsonl").loads(2, 0);
    assert_eq!(
        bench.rows("t"),
        ["A1|B1|New York", "A2|B2|Oslo", "x|y|New York"]
    );
}

#[test]
fn only_the_bad_one_of_a_records_flat_rows_loads_again() {
    let bench = Bench::new();
    bench.sql("CREATE TABLE t (name VARCHAR, order_n TINYINT)");
    let json = "{\"name\":\"John\",\"order\":[{\"n\":1},{\"n\":200}]}\n{\"name\":\"Mary\",\"order\":[{\"n\":3},{\"n\":four}]}\n";
    bench
        .write("data.json", json)
        .run("load data.json -t t --flatten --rejects bad.jsonl")
        .loads(1, 2)
        .says("line 1, column \"order_n\"");
    mend(
        &bench,
        &[("\"order_n\":\"200\"", "\"order_n\":\"2\""), ("four", "4")],
    );
    bench.run("load mended.jsonl").loads(3, 0);
    assert_eq!(bench.rows("t"), ["John|1", "John|2", "Mary|3", "Mary|4"]);
}

#[test]
fn typed_values_come_back_as_they_would_have_loaded() {
    let bench = Bench::new();
    let decimal = Decimal128Array::from(vec![-1234; 2])
        .with_precision_and_scale(9, 3)
        .unwrap();
    let uuid = FixedSizeBinaryArray::try_from_iter([[7; 16]; 2].into_iter()).unwrap();
    let list = ListArray::from_iter_primitive::<Int32Type, _, _>(vec![Some([Some(1), None]); 2]);
    let columns: [(&str, ArrayRef); 13] = [
        ("name", Arc::new(StringArray::from(vec!["ok", "too long"]))),
        ("flag", Arc::new(BooleanArray::from(vec![true; 2]))),
        ("big", Arc::new(Int64Array::from(vec![i64::MAX; 2]))),
        ("single", Arc::new(Float32Array::from(vec![0.1; 2]))),
        ("tiny", Arc::new(Float64Array::from(vec![1.25e-300; 2]))),
        ("exact", Arc::new(decimal)),
        ("born", Arc::new(Date32Array::from(vec![19_000; 2]))),
        (
            "clock",
            Arc::new(Time64MicrosecondArray::from(vec![3_723_004_000; 2])),
        ),
        (
            "wall",
            Arc::new(TimestampMillisecondArray::from(vec![1_001; 2])),
        ),
        (
            "sent",
            Arc::new(TimestampMillisecondArray::from(vec![1_001; 2]).with_timezone("+00:00")),
        ),
        ("raw", Arc::new(BinaryArray::from(vec![&[0, 255][..]; 2]))),
        ("tag", Arc::new(uuid)),
        ("list", Arc::new(list)),
    ];
    bench.parquet(
        "data.parquet",
        &RecordBatch::try_from_iter(columns).unwrap(),
    );
    let types = "--type name=VARCHAR(2) --type single=DOUBLE --type born=BIGINT --type flag=DOUBLE";
    bench
        .run(&format!(
            "load data.parquet -t t -c {types} --timezone GMT+06 --rejects bad.jsonl"
        ))
        .loads(1, 1)
        .says("record 2");
    mend(&bench, &[("\"name\":\"too long\"", "\"name\":\"ok\"")]);
    bench.run("load mended.jsonl").loads(1, 0);
    let rows = bench.rows("t");
    assert_eq!(rows[0], rows[1]);
}

#[test]
fn an_output_never_replaces_an_input() {
    let bench = Bench::new();
    let (csv, job) = (
        "id,name\n1,a\n2\n",
        "table.name = t\nsource.csv_header = true",
    );
    bench
        .write("in/a.csv", csv)
        .write("job.properties", job)
        .run("load in -t t -c --rejects bad.jsonl")
        .loads(1, 1);
    let rejects = bench.read("bad.jsonl");
    for arguments in [
        "in --rejects in/../in/a.csv",
        "in/*.csv --report in/a.csv",
        "job.properties in --rejects job.properties",
        "in --rejects same --report ./same",
        "bad.jsonl --rejects bad.jsonl",
    ] {
        bench
            .run(&format!("load -t t {arguments}"))
            .exits(2)
            .says("which this job also uses");
    }
    if cfg!(unix) {
        let piped = std::fs::File::open(bench.path("in/a.csv")).unwrap();
        ran(bench.command("load - -t t --rejects in/a.csv").stdin(piped)).exits(2);
    }
    bench
        .run("load in absent.csv -t t --report in/a.csv")
        .exits(1);
    bench.run("load in -t absent --rejects bad.jsonl").exits(1);
    assert_eq!(
        ["in/a.csv", "job.properties", "bad.jsonl"].map(|name| bench.read(name)),
        [csv, job, &rejects]
    );
    assert_eq!(bench.cluster.row_count("t"), Some(1));
}

#[test]
fn rejects_are_never_taken_for_data_nor_for_a_tables_whole_contents() {
    let bench = Bench::new();
    bench
        .load("id,name\n1,a\n2\n", "--create --rejects in.jsonl")
        .loads(1, 1);
    bench
        .run("load in.jsonl --truncate")
        .exits(2)
        .says("only the mended rows");
    bench
        .run("load in.jsonl data.csv -t t")
        .exits(2)
        .says("on its own");
    bench.run("load *.jsonl -t t").exits(1).says("on its own");
    assert_eq!(bench.rows("t"), ["1|a"]);
}
