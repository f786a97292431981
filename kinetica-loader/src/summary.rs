//! What became of a load's rows.

use std::fmt;

use kinetica_ingest::Adjusted;

/// The account of a load. Each row read is inserted, updated, skipped, bad, in doubt or unsent.
///
/// With flattening the flat rows are counted. It displays as the three lines that end a load.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// Rows read. A failed load may not have read them all.
    pub rows: u64,
    /// Rows added to the table.
    pub inserted: u64,
    /// Rows that replaced one with the same primary key.
    pub updated: u64,
    /// Rows left out, as asked, because their primary key was taken.
    pub skipped: u64,
    /// Records that could not be read, and rows that the table could not hold.
    pub bad: u64,
    /// Rows that were sent, and may or may not have been stored.
    pub in_doubt: u64,
    /// Rows that were read, and are not stored because the load failed.
    pub unsent: u64,
    /// Whether the rows went to a stage. None of them counts as stored until that is published.
    pub staged: bool,
    /// Rows that an earlier run had staged, and that were not sent again. They have their outcome above too.
    pub resumed: u64,
    /// Blank lines, which are not rows.
    pub blank_lines: u64,
    /// Repeats of the header line, which are not rows.
    pub repeated_headers: u64,
    /// Values that were cut or rounded, as the conversion rules allow.
    pub adjusted: Vec<Adjusted>,
}

impl Summary {
    /// Rows inserted or updated.
    pub fn stored(&self) -> u64 {
        self.inserted + self.updated
    }

    /// Good rows that the server has dealt with: those stored or skipped.
    pub fn converted(&self) -> u64 {
        self.stored() + self.skipped
    }

    /// For the end of an error's text.
    pub(crate) fn outcome(&self) -> String {
        let mut text = format!(
            "{} of the {} rows read were stored",
            self.stored(),
            self.rows
        );
        for (count, outcome) in [
            (self.skipped, "skipped"),
            (self.bad, "bad"),
            (self.in_doubt, "in doubt"),
            (
                self.unsent,
                if self.staged {
                    "not published"
                } else {
                    "not sent"
                },
            ),
        ] {
            if count > 0 {
                text += &format!(", {count} {outcome}");
            }
        }
        text
    }
}

/// The last line counts rows, in the Spark loader's words.
impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Total rows = {}", self.converted() + self.bad)?;
        writeln!(f, "Converted rows = {}", self.converted())?;
        write!(f, "Columns failed conversion = {}", self.bad)
    }
}
