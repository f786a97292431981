//! What each kind of value becomes in each type of column, or why it cannot be stored.

use std::ops::RangeInclusive;

use kinetica_schema::ColumnType;

use super::{Adjustment, Conversion, Value};
use crate::calendar::{self, DAY_MS, MILLIS, Millis};
use crate::error::{Reason, excerpt};
use crate::text::moment::{Moment, TimeOfDay};
use crate::text::number::{self, OUT_OF_RANGE, TOO_PRECISE};
use crate::text::token;
use crate::{TextFormat, Zone, geometry};

const WRONG_KIND: Reason = "is not of this column's kind";
const OUTSIDE_CALENDAR: Reason = "is outside the years 1000 to 2900";

/// Counts of significant digits that spare most values the slow comparison with their float.
struct FloatDigits {
    /// The float always keeps this many.
    kept: usize,
    /// A fraction with this many is how such a float is printed.
    usual: usize,
    /// It never needs more than this many.
    most: usize,
}

const FLOAT_DIGITS: FloatDigits = FloatDigits {
    kept: 6,
    usual: 6,
    most: 9,
};
const DOUBLE_DIGITS: FloatDigits = FloatDigits {
    kept: 15,
    usual: 17,
    most: 17,
};

/// Counts of the allowed changes made to one column's values.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tally([u64; Adjustment::ALL.len()]);

impl Tally {
    fn note(&mut self, adjustment: Adjustment, happened: bool) {
        self.0[adjustment as usize] += u64::from(happened);
    }

    pub fn counts(self) -> impl Iterator<Item = (Adjustment, u64)> {
        Adjustment::ALL
            .into_iter()
            .zip(self.0)
            .filter(|&(_, count)| count > 0)
    }
}

/// The rules for one column.
#[derive(Debug, Clone)]
pub(crate) struct Converter {
    pub ty: ColumnType,
    pub format: TextFormat,
    zone: Zone,
    truncate_text: bool,
    /// For integer and decimal columns: the scale, and the values at that scale.
    scale: u8,
    pub range: RangeInclusive<i128>,
}

impl Converter {
    pub fn new(ty: ColumnType, input_column: &str, conversion: &Conversion) -> Self {
        let (scale, range) = ty
            .decimal_range()
            .unwrap_or_else(|| (0, ty.integer_range().unwrap_or(0..=0)));
        let Conversion {
            zone,
            truncate_text,
            ..
        } = *conversion;
        Self {
            ty,
            format: conversion.format_of(input_column),
            zone,
            truncate_text,
            scale,
            range,
        }
    }

    pub fn keeps_utc(&self) -> bool {
        self.zone == Zone::default()
    }

    /// For boolean, integer and decimal columns.
    pub fn exact(&self, value: Value<'_>, tally: &mut Tally) -> Result<i128, Reason> {
        let whole = |value: i128| number::shifted(value, self.scale.into());
        let scaled = match value {
            Value::Boolean(value) => whole(value.into()),
            Value::Integer(value) => whole(value),
            // A float stands for its shortest decimal form, unless it is whole and so exact.
            Value::F32(value) if value.fract() == 0.0 => whole(value as i128),
            Value::F64(value) if value.fract() == 0.0 => whole(value as i128),
            Value::F32(value) => number::scaled(&format!("{value:e}"), None, self.scale),
            Value::F64(value) => number::scaled(&format!("{value:e}"), None, self.scale),
            Value::Decimal(digits, scale) => match digits.to_i128() {
                Some(digits) => number::shifted(digits, i64::from(self.scale) - i64::from(scale)),
                None => number::scaled(&self.printed(value), None, self.scale),
            },
            Value::Text(text) => number::scaled(text, self.format.decimal_mark, self.scale)
                .or_else(|reason| {
                    let word = token::boolean(text).filter(|_| self.takes_as_boolean(text));
                    whole(
                        word.ok_or(if self.ty == ColumnType::Boolean {
                            "is not true or false"
                        } else {
                            reason
                        })?
                        .into(),
                    )
                }),
            _ => self.moment(value, tally).map(i128::from),
        };
        match scaled {
            Ok(scaled) if self.range.contains(&scaled) => Ok(scaled),
            Ok(_) => Err(OUT_OF_RANGE),
            Err(TOO_PRECISE) if self.scale == 0 => Err("is not a whole number"),
            Err(reason) => Err(reason),
        }
    }

    /// Older servers keep booleans in `int8` columns, which so take the two plain words.
    fn takes_as_boolean(&self, text: &str) -> bool {
        let is_plain = || {
            ["true", "false"]
                .iter()
                .any(|word| text.trim().eq_ignore_ascii_case(word))
        };
        self.ty == ColumnType::Boolean || (self.ty.integer_range().is_some() && is_plain())
    }

