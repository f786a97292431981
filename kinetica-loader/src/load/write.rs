//! The pass that writes.

use std::sync::{Arc, mpsc as blocking};

use kinetica_ingest::{Ingest, RejectedRow, Report, Writer};
use tokio::sync::mpsc;

use super::books::{Books, Refusal};
use crate::background::{self, Wanted};
use crate::input::{Input, Piece};
use crate::job::Stop;
use crate::{Error, ErrorKind, Result, Stage};

/// The writer counts only the bytes that it sends, and a piece may hold far more.
const MAX_HELD_BYTES: usize = 96 << 20;

/// The rows that a writer refuses, as it finds them.
pub(crate) struct Refusals(blocking::Receiver<RejectedRow>);

impl Refusals {
    pub fn of(ingest: Ingest) -> (Ingest, Self) {
        let (sender, receiver) = blocking::channel();
        (
            ingest.on_rejected(move |row| drop(sender.send(row.clone()))),
            Self(receiver),
        )
    }

    fn enter(&mut self, books: &mut Books) {
        for RejectedRow {
            row,
            column,
            value,
            reason,
            ..
        } in self.0.try_iter()
        {
            books.refuse(
                row,
                Refusal {
                    column,
                    value,
                    reason,
                },
            );
        }
    }
}

/// Writes the input and closes the books. The writer's account comes back however it ends.
pub(crate) async fn write(
    input: Arc<Input>,
    mut writer: Writer,
    mut refusals: Refusals,
    books: &mut Books,
    stop: &mut Stop<'_>,
) -> (Report, Result<()>) {
    let fed = stop
        .unless(feed(input.clone(), &mut writer, &mut refusals, books))
        .await
        .flatten();
    refusals.enter(books);
    let staged = books.summary.staged;
    // Bad rows that cannot be kept must stop a stage from being published.
    let fed = fed.and_then(|()| {
        if staged {
            books.release(u64::MAX)
        } else {
            Ok(())
        }
    });
    let (report, fed) = match fed {
        Ok(()) if !books.has_failed() => match writer.finish().await {
            Ok(report) => (report, Ok(())),
            Err(error) => (
                error.report().cloned().unwrap_or_default(),
                Err(error.into()),
            ),
        },
        // Too many bad rows: the same input would fail again.
        Ok(()) => (writer.discard().await, Ok(())),
        fed => (writer.abort().await, fed),
    };
    refusals.enter(books);

    // The rows of a stage all share one fate.
    let remarks = if staged {
        Vec::new()
    } else {
        whereabouts(&report, books)
    };
    let mut released = books.release(u64::MAX);
    if released.is_ok() && books.has_untraced() {
        released = trace(input, books).await;
    }
    let outcome = match fed {
        // The writer knows neither of unreadable records nor of places.
        Err(error) if error.kind() == ErrorKind::BadRows => books.verdict().and(Err(error)),
        Err(error) => Err(error),
        Ok(()) => books.verdict(),
    };
    let outcome = match (outcome, released) {
        (Err(error), Err(also)) if error.kind() != also.kind() => Err(error.and(also)),
        (outcome, released) => outcome.and(released),
    };
    (
        report,
        outcome.map_err(|error| remarks.iter().fold(error, Error::and)),
    )
}

/// Where the rows are that a failed direct write left.
fn whereabouts(report: &Report, books: &Books) -> Vec<String> {
    let in_doubt = books.span(report.in_doubt.ranges());
    let unsent = report
        .unsent
        .iter()
        .next()
        .and_then(|row| books.locate(row));
    let remarks = [
        in_doubt.map(|span| format!("the rows in doubt lie within {span}")),
        unsent.map(|place| format!("the first row not sent is at {place}")),
    ];
    remarks.into_iter().flatten().collect()
}

/// A stage refuses keys only once it is full, so their rows are found by reading the input again.
async fn trace(input: Arc<Input>, books: &mut Books) -> Result<()> {
    let (mut pieces, mut first_row) = (read_ahead(input, Stage::Scan)?, 0);
    while books.has_untraced() {
        let piece = pieces.recv().await.ok_or_else(background::lost).flatten();
        let piece =
            piece.and_then(|piece| piece.ok_or_else(|| Error::input("the input has changed")));
        let piece = piece.map_err(|error| {
            error.and("so not all rows whose primary key was taken can be named")
        })?;
        let rows = piece.batch.num_rows() as u64;
        books.trace(first_row, piece)?;
        first_row += rows;
    }
    books.release(u64::MAX)
}

/// Returns once every row has its outcome, or there are too many bad ones.
async fn feed(
    input: Arc<Input>,
    writer: &mut Writer,
    refusals: &mut Refusals,
    books: &mut Books,
) -> Result<()> {
    let mut pieces = read_ahead(input, Stage::Write)?;
    loop {
        let piece = match pieces
            .recv()
            .await
            .unwrap_or_else(|| Err(background::lost()))
        {
            Ok(Some(piece)) => piece,
            Ok(None) => return Ok(writer.flush().await?),
            Err(error) => {
                // What was stored is then all that lies before the fault.
                return Err(match writer.flush().await {
                    Ok(()) => error,
                    Err(also) => error.and(Error::from(also)),
                });
            }
        };
        // Rows also settle by being given up, and those must stay traceable: only a later call that succeeds
        // shows that these were not.
        let mut settled = writer.progress().settled;
        let batch = piece.batch.clone();
        books.hold(piece);
        refusals.enter(books);
        if books.is_over_limit() {
            return Ok(());
        }
        writer.write(&batch).await?;
        if books.held_bytes > MAX_HELD_BYTES {
            writer.flush().await?;
            settled = u64::MAX;
            refusals.enter(books);
        }
        if batch.num_rows() > 0 || settled == u64::MAX {
            books.release(settled)?;
        }
    }
}

/// The input's pieces, then `None`. A channel that closes without it has lost its reader.
fn read_ahead(input: Arc<Input>, stage: Stage) -> Result<mpsc::Receiver<Result<Option<Piece>>>> {
    let (sender, receiver) = mpsc::channel(2);
    background::spawn(move || {
        let wanted = Wanted::default();
        for piece in input
            .read(stage, &wanted)
            .map(|piece| piece.map(Some))
            .chain([Ok(None)])
        {
            let is_error = piece.is_err();
            if sender.blocking_send(piece).is_err() || is_error {
                return;
            }
        }
    })?;
    Ok(receiver)
}
