//! What each column type admits, and how it comes back.

use arrow_cast::display::array_value_to_string;
use mock_kinetica::Cluster;
use serde_json::{Value as Json, json};

use crate::support::{arrow, assert_refused, columns, rows, start};

const POINT: &str = "0101000000000000000000f03f0000000000000040";

#[tokio::test]
async fn values_outside_a_type_are_refused_by_column_name() {
    let (cluster, head) = start(Cluster::builder()).await;
    let deep = format!(
        "{}POINT(1 2){}",
        "GEOMETRYCOLLECTION(".repeat(5000),
        ")".repeat(5000)
    );
    let cases = json!([
        ["int", "boolean", [2, -1]],
        ["int", "int8", [128, -129]],
        ["int", "int16", [32768]],
        [
            "long",
            "timestamp",
            [-30610224000001_i64, 29379542400000_i64]
        ],
        ["string", "char2", ["abc", "aé"]],
        [
            "string",
            "date",
            ["0999-12-31", "2901-01-01", "2023-02-29", "2020-1-2", ""]
        ],
        [
            "string",
            "time",
            ["24:00:00", "12:60:00", "12:00", "12:00:00.1234"]
        ],
        [
            "string",
            "datetime",
            ["2020-01-01T00:00:00", "2020-01-01 25:00:00"]
        ],
        [
            "string",
            "decimal",
            ["922337203685477.5808", "0.00001", "1e3", ".", "x"]
        ],
        ["string", "decimal(4,2)", ["100", "-100.00", "1.234"]],
        ["string", "ulong", ["-1", "18446744073709551616", "1.0"]],
        [
            "string",
            "uuid",
            ["123", "{123e4567-e89b-12d3-a456-426614174000}"]
        ],
        ["string", "ipv4", ["256.0.0.1", "1.2.3"]],
        ["string", "json", ["{", "", "1 2"]],
        [
            "string",
            "array(int)",
            ["1", "[1.5]", "[2147483648]", "[\"1\"]"]
        ],
        ["string", "array(string)", ["[1]"]],
        [
            "string",
            "wkt",
            ["", "POINT(1)", "POINT(1 2) x", "POINT EMPTY x", deep]
        ],
        [
            "bytes",
            "wkt",
            [
                "",
                "01",
                &POINT[..40],
                format!("{POINT}00"),
                "0103000000ffffffff"
            ]
        ],
        ["bytes", "vector(2)", ["00000000", ""]],
    ]);
    for (index, case) in cases.as_array().unwrap().iter().enumerate() {
        let table = format!("t{index}");
        head.create(&table, json!([["a.b:c", case[0], case[1]]]), json!({}))
            .await
            .unwrap();
        for value in case[2].as_array().unwrap() {
            assert_refused(
                head.insert(&table, json!([[value]]), json!({})).await,
                "column 'a.b:c'",
            );
        }
        assert_eq!(cluster.row_count(&table), Some(0));
    }
}

#[tokio::test]
async fn invalid_types_are_refused() {
    let (_cluster, head) = start(Cluster::builder()).await;
    for (columns, reason) in [
        (json!([["a", "boolean"]]), "Invalid field"),
        (json!([["a", "int", "char4"]]), "does not apply"),
        (json!([["a", "string", "char3"]]), "char3"),
        (json!([["a", "string", "decimal(28,2)"]]), "decimal(28,2)"),
        (
            json!([["a", "string", "date", "time"]]),
            "more than one type",
        ),
        (json!([["a", "int", "sparkle"]]), "sparkle"),
        (
            json!([["a", "int", "primary_key", "nullable"]]),
            "cannot be nullable",
        ),
        (json!([["a", "bytes", "shard_key"]]), "does not apply"),
        (
            json!([["a", "int", "primary_key"], ["b", "int", "shard_key"]]),
            "subset",
        ),
        (json!([["a", "int"], ["a", "int"]]), "Duplicate column"),
        (json!([["a b", "int"]]), "Invalid column name"),
        (json!([]), "at least one column"),
    ] {
        assert_refused(head.create("t", columns, json!({})).await, reason);
    }
}

