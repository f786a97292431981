//! Booleans, UUIDs, addresses and JSON as text.

use std::net::Ipv4Addr;

use kinetica_schema::ElementType;
use serde_json::value::RawValue;
use uuid::Uuid;

use crate::error::Reason;

pub(crate) fn boolean(text: &str) -> Option<bool> {
    let text = text.trim();
    let is_any = |words: [&str; 4]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
    if is_any(["true", "t", "yes", "y"]) {
        Some(true)
    } else {
        is_any(["false", "f", "no", "n"]).then_some(false)
    }
}

/// The 16 bytes in text order, as a big-endian number.
pub(crate) fn uuid(text: &str) -> Result<i128, Reason> {
    Uuid::try_parse(text.trim())
        .map(|uuid| uuid.as_u128().cast_signed())
        .map_err(|_| "is not a UUID")
}

pub(crate) fn print_uuid(value: i128, out: &mut Vec<u8>) {
    let uuid = Uuid::from_u128(value.cast_unsigned()).hyphenated();
    out.extend_from_slice(uuid.encode_lower(&mut Uuid::encode_buffer()).as_bytes());
}

pub(crate) fn ipv4(text: &str) -> Result<i32, Reason> {
    let address: Ipv4Addr = text.trim().parse().map_err(|_| "is not an IPv4 address")?;
    Ok(address.to_bits().cast_signed())
}

pub(crate) fn print_ipv4(value: i32, out: &mut Vec<u8>) {
    for octet in value.to_be_bytes() {
        out.extend_from_slice(itoa::Buffer::new().format(octet).as_bytes());
        out.push(b'.');
    }
    out.pop();
}

pub(crate) fn check_json(text: &[u8]) -> Result<(), Reason> {
    serde_json::from_slice::<&RawValue>(text)
        .map(drop)
        .map_err(|_| "is not JSON")
}

/// The text of each element of a JSON array.
pub(crate) fn elements(text: &str) -> Result<impl Iterator<Item = &str>, Reason> {
    let elements: Vec<&RawValue> = serde_json::from_str(text).map_err(|_| "is not a JSON array")?;
    Ok(elements.into_iter().map(RawValue::get))
}

pub(crate) fn check_array(text: &str, element: ElementType) -> Result<(), Reason> {
    let range = element.column_type().integer_range();
    let fits = |item: &str| match element {
        _ if item == "null" => true,
        ElementType::Boolean => matches!(item, "true" | "false" | "0" | "1"),
        ElementType::String => item.starts_with('"'),
        ElementType::Float => item.parse().is_ok_and(f32::is_finite),
        ElementType::Double => item.parse().is_ok_and(f64::is_finite),
        _ => item
            .parse()
            .is_ok_and(|value| range.as_ref().is_some_and(|range| range.contains(&value))),
    };
    if elements(text)?.all(fits) {
        Ok(())
    } else {
        Err("has an element of another type, or out of range")
    }
}