    pub fn double(&self, value: Value<'_>, tally: &mut Tally) -> Result<f64, Reason> {
        match value {
            Value::Boolean(value) => Ok(value.into()),
            Value::Integer(value) => {
                tally.note(Adjustment::Rounded, value as f64 as i128 != value);
                Ok(value as f64)
            }
            Value::F32(value) => Ok(value.into()),
            Value::F64(value) => Ok(value),
            Value::Decimal(..) => Self::nearest(
                &self.printed(value),
                TextFormat::default(),
                &DOUBLE_DIGITS,
                tally,
            ),
            Value::Text(text) => Self::nearest(text, self.format, &DOUBLE_DIGITS, tally),
            _ => Err(WRONG_KIND),
        }
    }

    pub fn float(&self, value: Value<'_>, tally: &mut Tally) -> Result<f32, Reason> {
        match value {
            Value::F32(value) => Ok(value),
            Value::Integer(value) => {
                tally.note(Adjustment::Rounded, value as f32 as i128 != value);
                Ok(value as f32)
            }
            Value::Decimal(..) => Self::nearest(
                &self.printed(value),
                TextFormat::default(),
                &FLOAT_DIGITS,
                tally,
            ),
            Value::Text(text) => Self::nearest(text, self.format, &FLOAT_DIGITS, tally),
            _ => {
                let wide = self.double(value, tally)?;
                let narrow = wide as f32;
                if narrow.is_infinite() && wide.is_finite() {
                    return Err(OUT_OF_RANGE);
                }
                tally.note(
                    Adjustment::Rounded,
                    f64::from(narrow) != wide && !wide.is_nan(),
                );
                Ok(narrow)
            }
        }
    }

    /// Decimal text counts as rounded when the float would print with other digits.
    fn nearest<F>(
        text: &str,
        format: TextFormat,
        digits: &FloatDigits,
        tally: &mut Tally,
    ) -> Result<F, Reason>
    where
        F: std::str::FromStr + Into<f64> + Copy + std::fmt::LowerExp,
    {
        let value: F = number::float(text, format.decimal_mark)?;
        let given = number::significant_digits(text).count();
        let is_tiny = value.into().abs() < f32::MIN_POSITIVE.into();
        let is_usual =
            given <= digits.kept || (given <= digits.usual && value.into().fract() != 0.0);
        if given > 0 && (is_tiny || !is_usual) {
            tally.note(
                Adjustment::Rounded,
                given > digits.most || !number::prints_as(value, text),
            );
        }
        Ok(value)
    }

    /// Milliseconds since 1970, for date, datetime, timestamp and long columns.
    pub fn moment(&self, value: Value<'_>, tally: &mut Tally) -> Result<i64, Reason> {
        let instant = |at: Millis| match self.ty {
            ColumnType::Date | ColumnType::DateTime => Millis {
                ms: self.zone.wall_clock(at.ms),
                ..at
            },
            _ => at,
        };
        let at = match value {
            Value::Date(days) => Millis::exact(i64::from(days) * DAY_MS),
            Value::WallClock(at) => at,
            Value::Instant(at) => instant(at),
            Value::Integer(ms) => {
                instant(Millis::exact(ms.try_into().map_err(|_| OUTSIDE_CALENDAR)?))
            }
            Value::Text(text) => match number::plain_integer(text.trim().as_bytes()) {
                Some(ms) => instant(Millis::exact(ms)),
                None => Moment::parse(text, self.format.date_order)?.wall_clock(self.zone)?,
            },
            _ => return Err(WRONG_KIND),
        };
        let saturated = at.ms == i64::MIN || at.ms == i64::MAX;
        if saturated || (self.ty != ColumnType::Long && !MILLIS.contains(&at.ms)) {
            return Err(OUTSIDE_CALENDAR);
        }
        tally.note(Adjustment::CutToMilliseconds, at.was_cut);
        Ok(at.ms)
    }

    pub fn date(&self, value: Value<'_>, tally: &mut Tally) -> Result<i32, Reason> {
        let (days, time) = calendar::split(self.moment(value, tally)?);
        tally.note(Adjustment::TimeOfDayDropped, time != 0);
        Ok(days)
    }

    pub fn time(&self, value: Value<'_>, tally: &mut Tally) -> Result<i32, Reason> {
        let at = match value {
            Value::Time(at) => at,
            Value::Text(text) => TimeOfDay::parse(text)?.wall_clock(self.zone)?,
            _ => return Err(WRONG_KIND),
        };
        let ms = i32::try_from(at.ms)
            .ok()
            .filter(|ms| calendar::TIMES.contains(ms))
            .ok_or(OUT_OF_RANGE)?;
        tally.note(Adjustment::CutToMilliseconds, at.was_cut);
        Ok(ms)
    }

    pub fn uuid(value: Value<'_>) -> Result<i128, Reason> {
        match value {
            Value::Text(text) => token::uuid(text),
            Value::Uuid(bytes) | Value::Bytes(bytes) => bytes
                .try_into()
                .map(i128::from_be_bytes)
                .map_err(|_| "is not 16 bytes long"),
            _ => Err(WRONG_KIND),
        }
    }

    pub fn ipv4(value: Value<'_>) -> Result<i32, Reason> {
        if let Value::Text(text) = value {
            token::ipv4(text)
        } else {
            Err(WRONG_KIND)
        }
    }

