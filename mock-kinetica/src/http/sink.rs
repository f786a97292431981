//! Counts the records of an `/insert/records` body frame by frame, without copying or decoding them.

use crate::error::{Result, refuse};

/// What the next Avro long in the body means.
#[derive(Clone, Copy, Default, PartialEq)]
enum Expect {
    #[default]
    NameLength,
    BlockCount,
    /// Follows a negative count, and lets the whole block be skipped at once.
    BlockSize,
    RecordLength,
    /// The list has ended; the remaining fields are kept.
    Rest,
    Malformed,
}

#[derive(Default)]
pub(super) struct RowCounter {
    expect: Expect,
    /// The long being read, and how many of its bits have arrived.
    partial: u64,
    shift: u32,
    /// Bytes to keep (the table name) or pass over (records) before the next long.
    keep: usize,
    skip: usize,
    left_in_block: u64,
    rows: u64,
    /// The request with an empty list.
    envelope: Vec<u8>,
}

impl RowCounter {
    pub fn feed(&mut self, mut frame: &[u8]) {
        while let Some((&byte, rest)) = frame.split_first() {
            if self.expect == Expect::Malformed {
                return;
            } else if self.expect == Expect::Rest {
                return self.envelope.extend_from_slice(frame);
            } else if self.keep > 0 {
                self.envelope.push(byte);
                self.keep -= 1;
                frame = rest;
            } else if self.skip > 0 {
                let passed = self.skip.min(frame.len());
                self.skip -= passed;
                frame = &frame[passed..];
            } else if !self.skip_short_records(frame) {
                self.read_byte(byte);
                frame = rest;
            }
        }
    }

    /// The hot loop: hops over records whose length takes one or two bytes. Says whether it moved.
    fn skip_short_records(&mut self, frame: &[u8]) -> bool {
        if self.expect != Expect::RecordLength || self.shift != 0 {
            return false;
        }
        let (mut at, mut left) = (0, self.left_in_block);
        while left > 0 && at + 1 < frame.len() {
            // The high bit continues a long, and the low bit makes it negative.
            let (first, second) = (frame[at] as usize, frame[at + 1] as usize);
            if first & 0x81 == 0 {
                at += 1 + (first >> 1);
                // While records keep one length, the next hop need not wait for the byte that confirms it.
                while left > 1
                    && frame
                        .get(at)
                        .is_some_and(|&next| usize::from(next) == first)
                {
                    at += 1 + (first >> 1);
                    left -= 1;
                }
            } else if first & 1 == 0 && second < 0x80 {
                at += 2 + ((first & 0x7f) >> 1) + (second << 6);
            } else {
                break;
            }
            left -= 1;
        }
        self.skip = at;
        self.set_left_in_block(left);
        at > 0
    }

    fn set_left_in_block(&mut self, left: u64) {
        self.left_in_block = left;
        self.expect = if left == 0 {
            Expect::BlockCount
        } else {
            Expect::RecordLength
        };
    }

    fn read_byte(&mut self, byte: u8) {
        if self.expect == Expect::NameLength {
            self.envelope.push(byte);
        }
        self.partial |= u64::from(byte & 0x7f) << self.shift;
        self.shift += 7;
        if byte < 0x80 {
            let zigzag = std::mem::take(&mut self.partial);
            self.shift = 0;
            self.take_long((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64));
        } else if self.shift >= u64::BITS {
            self.expect = Expect::Malformed;
        }
    }

    fn take_long(&mut self, value: i64) {
        match (self.expect, usize::try_from(value)) {
            (Expect::BlockCount, Ok(0)) => {
                self.envelope.push(0);
                self.expect = Expect::Rest;
            }
            (Expect::BlockCount, _) => {
                self.rows = self.rows.saturating_add(value.unsigned_abs());
                self.left_in_block = value.unsigned_abs();
                self.expect = if value < 0 {
                    Expect::BlockSize
                } else {
                    Expect::RecordLength
                };
            }
            (Expect::NameLength, Ok(length)) => {
                self.keep = length;
                self.expect = Expect::BlockCount;
            }
            // Every record takes at least the byte that gives its length.
            (Expect::BlockSize, Ok(size)) if size as u64 >= self.left_in_block => {
                self.skip = size;
                self.set_left_in_block(0);
            }
            (Expect::RecordLength, Ok(length)) => {
                self.skip = length;
                self.set_left_in_block(self.left_in_block - 1);
            }
            _ => self.expect = Expect::Malformed,
        }
    }

    /// The number of records, and the request without them.
    pub fn finish(self) -> Result<(u64, Vec<u8>)> {
        if self.expect != Expect::Rest {
            refuse!("Invalid request for /insert/records: the list of records is cut or malformed");
        }
        Ok((self.rows, self.envelope))
    }
}
