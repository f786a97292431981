use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::ingest::RejectHandler;
use crate::ledger::Ledger;
use crate::{Error, ErrorKind, Ingest, OnExistingKey, RejectedRow};

/// Enters outcomes in the ledger, and applies the caller's rules for bad rows.
pub(crate) struct Clerk {
    pub ledger: Ledger,
    pub on_existing_key: Option<OnExistingKey>,
    max_bad_rows: Option<u64>,
    on_rejected: Option<RejectHandler>,
}

impl Clerk {
    pub fn new(ingest: &Ingest, ledger: &Ledger, on_existing_key: Option<OnExistingKey>) -> Self {
        Self {
            ledger: ledger.clone(),
            on_existing_key,
            max_bad_rows: ingest.max_bad_rows,
            on_rejected: ingest.on_rejected.clone(),
        }
    }

    pub fn reject(&self, row: RejectedRow) {
        // A panic must not end the task, which has replies still to account for.
        if let Some(handler) = &self.on_rejected
            && catch_unwind(AssertUnwindSafe(|| (handler.0)(&row))).is_err()
        {
            let message = format!("the on_rejected handler panicked at {row}");
            self.ledger
                .fail(Error::new(ErrorKind::Interrupted, message));
        }
        let mut account = self.ledger.lock();
        if let Some(max) = self
            .max_bad_rows
            .filter(|&max| account.report.rejected == max)
        {
            let message = if max == 0 {
                format!("bad {row}")
            } else {
                format!("more than {max} bad rows, the last at {row}")
            };
            account
                .failure
                .get_or_insert(Error::new(ErrorKind::BadRows, message));
        }
        account.reject(row);
    }

    pub fn reject_for(&self, row: u64, reason: String) {
        self.reject(RejectedRow {
            row,
            column: None,
            value: None,
            reason,
        });
    }
}
