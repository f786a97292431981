//! An input against the columns of a table that exists.

use std::sync::Arc;

use arrow_array::{ArrayRef, Date32Array, RecordBatch, record_batch};
use kinetica_ingest::{Conversion, ErrorKind, MatchBy, TableDesign};

use super::fixture::{FIRST_THREE, PEOPLE, Server, TABLE, ingest};
use crate::support::{INSERT, failure, has_warning, outcomes, rejected_places, strict};

#[tokio::test]
async fn columns_of_one_type_are_matched_by_name_unless_position_is_asked_for() {
    const COLUMNS: &str = "origin char4, dest char4, gate int";
    for server in Server::of_each_version().await {
        server.create(TABLE, COLUMNS).await;
        let batch = record_batch!(
            ("dest", Utf8, ["LAX"]),
            ("origin", Utf8, ["JFK"]),
            ("Gate", Int32, [7])
        )
        .unwrap();
        assert!(has_warning(
            &server.load(ingest(), batch.clone()).await.unwrap(),
            "\"gate\" differs in case"
        ));
        assert!(has_warning(
            &server
                .load(ingest().match_by(MatchBy::Position), batch)
                .await
                .unwrap(),
            "goes to \"origin\""
        ));
        // A file without a header must not load as rows of nulls.
        let headerless = record_batch!(
            ("_c0", Utf8, ["SFO"]),
            ("_c1", Utf8, ["SEA"]),
            ("_c2", Int32, [1])
        )
        .unwrap();
        failure(
            server.load(ingest(), headerless).await,
            ErrorKind::Schema,
            &["no column name is shared"],
        );
        server
            .assert_table(COLUMNS, &["JFK LAX -", "LAX JFK 7"])
            .await;
    }
}

#[tokio::test]
async fn declared_types_widen() {
    const COLUMNS: &str = "i long, f double, b int, d long, n decimal, t char4";
    let plain = record_batch!(
        ("i", Int32, [-5]),
        ("f", Float32, [0.25]),
        ("b", Boolean, [true]),
        ("n", Int16, [3]),
        ("t", Utf8, ["abc"])
    )
    .unwrap();
    let named = plain
        .schema_ref()
        .fields()
        .iter()
        .map(|field| field.name().as_str())
        .zip(plain.columns().to_vec());
    let batch = RecordBatch::try_from_iter(
        named.chain([("d", Arc::new(Date32Array::from(vec![2])) as ArrayRef)]),
    )
    .unwrap();
    for server in Server::of_each_version().await {
        server.create(TABLE, COLUMNS).await;
        server
            .load(ingest().refuse_narrowing(true), batch.clone())
            .await
            .unwrap();
        server
            .assert_table(COLUMNS, &["-5 0.25 1 172800000 30000 abc"])
            .await;
    }
}

#[tokio::test]
async fn narrowing_fails_before_loading_if_asked_and_otherwise_goes_value_by_value() {
    for server in Server::each_with_people().await {
        let batch = record_batch!(("id", Int64, [4, 5]), ("age", Int32, [40, 400])).unwrap();
        let inserts = server.cluster.calls(INSERT);
        let refused = server
            .load(ingest().create(true).refuse_narrowing(true), batch.clone())
            .await;
        failure(
            refused,
            ErrorKind::Schema,
            &[
                "\"id\" (Int64) into \"id\" (int)",
                "\"age\" (Int32) into \"age\" (int8)",
            ],
        );
        assert_eq!(server.cluster.calls(INSERT), inserts);

        assert_eq!(
            rejected_places(&server.load(ingest(), batch).await.unwrap()),
            [1]
        );
        server
            .assert_table(PEOPLE, &[&FIRST_THREE[..], &["4 - 40"]].concat())
            .await;
    }
}

#[tokio::test]
async fn the_length_of_text_is_always_checked_value_by_value() {
    let server = Server::start(strict()).await;
    server.create(TABLE, "name char4").await;
    let (strict, batch) = (
        ingest().refuse_narrowing(true),
        record_batch!(("name", Utf8, ["Ida", "Zoë€"])).unwrap(),
    );
    assert_eq!(
        rejected_places(&server.load(strict.clone(), batch.clone()).await.unwrap()),
        [1]
    );
    let cutting = strict.conversion(Conversion::default().truncate_text(true));
    assert_eq!(
        server.load(cutting, batch).await.unwrap().adjusted[0].values,
        1
    );
    server
        .assert_table("name char4", &["Ida", "Ida", "Zoë"])
        .await;
}

#[tokio::test]
async fn a_job_that_made_its_table_narrow_can_run_again() {
    let server = Server::start(strict()).await;
    let design = TableDesign::default()
        .size_integers(true)
        .column_type("f", "float".parse().unwrap());
    let batch = record_batch!(("n", Int64, [7]), ("f", Float64, [0.5])).unwrap();
    for _ in 0..2 {
        let ingest = ingest()
            .create(true)
            .refuse_narrowing(true)
            .design(design.clone());
        assert_eq!(
            server.load(ingest, batch.clone()).await.unwrap().warnings,
            [""; 0]
        );
    }
    server
        .assert_table("n int8, f float", &["7 0.5", "7 0.5"])
        .await;
}

#[tokio::test]
async fn values_convert_one_by_one_and_those_that_cannot_are_bad_rows() {
    const COLUMNS: &str = "n int not_null, s string, b bytes, f float";
    let batch = record_batch!(
        ("n", Utf8, [Some("12"), Some("twelve"), None]),
        ("s", Int64, [34, 0, 0]),
        ("b", Utf8, ["é", "", ""]),
        ("f", Float64, [0.1, 0.0, 0.0])
    )
    .unwrap();
    for server in Server::of_each_version().await {
        server.create(TABLE, COLUMNS).await;
        assert_eq!(
            outcomes(&server.load(ingest(), batch.clone()).await.unwrap()),
            [1, 0, 0, 2, 0, 0]
        );
        failure(
            server.load(ingest(), batch.slice(1, 2)).await,
            ErrorKind::BadRows,
            &["every row was bad"],
        );
        server
            .assert_table(COLUMNS, &["12 34 \\xc3\\xa9 0.1"])
            .await;
    }
}
