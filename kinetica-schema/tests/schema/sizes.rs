//! Right-sizing.

use std::sync::Arc;

use arrow_array::types::{Int8Type, Int32Type};
use arrow_array::{
    Array, ArrayRef, DictionaryArray, Int64Array, LargeStringArray, RunArray, StringArray,
    StringViewArray, UInt64Array,
};
use kinetica_schema::{ColumnType as T, Sizes, TableDesign};
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;

use crate::support::{batch, measured, seeded};

fn sized(array: impl Array + 'static, size_integers: bool) -> T {
    let batch = batch([("c", Arc::new(array) as ArrayRef)]);
    let design = TableDesign::default()
        .sized_for(measured(&batch))
        .size_integers(size_integers);
    design.apply(&batch.schema()).unwrap().columns()[0].column_type()
}

#[test]
fn text_is_sized_in_bytes() {
    for (values, expected) in [
        (vec![], T::Char(1)),
        (vec![None], T::Char(1)),
        (vec![Some("")], T::Char(1)),
        (vec![Some("N712SW"), None, Some("WN")], T::Char(6)),
        (vec![Some("日本語")], T::Char(9)),
        (vec![Some(&*"x".repeat(256))], T::Char(256)),
        (vec![Some(&*"é".repeat(129))], T::String),
        (vec![Some(&*"x".repeat(65_537))], T::String),
    ] {
        assert_eq!(sized(StringArray::from(values.clone()), false), expected);
        assert_eq!(
            sized(LargeStringArray::from(values.clone()), false),
            expected
        );
        assert_eq!(
            sized(StringViewArray::from(values.clone()), false),
            expected
        );
        assert_eq!(
            sized(
                DictionaryArray::<Int8Type>::from_iter(values.clone()),
                false
            ),
            expected
        );
        assert_eq!(
            sized(RunArray::<Int32Type>::from_iter(values), false),
            expected
        );
    }
}

#[test]
fn only_the_rows_of_a_slice_count() {
    let values = ["a long value", "ab", "another long value"];
    assert_eq!(
        sized(StringArray::from(values.to_vec()).slice(1, 1), false),
        T::Char(2)
    );
    assert_eq!(
        sized(
            DictionaryArray::<Int8Type>::from_iter(values).slice(1, 1),
            false
        ),
        T::Char(2)
    );
    assert_eq!(
        sized(RunArray::<Int32Type>::from_iter(values).slice(1, 1), false),
        T::Char(2)
    );
}

#[test]
fn integers_keep_their_declared_type_unless_asked() {
    assert_eq!(sized(Int64Array::from(vec![1]), false), T::Long);
    assert_eq!(sized(Int64Array::from(vec![None]), true), T::Long);
    for (min, max, expected) in [
        (-128, 127, T::Int8),
        (-129, 0, T::Int16),
        (0, 128, T::Int16),
        (0, 32_768, T::Int),
        (i32::MIN.into(), 0, T::Int),
        (0, 1 << 31, T::Long),
        (i64::MIN, i64::MAX, T::Long),
    ] {
        assert_eq!(sized(Int64Array::from(vec![min, max]), true), expected);
    }
    assert_eq!(sized(UInt64Array::from(vec![u64::MAX]), true), T::ULong);
    assert_eq!(T::integer_for(-1, u64::MAX.into()), None);
}

#[test]
fn a_decimal_type_exists_up_to_27_digits_with_18_after_the_point() {
    assert_eq!(
        T::decimal_for(9, 18),
        Some(T::Decimal {
            precision: 27,
            scale: 18
        })
    );
    assert_eq!(
        T::decimal_for(0, 0),
        Some(T::Decimal {
            precision: 1,
            scale: 0
        })
    );
    assert_eq!(
        [
            T::decimal_for(10, 18),
            T::decimal_for(0, 19),
            T::decimal_for(usize::MAX, 1)
        ],
        [None; 3]
    );
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_right_sized_table_holds_all_of_its_input(
        rows in vec((option::of(".{0,4}|.{0,120}"), option::of((any::<i64>(), 0..64_u32))), 0..12),
        batch_rows in 1..5_usize,
    ) {
        let texts: StringArray = rows.iter().map(|(text, _)| text.as_ref()).collect();
        let numbers: Int64Array = rows.iter().map(|(_, number)| number.map(|(bits, shift)| bits >> shift)).collect();
        let whole = batch([("text", Arc::new(texts.clone()) as ArrayRef), ("number", Arc::new(numbers.clone()))]);
        let mut sizes = Sizes::default();
        for start in (0..rows.len()).step_by(batch_rows) {
            sizes.observe(&whole.slice(start, batch_rows.min(rows.len() - start)));
        }
        let table = TableDesign::default().sized_for(sizes).size_integers(true).apply(&whole.schema()).unwrap();

        let longest = texts.iter().flatten().map(str::len).max().unwrap_or(0);
        match table.columns()[0].column_type().char_capacity() {
            Some(capacity) => prop_assert!(longest <= capacity && capacity < 2 * longest.max(1)),
            None => prop_assert!(longest > 256),
        }
        let fits = |number: i64| match table.columns()[1].column_type() {
            T::Int8 => i8::try_from(number).is_ok(),
            T::Int16 => i16::try_from(number).is_ok(),
            T::Int => i32::try_from(number).is_ok(),
            other => other == T::Long,
        };
        prop_assert!(numbers.iter().flatten().all(fits));
    }
}

#[test]
fn measures_that_travel_and_merge_are_those_of_the_whole() {
    let whole = batch([
        (
            "t",
            Arc::new(StringArray::from(vec!["abc", "a"])) as ArrayRef,
        ),
        ("n", Arc::new(UInt64Array::from(vec![3, u64::MAX]))),
    ]);
    let mut merged = Sizes::default();
    for row in 0..2 {
        let sent = serde_json::to_string(&measured(&whole.slice(row, 1))).unwrap();
        merged.merge(&serde_json::from_str(&sent).unwrap());
    }
    assert_eq!(merged, measured(&whole));
}
