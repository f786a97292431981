use arrow_array::StringArray;
use kinetica_codec::{Ambiguity, Conversion, DateOrder, DecimalMark, TextFormat, TextProfile};
use kinetica_schema::ColumnType;
use proptest::prelude::*;

use crate::support::{encode, one_column, seeded, table_of};

/// Profiles each value apart and merges, which must not change the answer.
fn profile(values: &[impl AsRef<str>], comma_likely: bool) -> TextProfile {
    let new = || TextProfile::new(TextFormat::default()).decimal_comma_likely(comma_likely);
    let (mut whole, mut merged) = (new(), new());
    whole.observe(&StringArray::from_iter_values(values));
    for value in values {
        let mut part = new();
        part.observe(&StringArray::from(vec![Some(value.as_ref()), None]));
        merged.merge(&part);
    }
    let summary = |profile: &TextProfile| {
        (
            profile.column_type(),
            profile.format_for(profile.column_type()),
            profile.longest_bytes(),
        )
    };
    assert_eq!(summary(&whole), summary(&merged));
    whole
}

#[test]
fn the_type_holds_every_value_unchanged() {
    let cases: &[(&[&str], &str)] = &[
        (&[], "string"),
        (&[" "], "string"),
        (&["1", " -2 ", ""], "int"),
        (&["1", "2147483648"], "long"),
        (&["18446744073709551615"], "ulong"),
        (&["-1", "18446744073709551615"], "decimal(20,0)"),
        (&["1234567890123456789012345678"], "string"),
        (&["1", "007"], "string"),
        (&["+4712345678"], "string"),
        (&["555 123"], "string"),
        (&["1", "NA"], "string"),
        (&["1", "2.5", "1E-3", "NaN"], "double"),
        (&["NaN", "inf"], "string"),
        (&["-73.990371704101563", "0.1"], "double"),
        (&["0.5", "9007199254740993"], "decimal(17,1)"),
        (&["12345678901234567890.12"], "decimal(22,2)"),
        (&["12E999"], "string"),
        (&["1,234.5", "7"], "double"),
        (&["1,2", "3,4"], "string"),
        (&["true", "FALSE "], "boolean"),
        (&["Y", "N"], "string"),
        (&["2024-01-31", "2 Feb 2024"], "date"),
        (&["2024-01-31", "2024-01-31T10:00"], "datetime"),
        (&["2024-01-31T10:00:00Z"], "timestamp"),
        (&["2024-01-31T10:00:00.000001"], "string"),
        (&["2024-01-31", "9999-12-31"], "string"),
        (&["2024-01-31", "20240131"], "string"),
        (&["13/01/2024", "01/13/2024"], "string"),
        (&["10:00", "23:59:59.5"], "time"),
    ];
    for (values, expected) in cases {
        assert_eq!(
            profile(values, false).column_type().to_string(),
            *expected,
            "{values:?}"
        );
    }
}

#[test]
fn the_values_settle_the_date_order_or_leave_it_in_doubt() {
    let plain = TextFormat::default().blank_is_null(true);
    let order = |values: &[&str]| profile(values, false).format_for(ColumnType::Date);
    assert_eq!(
        order(&["01/02/2024", "13/02/2024", "n/a"]),
        Ok(plain.date_order(DateOrder::DayFirst))
    );
    assert_eq!(
        order(&["01/02/2024", "2/13/2024"]),
        Ok(plain.date_order(DateOrder::MonthFirst))
    );
    assert_eq!(order(&["2024-01-02", "03/03/2024"]), Ok(plain));
    assert_eq!(
        order(&["01/02/2024"]),
        Err(Ambiguity::DateOrder("01/02/2024".into()))
    );
    assert_eq!(
        order(&["13/02/2024", "02/13/2024"]),
        Err(Ambiguity::DateOrder("13/02/2024".into()))
    );
    assert!(!profile(&["01/02/2024"], false).is_settled_for(ColumnType::Date));
    assert!(profile(&["2024-01-02"], false).is_settled_for(ColumnType::Date));
}

#[test]
fn the_values_settle_the_decimal_mark_or_leave_it_in_doubt() {
    let plain = TextFormat::default().blank_is_null(true);
    let mark = |values: &[&str], likely| profile(values, likely).format_for(ColumnType::Double);
    assert_eq!(
        mark(&["1.234", "12,5"], true),
        Ok(plain.decimal_mark(DecimalMark::Comma))
    );
    assert_eq!(
        mark(&["1,234", "12.5"], true),
        Ok(plain.decimal_mark(DecimalMark::Point))
    );
    assert_eq!(mark(&["1.234"], false), Ok(plain));
    assert_eq!(
        mark(&["1.234"], true),
        Err(Ambiguity::DecimalMark("1.234".into()))
    );
    assert_eq!(
        mark(&["1,234"], false),
        Err(Ambiguity::DecimalMark("1,234".into()))
    );
    assert_eq!(
        profile(&["12,5", "3"], true).column_type(),
        ColumnType::Double
    );
    assert_eq!(
        profile(&["192.168.100.200"], true).column_type(),
        ColumnType::String
    );
    assert_eq!(
        profile(&["1.234.567", "-3"], true).integer_range(),
        Some(-3..=1_234_567)
    );
    assert!(!profile(&["3"], true).is_settled_for(ColumnType::Double));
    assert!(profile(&["3"], true).is_settled_for(ColumnType::Int));
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn every_value_converts_to_the_type_found(
        values in prop_oneof![
            prop::collection::vec("-?[0-9]{1,3}([.,\u{a0}][0-9]{1,3}){0,2}", 1..4),
            prop::collection::vec("-?[1-9][0-9]{0,22}(\\.[0-9]{1,9})?", 1..4),
            prop::collection::vec("[0-2]?[1-9]/[01]?[1-2]/[12][0-9]{3}( 1[0-9]:30Z?)?", 1..4),
        ],
        comma_likely in any::<bool>(),
    ) {
        let profile = profile(&values, comma_likely);
        let ty = profile.column_type();
        if let Ok(format) = profile.format_for(ty) {
            let batch = one_column(StringArray::from(values));
            let encoded = encode(&batch, &table_of(&ty.to_string()), &Conversion::default().text_format(format));
            prop_assert_eq!(encoded.bad_rows, []);
        }
    }
}
