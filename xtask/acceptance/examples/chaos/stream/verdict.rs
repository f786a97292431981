//! What a consumer has taken, held to the table. No check depends on how fast anything ran.

use std::collections::BTreeMap;
use std::fmt;

use anyhow::{Result, bail, ensure};
use kinetica_stream::{Event, Gap, GapCause};

use crate::table::{self, Row};

#[derive(Debug)]
pub struct Unreported(Vec<i64>);

impl fmt::Display for Unreported {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the rows {:?} were lost outside any gap", self.0)
    }
}

impl std::error::Error for Unreported {}

/// The figures of streams that passed their checks.
#[derive(Default)]
pub struct Tally {
    pub streams: usize,
    pub faults: usize,
    pub delivered: usize,
    pub gaps: usize,
    pub in_gaps: usize,
}

impl Tally {
    pub fn add(&mut self, other: &Self) {
        self.streams += other.streams;
        self.faults += other.faults;
        self.delivered += other.delivered;
        self.gaps += other.gaps;
        self.in_gaps += other.in_gaps;
    }
}

/// The events of a stream, over all its runs.
#[derive(Default)]
pub struct Taken {
    rows: Vec<Row>,
    /// Each with the number of rows that came before it.
    gaps: Vec<(usize, Gap)>,
}

impl Taken {
    pub fn push(&mut self, event: Event) -> Result<()> {
        match event {
            Event::Rows(batch) => self.rows.extend(table::rows_in_order(&[batch])?),
            Event::Gap(gap) => self.gaps.push((self.rows.len(), gap)),
            other => bail!("{other:?} was not asked for"),
        }
        Ok(())
    }

    pub fn has_id_from(&self, least: i64) -> bool {
        self.rows.iter().any(|row| row.id >= least)
    }

    /// The rows that were delivered, or counted by a gap.
    pub fn accounted(&self) -> usize {
        let counted = self.gaps.iter().filter_map(|(_, gap)| gap.rows());
        self.rows.len() + counted.sum::<u64>() as usize
    }

    /// Where each delivered row is in `wanted`. It fails on a stranger or a repeat.
    fn places(&self, wanted: &[Row]) -> Result<Vec<usize>> {
        let mut left: BTreeMap<i64, usize> = wanted.iter().map(|row| row.id).zip(0..).collect();
        let place = |row: &Row| match left.remove(&row.id) {
            Some(place) if wanted[place] == *row => Ok(place),
            _ if wanted.contains(row) => bail!("{row:?} was delivered twice"),
            _ => bail!("{row:?} was delivered, and is not a row of the stream"),
        };
        self.rows.iter().map(place).collect()
    }

    /// Rows come in the order of storing, and a gap stands wherever some are left out. Where its
    /// gaps all give a number, that is how many. Rows after the last delivered one are not judged.
    pub fn check_gaps(&self, wanted: &[Row]) -> Result<Tally> {
        let (mut next, mut lost) = (0, 0);
        for (before, place) in self.places(wanted)?.into_iter().enumerate() {
            ensure!(place >= next, "{:?} came out of order", wanted[place]);
            let hole: Vec<i64> = wanted[next..place].iter().map(|row| row.id).collect();
            let gaps = self.gaps.iter().filter(|(at, _)| *at == before);
            let counted: Option<u64> = gaps.map(|(_, gap)| gap.rows()).sum();
            match counted.map(|rows| rows as usize) {
                Some(rows) if rows < hole.len() => bail!(Unreported(hole)),
                Some(rows) if rows > hole.len() => bail!("gaps count {rows} rows for {hole:?}"),
                _ => (next, lost) = (place + 1, lost + hole.len()),
            }
        }
        Ok(self.tally(lost))
    }

    /// Each row comes once and there is no gap. If rows may have been later than the stream was
    /// told to expect, it may leave them out, and must then count them in gaps.
    pub fn check_filled(&self, wanted: &[Row], may_be_too_late: bool) -> Result<Tally> {
        self.places(wanted)?;
        let is_excused = |gap: &Gap| may_be_too_late && gap.cause() == GapCause::Late;
        if let Some((_, gap)) = self.gaps.iter().find(|(_, gap)| !is_excused(gap)) {
            bail!("it reported a gap that it should have filled: {gap}");
        }
        if self.accounted() < wanted.len() {
            let missing = wanted.iter().filter(|row| !self.rows.contains(row));
            bail!(Unreported(missing.map(|row| row.id).collect()));
        }
        Ok(self.tally(wanted.len() - self.rows.len()))
    }

    fn tally(&self, in_gaps: usize) -> Tally {
        Tally {
            streams: 1,
            delivered: self.rows.len(),
            gaps: self.gaps.len(),
            in_gaps,
            ..Tally::default()
        }
    }
}
