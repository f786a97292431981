//! The part of Avro's binary encoding that requests and replies use.
//!
//! General Avro readers allocate whatever a length claims, up to a process-wide limit, and copy
//! every payload. This one checks each length against the bytes that are left and slices payloads
//! out of the reply.

use std::collections::BTreeMap;
use std::fmt;

use bytes::{Buf, Bytes};

/// Why some bytes are not the datum that was expected.
#[derive(Debug, Clone, Copy)]
pub struct Malformed(pub &'static str);

impl fmt::Display for Malformed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl std::error::Error for Malformed {}

const CUT_SHORT: Malformed = Malformed("it ends in the middle of a value");

/// A value that can be written as Avro.
pub trait Encode {
    fn encode(&self, out: &mut Vec<u8>);
}

/// A value that can be taken off the front of some Avro bytes.
pub trait Decode: Sized {
    fn decode(input: &mut Bytes) -> Result<Self, Malformed>;
}

impl Encode for i64 {
    fn encode(&self, out: &mut Vec<u8>) {
        let mut zigzag = ((self << 1) ^ (self >> 63)).cast_unsigned();
        while zigzag >= 0x80 {
            out.push(zigzag as u8 | 0x80);
            zigzag >>= 7;
        }
        out.push(zigzag as u8);
    }
}

fn encode_length(length: usize, out: &mut Vec<u8>) {
    // Nothing in memory is longer than `isize::MAX`.
    (length as i64).encode(out);
}

impl Encode for [u8] {
    fn encode(&self, out: &mut Vec<u8>) {
        encode_length(self.len(), out);
        out.extend_from_slice(self);
    }
}

impl Encode for Bytes {
    fn encode(&self, out: &mut Vec<u8>) {
        self.as_ref().encode(out);
    }
}

impl Encode for str {
    fn encode(&self, out: &mut Vec<u8>) {
        self.as_bytes().encode(out);
    }
}

impl Encode for String {
    fn encode(&self, out: &mut Vec<u8>) {
        self.as_str().encode(out);
    }
}

/// Kinetica's unions put the value first and null second.
impl<T: Encode> Encode for Option<T> {
    fn encode(&self, out: &mut Vec<u8>) {
        i64::from(self.is_none()).encode(out);
        if let Some(value) = self {
            value.encode(out);
        }
    }
}

impl<T: Encode> Encode for Vec<T> {
    fn encode(&self, out: &mut Vec<u8>) {
        if !self.is_empty() {
            encode_length(self.len(), out);
            self.iter().for_each(|item| item.encode(out));
        }
        out.push(0);
    }
}

impl<T: Encode> Encode for BTreeMap<String, T> {
    fn encode(&self, out: &mut Vec<u8>) {
        if !self.is_empty() {
            encode_length(self.len(), out);
            for (key, value) in self {
                key.encode(out);
                value.encode(out);
            }
        }
        out.push(0);
    }
}

impl Decode for i64 {
    fn decode(input: &mut Bytes) -> Result<Self, Malformed> {
        let mut zigzag = 0_u64;
        for shift in (0..64).step_by(7) {
            let byte = input.try_get_u8().map_err(|_| CUT_SHORT)?;
            if shift == 63 && byte > 1 {
                break;
            }
            zigzag |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok((zigzag >> 1).cast_signed() ^ -(zigzag & 1).cast_signed());
            }
        }
        Err(Malformed("a number is wider than 64 bits"))
    }
}

impl Decode for i32 {
    fn decode(input: &mut Bytes) -> Result<Self, Malformed> {
        Self::try_from(i64::decode(input)?).map_err(|_| Malformed("an int is wider than 32 bits"))
    }
}

impl Decode for f64 {
    fn decode(input: &mut Bytes) -> Result<Self, Malformed> {
        input.try_get_f64_le().map_err(|_| CUT_SHORT)
    }
}

impl Decode for bool {
    fn decode(input: &mut Bytes) -> Result<Self, Malformed> {
        match input.try_get_u8().map_err(|_| CUT_SHORT)? {
            0 => Ok(false),
            1 => Ok(true),
            _ => Err(Malformed("a boolean is neither 0 nor 1")),
        }
    }
}

impl Decode for Bytes {
    fn decode(input: &mut Bytes) -> Result<Self, Malformed> {
        match usize::try_from(i64::decode(input)?) {
            Ok(length) if length <= input.len() => Ok(input.split_to(length)),
            Ok(_) => Err(Malformed("a length is greater than the bytes that follow")),
            Err(_) => Err(Malformed("a length is negative")),
        }
    }
}

impl Decode for String {
    fn decode(input: &mut Bytes) -> Result<Self, Malformed> {
        str::from_utf8(&Bytes::decode(input)?)
            .map(str::to_owned)
            .map_err(|_| Malformed("a string is not UTF-8"))
    }
}

impl<T: Decode> Decode for Vec<T> {
    fn decode(input: &mut Bytes) -> Result<Self, Malformed> {
        let mut items = Vec::new();
        for_each_item(input, |input| T::decode(input).map(|item| items.push(item)))?;
        Ok(items)
    }
}

impl<T: Decode> Decode for BTreeMap<String, T> {
    fn decode(input: &mut Bytes) -> Result<Self, Malformed> {
        decode_map(input, T::decode)
    }
}

/// Decodes text meant for people. A message that quotes half a character of a bad value must not
/// make the whole reply unreadable.
pub fn decode_message(input: &mut Bytes) -> Result<String, Malformed> {
    Ok(String::from_utf8_lossy(&Bytes::decode(input)?).into_owned())
}

/// Decodes the `info` map that ends every reply from 7.0 on.
pub fn decode_info(input: &mut Bytes) -> Result<BTreeMap<String, String>, Malformed> {
    if input.is_empty() {
        return Ok(BTreeMap::new());
    }
    decode_map(input, decode_message)
}

fn decode_map<T>(
    input: &mut Bytes,
    value: fn(&mut Bytes) -> Result<T, Malformed>,
) -> Result<BTreeMap<String, T>, Malformed> {
    let mut map = BTreeMap::new();
    for_each_item(input, |input| {
        map.insert(String::decode(input)?, value(input)?);
        Ok(())
    })?;
    Ok(map)
}

/// Walks the blocks of an array or map. Every item takes at least one byte, which bounds a count.
fn for_each_item(
    input: &mut Bytes,
    mut item: impl FnMut(&mut Bytes) -> Result<(), Malformed>,
) -> Result<(), Malformed> {
    loop {
        let count = i64::decode(input)?;
        if count == 0 {
            return Ok(());
        }
        if count < 0 {
            let _block_size = i64::decode(input)?;
        }
        if count.unsigned_abs() > input.len() as u64 {
            return Err(Malformed("a count is greater than the bytes that follow"));
        }
        for _ in 0..count.unsigned_abs() {
            item(input)?;
        }
    }
}
