//! Dates and times as text.

use super::{DateOrder, Zone};
use crate::calendar::{DAY_MS, Millis, days_of};
use crate::error::Reason;

const NOT_A_DATE: Reason = "is not a date";
const NOT_A_TIME: Reason = "is not a time of day";
const NO_SUCH_DAY: Reason = "is not a day of the calendar";
const AMBIGUOUS_DATE: Reason = "could be day-first or month-first; set the date order";

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// A date, with any time and zone that follow it.
#[derive(Clone, Copy)]
pub(crate) struct Moment {
    pub days: i32,
    pub time: Option<TimeOfDay>,
}

#[derive(Clone, Copy)]
pub(crate) struct TimeOfDay {
    pub clock: Millis,
    pub zone: Option<Zone>,
}

impl Moment {
    pub fn parse(text: &str, order: Option<DateOrder>) -> Result<Self, Reason> {
        let mut cursor = Cursor(text.trim());
        let days = cursor.date(order)?;
        if cursor.0.is_empty() {
            return Ok(Self { days, time: None });
        }
        let after_comma = cursor.take(b",").is_some();
        if !cursor.skip_spaces() && cursor.take(b"Tt").is_none() && !after_comma {
            return Err(NOT_A_DATE);
        }
        Ok(Self {
            days,
            time: Some(TimeOfDay::parse(cursor.0)?),
        })
    }

    /// The wall clock as written, or moved to `zone` if the text had a zone of its own.
    pub fn wall_clock(&self, zone: Zone) -> Result<Millis, Reason> {
        let clock = self.time.map_or(Millis::exact(0), |time| time.clock);
        let written = i64::from(self.days) * DAY_MS + clock.ms;
        let ms = match self.time.and_then(|time| time.zone) {
            Some(own) => zone.wall_clock(own.instant(written)?),
            None => written,
        };
        Ok(Millis { ms, ..clock })
    }
}

impl TimeOfDay {
    pub fn parse(text: &str) -> Result<Self, Reason> {
        let mut cursor = Cursor(text.trim());
        let clock = cursor.clock().ok_or(NOT_A_TIME)?;
        let zone = match cursor.0.trim_start() {
            "" => None,
            name => Some(Zone::in_value(name).ok_or("ends in an unknown time zone")?),
        };
        Ok(Self { clock, zone })
    }

    /// The time as written, or moved to `zone` if the text had a zone of its own.
    pub fn wall_clock(self, zone: Zone) -> Result<Millis, Reason> {
        let shift = match self.zone {
            Some(own) if own != zone => zone.all_year_offset()? - own.all_year_offset()?,
            _ => 0,
        };
        Ok(Millis {
            ms: (self.clock.ms + shift).rem_euclid(DAY_MS),
            ..self.clock
        })
    }
}

/// The text that is still to be read.
struct Cursor<'a>(&'a str);

enum DatePart {
    Year(u32),
    DayOrMonth(u32),
    Month(u32),
}

impl<'a> Cursor<'a> {
    fn date(&mut self, order: Option<DateOrder>) -> Result<i32, Reason> {
        use DatePart::{DayOrMonth, Month, Year};
        let day = |year: u32, month, day| days_of(year.cast_signed(), month, day);
        match self.date_parts().ok_or(NOT_A_DATE)? {
            [Year(y), DayOrMonth(m) | Month(m), DayOrMonth(d)]
            | [DayOrMonth(d), Month(m), Year(y)]
            | [Month(m), DayOrMonth(d), Year(y)] => day(y, m, d).ok_or(NO_SUCH_DAY),
            [DayOrMonth(a), DayOrMonth(b), Year(y)] => match (order, day(y, a, b), day(y, b, a)) {
                (_, None, None) => Err(NO_SUCH_DAY),
                (Some(DateOrder::MonthFirst), days, _) => days.ok_or("is not a month-first date"),
                (Some(DateOrder::DayFirst), _, days) => days.ok_or("is not a day-first date"),
                (None, Some(one), Some(other)) if one != other => Err(AMBIGUOUS_DATE),
                (None, Some(days), _) | (None, _, Some(days)) => Ok(days),
            },
            _ => Err(NOT_A_DATE),
        }
    }

