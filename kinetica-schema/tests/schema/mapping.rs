//! Pairing an input's columns with a table's.

use arrow_schema::DataType;
use kinetica_schema::{Column, ColumnType, Error, Mapping, MatchBy, Result, TableSchema};

use crate::support::{assert_refused, schema, table};

fn pair(input: &[&'static str], columns: &[&str], by: MatchBy) -> Result<Mapping> {
    Mapping::new(
        &schema(input.iter().map(|&name| (name, DataType::Utf8))),
        &table(columns),
        by,
    )
}

#[test]
fn names_decide_by_default_and_extra_columns_are_named() {
    let mapping = pair(
        &["b", "extra", "a", "C"],
        &["a int", "b int", "c int"],
        MatchBy::default(),
    )
    .unwrap();
    assert_eq!(mapping.sources(), [Some(2), Some(0), None]);
    assert_eq!(
        mapping.warnings(),
        [
            r#"input column "extra" is ignored: the table has no such column"#,
            r#"input column "C" is ignored: the table's "c" differs in case"#,
        ]
    );
}

#[test]
fn an_input_that_shares_no_name_is_refused() {
    assert_refused(
        pair(&["_c0", "A"], &["a int", "b int"], MatchBy::Name),
        "no column name is shared",
    );
}

#[test]
fn two_input_columns_cannot_feed_one() {
    assert_refused(
        pair(&["a", "a"], &["a int"], MatchBy::Name),
        "two columns of this name",
    );
}

#[test]
fn every_unsupplied_not_null_column_is_named_unless_the_server_fills_it() {
    let columns = [
        "a int",
        "id int primary_key",
        "n int not_null",
        "at date not_null init_with_now",
        "u uuid not_null init_with_uuid",
    ];
    assert_eq!(
        pair(&["a"], &columns, MatchBy::Name),
        Err(Error::Unsupplied(vec!["id".into(), "n".into()]))
    );
}

#[test]
fn by_position_the_counts_must_agree_and_a_swap_is_told() {
    let columns = ["a int", "b int"];
    let mapping = pair(&["_c0", "_c1"], &columns, MatchBy::Position).unwrap();
    assert_eq!(
        (mapping.sources(), mapping.warnings().len()),
        (&[Some(0), Some(1)][..], 0)
    );
    assert!(
        pair(&["b", "a"], &columns, MatchBy::Position)
            .unwrap()
            .warnings()[0]
            .contains(r#""b" goes to "a""#)
    );
    assert_refused(
        pair(&["a"], &columns, MatchBy::Position),
        "the input has 1 and the table 2",
    );
    assert_refused(
        pair(&["a", "b", "c"], &columns, MatchBy::Position),
        "the input has 3 and the table 2",
    );
}

#[test]
fn a_missing_column_with_a_default_is_null_and_says_so() {
    let column = |name| Column::new(name, ColumnType::Int).with_property("default(7)");
    let table = TableSchema::new([column("a"), column("b")]).unwrap();
    let mapping = Mapping::new(&schema([("a", DataType::Int32)]), &table, MatchBy::Name).unwrap();
    assert_eq!(
        mapping.warnings(),
        [r#"the input lacks column "b", so it is sent as null and not as its default"#]
    );
}
