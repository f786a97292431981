//! Whether a column's text is numbers, of which type, and with which decimal mark.

use std::ops::RangeInclusive;

use kinetica_schema::ColumnType;

use super::Evidence;
use crate::DecimalMark;
use crate::text::number::{self, Digits};
use crate::text::token;

const MARKS: [DecimalMark; 2] = [DecimalMark::Point, DecimalMark::Comma];
/// Doubles hold every integer up to this one.
const EXACT_IN_DOUBLE: i128 = 1 << 53;

#[derive(Debug, Clone)]
pub(super) struct Numbers {
    given: Option<DecimalMark>,
    pub comma_likely: bool,
    evidence: Evidence,
    /// What the values are with each mark.
    readings: [Reading; 2],
}

#[derive(Debug, Clone, Copy, Default)]
struct Reading {
    /// Some value is no number, or would not stay whole as one.
    has_other: bool,
    has_digits: bool,
    has_fraction: bool,
    /// Some value has an exponent or is not finite, which only a float can show.
    needs_float: bool,
    /// Some value has more digits than a double keeps.
    needs_decimal: bool,
    whole_digits: usize,
    scale: usize,
    integers: Option<(i128, i128)>,
}

impl Numbers {
    pub fn new(given: Option<DecimalMark>) -> Self {
        Self {
            given,
            comma_likely: false,
            evidence: Evidence::default(),
            readings: Default::default(),
        }
    }

    pub fn observe_integers(&mut self, min: i64, max: i64) {
        for reading in &mut self.readings {
            reading.add_integer(min.into());
            reading.add_integer(max.into());
        }
    }

    pub fn observe(&mut self, text: &str) {
        let starts_as_number =
            text.starts_with(|c: char| c.is_ascii_digit() || "+-.,\u{2212}".contains(c));
        if !starts_as_number && self.readings.iter().all(|reading| reading.has_other) {
            return;
        }
        // Spaces between digits are as likely a phone number, and four groups an address.
        let is_doubtful = self.given.is_none() && (text.contains(' ') || token::ipv4(text).is_ok());
        let point_is_known =
            self.readings[1].has_other && self.evidence.only[0].is_some() && !text.contains(',');
        let canonical = MARKS.map(|mark| {
            let skip = mark == DecimalMark::Comma && point_is_known;
            if skip {
                None
            } else {
                number::canonical(text, Some(mark)).ok()
            }
        });
        let numbers = [0, 1].map(|mark| {
            let is_number = canonical[mark]
                .as_ref()
                .is_some_and(|canonical| self.readings[mark].add(canonical));
            self.readings[mark].has_other |= !is_number || is_doubtful;
            canonical[mark].as_deref().filter(|_| is_number)
        });
        self.evidence.note(text, numbers);
    }

    pub fn merge(&mut self, other: &Self) {
        self.evidence.merge(&other.evidence);
        for (own, other) in self.readings.iter_mut().zip(other.readings) {
            own.has_other |= other.has_other;
            own.has_digits |= other.has_digits;
            own.has_fraction |= other.has_fraction;
            own.needs_float |= other.needs_float;
            own.needs_decimal |= other.needs_decimal;
            own.whole_digits = own.whole_digits.max(other.whole_digits);
            own.scale = own.scale.max(other.scale);
            other
                .integers
                .into_iter()
                .flat_map(<[i128; 2]>::from)
                .for_each(|bound| own.add_integer(bound));
        }
    }

    pub fn integer_range(&self) -> Option<RangeInclusive<i128>> {
        self.reading().integers.map(|(min, max)| min..=max)
    }

    pub fn column_type(&self) -> Option<ColumnType> {
        let reading = self.reading();
        // Where commas separate, `1,5` is as likely a list as a number.
        let is_unlikely =
            self.given.is_none() && !self.comma_likely && self.evidence.winner() == Some(1);
        if reading.has_other || !reading.has_digits || is_unlikely {
            return None;
        }
        let decimal = || {
            ColumnType::decimal_for(reading.whole_digits, reading.scale)
                .filter(|_| !reading.needs_float)
        };
        if reading.has_fraction || reading.needs_float {
            return if reading.needs_decimal {
                decimal()
            } else {
                Some(ColumnType::Double)
            };
        }
        let (min, max) = reading.integers?;
        let at_least_int = ColumnType::integer_for(min, max.max(i32::MAX.into()));
        at_least_int.or_else(decimal)
    }

    /// The mark, if one is needed; or a value that leaves it in doubt.
    pub fn mark(&self) -> Result<Option<DecimalMark>, String> {
        let has_rivals = self.evidence.only[1].is_some();
        let doubt = self
            .evidence
            .either
            .as_ref()
            .filter(|text| self.comma_likely || has_rivals || text.contains(','));
        match (
            self.given
                .or(self.evidence.winner().map(|winner| MARKS[winner])),
            doubt,
        ) {
            (None, Some(doubt)) => Err(doubt.clone()),
            (None, None) if !self.readings[0].has_other && self.evidence.either.is_none() => {
                Ok(Some(DecimalMark::Point))
            }
            (mark, _) => Ok(mark),
        }
    }

    pub fn is_settled(&self, takes_fractions: bool) -> bool {
        let may_yet_show_comma = takes_fractions && self.comma_likely;
        self.given.is_some()
            || self.evidence.winner().is_some()
            || (!may_yet_show_comma && self.mark().is_ok())
    }

    fn reading(&self) -> Reading {
        self.readings[usize::from(self.mark() == Ok(Some(DecimalMark::Comma)))]
    }
}

impl Reading {
    /// Takes account of a value in canonical form, and says whether it is a number at all.
    fn add(&mut self, text: &str) -> bool {
        let Ok(digits) = Digits::parse(text) else {
            self.needs_float = true;
            return text.parse::<f64>().is_ok_and(|value| !value.is_finite());
        };
        let is_plain = !text.contains('.') && digits.exponent.is_none();
        let is_code = (digits.whole.len() > 1 && digits.whole.starts_with('0'))
            || (is_plain && text.starts_with('+'));
        self.has_other |= is_code;
        self.has_digits = true;
        if is_plain {
            match digits.scaled(0) {
                Ok(value) => self.add_integer(value),
                Err(_) => self.has_other = true,
            }
            return true;
        }
        self.has_fraction = true;
        self.needs_float |= digits.exponent.is_some();
        self.whole_digits = self.whole_digits.max(digits.whole.len());
        self.scale = self.scale.max(digits.fraction.len());
        let is_short = digits.exponent.is_none()
            && digits.whole.len() + digits.fraction.len() <= f64::DIGITS as usize;
        if !is_short && !self.needs_decimal && !self.has_other {
            self.needs_decimal =
                !number::float::<f64>(text, None).is_ok_and(|value| number::prints_as(value, text));
        }
        true
    }

    fn add_integer(&mut self, value: i128) {
        let (min, max) = self.integers.unwrap_or((value, value));
        self.integers = Some((min.min(value), max.max(value)));
        self.has_digits = true;
        self.needs_decimal |= value.abs() > EXACT_IN_DOUBLE;
        self.whole_digits = self.whole_digits.max(
            value
                .abs()
                .checked_ilog10()
                .map_or(1, |log| log as usize + 1),
        );
    }
}
