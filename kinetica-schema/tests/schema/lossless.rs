//! Widening and narrowing of declared types.

use arrow_schema::{DataType as D, Field, TimeUnit};
use kinetica_schema::{ColumnType as T, Mapping, MatchBy, Sizes, TableDesign};
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::{assert_refused, declared, field, list, map, schema, seeded, table, ty};

const TARGETS: &str = "boolean int8 int16 int long ulong float double decimal decimal(10,2) decimal(27,0) char4 char16 \
    char64 string bytes date time datetime timestamp uuid ipv4 wkt wkb json array(int) array(long) array(string) vector(2)";

fn holders(field: &Field) -> String {
    TARGETS
        .split(' ')
        .filter(|target| ty(target).holds(field))
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn each_declared_type_widens_to_exactly_these() {
    let micros = TimeUnit::Microsecond;
    for (arrow, expected) in [
        (D::Null, TARGETS),
        (
            D::Boolean,
            "boolean int8 int16 int long ulong float double decimal decimal(10,2) decimal(27,0) char16 char64 string json",
        ),
        (
            D::Int8,
            "int8 int16 int long float double decimal decimal(10,2) decimal(27,0) char4 char16 char64 string datetime timestamp json",
        ),
        (
            D::Int32,
            "int long double decimal decimal(27,0) char16 char64 string datetime timestamp json",
        ),
        (
            D::UInt32,
            "long ulong double decimal decimal(27,0) char16 char64 string datetime timestamp json",
        ),
        (
            D::Int64,
            "long decimal(27,0) char64 string datetime timestamp json",
        ),
        (D::UInt64, "ulong decimal(27,0) char64 string json"),
        (D::Float32, "float double char64 string"),
        (D::Float64, "double char64 string"),
        (
            D::Decimal128(4, 0),
            "int16 int long float double decimal decimal(10,2) decimal(27,0) char16 char64 string json",
        ),
        (
            D::Decimal128(10, 2),
            "decimal decimal(10,2) char16 char64 string json",
        ),
        (D::Decimal128(19, 4), "char64 string json"),
        (D::Decimal256(70, 4), "string json"),
        (
            D::Utf8View,
            "char4 char16 char64 string bytes date time datetime timestamp uuid ipv4 wkt wkb json array(int) array(long) array(string)",
        ),
        (D::Binary, "bytes wkt wkb"),
        (D::FixedSizeBinary(16), "char64 string bytes uuid"),
        (
            D::Date32,
            "long char16 char64 string date datetime timestamp",
        ),
        (D::Time64(micros), "char16 char64 string time"),
        (
            D::Timestamp(micros, None),
            "long char64 string datetime timestamp",
        ),
        (D::Duration(micros), ""),
        (list(D::Int32), "string json array(int) array(long)"),
        (list(D::Int64), "string json array(long)"),
        (list(D::Utf8), "string json array(string)"),
        (list(D::Float32), "string json vector(2)"),
        (D::new_fixed_size_list(D::Float32, 3, true), "string json"),
        (map(D::Int32), "string json"),
        (
            D::Dictionary(Box::new(D::Int8), Box::new(D::Float64)),
            "double char64 string",
        ),
    ] {
        assert_eq!(holders(&field("c", arrow.clone())), expected, "{arrow}");
    }
    assert_eq!(
        holders(&declared(field("c", D::Binary), "wkt")),
        "string bytes wkt wkb"
    );
}

#[test]
fn a_column_holds_what_is_read_from_it() {
    for target in TARGETS.split(' ') {
        assert!(
            ty(target).holds(&table(&[&format!("c {target}")]).columns()[0].to_field()),
            "{target}"
        );
    }
}

#[test]
fn every_narrowed_column_is_named_unless_the_design_vouches_for_it() {
    let input = schema([
        ("a", D::Int64),
        ("b", D::Float64),
        ("c", D::Utf8),
        ("d", D::Int8),
    ]);
    let columns = table(&["a int", "b float", "c int", "d long", "unsupplied int"]);
    let mapping = Mapping::new(&input, &columns, MatchBy::Name).unwrap();
    let check = |design: TableDesign| design.check_lossless(&input, &columns, &mapping);
    let all =
        r#""a" (Int64) into "a" (int), "b" (Float64) into "b" (float), "c" (Utf8) into "c" (int)"#;
    assert_eq!(
        check(TableDesign::default()).unwrap_err().to_string(),
        format!("the table is too narrow for the input's types: {all}")
    );

    let up_to = |max| {
        let mut sizes = Sizes::default();
        sizes.observe_integers("a", 0, max);
        TableDesign::default()
            .sized_for(sizes)
            .column_type("b", T::Float)
            .inferred_type("c", T::Int)
    };
    assert_eq!(check(up_to(7).size_integers(true)), Ok(()));
    assert_refused(check(up_to(7)), "\"a\" (Int64)");
    assert_refused(check(up_to(1 << 40).size_integers(true)), "\"a\" (Int64)");
}

/// An integer or decimal type, with its least and greatest values as digits at a scale.
fn exact_source() -> impl Strategy<Value = (D, i128, i128, i8)> {
    let integers: Vec<(D, i128, i128, i8)> = vec![
        (D::Int8, i8::MIN.into(), i8::MAX.into(), 0),
        (D::Int16, i16::MIN.into(), i16::MAX.into(), 0),
        (D::Int32, i32::MIN.into(), i32::MAX.into(), 0),
        (D::Int64, i64::MIN.into(), i64::MAX.into(), 0),
        (D::UInt8, 0, u8::MAX.into(), 0),
        (D::UInt16, 0, u16::MAX.into(), 0),
        (D::UInt32, 0, u32::MAX.into(), 0),
        (D::UInt64, 0, u64::MAX.into(), 0),
    ];
    let decimals =
        (1..=30_u8, prop_oneof![Just(0_i8), -3..=20_i8]).prop_map(|(precision, scale)| {
            let (max, scale) = (
                10_i128.pow(precision.into()) - 1,
                scale.min(precision.cast_signed()),
            );
            (D::Decimal128(precision, scale), -max, max, scale)
        });
    prop_oneof![select(integers), decimals]
}

fn every_exact_target() -> Vec<T> {
    let plain = [
        T::Boolean,
        T::Int8,
        T::Int16,
        T::Int,
        T::Long,
        T::ULong,
        T::Float,
        T::Double,
        T::FixedDecimal,
        T::Date,
    ];
    let decimals =
        (0..=27).flat_map(|whole| (0..=18).filter_map(move |scale| T::decimal_for(whole, scale)));
    plain
        .into_iter()
        .chain(decimals)
        .chain([1, 2, 4, 8, 16, 32].map(T::Char))
        .collect()
}

fn printed(digits: i128, scale: i8) -> String {
    let (sign, places) = (
        if digits < 0 { "-" } else { "" },
        usize::from(scale.unsigned_abs()),
    );
    if scale <= 0 {
        return format!(
            "{digits}{}",
            "0".repeat(if digits == 0 { 0 } else { places })
        );
    }
    let padded = format!("{:0width$}", digits.abs(), width = places + 1);
    let (whole, fraction) = padded.split_at(padded.len() - places);
    format!("{sign}{whole}.{fraction}")
}

/// Judged from the number's text, with none of the library's arithmetic.
fn survives(text: &str, target: T) -> bool {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let (places, fraction) = (fraction.len(), fraction.trim_end_matches('0'));
    match target {
        T::Boolean => fraction.is_empty() && ["0", "1"].contains(&whole),
        T::Int8 => fraction.is_empty() && whole.parse::<i8>().is_ok(),
        T::Int16 => fraction.is_empty() && whole.parse::<i16>().is_ok(),
        T::Int => fraction.is_empty() && whole.parse::<i32>().is_ok(),
        T::Long => fraction.is_empty() && whole.parse::<i64>().is_ok(),
        T::ULong => fraction.is_empty() && whole.parse::<u64>().is_ok(),
        T::Float => {
            format!("{:.*}", places + 40, text.parse::<f32>().unwrap()).trim_end_matches('0')
                == format!("{whole}.{fraction}")
        }
        T::Double => {
            format!("{:.*}", places + 80, text.parse::<f64>().unwrap()).trim_end_matches('0')
                == format!("{whole}.{fraction}")
        }
        T::FixedDecimal => {
            fraction.len() <= 4 && format!("{whole}{fraction:0<4}").parse::<i64>().is_ok()
        }
        T::Decimal { precision, scale } => {
            fraction.len() <= scale.into()
                && whole.trim_start_matches(['-', '0']).len() <= (precision - scale).into()
        }
        T::Char(bytes) => text.len() <= bytes.into(),
        T::Date => fraction.is_empty() && whole.parse::<i64>().is_ok_and(|ms| ms % 86_400_000 == 0),
        other => panic!("{other} is not among the targets"),
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn merging_never_accepts_a_lossy_mapping((source, min, max, scale) in exact_source(), any_value in 0..i128::MAX) {
        let values = [min, max, max - 1, 1, min + any_value % (max - min)].map(|digits| printed(digits, scale));
        let source = field("c", source);
        for target in every_exact_target() {
            let all_survive = values.iter().all(|value| survives(value, target));
            if target.holds(&source) {
                prop_assert!(all_survive, "{source} into {target} loses one of {values:?}");
            } else if target.char_capacity().is_none() {
                prop_assert!(!all_survive, "{source} into {target} is refused for nothing");
            }
        }
    }
}
