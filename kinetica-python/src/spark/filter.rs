//! Spark's filters as SQL, where the server is documented to keep exactly the rows that Spark would.

use std::ops::RangeInclusive;

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_array::types::{
    Date32Type, Decimal128Type, Float32Type, Float64Type, TimestampMicrosecondType,
};
use arrow_cast::display::array_value_to_string;
use arrow_schema::Field;
use kinetica_schema::{ColumnType as Type, quote_identifier, quote_literal};

use super::types;

/// The years 1000 to 2900, in days since 1970.
const DAYS: RangeInclusive<i64> = -354_285..=340_040;
const DAY_MICROS: i64 = 86_400_000_000;

/// `test` is the name of one of PySpark's filter classes, and `values` are of the type that Spark has the column as.
///
/// The manual does not say whether a comparison with null is false or null, so `NOT` is never sent.
pub fn condition(field: &Field, test: &str, negated: bool, values: &dyn Array) -> Option<String> {
    let (ty, name) = (types::declared(field)?, quote_identifier(field.name()));
    if let "IsNull" | "IsNotNull" = test {
        return Some(format!(
            "{name} IS {}NULL",
            not(negated == (test == "IsNull"))
        ));
    }
    if values.is_empty()
        || values.null_count() > 0
        || *values.data_type() != types::for_spark(field)
    {
        return None;
    }
    let compare = |plain, opposite| {
        let operator = if negated { opposite } else { plain };
        comparison(&name, ty, operator, &literal(ty, values, 0)?)
    };
    let like = |before: &str, after: &str| {
        let part = values.as_string_opt::<i32>()?.value(0);
        // The server reads `[a-z]` as a set, and has no default escape.
        let is_plain = ty.char_capacity().is_some() && !part.contains(['%', '_', '[', ']']);
        let pattern = text(&format!("{before}{part}{after}"), 256).filter(|_| is_plain)?;
        Some(format!("{name} {}LIKE {pattern}", not(negated)))
    };
    match test {
        "EqualTo" => compare("=", "<>"),
        "EqualNullSafe" if negated => Some(format!("({} OR {name} IS NULL)", compare("=", "<>")?)),
        "EqualNullSafe" => compare("=", "<>"),
        "LessThan" => compare("<", ">="),
        "LessThanOrEqual" => compare("<=", ">"),
        "GreaterThan" => compare(">", "<="),
        "GreaterThanOrEqual" => compare(">=", "<"),
        "In" if !matches!(ty, Type::Boolean | Type::Float | Type::Double) => {
            let items = (0..values.len()).map(|at| literal(ty, values, at));
            let items = items.collect::<Option<Vec<_>>>()?.join(", ");
            Some(format!("{name} {}IN ({items})", not(negated)))
        }
        "StringStartsWith" => like("", "%"),
        "StringEndsWith" => like("%", ""),
        "StringContains" => like("%", "%"),
        _ => None,
    }
}

fn not(negated: bool) -> &'static str {
    if negated { "NOT " } else { "" }
}

fn comparison(name: &str, ty: Type, operator: &str, literal: &str) -> Option<String> {
    match ty {
        Type::Boolean => Some(format!("CAST({name} AS INTEGER) {operator} {literal}")),
        // To Spark, NaN is above every number. The server's own answer for it is overruled.
        Type::Float | Type::Double => {
            let nan = match operator {
                ">" | ">=" | "<>" => format!("OR IS_NAN({name}) = 1"),
                _ => format!("AND IS_NAN({name}) = 0"),
            };
            Some(format!(
                "(CAST({name} AS DOUBLE) {operator} {literal} {nan})"
            ))
        }
        // The server tests unrestricted text only for equality.
        Type::String if !matches!(operator, "=" | "<>") => None,
        _ => Some(format!("{name} {operator} {literal}")),
    }
}

/// The value as one of the column's type, if it is that exactly. The server might round or cut any other.
fn literal(ty: Type, values: &dyn Array, at: usize) -> Option<String> {
    let printed = || array_value_to_string(values, at).ok();
    match ty {
        Type::Boolean => Some(u8::from(values.as_boolean_opt()?.value(at)).to_string()),
        // The digits are read before the sign, so they must fit 64 bits without it.
        Type::Int8 | Type::Int16 | Type::Int | Type::Long | Type::ULong => {
            let least = if ty == Type::ULong { 0 } else { -i64::MAX };
            printed().filter(|digits| digits.parse().is_ok_and(|number: i64| number >= least))
        }
        Type::Float => double(values.as_primitive_opt::<Float32Type>()?.value(at).into()),
        Type::Double => double(values.as_primitive_opt::<Float64Type>()?.value(at)),
        Type::Decimal { .. } | Type::FixedDecimal => {
            let (precision, scale) = match ty {
                Type::Decimal { precision, scale } => (precision, scale),
                _ => (18, 4),
            };
            let units = values.as_primitive_opt::<Decimal128Type>()?.value(at);
            let fits = units.unsigned_abs() < 10_u128.checked_pow(precision.into())?;
            let digits = printed().filter(|_| fits)?;
            Some(format!("CAST('{digits}' AS DECIMAL({precision}, {scale}))"))
        }
        Type::String | Type::Char(_) => {
            let room = ty.char_capacity().unwrap_or(usize::MAX);
            text(values.as_string_opt::<i32>()?.value(at), room)
        }
        Type::Date => {
            let days = values.as_primitive_opt::<Date32Type>()?.value(at);
            let date = printed().filter(|_| DAYS.contains(&days.into()))?;
            Some(format!("DATE '{date}'"))
        }
        Type::DateTime | Type::Timestamp => {
            let instants = values.as_primitive_opt::<TimestampMicrosecondType>()?;
            let micros = instants.value(at);
            let fits = micros % 1000 == 0 && DAYS.contains(&micros.div_euclid(DAY_MICROS));
            let utc = instants.value_as_datetime(at).filter(|_| fits)?;
            Some(format!(
                "TIMESTAMP '{}'",
                utc.format("%Y-%m-%d %H:%M:%S%.3f")
            ))
        }
        _ => None,
    }
}

/// The exponent makes it a double, where `0.1` would be a decimal.
fn double(number: f64) -> Option<String> {
    (number.is_normal() || number.to_bits() == 0).then(|| format!("{number:E}"))
}

/// The manual does not say whether a backslash escapes or trailing spaces count, and lets a hint stand anywhere.
fn text(text: &str, max_bytes: usize) -> Option<String> {
    let is_doubtful = text.ends_with(' ')
        || text.contains(|c: char| c == '\\' || c.is_control())
        || text.to_ascii_uppercase().contains("KI_HINT");
    (text.len() <= max_bytes && !is_doubtful).then(|| quote_literal(text))
}
