use arrow_array::{
    Date32Array, Int64Array, Time64NanosecondArray, TimestampMillisecondArray, TimestampSecondArray,
};
use kinetica_codec::{Conversion, DateOrder, TextFormat, Zone};

use crate::support::{assert_outcome, stored, stored_with, text};

fn in_zone(zone: &str) -> Conversion {
    Conversion::default().zone(zone.parse().unwrap())
}

#[test]
fn text_is_stored_as_written_or_moved_to_the_zone() {
    let cases = [
        (
            "2019-07-21 12:34:56+02:00",
            "GMT-0500",
            "datetime",
            "2019-07-21 05:34:56.000",
        ),
        (
            "1963-06-08T21:27:49.142",
            "GMT-05",
            "timestamp",
            "-207196330858",
        ),
        (
            "1963-06-08T21:27:49.142-05:00",
            "GMT-05",
            "date",
            "1963-06-08",
        ),
        (
            "1963-06-08T21:27:49.142000000",
            "GMT-05",
            "datetime",
            "1963-06-08 21:27:49.142",
        ),
        ("-207196330858", "UTC", "timestamp", "-207196330858"),
        ("-207196330858", "UTC", "date", "1963-06-08"),
        (
            "-207196330858",
            "UTC",
            "datetime",
            "1963-06-08 21:27:49.142",
        ),
        ("1963-06-08", "GMT-05", "timestamp", "-207273600000"),
        (
            "1963-06-08",
            "GMT-05",
            "datetime",
            "1963-06-08 00:00:00.000",
        ),
        ("1950-02-20 05:40", "GMT+0600", "timestamp", "-626811600000"),
        (
            "1950-02-20T05:40:18.386-05:00",
            "GMT+0600",
            "timestamp",
            "-626771981614",
        ),
        (
            "1950/02/20 05:40:18.386 -0500",
            "GMT+0600",
            "timestamp",
            "-626771981614",
        ),
        (
            "1950.02.20 05:40:18.386 EST",
            "GMT+0600",
            "timestamp",
            "-626771981614",
        ),
        ("1965-03-03 12:00:00", "UTC", "date", "1965-03-03"),
        ("09:50:00.005-04:00", "GMT+0600", "time", "19:50:00.005"),
        ("09:50:00.004+08:00", "GMT+0600", "time", "07:50:00.004"),
        ("09:50:00.123456", "GMT+0600", "time", "09:50:00.123"),
        ("21:27:49.142-05:00", "GMT-05", "time", "21:27:49.142"),
        ("23:00Z", "Asia/Kolkata", "time", "04:30:00.000"),
        ("23:00Z", "Europe/Oslo", "time", "!daylight saving"),
        (
            "2020-01-15T12:00:00Z",
            "America/New_York",
            "datetime",
            "2020-01-15 07:00:00.000",
        ),
        (
            "2020-07-15t12:00:00z",
            "America/New_York",
            "datetime",
            "2020-07-15 08:00:00.000",
        ),
        (
            "2500-07-15T12:00:00Z",
            "America/New_York",
            "datetime",
            "2500-07-15 08:00:00.000",
        ),
        (
            "2020-07-15 12:00 America/New_York",
            "UTC",
            "datetime",
            "2020-07-15 16:00:00.000",
        ),
        (
            "2020-03-08 02:30 America/New_York",
            "UTC",
            "datetime",
            "!skips",
        ),
        (
            "2020-03-08 02:30",
            "America/New_York",
            "datetime",
            "2020-03-08 02:30:00.000",
        ),
        (
            "2020-07-15 12:00 Mars/Olympus",
            "UTC",
            "datetime",
            "!unknown time zone",
        ),
    ];
    for (value, zone, ty, expected) in cases {
        assert_outcome(
            stored_with(text(value), ty, &in_zone(zone)),
            expected,
            (value, zone, ty),
        );
    }
}

