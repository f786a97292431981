//! Keeps each piece until its rows have their outcomes, so that a bad row can be traced to its file and values.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use crate::event::Listener;
use crate::input::Piece;
use crate::rejects::{Original, RejectsWriter, rows_as_text};
use crate::{BadRow, Error, ErrorKind, Event, Property, Result, Summary};

/// How the writer's reasons refer to another row.
const OTHER_ROW: &str = "it has the primary key of row ";

/// Why the table refuses a row.
pub(crate) struct Refusal {
    pub column: Option<String>,
    pub value: Option<String>,
    pub reason: String,
}

pub(crate) struct Books {
    listener: Listener,
    headers: Vec<String>,
    /// The count of bad rows that fails the job, and the property that says so.
    limit: Option<(u64, &'static Property)>,
    /// Unreadable records that a scan has counted, and that are still to come.
    pub foreseen: u64,
    pub rejects: Option<RejectsWriter>,
    /// Each piece with the number of its first row, as the writer counts.
    held: VecDeque<(u64, Piece)>,
    pub held_bytes: usize,
    next_row: u64,
    refusals: BTreeMap<u64, Refusal>,
    /// How many rows the writer has refused by name.
    pub refused: u64,
    first_bad: Option<BadRow>,
    /// The counts that the writer does not keep, and that of all bad rows.
    pub summary: Summary,
}

impl Books {
    pub fn new(
        listener: Listener,
        headers: &[String],
        limit: Option<(u64, &'static Property)>,
    ) -> Self {
        Self {
            listener,
            headers: headers.to_vec(),
            limit,
            foreseen: 0,
            rejects: None,
            held: VecDeque::new(),
            held_bytes: 0,
            next_row: 0,
            refusals: BTreeMap::new(),
            refused: 0,
            first_bad: None,
            summary: Summary::default(),
        }
    }

    /// Returns the number of the piece's first row.
    pub fn hold(&mut self, piece: Piece) -> u64 {
        let first_row = self.next_row;
        self.next_row += piece.batch.num_rows() as u64;
        self.summary.rows += piece.records();
        self.summary.bad += piece.unreadable.len() as u64;
        self.foreseen = self.foreseen.saturating_sub(piece.unreadable.len() as u64);
        self.summary.blank_lines += piece.passed.blank_lines;
        self.summary.repeated_headers += piece.passed.repeated_headers;
        self.held_bytes += piece.weight();
        self.held.push_back((first_row, piece));
        first_row
    }

    pub fn refuse(&mut self, row: u64, mut refusal: Refusal) {
        if let Some(rest) = refusal.reason.strip_prefix(OTHER_ROW) {
            let remark = rest.trim_start_matches(|sign: char| sign.is_ascii_digit());
            let other = rest[..rest.len() - remark.len()]
                .parse()
                .ok()
                .and_then(|row| self.locate(row));
            let other = other.as_deref().unwrap_or("an earlier row");
            refusal.reason = format!("it has the same primary key as {other}{remark}");
        }
        self.summary.bad += 1;
        self.refused += 1;
        self.refusals.insert(row, refusal);
    }

    /// Reports the bad rows of the pieces that end before row `settled`, and lets go of those pieces.
    pub fn release(&mut self, settled: u64) -> Result<()> {
        let is_settled =
            |(first, piece): &mut (u64, Piece)| *first + piece.batch.num_rows() as u64 <= settled;
        while let Some((first_row, piece)) = self.held.pop_front_if(is_settled) {
            self.held_bytes -= piece.weight();
            self.report(first_row, piece)?;
        }
        self.rejects.as_mut().map_or(Ok(()), RejectsWriter::flush)
    }

    /// Whether some refused rows have not been reported.
    pub fn has_untraced(&self) -> bool {
        !self.refusals.is_empty()
    }

    /// Reports the rows that were refused after their piece was let go, given that piece again.
    pub fn trace(&mut self, first_row: u64, mut piece: Piece) -> Result<()> {
        piece.unreadable.clear();
        self.report(first_row, piece)
    }

    /// The file and place of a row that is still held.
    pub fn locate(&self, row: u64) -> Option<String> {
        let mut pieces = self.held.iter();
        let (first, piece) = pieces.find(|(first, piece)| {
            (*first..first + piece.batch.num_rows() as u64).contains(&row)
        })?;
        Some(piece.locate(usize::try_from(row - first).ok()?))
    }

    /// Where a set of rows starts and ends.
    pub fn span(&self, rows: &[Range<u64>]) -> Option<String> {
        let (first, last) = (
            self.locate(rows.first()?.start)?,
            self.locate(rows.last()?.end - 1)?,
        );
        Some(if first == last {
            first
        } else {
            format!("{first} to {last}")
        })
    }

    pub fn has_limit(&self) -> bool {
        self.limit.is_some()
    }

    pub fn is_over_limit(&self) -> bool {
        self.limit
            .is_some_and(|(limit, _)| self.summary.bad + self.foreseen >= limit)
    }

    /// Whether there are too many bad rows so far, or nothing else.
    pub fn has_failed(&self) -> bool {
        self.is_over_limit() || (self.summary.bad > 0 && self.summary.bad == self.summary.rows)
    }

    /// Fails if the bad rows so far do. Call it once all pieces are released.
    pub fn verdict(&self) -> Result<()> {
        let Some(first) = &self.first_bad else {
            return Ok(());
        };
        let message = match self.limit.filter(|_| self.is_over_limit()) {
            Some((1, property)) => format!(
                "{} allows no bad row, and there is one: {first}",
                property.name()
            ),
            Some((limit, property)) => {
                format!(
                    "the count of bad rows reached {} = {limit}, starting with {first}",
                    property.name()
                )
            }
            None if self.has_failed() => {
                format!("every row was bad, starting with {first}")
            }
            None => return Ok(()),
        };
        Err(Error::new(ErrorKind::BadRows, message))
    }

    fn report(&mut self, first_row: u64, mut piece: Piece) -> Result<()> {
        let later = self
            .refusals
            .split_off(&(first_row + piece.batch.num_rows() as u64));
        let refusals = std::mem::replace(&mut self.refusals, later);
        let rows: Vec<usize> = refusals
            .keys()
            .map(|row| (row - first_row) as usize)
            .collect();
        let mut texts = match self.rejects.is_some() && !rows.is_empty() {
            true => rows_as_text(&piece.batch, &rows, &self.headers)?.into_iter(),
            false => Vec::new().into_iter(),
        };
        let unreadable = std::mem::take(&mut piece.unreadable).into_iter();
        let mut bad: Vec<_> = unreadable
            .map(|record| (record.fault, record.original))
            .collect();
        for (
            row,
            Refusal {
                column,
                value,
                reason,
            },
        ) in rows.into_iter().zip(refusals.into_values())
        {
            let (file, place) = (piece.file.to_string(), piece.place(row));
            let row = texts.next().unwrap_or_default();
            bad.push((
                BadRow {
                    file,
                    place,
                    column,
                    value,
                    reason,
                },
                Original::Record { row, text: None },
            ));
        }
        bad.sort_by_key(|(fault, _)| fault.place);
        for (fault, original) in bad {
            if let Some(rejects) = &mut self.rejects {
                rejects.write(&fault, original)?;
            }
            self.first_bad.get_or_insert_with(|| fault.clone());
            self.listener.tell(Event::BadRow(fault));
        }
        Ok(())
    }
}
