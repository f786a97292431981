//! The task that turns the inbox into batches, and has the table read for what is missing.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use arrow_array::RecordBatch;
use kinetica_client::{Client, TableName};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until, timeout};

use crate::fill::{Filler, Settled};
use crate::frames::Frames;
use crate::inbox::{Inbox, Item};
use crate::layouts::{Layouts, Piece};
use crate::link::{Stop, dropped};
use crate::{ErrorKind, Event, Gap, GapCause, Result, Watch};

/// Wide rows close a batch early.
const MAX_BATCH_BYTES: usize = 32 << 20;
/// Closing looks for the last lost rows, but does not work through a long backlog.
const CLOSING_STEPS: usize = 16;
const CLOSING_STEP_TIME: Duration = Duration::from_secs(30);

/// What the consumer's end receives.
pub(crate) enum Delivery {
    Event(Event),
    Settled(Settled),
    /// The first search has ended.
    CaughtUp,
    End(Result<()>),
}

/// Nothing more is to be delivered: the consumer is gone or has enough rows, or `Pump::failure` is set.
struct Halt;

type Flow = std::result::Result<(), Halt>;

pub(crate) struct Pump {
    watch: Watch,
    client: Client,
    table: TableName,
    layouts: Layouts,
    filler: Option<Filler>,
    /// Rows of the open batch, and when it is due.
    pending: Frames,
    due: Option<Instant>,
    rows_left: u64,
    /// What the stream is to end with.
    failure: Option<crate::Error>,
}

/// A pump with its two ends.
struct Running {
    pump: Pump,
    inbox: Arc<Inbox>,
    stop: Stop,
    out: mpsc::Sender<Delivery>,
    /// How the subscription ended, once it has.
    end: Option<Result<()>>,
    caught_up: bool,
}

impl Pump {
    pub fn new(
        watch: &Watch,
        client: &Client,
        table: &TableName,
        layouts: Layouts,
        filler: Option<Filler>,
    ) -> Self {
        Self {
            watch: watch.clone(),
            client: client.clone(),
            table: table.clone(),
            layouts,
            filler,
            pending: Frames::default(),
            due: None,
            rows_left: watch.max_rows.unwrap_or(u64::MAX),
            failure: None,
        }
    }

    pub fn start(self, inbox: Arc<Inbox>, stop: Stop) -> mpsc::Receiver<Delivery> {
        let (out, deliveries) = mpsc::channel(1);
        let running = Running {
            pump: self,
            inbox,
            stop,
            out,
            end: None,
            caught_up: false,
        };
        tokio::spawn(running.run());
        deliveries
    }

    /// When the table is next to be searched.
    fn search_due(&self) -> Option<Instant> {
        let filler = self.filler.as_ref().filter(|_| self.failure.is_none());
        filler.map(Filler::due)
    }

    async fn decode(&mut self, frames: &Frames, rows: Range<usize>) -> Vec<Piece> {
        if let Some(batch) = self.layouts.decode_current(frames, rows.clone()) {
            return vec![Piece::Rows(batch)];
        }
        // The server announces no change of columns. If it cannot be asked, the rows are a gap.
        if let Ok(table) = self.client.describe_table(&self.table).await {
            self.layouts.learn(table.schema());
        }
        self.layouts.decode(frames, rows)
    }
}

impl Running {
    async fn run(mut self) {
        let _ = self.follow().await;
        self.stop.request();
        // The consumer hears of the end only once the monitors are gone.
        let end = loop {
            if let Some(end) = self.end.take() {
                break end;
            }
            match self.inbox.pop() {
                Some(Item::End(end)) => break end,
                Some(_) => {}
                None => self.inbox.changed().await,
            }
        };
        let outcome = match self.pump.failure.take() {
            Some(error) if error.kind() == ErrorKind::TableNotFound => {
                Err(dropped(&self.pump.table))
            }
            Some(error) => Err(error),
            None if self.pump.rows_left == 0 => Ok(()),
            None => end,
        };
        let _ = self.out.send(Delivery::End(outcome)).await;
    }

    async fn follow(&mut self) -> Flow {
        while self.pump.rows_left > 0 {
            let search = self.pump.search_due().filter(|_| !self.stop.is_requested());
            if search.is_some_and(|due| due <= Instant::now()) {
                self.flush().await?;
                self.search().await?;
            }
            match self.inbox.pop() {
                Some(Item::Rows(frames)) => self.add(frames).await?,
                Some(Item::Count(event)) => {
                    self.flush().await?;
                    self.deliver(Delivery::Event(event)).await?;
                }
                Some(Item::Gap(gap)) => {
                    self.flush().await?;
                    self.lose(gap).await?;
                }
                Some(Item::Columns(columns)) => {
                    self.flush().await?;
                    self.pump.layouts.learn(&columns);
                }
                Some(Item::End(end)) => {
                    let closed = end.is_ok() && self.pump.failure.is_none();
                    self.end = Some(end);
                    self.flush().await?;
                    return if closed {
                        self.catch_up().await
                    } else {
                        Ok(())
                    };
                }
                None => self.idle().await?,
            }
            tokio::task::consume_budget().await;
        }
        Ok(())
    }

    async fn idle(&mut self) -> Flow {
        if self.pump.due.is_some_and(|due| due <= Instant::now()) {
            return self.flush().await;
        }
        if let (Some(filler), None) = (&mut self.pump.filler, self.pump.due) {
            filler.note_idle();
        }
        let search = self.pump.search_due().filter(|_| !self.stop.is_requested());
        match search.into_iter().chain(self.pump.due).min() {
            Some(wake) => tokio::select! {
                () = self.inbox.changed() => {}
                () = sleep_until(wake) => {}
            },
            None => self.inbox.changed().await,
        }
        Ok(())
    }

