//! Every column type, in the API's words, in SQL, in Avro and in Arrow.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use arrow_schema::{DataType as D, IntervalUnit, TimeUnit};
use kinetica_schema::{Column, ColumnType as T, ServerVersion, TableSchema};
use serde_json::{Value, json};

use crate::support::{assert_refused, declared, field, list, map, record, table, ty};

const MS: TimeUnit = TimeUnit::Millisecond;

/// The API's name, the SQL name, the Avro type, the property that refines it, and the Arrow type of a read.
#[rustfmt::skip]
fn every_type() -> Vec<(&'static str, &'static str, &'static str, &'static str, D)> {
    vec![
        ("boolean", "BOOLEAN", "int", "boolean", D::Boolean),
        ("int8", "TINYINT", "int", "int8", D::Int8),
        ("int16", "SMALLINT", "int", "int16", D::Int16),
        ("int", "INTEGER", "int", "", D::Int32),
        ("long", "BIGINT", "long", "", D::Int64),
        ("ulong", "UNSIGNED BIGINT", "string", "ulong", D::UInt64),
        ("float", "REAL", "float", "", D::Float32),
        ("double", "DOUBLE", "double", "", D::Float64),
        ("decimal", "DECIMAL(18,4)", "string", "decimal", D::Decimal128(19, 4)),
        ("decimal(1,0)", "DECIMAL(1,0)", "string", "decimal(1,0)", D::Decimal128(1, 0)),
        ("decimal(27,18)", "DECIMAL(27,18)", "string", "decimal(27,18)", D::Decimal128(27, 18)),
        ("string", "VARCHAR", "string", "", D::Utf8),
        ("char1", "VARCHAR(1)", "string", "char1", D::Utf8),
        ("char32", "VARCHAR(32)", "string", "char32", D::Utf8),
        ("char256", "VARCHAR(256)", "string", "char256", D::Utf8),
        ("bytes", "BLOB", "bytes", "", D::Binary),
        ("date", "DATE", "string", "date", D::Date32),
        ("time", "TIME", "string", "time", D::Time32(MS)),
        ("datetime", "DATETIME", "string", "datetime", D::Timestamp(MS, None)),
        ("timestamp", "TIMESTAMP", "long", "timestamp", D::Timestamp(MS, Some("UTC".into()))),
        ("uuid", "UUID", "string", "uuid", D::FixedSizeBinary(16)),
        ("ipv4", "IPV4", "string", "ipv4", D::Utf8),
        ("wkt", "GEOMETRY", "string", "wkt", D::Binary),
        ("wkb", "BLOB(WKT)", "bytes", "wkt", D::Binary),
        ("json", "JSON", "string", "json", D::Utf8),
        ("array(boolean)", "BOOLEAN[]", "string", "array(boolean)", D::Utf8),
        ("array(int,3)", "INTEGER[3]", "string", "array(int,3)", D::Utf8),
        ("array(long)", "BIGINT[]", "string", "array(long)", D::Utf8),
        ("array(ulong)", "UNSIGNED BIGINT[]", "string", "array(ulong)", D::Utf8),
        ("array(float)", "REAL[]", "string", "array(float)", D::Utf8),
        ("array(double)", "DOUBLE[]", "string", "array(double)", D::Utf8),
        ("array(string,2)", "VARCHAR[2]", "string", "array(string,2)", D::Utf8),
        ("vector(3)", "VECTOR(3)", "bytes", "vector(3)", D::new_fixed_size_list(D::Float32, 3, true)),
    ]
}

#[test]
fn each_type_is_spelt_for_the_api_and_for_sql() {
    for (api, sql, ..) in every_type() {
        assert_eq!(
            (ty(api).to_string().as_str(), ty(api).sql().as_str()),
            (api, sql)
        );
        // SQL has no name of its own for the bare decimal.
        let from_sql = if api == "decimal" {
            "decimal(18,4)"
        } else {
            api
        };
        assert_eq!(ty(sql), ty(from_sql));
    }
}

#[test]
fn each_type_goes_to_avro_and_back() {
    for (api, _, base, property, _) in every_type() {
        for nullable in [true, false] {
            let table = table(&[&format!(
                "c {api}{}",
                if nullable { "" } else { " not_null" }
            )]);
            let avro: Value = serde_json::from_str(&table.avro_schema()).unwrap();
            let wire_type = if nullable {
                json!([base, "null"])
            } else {
                json!(base)
            };
            assert_eq!(
                avro,
                json!({"type": "record", "name": "type_name", "fields": [{"name": "c", "type": wire_type}]})
            );
            let mut properties = vec![property, if nullable { "nullable" } else { "" }];
            properties.retain(|property| !property.is_empty());
            assert_eq!(table.properties()["c"], properties);
            assert_eq!(
                TableSchema::from_avro(&table.avro_schema(), &table.properties()),
                Ok(table)
            );
        }
    }
}

