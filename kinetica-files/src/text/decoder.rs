//! Decodes a byte stream to valid UTF-8, or fails; nothing is ever replaced.

use std::io::Read;

use encoding_rs::{DecoderResult, UTF_8, WINDOWS_1252};

use super::encoding::{Encoding, looks_western, not_western_at, unmarked_utf16};
use crate::error::excerpt;
use crate::format::refuse_binary;
use crate::options::Options;
use crate::{Error, ErrorKind, Notice, Result, Setting};

/// How much text, from the first byte that is not ASCII, decides between UTF-8 and Windows-1252.
const EVIDENCE_BYTES: usize = 64 << 10;

enum Mode {
    /// All ASCII so far, which reads the same in both; so the choice can wait, however long.
    Undecided,
    Utf8,
    /// Windows-1252 by guess, and so watched for signs of a wrong guess.
    Western,
    Other(encoding_rs::Decoder),
}

pub(super) struct Decoder {
    input: Box<dyn Read + Send>,
    /// Bytes that are read but not yet decoded.
    raw: Vec<u8>,
    input_ended: bool,
    mode: Mode,
    pub notice: Option<Notice>,
}

impl Decoder {
    pub fn open(input: Box<dyn Read + Send>, options: &Options) -> Result<Self> {
        let mut this = Self {
            input,
            raw: Vec::new(),
            input_ended: false,
            mode: Mode::Undecided,
            notice: None,
        };
        this.read(4096)?;
        if this.raw.starts_with(b"\xff\xfe\0\0") || this.raw.starts_with(b"\0\0\xfe\xff") {
            return Err(Error::new(
                ErrorKind::Unsupported,
                "the file is UTF-32; save it as UTF-8",
            ));
        }
        let (marked, mark_length) = encoding_rs::Encoding::for_bom(&this.raw).unzip();
        this.raw.drain(..mark_length.unwrap_or(0));
        let encoding = marked
            .or(options.encoding.map(|given| given.0))
            .or_else(|| unmarked_utf16(&this.raw));
        if encoding.is_none_or(|encoding| encoding.is_ascii_compatible()) {
            refuse_binary(&this.raw, options.separator)?;
        }
        this.mode = match encoding {
            None => Mode::Undecided,
            Some(encoding) if encoding == UTF_8 => Mode::Utf8,
            Some(encoding) => Mode::Other(encoding.new_decoder_without_bom_handling()),
        };
        Ok(this)
    }

    pub fn encoding(&self) -> Encoding {
        Encoding(match &self.mode {
            Mode::Undecided | Mode::Utf8 => UTF_8,
            Mode::Western => WINDOWS_1252,
            Mode::Other(decoder) => decoder.encoding(),
        })
    }

    pub fn ended(&self) -> bool {
        self.input_ended && self.raw.is_empty()
    }

    fn read(&mut self, bytes: usize) -> Result<()> {
        if !self.input_ended {
            self.raw.reserve(bytes);
            let got = self
                .input
                .by_ref()
                .take(bytes as u64)
                .read_to_end(&mut self.raw)
                .map_err(Error::from_stream)?;
            self.input_ended = got < bytes;
        }
        Ok(())
    }

    /// Decodes about `bytes` more bytes onto `out`. After an encoding error, `out` ends at the fault.
    pub fn decode(&mut self, out: &mut Vec<u8>, bytes: usize) -> Result<()> {
        self.read(bytes.saturating_sub(self.raw.len()).max(8))?;
        if matches!(self.mode, Mode::Undecided) {
            let ascii = encoding_rs::Encoding::ascii_valid_up_to(&self.raw);
            if ascii == self.raw.len() {
                out.append(&mut self.raw);
                return Ok(());
            }
            // The letter before the first high byte is evidence too.
            out.extend(self.raw.drain(..ascii.saturating_sub(1)));
            self.decide(out)?;
        }
        let (used, valid) = match &mut self.mode {
            Mode::Undecided | Mode::Utf8 => {
                let used = encoding_rs::Encoding::utf8_valid_up_to(&self.raw);
                out.extend_from_slice(&self.raw[..used]);
                // The last few bytes may be the start of a character.
                (
                    used,
                    used == self.raw.len() || (!self.input_ended && self.raw.len() - used < 4),
                )
            }
            Mode::Western => {
                let fault = not_western_at(&self.raw);
                let used = fault.unwrap_or(self.raw.len() - if self.input_ended { 0 } else { 3 });
                out.extend_from_slice(
                    WINDOWS_1252
                        .decode_without_bom_handling(&self.raw[..used])
                        .0
                        .as_bytes(),
                );
                (used, fault.is_none())
            }
            Mode::Other(decoder) => {
                let start = out.len();
                out.resize(start + self.raw.len() * 3 + 16, 0);
                let (result, used, written) = decoder.decode_to_utf8_without_replacement(
                    &self.raw,
                    &mut out[start..],
                    self.input_ended,
                );
                out.truncate(start + written);
                (used, !matches!(result, DecoderResult::Malformed(..)))
            }
        };
        self.raw.drain(..used);
        if valid { Ok(()) } else { Err(self.invalid()) }
    }

    fn decide(&mut self, out: &mut Vec<u8>) -> Result<()> {
        self.read(EVIDENCE_BYTES)?;
        let evidence = &self.raw[..self.raw.len().min(EVIDENCE_BYTES)];
        let fault = match std::str::from_utf8(evidence) {
            Err(fault) if fault.error_len().is_some() || evidence.len() < EVIDENCE_BYTES => {
                fault.valid_up_to()
            }
            _ => {
                self.mode = Mode::Utf8;
                return Ok(());
            }
        };
        if !looks_western(evidence) {
            out.extend_from_slice(&evidence[..fault]);
            let message = "the text is not UTF-8 and does not look like Windows-1252; \
                           name its encoding, or mend it if it mixes several";
            return Err(Error::ambiguous(Setting::Encoding, message));
        }
        let in_word = |byte: &&u8| byte.is_ascii_alphanumeric() || !byte.is_ascii();
        let mut word: Vec<u8> = out
            .iter()
            .chain(&evidence[..fault])
            .rev()
            .take_while(in_word)
            .take(20)
            .copied()
            .collect();
        word.reverse();
        word.extend(evidence[fault..].iter().take_while(in_word).take(20));
        let word = excerpt(&WINDOWS_1252.decode_without_bom_handling(&word).0);
        let message =
            format!("the text is not UTF-8, so it is read as Windows-1252, which gives {word}");
        self.notice = Some(Notice::new(Setting::Encoding, message));
        self.mode = Mode::Western;
        Ok(())
    }

    fn invalid(&self) -> Error {
        let encoding = self.encoding();
        let message = format!(
            "the text here is not {encoding}; the file is in another encoding, mixes several, or is cut off"
        );
        Error::ambiguous(Setting::Encoding, message)
    }
}
