//! Finds the type and the format of a text column from its values, with the parsers that will convert them.

mod moments;
mod numbers;

use std::ops::RangeInclusive;

use arrow_array::Array;
use arrow_array::cast::AsArray;
use kinetica_schema::ColumnType;

use self::moments::Moments;
use self::numbers::Numbers;
use crate::TextFormat;
use crate::error::excerpt;
use crate::text::number::plain_integer;

/// What the values of a text column have in common.
///
/// The type that it finds changes no value: codes with leading zeros, numbers with too many digits and
/// times finer than a millisecond stay text.
#[derive(Debug, Clone)]
pub struct TextProfile {
    format: TextFormat,
    longest_bytes: usize,
    has_values: bool,
    all_boolean: bool,
    numbers: Numbers,
    moments: Moments,
}

/// A column whose values do not settle how they are read.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Ambiguity {
    /// Day-first or month-first. It holds a value that shows the doubt.
    #[error("its values do not settle whether {0:?} is day-first or month-first")]
    DateOrder(String),
    /// A decimal point or a decimal comma. It holds a value that shows the doubt.
    #[error("its values do not settle whether {0:?} has a fraction or groups its thousands")]
    DecimalMark(String),
}

/// Values that speak for one of two ways to read a column, or that differ between the two.
#[derive(Debug, Clone, Default)]
struct Evidence {
    only: [Option<String>; 2],
    either: Option<String>,
}

impl Evidence {
    fn note<T: PartialEq>(&mut self, text: &str, readings: [Option<T>; 2]) {
        let slot = match readings {
            [Some(_), None] => &mut self.only[0],
            [None, Some(_)] => &mut self.only[1],
            [one, other] if one != other => &mut self.either,
            _ => return,
        };
        slot.get_or_insert_with(|| excerpt(text));
    }

    fn merge(&mut self, other: &Self) {
        let slots = self.only.iter_mut().chain([&mut self.either]);
        for (own, other) in slots.zip(other.only.iter().chain([&other.either])) {
            *own = own.take().or_else(|| other.clone());
        }
    }

    /// The one reading that values speak for.
    fn winner(&self) -> Option<usize> {
        match &self.only {
            [Some(_), None] => Some(0),
            [None, Some(_)] => Some(1),
            _ => None,
        }
    }
}

impl TextProfile {
    /// A profile of no values. A date order or decimal mark in `format` is taken as given.
    pub fn new(format: TextFormat) -> Self {
        Self {
            format,
            longest_bytes: 0,
            has_values: false,
            all_boolean: true,
            numbers: Numbers::new(format.decimal_mark),
            moments: Moments::new(format.date_order),
        }
    }

    /// Says that the source may well use decimal commas, as a file separated by semicolons does. Then `1,5`
    /// is found to be a number, and `1.500` is in doubt until another value settles it.
    pub fn decimal_comma_likely(mut self, likely: bool) -> Self {
        self.numbers.comma_likely = likely;
        self
    }

    /// Takes account of every value of a text array. Other arrays are ignored.
    pub fn observe(&mut self, array: &dyn Array) {
        if let Some(texts) = array.as_string_opt::<i32>() {
            self.observe_all(texts.iter().flatten());
        } else if let Some(texts) = array.as_string_opt::<i64>() {
            self.observe_all(texts.iter().flatten());
        } else if let Some(texts) = array.as_string_view_opt() {
            self.observe_all(texts.iter().flatten());
        }
    }

    /// Takes account of what another profile of the same column has seen.
    pub fn merge(&mut self, other: &Self) {
        self.longest_bytes = self.longest_bytes.max(other.longest_bytes);
        self.has_values |= other.has_values;
        self.all_boolean &= other.all_boolean;
        self.numbers.merge(&other.numbers);
        self.moments.merge(&other.moments);
    }

    /// The longest value, in UTF-8 bytes.
    pub fn longest_bytes(&self) -> usize {
        self.longest_bytes
    }

    /// The least and greatest of the values that are whole numbers.
    pub fn integer_range(&self) -> Option<RangeInclusive<i128>> {
        self.numbers.integer_range()
    }

    /// The type that holds every value unchanged; [`ColumnType::String`] for text. Integers are at least `int`.
    pub fn column_type(&self) -> ColumnType {
        let boolean = self.all_boolean.then_some(ColumnType::Boolean);
        let found = boolean
            .or_else(|| self.numbers.column_type())
            .or_else(|| self.moments.column_type());
        found
            .filter(|_| self.has_values)
            .unwrap_or(ColumnType::String)
    }

    /// How to read the values for a column of type `ty`. Blank text is null unless the column holds text.
    pub fn format_for(&self, ty: ColumnType) -> Result<TextFormat, Ambiguity> {
        let mut format = self.format.blank_is_null(true);
        if is_number(ty) {
            format.decimal_mark = self.numbers.mark().map_err(Ambiguity::DecimalMark)?;
        } else if is_moment(ty) {
            format.date_order = self.moments.order().map_err(Ambiguity::DateOrder)?;
        }
        Ok(format)
    }

    /// Whether enough values have been seen for [`format_for`](Self::format_for). Later values that break
    /// the format become bad rows.
    pub fn is_settled_for(&self, ty: ColumnType) -> bool {
        match ty {
            _ if is_number(ty) => self.numbers.is_settled(ty.integer_range().is_none()),
            _ if is_moment(ty) => self.has_values && self.moments.order().is_ok(),
            _ => true,
        }
    }

    fn observe_all<'a>(&mut self, texts: impl Iterator<Item = &'a str>) {
        let (mut min, mut max) = (i64::MAX, i64::MIN);
        for text in texts {
            self.longest_bytes = self.longest_bytes.max(text.len());
            match plain_integer(text.as_bytes()) {
                Some(value) if !matches!(text.as_bytes(), [b'0', _, ..] | [b'-', b'0', ..]) => {
                    (min, max) = (min.min(value), max.max(value));
                }
                _ => self.observe_other(text.trim()),
            }
        }
        if min <= max {
            (self.has_values, self.all_boolean) = (true, false);
            self.numbers.observe_integers(min, max);
            self.moments.rule_out();
        }
    }

    fn observe_other(&mut self, text: &str) {
        if !text.is_empty() {
            self.has_values = true;
            self.all_boolean = self.all_boolean
                && ["true", "false"]
                    .iter()
                    .any(|word| text.eq_ignore_ascii_case(word));
            self.numbers.observe(text);
            self.moments.observe(text);
        }
    }
}

fn is_number(ty: ColumnType) -> bool {
    let is_integer = ty != ColumnType::Boolean && ty.integer_range().is_some();
    is_integer
        || ty.decimal_range().is_some()
        || matches!(ty, ColumnType::Float | ColumnType::Double)
}

fn is_moment(ty: ColumnType) -> bool {
    matches!(
        ty,
        ColumnType::Date | ColumnType::DateTime | ColumnType::Timestamp
    )
}
