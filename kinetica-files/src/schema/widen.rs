//! The type that holds every value of two others.

use std::sync::Arc;

use arrow_schema::DataType::{self, *};
use arrow_schema::{DECIMAL128_MAX_PRECISION, DECIMAL256_MAX_PRECISION, Field, FieldRef, Fields};

use crate::TextKind;

/// A field with the name of `first` that holds the values of both without loss.
pub(super) fn widen_field(first: &Field, second: &Field) -> Option<Field> {
    if let (Some(a), Some(b)) = (TextKind::of(first), TextKind::of(second))
        && (first.data_type(), second.data_type()) == (&Utf8, &Utf8)
    {
        return Some(a.merge(b).field(first.name()));
    }
    let data_type = widen(first.data_type(), second.data_type())?;
    let nullable = [first, second]
        .iter()
        .any(|field| field.is_nullable() || field.data_type().is_null());
    let described = if first.data_type().is_null() {
        second
    } else {
        first
    };
    Some(Field::new(first.name(), data_type, nullable).with_metadata(described.metadata().clone()))
}

fn widen(a: &DataType, b: &DataType) -> Option<DataType> {
    let item = |a: &FieldRef, b: &FieldRef| widen_field(a, b).map(Arc::new);
    Some(match (a, b) {
        _ if a == b => a.clone(),
        (Null, other) | (other, Null) => other.clone(),
        (Dictionary(_, values), _) => widen(values, b)?,
        (_, Dictionary(_, values)) => widen(a, values)?,
        (Utf8 | Utf8View | LargeUtf8, Utf8 | Utf8View | LargeUtf8) => LargeUtf8,
        (Binary | FixedSizeBinary(_), Binary | FixedSizeBinary(_)) => Binary,
        (Binary | BinaryView | LargeBinary, Binary | BinaryView | LargeBinary) => LargeBinary,
        (Date32 | Date64, Date32 | Date64) => Date64,
        (Time32(a), Time32(b)) => Time32(*a.max(b)),
        (Time32(a) | Time64(a), Time32(b) | Time64(b)) => Time64(*a.max(b)),
        (Duration(a), Duration(b)) => Duration(*a.max(b)),
        // An instant and a wall-clock time mean different things. A value too far off for the finer
        // unit fails when it is converted.
        (Timestamp(a, zone), Timestamp(b, other)) if zone.is_some() == other.is_some() => {
            Timestamp(*a.max(b), zone.clone())
        }
        (List(a), List(b)) => List(item(a, b)?),
        (List(a) | LargeList(a), List(b) | LargeList(b)) => LargeList(item(a, b)?),
        (Struct(a), Struct(b)) => Struct(widen_struct(a, b)?),
        // Writers differ in what they call the parts of a map, so those go by position.
        (Map(a, _), Map(b, _)) => {
            let (Struct(parts), Struct(others)) = (a.data_type(), b.data_type()) else {
                return None;
            };
            let parts = parts
                .iter()
                .zip(others)
                .map(|(a, b)| item(a, b))
                .collect::<Option<Fields>>()?;
            Map(Arc::new(Field::new(a.name(), Struct(parts), false)), false)
        }
        _ => widen_number(a, b)?,
    })
}

fn widen_struct(a: &Fields, b: &Fields) -> Option<Fields> {
    let optional = |field: &FieldRef| field.as_ref().clone().with_nullable(true);
    let shared = a.iter().map(|field| match b.find(field.name()) {
        Some((_, other)) => widen_field(field, other),
        None => Some(optional(field)),
    });
    let added = b
        .iter()
        .filter(|field| a.find(field.name()).is_none())
        .map(|field| Some(optional(field)));
    shared.chain(added).collect()
}

fn widen_number(a: &DataType, b: &DataType) -> Option<DataType> {
    let bytes = |number: &DataType| number.primitive_width().unwrap_or(0);
    if a.is_floating() || b.is_floating() {
        // A float holds the integers of half its width exactly.
        let needs = |number: &DataType| match number {
            _ if number.is_floating() => Some(bytes(number)),
            _ if number.is_integer() => Some(bytes(number) * 2),
            _ => None,
        };
        return match needs(a)?.max(needs(b)?) {
            ..=4 => Some(Float32),
            8 => Some(Float64),
            _ => None,
        };
    }
    if a.is_unsigned_integer() && b.is_unsigned_integer() {
        return Some(if bytes(a) > bytes(b) {
            a.clone()
        } else {
            b.clone()
        });
    }
    if a.is_integer() && b.is_integer() {
        let signed_bytes =
            |number: &DataType| bytes(number) * if number.is_unsigned_integer() { 2 } else { 1 };
        let needed = signed_bytes(a).max(signed_bytes(b));
        if let Some(signed) = [Int16, Int32, Int64]
            .into_iter()
            .find(|signed| bytes(signed) == needed)
        {
            return Some(signed);
        }
    }
    let ((a_whole, a_scale), (b_whole, b_scale)) = (digits(a)?, digits(b)?);
    let scale = a_scale.max(b_scale);
    match u8::try_from(a_whole.max(b_whole) + i16::from(scale)).ok()? {
        precision @ ..=DECIMAL128_MAX_PRECISION => Some(Decimal128(precision, scale)),
        precision => {
            (precision <= DECIMAL256_MAX_PRECISION).then_some(Decimal256(precision, scale))
        }
    }
}

/// The digits before and after the point of an exact number type.
fn digits(number: &DataType) -> Option<(i16, i8)> {
    Some(match *number {
        Int8 | UInt8 => (3, 0),
        Int16 | UInt16 => (5, 0),
        Int32 | UInt32 => (10, 0),
        Int64 => (19, 0),
        UInt64 => (20, 0),
        Decimal32(precision, scale)
        | Decimal64(precision, scale)
        | Decimal128(precision, scale)
        | Decimal256(precision, scale) => (i16::from(precision) - i16::from(scale), scale),
        _ => return None,
    })
}