    async fn add(&mut self, frames: Frames) -> Flow {
        let pump = &mut self.pump;
        pump.pending.append(frames);
        let (rows, batch_rows) = (pump.pending.len(), pump.watch.batch_rows);
        let next_due = Instant::now() + pump.watch.batch_wait;
        if rows as u64 >= pump.rows_left || pump.pending.bytes() >= MAX_BATCH_BYTES {
            return self.flush().await;
        }
        if rows >= batch_rows {
            self.release(rows - rows % batch_rows).await?;
        }
        if self.pump.pending.len() > 0 {
            self.pump.due.get_or_insert(next_due);
        }
        Ok(())
    }

    async fn flush(&mut self) -> Flow {
        self.release(self.pump.pending.len()).await
    }

    /// Delivers the first `rows` of the pending ones.
    async fn release(&mut self, rows: usize) -> Flow {
        let frames = std::mem::take(&mut self.pump.pending);
        (self.pump.pending, self.pump.due) = (frames.copy_from(rows), None);
        let step = self.pump.watch.batch_rows;
        for first in (0..rows).step_by(step) {
            let range = first..rows.min(first.saturating_add(step));
            for piece in self.pump.decode(&frames, range).await {
                match piece {
                    Piece::Rows(batch) => self.arrive(batch).await?,
                    Piece::Undecodable { rows, why } => {
                        let detail = format!("a message does not fit the table's columns ({why})");
                        (self.lose(Gap::new(GapCause::Undecodable, Some(rows), detail))).await?;
                    }
                }
            }
        }
        Ok(())
    }

    async fn arrive(&mut self, batch: RecordBatch) -> Flow {
        let Some(filler) = &mut self.pump.filler else {
            return self.deliver(Delivery::Event(Event::Rows(batch))).await;
        };
        match filler.admit_published(&batch) {
            Ok(deliveries) => self.deliver_all(deliveries).await,
            Err(error) => {
                self.pump.failure.get_or_insert(error);
                Err(Halt)
            }
        }
    }

    /// Reports a loss, as far as the table cannot make it good.
    async fn lose(&mut self, mut gap: Gap) -> Flow {
        if let Some(filler) = &mut self.pump.filler {
            tracing::info!("{}; reading the missed rows from the table", gap.detail);
            filler.note_loss(gap.cause);
            if !gap.counts {
                return Ok(());
            }
            gap.rows = Some(0);
        }
        self.deliver(Delivery::Event(Event::Gap(gap))).await
    }

    /// One round of looking in the table for rows that have not arrived.
    async fn search(&mut self) -> Flow {
        while let Some(filler) = &mut self.pump.filler {
            let step = tokio::select! {
                biased;
                () = self.stop.requested() => break,
                step = filler.step(&mut self.pump.layouts) => step,
            };
            match step {
                Ok(Some(deliveries)) => self.deliver_all(deliveries).await?,
                Ok(None) => return self.end_search().await,
                Err(error) => {
                    if let Err(error) = filler.put_off(error) {
                        // What has arrived is still delivered.
                        self.pump.failure = Some(error);
                        self.stop.request();
                    }
                    break;
                }
            }
        }
        Ok(())
    }

    async fn end_search(&mut self) -> Flow {
        match std::mem::replace(&mut self.caught_up, true) {
            true => Ok(()),
            false => self.deliver(Delivery::CaughtUp).await,
        }
    }

    /// The last round, for rows whose messages were lost just before the close.
    async fn catch_up(&mut self) -> Flow {
        let mut why = String::new();
        for step in 0..CLOSING_STEPS {
            let Some(filler) = &mut self.pump.filler else {
                return Ok(());
            };
            if step == 0 {
                filler.begin_last_round();
            }
            match timeout(CLOSING_STEP_TIME, filler.step(&mut self.pump.layouts)).await {
                Ok(Ok(Some(deliveries))) => self.deliver_all(deliveries).await?,
                Ok(Ok(None)) => return self.end_search().await,
                Ok(Err(error)) => {
                    why = format!(" ({error})");
                    break;
                }
                Err(_) => break,
            }
        }
        // The next run reads them.
        if self.pump.watch.checkpoint.is_some() {
            return Ok(());
        }
        let detail = format!("the stream was closed before it had caught up with the table{why}");
        let gap = Gap::new(GapCause::Unread, None, detail);
        self.deliver(Delivery::Event(Event::Gap(gap))).await
    }

    async fn deliver_all(&mut self, deliveries: Vec<Delivery>) -> Flow {
        for delivery in deliveries {
            self.deliver(delivery).await?;
        }
        Ok(())
    }

    async fn deliver(&mut self, delivery: Delivery) -> Flow {
        let Delivery::Event(Event::Rows(batch)) = delivery else {
            return self.out.send(delivery).await.map_err(|_| Halt);
        };
        let mut first = 0;
        while first < batch.num_rows() {
            let left = usize::try_from(self.pump.rows_left).unwrap_or(usize::MAX);
            let rows = (batch.num_rows() - first).min(self.pump.watch.batch_rows.min(left));
            let event = Event::Rows(batch.slice(first, rows));
            (self.out.send(Delivery::Event(event)).await).map_err(|_| Halt)?;
            first += rows;
            self.pump.rows_left -= rows as u64;
            if self.pump.rows_left == 0 {
                return Err(Halt);
            }
        }
        Ok(())
    }
}
