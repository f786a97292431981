//! Geometry between well-known text and well-known binary.

use std::str::FromStr;

use wkb::writer::{WriteOptions, write_geometry};
use wkt::Wkt;

use crate::error::Reason;

/// The text parser recurses once for each level.
const MAX_DEPTH: usize = 64;
const NOT_WKT: Reason = "is not well-known text";
const NOT_WKB: Reason = "is not well-known binary";

pub(crate) fn text_to_binary(text: &str, out: &mut Vec<u8>) -> Result<(), Reason> {
    check_parentheses(text.trim_end())?;
    let geometry = Wkt::<f64>::from_str(text).or_else(|_| with_implied_z(text).ok_or(NOT_WKT))?;
    write_geometry(out, &geometry, &WriteOptions::default()).map_err(|_| NOT_WKT)
}

pub(crate) fn binary_to_text(binary: &[u8], out: &mut Vec<u8>) -> Result<(), Reason> {
    if has_foreign_srid(binary) {
        return Err("has a reference system other than 4326, which well-known text would lose");
    }
    let geometry = wkb::reader::read_wkb(binary).map_err(|_| NOT_WKB)?;
    if geometry.buf().len() != binary.len() {
        return Err(NOT_WKB);
    }
    let mut text = String::new();
    wkt::to_wkt::write_geometry(&mut text, &geometry).map_err(|_| NOT_WKB)?;
    out.extend_from_slice(text.as_bytes());
    Ok(())
}

/// The parser stops at the end of the first geometry, so text after it must be refused here.
fn check_parentheses(text: &str) -> Result<(), Reason> {
    let mut depth = 0_usize;
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'(' if depth == MAX_DEPTH => return Err("is nested too deeply"),
            b'(' => depth += 1,
            b')' if depth == 0 || (depth == 1 && at + 1 != text.len()) => return Err(NOT_WKT),
            b')' => depth -= 1,
            _ => {}
        }
    }
    Ok(())
}

/// Older writers give three coordinates without the `Z` tag.
fn with_implied_z(text: &str) -> Option<Wkt<f64>> {
    let (keyword, rest) = text.split_once('(')?;
    Wkt::from_str(&format!("{} Z({rest}", keyword.trim())).ok()
}

fn has_foreign_srid(binary: &[u8]) -> bool {
    const SRID_FLAG: u8 = 0x20;
    match *binary {
        [0, flags, _, _, _, a, b, c, d, ..] | [1, _, _, _, flags, d, c, b, a, ..] => {
            flags & SRID_FLAG != 0 && ![0, 4326].contains(&u32::from_be_bytes([a, b, c, d]))
        }
        _ => false,
    }
}
