//! A window on decoded text that knows its line number.

use std::io::Read;

use memchr::{memchr_iter, memchr2};

use super::Encoding;
use super::decoder::Decoder;
use crate::options::Options;
use crate::{Error, Notice, Result, Setting};

/// How much of a file's top is examined to work out its layout.
const SAMPLE_BYTES: usize = 256 << 10;

/// The window always holds valid UTF-8, ending with a whole character.
pub(crate) struct TextStream {
    decoder: Decoder,
    buffer: Vec<u8>,
    start: usize,
    line: u64,
}

impl TextStream {
    pub fn open(input: Box<dyn Read + Send>, options: &Options) -> Result<Self> {
        Ok(Self {
            decoder: Decoder::open(input, options)?,
            buffer: Vec::new(),
            start: 0,
            line: 1,
        })
    }

    /// The text that is decoded but not yet consumed.
    pub fn rest(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    /// Whether [`rest`](Self::rest) reaches the end of the file.
    pub fn ended(&self) -> bool {
        self.decoder.ended()
    }

    /// The line on which [`rest`](Self::rest) starts.
    pub fn line(&self) -> u64 {
        self.line
    }

    pub fn encoding(&self) -> Encoding {
        self.decoder.encoding()
    }

    /// What there is to say about a guessed encoding, once.
    pub fn take_notice(&mut self) -> Option<Notice> {
        self.decoder.notice.take()
    }

    pub fn consume(&mut self, bytes: usize, lines: u64) {
        self.start += bytes;
        self.line += lines;
    }

    /// Widens the window by about `bytes`.
    pub fn fill(&mut self, bytes: usize) -> Result<()> {
        if self.ended() {
            return Ok(());
        }
        self.buffer.drain(..self.start);
        self.start = 0;
        self.decoder
            .decode(&mut self.buffer, bytes)
            .map_err(|error: Error| match error.setting() {
                Some(Setting::Encoding) => error.at_line(self.line + count_lines(&self.buffer)),
                _ => error,
            })
    }

    /// Widens the window to at least `bytes`, unless the file ends first.
    pub fn fill_to(&mut self, bytes: usize) -> Result<()> {
        while self.rest().len() < bytes && !self.ended() {
            self.fill(bytes - self.rest().len())?;
        }
        Ok(())
    }

    /// Widens a window that holds no whole record. Doubling it keeps the rescanning linear.
    pub fn grow(&mut self, options: &Options) -> Result<()> {
        let held = self.rest().len();
        options
            .check_record(held)
            .map_err(|error| error.at_line(self.line))?;
        self.fill(
            held.min(options.max_record_bytes() - held)
                .max(options.block_bytes()),
        )
    }

    /// Widens the window to the part of the file that detection looks at.
    pub fn fill_sample(&mut self, options: &Options) -> Result<()> {
        self.fill_to(SAMPLE_BYTES)?;
        while !self.ended() && self.rest().trim_ascii_start().is_empty() {
            self.grow(options)?;
        }
        Ok(())
    }

    pub fn skip_lines(&mut self, lines: u64) -> Result<()> {
        let target = self.line.saturating_add(lines);
        while self.line < target && !(self.ended() && self.rest().is_empty()) {
            match line_end(self.rest(), 0, self.ended()) {
                Some((_, next)) => self.consume(next, 1),
                None => {
                    // The last byte stays, as it may be the first half of a CRLF.
                    let keep = usize::from(self.rest().ends_with(b"\r"));
                    self.consume(self.rest().len() - keep, 0);
                    self.fill(4096)?;
                }
            }
        }
        Ok(())
    }
}

/// Where the line that includes `from` ends and the next starts, or `None` if that takes more text.
pub(crate) fn line_end(text: &[u8], from: usize, ended: bool) -> Option<(usize, usize)> {
    let Some(end) = memchr2(b'\n', b'\r', &text[from..]).map(|at| from + at) else {
        return ended.then_some((text.len(), text.len()));
    };
    match text[end..] {
        [b'\r', b'\n', ..] => Some((end, end + 2)),
        [b'\r'] if !ended => None,
        _ => Some((end, end + 1)),
    }
}

/// The number of line ends in `text`, be they LF, CRLF or CR.
pub(crate) fn count_lines(text: &[u8]) -> u64 {
    let lone_returns = memchr_iter(b'\r', text)
        .filter(|&at| text.get(at + 1) != Some(&b'\n'))
        .count();
    (memchr_iter(b'\n', text).count() + lone_returns) as u64
}
