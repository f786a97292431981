//! Reading again the rows between two positions.

use std::collections::VecDeque;
use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use futures::stream::{self, BoxStream, Stream, StreamExt};
use kinetica_client::Client;

use super::position::Position;
use super::source::{Source, Span, select};
use crate::layouts::Layouts;
use crate::{Error, Event, Gap, GapCause, Result, Watch};

/// The rows between two positions, as the table has them now: a [`Stream`], from [`Watch::replay`].
///
/// If there are more or fewer than were first delivered, the last event is a gap that says so.
pub struct Replay {
    schema: SchemaRef,
    events: stream::Fuse<BoxStream<'static, Result<Event>>>,
}

impl Replay {
    pub(crate) async fn open(
        watch: &Watch,
        client: &Client,
        from: &Position,
        to: &Position,
    ) -> Result<Self> {
        let table = client.describe_table(&watch.table_name()?).await?;
        let source = Source::new(watch, client, &table)?;
        from.check_is_of(&source.subject, "the first position")?;
        to.check_is_of(&source.subject, "the second position")?;
        let follows = from.start == to.start && from.settled.through <= to.settled.through;
        let Some(expected) = to.rows.checked_sub(from.rows).filter(|_| follows) else {
            return Err(Error::invalid(
                "the second position does not come after the first in one stream",
            ));
        };
        let (after, through) = (from.settled.through, to.highest());
        let reading = Reading {
            source,
            layouts: Layouts::new(table.schema()),
            from: from.clone(),
            to: to.clone(),
            rest: (expected > 0 && through > after).then_some(Span { after, through }),
            ready: VecDeque::new(),
            batch_rows: watch.batch_rows,
            found: 0,
            expected,
        };
        let schema = reading.layouts.schema();
        let events = stream::try_unfold(reading, |mut reading| async move {
            Ok(reading.next().await?.map(|event| (event, reading)))
        });
        let events = events.boxed().fuse();
        Ok(Self { schema, events })
    }

    /// The columns that the table had when the replay began.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }
}

impl Stream for Replay {
    type Item = Result<Event>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.events.poll_next_unpin(context)
    }
}

impl fmt::Debug for Replay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Replay").finish_non_exhaustive()
    }
}

struct Reading {
    source: Source,
    layouts: Layouts,
    /// Moves on with each row, so that a repeated key gives one row here too.
    from: Position,
    to: Position,
    rest: Option<Span>,
    ready: VecDeque<RecordBatch>,
    batch_rows: usize,
    found: u64,
    expected: u64,
}

impl Reading {
    async fn next(&mut self) -> Result<Option<Event>> {
        while let Some(span) = self.rest.filter(|_| self.ready.is_empty()) {
            let page = self.source.rows(span, &mut self.layouts).await?;
            for batch in &page.batches {
                self.keep_those_between(batch)?;
            }
            self.rest = page.rest;
            if let Some(key) = page.rest.and_then(|rest| rest.after) {
                self.from.recent.remove_through(key);
            }
        }
        if let Some(batch) = self.ready.pop_front() {
            return Ok(Some(Event::Rows(batch)));
        }
        let (found, expected) = (
            self.found,
            std::mem::replace(&mut self.expected, self.found),
        );
        Ok((found != expected).then(|| {
            let detail = format!(
                "the table has {found} row(s) between the two positions, where {expected} were \
                 first delivered"
            );
            Event::Gap(Gap::new(
                GapCause::Changed,
                expected.checked_sub(found),
                detail,
            ))
        }))
    }

    fn keep_those_between(&mut self, batch: &RecordBatch) -> Result<()> {
        let keys = self.source.subject.column.of(batch)?.into_iter();
        let keep = keys.map(|key| key.is_some_and(|key| self.to.covers(key) && self.from.add(key)));
        if let Some(batch) = select(batch, keep.collect())? {
            let rows = batch.num_rows();
            self.found += rows as u64;
            let firsts = (0..rows).step_by(self.batch_rows);
            let slices = firsts.map(|first| batch.slice(first, self.batch_rows.min(rows - first)));
            self.ready.extend(slices);
        }
        Ok(())
    }
}