#[test]
fn each_type_goes_to_arrow_and_to_serde_and_back() {
    for (api, .., arrow) in every_type() {
        let table = table(&[&format!("a {api}"), &format!("b {api} not_null")]);
        let schema = table.to_arrow();
        assert_eq!(schema.field(0).data_type(), &arrow, "{api}");
        assert!(schema.field(0).is_nullable() && !schema.field(1).is_nullable());
        assert_eq!(TableSchema::from_arrow(&schema).unwrap(), table);
        assert_eq!(
            serde_json::from_value::<TableSchema>(json!(table)).unwrap(),
            table
        );
    }
}

#[test]
fn aliases_case_and_spaces_are_understood() {
    for (text, expected) in [
        ("BYTE", "int8"),
        ("Unsigned Long", "ulong"),
        ("NUMERIC(10, 2)", "decimal(10,2)"),
        ("decimal(7)", "decimal(7,0)"),
        (" text ", "string"),
        ("CHAR", "string"),
        ("CHAR(3)", "char4"),
        ("VARCHAR(0)", "char1"),
        ("varchar(129)", "char256"),
        ("VARCHAR(257)", "string"),
        ("VARBINARY", "bytes"),
        ("binary", "bytes"),
        ("bool", "boolean"),
        ("array(int, 10)", "array(int,10)"),
        ("array(int, -1)", "array(int)"),
        ("INT [ 2 ]", "array(int,2)"),
    ] {
        assert_eq!(ty(text).to_string(), expected, "{text}");
    }
}

#[test]
fn what_is_no_type_is_refused() {
    for text in [
        "",
        "integr",
        "char0",
        "char257",
        "decimal(0,0)",
        "decimal(28,2)",
        "decimal(27,19)",
        "decimal(2,3)",
        "decimal(1,2,3)",
        "vector(0)",
        "vector",
        "array(date)",
        "array(int,x)",
        "varchar(-1)",
        "varchar(8",
        "é(",
    ] {
        assert_refused(text.parse::<T>(), "is not a Kinetica column type");
    }
    for beyond in [
        T::Char(0),
        T::Char(257),
        T::Vector(0),
        T::Decimal {
            precision: 40,
            scale: 0,
        },
    ] {
        assert_refused(
            TableSchema::new([Column::new("c", beyond)]),
            "beyond Kinetica's limits",
        );
    }
}

#[test]
fn each_arrow_type_gets_a_type_that_holds_it() {
    let runs = D::RunEndEncoded(
        Arc::new(field("ends", D::Int32)),
        Arc::new(field("values", D::Int64)),
    );
    for (arrow, expected) in [
        (D::Null, "char1"),
        (D::Boolean, "boolean"),
        (D::Int8, "int8"),
        (D::Int16, "int16"),
        (D::Int32, "int"),
        (D::Int64, "long"),
        (D::UInt8, "int16"),
        (D::UInt16, "int"),
        (D::UInt32, "long"),
        (D::UInt64, "ulong"),
        (D::Float16, "float"),
        (D::Float32, "float"),
        (D::Float64, "double"),
        (D::Decimal32(9, 2), "decimal(9,2)"),
        (D::Decimal64(18, 18), "decimal(18,18)"),
        (D::Decimal128(5, -3), "decimal(8,0)"),
        (D::Decimal256(27, 4), "decimal(27,4)"),
        (D::Utf8, "string"),
        (D::LargeUtf8, "string"),
        (D::Utf8View, "string"),
        (D::Binary, "bytes"),
        (D::LargeBinary, "bytes"),
        (D::BinaryView, "bytes"),
        (D::FixedSizeBinary(4), "bytes"),
        (D::FixedSizeBinary(16), "uuid"),
        (D::Date32, "date"),
        (D::Date64, "date"),
        (D::Time32(TimeUnit::Second), "time"),
        (D::Time64(TimeUnit::Nanosecond), "time"),
        (D::Timestamp(TimeUnit::Microsecond, None), "datetime"),
        (
            D::Timestamp(TimeUnit::Second, Some("+02:00".into())),
            "timestamp",
        ),
        (D::new_fixed_size_list(D::Float32, 8, false), "vector(8)"),
        (D::new_fixed_size_list(D::Float32, 70_000, false), "string"),
        (D::new_fixed_size_list(D::Int32, 8, false), "string"),
        (list(D::Int32), "string"),
        (record([("a", D::Int32)]), "string"),
        (map(D::Utf8), "string"),
        (
            D::Dictionary(Box::new(D::Int8), Box::new(D::Date32)),
            "date",
        ),
        (runs, "long"),
    ] {
        let field = field("c", arrow);
        assert_eq!(T::from_field(&field), Ok(ty(expected)), "{field}");
        assert!(ty(expected).holds(&field), "{field}");
    }
    for arrow in [
        D::Decimal128(28, 0),
        D::Decimal128(20, 19),
        D::Duration(MS),
        D::Interval(IntervalUnit::DayTime),
    ] {
        assert_refused(
            T::from_field(&field("c", arrow)),
            "column \"c\": no Kinetica type holds",
        );
    }
}

