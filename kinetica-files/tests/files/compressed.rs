//! Compressed files, whole and damaged.

use std::io::Write;

use kinetica_files::{Compression, ErrorKind, Setting};

use crate::support::{auto, gzip, load_file, numbered, read, refuse};

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.include_checksum(true).unwrap();
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

type Pack = fn(&[u8]) -> Vec<u8>;

const CODECS: [(Compression, &str, Pack); 3] = [
    (Compression::Gzip, "t.csv.gz", gzip),
    (Compression::Bzip2, "t.csv.bz2", bzip2),
    (Compression::Zstd, "t.csv.zst", zstd),
];

#[test]
fn every_member_is_read_whatever_the_name() {
    let text = numbered(500);
    let (first, second) = text.as_bytes().split_at(1001);
    for (compression, _, pack) in CODECS {
        let loaded = read(auto(), [pack(first), pack(b""), pack(second)].concat());
        assert_eq!(loaded.source.files()[0].compression(), compression);
        assert_eq!(loaded.rows, read(auto(), &text).rows);
    }
    assert_eq!(
        load_file(auto(), "unpacked.csv.gz", &text)
            .unwrap()
            .rows
            .len(),
        500
    );
}

#[test]
fn a_cut_anywhere_but_between_members_is_an_error() {
    for (_, name, pack) in CODECS {
        let first = pack(numbered(12).as_bytes());
        let whole = [first.clone(), pack(b"12,more\n")].concat();
        for cut in (0..whole.len()).filter(|&cut| cut != first.len()) {
            assert_eq!(
                refuse(auto(), name, &whole[..cut]).kind(),
                ErrorKind::Corrupt,
                "{name} cut at {cut}"
            );
        }
    }
}

#[test]
fn a_cut_beyond_the_sample_fails_the_read() {
    let whole = gzip(numbered(60_000).as_bytes());
    assert_eq!(
        refuse(auto(), "t.csv.gz", &whole[..whole.len() - 3]).kind(),
        ErrorKind::Corrupt
    );
}

#[test]
fn a_damaged_byte_never_alters_the_rows() {
    let text = numbered(12);
    let rows = read(auto(), &text).rows;
    for (_, name, pack) in CODECS {
        let whole = pack(text.as_bytes());
        for at in 0..whole.len() {
            let mut damaged = whole.clone();
            damaged[at] ^= 0x10;
            match load_file(auto(), name, damaged) {
                Ok(loaded) => assert_eq!(loaded.rows, rows, "{name} damaged at {at}"),
                Err(error) => assert!(error.to_string().contains(name), "{error}"),
            }
        }
    }
}

#[test]
fn a_wrong_setting_is_an_error() {
    let packed = gzip(b"a,b\n1,2\n");
    assert_eq!(
        refuse(auto().compression(Compression::None), "t", &packed).setting(),
        Some(Setting::Compression)
    );
    assert_eq!(
        refuse(auto().compression(Compression::Zstd), "t", &packed).kind(),
        ErrorKind::Corrupt
    );
    assert_eq!(
        refuse(auto(), "t", gzip(&packed)).kind(),
        ErrorKind::Unsupported
    );
}
