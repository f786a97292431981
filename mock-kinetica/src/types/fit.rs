//! The checks that every value passes before it is stored, whether it came from the wire or SQL.

use std::net::Ipv4Addr;

use serde_json::Value as Json;

use super::temporal::{self, DAY_MS};
use super::{Cell, Kind, decimal, geometry};
use crate::error::{Failure, Result, excerpt, failure, refuse};

/// Converts a value that is not null to the stored form of `kind`.
pub(super) fn fit(kind: Kind, cell: Cell, truncate: bool) -> Result<Cell> {
    let fitted = match kind {
        Kind::Boolean => match &cell {
            Cell::Text(text) if text == "true" => Some(Cell::Int(1)),
            Cell::Text(text) if text == "false" => Some(Cell::Int(0)),
            _ => signed(&cell, 0, 1),
        },
        Kind::Int8 => signed(&cell, i8::MIN as i64, i8::MAX as i64),
        Kind::Int16 => signed(&cell, i16::MIN as i64, i16::MAX as i64),
        Kind::Int => signed(&cell, i32::MIN as i64, i32::MAX as i64),
        Kind::Long => signed(&cell, i64::MIN, i64::MAX),
        Kind::ULong => whole(&cell)
            .and_then(|value| value.try_into().ok())
            .map(Cell::ULong),
        Kind::Float => match cell {
            Cell::Float(_) => return Ok(cell),
            _ => real(&cell)
                .filter(|value| (*value as f32).is_finite() || !value.is_finite())
                .map(|value| Cell::Float(value as f32)),
        },
        Kind::Double => real(&cell).map(Cell::Double),
        Kind::BareDecimal => scaled(&cell, 4)
            .filter(|value| i64::try_from(*value).is_ok())
            .map(|value| Cell::Decimal(value, 4)),
        Kind::Decimal { precision, scale } => scaled(&cell, scale)
            .filter(|value| value.unsigned_abs() < 10_u128.pow(precision.into()))
            .map(|value| Cell::Decimal(value, scale)),
        Kind::Timestamp | Kind::DateTime => instant(kind, &cell).map(Cell::Instant),
        Kind::Date => instant(kind, &cell).map(|ms| Cell::Date(ms.div_euclid(DAY_MS) as i32)),
        Kind::Time => time(&cell).map(|ms| Cell::Time(ms as i32)),
        Kind::Bytes | Kind::Wkb | Kind::Vector(_) => return binary(kind, cell).map(Cell::Bytes),
        _ => return text(kind, cell, truncate).map(Cell::Text),
    };
    fitted.ok_or_else(|| misfit(kind, &cell))
}

fn misfit(kind: Kind, value: &impl ToString) -> Failure {
    failure!(
        "'{}' is not a valid {kind}, or is out of range",
        excerpt(&value.to_string())
    )
}

fn signed(cell: &Cell, min: i64, max: i64) -> Option<Cell> {
    let value = match cell {
        Cell::Int(value) => *value,
        _ => whole(cell)?.try_into().ok()?,
    };
    (min <= value && value <= max).then_some(Cell::Int(value))
}

/// A number without a fraction.
fn whole(cell: &Cell) -> Option<i128> {
    match cell {
        Cell::Int(value) | Cell::Instant(value) => Some((*value).into()),
        Cell::ULong(value) => Some((*value).into()),
        Cell::Text(text) => text.parse().ok().filter(|_| !text.starts_with('+')),
        Cell::Decimal(unscaled, scale) => exactly(*unscaled, *scale, 0),
        Cell::Float(_) | Cell::Double(_) => real(cell)
            .filter(|value| value.fract() == 0.0)
            .map(|value| value as i128),
        _ => None,
    }
}

fn real(cell: &Cell) -> Option<f64> {
    match cell {
        Cell::Double(value) => Some(*value),
        Cell::Float(value) => Some((*value).into()),
        Cell::Int(_) | Cell::ULong(_) | Cell::Decimal(..) | Cell::Text(_) => {
            cell.to_string().parse().ok()
        }
        _ => None,
    }
}

fn exactly(unscaled: i128, from: u8, to: u8) -> Option<i128> {
    decimal::rescale(unscaled, from, to).and_then(|(value, exact)| exact.then_some(value))
}

