//! Works out which character separates the fields.

use super::header::Class;
use super::sample::{Row, Sample, table_width};
use super::title::sure_header;
use crate::options::Options;
use crate::{Notice, Setting};

/// Rarest in ordinary text first, which is how a dead heat is settled. U+0001 is Hive's.
const CANDIDATES: [u8; 5] = [1, b'\t', b';', b'|', b','];

/// The signs that a separator is right, the strongest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Evidence {
    has_header: bool,
    first_row_fits: bool,
    fitting_rows: usize,
}

struct Candidate {
    separator: u8,
    evidence: Evidence,
    /// The share of fields that are numbers or dates, in thousandths.
    values: usize,
}

pub(super) fn detect(
    sample: Sample,
    extension: &str,
    options: &Options,
    notices: &mut Vec<Notice>,
) -> u8 {
    let named = matches!(extension, "tsv" | "tab").then_some(b'\t');
    let present = |separator: &u8| {
        Some(*separator) != options.quote && sample.text.as_bytes().contains(separator)
    };
    let readings: Vec<(u8, Vec<Row>)> = CANDIDATES
        .into_iter()
        .filter(present)
        .map(|separator| (separator, sample.read(separator, options.quote).1))
        .collect();
    let splits_top = |rows: &[Row]| {
        rows.iter()
            .find(|row| !row.raw.starts_with("# "))
            .is_some_and(|row| row.width() > 1 && !row.malformed)
    };
    if let Some((separator, _)) = readings
        .iter()
        .find(|(separator, rows)| Some(*separator) == named && splits_top(rows))
    {
        return *separator;
    }
    let mut candidates: Vec<Candidate> = readings
        .iter()
        .filter_map(|(separator, rows)| weigh(*separator, rows, options))
        .collect();
    let most = candidates
        .iter()
        .map(|candidate| candidate.evidence.fitting_rows)
        .max()
        .unwrap_or(0);
    candidates.retain(|candidate| (candidate.evidence.fitting_rows + 1) * 3 >= most * 2);
    candidates.sort_by_key(|candidate| std::cmp::Reverse((candidate.evidence, candidate.values)));

    let Some(best) = candidates.first() else {
        // Ragged rows are still split, so that they show as bad and not as one long column.
        let split_rows = |rows: &[Row]| rows.iter().filter(|row| row.width() > 1).count();
        let ragged = readings.iter().filter(|(_, rows)| {
            splits_top(rows) || (split_rows(rows) > 1 && split_rows(rows) * 2 > rows.len())
        });
        return match ragged.max_by_key(|(_, rows)| split_rows(rows)) {
            Some((separator, _)) => *separator,
            None => {
                notices.push(Notice::new(
                    Setting::Separator,
                    "no separator was found, so the file is read as one column",
                ));
                named.unwrap_or(if options.quote == Some(b',') {
                    b';'
                } else {
                    b','
                })
            }
        };
    };
    if readings.iter().any(|(separator, rows)| {
        *separator == best.separator && *separator == b',' && is_decimal_column(rows)
    }) {
        notices.push(Notice::new(
            Setting::Separator,
            "the file is read as one column of numbers with decimal commas",
        ));
        return b';';
    }
    if let Some(rival) = candidates
        .get(1)
        .filter(|rival| rival.evidence == best.evidence)
    {
        let (chosen, rival) = (char::from(best.separator), char::from(rival.separator));
        notices.push(Notice::new(
            Setting::Separator,
            format!("the separator is taken to be {chosen:?}, but {rival:?} fits too"),
        ));
    }
    best.separator
}

fn weigh(separator: u8, rows: &[Row], options: &Options) -> Option<Candidate> {
    let width = table_width(rows)?;
    let fits = |row: &&Row| row.width() == width && !row.malformed;
    let first = rows.iter().find(|row| !row.has_comment_mark());
    let evidence = Evidence {
        has_header: sure_header(rows, options).is_some_and(|index| fits(&&rows[index])),
        first_row_fits: first.as_ref().is_some_and(fits),
        fitting_rows: rows.iter().filter(fits).count(),
    };
    let cells = || rows.iter().filter(fits).take(50).flat_map(|row| &row.cells);
    let values = cells()
        .filter(|cell| Class::of(cell.text, options).is_value())
        .count()
        * 1000
        / cells().count().max(1);
    Some(Candidate {
        separator,
        evidence,
        values,
    })
}

/// A single name above numbers such as `12,5`, as a spreadsheet saves one column.
fn is_decimal_column(rows: &[Row]) -> bool {
    let is_number = |row: &Row| {
        row.width() <= 2
            && row
                .raw
                .trim()
                .bytes()
                .all(|byte| byte.is_ascii_digit() || b"+-.,".contains(&byte))
    };
    let is_fraction = |row: &Row| row.text(1).bytes().all(|byte| byte.is_ascii_digit());
    rows.split_first().is_some_and(|(name, below)| {
        name.width() == 1
            && !name.has_comment_mark()
            && !is_number(name)
            && below.iter().all(|row| is_number(row) && is_fraction(row))
    })
}
