//! The accounting for one job: consecutive input rows, encoded together and sent as a request to each lane.

use std::collections::HashMap;
use std::ops::Range;

use kinetica_client::{Bytes, InsertOutcome};
use kinetica_codec::{Encoded, RowBuffer};

use crate::clerk::Clerk;
use crate::intake::Size;

use crate::{Error, ErrorKind, OnExistingKey, RejectedRow, RowSet};

/// Some of a lane's rows, ready to send.
pub(crate) struct Request {
    /// The first input row of its job.
    pub job: u64,
    /// Its lane within the job, and which of that lane's rows it holds.
    pub lane: usize,
    pub rows: Range<usize>,
    pub bytes: Bytes,
}

/// Why a row that was to be sent is not known to be stored.
#[derive(Clone, Copy)]
pub(crate) enum Loss {
    Rejected,
    InDoubt,
    Unsent,
}

pub(crate) struct Job {
    first_row: u64,
    encoded: Encoded,
    unanswered: usize,
    /// Rows that were not stored, noted only while duplicates hang on their fate.
    losses: HashMap<usize, Loss>,
}

impl Job {
    /// Enters the bad rows, and cuts the others into requests.
    pub fn new(
        first_row: u64,
        mut encoded: Encoded,
        largest: Size,
        clerk: &Clerk,
    ) -> (Self, Vec<Request>) {
        for bad in std::mem::take(&mut encoded.bad_rows) {
            let row = first_row + bad.row as u64;
            clerk.reject(RejectedRow {
                row,
                column: Some(bad.column),
                value: bad.value,
                reason: bad.reason,
            });
        }
        for (column, adjustment, values) in std::mem::take(&mut encoded.adjustments) {
            clerk.ledger.lock().adjust(column, adjustment, values);
        }
        let mut requests = Vec::new();
        for (lane, buffer) in std::mem::take(&mut encoded.lanes).into_iter().enumerate() {
            let runs = runs(&buffer, largest);
            let (mut rest, mut first) = (Bytes::from_owner(buffer), 0);
            for (rows, bytes) in runs {
                requests.push(Request {
                    job: first_row,
                    lane,
                    rows: first..first + rows,
                    bytes: rest.split_to(bytes),
                });
                first += rows;
            }
        }
        (
            Self {
                first_row,
                encoded,
                unanswered: requests.len(),
                losses: HashMap::new(),
            },
            requests,
        )
    }

    pub fn is_answered(&self) -> bool {
        self.unanswered == 0
    }

    /// Enters a request as done if an earlier run staged all of its rows.
    pub fn skip_if_staged(&mut self, request: &Request, staged: &RowSet, clerk: &Clerk) -> bool {
        let is_staged = !staged.is_empty()
            && self
                .rows_of(request)
                .into_iter()
                .all(|row| staged.contains(self.input_row(row)));
        if is_staged {
            self.unanswered -= 1;
            let report = &mut clerk.ledger.lock().report;
            report.inserted += request.rows.len() as u64;
            report.resumed += request.rows.len() as u64;
        }
        is_staged
    }

    /// Enters a request that will never be answered.
    pub fn lose_request(&mut self, request: &Request, loss: Loss, clerk: &Clerk) {
        self.unanswered -= 1;
        self.lose(self.rows_of(request), loss, clerk);
    }

    /// Enters the server's answer to a request.
    pub fn answer(
        &mut self,
        request: &Request,
        answer: kinetica_client::Result<InsertOutcome>,
        clerk: &Clerk,
    ) {
        self.unanswered -= 1;
        match answer {
            Ok(outcome) => self.enter(request, outcome, clerk),
            Err(error) => {
                let loss = if error.may_have_applied() {
                    Loss::InDoubt
                } else {
                    Loss::Unsent
                };
                self.lose(self.rows_of(request), loss, clerk);
                clerk.ledger.fail(error.into());
            }
        }
    }

    fn enter(&mut self, request: &Request, outcome: InsertOutcome, clerk: &Clerk) {
        for warning in outcome.warnings.iter().chain(&outcome.other_errors) {
            clerk.ledger.warn(format!("the server says {warning:?}"));
        }
        let (sent, stored) = (
            request.rows.len() as u64,
            outcome.inserted + outcome.updated,
        );
        let Some(unnamed) = sent.checked_sub(stored + outcome.row_errors.len() as u64) else {
            self.lose(self.rows_of(request), Loss::InDoubt, clerk);
            return clerk.ledger.fail(miscount(sent, &outcome));
        };
        // Rows that are neither counted nor named can only be explained by keys that were taken. With row
        // errors beside them and no request to ignore, they may as well be the rest of a refused batch.
        let skipped_by_key = outcome.other_errors.is_empty()
            && match clerk.on_existing_key {
                Some(OnExistingKey::Ignore) => true,
                Some(OnExistingKey::Reject) => outcome.row_errors.is_empty(),
                _ => false,
            };
        let is_explained = unnamed == 0 || skipped_by_key;
        if is_explained {
            let report = &mut clerk.ledger.lock().report;
            report.inserted += outcome.inserted;
            report.updated += outcome.updated;
            report.skipped += unnamed;
        } else {
            clerk.ledger.fail(miscount(sent, &outcome));
        }
        let was_unasked = clerk.on_existing_key == Some(OnExistingKey::Reject);
        let may_be_refusal = stored == 0 && !outcome.row_errors.is_empty();
        if is_explained && unnamed > 0 && (was_unasked || may_be_refusal) {
            clerk.ledger.warn(
                "the server dropped rows without naming them, as it may when their keys exist"
                    .to_owned(),
            );
        }
        if is_explained {
            self.mind_repeats(request, &outcome, clerk);
        }
        if is_explained && outcome.row_errors.is_empty() {
            return;
        }
        let mut rows: Vec<Option<usize>> = self.rows_of(request).into_iter().map(Some).collect();
        for (index, message) in outcome.row_errors {
            if let Some(row) = rows.get_mut(index).and_then(Option::take) {
                clerk.reject_for(self.input_row(row), format!("the server says {message:?}"));
                self.lose([row], Loss::Rejected, clerk);
            }
        }
        if !is_explained {
            self.lose(
                rows.into_iter().flatten(),
                if stored == 0 {
                    Loss::Unsent
                } else {
                    Loss::InDoubt
                },
                clerk,
            );
        }
    }

