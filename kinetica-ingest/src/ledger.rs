//! The running account of a write, shared by the writer and its task.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use kinetica_codec::Adjustment;

use crate::{Adjusted, Error, Progress, RejectedRow, Report};

const MAX_REJECTED_ROWS_KEPT: usize = 10_000;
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
}

impl Ledger {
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
