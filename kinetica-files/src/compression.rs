//! Compression of whole files.

use std::fmt;
use std::io::Read;
use std::str::FromStr;

use crate::format::extensions;
use crate::input::Sequential;
use crate::{Error, Result, Setting};

/// How a whole file is compressed. Avro, ORC and Parquet name their inner codecs themselves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Compression {
    /// Not compressed.
    None,
    /// gzip, of one member or several.
    Gzip,
    /// bzip2, of one stream or several.
    Bzip2,
    /// Zstandard, of one frame or several.
    Zstd,
}

const SIGNATURES: [(Compression, &[u8]); 3] = [
    (Compression::Gzip, b"\x1f\x8b"),
    (Compression::Bzip2, b"BZh"),
    (Compression::Zstd, b"\x28\xb5\x2f\xfd"),
];

impl Compression {
    /// The compression that the last extension of a name such as `trips.csv.gz` stands for.
    pub fn for_name(name: &str) -> Self {
        extensions(name).1.parse().unwrap_or(Self::None)
    }

    /// Goes by the first bytes, since downloads are often unpacked but keep their names. The
    /// extension only serves to recognise a file cut off within those bytes.
    pub(crate) fn detect(head: &[u8], extension: &str) -> Result<Self> {
        let named = extension.parse::<Self>().ok();
        for (compression, signature) in SIGNATURES {
            let is_named = named == Some(compression);
            if is_named && signature.starts_with(head) {
                return Err(Error::corrupt(format!("the {compression} file is cut off")));
            }
            // Text can start with bzip2's letters, but not with its block marks as well.
            let confirmed = compression != Self::Bzip2
                || is_named
                || matches!(
                    head.get(4..10),
                    Some(b"1AY&SY" | b"\x17\x72\x45\x38\x50\x90")
                );
            if confirmed && head.starts_with(signature) {
                return Ok(compression);
            }
        }
        // Parallel zstd starts with a skippable frame.
        let skippable = matches!(head, [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..]);
        Ok(if skippable { Self::Zstd } else { Self::None })
    }

    pub(crate) fn decompress(self, stored: Sequential) -> Result<Box<dyn Read + Send>> {
        Ok(match self {
            Self::None => Box::new(stored),
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(stored)),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(stored)),
            Self::Zstd => Box::new(zstd::Decoder::with_buffer(stored).map_err(Error::io)?),
        })
    }
}

impl fmt::Display for Compression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::None => "none",
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Zstd => "zstd",
        })
    }
}

impl FromStr for Compression {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.to_ascii_lowercase().as_str() {
            "none" => Ok(Self::None),
            "gzip" | "gz" => Ok(Self::Gzip),
            "bzip2" | "bz2" => Ok(Self::Bzip2),
            "zstd" | "zst" => Ok(Self::Zstd),
            _ => {
                let message =
                    format!("unknown compression {name:?}; use none, gzip, bzip2 or zstd");
                Err(Error::invalid(Setting::Compression, message))
            }
        }
    }
}