    fn date_parts(&mut self) -> Option<[DatePart; 3]> {
        let first = self.date_part()?;
        let mark = self.date_separator()?;
        let second = self.date_part()?;
        let same_mark = self.date_separator()? == mark;
        // Only a date with a month's name may mix its separators or use spaces.
        let has_name = matches!(first, DatePart::Month(_)) || matches!(second, DatePart::Month(_));
        (has_name || (same_mark && b"-/.".contains(&mark))).then_some([
            first,
            second,
            self.date_part()?,
        ])
    }

    fn date_separator(&mut self) -> Option<u8> {
        let mark = self.take(b"-/.,");
        let spaced = self.skip_spaces();
        mark.or(spaced.then_some(b' '))
    }

    fn date_part(&mut self) -> Option<DatePart> {
        let digits = self.run(u8::is_ascii_digit);
        match digits.len() {
            1 | 2 => Some(DatePart::DayOrMonth(value_of(digits))),
            4 => Some(DatePart::Year(value_of(digits))),
            0 => {
                let word = self.run(u8::is_ascii_alphabetic).to_ascii_lowercase();
                let named = |month: &str| {
                    word == month || word == month[..3] || (word == "sept" && month == "september")
                };
                (1..)
                    .zip(MONTHS)
                    .find(|(_, month)| named(month))
                    .map(|(number, _)| DatePart::Month(number))
            }
            _ => None,
        }
    }

    fn clock(&mut self) -> Option<Millis> {
        let hour = self.number(1)?;
        self.take(b":")?;
        let minute = self.number(2)?;
        let (mut second, mut milli, mut was_cut) = (0, 0, false);
        if self.take(b":").is_some() {
            second = self.number(2)?;
        }
        if self.take(b".,").is_some() {
            let fraction = Some(self.run(u8::is_ascii_digit))
                .filter(|digits| (1..=9).contains(&digits.len()))?;
            let (kept, rest) = fraction.split_at(fraction.len().min(3));
            milli = value_of(kept) * 10_u32.pow(3 - kept.len() as u32);
            was_cut = value_of(rest) != 0;
        }
        let hour = self.with_half_of_day(hour)?;
        let ms = i64::from(((hour * 60 + minute) * 60 + second) * 1000 + milli);
        (hour < 24 && minute < 60 && second < 60).then_some(Millis { ms, was_cut })
    }

    /// Applies a following AM or PM to `hour`.
    fn with_half_of_day(&mut self, hour: u32) -> Option<u32> {
        let mut ahead = Cursor(self.0.trim_start());
        let word = ahead.run(u8::is_ascii_alphabetic);
        let afternoon = word.eq_ignore_ascii_case("pm");
        if !afternoon && !word.eq_ignore_ascii_case("am") {
            return Some(hour);
        }
        *self = ahead;
        (1..=12)
            .contains(&hour)
            .then_some(hour % 12 + if afternoon { 12 } else { 0 })
    }

    /// A number of `min_digits` to two digits.
    fn number(&mut self, min_digits: usize) -> Option<u32> {
        let digits = self.run(u8::is_ascii_digit);
        (min_digits..=2)
            .contains(&digits.len())
            .then(|| value_of(digits))
    }

    fn run(&mut self, is_ascii_class: impl Fn(&u8) -> bool) -> &'a str {
        let (run, rest) = self
            .0
            .split_at(self.0.bytes().take_while(is_ascii_class).count());
        self.0 = rest;
        run
    }

    fn take(&mut self, any_of: &[u8]) -> Option<u8> {
        let first = self.0.bytes().next().filter(|byte| any_of.contains(byte))?;
        self.0 = &self.0[1..];
        Some(first)
    }

    fn skip_spaces(&mut self) -> bool {
        let before = self.0.len();
        self.0 = self.0.trim_start();
        self.0.len() < before
    }
}

/// The value of up to nine digits.
fn value_of(digits: &str) -> u32 {
    digits
        .bytes()
        .fold(0, |value, digit| value * 10 + u32::from(digit - b'0'))
}
