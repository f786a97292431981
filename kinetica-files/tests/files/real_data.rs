//! Real public files, from the folder that `KINETICA_TEST_DATA` names.

use std::path::PathBuf;

use arrow_array::cast::AsArray;

use crate::support::{auto, skipped};

#[test]
fn real_files_are_detected_and_read_whole() {
    let Some(folder) = std::env::var_os("KINETICA_TEST_DATA").map(PathBuf::from) else {
        return skipped(
            "real_files_are_detected_and_read_whole",
            "KINETICA_TEST_DATA",
        );
    };
    // The variable may also name the folder above the samples.
    let folder = Some(folder.join("data"))
        .filter(|inner| inner.is_dir())
        .unwrap_or(folder);
    for (name, expected) in [
        ("spark-connector/data/flights.csv", 100),
        ("spark-connector/data/avro-test", 1000),
        ("nyctaxi_kinetica_sample.csv.gz", 1081),
        ("nyctaxi_2016_01_sample.csv.gz", 50_000),
        ("airline_2008_sample.csv.bz2", 401_525),
        ("taxi_zone.csv.gz", 263),
    ] {
        let source = auto().input(folder.join(name)).open().unwrap();
        assert!(source.has_names(), "{name}");
        assert_eq!(source.choices().notices(), [], "{name}");
        let (mut rows, mut longest_shape) = (0, None);
        for chunk in source.read().map(Result::unwrap) {
            assert!(
                chunk.bad_records().is_empty() && chunk.notices().is_empty(),
                "{name}"
            );
            rows += chunk.batch().num_rows();
            let shapes = chunk
                .batch()
                .column_by_name("geom")
                .map(|column| column.as_string::<i32>());
            longest_shape =
                longest_shape.max(shapes.and_then(|shapes| shapes.offsets().lengths().max()));
        }
        assert_eq!(rows, expected, "{name}");
        assert_eq!(
            longest_shape,
            name.starts_with("taxi_zone").then_some(303_065)
        );
    }
}
