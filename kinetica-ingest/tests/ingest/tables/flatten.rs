//! Loads of nested data.

use std::sync::Arc;

use arrow_array::builder::{MapBuilder, StringBuilder};
use arrow_array::types::Int32Type;
use arrow_array::{ArrayRef, ListArray, RecordBatch, StringArray, StructArray, record_batch};
use kinetica_ingest::{ErrorKind, Ingest, SaveMode};

use super::fixture::{Server, TABLE, definition, ingest};
use crate::support::{failure, outcomes, rejected_places, strict};

fn flattening() -> Ingest {
    ingest().create(true).flatten(true)
}

fn customers(names: &[&str], column: &str, values: ArrayRef) -> RecordBatch {
    let names: ArrayRef = Arc::new(StringArray::from(names.to_vec()));
    RecordBatch::try_from_iter_with_nullable([("name", names, true), (column, values, true)])
        .unwrap()
}

fn orders() -> RecordBatch {
    let lists = [Some(vec![1, 2, 400]), Some(vec![3, 5]), Some(vec![]), None];
    let lists = lists.map(|list| list.map(|list| list.into_iter().map(Some)));
    customers(
        &["John", "Mary", "Nia", "Omar"],
        "order",
        Arc::new(ListArray::from_iter_primitive::<Int32Type, _, _>(lists)),
    )
}

fn phones(name: &str, entries: &[(&str, &str)]) -> RecordBatch {
    let mut map = MapBuilder::new(None, StringBuilder::new(), StringBuilder::new());
    for (key, number) in entries {
        map.keys().append_value(key);
        map.values().append_value(number);
    }
    map.append(true).unwrap();
    customers(&[name], "phone", Arc::new(map.finish()))
}

#[tokio::test]
async fn a_struct_keeps_its_order_its_types_and_its_columns_of_nulls() {
    let address = record_batch!(
        ("zip", Utf8, ["01970"]),
        ("number", Int16, [7]),
        ("unit", Int64, [None::<i64>])
    )
    .unwrap();
    let batch = customers(&["John"], "address", Arc::new(StructArray::from(address)));
    for server in Server::of_each_version().await {
        server.load(flattening(), batch.clone()).await.unwrap();
        server
            .assert_table(
                "name char4, address_zip char8, address_number int16, address_unit long",
                &["John 01970 7 -"],
            )
            .await;
    }
}

#[tokio::test]
async fn a_list_gives_rows_and_a_null_or_empty_one_keeps_its_own() {
    for server in Server::of_each_version().await {
        assert_eq!(
            outcomes(&server.load(flattening(), orders()).await.unwrap()),
            [7, 0, 0, 0, 0, 0]
        );
        let rows = [
            "John 1", "John 2", "John 400", "Mary 3", "Mary 5", "Nia -", "Omar -",
        ];
        server.assert_table("name char4, order int", &rows).await;
    }
}

#[tokio::test]
async fn a_map_gives_a_column_for_each_key_of_any_batch() {
    let batches = [
        phones("John", &[("home", "111"), ("cell", "222")]),
        phones("Mary", &[("cell", "333"), ("work", "44444")]),
    ];
    for server in Server::of_each_version().await {
        flattening().load(&server.client, &batches).await.unwrap();
        let columns = "name char4, phone_cell char4, phone_home char4, phone_work char8";
        server
            .assert_table(columns, &["John 222 111 -", "Mary 333 - 44444"])
            .await;
    }
}

#[tokio::test]
async fn the_report_numbers_flat_rows() {
    let server = Server::start(strict()).await;
    server.create(TABLE, "name char4, order int8").await;
    let report = flattening()
        .load(&server.client, &[orders(), orders()])
        .await
        .unwrap();
    assert_eq!((report.rows, rejected_places(&report)), (14, vec![2, 9]));
}

#[tokio::test]
async fn without_flattening_nested_values_are_json_text() {
    let server = Server::start(strict()).await;
    server.load(ingest().create(true), orders()).await.unwrap();
    server
        .assert_table(
            "name char4, order string",
            &["John [1,2,400]", "Mary [3,5]", "Nia []", "Omar -"],
        )
        .await;
}

#[tokio::test]
async fn what_cannot_be_flattened_fails_before_the_table_is_touched() {
    let server = Server::start(strict()).await;
    server.add_people().await;
    for (later, phrase) in [
        (orders(), "batch 1"),
        (
            phones("Mary", &[("a", "1"), ("a", "2")]),
            "has the key \"a\" twice",
        ),
        (phones("Mary", &[("a b", "1")]), "gives this name to both"),
    ] {
        let batches = [phones("John", &[("a_b", "1")]), later];
        let outcome = flattening()
            .mode(SaveMode::Overwrite)
            .load(&server.client, &batches)
            .await;
        failure(outcome, ErrorKind::Schema, &[TABLE, phrase]);
    }
    server.assert_untouched().await;
}

#[tokio::test]
async fn a_writer_refuses_to_flatten_and_points_to_the_flattener() {
    let server = Server::start(strict()).await;
    failure(
        flattening().open(&server.client, orders().schema()).await,
        ErrorKind::InvalidInput,
        &["Flattener"],
    );
    assert!(server.cluster.table_names().is_empty());
    let flat = orders().project(&[0]).unwrap();
    assert_eq!(server.load(flattening(), flat).await.unwrap().inserted, 4);
}

#[test]
fn a_plan_is_flat_unless_it_depends_on_map_keys() {
    assert_eq!(
        flattening().plan_table(&orders().schema()).unwrap(),
        definition("name string, order int")
    );
    failure(
        flattening().plan_table(&phones("John", &[]).schema()),
        ErrorKind::InvalidInput,
        &["depend on the data"],
    );
}