/// Numbers are rounded to the scale. Text with excess digits is refused, because it is not known
/// what a server does with it, and so no client should send it.
fn scaled(cell: &Cell, scale: u8) -> Option<i128> {
    let (unscaled, from) = match cell {
        Cell::Text(text) => {
            return decimal::parse(text).and_then(|(value, from)| exactly(value, from, scale));
        }
        Cell::Decimal(unscaled, from) => (*unscaled, *from),
        Cell::Float(_) | Cell::Double(_) if real(cell)?.abs() < 1e-19 => (0, 0),
        Cell::Int(_) | Cell::ULong(_) | Cell::Float(_) | Cell::Double(_) => {
            decimal::parse(&cell.to_string())?
        }
        _ => return None,
    };
    decimal::rescale(unscaled, from, scale).map(|(value, _)| value)
}

fn instant(kind: Kind, cell: &Cell) -> Option<i64> {
    let ms = match cell {
        Cell::Int(ms) | Cell::Instant(ms) => *ms,
        Cell::Date(days) => i64::from(*days) * DAY_MS,
        Cell::Text(text) if kind == Kind::Date => temporal::parse_date(text)?,
        Cell::Text(text) if kind == Kind::DateTime => temporal::parse_datetime(text)?,
        Cell::Text(text) => text
            .parse()
            .ok()
            .or_else(|| temporal::parse_datetime(text))?,
        _ => return None,
    };
    temporal::RANGE.contains(&ms).then_some(ms)
}

fn time(cell: &Cell) -> Option<i64> {
    match cell {
        Cell::Time(ms) => Some((*ms).into()),
        Cell::Instant(ms) => Some(ms.rem_euclid(DAY_MS)),
        Cell::Text(text) => temporal::parse_time(text),
        _ => None,
    }
}

fn text(kind: Kind, cell: Cell, truncate: bool) -> Result<String> {
    let mut text = match cell {
        Cell::Text(text) => text,
        Cell::Bytes(_) => return Err(misfit(kind, &cell)),
        other => other.to_string(),
    };
    let valid = match kind {
        Kind::Char(width) if text.len() > width as usize => {
            if !truncate {
                refuse!(
                    "'{}' has {} bytes, too long for {kind}",
                    excerpt(&text),
                    text.len()
                );
            }
            text.truncate(text.floor_char_boundary(width.into()));
            true
        }
        Kind::Uuid => match uuid::Uuid::try_parse(&text) {
            Ok(id) if matches!(text.len(), 32 | 36) => return Ok(id.to_string()),
            _ => false,
        },
        Kind::Ipv4 => text.parse::<Ipv4Addr>().is_ok(),
        Kind::Wkt => geometry::parse_wkt(&text).map(|_| true)?,
        Kind::Json => serde_json::from_str::<serde::de::IgnoredAny>(&text).is_ok(),
        Kind::Array { element, .. } => serde_json::from_str::<Vec<Json>>(&text)
            .is_ok_and(|items| items.iter().all(|item| is_element(element, item))),
        _ => true,
    };
    if valid {
        Ok(text)
    } else {
        Err(misfit(kind, &text))
    }
}

fn is_element(element: &str, item: &Json) -> bool {
    match element {
        _ if item.is_null() => true,
        "boolean" => item.is_boolean() || matches!(item.as_u64(), Some(0 | 1)),
        "int" => item
            .as_i64()
            .is_some_and(|value| i32::try_from(value).is_ok()),
        "long" => item.is_i64(),
        "ulong" => {
            item.is_u64()
                || item
                    .as_str()
                    .is_some_and(|text| text.parse::<u64>().is_ok())
        }
        "float" => item
            .as_f64()
            .is_some_and(|value| (value as f32).is_finite()),
        "double" => item.is_number(),
        _ => item.is_string(),
    }
}

fn binary(kind: Kind, cell: Cell) -> Result<Vec<u8>> {
    let bytes = match (cell, kind) {
        (Cell::Bytes(bytes), _) => bytes,
        (Cell::Text(text), Kind::Wkb) => geometry::wkt_to_wkb(&text)?,
        (Cell::Text(text), Kind::Vector(_)) => match serde_json::from_str::<Vec<f32>>(&text) {
            Ok(values) => values.into_iter().flat_map(f32::to_le_bytes).collect(),
            Err(_) => return Err(misfit(kind, &text)),
        },
        (Cell::Text(text), _) => text.into_bytes(),
        (other, _) => return Err(misfit(kind, &other)),
    };
    match kind {
        Kind::Wkb => geometry::check_wkb(&bytes)?,
        Kind::Vector(length) if bytes.len() != usize::from(length) * 4 => {
            refuse!(
                "{kind} takes {} bytes, not {}",
                usize::from(length) * 4,
                bytes.len()
            )
        }
        _ => {}
    }
    Ok(bytes)
}
