//! Cuts text into blocks of whole records.

use super::tokenize::{Dialect, Form, Scan};
use crate::options::Options;
use crate::text::TextStream;
use crate::{Error, Result, Setting};

/// Zeros after a block's text, so that the parser can load fixed-size pieces anywhere in it.
pub(super) const PADDING: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct Record {
    pub start: usize,
    pub end: usize,
    pub line: u64,
    pub lines: u64,
    pub form: Form,
}

pub(super) struct Block {
    pub text: Vec<u8>,
    pub records: Vec<Record>,
    /// The index of the file's last record that is not an empty line, if it is in this block.
    pub last_of_file: Option<usize>,
    /// The index from which all records are empty lines at the file's end.
    pub trailing_from: usize,
}

pub(super) fn next_block(
    stream: &mut TextStream,
    dialect: Dialect,
    options: &Options,
) -> Result<Option<Block>> {
    stream.fill_to(options.block_bytes())?;
    loop {
        if let Some(block) = cut(stream, dialect, options)? {
            return Ok(Some(block));
        }
        if stream.ended() {
            return Ok(None);
        }
        stream.grow(options)?;
    }
}

fn cut(stream: &mut TextStream, dialect: Dialect, options: &Options) -> Result<Option<Block>> {
    let (window, ended) = (stream.rest(), stream.ended());
    // Until the file ends, its latest record is held back: only then is it known to be the last.
    let content_end = window
        .iter()
        .rposition(|byte| !b"\r\n".contains(byte))
        .map_or(0, |at| at + 1);
    let text = if ended {
        window
    } else {
        &window[..content_end]
    };
    let mut records = Vec::new();
    let (mut start, mut line, mut last_of_file, mut trailing_from) = (0, stream.line(), None, 0);
    while start < text.len().min(options.block_bytes()) && records.len() < options.batch_size {
        let extent = match dialect.find_end(text, start, ended) {
            Scan::Record(extent) => extent,
            Scan::Incomplete => break,
            // The records above a fault go first, so that what is read does not depend on the blocks.
            _ if !records.is_empty() => break,
            Scan::Unclosed(below) => return Err(unclosed(line + below)),
            Scan::Runaway { opened, broken } => return Err(runaway(line + opened, line + broken)),
        };
        if start < content_end {
            last_of_file = (extent.end >= content_end).then_some(records.len());
            trailing_from = records.len() + 1;
        }
        records.push(Record {
            start,
            end: extent.end,
            line,
            lines: extent.lines,
            form: extent.form,
        });
        start = extent.next;
        line += extent.lines;
    }
    if records.is_empty() {
        return Ok(None);
    }
    let text = [&text[..start], &[0; PADDING]].concat();
    stream.consume(start, line - stream.line());
    Ok(Some(Block {
        text,
        records,
        last_of_file,
        trailing_from,
    }))
}

pub(super) fn unclosed(line: u64) -> Error {
    Error::corrupt(
        "a quote opens here and is never closed: the file is cut off, or the quote is stray",
    )
    .settled_by(Setting::Quote)
    .at_line(line)
}

fn runaway(opened: u64, broken: u64) -> Error {
    let message = format!(
        "a quote opens here and ends in the middle of a field on line {broken}, \
         so rows cannot be told from text: a quote is stray or not doubled"
    );
    Error::ambiguous(Setting::Quote, message).at_line(opened)
}
