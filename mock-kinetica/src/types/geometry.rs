//! WKT and WKB.

use std::str::FromStr;

use wkb::writer::{WriteOptions, write_geometry};
use wkt::Wkt;

use crate::error::{Result, excerpt, failure};

/// The parser recurses, so nesting is bounded before it runs.
const MAX_NESTING: usize = 64;

pub(crate) fn parse_wkt(text: &str) -> Result<Wkt<f64>> {
    let parsed = check_outline(text).and_then(|()| {
        // `POINT (1 2 3)` is the older spelling of `POINT Z (1 2 3)`.
        Wkt::from_str(text)
            .or_else(|error| Wkt::from_str(&text.replacen('(', " Z (", 1)).map_err(|_| error))
    });
    parsed.map_err(|reason| failure!("'{}' is not WKT: {reason}", excerpt(text)))
}

/// Refuses deep nesting, and text after the geometry, which the parser would ignore.
fn check_outline(text: &str) -> Result<(), &'static str> {
    let text = text.trim().to_ascii_uppercase();
    let mut depth = 0_usize;
    let mut end = None;
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'(' if depth == MAX_NESTING => return Err("it is nested too deeply"),
            b'(' => depth += 1,
            b')' => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth == 0 && (byte == b')' || text.as_bytes()[..=at].ends_with(b"EMPTY")) {
            end = Some(at + 1);
            break;
        }
    }
    match end {
        Some(end) if end < text.len() => Err("there is text after the geometry"),
        _ => Ok(()),
    }
}

pub(crate) fn wkt_to_wkb(text: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    write_geometry(&mut bytes, &parse_wkt(text)?, &WriteOptions::default())
        .map_err(|error| failure!("'{}' has no WKB form: {error}", excerpt(text)))?;
    Ok(bytes)
}

pub(super) fn check_wkb(bytes: &[u8]) -> Result<()> {
    match wkb::reader::read_wkb(bytes) {
        Ok(geometry) if geometry.buf().len() == bytes.len() => Ok(()),
        Ok(_) => Err(failure!("there are bytes after the WKB geometry")),
        Err(error) => Err(failure!("the bytes are not WKB: {error}")),
    }
}
