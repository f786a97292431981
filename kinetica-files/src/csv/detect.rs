//! Settles the layout of a CSV file from its top and the settings.

use super::header::{Verdict, judge};
use super::sample::{Row, Sample, usual_width};
use super::split::unclosed;
use super::tokenize::Dialect;
use super::{Header, Layout, separator, title};
use crate::error::excerpt;
use crate::options::Options;
use crate::schema::unique_names;
use crate::text::{TextStream, line_end};
use crate::{Error, Notice, Result, Setting, TextKind};

/// `None` for a file with no row at all.
pub(crate) fn detect(
    text: &mut TextStream,
    extension: &str,
    options: &Options,
    notices: &mut Vec<Notice>,
) -> Result<Option<Layout>> {
    let declared = take_separator_line(text, options)?;
    let (separator, mut found) = loop {
        let mut found = Vec::new();
        let sample = sample(text, options)?;
        let separator = options
            .separator
            .or(declared)
            .unwrap_or_else(|| separator::detect(sample, extension, options, &mut found));
        let rows = sample.read(separator, options.quote).1.len();
        // Long rows need a longer sample; past a few megabytes, two rows have to do.
        if sample.ended || rows >= if sample.text.len() < 2 << 20 { 16 } else { 2 } {
            break (separator, found);
        }
        text.grow(options)?;
    };
    notices.append(&mut found);
    let sample = sample(text, options)?;
    let (dialect, rows) = sample.read(separator, options.quote);
    let start = if options.skip_lines.is_some() {
        0
    } else {
        title::table_start(&rows, options)?
    };
    let (titles, table) = rows.split_at(start);
    let Some(top) = table.first() else {
        return Ok(None);
    };
    if let Some(title) = titles.first() {
        let message = format!(
            "skipped as a title or comment, down to line {}: {}",
            top.line - 1,
            excerpt(title.raw)
        );
        notices.push(Notice::new(Setting::SkipLines, message).at_line(title.line));
    }
    if dialect.padded {
        notices.push(Notice::new(
            None,
            "a space follows each separator; it stays part of each unquoted value",
        ));
    }
    let header = find_header(table, options, notices)?;
    let data = &table[usize::from(header.is_some())..];
    let (names, fields_per_row) = match header {
        Some(_) => named_columns(top, data, dialect, notices),
        None => {
            let width = usual_width(data.iter().filter(|row| !row.malformed).map(Row::width))
                .unwrap_or(top.width());
            (vec![String::new(); width], width)
        }
    };
    // The sample keeps no more of a row than the limit allows, plus an empty last field.
    options
        .check_columns(names.len().max(top.width() - 1))
        .map_err(|error| error.at_line(top.line))?;
    let all_quoted = |row: &Row| row.cells.iter().take(names.len()).all(|cell| cell.quoted);
    let quoted_nulls = options
        .quoted_nulls
        .unwrap_or(!data.is_empty() && table.iter().all(all_quoted));
    // Blank lines above a table without header or title are left for the reader to count.
    let title_lines = if header.is_none() && titles.is_empty() {
        sample.first_line
    } else {
        top.line
    } - 1;
    let lines_above = if header.is_some() {
        top.next_line() - 1
    } else {
        title_lines
    };
    let fields = unique_names(names, notices)
        .into_iter()
        .map(|name| TextKind::Any.field(name))
        .collect();
    Ok(Some(Layout {
        dialect,
        fields,
        header,
        fields_per_row,
        lines_above,
        title_lines,
        quoted_nulls,
    }))
}

fn sample<'a>(text: &'a TextStream, options: &Options) -> Result<Sample<'a>> {
    let window = std::str::from_utf8(text.rest())
        .map_err(|_| Error::corrupt("the text cannot be decoded"))?;
    Ok(Sample {
        text: window,
        first_line: text.line(),
        ended: text.ended(),
        max_columns: options.max_columns,
    })
}

/// Takes the `sep=;` line by which a file tells Excel its separator.
fn take_separator_line(text: &mut TextStream, options: &Options) -> Result<Option<u8>> {
    let Some((end, _)) =
        line_end(text.rest(), 0, text.ended()).filter(|_| options.skip_lines.is_none())
    else {
        return Ok(None);
    };
    match text.rest()[..end] {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator]
        | [b'"', b's', b'e', b'p', b'=', separator, b'"']
            if Some(separator) != options.quote =>
        {
            text.skip_lines(1)?;
            Ok(Some(separator))
        }
        _ => Ok(None),
    }
}

