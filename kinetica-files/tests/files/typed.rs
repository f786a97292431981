//! Avro, ORC and Parquet.

use std::sync::Arc;

use apache_avro::types::Value;
use apache_avro::{Codec, DeflateSettings};
use arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};
use arrow_schema::DataType;
use kinetica_files::{ErrorKind, Format, Place, Setting};
use parquet::arrow::ArrowWriter;
use parquet::file::properties::WriterProperties;

use crate::support::{Folder, auto, gzip, load_file, read, refuse, rows};

/// Rows in each Avro block, ORC stripe and Parquet row group.
const GROUP: usize = 7;

pub fn table(count: i64) -> RecordBatch {
    let columns: [(&str, ArrayRef); 3] = [
        ("id", Arc::new(Int64Array::from_iter_values(0..count))),
        (
            "name",
            Arc::new(
                (0..count)
                    .map(|id| (id % 3 > 0).then(|| format!("né {id}")))
                    .collect::<StringArray>(),
            ),
        ),
        (
            "fare",
            Arc::new(Float64Array::from_iter_values(
                (0..count).map(|id| id as f64 / 4.0),
            )),
        ),
    ];
    RecordBatch::try_from_iter(columns).unwrap()
}

pub fn parquet(batch: &RecordBatch) -> Vec<u8> {
    let properties = WriterProperties::builder()
        .set_max_row_group_row_count(Some(GROUP))
        .build();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties)).unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}

fn orc(batch: &RecordBatch) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut writer = orc_rust::ArrowWriterBuilder::new(&mut bytes, batch.schema())
        .try_build()
        .unwrap();
    for start in (0..batch.num_rows()).step_by(GROUP) {
        writer
            .write(&batch.slice(start, GROUP.min(batch.num_rows() - start)))
            .unwrap();
        writer.flush_stripe().unwrap();
    }
    writer.close().unwrap();
    bytes
}

fn avro(count: i64, codec: Codec) -> Vec<u8> {
    let fields = r#"[{"name":"id","type":"long"}, {"name":"name","type":["null","string"]},
                     {"name":"fare","type":"double"}]"#;
    let schema = apache_avro::Schema::parse_str(&format!(
        r#"{{"type":"record","name":"trip","fields":{fields}}}"#
    ))
    .unwrap();
    let mut writer = apache_avro::Writer::with_codec(&schema, Vec::new(), codec).unwrap();
    for id in 0..count {
        let name = if id % 3 > 0 {
            Value::Union(1, Box::new(format!("né {id}").into()))
        } else {
            Value::Union(0, Box::new(Value::Null))
        };
        let record = [
            ("id", id.into()),
            ("name", name),
            ("fare", (id as f64 / 4.0).into()),
        ];
        writer
            .append_value(Value::Record(
                record.map(|(key, value)| (key.to_owned(), value)).into(),
            ))
            .unwrap();
        if (id + 1) % GROUP as i64 == 0 {
            writer.flush().unwrap();
        }
    }
    writer.into_inner().unwrap()
}