    /// Appends the wire bytes for every other type. After an error `out` may hold a part of them.
    pub fn bytes(
        &self,
        value: Value<'_>,
        out: &mut Vec<u8>,
        tally: &mut Tally,
    ) -> Result<(), Reason> {
        use {ColumnType as T, Value as V};
        let start = out.len();
        if let (true, T::Bytes | T::Wkb | T::Wkt, V::Text(text)) =
            (self.format.hex_bytes, self.ty, value)
            && let Some(Ok(bytes)) = text.strip_prefix("\\x").map(hex::decode)
        {
            return self.bytes(V::Bytes(&bytes), out, tally);
        }
        match (self.ty, value) {
            // A server can hold an empty text for "no geometry", which is read as no bytes.
            (T::Wkt, V::Bytes([]) | V::Geometry([])) => {}
            (T::Wkb, V::Text(text)) => geometry::text_to_binary(text, out)?,
            (T::Wkt, V::Bytes(bytes) | V::Uuid(bytes)) => geometry::binary_to_text(bytes, out)?,
            (
                T::Bytes | T::Wkb | T::Vector(_),
                V::Bytes(bytes) | V::Uuid(bytes) | V::Geometry(bytes),
            ) => {
                out.extend_from_slice(bytes);
            }
            (T::Vector(_), V::Text(text)) => {
                for element in token::elements(text)? {
                    let element = match element {
                        // JSON has no literals for these.
                        r#""NaN""# | r#""Infinity""# | r#""-Infinity""# => {
                            element.trim_matches('"')
                        }
                        _ => element,
                    };
                    let element = number::float::<f32>(element, None)
                        .map_err(|_| "has an element that is no float")?;
                    out.extend_from_slice(&element.to_le_bytes());
                }
            }
            (T::Array { element, .. }, V::Text(text)) => {
                token::check_array(text, element)?;
                out.extend_from_slice(text.as_bytes());
            }
            _ => self.print(value, out, tally)?,
        }
        let written = &out[start..];
        match (self.ty, self.ty.char_capacity()) {
            (T::Json, _) => token::check_json(written),
            (T::Vector(length), _) if written.len() != usize::from(length) * 4 => {
                Err("has another number of elements")
            }
            (_, Some(capacity)) if written.len() > capacity => {
                // Only text is cut: half a number or date would be another value.
                let (true, V::Text(text)) = (self.truncate_text, value) else {
                    return Err("is too long");
                };
                out.truncate(start + text.floor_char_boundary(capacity));
                tally.note(Adjustment::TextCut, true);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn print(&self, value: Value<'_>, out: &mut Vec<u8>, tally: &mut Tally) -> Result<(), Reason> {
        let printable = |at: Millis, tally: &mut Tally| {
            tally.note(Adjustment::CutToMilliseconds, at.was_cut);
            Some(at.ms)
                .filter(|ms| calendar::PRINTABLE.contains(ms))
                .ok_or("is outside the years 1 to 9999")
        };
        match value {
            Value::Text(text) => out.extend_from_slice(text.as_bytes()),
            Value::Boolean(value) => out.extend_from_slice(if value { b"true" } else { b"false" }),
            Value::Integer(value) => {
                out.extend_from_slice(itoa::Buffer::new().format(value).as_bytes())
            }
            Value::F32(value) => out.extend_from_slice(format!("{value:?}").as_bytes()),
            Value::F64(value) => out.extend_from_slice(format!("{value:?}").as_bytes()),
            Value::Decimal(digits, scale) => number::print_scaled(&digits.to_string(), scale, out),
            Value::Bytes(bytes) => out.extend_from_slice(
                str::from_utf8(bytes)
                    .map_err(|_| "is not UTF-8")?
                    .as_bytes(),
            ),
            Value::Uuid(_) => token::print_uuid(Self::uuid(value)?, out),
            Value::Geometry(bytes) => geometry::binary_to_text(bytes, out)?,
            Value::Date(days) => {
                printable(Millis::exact(i64::from(days) * DAY_MS), tally)?;
                calendar::print_date(days, out);
            }
            Value::Time(_) => calendar::print_time(self.time(value, tally)?, out),
            Value::WallClock(at) => calendar::print_datetime(printable(at, tally)?, out),
            Value::Instant(at) => {
                calendar::print_datetime(printable(at, tally)?, out);
                out.push(b'Z');
            }
        }
        Ok(())
    }

    fn printed(&self, value: Value<'_>) -> String {
        let mut text = Vec::new();
        match (self.print(value, &mut text, &mut Tally::default()), value) {
            (Ok(()), _) => String::from_utf8_lossy(&text).into_owned(),
            (_, Value::Bytes(bytes) | Value::Geometry(bytes)) => format!("{} bytes", bytes.len()),
            (_, Value::Date(days)) => format!("day {days}"),
            (_, Value::Time(at) | Value::WallClock(at) | Value::Instant(at)) => {
                format!("{} ms", at.ms)
            }
            (_, other) => format!("{other:?}"),
        }
    }

    /// The value as a message shows it.
    pub fn shown(&self, value: Value<'_>) -> String {
        excerpt(&self.printed(value))
    }
}