#[test]
fn metadata_and_extension_names_declare_types() {
    assert_eq!(
        T::from_field(&declared(field("c", D::Utf8), "IPV4")),
        Ok(T::Ipv4)
    );
    assert_refused(
        T::from_field(&declared(field("c", D::Utf8), "ip")),
        "column \"c\": kinetica.type",
    );
    for (extension, expected) in [
        ("arrow.uuid", T::Uuid),
        ("arrow.json", T::Json),
        ("geoarrow.wkb", T::Wkb),
        ("geoarrow.wkt", T::Wkt),
        ("other", T::String),
    ] {
        let metadata = HashMap::from([("ARROW:extension:name".into(), extension.into())]);
        assert_eq!(
            T::from_field(&field("c", D::Utf8).with_metadata(metadata)),
            Ok(expected)
        );
    }
}

#[test]
fn a_servers_description_is_read_leniently() {
    let avro = r#"{"type":"record","name":"t","fields":[
        {"name":"a.b[0]","type":"string"},{"name":"n","type":{"type":"int"}},{"name":"s","type":["string","null"]}]}"#;
    let listed = |properties: &[&str]| {
        properties
            .iter()
            .map(|&property| property.to_owned())
            .collect()
    };
    let properties = BTreeMap::from([
        (
            "a.b[0]".to_owned(),
            listed(&["data", "decimal(10, 2)", "from_the_future"]),
        ),
        // The property alone makes nothing nullable, and a type property needs its own base type.
        ("n".to_owned(), listed(&["nullable", "char8"])),
    ]);
    let expected = table(&[
        "a.b[0] decimal(10,2) not_null",
        "n int not_null",
        "s string",
    ]);
    assert_eq!(TableSchema::from_avro(avro, &properties), Ok(expected));
}

#[test]
fn a_description_that_is_not_kineticas_is_refused() {
    let read = |avro: &str| TableSchema::from_avro(avro, &BTreeMap::new());
    assert_refused(read("<html>"), "unreadable");
    // With null first, the branches of the union would be numbered the other way round.
    for wire_type in [r#""boolean""#, r#"["null","int"]"#, r#"["int","long"]"#] {
        assert_refused(
            read(&format!(
                r#"{{"fields":[{{"name":"c","type":{wire_type}}}]}}"#
            )),
            "is not Kinetica's",
        );
    }
}

#[test]
fn old_servers_get_types_that_hold_the_same_values() {
    let versions = ["6.2.0.0", "7.0.20.0", "7.1.9.0", "7.2.3.1", "7.2.3.2"];
    for (asked, expected) in [
        ("boolean", ["int8", "int8", "boolean", "boolean", "boolean"]),
        ("uuid", ["char64", "char64", "uuid", "uuid", "uuid"]),
        ("ulong", ["", "ulong", "ulong", "ulong", "ulong"]),
        ("json", ["string", "string", "string", "json", "json"]),
        (
            "array(int)",
            ["string", "string", "string", "array(int)", "array(int)"],
        ),
        (
            "vector(2)",
            ["string", "string", "string", "vector(2)", "vector(2)"],
        ),
        (
            "decimal(18,4)",
            ["decimal", "decimal", "decimal", "decimal", "decimal(18,4)"],
        ),
        (
            "decimal(18,0)",
            ["long", "long", "long", "long", "decimal(18,0)"],
        ),
        ("decimal(19,4)", ["", "", "", "", "decimal(19,4)"]),
        ("decimal(6,5)", ["", "", "", "", "decimal(6,5)"]),
    ] {
        for (version, expected) in versions.into_iter().zip(expected) {
            let adapted = table(&[&format!("c {asked}")]).for_server(version.parse().unwrap());
            match expected {
                "" => assert_refused(
                    adapted,
                    &format!("server {version} has no type that holds {asked}"),
                ),
                _ => assert_eq!(
                    adapted.unwrap().columns()[0].column_type().to_string(),
                    expected
                ),
            }
        }
    }
}

#[test]
fn versions_parse_and_say_what_a_server_has() {
    let version = |text: &str| text.parse::<ServerVersion>().unwrap();
    assert_eq!(version("7.2.3.24.20250101").to_string(), "7.2.3.24");
    assert_eq!(version(" 7.1 "), ServerVersion::new(7, 1, 0, 0));
    for text in ["", "7", "7.", "7.x", "v7.1"] {
        assert_refused(text.parse::<ServerVersion>(), "is not a server version");
    }
    for (has, before, since) in [
        (
            ServerVersion::has_sql as fn(ServerVersion) -> bool,
            "6.2.9",
            "7.0",
        ),
        (ServerVersion::has_row_errors, "6.2.9", "7.0"),
        (ServerVersion::has_schemas, "7.0.20", "7.1"),
        (ServerVersion::has_sql_parameters, "7.0.20", "7.1"),
        (ServerVersion::has_ignore_existing, "7.0.20", "7.1"),
        (ServerVersion::has_request_schema, "7.2.3.9", "7.2.3.18"),
        (ServerVersion::has_arrow_replies, "7.2.3.23", "7.2.3.24"),
    ] {
        assert!(
            !has(version(before)) && has(version(since)) && has(version("8.0")),
            "{since}"
        );
    }
}
