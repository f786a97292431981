//! Dates, times and zones, which never depend on the host's zone.

use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, RecordBatch, TimestampMillisecondArray};

use crate::support::{Bench, ran};

const HOST_ZONES: [&str; 3] = ["UTC", "America/Los_Angeles", "Asia/Kathmandu"];

/// Loads the file under each host zone, and returns the one result.
fn stored(bench: &Bench, file: &str, columns: &str, options: &str) -> Vec<String> {
    let results = HOST_ZONES.map(|host_zone| {
        bench
            .sql("DROP TABLE IF EXISTS t")
            .sql(&format!("CREATE TABLE t ({columns})"));
        ran(bench
            .command(&format!("load {file} --table t {options}"))
            .env("TZ", host_zone))
        .exits(0);
        bench.rows("t")
    });
    assert!(
        results.iter().all(|result| *result == results[0]),
        "{results:?}"
    );
    results[0].clone()
}

/// A value, its column's type, and what is stored.
type Case = (&'static str, &'static str, &'static str);

/// The cases for each `ingester.use_timezone`.
#[rustfmt::skip]
const TEXT: &[(&str, &[Case])] = &[
    ("GMT-0500", &[("2019-07-21 12:34:56+02:00", "DATETIME", "2019-07-21 05:34:56.000")]),
    ("GMT-05", &[
        ("1963-06-08T21:27:49.142", "TIMESTAMP", "-207196330858"),
        ("1963-06-08T21:27:49.142", "DATE", "1963-06-08"),
        ("1963-06-08T21:27:49.142", "DATETIME", "1963-06-08 21:27:49.142"),
        ("1963-06-08T21:27:49.142-05:00", "TIMESTAMP", "-207196330858"),
        ("1963-06-08T21:27:49.142-05:00", "DATE", "1963-06-08"),
        ("1963-06-08T21:27:49.142-05:00", "DATETIME", "1963-06-08 21:27:49.142"),
        ("1963-06-08T21:27:49.142000000", "TIMESTAMP", "-207196330858"),
        ("1963-06-08T21:27:49.142000000", "DATE", "1963-06-08"),
        ("1963-06-08T21:27:49.142000000", "DATETIME", "1963-06-08 21:27:49.142"),
        ("1963-06-08", "TIMESTAMP", "-207273600000"),
        ("1963-06-08", "DATETIME", "1963-06-08 00:00:00.000"),
        ("21:27:49.142-05:00", "TIME", "21:27:49.142"),
        ("21:27:49.142", "TIME", "21:27:49.142"),
    ]),
    ("UTC", &[
        ("-207196330858", "TIMESTAMP", "-207196330858"),
        ("-207196330858", "DATE", "1963-06-08"),
        ("-207196330858", "DATETIME", "1963-06-08 21:27:49.142"),
        ("1000-01-01 00:00:00.000", "TIMESTAMP", "-30610224000000"),
        ("2900-12-31 23:59:59.999", "TIMESTAMP", "29379542399999"),
        ("2020-01-02 03:04:05.6789Z", "DATETIME", "2020-01-02 03:04:05.678"),
        ("2020-01-02 03:04 +0200", "DATETIME", "2020-01-02 01:04:00.000"),
        ("2020-01-02 03:04:05.6+02", "DATETIME", "2020-01-02 01:04:05.600"),
        ("2020-07-02 03:04 America/New_York", "DATETIME", "2020-07-02 07:04:00.000"),
        ("2020-01-02 03:04 EST", "DATETIME", "2020-01-02 08:04:00.000"),
    ]),
    ("GMT+0600", &[
        ("1950-02-20 05:40", "TIMESTAMP", "-626811600000"),
        ("1950-02-20T05:40:18.386-05:00", "TIMESTAMP", "-626771981614"),
        ("1950/02/20T05:40:18.386-05:00", "TIMESTAMP", "-626771981614"),
        ("1950.02.20 05:40:18.386-05:00", "TIMESTAMP", "-626771981614"),
        ("09:50:00.005-04:00", "TIME", "19:50:00.005"),
        ("09:50:00.004+08:00", "TIME", "07:50:00.004"),
        ("09:50:00.123456", "TIME", "09:50:00.123"),
    ]),
    ("America/New_York", &[
        ("2020-01-15T12:00:00Z", "DATETIME", "2020-01-15 07:00:00.000"),
        ("2020-07-15T12:00:00Z", "DATETIME", "2020-07-15 08:00:00.000"),
    ]),
    ("", &[
        ("1965-03-03 12:00:00", "DATE", "1965-03-03"),
        ("1970-12-13T13:13:13.123", "DATE", "1970-12-13"),
        ("2020-01-15T23:00:00-05:00", "DATETIME", "2020-01-16 04:00:00.000"),
        ("02-20-1908", "DATE", "1908-02-20"),
        ("13-01-1970", "DATE", "1970-01-13"),
    ]),
];

#[test]
fn text_is_stored_alike_under_every_host_zone() {
    let bench = Bench::new();
    for (zone, cases) in TEXT {
        let values: Vec<_> = cases.iter().map(|case| case.0).collect();
        let columns: Vec<_> = cases
            .iter()
            .enumerate()
            .map(|(at, case)| format!("c{at} {}", case.1))
            .collect();
        let expected: Vec<_> = cases.iter().map(|case| case.2).collect();
        bench.write("data.csv", values.join(",") + "\n");
        let options = format!("--no-header --separator , --ingester.use_timezone={zone}");
        assert_eq!(
            stored(&bench, "data.csv", &columns.join(", "), &options),
            [expected.join("|")],
            "{zone}"
        );
    }
}

#[test]
fn typed_instants_keep_their_epoch_value_or_move_to_the_zone() {
    let bench = Bench::new();
    let instant = |ms| {
        Arc::new(TimestampMillisecondArray::from(vec![ms]).with_timezone("+00:00")) as ArrayRef
    };
    let integer = Arc::new(Int64Array::from(vec![-207196330858])) as ArrayRef;
    let columns = [
        ("a", instant(-626793581614)),
        ("b", instant(-626793581614)),
        ("c", instant(1056214054)),
        ("d", integer),
    ];
    bench.parquet(
        "data.parquet",
        &RecordBatch::try_from_iter(columns).unwrap(),
    );
    let options = "--timezone GMT+0600 --type c=DATE --type d=TIMESTAMP";
    assert_eq!(
        stored(
            &bench,
            "data.parquet",
            "a TIMESTAMP, b DATETIME, c DATE, d TIMESTAMP",
            options
        ),
        ["-626793581614|1950-02-20 16:40:18.386|1970-01-13|-207196330858"]
    );
}

#[test]
fn impossible_dates_are_bad_rows() {
    let bench = Bench::new();
    bench.sql("CREATE TABLE t (at DATETIME)");
    bench
        .load(
            "at\n0999-12-31\n2901-01-01\n2019-02-30\n12:00:00\n2019-02-28\n",
            "",
        )
        .loads(1, 4);
    assert_eq!(bench.rows("t"), ["2019-02-28 00:00:00.000"]);
}

#[test]
fn each_column_has_one_order_from_its_values_or_an_option() {
    let bench = Bench::new();
    let csv = "us,eu\n01/02/2024,01/02/2024\n12/31/2024,31/12/2024\n";
    bench
        .load(csv, "--create")
        .loads(2, 0)
        .says("\"us\": its dates are month-first");
    assert_eq!(
        bench.rows("t"),
        ["2024-01-02|2024-02-01", "2024-12-31|2024-12-31"]
    );

    let doubtful = "us,eu\n03/04/2024,03/04/2024\n";
    for options in [
        "--truncate",
        "--mode overwrite",
        "--source.date_order.us month-first",
    ] {
        bench
            .load(doubtful, options)
            .exits(1)
            .says("\"03/04/2024\"")
            .says("source.date_order");
    }
    assert_eq!(bench.cluster.row_count("t"), Some(2));
    bench
        .load(
            doubtful,
            "--truncate --date-order month-first --source.date_order.EU day-first",
        )
        .loads(1, 0);
    assert_eq!(bench.rows("t"), ["2024-03-04|2024-04-03"]);
    bench
        .load(doubtful, "--source.date_order.asia day-first")
        .exits(2)
        .says("no such column");
}
