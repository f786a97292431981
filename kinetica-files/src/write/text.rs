//! CSV and JSON lines.
//!
//! Arrow's own writers print null and empty text alike in CSV, and NaN as null in JSON.

use std::fmt::Write;

use arrow_array::RecordBatch;
use arrow_schema::Schema;

use super::cells::{Cells, Shape, push_json_string};
use super::{Output, Written};
use crate::Result;

pub(super) struct Csv {
    output: Output,
    /// The bytes that put a field in quotes. All the usual separators do, so that none is detected wrongly.
    special: [bool; 256],
    /// The header's line, with its end.
    pub header: String,
}

impl Csv {
    pub fn new(output: &Output, schema: &Schema, written: &mut Written) -> Self {
        let mut special = [false; 256];
        for &byte in b",;\t|\x01\"\r\n".iter().chain([&output.separator]) {
            special[usize::from(byte)] = true;
        }
        let mut csv = Self {
            output: output.clone(),
            special,
            header: String::new(),
        };
        if output.header {
            let mut header = String::new();
            for field in schema.fields() {
                csv.push_field(field.name(), Shape::Text, false, &mut header, written);
                header.push(output.separator.into());
            }
            header.pop();
            csv.header = header + "\n";
        }
        csv
    }

    pub fn rows(
        &self,
        schema: &Schema,
        batch: &RecordBatch,
        written: &mut Written,
    ) -> Result<String> {
        let columns = columns(&self.output, schema, batch)?;
        let (mut out, mut buffer) = (String::new(), String::new());
        for row in 0..batch.num_rows() {
            let start = out.len();
            // A row that equals the header would be skipped as a repeat of it, unless it is in quotes.
            for quoted in [false, true] {
                out.truncate(start);
                for column in &columns {
                    if let Some(text) = column.text(row, &mut buffer)? {
                        self.push_field(text, column.shape, quoted, &mut out, written);
                    }
                    out.push(self.output.separator.into());
                }
                out.pop();
                out.push('\n');
                if out[start..] != self.header {
                    break;
                }
            }
            written.blank_rows += u64::from(out.len() - start == columns.len());
        }
        Ok(out)
    }

    fn push_field(
        &self,
        text: &str,
        shape: Shape,
        quoted: bool,
        out: &mut String,
        written: &mut Written,
    ) {
        let is_text = shape == Shape::Text;
        let guarded = self.output.guard_formulas && is_text && is_formula(text);
        let escaped;
        let text = if self.output.escape_controls {
            escaped = with_controls_escaped(text, |sign, out| out.extend(sign.escape_default()));
            &escaped
        } else {
            text
        };
        let quoted = quoted
            || guarded
            || text.is_empty()
            || text.bytes().any(|byte| self.special[usize::from(byte)])
            || (is_text && (text.starts_with([' ', '#', '\u{feff}']) || text.ends_with(' ')));
        if !quoted {
            return out.push_str(text);
        }
        written.guarded_cells += u64::from(guarded);
        out.push_str(if guarded { "\"'" } else { "\"" });
        for piece in text.split_inclusive('"') {
            out.push_str(piece);
            if piece.ends_with('"') {
                out.push('"');
            }
        }
        out.push('"');
    }
}

/// Some spreadsheets trim a cell first, and some take the full-width signs too.
fn is_formula(text: &str) -> bool {
    let signs = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
    text.starts_with(['\t', '\r', '\n']) || text.trim_start().starts_with(signs)
}

pub(super) fn json_lines(output: &Output, schema: &Schema, batch: &RecordBatch) -> Result<String> {
    let columns = columns(output, schema, batch)?;
    let keys = schema.fields().iter().enumerate().map(|(at, field)| {
        let mut key = if at == 0 { "{" } else { "," }.to_owned();
        push_json_string(field.name(), &mut key);
        key + ":"
    });
    let keys: Vec<String> = keys.collect();
    let (mut out, mut buffer) = (String::new(), String::new());
    for row in 0..batch.num_rows() {
        for (key, column) in keys.iter().zip(&columns) {
            out.push_str(key);
            column.push_json(row, &mut buffer, &mut out)?;
        }
        out.push_str("}\n");
    }
    if !output.escape_controls {
        return Ok(out);
    }
    // The only raw line ends are those between rows.
    Ok(with_controls_escaped(&out, |sign, out| match sign {
        '\n' => out.push(sign),
        _ => write!(out, "\\u{:04x}", u32::from(sign)).unwrap_or_default(),
    }))
}

fn columns<'a>(
    output: &Output,
    schema: &'a Schema,
    batch: &'a RecordBatch,
) -> Result<Vec<Cells<'a>>> {
    let columns = schema.fields().iter().zip(batch.columns());
    columns
        .map(|(field, values)| Cells::new(field, values, output.binary_text))
        .collect()
}

/// Has `escape` print what a terminal would obey, or what would reorder the line.
fn with_controls_escaped(text: &str, escape: impl Fn(char, &mut String)) -> String {
    let mut out = String::with_capacity(text.len());
    for sign in text.chars() {
        match sign.is_control() || matches!(sign, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
        {
            true => escape(sign, &mut out),
            false => out.push(sign),
        }
    }
    out
}
