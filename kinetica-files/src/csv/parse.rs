//! Sorts the records of a block into rows, bad records and skipped lines.

use memchr::memchr_iter;

use super::Layout;
use super::columns::{Columns, Span, split_plain};
use super::split::{Block, Record};
use super::tokenize::{Form, Token, unescape};
use crate::chunk::Parsed;
use crate::options::Options;
use crate::{BadRecord, Notice, Place, Result, Setting};

/// How many fields are gathered before they are copied, few enough for their text to stay in cache.
const TILE_FIELDS: usize = 2048;

/// A longer record is counted before it is split, so that endless separators cost no memory.
const LONG_RECORD: usize = 64 << 10;

enum Outcome {
    Row,
    Blank,
    RepeatedHeader,
    Bad(String),
}

struct Parser<'a> {
    layout: &'a Layout,
    options: &'a Options,
    text: Vec<u8>,
    /// The fields of the rows that are not yet copied.
    spans: Vec<Span>,
    tokens: Vec<Token>,
    notices: Vec<Notice>,
}

pub(super) fn parse(block: Block, layout: &Layout, options: &Options) -> Result<Parsed> {
    let width = layout.fields.len();
    let mut columns = Columns::new(width, block.records.len(), block.text.len(), options);
    let mut parsed = Parsed {
        numbers: Vec::with_capacity(block.records.len()),
        ..Parsed::default()
    };
    let mut parser = Parser {
        layout,
        options,
        text: block.text,
        spans: Vec::new(),
        tokens: Vec::new(),
        notices: Vec::new(),
    };
    for (index, &record) in block.records.iter().enumerate() {
        let first = parser.spans.len();
        let keep_blank = options
            .keep_blank_rows
            .unwrap_or(width == 1 && index < block.trailing_from);
        match parser
            .take(record, keep_blank)
            .map_err(|error| error.at_line(record.line))?
        {
            Outcome::Row => {
                if block.last_of_file == Some(index) {
                    parser.look_for_totals(record, first);
                }
                parsed.numbers.push(record.line);
                if parser.spans.len() >= TILE_FIELDS.max(width * 8) {
                    columns.append(&parser.text, &parser.spans);
                    parser.spans.clear();
                }
                continue;
            }
            Outcome::Blank => parsed.blank_rows += 1,
            Outcome::RepeatedHeader => parsed.repeated_headers += 1,
            Outcome::Bad(reason) => {
                let raw = &parser.text[record.start..record.end];
                parsed
                    .bad_records
                    .push(BadRecord::new(Place::Line(record.line), reason, raw));
            }
        }
        parser.spans.truncate(first);
    }
    columns.append(&parser.text, &parser.spans);
    Ok(Parsed {
        columns: columns.finish()?,
        notices: parser.notices,
        ..parsed
    })
}

