//! File formats, and telling them apart.

use std::fmt;
use std::str::FromStr;

use crate::typed::{FILE_SIGNATURE, STREAM_SIGNATURE};
use crate::{Compression, Error, ErrorKind, Result, Setting};

/// The format of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Separated text, TSV included.
    Csv,
    /// JSON objects: one a line, one after another, or in an array.
    Json,
    /// An Avro object container file.
    Avro,
    /// ORC.
    Orc,
    /// Parquet.
    Parquet,
    /// Arrow's IPC format, also called Feather. Files and streams are read, and files are written.
    Arrow,
}

/// Offset, signature and description of the files most often mistaken for data files.
const FOREIGN: [(usize, &[u8], &str); 12] = [
    (
        0,
        b"PK\x03\x04",
        "a zip archive or a spreadsheet (xlsx, ods); unpack it or save it as CSV",
    ),
    (0, b"PK\x05\x06", "an empty zip archive"),
    (
        0,
        b"\xd0\xcf\x11\xe0",
        "an Excel workbook (xls) or another Office file; save it as CSV",
    ),
    (0, b"\xfd7zXZ\0", "compressed with xz; unpack it first"),
    (
        0,
        b"\x04\x22\x4d\x18",
        "compressed with LZ4; unpack it first",
    ),
    (
        0,
        b"\xff\x06\0\0sNaPpY",
        "compressed with Snappy; unpack it first",
    ),
    (0, b"7z\xbc\xaf", "a 7-Zip archive; unpack it first"),
    (0, b"Rar!\x1a", "a RAR archive; unpack it first"),
    (257, b"ustar\0", "a tar archive; unpack it first"),
    (257, b"ustar  \0", "a tar archive; unpack it first"),
    (0, b"%PDF-", "a PDF document"),
    (
        0,
        b"SQLite format 3\0",
        "an SQLite database; export its table as CSV",
    ),
];

impl Format {
    /// Whether files of this format declare the types of their columns.
    pub fn has_declared_types(self) -> bool {
        matches!(self, Self::Avro | Self::Orc | Self::Parquet | Self::Arrow)
    }

    /// The typed format that the decompressed `head` of a file is in, or `None` for text.
    pub(crate) fn detect_typed(
        head: &[u8],
        extension: &str,
        given: Option<Self>,
    ) -> Result<Option<Self>> {
        for (offset, signature, description) in FOREIGN {
            if head
                .get(offset..)
                .is_some_and(|rest| rest.starts_with(signature))
            {
                return Err(Error::new(
                    ErrorKind::Unsupported,
                    format!("the file is {description}"),
                ));
            }
        }
        let claimed = given.or_else(|| extension.parse().ok());
        // A CSV file may well start with "ORCID" or "PAR1,".
        let binary = head.iter().any(|&byte| is_binary(byte));
        let signatures: [(Self, &[u8]); 5] = [
            (Self::Avro, b"Obj\x01"),
            (Self::Orc, b"ORC"),
            (Self::Parquet, b"PAR1"),
            (Self::Arrow, FILE_SIGNATURE),
            (Self::Arrow, STREAM_SIGNATURE),
        ];
        let marked = signatures.into_iter().find(|&(format, signature)| {
            head.starts_with(signature) && (binary || claimed == Some(format))
        });
        match (marked, claimed) {
            (Some((found, _)), Some(claimed)) if given.is_some() && found != claimed => {
                let message = format!("the file is {found}, not {claimed}");
                Err(Error::new(ErrorKind::Unsupported, message).settled_by(Setting::Format))
            }
            (Some((found, _)), _) => Ok(Some(found)),
            (None, Some(claimed)) if claimed.has_declared_types() => {
                let message = format!("the file is cut off, or is not {claimed}");
                Err(Error::corrupt(message).settled_by(Setting::Format))
            }
            (None, _) => Ok(None),
        }
    }

    /// Tells CSV from JSON by the start of the text, or failing that by the extension.
    pub(crate) fn detect_text(text: &[u8], extension: &str) -> Result<Self> {
        let text = text.trim_ascii_start();
        let markup = [b"<?xml".as_slice(), b"<!doctype", b"<html"]
            .iter()
            .any(|tag| {
                text.get(..tag.len())
                    .is_some_and(|start| start.eq_ignore_ascii_case(tag))
            });
        if markup {
            let error = Error::new(ErrorKind::Unsupported, "the file is XML or HTML");
            return Err(error.settled_by(Setting::Format));
        }
        let mut marks = text.iter().filter(|byte| !byte.is_ascii_whitespace());
        let json = match (marks.next(), marks.next()) {
            (Some(b'{'), Some(b'"' | b'}')) | (Some(b'['), Some(b'{' | b']')) => extension != "tsv",
            (Some(b'{' | b'['), None) => true,
            _ => false,
        };
        let named = matches!(extension.parse(), Ok(Self::Json));
        Ok(if json || named { Self::Json } else { Self::Csv })
    }
}

/// Control characters that neither lay out text nor serve as separators.
fn is_binary(byte: u8) -> bool {
    matches!(byte, 0 | 2..=8 | 0x0e..=0x19)
}

/// Refuses bytes that are text in no ASCII-based encoding. Fixed-width exports pad with NUL, so
/// NULs count only when there is little else.
pub(crate) fn refuse_binary(head: &[u8], separator: Option<u8>) -> Result<()> {
    let nuls = head.iter().filter(|&&byte| byte == 0).count();
    let controls = head
        .iter()
        .filter(|&&byte| is_binary(byte) && Some(byte) != separator)
        .count();
    if controls.saturating_sub(nuls) > head.len() / 50 + 2 || nuls * 10 > head.len() * 7 {
        let message = "the file is binary, and is not Avro, ORC, Parquet or Arrow";
        return Err(Error::new(ErrorKind::Unsupported, message));
    }
    Ok(())
}

/// The extensions of `name` that tell its format and its compression, in lower case.
pub(crate) fn extensions(name: &str) -> (String, String) {
    let base = name
        .rsplit(['/', '\\'])
        .next()
        .unwrap_or(name)
        .to_ascii_lowercase();
    let mut parts: Vec<&str> = base.split('.').skip(1).collect();
    let compression = parts.pop_if(|last| last.parse::<Compression>().is_ok());
    (
        parts.pop().unwrap_or("").to_owned(),
        compression.unwrap_or("").to_owned(),
    )
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Csv => "CSV",
            Self::Json => "JSON",
            Self::Avro => "Avro",
            Self::Orc => "ORC",
            Self::Parquet => "Parquet",
            Self::Arrow => "Arrow",
        })
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.to_ascii_lowercase().as_str() {
            "csv" | "tsv" => Ok(Self::Csv),
            "json" | "jsonl" | "ndjson" => Ok(Self::Json),
            "avro" => Ok(Self::Avro),
            "orc" => Ok(Self::Orc),
            "parquet" => Ok(Self::Parquet),
            "arrow" | "arrows" | "feather" | "ipc" => Ok(Self::Arrow),
            _ => {
                let message =
                    format!("unknown format {name:?}; use csv, json, avro, orc, parquet or arrow");
                Err(Error::invalid(Setting::Format, message))
            }
        }
    }
}