#[tokio::test]
async fn every_type_survives_reads_queries_and_copies_in_both_encodings() {
    let (_cluster, head) = start(Cluster::builder()).await;
    let id = "123e4567-e89b-12d3-a456-426614174000";
    // The SQL type, the native type, a value on the wire, and its Arrow type and text.
    let cases = json!([
        ["BOOLEAN", "boolean", 1, "Boolean", "true"],
        ["BYTE", "int8", -128, "Int8", "-128"],
        ["SMALLINT", "int16", 300, "Int16", "300"],
        ["INT", "int", 7, "Int32", "7"],
        ["DECIMAL", "long", i64::MIN, "Int64", "-9223372036854775808"],
        [
            "UNSIGNED BIGINT",
            "ulong",
            "18446744073709551615",
            "UInt64",
            "18446744073709551615"
        ],
        ["FLOAT", "float", "NaN", "Float32", "NaN"],
        ["DOUBLE", "double", "-Infinity", "Float64", "-inf"],
        [
            "NUMERIC(27, 18)",
            "decimal(27,18)",
            "-1.000000000000000001",
            "Decimal128(27, 18)",
            "-1.000000000000000001"
        ],
        ["VARCHAR(5, DICT)", "char8", "é", "Utf8", "é"],
        ["VARCHAR(257)", "string", "", "Utf8", ""],
        ["DATE", "date", "1000-01-01", "Date32", "1000-01-01"],
        ["TIME", "time", "23:59:59.999", "Time32(ms)", "23:59:59.999"],
        [
            "DATETIME",
            "datetime",
            "2900-12-31 23:59:59.999",
            "Timestamp(ms)",
            "2900-12-31T23:59:59.999"
        ],
        [
            "TIMESTAMP",
            "timestamp",
            -1,
            "Timestamp(ms, \"UTC\")",
            "1969-12-31T23:59:59.999Z"
        ],
        [
            "UUID",
            "uuid",
            id,
            "FixedSizeBinary(16)",
            id.replace('-', "")
        ],
        ["IPV4", "ipv4", "10.0.0.1", "Utf8", "10.0.0.1"],
        ["GEOMETRY", "wkt", "POINT (1 2)", "Binary", POINT],
        ["BLOB(WKT)", "wkt", POINT, "Binary", POINT],
        ["JSON", "json", "{\"a\": 1}", "Utf8", "{\"a\": 1}"],
        ["INTEGER[3]", "array(int,3)", "[1,2]", "Utf8", "[1,2]"],
        [
            "VECTOR(2)",
            "vector(2)",
            "0000c03f000020c0",
            "FixedSizeList(2 x Float32)",
            "[1.5, -2.5]"
        ],
        ["BLOB", "bytes", "00ff", "Binary", "00ff"],
    ]);
    let cases = cases.as_array().unwrap();
    let part = |index: usize| {
        cases
            .iter()
            .map(|case| case[index].clone())
            .collect::<Json>()
    };
    let definitions: Vec<_> = cases
        .iter()
        .zip(0..)
        .map(|(case, n)| format!("C{n} {}", case[0].as_str().unwrap()))
        .collect();
    head.run(&format!("CREATE TABLE t ({})", definitions.join(", ")))
        .await;
    let stored = json!([part(2), vec![Json::Null; cases.len()]]);
    head.insert("t", stored.clone(), json!({})).await.unwrap();
    head.run("CREATE TABLE copied AS (SELECT * FROM t WHERE c3 = 7 OR c3 IS NULL)")
        .await;
    head.run("CREATE TABLE refilled AS SELECT * FROM t LIMIT 0")
        .await;
    head.run("INSERT INTO refilled SELECT * FROM t").await;
    let projection = json!({"table_name": "t", "projection_name": "projected", "column_names": ["*"], "options": {"order_by": "c3 desc"}});
    head.call("/create/projection", projection).await.unwrap();

    let tables = ["t", "copied", "refilled", "projected"];
    let mut reads = tables
        .map(|t| {
            (
                "/get/records/bycolumn",
                json!({"table_name": t, "column_names": ["*"]}),
            )
        })
        .to_vec();
    for statement in [
        "SELECT * FROM t",
        "WITH w AS (SELECT * FROM t) SELECT x.* FROM w x LEFT JOIN copied y ON x.c3 = y.c3 ORDER BY x.c3 DESC",
        "SELECT * FROM t WHERE c3 = 7 UNION ALL SELECT * FROM copied WHERE c3 IS NULL",
    ] {
        reads.push(("/execute/sql", json!({"statement": statement})));
    }
    for (path, mut request) in reads {
        let reply = head.page(path, request.clone()).await.unwrap();
        assert_eq!(rows(&reply), stored, "{request}");
        assert_eq!(columns(&reply)["column_datatypes"], part(1), "{request}");

        request["encoding"] = json!("arrow");
        let batch = arrow(&head.page(path, request.clone()).await.unwrap());
        for (index, case) in cases.iter().enumerate() {
            let field = batch.schema_ref().field(index);
            assert_eq!(*field.name(), format!("C{index}"), "{request}");
            assert_eq!(case[1], field.metadata()["kinetica.type"]);
            assert_eq!(field.metadata()["kinetica.nullable"], "true");
            assert_eq!(case[3], field.data_type().to_string());
            assert_eq!(
                case[4],
                array_value_to_string(batch.column(index), 0).unwrap()
            );
            assert!(batch.column(index).is_null(1));
        }
    }
}

