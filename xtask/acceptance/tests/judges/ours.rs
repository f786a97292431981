//! Our side of each exchange.

use arrow_array::cast::AsArray;
use arrow_array::types::Int32Type;
use arrow_array::{RecordBatch, UInt32Array};
use arrow_select::{concat::concat_batches, take::take_record_batch};
use kinetica_egress::{BatchStream, Read, TryStreamExt};
use kinetica_ingest::{Client, Ingest, TableDesign};

use crate::table::{NULLABLE, Table};

/// Writes the table's rows, and creates it if it is missing.
pub async fn write(client: &Client, table: &Table) {
    let mut design = TableDesign::default().replicated(table.replicated);
    for column in &table.columns {
        design = design.column_type(&column.name, column.sample.ty.parse().unwrap());
        if !column.is_nullable() {
            design = design.not_null([&column.name]);
        }
        for property in column.properties.iter().filter(|p| **p != NULLABLE) {
            design = design.property(property, [&column.name]);
        }
    }
    let ingest = Ingest::to_table(&table.name).create(true).design(design);
    let loaded = ingest.max_bad_rows(0).load(client, &[table.batch()]).await;
    let report = loaded.unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(report.inserted, table.row_count() as u64, "{report}");
    assert_eq!((report.adjusted, report.warnings), (vec![], vec![]));
}

pub async fn collect(stream: BatchStream) -> RecordBatch {
    let schema = stream.schema();
    let batches: Vec<_> = stream.try_collect().await.unwrap();
    concat_batches(&schema, &batches).unwrap()
}

/// Asserts that a partitioned read gives exactly the table's rows, from Arrow replies and from Avro.
pub async fn assert_reads(client: &Client, table: &Table, context: &str) {
    for arrow in [true, false] {
        let read = Read::table(&table.name).partitions(2).arrow_replies(arrow);
        let read = collect(read.open(client).await.unwrap().into_stream()).await;
        assert_batch(table, &read, &format!("{context}, Arrow replies {arrow}"));
        for (field, column) in read.schema().fields().iter().zip(&table.columns) {
            assert_eq!(field.is_nullable(), column.is_nullable(), "{}", column.name);
        }
    }
}

/// Asserts that `read` has exactly the table's columns and rows, the rows in any order.
pub fn assert_batch(table: &Table, read: &RecordBatch, context: &str) {
    let ids = read.column(0).as_primitive::<Int32Type>();
    let mut order: Vec<u32> = (0..).take(read.num_rows()).collect();
    order.sort_by_key(|row| ids.value(*row as usize));
    let read = take_record_batch(read, &UInt32Array::from(order)).unwrap();

    let expected = table.batch();
    assert_eq!(read.num_columns(), expected.num_columns(), "{context}");
    for (index, column) in table.columns.iter().enumerate() {
        let field = read.schema_ref().field(index);
        let context = format!("{context}: {} of {}", column.name, table.name);
        assert_eq!(field.name(), &column.name, "{context}");
        assert_eq!(read.column(index), expected.column(index), "{context}");
    }
}
