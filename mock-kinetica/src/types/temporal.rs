//! The text forms and range of dates and times.

use std::fmt;
use std::ops::RangeInclusive;
use std::time::{SystemTime, UNIX_EPOCH};

use chrono::{DateTime, Datelike, NaiveDate, NaiveTime};

pub(crate) const DAY_MS: i64 = 86_400_000;

/// The years 1000 to 2900, in milliseconds since 1970.
pub(super) const RANGE: RangeInclusive<i64> = -30_610_224_000_000..=29_379_542_399_999;

pub(super) fn now() -> i64 {
    SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .map_or(0, |since| since.as_millis() as i64)
}

pub(crate) fn civil(epoch_ms: i64) -> Option<NaiveDate> {
    DateTime::from_timestamp_millis(epoch_ms).map(|at| at.date_naive())
}

/// Hour, minute, second and millisecond.
pub(crate) fn clock(epoch_ms: i64) -> [i64; 4] {
    let ms = epoch_ms.rem_euclid(DAY_MS);
    [ms / 3_600_000, ms / 60_000 % 60, ms / 1000 % 60, ms % 1000]
}

fn digits(text: &str, count: RangeInclusive<usize>) -> Option<u32> {
    let plain = count.contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit());
    text.parse().ok().filter(|_| plain)
}

/// Reads `YYYY-MM-DD` as milliseconds since 1970.
pub(super) fn parse_date(text: &str) -> Option<i64> {
    let (year, rest) = text.split_once('-')?;
    let (month, day) = rest.split_once('-')?;
    let year = digits(year, 4..=4)? as i32;
    let date = NaiveDate::from_ymd_opt(year, digits(month, 2..=2)?, digits(day, 2..=2)?)?;
    Some(date.and_time(NaiveTime::MIN).and_utc().timestamp_millis())
}

/// Reads `HH:MM:SS[.mmm]` as milliseconds since midnight.
pub(super) fn parse_time(text: &str) -> Option<i64> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
    let (hour, rest) = whole.split_once(':')?;
    let (minute, second) = rest.split_once(':')?;
    let hour = digits(hour, 1..=2).filter(|hour| *hour < 24)?;
    let minute = digits(minute, 2..=2).filter(|minute| *minute < 60)?;
    let second = digits(second, 2..=2).filter(|second| *second < 60)?;
    let ms = digits(fraction, 1..=3)? * 10_u32.pow(3 - fraction.len() as u32);
    Some((((hour * 60 + minute) * 60 + second) * 1000 + ms).into())
}

/// Reads a date with an optional time as milliseconds since 1970.
pub(super) fn parse_datetime(text: &str) -> Option<i64> {
    match text.split_once(' ') {
        Some((date, time)) => Some(parse_date(date)? + parse_time(time)?),
        None => parse_date(text),
    }
}

pub(super) fn write_date(f: &mut fmt::Formatter<'_>, epoch_ms: i64) -> fmt::Result {
    match civil(epoch_ms) {
        Some(date) => write!(
            f,
            "{:04}-{:02}-{:02}",
            date.year(),
            date.month(),
            date.day()
        ),
        None => write!(f, "{epoch_ms} ms"),
    }
}

pub(super) fn write_time(f: &mut fmt::Formatter<'_>, epoch_ms: i64) -> fmt::Result {
    let [hour, minute, second, ms] = clock(epoch_ms);
    write!(f, "{hour:02}:{minute:02}:{second:02}.{ms:03}")
}
