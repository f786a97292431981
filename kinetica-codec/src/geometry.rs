//! Geometry between well-known text and well-known binary.

use std::str::FromStr;

use wkb::writer::{WriteOptions, write_geometry};
use wkt::Wkt;

use crate::error::Reason;

/// The text parser recurses once for each level.
const MAX_DEPTH: usize = 64;
const NOT_WKT: Reason = "is not well-known text";
const NOT_WKB: Reason = "is not well-known binary";

/// Well-known binary as well-known text. `None` if it is malformed, or if the text would lose a part of it.
#[doc(hidden)]
pub fn geometry_text(binary: &[u8]) -> Option<String> {
    let mut text = Vec::new();
    binary_to_text(binary, &mut text).ok()?;
    String::from_utf8(text).ok()
}

pub(crate) fn text_to_binary(text: &str, out: &mut Vec<u8>) -> Result<(), Reason> {
    check_parentheses(text.trim_end())?;
    let geometry = Wkt::<f64>::from_str(text).or_else(|_| with_implied_z(text).ok_or(NOT_WKT))?;
    write_geometry(out, &geometry, &WriteOptions::default()).map_err(|_| NOT_WKT)
}

pub(crate) fn binary_to_text(binary: &[u8], out: &mut Vec<u8>) -> Result<(), Reason> {
    let mut rest = binary;
    check_binary(&mut rest, None, 0)?;
    let geometry = wkb::reader::read_wkb(binary)
        .ok()
        .filter(|_| rest.is_empty())
        .ok_or(NOT_WKB)?;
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

/// What a binary geometry says of itself: its shape from 1 to 7, and the form that its parts must share.
#[derive(Clone, Copy)]
struct Header {
    shape: u32,
    form: (bool, bool, bool),
}

/// Walks one binary geometry. The libraries panic on parts that are cut short, unlike their whole, or empty.
fn check_binary(rest: &mut &[u8], whole: Option<Header>, depth: usize) -> Result<(), Reason> {
    const POINT: u32 = 1;
    const LINE: u32 = 2;
    const POLYGON: u32 = 3;
    const COLLECTION: u32 = 7;
    const EXTENDED: [u32; 3] = [1 << 31, 1 << 30, 1 << 29];

    let order = rest
        .split_off_first()
        .filter(|&&order| order <= 1 && depth < MAX_DEPTH)
        .ok_or(NOT_WKB)?;
    let is_big_endian = *order == 0;
    let number = |rest: &mut &[u8]| {
        let bytes = *rest
            .split_off(..4)
            .and_then(<[u8]>::first_chunk)
            .ok_or(NOT_WKB)?;
        Ok::<_, Reason>(if is_big_endian {
            u32::from_be_bytes(bytes)
        } else {
            u32::from_le_bytes(bytes)
        })
    };
    let code = number(rest)?;
    let [has_z, has_m, has_srid] = EXTENDED.map(|flag| code & flag != 0);
    let (shape, dimensions) = ((code & 0x1fff_ffff) % 1000, (code & 0x1fff_ffff) / 1000);
    let header = Header {
        shape,
        form: (
            is_big_endian,
            has_z || dimensions & 1 != 0,
            has_m || dimensions & 2 != 0,
        ),
    };
    let in_multi = whole.is_some_and(|whole| whole.shape != COLLECTION);
    let fits_whole = whole.is_none_or(|whole| {
        !has_srid && whole.form == header.form && (!in_multi || whole.shape == shape + 3)
    });
    if !fits_whole || dimensions > if has_z || has_m { 0 } else { 3 } {
        return Err(NOT_WKB);
    }
    if has_srid && ![0, 4326].contains(&number(rest)?) {
        return Err("has a reference system other than 4326, which well-known text would lose");
    }
    let point_bytes = 8 * (2 + usize::from(header.form.1) + usize::from(header.form.2));
    let line = |rest: &mut &[u8]| {
        let bytes = point_bytes.saturating_mul(number(rest)? as usize);
        rest.split_off(..bytes).map(<[u8]>::is_empty).ok_or(NOT_WKB)
    };
    let is_empty = match shape {
        POINT => {
            let x = *rest
                .split_off(..point_bytes)
                .and_then(<[u8]>::first_chunk)
                .ok_or(NOT_WKB)?;
            if is_big_endian {
                f64::from_be_bytes(x)
            } else {
                f64::from_le_bytes(x)
            }
            .is_nan()
        }
        LINE => line(rest)?,
        POLYGON => (0..number(rest)?).try_fold(true, |all_empty, _| {
            Ok::<_, Reason>(line(rest)? && all_empty)
        })?,
        ..=COLLECTION if shape > POLYGON => {
            return (0..number(rest)?)
                .try_for_each(|_| check_binary(rest, Some(header), depth + 1));
        }
        _ => return Err(NOT_WKB),
    };
    if is_empty && in_multi {
        Err("has an empty part, which cannot be written as text")
    } else {
        Ok(())
    }
}