#[tokio::test]
async fn geometry_with_z_or_no_points_survives_as_text_and_as_wkb() {
    let (_cluster, head) = start(Cluster::builder()).await;
    head.create("t", json!([["g", "string", "wkt"]]), json!({}))
        .await
        .unwrap();
    let point_z = "01e9030000000000000000f03f00000000000000400000000000000840";
    let cases = [
        ("POINT Z (1 2 3)", point_z),
        ("POINT(1 2 3)", point_z),
        ("POINT EMPTY", "0101000000000000000000f87f000000000000f87f"),
        ("LINESTRING EMPTY", "010200000000000000"),
        ("POLYGON EMPTY", "010300000000000000"),
        ("MULTIPOLYGON Z EMPTY", "01ee03000000000000"),
        (
            "GEOMETRYCOLLECTION (LINESTRING EMPTY)",
            "010700000001000000010200000000000000",
        ),
    ];
    let texts = json!(cases.map(|(text, _)| [text]));
    head.insert("t", texts.clone(), json!({})).await.unwrap();
    assert_eq!(head.all_rows("t").await, texts);
    let converted = rows(
        &head
            .select("t", &["g"], json!({"convert_wkts_to_wkbs": "true"}))
            .await
            .unwrap(),
    );
    assert_eq!(converted, json!(cases.map(|(_, wkb)| [wkb])));

    head.create("b", json!([["g", "bytes", "wkt"]]), json!({}))
        .await
        .unwrap();
    head.insert("b", converted.clone(), json!({}))
        .await
        .unwrap();
    assert_eq!(head.all_rows("b").await, converted);
}

#[tokio::test]
async fn values_come_back_in_canonical_form() {
    let (_cluster, head) = start(Cluster::builder()).await;
    let columns = json!([
        ["d", "string", "decimal"],
        ["t", "string", "datetime"],
        ["u", "string", "uuid"],
        ["v", "bytes", "vector(1)", "normalize"]
    ]);
    head.create("t", columns, json!({})).await.unwrap();
    let row = json!([[
        "-922337203685477.58080",
        "2020-01-02 3:04:05.6",
        "00112233445566778899AABBCCDDEEFF",
        "00000040"
    ]]);
    head.insert("t", row, json!({})).await.unwrap();
    let canonical = json!([[
        "-922337203685477.5808",
        "2020-01-02 03:04:05.600",
        "00112233-4455-6677-8899-aabbccddeeff",
        "0000803f"
    ]]);
    assert_eq!(head.all_rows("t").await, canonical);
}
