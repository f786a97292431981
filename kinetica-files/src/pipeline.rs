//! Runs jobs on a pool of threads and hands their results over in order, with bounded read-ahead.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel, sync_channel};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::without_panic;
use crate::{Error, ErrorKind, Result};

/// The input bytes that may wait for the consumer, however many threads there are.
const READ_AHEAD_BYTES: usize = 24 << 20;

enum Slot<T> {
    Job(Receiver<Result<T>>),
    End(Result<()>),
}

/// The producer's end of a pipeline.
pub(crate) struct Feed<T> {
    pool: ThreadPool,
    slots: Sender<Slot<T>>,
    taken: Receiver<()>,
    /// The weights of the jobs whose results the consumer has yet to take.
    waiting: VecDeque<usize>,
    abandoned: Arc<AtomicBool>,
}

impl<T: Send + 'static> Feed<T> {
    /// Queues a job that holds `weight` bytes, first waiting for room. Fails once nobody listens.
    pub fn submit(
        &mut self,
        weight: usize,
        job: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<()> {
        let most_jobs = 2 * self.pool.current_num_threads() + 2;
        while self.waiting.len() >= most_jobs
            || (!self.waiting.is_empty()
                && self.waiting.iter().sum::<usize>() + weight > READ_AHEAD_BYTES)
        {
            self.taken.recv().map_err(|_| stopped())?;
            self.waiting.pop_front();
        }
        let (done, result) = sync_channel(1);
        self.slots.send(Slot::Job(result)).map_err(|_| stopped())?;
        self.waiting.push_back(weight);
        self.pool.spawn(move || drop(done.send(without_panic(job))));
        Ok(())
    }

    /// Fails once the consumer is gone; for long steps that submit nothing.
    pub fn check_wanted(&self) -> Result<()> {
        if self.abandoned.load(Ordering::Relaxed) {
            Err(stopped())
        } else {
            Ok(())
        }
    }

    pub fn pool(&self) -> &ThreadPool {
        &self.pool
    }
}

/// The results of a pipeline's jobs, in the order of submission. It ends at the first error, and
/// its threads end when it does or is dropped.
pub(crate) struct Ordered<T> {
    channels: Option<(Receiver<Slot<T>>, Sender<()>)>,
    abandoned: Arc<AtomicBool>,
}

impl<T: Send + 'static> Ordered<T> {
    /// Runs `produce` on a thread of its own.
    pub fn start(
        threads: usize,
        produce: impl FnOnce(&mut Feed<T>) -> Result<()> + Send + 'static,
    ) -> Self {
        let (slots, results) = channel();
        let (take, taken) = channel();
        let abandoned = Arc::new(AtomicBool::new(false));
        let started = thread_pool(threads).and_then(|pool| {
            let (slots, abandoned) = (slots.clone(), abandoned.clone());
            let mut feed = Feed {
                pool,
                slots,
                taken,
                waiting: VecDeque::new(),
                abandoned,
            };
            let run = move || {
                let outcome = without_panic(|| produce(&mut feed));
                drop(feed.slots.send(Slot::End(outcome)));
            };
            std::thread::Builder::new()
                .name("files-read".into())
                .spawn(run)
                .map_err(no_thread)
        });
        if let Err(error) = started {
            drop(slots.send(Slot::End(Err(error))));
        }
        Self {
            channels: Some((results, take)),
            abandoned,
        }
    }
}

impl<T> Ordered<T> {
    fn stop(&mut self) {
        self.abandoned.store(true, Ordering::Relaxed);
        self.channels = None;
    }
}

impl<T> Iterator for Ordered<T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        let (results, take) = self.channels.as_ref()?;
        let item = match results.recv() {
            Ok(Slot::Job(result)) => Some(result.recv().unwrap_or_else(|_| Err(stopped()))),
            Ok(Slot::End(outcome)) => outcome.err().map(Err),
            Err(_) => Some(Err(stopped())),
        };
        match item {
            // The producer may be done already, and then needs no more room.
            Some(Ok(_)) => take.send(()).unwrap_or(()),
            _ => self.stop(),
        }
        item
    }
}

impl<T> Drop for Ordered<T> {
    fn drop(&mut self) {
        self.stop();
    }
}

pub(crate) fn thread_pool(threads: usize) -> Result<ThreadPool> {
    ThreadPoolBuilder::new()
        .num_threads(threads)
        .thread_name(|index| format!("files-parse-{index}"))
        // Room for the deepest nesting that the limits allow.
        .stack_size(16 << 20)
        .build()
        .map_err(no_thread)
}

pub(crate) fn no_thread(cause: impl std::error::Error + Send + Sync + 'static) -> Error {
    Error::caused(ErrorKind::Io, "cannot start a thread", cause)
}

pub(crate) fn stopped() -> Error {
    Error::new(ErrorKind::Io, "reading stopped before the end")
}
