//! Adding and widening columns.

use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, RecordBatch, StringArray};
use arrow_schema::DataType as D;
use kinetica_schema::{ColumnType as T, Drift, MatchBy, Result, Sizes, TableDesign};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::{assert_refused, measured, schema, seeded, table};

fn text(bytes: usize) -> Sizes {
    let mut sizes = Sizes::default();
    sizes.observe_text("c", bytes);
    sizes
}

fn integers(min: i128, max: i128) -> Sizes {
    let mut sizes = Sizes::default();
    sizes.observe_integers("c", min, max);
    sizes
}

fn drift_of(column: &str, sizes: Sizes) -> Result<Drift> {
    TableDesign::default().sized_for(sizes).drift(
        &schema([("c", D::Utf8)]),
        &table(&[column]),
        MatchBy::Name,
    )
}

fn told(drift: &Drift) -> Vec<String> {
    drift
        .alterations()
        .iter()
        .map(ToString::to_string)
        .collect()
}

#[test]
fn only_char_and_integer_columns_that_are_too_small_are_widened() {
    for (before, sizes, after) in [
        ("c char4", text(4), "c char4"),
        ("c char64", text(1), "c char64"),
        (
            "c char4 not_null dict text_search",
            text(8),
            "c char8 not_null dict text_search",
        ),
        ("c char4", text(256), "c char256"),
        ("c char4", text(257), "c string"),
        ("c char2", integers(-999, 5), "c char4"),
        ("c int8", integers(-128, 127), "c int8"),
        ("c int8 dict", integers(0, 128), "c int16 dict"),
        ("c int8", integers(-40_000, 0), "c int"),
        ("c int", integers(0, 1), "c int"),
        ("c int16", integers(0, 1 << 31), "c long"),
        ("c int", integers(0, u64::MAX.into()), "c long"),
        ("c long", integers(0, u64::MAX.into()), "c long"),
        ("c ulong", integers(-1, 0), "c ulong"),
        ("c boolean", integers(0, 7), "c boolean"),
        ("c float", integers(0, 1 << 60), "c float"),
        ("c decimal(2,0)", integers(0, 999), "c decimal(2,0)"),
        ("c int8", text(300), "c int8"),
        ("c ipv4", text(300), "c ipv4"),
    ] {
        let drift = drift_of(before, sizes).unwrap();
        assert_eq!(drift.table(), &table(&[after]));
        assert_eq!(
            drift.alterations().len(),
            usize::from(before != after),
            "{before}"
        );
    }
}

