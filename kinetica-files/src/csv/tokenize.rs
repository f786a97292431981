//! The grammar of a record.
//!
//! A quote opens a field only at the field's start; elsewhere it is text. Inside a quoted field, a
//! doubled quote is a quote and a single one ends the field. Where common parsers glue on whatever
//! follows the closing quote, this one marks the record as malformed.

use memchr::{memchr, memchr3};

use crate::text::{count_lines, line_end};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Dialect {
    pub separator: u8,
    pub quote: Option<u8>,
    /// Spaces may stand before an opening quote.
    pub padded: bool,
}

/// A field, without its quotes.
#[derive(Clone, Copy)]
pub(super) struct Token {
    pub start: usize,
    pub end: usize,
    pub quoted: bool,
    /// It holds doubled quotes.
    pub escaped: bool,
    /// A space stands before it, or is its first character.
    pub spaced: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    /// No quote anywhere, so every separator ends a field.
    Plain,
    Quoted,
    /// Text follows a closing quote.
    Malformed,
}

pub(super) struct Extent {
    /// Where the record ends, and where the next starts.
    pub end: usize,
    pub next: usize,
    pub lines: u64,
    pub form: Form,
}

pub(super) enum Scan {
    Record(Extent),
    /// The text ends inside the record, and the file has more.
    Incomplete,
    /// The file ends inside a quote, which opens this many lines below the record's start.
    Unclosed(u64),
    /// A quoted field spans lines and then ends in the middle of a field. Either its opening quote
    /// is stray and the lines are rows, or they are text. Counted in lines below the record's start.
    Runaway {
        opened: u64,
        broken: u64,
    },
}

impl Dialect {
    /// Finds the end of the record at `start`. `ended` says that `text` reaches the file's end.
    pub(super) fn find_end(self, text: &[u8], start: usize, ended: bool) -> Scan {
        let quote = self.quote.unwrap_or(b'\n');
        let first =
            memchr3(quote, b'\n', b'\r', &text[start..]).map_or(text.len(), |at| start + at);
        if self.quote.is_some() && text.get(first) == Some(&quote) {
            return self.tokenize(text, start, ended, |_| {});
        }
        finish(text, first, ended, 0, Form::Plain)
    }

    /// Passes each field of the record at `start` to `field`.
    pub(super) fn tokenize(
        self,
        text: &[u8],
        start: usize,
        ended: bool,
        mut field: impl FnMut(Token),
    ) -> Scan {
        let (mut at, mut breaks, mut form) = (start, 0, Form::Quoted);
        loop {
            let spaced = text.get(at) == Some(&b' ');
            let opening = if self.padded {
                self.skip_spaces(text, at)
            } else {
                at
            };
            if let Some(quote) = self.quote.filter(|quote| text.get(opening) == Some(quote)) {
                let Some(quoted) = Quoted::read(text, opening + 1, quote) else {
                    return if ended {
                        Scan::Unclosed(breaks)
                    } else {
                        Scan::Incomplete
                    };
                };
                let after = self.skip_spaces(text, quoted.end + 1);
                at = self.field_end(text, after);
                if at > after && quoted.breaks > 0 {
                    return Scan::Runaway {
                        opened: breaks,
                        broken: breaks + quoted.breaks,
                    };
                } else if at > after {
                    form = Form::Malformed;
                }
                breaks += quoted.breaks;
                field(Token {
                    start: opening + 1,
                    end: quoted.end,
                    quoted: true,
                    escaped: quoted.escaped,
                    spaced,
                });
            } else {
                let end = self.field_end(text, at);
                field(Token {
                    start: at,
                    end,
                    quoted: false,
                    escaped: false,
                    spaced,
                });
                at = end;
            }
            if text.get(at) != Some(&self.separator) {
                return finish(text, at, ended, breaks, form);
            }
            at += 1;
        }
    }

    fn skip_spaces(self, text: &[u8], from: usize) -> usize {
        from + text[from..]
            .iter()
            .take_while(|&&byte| byte == b' ' && byte != self.separator)
            .count()
    }

    fn field_end(self, text: &[u8], from: usize) -> usize {
        let ends = |&byte: &u8| byte == self.separator || byte == b'\n' || byte == b'\r';
        text[from..]
            .iter()
            .position(ends)
            .map_or(text.len(), |at| from + at)
    }
}

fn finish(text: &[u8], at: usize, ended: bool, breaks: u64, form: Form) -> Scan {
    match line_end(text, at, ended) {
        Some((end, next)) => Scan::Record(Extent {
            end,
            next,
            lines: breaks + 1,
            form,
        }),
        None => Scan::Incomplete,
    }
}

struct Quoted {
    /// The offset of the closing quote.
    end: usize,
    breaks: u64,
    escaped: bool,
}

impl Quoted {
    fn read(text: &[u8], start: usize, quote: u8) -> Option<Self> {
        let (mut at, mut escaped, mut multiline) = (start, false, false);
        loop {
            at += if multiline {
                memchr(quote, &text[at..])?
            } else {
                memchr3(quote, b'\n', b'\r', &text[at..])?
            };
            if text[at] != quote {
                multiline = true;
            } else if text.get(at + 1) == Some(&quote) {
                escaped = true;
                at += 2;
            } else {
                let breaks = if multiline {
                    count_lines(&text[start..at])
                } else {
                    0
                };
                return Some(Self {
                    end: at,
                    breaks,
                    escaped,
                });
            }
        }
    }
}

/// Halves the doubled quotes of a field in place, and returns its new length.
pub(super) fn unescape(field: &mut [u8], quote: u8) -> usize {
    let (mut from, mut to) = (0, 0);
    while let Some(&byte) = field.get(from) {
        field[to] = byte;
        to += 1;
        from += if byte == quote { 2 } else { 1 };
    }
    to
}