fn find_header(
    table: &[Row],
    options: &Options,
    notices: &mut Vec<Notice>,
) -> Result<Option<Header>> {
    let Some(top) = table.first() else {
        return Ok(None);
    };
    let verdict = match options.header {
        Some(true) => Verdict::Header,
        Some(false) => Verdict::Data,
        None => judge(table, options),
    };
    let shown = excerpt(top.raw);
    let mut tell =
        |setting, row: &Row, message| notices.push(Notice::new(setting, message).at_line(row.line));
    match verdict {
        Verdict::Data if options.header.is_none() => {
            tell(
                Setting::Header,
                top,
                "the first row looks like those below, so it is read as data, not as a header"
                    .to_owned(),
            );
            return Ok(None);
        }
        Verdict::Data => return Ok(None),
        _ if top.unclosed => return Err(unclosed(top.line)),
        _ if top.malformed => {
            return Err(Error::ambiguous(
                Setting::Quote,
                format!("the first row has a stray quote: {shown}"),
            )
            .at_line(top.line));
        }
        Verdict::Conflict => {
            let message = format!("the first row could be a header or data: {shown}");
            return Err(Error::ambiguous(Setting::Header, message).at_line(top.line));
        }
        Verdict::Guess => tell(
            Setting::Header,
            top,
            format!("the first row is taken as the header, though it could be data: {shown}"),
        ),
        Verdict::Header => {}
    }
    if let Some(second) = table.get(1).filter(|second| second.raw != top.raw)
        && (judge(&table[1..], options) == Verdict::Header || is_rule(second))
    {
        let message = format!(
            "this row is read as data, but looks like a second header or a row of units: {}",
            excerpt(second.raw)
        );
        tell(Setting::SkipLines, second, message);
    }
    options
        .check_field(
            top.cells
                .iter()
                .map(|cell| cell.text.len())
                .max()
                .unwrap_or(0),
        )
        .map_err(|error| error.at_line(top.line))?;
    Ok(Some(Header {
        raw: top.raw.as_bytes().to_vec(),
        guessed: verdict == Verdict::Guess,
    }))
}

/// A row of dashes, as underlines a header or stands for no unit.
fn is_rule(row: &Row) -> bool {
    row.filled() > 0
        && row
            .cells
            .iter()
            .all(|cell| cell.text.bytes().all(|byte| byte == b'-'))
}

/// The names in `header`, and how many fields a row has. Separators at the end of lines, with no
/// name above and no value below, make no columns.
fn named_columns(
    header: &Row,
    data: &[Row],
    dialect: Dialect,
    notices: &mut Vec<Notice>,
) -> (Vec<String>, usize) {
    let unused = |column: usize| {
        header.text(column).is_empty() && data.iter().all(|row| row.text(column).is_empty())
    };
    let width = (1..header.width())
        .rev()
        .find(|&column| !unused(column))
        .map_or(1, |last| last + 1);
    let usual = usual_width(data.iter().map(Row::width)).unwrap_or(header.width());
    let trailing = |row: &Row| {
        row.width() != usual || (width..usual).all(|column| row.text(column).is_empty())
    };
    let fields_per_row = if usual >= width && data.iter().all(trailing) {
        usual
    } else {
        header.width()
    };
    if header.width() > width || fields_per_row > width {
        notices.push(Notice::new(
            None,
            "lines end in a separator; the empty column after it is left out",
        ));
    }
    if let Some(column) = (0..width).find(|&column| header.text(column).is_empty()) {
        let message = format!("columns without a name are called by their position, as _c{column}");
        notices.push(Notice::new(None, message).at_line(header.line));
    }
    let name = |column: usize| match dialect.quote.map(char::from) {
        Some(quote) if header.cells[column].quoted => header
            .text(column)
            .replace(&format!("{quote}{quote}"), &quote.to_string()),
        _ => header.text(column).to_owned(),
    };
    ((0..width).map(name).collect(), fields_per_row)
}