#[test]
fn unrestricted_text_loses_its_dictionary_and_says_so() {
    let drift = drift_of("c char256 dict", text(300)).unwrap();
    assert_eq!(drift.table(), &table(&["c string"]));
    assert_eq!(drift.alterations()[0].widened_from(), Some(T::Char(256)));
    assert_eq!(
        told(&drift),
        [r#"widened column "c" from char256 to string, without dictionary encoding"#]
    );
}

#[test]
fn a_key_column_that_is_too_small_is_an_error() {
    for key in ["primary_key", "shard_key", "soft_primary_key"] {
        assert_refused(
            drift_of(&format!("c char2 {key}"), text(3)),
            "needs char4 where the table has char2, and the server cannot alter a key",
        );
        assert_refused(
            drift_of(&format!("c int8 {key}"), integers(0, 200)),
            "needs int16",
        );
        assert!(
            drift_of(&format!("c char2 {key}"), text(2))
                .unwrap()
                .alterations()
                .is_empty()
        );
    }
}

#[test]
fn new_columns_go_at_the_end_nullable_and_outside_any_key() {
    let input = schema([
        ("c", D::Utf8),
        ("id", D::Int64),
        ("ID", D::Boolean),
        ("ip", D::Utf8),
    ]);
    let design = TableDesign::default()
        .sized_for(text(8))
        .all_not_null(true)
        .primary_key(["id", "c", "absent"]);
    let design = design
        .column_type("ip", T::Ipv4)
        .for_server("7.0".parse().unwrap());
    let drift = design
        .drift(
            &input,
            &table(&["id int primary_key", "old date"]),
            MatchBy::Name,
        )
        .unwrap();
    assert_eq!(
        drift.table(),
        &table(&[
            "id int primary_key",
            "old date",
            "c char8",
            "ID int8",
            "ip ipv4"
        ])
    );
    assert_eq!(
        told(&drift)[1],
        r#"added column "ID" of type int8, beside "id", which differs only in case"#
    );
}

#[test]
fn by_position_the_last_columns_are_the_new_ones() {
    let (design, existing) = (
        TableDesign::default().sized_for(text(8)),
        table(&["a char1", "b int"]),
    );
    let drift = design.drift(
        &schema([("c", D::Utf8), ("d", D::Int32), ("e", D::Date32)]),
        &existing,
        MatchBy::Position,
    );
    assert_eq!(
        drift.unwrap().table(),
        &table(&["a char8", "b int", "e date"])
    );
    assert_refused(
        design.drift(&schema([("c", D::Utf8)]), &existing, MatchBy::Position),
        "the input has 1 and the table 2",
    );
}

#[test]
fn an_input_that_cannot_be_written_makes_no_drift() {
    let drift = |input, columns: &[&str]| {
        TableDesign::default().drift(&input, &table(columns), MatchBy::Name)
    };
    assert_refused(
        drift(schema([("_c0", D::Utf8)]), &["a int"]),
        "no column name is shared",
    );
    assert_refused(
        drift(schema([("a", D::Utf8)]), &["a int", "b int not_null"]),
        "NOT NULL",
    );
    assert_refused(
        drift(schema([("a", D::Utf8), ("b c", D::Utf8)]), &["a int"]),
        "not a valid column name",
    );
    assert_refused(
        drift(
            schema([("a", D::Utf8), ("b", D::Utf8), ("b", D::Utf8)]),
            &["a int"],
        ),
        "used twice",
    );
}

/// A column's type in the table, if it is there, and its one input value.
fn column() -> impl Strategy<Value = (Option<&'static str>, ArrayRef)> {
    let types = [
        "char1", "char16", "char256", "string", "int8", "int16", "int", "long", "double", "date",
    ];
    let text = (0..300_usize)
        .prop_map(|bytes| Arc::new(StringArray::from(vec!["x".repeat(bytes)])) as ArrayRef);
    let number = (any::<i64>(), 0..64)
        .prop_map(|(bits, shift)| Arc::new(Int64Array::from(vec![bits >> shift])) as ArrayRef);
    (
        proptest::option::of(select(types.to_vec())),
        prop_oneof![text, number],
    )
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn drift_applied_twice_changes_nothing_more(columns in vec(column(), 1..8), size_integers: bool) {
        let named = || columns.iter().enumerate().map(|(at, (ty, values))| (format!("c{at}"), ty, values.clone()));
        let existing: Vec<String> = named().filter_map(|(name, ty, _)| Some(format!("{name} {}", (*ty)?))).collect();
        prop_assume!(!existing.is_empty());
        let existing = table(&existing.iter().map(String::as_str).collect::<Vec<_>>());
        let input = RecordBatch::try_from_iter(named().map(|(name, _, values)| (name, values))).unwrap();
        let design = TableDesign::default().sized_for(measured(&input)).size_integers(size_integers);

        let once = design.drift(&input.schema(), &existing, MatchBy::Name).unwrap();
        let twice = design.drift(&input.schema(), once.table(), MatchBy::Name).unwrap();
        prop_assert_eq!(twice.alterations(), []);
        prop_assert_eq!(twice.table(), once.table());
        prop_assert_eq!(once.table().columns().len(), columns.len());
        for (old, new) in existing.columns().iter().zip(once.table().columns()) {
            let (from, to) = (old.column_type(), new.column_type());
            let grew = match (from.char_capacity(), from.integer_range(), to.integer_range()) {
                (Some(capacity), ..) => to == T::String || to.char_capacity() > Some(capacity),
                (_, Some(from), Some(to)) => to.start() < from.start() && to.end() > from.end(),
                _ => false,
            };
            prop_assert!(old.name() == new.name() && (old == new || grew));
        }
    }
}
