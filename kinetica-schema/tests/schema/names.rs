//! Table and column names, quoting, and the choice of a template.

use kinetica_schema::{
    Column, ColumnType, TableName, TableSchema, legal_column_name, quote_identifier, quote_literal,
};
use proptest::prelude::*;
use serde_json::json;

use crate::support::{assert_refused, seeded};

fn name(text: &str) -> TableName {
    text.parse().unwrap()
}

fn is_valid_column(name: &str) -> bool {
    TableSchema::new([Column::new(name, ColumnType::Int)])
        .unwrap()
        .check_creatable(false)
        .is_ok()
}

#[test]
fn a_table_name_has_one_or_two_parts() {
    for (text, schema, table, quoted) in [
        ("t", None, "t", r#""t""#),
        ("s.t", Some("s"), "t", r#""s"."t""#),
        (
            "1 a._#{}[]():-",
            Some("1 a"),
            "_#{}[]():-",
            r#""1 a"."_#{}[]():-""#,
        ),
    ] {
        let name = name(text);
        assert_eq!(
            (name.schema(), name.table(), name.quoted().as_str()),
            (schema, table, quoted)
        );
        assert_eq!(name.to_string(), text);
        assert_eq!(
            serde_json::from_value::<TableName>(json!(name)).unwrap(),
            name
        );
    }
    assert_eq!(name(&"é".repeat(200)).table().len(), 400);
}

#[test]
fn a_bad_table_name_says_which_rule_it_breaks() {
    for (text, reason) in [
        ("", "table name: it is empty"),
        ("s.", "table name: it is empty"),
        (".t", "schema name: it is empty"),
        ("s.t.u", "more than one dot"),
        (" t", "must start with"),
        ("*", "must start with"),
        ("a\"b", "it holds '\"'"),
        ("a\u{1b}[2J", "\"a\\u{1b}[2J\" is not a valid"),
        (&"x".repeat(201), "longer than 200"),
    ] {
        assert_refused(text.parse::<TableName>(), reason);
        assert!(serde_json::from_value::<TableName>(json!(text)).is_err());
    }
}

#[test]
fn quotes_are_doubled() {
    assert_eq!(quote_identifier(r#"a"b'c"#), r#""a""b'c""#);
    assert_eq!(quote_literal(r#"it's "so"'"#), r#"'it''s "so"'''"#);
    assert_eq!(quote_literal(""), "''");
}

#[test]
fn a_header_becomes_a_legal_column_name() {
    for (header, expected) in [
        ("First Name", "First_Name"),
        ("fare ($)", "fare"),
        (" a -- b\n", "a_b"),
        ("% change", "change"),
        ("[x]", "_[x]"),
        ("", "_"),
        ("%", "_"),
        ("Größe (cm)", "Größe_cm"),
        ("a.b:{c}[0]", "a.b:{c}[0]"),
        ("_c0", "_c0"),
        ("2019", "2019"),
    ] {
        assert_eq!(legal_column_name(header), expected);
    }
    assert_eq!(legal_column_name(&"é".repeat(300)), "é".repeat(200));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_legal_name_is_valid_and_a_valid_name_is_unchanged(header in "[a-c_.\\[ é$]{0,6}|.{0,260}") {
        let legal = legal_column_name(&header);
        prop_assert!(is_valid_column(&legal));
        prop_assert_eq!(legal == header, is_valid_column(&header));
    }
}

#[test]
fn templates_are_looked_for_beside_the_tables_schema() {
    let places = |table, version: &str| name(table).template_places(version.parse().unwrap());
    assert_eq!(
        places("test.avro_test", "7.0"),
        ["test_template", "test.template"]
    );
    assert_eq!(places("test.avro_test", "7.1"), ["test_template"]);
    assert!(places("avro_test", "7.1").is_empty());
}

#[test]
fn the_newest_template_is_the_last_in_string_order() {
    let newest = |names: &[&'static str]| {
        name("test.t")
            .newest_template(names.iter().copied())
            .map(|at| names[at])
    };
    assert_eq!(
        newest(&["t_20171220", "t_20180230", "t_20180130"]),
        Some("t_20180230")
    );
    assert_eq!(newest(&["t_9", "t_10"]), Some("t_9"));
    assert_eq!(newest(&["t.2", "t_1"]), Some("t.2"));
    assert_eq!(newest(&["t.beta", "t_1"]), Some("t.beta"));
    assert_eq!(
        newest(&["t", "t_", "t.", "t_old", "t2_1", "at_1", "T_1", "té"]),
        None
    );
}
