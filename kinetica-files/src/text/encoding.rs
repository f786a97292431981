//! Text encodings, and what bytes reveal of them.

use std::fmt;
use std::str::FromStr;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Result, Setting};

/// A text encoding. Parse one from any of its web labels, such as `utf-16le`, `latin1`, `cp1251`,
/// `shift_jis` or `gbk`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Encoding(pub(super) &'static encoding_rs::Encoding);

impl Encoding {
    pub(crate) fn is_utf8(self) -> bool {
        self.0 == encoding_rs::UTF_8
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.name())
    }
}

impl FromStr for Encoding {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let lower = name.to_ascii_lowercase();
        // Names that Windows and Python use, but the web does not.
        let label = match lower.as_str() {
            "cp932" => "shift_jis",
            "cp936" => "gbk",
            "cp949" => "euc-kr",
            "cp950" => "big5",
            "latin-1" => "latin1",
            "utf16" | "utf-16-le" => "utf-16le",
            "utf-16-be" => "utf-16be",
            "utf-8-sig" => "utf-8",
            label => label,
        };
        encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())
            .map(Self)
            .ok_or_else(|| Error::invalid(Setting::Encoding, format!("unknown encoding {name:?}")))
    }
}

/// UTF-16 without a mark shows in its separators, digits and line ends, whose high byte is zero.
pub(super) fn unmarked_utf16(head: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    let (units, _) = head.as_chunks::<2>();
    let little = units
        .iter()
        .filter(|unit| matches!(unit, [9..=126, 0]))
        .count();
    let big = units
        .iter()
        .filter(|unit| matches!(unit, [0, 9..=126]))
        .count();
    let dominates = |count: usize, other: usize| count * 5 > units.len() && count > other * 4;
    // Fields that end in NUL can fall into the same rhythm, but their line ends do not.
    let lines_fit = |line_feed: [u8; 2]| !head.contains(&b'\n') || units.contains(&line_feed);
    if dominates(little, big) && lines_fit([b'\n', 0]) {
        Some(UTF_16LE)
    } else if dominates(big, little) && lines_fit([0, b'\n']) {
        Some(UTF_16BE)
    } else {
        None
    }
}

/// The offset of the first sign that `bytes` are not Windows-1252: a byte that it leaves undefined,
/// or a Latin letter or punctuation mark in UTF-8.
pub(super) fn not_western_at(bytes: &[u8]) -> Option<usize> {
    (0..bytes.len()).find(|&at| {
        matches!(
            bytes[at..],
            [0x81 | 0x8d | 0x8f | 0x90 | 0x9d, ..]
                | [0xc2 | 0xc3, 0x80..=0xbf, ..]
                | [0xe2, 0x80..=0x82, 0x80..=0xbf, ..]
                | [0xf0, 0x9f, 0x80..=0xbf, ..]
        )
    })
}

/// Whether `bytes`, which are not UTF-8, read as a Western European language in Windows-1252.
///
/// Other scripts show as whole words of high bytes, and other Latin code pages as symbols inside
/// words. Some pass for Western all the same, which is why the choice is always reported.
pub(super) fn looks_western(bytes: &[u8]) -> bool {
    let high = bytes.iter().filter(|byte| !byte.is_ascii()).count();
    let in_long_runs: usize = bytes
        .split(u8::is_ascii)
        .map(<[u8]>::len)
        .filter(|&length| length >= 4)
        .sum();
    let as_utf8: usize = bytes
        .utf8_chunks()
        .map(|chunk| {
            chunk
                .valid()
                .bytes()
                .filter(|byte| !byte.is_ascii())
                .count()
        })
        .sum();
    let text: Vec<char> = WINDOWS_1252
        .decode_without_bom_handling(bytes)
        .0
        .chars()
        .collect();
    let symbol_in_word = text.windows(3).any(|three| {
        let inside = three[2].is_alphabetic() && (three[0].is_alphabetic() || !three[2].is_ascii());
        inside && "ƒ†‡ˆ‰˜£¤¥¦¨¬¯±³¶¸¹¼¾".contains(three[1])
    });
    not_western_at(bytes).is_none()
        && in_long_runs * 2 <= high
        && as_utf8 * 2 <= high
        && !symbol_in_word
}
