//! Time zones. The host's zone is never consulted.

use std::str::FromStr;

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, Offset, TimeZone};
use chrono_tz::Tz;

use crate::Error;
use crate::error::Reason;

const HOUR_MS: i64 = 3_600_000;

/// Abbreviations that a value may end in, with their hours. CST is the North American one.
const ABBREVIATIONS: [(&str, i64); 19] = [
    ("EST", -5),
    ("EDT", -4),
    ("CST", -6),
    ("CDT", -5),
    ("MST", -7),
    ("MDT", -6),
    ("PST", -8),
    ("PDT", -7),
    ("AKST", -9),
    ("AKDT", -8),
    ("HST", -10),
    ("WET", 0),
    ("WEST", 1),
    ("CET", 1),
    ("CEST", 2),
    ("EET", 2),
    ("EEST", 3),
    ("JST", 9),
    ("KST", 9),
];

/// A time zone: `UTC` (the default), a region such as `Europe/Oslo`, or an offset such as `GMT-05`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Zone(Rules);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Rules {
    Fixed { offset_ms: i64 },
    Region(Tz),
}

impl Default for Zone {
    fn default() -> Self {
        Self(Rules::Fixed { offset_ms: 0 })
    }
}

impl FromStr for Zone {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::named(text.trim()).ok_or_else(|| Error::UnknownZone(text.to_owned()))
    }
}

impl Zone {
    fn named(name: &str) -> Option<Self> {
        let upper = name.to_ascii_uppercase();
        let offset = upper
            .strip_prefix("GMT")
            .or_else(|| upper.strip_prefix("UTC"))
            .unwrap_or(&upper);
        match offset {
            _ if name.is_empty() => None,
            "" | "Z" => Some(Self::default()),
            _ if offset.starts_with(['+', '-']) => {
                offset_ms(offset).map(|offset_ms| Self(Rules::Fixed { offset_ms }))
            }
            _ => name.parse().ok().map(|region| Self(Rules::Region(region))),
        }
    }

    /// The zone at the end of a value, where an abbreviation means one fixed offset.
    pub(crate) fn in_value(name: &str) -> Option<Self> {
        match ABBREVIATIONS
            .iter()
            .find(|(known, _)| name.eq_ignore_ascii_case(known))
        {
            Some((_, hours)) => Some(Self(Rules::Fixed {
                offset_ms: hours * HOUR_MS,
            })),
            None => Self::named(name),
        }
    }

    /// The wall clock here at an instant.
    pub(crate) fn wall_clock(self, instant: i64) -> i64 {
        instant.saturating_add(self.offset_at(instant))
    }

    /// The instant at which the wall clock here shows `wall`; the earlier, when clocks go back.
    pub(crate) fn instant(self, wall: i64) -> Result<i64, Reason> {
        match self.0 {
            Rules::Fixed { offset_ms } => Ok(wall - offset_ms),
            Rules::Region(region) => {
                let offset = within_rules(wall)
                    .and_then(|at| region.offset_from_local_datetime(&at).earliest());
                let offset = offset.ok_or("names a time that its zone skips")?;
                Ok(wall - i64::from(offset.fix().local_minus_utc()) * 1000)
            }
        }
    }

    /// The offset for a time with no date, which a zone with daylight saving does not have.
    pub(crate) fn all_year_offset(self) -> Result<i64, Reason> {
        // 2025-01-01 and 2025-07-01, so that the answer does not depend on today.
        let (january, july) = (
            self.offset_at(1_735_689_600_000),
            self.offset_at(1_751_328_000_000),
        );
        if january == july {
            Ok(january)
        } else {
            Err("has no date, so it cannot be moved to or from a zone with daylight saving")
        }
    }

    fn offset_at(self, instant: i64) -> i64 {
        match self.0 {
            Rules::Fixed { offset_ms } => offset_ms,
            Rules::Region(region) => within_rules(instant).map_or(0, |at| {
                i64::from(region.offset_from_utc_datetime(&at).fix().local_minus_utc()) * 1000
            }),
        }
    }
}

/// The zone tables end in 2099, so a later year takes the rules of one with the same calendar.
fn within_rules(ms: i64) -> Option<NaiveDateTime> {
    let at = DateTime::from_timestamp_millis(ms)?.naive_utc();
    if at.year() < 2099 {
        return Some(at);
    }
    let calendar =
        |year| NaiveDate::from_ymd_opt(year, 1, 1).map(|day| (day.weekday(), day.leap_year()));
    at.with_year((2070..2099).find(|&year| calendar(year) == calendar(at.year()))?)
}

/// `+2`, `+02`, `+0200` or `+02:00`.
fn offset_ms(text: &str) -> Option<i64> {
    let (sign, digits) = text.split_at_checked(1)?;
    let (hours, minutes) = match digits.split_once(':') {
        Some(parts) => parts,
        None if digits.len() > 2 => digits.split_at_checked(digits.len() - 2)?,
        None => (digits, "00"),
    };
    if hours.len() > 2
        || minutes.len() != 2
        || !hours
            .bytes()
            .chain(minutes.bytes())
            .all(|b| b.is_ascii_digit())
    {
        return None;
    }
    let (hours, minutes): (i64, i64) = (hours.parse().ok()?, minutes.parse().ok()?);
    let offset = hours * HOUR_MS + minutes * 60_000;
    (minutes < 60 && offset <= 18 * HOUR_MS).then_some(if sign == "-" { -offset } else { offset })
}
