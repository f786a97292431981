//! The table that a write makes, and where it makes it.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, Date32Array, Decimal128Array, RecordBatch, TimestampMicrosecondArray, record_batch,
};
use kinetica_ingest::schema::Sizes;
use kinetica_ingest::{ColumnType, ErrorKind, Ingest, SaveMode, TableDesign};

use super::fixture::{Server, TABLE, definition, ingest, newcomers};
use super::relay::Relay;
use crate::support::{columns, failure, has_warning, strict};

fn creating(design: TableDesign) -> Ingest {
    ingest().create(true).design(design)
}

#[tokio::test]
async fn each_input_type_gets_its_column_and_is_nullable() {
    let plain = record_batch!(
        ("bool", Boolean, [true]),
        ("byte", Int8, [1]),
        ("short", Int16, [2]),
        ("int", Int32, [3]),
        ("long", Int64, [4]),
        ("float", Float32, [0.5]),
        ("double", Float64, [1.5]),
        ("text", Utf8, ["Zoë"]),
        ("empty", Utf8, [""]),
        ("none", Utf8, [None::<&str>]),
        ("binary", Binary, [b"\0"])
    )
    .unwrap();
    let more: [(&str, ArrayRef); 3] = [
        (
            "decimal",
            Arc::new(
                Decimal128Array::from(vec![12_345])
                    .with_precision_and_scale(10, 4)
                    .unwrap(),
            ),
        ),
        ("date", Arc::new(Date32Array::from(vec![5]))),
        (
            "instant",
            Arc::new(TimestampMicrosecondArray::from(vec![6000]).with_timezone("+02:00")),
        ),
    ];
    let names = plain
        .schema_ref()
        .fields()
        .iter()
        .map(|field| field.name().as_str());
    let batch =
        RecordBatch::try_from_iter(names.zip(plain.columns().to_vec()).chain(more)).unwrap();
    let by_version = [
        ("int8", "decimal"),
        ("int8", "decimal"),
        ("boolean", "decimal"),
        ("boolean", "decimal"),
        ("boolean", "decimal(10,4)"),
    ];
    for (server, (boolean, decimal)) in Server::of_each_version().await.iter().zip(by_version) {
        server
            .load(ingest().create(true), batch.clone())
            .await
            .unwrap();
        let expected = format!(
            "bool {boolean}, byte int8, short int16, int int, long long, float float, double double, text char4, \
             empty char1, none char1, binary bytes, decimal {decimal}, date date, instant timestamp"
        );
        server
            .assert_table(&expected, &["1 1 2 3 4 0.5 1.5 Zoë  - \\x00 12345 5 6"])
            .await;
    }
}

#[tokio::test]
async fn inferred_types_and_properties_reach_the_server() {
    let batch = record_batch!(
        ("n", Utf8, ["300"]),
        ("code", Utf8, ["007"]),
        ("ip", Utf8, ["10.0.0.1"])
    )
    .unwrap();
    let mut sizes = Sizes::default();
    sizes.observe_integers("n", 300, 300);
    let design = TableDesign::default()
        .sized_for(sizes)
        .size_integers(true)
        .all_dict(true)
        .all_not_null(true);
    let design = design
        .inferred_type("n", ColumnType::Long)
        .inferred_type("code", ColumnType::String)
        .column_type("ip", ColumnType::Ipv4);
    for server in Server::of_each_version().await {
        server
            .load(creating(design.clone()), batch.clone())
            .await
            .unwrap();
        server
            .assert_table(
                "n int16 dict not_null, code char4 dict not_null, ip ipv4 not_null",
                &["300 007 10.0.0.1"],
            )
            .await;
    }
}

#[tokio::test]
async fn a_design_belongs_to_its_own_write() {
    let server = Server::start(strict()).await;
    let keyed = Ingest::to_table("test.keyed")
        .create(true)
        .design(TableDesign::default().primary_key(["id"]).all_dict(true));
    server.load(keyed, newcomers()).await.unwrap();
    server
        .load(ingest().create(true), newcomers())
        .await
        .unwrap();
    assert_eq!(
        columns(&server.client, TABLE).await,
        definition("id int, name char8, age int")
    );
}

