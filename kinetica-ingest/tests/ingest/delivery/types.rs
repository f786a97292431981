//! Every column type comes through a stage as it does through a direct write.

use std::sync::Arc;

use arrow_array::{ArrayRef, BinaryArray, Int64Array, RecordBatch, StringArray};
use kinetica_egress::Read;
use kinetica_ingest::client::CreateOptions;
use kinetica_ingest::schema::{Column, ElementType};
use kinetica_ingest::{ColumnType as T, Ingest, OnExistingKey, SaveMode, TableSchema};
use mock_kinetica::{Fault, When};

use super::fixture::*;
use crate::support::*;

const POINT: &[u8] = &[
    1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 240, 63, 0, 0, 0, 0, 0, 0, 0, 64,
];

/// Two values of each type, and a null.
fn samples() -> Vec<(T, ArrayRef)> {
    let array = |element| T::Array {
        element,
        length: None,
    };
    let texts = [
        (T::Boolean, ["true", "false"]),
        (T::Int8, ["-128", "127"]),
        (T::Int16, ["-32768", "32767"]),
        (T::Int, ["-2147483648", "2147483647"]),
        (T::Long, ["-9223372036854775808", "9223372036854775807"]),
        (T::ULong, ["0", "18446744073709551615"]),
        (T::Float, ["-0.0", "3.4028235e38"]),
        (T::Double, ["NaN", "5e-324"]),
        (T::FixedDecimal, ["-0.0001", "99999999999999.9999"]),
        (
            T::Decimal {
                precision: 27,
                scale: 18,
            },
            ["-0.000000000000000001", "999999999.999999999999999999"],
        ),
        (T::String, ["", " it's \"ü\"\n "]),
        (T::Char(4), ["", "üü"]),
        (T::Char(256), [" a ", "b"]),
        (T::Date, ["1000-01-01", "2900-12-31"]),
        (T::Time, ["00:00:00.000", "23:59:59.999"]),
        (
            T::DateTime,
            ["1000-01-01 00:00:00.000", "2900-12-31 23:59:59.999"],
        ),
        (
            T::Timestamp,
            ["1969-12-31 23:59:59.999", "2900-12-31 23:59:59.999"],
        ),
        (
            T::Uuid,
            [
                "00000000-0000-0000-0000-000000000000",
                "123e4567-e89b-12d3-a456-426614174000",
            ],
        ),
        (T::Ipv4, ["0.0.0.0", "255.255.255.255"]),
        (T::Wkt, ["POINT (0.1 -2)", "LINESTRING (0 0, 1 1)"]),
        (T::Json, ["{\"a\": [1, null]}", "[]"]),
        (array(ElementType::Long), ["[]", "[9223372036854775807,-1]"]),
        (array(ElementType::String), ["[\"\"]", "[\"a,b\"]"]),
        (T::Vector(2), ["[0.1,-2]", "[0,0]"]),
    ];
    let bytes = [(T::Bytes, [&[][..], &[0, 255]]), (T::Wkb, [POINT, POINT])];
    let texts = texts.map(|(ty, [a, b])| {
        (
            ty,
            Arc::new(StringArray::from(vec![Some(a), Some(b), None])) as ArrayRef,
        )
    });
    let bytes = bytes.map(|(ty, [a, b])| {
        (
            ty,
            Arc::new(BinaryArray::from(vec![Some(a), Some(b), None])) as ArrayRef,
        )
    });
    texts.into_iter().chain(bytes).collect()
}

async fn in_order(site: &Site, table: &str) -> Vec<RecordBatch> {
    let mut rows = Vec::new();
    for id in 0..3 {
        rows.push(
            read(
                &site.client,
                Read::table(table).filter(format!("id = {id}")),
            )
            .await,
        );
    }
    rows
}

#[tokio::test]
async fn no_value_is_altered_by_any_way_of_publishing() {
    let (types, arrays): (Vec<T>, Vec<ArrayRef>) = samples().into_iter().unzip();
    // Names that SQL must quote.
    let names = || (0..).map(|number| format!("{number}:Select"));
    let ids = (
        "id".to_owned(),
        Arc::new(Int64Array::from(vec![0, 1, 2])) as ArrayRef,
    );
    let input = RecordBatch::try_from_iter([ids].into_iter().chain(names().zip(arrays))).unwrap();
    let site = Site::on(strict()).await;
    let create = async |table: &str, is_keyed: bool| {
        let id = Column::new("id", T::Long).not_null();
        let others = names().zip(&types).map(|(name, ty)| Column::new(name, *ty));
        let columns = TableSchema::new(
            [if is_keyed { id.primary_key() } else { id }]
                .into_iter()
                .chain(others),
        )
        .unwrap();
        let name = table.parse().unwrap();
        site.client.drop_table(&name).await.unwrap();
        site.client
            .create_table(&name, &columns, CreateOptions::default())
            .await
            .unwrap();
    };
    create("direct", false).await;
    site.write(Ingest::to_table("direct").max_bad_rows(0), &input)
        .await
        .unwrap();
    let expected = in_order(&site, "direct").await;
    let typed = read(&site.client, Read::table("direct")).await;
    let twice = arrow_select::concat::concat_batches(&input.schema(), [&input, &input]).unwrap();

    let staged = Ingest::to_table("t").staged(true);
    for (way, is_keyed, ingest, input) in [
        ("append", false, staged.clone(), &input),
        ("truncate", false, staged.clone().truncate(true), &input),
        (
            "replace",
            false,
            staged.clone().mode(SaveMode::Overwrite),
            &typed,
        ),
        (
            "upsert",
            true,
            staged.clone().on_existing_key(OnExistingKey::Update),
            &twice,
        ),
        (
            "assign",
            true,
            staged.on_duplicate_key_sql("\"0:Select\" = VALUES(\"0:Select\")"),
            &twice,
        ),
    ] {
        create("t", is_keyed).await;
        site.faults([on_publishing(Fault::Drop(When::After))]);
        site.write(ingest, input)
            .await
            .unwrap_or_else(|error| panic!("{way}: {error}"));
        for (got, expected) in in_order(&site, "t").await.iter().zip(&expected) {
            assert_eq!(got.columns(), expected.columns(), "{way}");
        }
    }
}
