//! Files as tables.

use std::path::Path;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, ListArray, RecordBatch, StringArray};
use datafusion::arrow::datatypes::Int32Type;
use datafusion::prelude::SessionContext;
use kinetica_datafusion::file_table;
use kinetica_files::{Format, Output};
use kinetica_loader::Job;

use crate::desk::{Desk, refused, rows};

async fn with_file(desk: &Desk, path: &Path, keys: &[(&str, &str)]) -> SessionContext {
    let session = desk.session(&[]).await;
    let table = file_table(&desk.options(keys), [path]).await.unwrap();
    session.register_table("f", table).unwrap();
    session
}

#[tokio::test]
async fn a_file_has_the_types_and_values_that_a_load_stores() {
    let csv = "Id;zip;Fare (EUR);born;seen;utc;ok;big;exact;none\n\
        1;01234;12,50;31/01/2024;2024-01-31 10:00:00.5;2024-01-31T10:00:00+02:00;true;9223372036854775807;0,12345678901234567891;\n\
        \n\
        -2;\"\";1.008,00;01/02/2024;;;FALSE;;;\n";
    let json = r#"{"n": 1, "s": "007", "day": "2024-01-31", "nested": {"a": [1]}}
{"n": 2.5, "s": null, "flag": true}"#;
    let desk = Desk::new().await;
    for (name, table, contents) in [("a.csv", "a", csv), ("b.json", "b", json)] {
        let path = desk.file(name, contents);
        let settings = desk.settings_with(&[("table.name", table), ("table.create", "true")]);
        Job::new(settings).files([&path]).run().await.unwrap();

        let session = with_file(&desk, &path, &[]).await;
        let mut from_file = rows(&session, "SELECT * FROM f").await;
        from_file.sort();
        assert_eq!((from_file.len(), from_file), (2, desk.stored(table).await));
        assert_eq!(
            rows(&session, "DESCRIBE f").await,
            rows(&session, &format!("DESCRIBE {table}")).await
        );
    }
}

#[tokio::test]
async fn any_columns_of_a_long_file_can_be_read_again_and_again() {
    let desk = Desk::new().await;
    let lines: String = (0..20_000)
        .map(|n| format!("{n},x{},{n}.5\n", n % 3))
        .collect();
    let path = desk.file("long.csv", format!("N,Tag,Half\n{lines}"));
    let session = with_file(&desk, &path, &[]).await;
    for (query, expected) in [
        ("SELECT count(*) FROM f", "20000"),
        ("SELECT max(half), sum(n) FROM f", "19999.5|199990000"),
        ("SELECT count(DISTINCT tag) FROM f", "3"),
        (
            "SELECT half, tag, n FROM f LIMIT 1 OFFSET 9000",
            "9000.5|x0|9000",
        ),
        (
            "SELECT count(*) FROM f a JOIN f b ON a.n = b.n + 19990",
            "10",
        ),
    ] {
        assert_eq!(rows(&session, query).await, [expected], "{query}");
    }
}

#[tokio::test]
async fn a_typed_file_keeps_its_types() {
    let desk = Desk::new().await;
    let lists = ListArray::from_iter_primitive::<Int32Type, _, _>([Some([Some(4), Some(5)])]);
    let columns: [(&str, ArrayRef); 2] = [
        ("code", Arc::new(StringArray::from(vec!["12"]))),
        ("items", Arc::new(lists)),
    ];
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let path = desk.file("a.parquet", "");
    let output = Output::new(Format::Parquet).overwrite(true);
    let mut writer = output.file(&path, batch.schema()).unwrap();
    writer.write(&batch).unwrap();
    writer.finish().unwrap();

    let session = with_file(&desk, &path, &[]).await;
    let query = "SELECT arrow_typeof(code), items[2] FROM f";
    assert_eq!(rows(&session, query).await, ["Utf8|5"]);
}

#[tokio::test]
async fn keys_for_parsing_apply_and_those_for_a_jobs_table_do_not() {
    let desk = Desk::new().await;
    let path = desk.file("a.csv", "n,day\nNA,01/02/2024\n7,01/02/2024\n");
    let keys = [
        ("source.null_values", "NA"),
        ("source.date_order.day", "day-first"),
        ("source.date_order.in_another_file", "month-first"),
        ("table.column_type.n", "DECIMAL(4,1)"),
        ("table.primary_key", "total"),
    ];
    let session = with_file(&desk, &path, &keys).await;
    let query = "SELECT sum(n), count(n), max(day) FROM f";
    assert_eq!(rows(&session, query).await, ["7.0|1|2024-02-01"]);

    let in_a_job = [&keys[..], &[("source.sql_file", "job.sql")]].concat();
    let session = with_file(&desk, &path, &in_a_job).await;
    assert_eq!(rows(&session, query).await, ["7|1|2024-02-01"]);
}

#[tokio::test]
async fn what_cannot_be_read_is_an_error_with_its_place() {
    let desk = Desk::new().await;
    for (name, contents, words) in [
        ("short.csv", "a,b\n1,2\n3,4\n5\n", "short.csv, line 4"),
        (
            "cut.json",
            "{\"a\": 1}\n{\"a\": \n{\"a\": 3}\n",
            "cut.json, line 2",
        ),
        ("dates.csv", "day,n\n01/02/2024,1\n", "source.date_order"),
        ("empty.csv", "", "no columns"),
    ] {
        let opened = file_table(&desk.options(&[]), [desk.file(name, contents)]).await;
        let message = opened.unwrap_err().to_string();
        assert!(message.contains(words), "{name}: {message}");
    }

    let session = with_file(&desk, &desk.file("a.csv", "n,m\n1,2\n"), &[]).await;
    desk.file("a.csv", "n,m\n1,2\n3,4\n");
    refused(&session, "SELECT * FROM f", "changed").await;
}