    /// A request that was sent again may have been applied before, and an upsert could yet be applied after.
    fn mind_repeats(&mut self, request: &Request, outcome: &InsertOutcome, clerk: &Clerk) {
        let mut account = clerk.ledger.lock();
        let is_upsert = clerk.on_existing_key == Some(OnExistingKey::Update);
        let mut overtaken = Vec::new();
        if is_upsert && (outcome.may_land_late || !account.late_keys.is_empty()) {
            let is_stored = |index: &usize| {
                outcome
                    .row_errors
                    .binary_search_by_key(index, |(bad, _)| *bad)
                    .is_err()
            };
            let rows = self
                .rows_of(request)
                .into_iter()
                .enumerate()
                .filter(|(index, _)| is_stored(index));
            let keys: Vec<_> = rows
                .map(|(_, row)| (row, self.encoded.key_hashes[row]))
                .collect();
            overtaken.extend(
                keys.iter()
                    .filter(|(_, key)| account.late_keys.contains(key))
                    .map(|(row, _)| *row),
            );
            if outcome.may_land_late {
                account.late_keys.extend(keys.iter().map(|(_, key)| *key));
            }
            let from_updated = outcome.updated.min(overtaken.len() as u64);
            account.report.updated -= from_updated;
            account.report.inserted -= overtaken.len() as u64 - from_updated;
        }
        let is_staged = account.is_staged();
        drop(account);
        self.lose(overtaken, Loss::InDoubt, clerk);
        if outcome.repeated && !is_staged {
            let warning = "rows were sent again after a lost reply, so some that were new may be counted as updated or skipped";
            clerk.ledger.warn(warning.to_owned());
        }
        if outcome.may_land_late && is_upsert {
            clerk.ledger.warn(
                "an upsert got no answer; if it still arrives, it undoes later writes to its keys"
                    .to_owned(),
            );
        }
    }

    /// Enters the rows that were held back for sharing a key, now that the fate of the row sent is known.
    pub fn close(mut self, clerk: &Clerk) {
        for (row, kept) in std::mem::take(&mut self.encoded.duplicates) {
            let reject = |why: &str| {
                let reason = format!(
                    "it has the primary key of row {}{why}",
                    self.input_row(kept)
                );
                clerk.reject_for(self.input_row(row), reason);
            };
            match (self.losses.get(&kept).copied(), clerk.on_existing_key) {
                (Some(Loss::Rejected), _) => reject(", which the server rejected"),
                (Some(loss), _) => self.lose([row], loss, clerk),
                (None, Some(OnExistingKey::Update)) => clerk.ledger.lock().report.updated += 1,
                (None, Some(OnExistingKey::Ignore)) => clerk.ledger.lock().report.skipped += 1,
                (None, _) => reject(""),
            }
        }
    }

    fn lose(&mut self, rows: impl IntoIterator<Item = usize>, loss: Loss, clerk: &Clerk) {
        let report = &mut clerk.ledger.lock().report;
        for row in rows {
            let input_row = self.input_row(row);
            match loss {
                Loss::Rejected => {}
                Loss::InDoubt => report.in_doubt.add(input_row..input_row + 1),
                Loss::Unsent => report.unsent.add(input_row..input_row + 1),
            }
            if !self.encoded.duplicates.is_empty() {
                self.losses.insert(row, loss);
            }
        }
    }

    fn rows_of(&self, request: &Request) -> Vec<usize> {
        self.encoded
            .rows_of(request.lane)
            .skip(request.rows.start)
            .take(request.rows.len())
            .collect()
    }

    fn input_row(&self, row: usize) -> u64 {
        self.first_row + row as u64
    }
}

/// The rows and the bytes of each request that a lane's rows are cut into.
fn runs(buffer: &RowBuffer, largest: Size) -> Vec<(usize, usize)> {
    if buffer.as_ref().len() <= largest.bytes {
        return buffer.runs(largest.rows);
    }
    let mut runs: Vec<(usize, usize)> = Vec::new();
    for (_, row_bytes) in buffer.runs(1) {
        match runs.last_mut() {
            Some((rows, bytes)) if *rows < largest.rows && *bytes + row_bytes <= largest.bytes => {
                *rows += 1;
                *bytes += row_bytes;
            }
            _ => runs.push((1, row_bytes)),
        }
    }
    runs
}

fn miscount(sent: u64, outcome: &InsertOutcome) -> Error {
    let InsertOutcome {
        inserted,
        updated,
        row_errors,
        other_errors,
        ..
    } = outcome;
    let said = other_errors
        .first()
        .map(|error| format!(", and says {error:?}"))
        .unwrap_or_default();
    let counts = format!(
        "{inserted} inserted, {updated} updated and {} rejected",
        row_errors.len()
    );
    Error::new(
        ErrorKind::Request,
        format!("of {sent} rows sent the server counts {counts}{said}"),
    )
}