#[tokio::test]
async fn wishes_that_an_existing_table_does_not_meet_are_told() {
    for server in Server::each_with_people().await {
        let (met, none) = (
            TableDesign::default().primary_key(["ID"]),
            newcomers().slice(0, 0),
        );
        assert_eq!(
            server
                .load(creating(met), none.clone())
                .await
                .unwrap()
                .warnings,
            [""; 0]
        );
        let unmet = TableDesign::default()
            .primary_key(["name"])
            .replicated(true);
        assert_eq!(
            server.load(creating(unmet), none).await.unwrap().warnings,
            [
                r#"table test.people exists and keeps its definition: it is not replicated; its primary key is ["id"], not ["name"]"#
            ]
        );
        server.assert_untouched().await;
    }
}

#[tokio::test]
async fn each_index_is_asked_for_and_a_refusal_is_a_warning() {
    for server in Server::of_each_version().await {
        let relay = Relay::start(&server.cluster, vec![("create_index", "refuse_index")]).await;
        let indexed = creating(TableDesign::default().index(["NAME", "age"]));
        let report = indexed.load(&relay.client, &[newcomers()]).await.unwrap();
        // The action and its value, as Avro strings.
        assert!(relay.saw(b"\x18create_index\x08name") && relay.saw(b"\x18create_index\x06age"));
        assert!(has_warning(&report, "column \"name\" was given no index"));
        assert_eq!(report.inserted, 3);
    }
}

#[tokio::test]
async fn a_namesake_in_another_schema_is_left_alone() {
    for server in Server::each_with_people().await {
        for (name, mode) in [
            ("other.people", SaveMode::Overwrite),
            ("third.people", SaveMode::ErrorIfExists),
        ] {
            let outcome = server
                .load(Ingest::to_table(name).create(true).mode(mode), newcomers())
                .await;
            if server.client.version().has_schemas() {
                assert_eq!(
                    (outcome.unwrap().inserted, server.cluster.row_count(name)),
                    (3, Some(3))
                );
            } else {
                failure(
                    outcome,
                    ErrorKind::Request,
                    &["in collection 'test'", "names are global"],
                );
            }
        }
        server
            .assert_table(super::fixture::PEOPLE, &super::fixture::FIRST_THREE)
            .await;
    }
}

#[tokio::test]
async fn a_bare_name_is_in_the_default_schema_and_a_bad_one_is_an_error() {
    let server = Server::start(strict()).await;
    server.add_people().await;
    for name in ["", "s.t.u"] {
        let ingest = Ingest::to_table(name)
            .create(true)
            .mode(SaveMode::Overwrite);
        failure(
            ingest.existing_columns(&server.client).await,
            ErrorKind::InvalidInput,
            &["not a valid table name"],
        );
        failure(
            server.load(ingest, newcomers()).await,
            ErrorKind::InvalidInput,
            &["not a valid table name"],
        );
    }
    failure(
        server.load(Ingest::to_table("people"), newcomers()).await,
        ErrorKind::TableNotFound,
        &[],
    );
    server
        .load(Ingest::to_table("people").create(true), newcomers())
        .await
        .unwrap();
    assert_eq!(server.cluster.table_names(), ["ki_home.people", TABLE]);
}

#[test]
fn a_table_is_planned_without_a_connection() {
    let (input, keyed) = (
        newcomers().schema(),
        creating(TableDesign::default().primary_key(["id"])),
    );
    assert_eq!(
        keyed.plan_table(&input).unwrap(),
        definition("id int primary_key, name string, age int")
    );
    failure(
        keyed.use_templates(true).plan_table(&input),
        ErrorKind::InvalidInput,
        &["template"],
    );
    failure(
        creating(TableDesign::default().not_null(["x"])).plan_table(&input),
        ErrorKind::Schema,
        &["no such column"],
    );
}
