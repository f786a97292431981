//! Days and milliseconds since 1970 as calendar fields, and as the text that Kinetica takes.

use std::ops::RangeInclusive;

use chrono::{Datelike, NaiveDate};

pub(crate) const DAY_MS: i64 = 86_400_000;
/// 1000-01-01 00:00:00.000 to 2900-12-31 23:59:59.999.
pub(crate) const MILLIS: RangeInclusive<i64> = -30_610_224_000_000..=29_379_542_399_999;
/// The years 1 to 9999, which have four digits.
pub(crate) const PRINTABLE: RangeInclusive<i64> = -62_135_596_800_000..=253_402_300_799_999;
pub(crate) const DAYS: RangeInclusive<i32> =
    (*MILLIS.start() / DAY_MS) as i32..=(*MILLIS.end() / DAY_MS) as i32;
pub(crate) const TIMES: RangeInclusive<i32> = 0..=DAY_MS as i32 - 1;

/// A time cut to milliseconds, and whether the cut lost anything.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Millis {
    pub ms: i64,
    pub was_cut: bool,
}

impl Millis {
    pub fn exact(ms: i64) -> Self {
        Self { ms, was_cut: false }
    }
}

/// The day and the time of day of a moment within [`MILLIS`].
pub(crate) fn split(ms: i64) -> (i32, i32) {
    (ms.div_euclid(DAY_MS) as i32, ms.rem_euclid(DAY_MS) as i32)
}

pub(crate) fn days_of(year: i32, month: u32, day: u32) -> Option<i32> {
    NaiveDate::from_ymd_opt(year, month, day).map(|date| date.to_epoch_days())
}

/// Callers check the range first, so the fallback is never stored.
pub(crate) fn date_of(days: i32) -> NaiveDate {
    NaiveDate::from_epoch_days(days).unwrap_or_default()
}

/// Hour, minute, second and millisecond.
pub(crate) fn clock_of(ms: i32) -> [u32; 4] {
    let ms = ms.unsigned_abs();
    [ms / 3_600_000, ms / 60_000 % 60, ms / 1000 % 60, ms % 1000]
}

fn two_digits(value: u32) -> [u8; 2] {
    [b'0' + (value / 10 % 10) as u8, b'0' + (value % 10) as u8]
}

pub(crate) fn print_date(days: i32, out: &mut Vec<u8>) {
    let date = date_of(days);
    let year = date.year().unsigned_abs();
    let [[y0, y1], [y2, y3], [m0, m1], [d0, d1]] =
        [year / 100, year % 100, date.month(), date.day()].map(two_digits);
    out.extend_from_slice(&[y0, y1, y2, y3, b'-', m0, m1, b'-', d0, d1]);
}

pub(crate) fn print_time(ms: i32, out: &mut Vec<u8>) {
    let [hour, minute, second, milli] = clock_of(ms);
    let [[h0, h1], [m0, m1], [s0, s1], [f1, f2]] = [hour, minute, second, milli].map(two_digits);
    out.extend_from_slice(&[
        h0,
        h1,
        b':',
        m0,
        m1,
        b':',
        s0,
        s1,
        b'.',
        b'0' + (milli / 100) as u8,
        f1,
        f2,
    ]);
}

pub(crate) fn print_datetime(ms: i64, out: &mut Vec<u8>) {
    let (days, time) = split(ms);
    print_date(days, out);
    out.push(b' ');
    print_time(time, out);
}