fn samples(count: i64) -> [(Format, &'static str, Vec<u8>); 4] {
    [
        (Format::Avro, "t.avro", avro(count, Codec::Null)),
        (
            Format::Avro,
            "t.avro",
            avro(count, Codec::Deflate(DeflateSettings::default())),
        ),
        (Format::Orc, "t.orc", orc(&table(count))),
        (Format::Parquet, "t.parquet", parquet(&table(count))),
    ]
}

/// The offsets just past each sync marker of an Avro file.
fn block_ends(file: &[u8]) -> Vec<usize> {
    let sync = &file[file.len() - 16..];
    (16..=file.len())
        .filter(|&end| file[..end].ends_with(sync))
        .collect()
}

#[test]
fn each_format_gives_its_own_types_whatever_the_name() {
    for (format, _, bytes) in samples(50) {
        for (builder, bytes) in [
            (auto(), gzip(&bytes)),
            (auto().batch_size(16).threads(1), bytes.clone()),
            (auto().batch_size(3), bytes),
        ] {
            let loaded = read(builder, bytes);
            assert_eq!(loaded.source.files()[0].format(), format);
            assert_eq!(loaded.rows, rows(&table(50)), "{format}");
            assert_eq!(
                loaded.places,
                (1..=50).map(Place::Record).collect::<Vec<_>>()
            );
            assert_eq!(
                loaded.source.schema().field(0).data_type(),
                &DataType::Int64
            );
            assert!(loaded.source.has_declared_types() && loaded.kinds() == [None; 3]);
        }
    }
}

#[test]
fn no_chunk_is_over_the_batch_size() {
    for (_, name, bytes) in samples(50) {
        let folder = Folder::new();
        let source = auto()
            .batch_size(3)
            .input(folder.write(name, bytes))
            .open()
            .unwrap();
        assert_eq!(
            source
                .read()
                .map(|chunk| chunk.unwrap().batch().num_rows())
                .max(),
            Some(3),
            "{name}"
        );
    }
}

#[test]
fn a_file_without_rows_still_has_columns() {
    for (_, name, bytes) in samples(0) {
        let loaded = load_file(auto(), name, bytes).unwrap();
        assert_eq!(
            (loaded.names().as_str(), loaded.rows.len()),
            ("id|name|fare", 0),
            "{name}"
        );
    }
}

#[test]
fn a_cut_anywhere_but_between_avro_blocks_is_an_error() {
    for (format, name, bytes) in samples(9) {
        let whole_blocks = if format == Format::Avro {
            block_ends(&bytes)
        } else {
            Vec::new()
        };
        for cut in (0..bytes.len()).filter(|cut| !whole_blocks.contains(cut)) {
            assert_eq!(
                refuse(auto().threads(1), name, &bytes[..cut]).kind(),
                ErrorKind::Corrupt,
                "{name} cut at {cut}"
            );
        }
    }
}

#[test]
fn avro_sync_markers_and_counts_are_checked() {
    let whole = avro(20, Codec::Null);
    let ends = block_ends(&whole);
    let count = GROUP as u8 * 2;
    for (at, byte) in [
        (ends[1] - 1, !whole[ends[1] - 1]),
        (ends[1], count - 2),
        (ends[1], count + 2),
        (ends[1], 0),
        (ends[1], 1),
    ] {
        let mut damaged = whole.clone();
        damaged[at] = byte;
        assert_eq!(refuse(auto(), "t.avro", damaged).kind(), ErrorKind::Corrupt);
    }
}

#[test]
fn a_damaged_byte_never_panics_or_loses_rows() {
    for (_, name, whole) in samples(9) {
        for at in 0..whole.len() {
            let mut damaged = whole.clone();
            damaged[at] ^= 0x24;
            let folder = Folder::new();
            let count = |source: kinetica_files::Source| {
                source
                    .read()
                    .map(|chunk| Ok(chunk?.batch().num_rows()))
                    .sum()
            };
            match auto()
                .threads(1)
                .input(folder.write(name, damaged))
                .open()
                .and_then(count)
            {
                Ok::<usize, _>(rows) => assert_eq!(rows, 9, "{name} damaged at {at}"),
                Err(error) => assert!(error.to_string().contains(name), "{error}"),
            }
        }
    }
}

#[test]
fn parquet_page_checksums_are_checked() {
    let mut bytes = include_bytes!("data/far_dates.parquet").to_vec();
    let at = bytes
        .windows(5)
        .position(|window| window == b"first")
        .unwrap();
    bytes[at] = b'w';
    assert_eq!(
        refuse(auto(), "t.parquet", bytes).kind(),
        ErrorKind::Corrupt
    );
}

#[test]
fn far_off_timestamps_do_not_wrap() {
    for bytes in [
        include_bytes!("data/far_dates.parquet").as_slice(),
        include_bytes!("data/far_dates.orc"),
    ] {
        let expected = [
            "first|[1600-01-01T00:00:00]|1600-01-01T00:00:00",
            "last|[9999-12-31T23:59:59.999999]|9999-12-31T23:59:59.999999",
        ];
        assert_eq!(read(auto(), bytes).rows, expected);
    }
}

#[test]
fn the_wrong_format_is_named() {
    let error = refuse(auto().format(Format::Csv), "t", parquet(&table(1)));
    assert!(
        error.setting() == Some(Setting::Format) && error.to_string().contains("Parquet, not CSV"),
        "{error}"
    );
    assert_eq!(
        refuse(auto().format(Format::Orc), "t", "a,b\n").setting(),
        Some(Setting::Format)
    );
}