#[test]
fn other_spellings_are_read_and_impossible_dates_are_bad() {
    let cases = [
        ("02-20-1908", "date", "1908-02-20"),
        ("13-01-1970", "date", "1970-01-13"),
        ("03.03.1970", "date", "1970-03-03"),
        ("01/02/2024", "date", "!set the date order"),
        (" 31 JAN 2024 ", "date", "2024-01-31"),
        (
            "September 5, 2024 1:05 pm",
            "datetime",
            "2024-09-05 13:05:00.000",
        ),
        (
            "5-Sep-2024 12:00:00.5 AM",
            "datetime",
            "2024-09-05 00:00:00.500",
        ),
        ("2023-02-30", "date", "!not a day"),
        ("2023-02/03", "date", "!not a date"),
        ("1/2/24", "date", "!not a date"),
        ("0999-12-31", "date", "!outside the years"),
        ("1000-01-01", "timestamp", "-30610224000000"),
        (
            "2900-12-31 23:59:59.999999999",
            "timestamp",
            "29379542399999",
        ),
        ("2901-01-01", "datetime", "!outside the years"),
        ("12:00:00", "datetime", "!not a date"),
        ("24:00:00", "time", "!not a time"),
        ("23:59:60", "time", "!not a time"),
        ("12:00:00.1234567890", "time", "!not a time"),
    ];
    for (value, ty, expected) in cases {
        assert_outcome(stored(text(value), ty), expected, (value, ty));
    }
}

#[test]
fn a_date_order_holds_for_the_whole_column() {
    let ordered =
        |order| Conversion::default().text_format(TextFormat::default().date_order(order));
    assert_eq!(
        stored_with(text("01/02/2024"), "date", &ordered(DateOrder::DayFirst)).unwrap(),
        "2024-02-01"
    );
    assert_eq!(
        stored_with(text("01/02/2024"), "date", &ordered(DateOrder::MonthFirst)).unwrap(),
        "2024-01-02"
    );
    assert_outcome(
        stored_with(text("13/02/2024"), "date", &ordered(DateOrder::MonthFirst)),
        "!not a month-first",
        "13",
    );
}

#[test]
fn an_instant_keeps_its_epoch_value_or_is_moved_to_the_zone() {
    let (east, instant) = (in_zone("GMT+0600"), |ms| {
        TimestampMillisecondArray::from(vec![ms]).with_timezone("-05:00")
    });
    assert_eq!(
        stored_with(instant(-626_793_581_614), "timestamp", &east).unwrap(),
        "-626793581614"
    );
    assert_eq!(
        stored_with(instant(-626_793_581_614), "datetime", &east).unwrap(),
        "1950-02-20 16:40:18.386"
    );
    assert_eq!(
        stored_with(instant(1_056_214_054), "date", &east).unwrap(),
        "1970-01-13"
    );
    assert_eq!(
        stored_with(instant(0), "string", &east).unwrap(),
        "1970-01-01 00:00:00.000Z"
    );
    assert_eq!(
        stored_with(TimestampSecondArray::from(vec![60]), "datetime", &east).unwrap(),
        "1970-01-01 00:01:00.000"
    );
}

#[test]
fn typed_moments_are_checked() {
    assert_eq!(
        stored(Date32Array::from(vec![-1]), "long").unwrap(),
        "-86400000"
    );
    assert_eq!(
        stored(Int64Array::from(vec![-207_196_330_858]), "date").unwrap(),
        "1963-06-08"
    );
    assert_eq!(
        stored(Time64NanosecondArray::from(vec![1_999_999]), "time").unwrap(),
        "00:00:00.001"
    );
    assert_outcome(
        stored(Date32Array::from(vec![i32::MAX]), "date"),
        "!outside the years",
        "far day",
    );
    assert_outcome(
        stored(Date32Array::from(vec![i32::MAX]), "string"),
        "!outside the years",
        "far day",
    );
    assert_outcome(
        stored(TimestampSecondArray::from(vec![i64::MAX]), "long"),
        "!outside the years",
        "far second",
    );
    assert_outcome(
        stored(Time64NanosecondArray::from(vec![-1]), "time"),
        "!out of range",
        "before midnight",
    );
}

#[test]
fn an_unknown_zone_is_an_error() {
    for name in ["America/Pacific", "EDT", "", "GMT+25", "+5:3"] {
        assert!(name.parse::<Zone>().is_err(), "{name}");
    }
}
