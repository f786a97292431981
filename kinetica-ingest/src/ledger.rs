//! The running account of a write, shared by the writer and its task.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use kinetica_codec::Adjustment;

use crate::{
    Adjusted, Error, ErrorKind, OnExistingKey, Progress, RejectedRow, Report, Result, RowSet,
};

pub(crate) const MAX_REJECTED_ROWS_KEPT: usize = 10_000;
const MAX_WARNINGS: usize = 1000;

#[derive(Debug, Clone, Default)]
pub(crate) struct Ledger(Arc<Mutex<Account>>);

#[derive(Debug, Default)]
pub(crate) struct Account {
    pub report: Report,
    /// Every row before this one has its outcome.
    pub settled: u64,
    /// Rows from this one on have not been encoded.
    pub untouched: u64,
    /// Rows in requests that await a reply.
    pub in_flight: u64,
    /// What stopped the write.
    pub failure: Option<Error>,
    /// Hashes of the keys of upserts that got no answer, and could still be applied.
    pub late_keys: HashSet<i64>,
    /// Every rejected row, for a staged write, whose other rows all share one fate.
    rejected_of_stage: Option<RowSet>,
}

impl Ledger {
    pub fn for_stage() -> Self {
        Self(Arc::new(Mutex::new(Account {
            rejected_of_stage: Some(RowSet::default()),
            ..Account::default()
        })))
    }

    pub fn lock(&self) -> MutexGuard<'_, Account> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn warn(&self, warning: String) {
        let mut account = self.lock();
        let warnings = &mut account.report.warnings;
        if warnings.len() < MAX_WARNINGS && !warnings.contains(&warning) {
            warnings.push(warning.clone());
            drop(account);
            tracing::warn!("{warning}");
        }
    }

    /// Stops the write, unless it is stopped already.
    pub fn fail(&self, error: Error) {
        self.lock().failure.get_or_insert(error);
    }

    /// Notes a request as sent and numbers it, unless the write has stopped. One lock covers both, so
    /// that no row leaves after it has been reported as unsent.
    pub fn depart(&self, rows: usize, bytes: usize) -> Option<u64> {
        let mut account = self.lock();
        account.failure.is_none().then(|| {
            account.in_flight += rows as u64;
            account.report.bytes += bytes as u64;
            account.report.requests += 1;
            account.report.requests
        })
    }

    pub fn has_failed(&self) -> bool {
        self.lock().failure.is_some()
    }
}

impl Account {
    pub fn reject(&mut self, row: RejectedRow) {
        self.report.rejected += 1;
        if let Some(rejected) = &mut self.rejected_of_stage {
            rejected.add(row.row..row.row + 1);
        }
        if self.report.rejected_rows.len() < MAX_REJECTED_ROWS_KEPT {
            self.report.rejected_rows.push(row);
        }
    }

    pub fn adjust(&mut self, column: String, adjustment: Adjustment, values: u64) {
        let adjusted = &mut self.report.adjusted;
        match adjusted
            .iter_mut()
            .find(|known| known.column == column && known.adjustment == adjustment)
        {
            Some(known) => known.values += values,
            None => adjusted.push(Adjusted {
                column,
                adjustment,
                values,
            }),
        }
    }

    pub fn progress(&self) -> Progress {
        Progress {
            stored: self.report.stored(),
            rejected: self.report.rejected,
            settled: self.settled,
        }
    }

    pub fn is_staged(&self) -> bool {
        self.rejected_of_stage.is_some()
    }

    /// Fails if the write has failed, or if every one of its rows is bad.
    pub fn verdict_on_bad_rows(&self) -> Result<()> {
        let first = self
            .report
            .rejected_rows
            .iter()
            .min_by_key(|rejected| rejected.row);
        match (&self.failure, first) {
            (Some(failure), _) => Err(failure.clone()),
            (None, Some(first)) if self.report.rejected == self.untouched => Err(Error::new(
                ErrorKind::BadRows,
                format!("every row was bad, starting with {first}"),
            )),
            _ => Ok(()),
        }
    }

    /// Ends the staging of `rows` input rows, and gives how many are in the stage. From here on the
    /// account is of the target.
    pub fn stage_rows(&mut self, rows: u64) -> u64 {
        (self.settled, self.untouched) = (rows, rows);
        let Report {
            inserted,
            updated,
            skipped,
            in_doubt,
            unsent,
            ..
        } = &mut self.report;
        (*in_doubt, *unsent) = Default::default();
        [inserted, updated, skipped]
            .map(std::mem::take)
            .iter()
            .sum()
    }

    /// Enters every row that is not rejected as unsent, or as in doubt.
    pub fn unpublish(&mut self, in_doubt: bool) {
        let rejected = self.rejected_of_stage.get_or_insert_default();
        rejected.tidy();
        let outcome = if in_doubt {
            &mut self.report.in_doubt
        } else {
            &mut self.report.unsent
        };
        let mut next = 0;
        for gap in rejected.ranges() {
            outcome.add(next..gap.start.min(self.untouched));
            next = next.max(gap.end);
        }
        outcome.add(next..self.untouched);
    }

    /// Enters a stage as published, where `others` met a key that was taken. It gives how many of those
    /// had not been rejected by name.
    pub fn publish(&mut self, new_rows: u64, others: u64, rule: Option<OnExistingKey>) -> u64 {
        self.report.inserted = new_rows;
        match rule {
            Some(OnExistingKey::Update) => self.report.updated = others,
            Some(OnExistingKey::Ignore) => self.report.skipped = others,
            _ => {}
        }
        let unnamed = self.untouched.saturating_sub(self.counted());
        self.report.rejected += unnamed;
        unnamed
    }

    /// Rows that have an outcome so far.
    pub fn counted(&self) -> u64 {
        let report = &self.report;
        report.stored()
            + report.skipped
            + report.rejected
            + report.in_doubt.len()
            + report.unsent.len()
    }

    /// The report for `rows` input rows, once the task has ended.
    pub fn close(&self, rows: u64) -> Report {
        let mut report = Report {
            rows,
            ..self.report.clone()
        };
        if self.settled < self.untouched {
            // The task panicked, so nothing is certain about the rows that it had begun on.
            report.in_doubt.add(self.settled..self.untouched);
        }
        report.unsent.add(self.untouched..rows);
        report.in_doubt.tidy();
        report.unsent.tidy();
        report.rejected_rows.sort_by_key(|rejected| rejected.row);
        report
    }
}
