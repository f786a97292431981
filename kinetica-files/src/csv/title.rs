//! Finds where the table starts, below any title or comments.

use super::header::{Class, Verdict, judge};
use super::sample::{Row, table_width};
use crate::error::excerpt;
use crate::options::Options;
use crate::{Error, Result, Setting};

/// How far down a header is looked for.
const MOST_TITLE_ROWS: usize = 100;

/// The first row that is clearly a header and has only comments and emptier rows above it.
pub(super) fn sure_header(rows: &[Row], options: &Options) -> Option<usize> {
    let width = table_width(rows).unwrap_or(1);
    let mut fullest_above = 0;
    for (index, row) in rows.iter().enumerate().take(MOST_TITLE_ROWS) {
        // In a single column, only a blank line sets a title apart.
        let set_apart =
            width == 1 && index == 1 && rows[0].width() == 1 && rows[0].next_line() < row.line;
        let candidate = (row.filled() > fullest_above || set_apart)
            && !is_comment(row, width)
            && !is_title(row, width, options);
        if candidate && judge(&rows[index..], options) == Verdict::Header {
            return Some(index);
        }
        if !row.has_comment_mark() {
            fullest_above = fullest_above.max(row.filled());
        }
    }
    None
}

/// `#` may also start a name or a value, so a row that fills the table is no comment.
fn is_comment(row: &Row, width: usize) -> bool {
    match width {
        1 => row.raw.starts_with("# "),
        _ => {
            row.has_comment_mark()
                && (row.width() != width || (row.filled() == 1 && row.raw.starts_with("# ")))
        }
    }
}

/// A lone text at the left of a wider table.
fn is_title(row: &Row, width: usize, options: &Options) -> bool {
    width > 1
        && row.filled() == 1
        && !row.text(0).is_empty()
        && (row.width() == 1 || Class::of(row.text(0), options) == Class::Word)
}

/// The index of the table's first row, be it the header or data.
pub(super) fn table_start(rows: &[Row], options: &Options) -> Result<usize> {
    let width = table_width(rows).unwrap_or(1);
    let comments = rows.iter().take_while(|row| is_comment(row, width)).count();
    if options.header == Some(false) || comments == rows.len() {
        return Ok(comments % rows.len().max(1));
    }
    if let Some(index) = sure_header(rows, options) {
        return Ok(index);
    }
    let titles = rows
        .iter()
        .take_while(|row| is_comment(row, width) || is_title(row, width, options))
        .count();
    let (Some(last_title), Some(top)) = (rows[comments..titles].last(), rows.get(titles)) else {
        return Ok(comments);
    };
    // A title padded with separators looks just like a sparse row of data.
    let padded = last_title.width() > 1;
    let set_apart = last_title.next_line() < top.line;
    // "Smith, John" below "name" is a value with a comma, not a header below a title.
    let like_prose = top.cells.iter().skip(1).any(|cell| cell.spaced);
    let clear = set_apart
        || if padded {
            width > 2 && top.filled() == width
        } else {
            !like_prose
        };
    match judge(&rows[titles..], options) {
        Verdict::Guess | Verdict::Conflict if clear => Ok(titles),
        Verdict::Data if set_apart && options.header.is_none() => Ok(titles),
        _ if padded || Class::of(last_title.text(0), options).is_value() => Ok(comments),
        _ => {
            let message = format!(
                "{} has one field and the rows below have {width}: it is a title to be skipped, \
                 or the header of one column with another separator",
                excerpt(last_title.raw)
            );
            Err(Error::ambiguous(Setting::SkipLines, message).at_line(last_title.line))
        }
    }
}
