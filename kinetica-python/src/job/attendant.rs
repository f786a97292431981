//! The calling thread's part in a running job: it supplies the input, passes events on, and watches for Ctrl-C.

use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::time::Instant;

use arrow_array::ffi_stream::ArrowArrayStreamReader;
use arrow_array::{RecordBatch, RecordBatchIterator};
use arrow_schema::ArrowError;
use kinetica_loader::{Event, Job, Outcome};
use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use tokio::sync::oneshot;

use super::feed::Feed;
use crate::error::{Failure, Kind, Result};
use crate::runtime::{TICK, Visit};

/// A job with more to tell than this waits for Python to catch up.
const MAX_WAITING_EVENTS: usize = 1024;

enum Message {
    Event(Event),
    BatchWanted,
    /// `None` if the job panicked.
    Ended(Option<kinetica_loader::Result<Outcome>>),
}

/// The next batch, the end of the input, or why it failed.
type Supply = std::result::Result<Option<RecordBatch>, String>;

/// Why the calling thread needs the GIL back.
enum Errand {
    Routine,
    NextPart,
    Ended(Option<kinetica_loader::Result<Outcome>>),
}

pub struct Attendant {
    inbox: Receiver<Message>,
    feed: Option<Feed>,
    /// Dropping it fails the input, so that a job cut short is never taken for a whole one.
    supply: Option<Sender<Supply>>,
    is_batch_wanted: bool,
    /// Dropping it asks the job to stop.
    go_on: Option<oneshot::Sender<()>>,
    /// What stopped the job: Ctrl-C, or an exception from a callback.
    interruption: Option<PyErr>,
    input_exception: Option<PyErr>,
}

impl Attendant {
    pub fn start(tokio: &tokio::runtime::Runtime, mut job: Job, feed: Option<Feed>) -> Self {
        let (outbox, inbox) = mpsc::sync_channel(MAX_WAITING_EVENTS);
        let (supply, supplied) = mpsc::channel();
        if let Some(feed) = &feed {
            let batches = request_batches(outbox.clone(), supplied);
            job = job.batches(RecordBatchIterator::new(batches, feed.schema()));
        }
        let events = outbox.clone();
        let job = job.on_event(move |event| drop(events.send(Message::Event(event.clone()))));
        let (go_on, stopped) = oneshot::channel::<()>();
        let running = tokio.spawn(job.run_until(async { stopped.await.unwrap_or_default() }));
        tokio.spawn(async move { drop(outbox.send(Message::Ended(running.await.ok()))) });
        Self {
            inbox,
            feed,
            supply: Some(supply),
            is_batch_wanted: false,
            go_on: Some(go_on),
            interruption: None,
            input_exception: None,
        }
    }

    /// Returns the outcome, or `None` when the next part is wanted. A second Ctrl-C does not wait for the job.
    pub fn attend(
        &mut self,
        py: Python<'_>,
        mut tell: impl FnMut(Event) -> PyResult<()>,
    ) -> Option<Result<Outcome>> {
        loop {
            let (_visit, mut events) = (Visit::begin(py), Vec::new());
            let errand = py.detach(|| self.serve(&mut events));
            // Signals come first, or they would be raised in a callback, which would then miss its event.
            let signal = py.check_signals().err();
            let told = events.into_iter().filter_map(|event| tell(event).err());
            for error in signal.into_iter().chain(told) {
                if self.interruption.is_some() && !error.is_instance_of::<PyException>(py) {
                    let feed = self.feed.take();
                    py.detach(|| feed.map(Feed::abandon));
                    return Some(Err(error.into()));
                }
                self.interrupt(error);
            }
            match errand {
                Errand::NextPart if self.supply.is_some() => return None,
                Errand::NextPart | Errand::Routine => {}
                Errand::Ended(outcome) => return Some(self.conclude(outcome)),
            }
        }
    }

    /// Takes the part that was wanted, or the end of the input.
    pub fn next_part(&mut self, part: Option<ArrowArrayStreamReader>) {
        let taken = (part.zip(self.feed.as_mut())).map(|(part, feed)| feed.next_part(part));
        match taken {
            Some(Ok(())) => {}
            Some(Err(why)) => self.send(Err(why)),
            None => self.send(Ok(None)),
        }
    }

    /// Takes what was raised in place of the part that was wanted.
    pub fn fail_input(&mut self, py: Python<'_>, error: PyErr) {
        if !error.is_instance_of::<PyException>(py) {
            return self.interrupt(error);
        }
        self.send(Err(format!("cannot read the input: {error}")));
        (self.supply, self.input_exception) = (None, Some(error));
    }

    /// The caller must close it, once the job's threads have had time to let go.
    pub fn take_feed(&mut self) -> Option<Feed> {
        self.feed.take()
    }

    /// Does what needs no GIL, for about a tick.
    fn serve(&mut self, events: &mut Vec<Event>) -> Errand {
        let started = Instant::now();
        loop {
            if let (true, Some(_), Some(feed)) =
                (self.is_batch_wanted, &self.supply, &mut self.feed)
            {
                match feed.next_batch() {
                    Some(batch) => self.send(batch.map(Some)),
                    None => return Errand::NextPart,
                }
            }
            let Some(left) = TICK.checked_sub(started.elapsed()) else {
                return Errand::Routine;
            };
            match self.inbox.recv_timeout(left) {
                Ok(Message::Event(event)) => events.push(event),
                Ok(Message::BatchWanted) => self.is_batch_wanted = true,
                Ok(Message::Ended(outcome)) => return Errand::Ended(outcome),
                Err(mpsc::RecvTimeoutError::Disconnected) => return Errand::Ended(None),
                Err(mpsc::RecvTimeoutError::Timeout) => {}
            }
            if events.len() >= MAX_WAITING_EVENTS {
                return Errand::Routine;
            }
        }
    }

    fn send(&mut self, next: Supply) {
        self.is_batch_wanted = false;
        if let Some(supply) = &self.supply {
            drop(supply.send(next));
        }
    }

    fn interrupt(&mut self, error: PyErr) {
        self.interruption.get_or_insert(error);
        (self.go_on, self.supply) = (None, None);
    }

    fn conclude(&mut self, outcome: Option<kinetica_loader::Result<Outcome>>) -> Result<Outcome> {
        let outcome = outcome.ok_or_else(|| {
            let message = "the job failed unexpectedly, and some rows may have been stored";
            Failure::new(Kind::InDoubt, message)
        })?;
        if let Some(error) = self.interruption.take() {
            let summary = match outcome {
                Ok(Outcome::Loaded(summary)) => Some(summary),
                Ok(_) => None,
                Err(error) => error.summary().cloned(),
            };
            return Err(Failure::from(error).with_summary(summary));
        }
        outcome.map_err(|error| {
            let causes = self.input_exception.take().into_iter();
            causes.fold(Failure::from(error), Failure::caused_by)
        })
    }
}

/// The input as the job sees it. Nothing is pulled ahead, so a report accounts for all that left the source.
fn request_batches(
    outbox: SyncSender<Message>,
    supplied: Receiver<Supply>,
) -> impl Iterator<Item = std::result::Result<RecordBatch, ArrowError>> + Send {
    let next = move || {
        drop(outbox.send(Message::BatchWanted));
        let next = (supplied.recv()).unwrap_or_else(|_| Err("it was interrupted".to_owned()));
        let next = next.map_err(|why| ArrowError::ExternalError(why.into()));
        next.transpose()
    };
    std::iter::from_fn(next).fuse()
}