impl Parser<'_> {
    /// For a row, leaves its fields at the end of `spans`.
    fn take(&mut self, record: Record, keep_blank: bool) -> Result<Outcome> {
        let (width, expected) = (self.layout.fields.len(), self.layout.fields_per_row);
        let separator = self.layout.dialect.separator;
        let raw = &self.text[record.start..record.end];
        // In a single column, spaces are a value and so is a repeat of the name.
        let blank = raw
            .iter()
            .all(|&byte| byte == separator || (width > 1 && matches!(byte, b' ' | b'\t')));
        if blank && !(keep_blank && memchr_iter(separator, raw).count() + 1 == expected) {
            return Ok(Outcome::Blank);
        }
        if let Some(header) = self.layout.header.as_ref().filter(|_| width > 1)
            && raw.strip_prefix("\u{feff}".as_bytes()).unwrap_or(raw) == header.raw
        {
            return Ok(Outcome::RepeatedHeader);
        }
        let first = self.spans.len();
        let found = match record.form {
            Form::Malformed => {
                self.options.check_field(raw.len())?;
                return Ok(Outcome::Bad(
                    "text follows a closing quote; a quote inside a field must be doubled"
                        .to_owned(),
                ));
            }
            Form::Quoted => self.split_quoted(record),
            Form::Plain => {
                match (raw.len() > LONG_RECORD).then(|| memchr_iter(separator, raw).count() + 1) {
                    Some(found) if found != expected => found,
                    _ => {
                        split_plain(
                            &self.text,
                            record.start,
                            record.end,
                            separator,
                            &mut self.spans,
                        );
                        self.spans.len() - first
                    }
                }
            }
        };
        if record.end - record.start > self.options.max_field_bytes {
            self.spans[first..]
                .iter()
                .try_for_each(|span| self.options.check_field(span.len()))?;
        }
        if found != expected {
            return Ok(Outcome::Bad(miscount(record, found, expected)));
        }
        if self.spans[first + width..]
            .iter()
            .any(|span| !span.of(&self.text).trim_ascii().is_empty())
        {
            return Ok(Outcome::Bad(format!(
                "there is a value after the last of the {width} named columns"
            )));
        }
        self.spans.truncate(first + width);
        if record.form == Form::Quoted {
            self.finish_quoted(record, first);
        } else if blank && self.options.keep_blank_rows.is_none() {
            self.notice(
                record,
                Some(Setting::KeepBlankRows),
                "the file has one column, so its empty lines are read as nulls",
            );
        }
        Ok(Outcome::Row)
    }

    fn split_quoted(&mut self, record: Record) -> usize {
        let mut found = 0;
        self.tokens.clear();
        self.layout
            .dialect
            .tokenize(&self.text[..record.end], record.start, true, |token| {
                found += 1;
                if found <= self.layout.fields_per_row {
                    self.tokens.push(token);
                    self.spans.push(Span::new(
                        token.start,
                        token.end,
                        token.quoted && !self.layout.quoted_nulls,
                    ));
                }
            });
        found
    }

    /// Unescaping overwrites the record, so it waits until the record is known to be good.
    fn finish_quoted(&mut self, record: Record, first: usize) {
        if record.lines > 1 && self.spans_whole_rows(record) {
            let message = "a quoted field spans lines that would each be a whole row; \
                           it is read as one value";
            self.notice(record, Some(Setting::Quote), message);
        }
        let guessed_nulls = self.layout.quoted_nulls && self.options.quoted_nulls.is_none();
        if guessed_nulls
            && self
                .tokens
                .iter()
                .take(self.layout.fields.len())
                .any(|token| !token.quoted)
        {
            let message = "not every field is quoted after all, \
                           but quoted empty fields are still read as null";
            self.notice(record, Some(Setting::QuotedNulls), message);
        }
        for (token, span) in self.tokens.iter().zip(&mut self.spans[first..]) {
            if let Some(quote) = self.layout.dialect.quote.filter(|_| token.escaped) {
                let length = unescape(&mut self.text[token.start..token.end], quote);
                *span = Span::new(token.start, token.start + length, true);
            }
        }
    }

    /// Two stray quotes that happen to pair up are valid CSV, and this is their only trace.
    fn spans_whole_rows(&self, record: Record) -> bool {
        let (separator, expected) = (self.layout.dialect.separator, self.layout.fields_per_row);
        let mut lines = self.text[record.start..record.end].split(|byte| b"\r\n".contains(byte));
        lines.all(|line| line.is_empty() || memchr_iter(separator, line).count() + 1 == expected)
    }

    fn look_for_totals(&mut self, record: Record, first: usize) {
        let label = self.spans[first].of(&self.text).trim_ascii();
        let label = label.strip_suffix(b":").unwrap_or(label);
        if ["total", "totals", "grand total", "sum"]
            .iter()
            .any(|word| label.eq_ignore_ascii_case(word.as_bytes()))
        {
            self.notice(
                record,
                None,
                "the last row looks like a row of totals; it is read as data",
            );
        }
    }

    fn notice(&mut self, record: Record, setting: Option<Setting>, message: &str) {
        if !self
            .notices
            .iter()
            .any(|notice| notice.message() == message)
        {
            self.notices
                .push(Notice::new(setting, message).at_line(record.line));
        }
    }
}

fn miscount(record: Record, found: usize, expected: usize) -> String {
    let amount = if found < expected { "few" } else { "many" };
    let reason = format!("too {amount} fields: {found}, not {expected}");
    match record.lines {
        1 => reason,
        lines => format!(
            "{reason}; quotes join lines {} to {} into this record",
            record.line,
            record.line + lines - 1
        ),
    }
}
