//! Column properties, keys, and `CREATE TABLE` text.

use arrow_schema::Schema;
use kinetica_schema::{Column, ColumnType, TableSchema};
use serde_json::json;

use crate::support::{assert_refused, table};

fn definition(table: &TableSchema) -> String {
    let sql = table.create_table_sql(&"t".parse().unwrap(), false);
    let lines: Vec<&str> = sql.lines().map(str::trim).collect();
    lines[1..lines.len() - 1].join(" ")
}

#[test]
fn each_property_goes_to_sql_and_survives_avro_and_arrow() {
    for (column, sql) in [
        (
            "c int primary_key",
            r#""c" INTEGER NOT NULL, PRIMARY KEY ("c")"#,
        ),
        (
            "c int soft_primary_key",
            r#""c" INTEGER, SOFT PRIMARY KEY ("c")"#,
        ),
        ("c int shard_key", r#""c" INTEGER, SHARD KEY ("c")"#),
        ("c int dict", r#""c" INTEGER(DICT)"#),
        (
            "c char8 DICT text_search not_null",
            r#""c" VARCHAR(8, DICT, TEXT_SEARCH) NOT NULL"#,
        ),
        (
            "c decimal(9,2) compress(zstd(7))",
            r#""c" DECIMAL(9,2, COMPRESS(zstd(7)))"#,
        ),
        ("c wkb compress(lz4)", r#""c" BLOB(WKT, COMPRESS(lz4))"#),
        ("c vector(4) normalize", r#""c" VECTOR(4, NORMALIZE)"#),
        (
            "c date init_with_now update_with_now",
            r#""c" DATE(INIT_WITH_NOW, UPDATE_WITH_NOW)"#,
        ),
        ("c uuid init_with_uuid", r#""c" UUID(INIT_WITH_UUID)"#),
        (
            "c string update_with_user",
            r#""c" VARCHAR(UPDATE_WITH_USER)"#,
        ),
        (
            "c string store_only disk_optimized",
            r#""c" VARCHAR(STORE_ONLY, DISK_OPTIMIZED)"#,
        ),
        (
            "c string default('A,)''b') not_null",
            r#""c" VARCHAR DEFAULT ('A,)''b') NOT NULL"#,
        ),
        (
            "c int default(IF(1,2,3)) default_sql(2)",
            r#""c" INTEGER DEFAULT (2)"#,
        ),
    ] {
        let table = table(&[column]);
        assert_eq!(table.check_creatable(false), Ok(()));
        assert_eq!(definition(&table), sql);
        assert_eq!(
            TableSchema::from_avro(&table.avro_schema(), &table.properties()).unwrap(),
            table
        );
        assert_eq!(TableSchema::from_arrow(&table.to_arrow()).unwrap(), table);
    }
}

#[test]
fn a_statement_quotes_names_and_keeps_column_order() {
    let columns = table(&[
        "select long primary_key",
        "a\"b char8 primary_key shard_key",
        "Price decimal(10,2)",
    ]);
    assert_eq!(
        columns.create_table_sql(&"my schema.order".parse().unwrap(), false),
        r#"CREATE TABLE "my schema"."order" (
    "select" BIGINT NOT NULL,
    "a""b" VARCHAR(8) NOT NULL,
    "Price" DECIMAL(10,2),
    PRIMARY KEY ("select", "a""b"),
    SHARD KEY ("a""b")
)"#
    );
    let replicated = table(&["c int"]).create_table_sql(&"t".parse().unwrap(), true);
    assert_eq!(
        replicated,
        "CREATE REPLICATED TABLE \"t\" (\n    \"c\" INTEGER\n)"
    );
}

#[test]
fn what_the_server_would_refuse_is_refused() {
    for (column, reason) in [
        (
            "c int text_search",
            "\"text_search\" does not apply to type int",
        ),
        ("c decimal text_search", "does not apply"),
        ("c json dict", "does not apply"),
        ("c wkt dict", "does not apply"),
        ("c bytes normalize", "does not apply"),
        ("c long init_with_now", "does not apply"),
        ("c string update_with_now", "does not apply"),
        ("c char64 init_with_uuid", "does not apply"),
        ("c int update_with_user", "does not apply"),
        ("c wkt primary_key", "cannot be part of a key"),
        ("c json shard_key", "cannot be part of a key"),
        ("c array(int) soft_primary_key", "cannot be part of a key"),
        ("c vector(2) shard_key", "cannot be part of a key"),
        ("c int dictionary", "is not a column property"),
        ("c int dict(1)", "is not a column property"),
        ("c int compress", "is not a column property"),
        ("c int default(1),\"d\"(2)", "is not a column property"),
        ("c string default('a)", "is not a column property"),
        ("a-b int", "is not a valid column name"),
    ] {
        assert_refused(table(&[column]).check_creatable(false), reason);
    }
    assert_refused(table(&[]).check_creatable(false), "at least one column");
    assert_refused(
        table(&["c int shard_key"]).check_creatable(true),
        "replicated table cannot have a shard key",
    );
    assert_refused(
        table(&["a int primary_key", "b int shard_key"]).check_creatable(false),
        "within the primary key",
    );
    assert_eq!(table(&["c int primary_key"]).check_creatable(true), Ok(()));
}

#[test]
fn a_name_cannot_be_used_twice() {
    let column = Column::new("c", ColumnType::Int);
    assert_refused(
        TableSchema::new([column.clone(), column.clone()]),
        "used twice",
    );
    assert!(serde_json::from_value::<TableSchema>(json!([column, column])).is_err());
}

#[test]
fn rows_are_routed_by_the_shard_key_or_else_the_primary_key() {
    let both = table(&["a int", "b int primary_key", "c int primary_key shard_key"]);
    assert_eq!(
        (both.primary_key(), both.routing_key()),
        (vec![1, 2], vec![2])
    );
    assert_eq!(table(&["a int", "b int primary_key"]).routing_key(), [1]);
    assert!(table(&["a int"]).routing_key().is_empty());
}

#[test]
fn a_selection_keeps_keys_only_if_they_are_whole() {
    let whole = table(&["a int primary_key dict", "b int primary_key", "c int"]);
    assert_eq!(
        whole.select(&["b", "a"]),
        Ok(table(&["b int primary_key", "a int primary_key dict"]))
    );
    assert_eq!(
        whole.select(&["c", "a"]),
        Ok(table(&["c int", "a int not_null dict"]))
    );
    assert_refused(
        whole.select(&["A"]),
        r#"no such column; there are ["a", "b", "c"]"#,
    );
}

#[test]
fn a_not_null_column_that_became_nullable_in_arrow_is_nullable() {
    let joined = table(&["c int not_null"]).columns()[0]
        .to_field()
        .with_nullable(true);
    assert_eq!(
        TableSchema::from_arrow(&Schema::new(vec![joined])),
        Ok(table(&["c int"]))
    );
}
