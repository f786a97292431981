//! Cuts JSON text into blocks of records, without parsing them.

use std::fmt;
use std::io::Read;

use memchr::memchr2;
use serde::de::IgnoredAny;

use crate::error::excerpt;
use crate::options::Options;
use crate::text::{TextStream, count_lines, line_end};
use crate::{Error, Notice, Place, Result};

/// How records are set apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Framing {
    /// By line ends, so that a malformed record harms no other.
    Lines,
    /// As the items of an array, or of several in a row.
    Array,
    /// By their braces alone.
    Sequence,
}

impl Framing {
    pub(super) fn detect(sample: &[u8], ended: bool) -> Self {
        // Half a number at the sample's end would count as malformed, not as unfinished.
        let half_number = sample
            .iter()
            .rev()
            .take_while(|byte| b"+-.eE".contains(byte))
            .count();
        let sample = sample[..sample.len() - half_number].trim_ascii_start();
        if sample.starts_with(b"[") {
            return Self::Array;
        }
        let mut values = serde_json::Deserializer::from_slice(sample).into_iter::<IgnoredAny>();
        let (mut end, mut count, mut one_a_line) = (0, 0, true);
        let malformed = loop {
            match values.next() {
                Some(Ok(_)) => {
                    let with_gap = &sample[end..values.byte_offset()];
                    let inner_breaks = count_lines(with_gap.trim_ascii_start());
                    one_a_line &= inner_breaks == 0 && (count == 0 || count_lines(with_gap) > 0);
                    (end, count) = (values.byte_offset(), count + 1);
                }
                Some(Err(cause)) => break ended || !cause.is_eof(),
                None => break false,
            }
        };
        let lines = || {
            sample
                .split(|byte| b"\r\n".contains(byte))
                .map(<[u8]>::trim_ascii_end)
                .filter(|line| !line.is_empty())
        };
        let whole_lines = lines()
            .filter(|line| line.starts_with(b"{") && line.ends_with(b"}"))
            .count();
        let by_line = match (malformed, count) {
            (true, _) if whole_lines * 2 >= lines().count() => true,
            // The first record is longer than the sample.
            (false, 0) => lines().count() == 1,
            _ => one_a_line && count > 0,
        };
        if by_line { Self::Lines } else { Self::Sequence }
    }

    pub fn place(self, number: u64) -> Place {
        if self == Self::Lines {
            Place::Line(number)
        } else {
            Place::Record(number)
        }
    }
}

impl fmt::Display for Framing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Lines => "one object a line",
            Self::Array => "an array of objects",
            Self::Sequence => "objects one after another",
        })
    }
}

pub(super) struct Record {
    /// Where its text ends in the block.
    end: usize,
    pub line: u64,
    pub number: u64,
    /// It is a last line with no line end, as a cut leaves.
    pub ends_file: bool,
}

pub(super) struct Block {
    text: Vec<u8>,
    records: Vec<Record>,
    pub framing: Framing,
    pub blank_lines: u64,
}

impl Block {
    pub fn len(&self) -> usize {
        self.records.len()
    }

    pub fn bytes(&self) -> usize {
        self.text.len()
    }

    pub fn records(&self) -> impl Iterator<Item = (&Record, &[u8])> {
        let mut start = 0;
        self.records.iter().map(move |record| {
            (
                record,
                &self.text[std::mem::replace(&mut start, record.end)..record.end],
            )
        })
    }

    fn push(&mut self, raw: &[u8], line: u64, number: u64, ends_file: bool) {
        self.text.extend_from_slice(raw);
        self.records.push(Record {
            end: self.text.len(),
            line,
            number,
            ends_file,
        });
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Position {
    Outside,
    BeforeItem,
    AfterItem,
}

pub(super) struct Splitter<'a> {
    stream: TextStream,
    framing: Framing,
    options: &'a Options,
    position: Position,
    records: u64,
}

impl<'a> Splitter<'a> {
    pub fn open(
        input: Box<dyn Read + Send>,
        framing: Framing,
        options: &'a Options,
    ) -> Result<Self> {
        let mut stream = TextStream::open(input, options)?;
        stream.skip_lines(options.skip_lines.unwrap_or(0))?;
        Ok(Self {
            stream,
            framing,
            options,
            position: Position::Outside,
            records: 0,
        })
    }

    pub fn take_notice(&mut self) -> Option<Notice> {
        self.stream.take_notice()
    }

