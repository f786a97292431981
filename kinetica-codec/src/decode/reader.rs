//! Avro's binary primitives, with every length checked against the bytes that are there.

use crate::error::Reason;

const CUT_SHORT: Reason = "ends too early";

#[derive(Clone)]
pub(crate) struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    pub fn remaining(&self) -> usize {
        self.0.len()
    }

    pub fn finish(&self) -> Result<(), Reason> {
        if self.0.is_empty() {
            Ok(())
        } else {
            Err("has bytes after its last column")
        }
    }

    #[inline(always)]
    pub fn long(&mut self) -> Result<i64, Reason> {
        let zigzag = match *self.0 {
            [only @ ..0x80, ref rest @ ..] => {
                self.0 = rest;
                only.into()
            }
            _ => self.long_varint()?,
        };
        Ok((zigzag >> 1).cast_signed() ^ -(zigzag & 1).cast_signed())
    }

    /// Up to eight bytes are gathered at once, with no branch on their count.
    #[inline(always)]
    fn long_varint(&mut self) -> Result<u64, Reason> {
        let word = (self.0.first_chunk()).map_or(u64::MAX, |&bytes| u64::from_le_bytes(bytes));
        let last_bytes = !word & 0x8080_8080_8080_8080;
        let (value, length) = if last_bytes == 0 {
            longest_varint(self.0)?
        } else {
            let word = word & (last_bytes ^ (last_bytes - 1));
            let word = (word & 0x007f_007f_007f_007f) | (word & 0x7f00_7f00_7f00_7f00) >> 1;
            let word = (word & 0x0000_3fff_0000_3fff) | (word & 0x3fff_0000_3fff_0000) >> 2;
            let value = (word & 0x0fff_ffff) | (word >> 32) << 28;
            (value, last_bytes.trailing_zeros() as usize / 8 + 1)
        };
        self.0 = &self.0[length..];
        Ok(value)
    }

    #[inline(always)]
    pub fn int(&mut self) -> Result<i32, Reason> {
        self.long()?
            .try_into()
            .map_err(|_| "holds an int of more than 32 bits")
    }

    #[inline(always)]
    pub fn fixed<const N: usize>(&mut self) -> Result<[u8; N], Reason> {
        let (bytes, rest) = self.0.split_first_chunk().ok_or(CUT_SHORT)?;
        self.0 = rest;
        Ok(*bytes)
    }

    #[inline(always)]
    pub fn bytes(&mut self) -> Result<&'a [u8], Reason> {
        let (onwards, length) = self.bytes_and_beyond()?;
        Ok(&onwards[..length])
    }

    /// A value's bytes with all that follows them, and how many are its own.
    #[inline(always)]
    pub fn bytes_and_beyond(&mut self) -> Result<(&'a [u8], usize), Reason> {
        let length = (self.long()?.try_into()).map_err(|_| "holds a negative length")?;
        let onwards = self.0;
        self.0 = onwards.get(length..).ok_or(CUT_SHORT)?;
        Ok((onwards, length))
    }

    /// Reads the branch of a `[T, "null"]` union.
    #[inline(always)]
    pub fn is_present(&mut self) -> Result<bool, Reason> {
        match self.fixed()? {
            [0] => Ok(true),
            [2] => Ok(false),
            _ => Err("holds a union branch that its schema lacks"),
        }
    }

    /// Reads an array, handing each block's item count to `read_block`. Every item takes a byte or more,
    /// so the count is safe to allocate by.
    pub fn array(
        &mut self,
        mut read_block: impl FnMut(&mut Self, usize) -> Result<(), Reason>,
    ) -> Result<(), Reason> {
        loop {
            let count = self.long()?;
            if count < 0 {
                // A negative count is followed by the block's size in bytes.
                self.long()?;
            }
            match usize::try_from(count.unsigned_abs()) {
                Ok(0) => return Ok(()),
                Ok(count) if count <= self.remaining() => read_block(self, count)?,
                _ => return Err(CUT_SHORT),
            }
        }
    }

    pub fn strings(&mut self) -> Result<Vec<String>, Reason> {
        let mut strings = Vec::new();
        self.array(|reader, count| {
            (0..count).try_for_each(|_| {
                strings.push(
                    str::from_utf8(reader.bytes()?)
                        .map_err(|_| "holds a name that is not UTF-8")?
                        .to_owned(),
                );
                Ok(())
            })
        })?;
        Ok(strings)
    }
}

/// A value and its length, read a byte at a time.
fn longest_varint(bytes: &[u8]) -> Result<(u64, usize), Reason> {
    let mut value = 0;
    for (at, &byte) in bytes.iter().take(10).enumerate() {
        if at == 9 && byte > 1 {
            return Err("holds an integer of more than 64 bits");
        }
        value |= u64::from(byte & 0x7f) << (7 * at);
        if byte < 0x80 {
            return Ok((value, at + 1));
        }
    }
    Err(CUT_SHORT)
}
