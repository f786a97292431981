//! Separated text. One thread cuts a file into blocks of whole records; the pool parses them.

mod columns;
mod detect;
mod header;
mod parse;
mod sample;
mod separator;
mod split;
mod title;
mod tokenize;

use std::fmt;
use std::sync::Arc;

use arrow_schema::Fields;

pub(crate) use detect::detect;
use tokenize::Dialect;

use crate::Result;
use crate::options::Options;
use crate::reader::Sink;
use crate::text::TextStream;

/// How one CSV file is read.
pub(crate) struct Layout {
    pub dialect: Dialect,
    pub fields: Fields,
    pub header: Option<Header>,
    /// The fields of a good row: more than there are columns if rows end in a separator.
    fields_per_row: usize,
    /// The lines above the first row of data, header included.
    lines_above: u64,
    title_lines: u64,
    quoted_nulls: bool,
}

pub(crate) struct Header {
    /// The line as written, by which its repeats are known.
    raw: Vec<u8>,
    /// Nothing but its position marks it as a header.
    guessed: bool,
}

impl Layout {
    /// Whether this file's guessed header looks like data beside the header of `other`.
    pub fn contradicts(&self, other: &Self) -> bool {
        let shared = |name: &str| {
            other
                .fields
                .iter()
                .any(|field| field.name().eq_ignore_ascii_case(name))
        };
        self.header.as_ref().is_some_and(|header| header.guessed)
            && !self.fields.iter().any(|field| shared(field.name()))
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "separator {:?}", char::from(self.dialect.separator))?;
        f.write_str(if self.header.is_some() {
            ", header"
        } else {
            ", no header"
        })?;
        match self.title_lines {
            0 => {}
            1 => f.write_str(", 1 line skipped at the top")?,
            lines => write!(f, ", {lines} lines skipped at the top")?,
        }
        if self.quoted_nulls {
            f.write_str(", quoted empty fields are null")?;
        }
        Ok(())
    }
}

pub(crate) fn read(layout: &Arc<Layout>, options: &Arc<Options>, sink: &mut Sink) -> Result<()> {
    let mut text = TextStream::open(sink.stream()?, options)?;
    text.skip_lines(layout.lines_above)?;
    while let Some(block) = split::next_block(&mut text, layout.dialect, options)? {
        let (layout, options, notice) = (layout.clone(), options.clone(), text.take_notice());
        sink.submit(block.text.len(), move || {
            let mut parsed = parse::parse(block, &layout, &options)?;
            parsed.notices.extend(notice);
            Ok(parsed)
        })?;
    }
    Ok(())
}