    pub fn next_block(&mut self, rows: usize) -> Result<Option<Block>> {
        let mut block = Block {
            text: Vec::new(),
            records: Vec::new(),
            framing: self.framing,
            blank_lines: 0,
        };
        while block.len() < rows && block.bytes() < self.options.block_bytes() {
            if self.stream.ended() && self.stream.rest().is_empty() {
                if self.position != Position::Outside {
                    return Err(self.cut_off("its array is never closed"));
                }
                break;
            }
            let advanced = match self.framing {
                Framing::Lines => self.take_line(&mut block),
                Framing::Array | Framing::Sequence => self.take_token(&mut block)?,
            };
            if !advanced {
                self.stream.grow(self.options)?;
            }
        }
        Ok((block.len() > 0 || block.blank_lines > 0).then_some(block))
    }

    /// False if that takes more text.
    fn take_line(&mut self, block: &mut Block) -> bool {
        let (text, line) = (self.stream.rest(), self.stream.line());
        let Some((end, next)) = line_end(text, 0, self.stream.ended()) else {
            return false;
        };
        if text[..end].trim_ascii().is_empty() {
            block.blank_lines += 1;
        } else {
            block.push(&text[..end], line, line, end == next);
        }
        self.stream.consume(next, 1);
        true
    }

    /// Takes a space, a mark of the array or a whole record; false if that takes more text.
    fn take_token(&mut self, block: &mut Block) -> Result<bool> {
        let (text, ended) = (self.stream.rest(), self.stream.ended());
        let (length, position) = match (text, self.position) {
            ([] | [b'\r'], _) if !ended => return Ok(false),
            ([b'\r', b'\n', ..], position) => (2, position),
            ([b' ' | b'\t' | b'\r' | b'\n', ..], position) => (1, position),
            ([0xef, 0xbb, 0xbf, ..], Position::Outside) => (3, Position::Outside),
            ([b'[', ..], Position::Outside) | ([b',', ..], Position::AfterItem) => {
                (1, Position::BeforeItem)
            }
            // A comma after the last item hides nothing, so it is let through.
            ([b']', ..], Position::BeforeItem | Position::AfterItem) => (1, Position::Outside),
            ([b'{', ..], Position::Outside) => return self.take_value(block, Position::Outside),
            ([first, ..], Position::BeforeItem) if !b",}".contains(first) => {
                return self.take_value(block, Position::AfterItem);
            }
            (_, position) => {
                let expected = if position == Position::AfterItem {
                    "a comma or the end of the array"
                } else {
                    "a JSON object"
                };
                let found = text
                    .split(|byte| b"\r\n".contains(byte))
                    .next()
                    .unwrap_or(text);
                let message = format!(
                    "expected {expected}, but found {}",
                    excerpt(&String::from_utf8_lossy(found))
                );
                return Err(Error::corrupt(message).at_line(self.stream.line()));
            }
        };
        let lines = u64::from(matches!(text, [b'\r' | b'\n', ..]));
        self.stream.consume(length, lines);
        self.position = position;
        Ok(true)
    }

    fn take_value(&mut self, block: &mut Block, then: Position) -> Result<bool> {
        let text = self.stream.rest();
        let Some(length) = value_length(text) else {
            return if self.stream.ended() {
                Err(self.cut_off("the record that starts here is never closed"))
            } else {
                Ok(false)
            };
        };
        self.records += 1;
        block.push(&text[..length], self.stream.line(), self.records, false);
        let lines = count_lines(&text[..length]);
        self.stream.consume(length, lines);
        self.position = then;
        Ok(true)
    }

    fn cut_off(&self, sign: &str) -> Error {
        Error::corrupt(format!("the file is cut off or malformed: {sign}"))
            .at_line(self.stream.line())
    }
}

pub(super) fn is_open_object(text: &[u8]) -> bool {
    let text = text.trim_ascii_start();
    text.starts_with(b"{") && value_length(text).is_none()
}

/// The length of the value at the start of `text` by its quotes and brackets, if it ends there.
fn value_length(text: &[u8]) -> Option<usize> {
    let (mut at, mut depth) = (0, 0_usize);
    loop {
        match *text.get(at)? {
            b'"' => loop {
                at += 1 + memchr2(b'"', b'\\', text.get(at + 1..)?)?;
                if text[at] == b'"' {
                    break;
                }
                at += 1;
            },
            b'{' | b'[' => depth += 1,
            b'}' | b']' | b',' | b' ' | b'\t' | b'\r' | b'\n' if depth == 0 => return Some(at),
            b'}' | b']' if depth == 1 => return Some(at + 1),
            b'}' | b']' => depth -= 1,
            _ => {}
        }
        at += 1;
    }
}
