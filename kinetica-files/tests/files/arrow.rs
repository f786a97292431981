//! Reading Arrow's IPC files and streams.

use std::sync::Arc;

use arrow_array::types::Int32Type;
use arrow_array::{ArrayRef, DictionaryArray, Int64Array, RecordBatch};
use arrow_ipc::CompressionType;
use arrow_ipc::writer::{FileWriter, IpcWriteOptions, StreamWriter};
use kinetica_files::{ErrorKind, Format};

use crate::support::{auto, gzip, load_file, refuse, rows};

fn batch() -> RecordBatch {
    let zones: DictionaryArray<Int32Type> = [Some("Harlem"), None, Some(""), Some("Harlem")]
        .into_iter()
        .collect();
    RecordBatch::try_from_iter([
        (
            "id",
            Arc::new(Int64Array::from_iter_values(0..4)) as ArrayRef,
        ),
        ("zone", Arc::new(zones)),
    ])
    .unwrap()
}

/// The batch twice, as a file and as a stream.
fn forms(codec: Option<CompressionType>) -> [Vec<u8>; 2] {
    let (batch, options) = (
        batch(),
        IpcWriteOptions::default()
            .try_with_compression(codec)
            .unwrap(),
    );
    let schema = batch.schema();
    let mut file = FileWriter::try_new_with_options(Vec::new(), &schema, options.clone()).unwrap();
    let mut stream = StreamWriter::try_new_with_options(Vec::new(), &schema, options).unwrap();
    for _ in 0..2 {
        file.write(&batch).unwrap();
        stream.write(&batch).unwrap();
    }
    [file.into_inner().unwrap(), stream.into_inner().unwrap()]
}

#[test]
fn files_and_streams_are_known_by_their_bytes() {
    let expected = [rows(&batch()), rows(&batch())].concat();
    for codec in [
        None,
        Some(CompressionType::LZ4_FRAME),
        Some(CompressionType::ZSTD),
    ] {
        for bytes in forms(codec) {
            for bytes in [gzip(&bytes), bytes] {
                let loaded = load_file(auto().batch_size(3), "data", bytes).unwrap();
                assert_eq!(loaded.rows, expected);
                assert_eq!(loaded.numbers(), (1..=8).collect::<Vec<_>>());
                assert_eq!(loaded.source.files()[0].format(), Format::Arrow);
            }
        }
    }
}

#[test]
fn a_cut_anywhere_is_an_error() {
    for bytes in forms(None) {
        for length in (0..bytes.len()).step_by(8) {
            let error = refuse(auto(), "cut.arrow", &bytes[..length]);
            assert_eq!(error.kind(), ErrorKind::Corrupt, "{length}: {error}");
        }
    }
}

#[test]
fn rows_after_the_end_of_a_stream_are_not_passed_over() {
    let [_, stream] = forms(None);
    let error = refuse(auto(), "two.arrows", stream.repeat(2));
    assert!(
        error.to_string().contains("goes on after its end"),
        "{error}"
    );
}

#[test]
fn a_garbled_length_is_never_allocated() {
    for bytes in forms(Some(CompressionType::ZSTD)) {
        let mut refused = 0;
        for at in (5..bytes.len()).step_by(8) {
            let mut garbled = bytes.clone();
            garbled[at] ^= 0x7f;
            match load_file(auto(), "garbled.arrow", garbled) {
                Ok(loaded) => assert_eq!(loaded.rows.len(), 8, "byte {at}"),
                Err(_) => refused += 1,
            }
        }
        assert!(refused > 20, "{refused}");
    }
}
