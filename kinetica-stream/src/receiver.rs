//! The consumer's end of a stream.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use arrow_schema::SchemaRef;
use futures::Stream;
use kinetica_client::{Client, TableName};
use tokio::sync::mpsc;

use crate::fill::{Checkpoint, Filler};
use crate::inbox::Inbox;
use crate::layouts::Layouts;
use crate::link::{Control, Supervisor};
use crate::pump::{Delivery, Pump};
use crate::warnings::Warnings;
use crate::{Error, ErrorKind, Event, Position, Result, Watch};

/// A live subscription: a [`Stream`] of a table's changes, from [`Watch::open`].
///
/// Waiting for the next event can be cancelled without losing it. An error is the last item.
/// End with [`close`](Self::close): a receiver that is only dropped removes its monitors in the
/// background, for which the runtime must keep running.
pub struct Receiver {
    table: TableName,
    schema: SchemaRef,
    deliveries: mpsc::Receiver<Delivery>,
    ended: bool,
    caught_up: bool,
    /// Follows what the consumer has taken, whereas the filler's runs ahead.
    position: Option<Position>,
    checkpoint: Option<Checkpoint>,
    control: Control,
    warnings: Warnings,
}

impl Receiver {
    pub(crate) async fn open(watch: &Watch, client: &Client) -> Result<Self> {
        let table = client.describe_table(&watch.table_name()?).await?;
        let warnings = Warnings::default();
        let (mut checkpoint, stored) = match &watch.checkpoint {
            Some(path) => {
                let (checkpoint, stored) = Checkpoint::open(path.clone()).await?;
                (Some(checkpoint), stored)
            }
            None => (None, None),
        };
        // The starting position comes before the subscription, so no row falls between the two.
        let filler = match &watch.increasing_column {
            Some(_) => Some(Filler::start(watch, client, &table, stored, &warnings).await?),
            None => None,
        };
        let position = filler.as_ref().map(|filler| filler.position().clone());

        let inbox = Arc::new(Inbox::new(watch.buffer_bytes));
        let control = Supervisor::start(watch, client, &table, &inbox, &warnings).await?;
        // Without a first checkpoint, a restart would begin at whatever is new by then.
        if let (Some(checkpoint), Some(position)) = (&mut checkpoint, &position)
            && let Err(error) = checkpoint.write(position).await
        {
            return Err(match control.close().await {
                Ok(()) => error,
                Err(left) => error.noting(left),
            });
        }

        let layouts = Layouts::new(table.schema());
        let (schema, table) = (layouts.schema(), table.name().clone());
        let pump = Pump::new(watch, client, &table, layouts, filler);
        Ok(Self {
            deliveries: pump.start(inbox, control.stop()),
            table,
            schema,
            ended: false,
            caught_up: position.is_none(),
            position,
            checkpoint,
            control,
            warnings,
        })
    }

    /// The table, with its schema where the server gives one.
    pub fn table(&self) -> &TableName {
        &self.table
    }

    /// The columns of the latest batch, or before the first those that the table had on opening.
    pub fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    /// What the user should know, oldest first. Each was also logged when it arose.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.all()
    }

    /// The place after exactly the events that have been taken. `None` without an increasing column.
    pub fn position(&self) -> Option<Position> {
        self.position.clone()
    }

    /// Whether all the rows that were due from the table on opening have been taken. It turns true
    /// while the next event is waited for, and is true at once without an increasing column.
    pub fn is_caught_up(&self) -> bool {
        self.caught_up
    }

    /// Writes the [`position`](Self::position) to the checkpoint file, if there is one. Nothing
    /// else advances the file, so call it once the rows taken so far are safe.
    pub async fn commit(&mut self) -> Result<()> {
        match (&mut self.checkpoint, &self.position) {
            (Some(checkpoint), Some(position)) => checkpoint.write(position).await,
            _ => Ok(()),
        }
    }

    /// Removes the monitors and unsubscribes. The stream then yields what had arrived, down to the
    /// last partial batch, and ends.
    ///
    /// It fails if a monitor could not be removed. It may be called again, and after an error.
    pub async fn close(&mut self) -> Result<()> {
        self.control.close().await
    }

    fn take(&mut self, event: Event) -> Result<Event> {
        if let Event::Rows(batch) = &event {
            if let Some(position) = &mut self.position {
                position.add_rows(batch)?;
            }
            self.schema = batch.schema();
        }
        Ok(event)
    }
}

impl Stream for Receiver {
    type Item = Result<Event>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        while !self.ended {
            let item = match ready!(self.deliveries.poll_recv(context)) {
                Some(Delivery::Event(event)) => Some(self.take(event)),
                Some(Delivery::Settled(settled)) => {
                    if let Some(position) = &mut self.position {
                        position.settle(settled);
                    }
                    continue;
                }
                Some(Delivery::CaughtUp) => {
                    self.caught_up = true;
                    continue;
                }
                Some(Delivery::End(outcome)) => outcome.err().map(Err),
                None => {
                    let message = "the stream's task was stopped, perhaps with its runtime";
                    Some(Err(Error::new(ErrorKind::Request, message)))
                }
            };
            self.ended = !matches!(item, Some(Ok(_)));
            return Poll::Ready(item);
        }
        Poll::Ready(None)
    }
}

impl fmt::Debug for Receiver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Receiver")
            .field("table", &self.table)
            .finish_non_exhaustive()
    }
}
