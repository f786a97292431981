//! The writer's task. It alone decides when a job is encoded and when a request is sent.

use std::collections::{BTreeMap, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use arrow_array::RecordBatch;
use futures::future::BoxFuture;
use futures::stream::{FuturesOrdered, FuturesUnordered};
use futures::{FutureExt, StreamExt};
use kinetica_client::{Bytes, InsertOutcome};
use kinetica_codec::Encoded;
use tokio::sync::{mpsc, oneshot};

use crate::clerk::Clerk;
use crate::ingest::Limits;
use crate::intake::{Intake, Size};
use crate::job::{Job, Loss, Request};
use crate::lanes::Lanes;
use crate::target::Target;
use crate::{Error, ErrorKind, Result};

/// Requests that one rank may have in flight, when their order does not matter.
const REQUESTS_PER_LANE: usize = 4;

pub(crate) enum Command {
    Write(RecordBatch),
    Flush(oneshot::Sender<()>),
}

/// A job from the start of its encoding until its last reply.
struct OpenJob {
    rows: u64,
    bytes: usize,
    /// The lane that the job's lane 0 stands for.
    first_lane: usize,
    encoded: Option<Job>,
}

#[derive(Default)]
struct Queue {
    waiting: VecDeque<Request>,
    in_flight: usize,
}

/// A request that awaits its reply.
struct Sent {
    lane: usize,
    bytes: usize,
    request: Request,
}

type Answer = kinetica_client::Result<InsertOutcome>;

pub(crate) struct Driver {
    target: Arc<Target>,
    limits: Limits,
    clerk: Clerk,
    lanes: Lanes,
    queues: Vec<Queue>,
    intake: Intake,
    next_row: u64,
    /// By first row.
    jobs: BTreeMap<u64, OpenJob>,
    encoding: FuturesOrdered<BoxFuture<'static, (u64, Result<Encoded>)>>,
    /// By the request's number, which comes back with its answer.
    sent: BTreeMap<u64, Sent>,
    sending: FuturesUnordered<BoxFuture<'static, (u64, Answer)>>,
}

impl Driver {
    pub fn new(target: Arc<Target>, limits: Limits, clerk: Clerk, lanes: Lanes) -> Self {
        Self {
            target,
            limits,
            clerk,
            lanes,
            queues: Vec::new(),
            intake: Intake::default(),
            next_row: 0,
            jobs: BTreeMap::new(),
            encoding: FuturesOrdered::new(),
            sent: BTreeMap::new(),
            sending: FuturesUnordered::new(),
        }
    }

    /// Runs until the commands end or the write fails, and then until every reply is in.
    pub async fn run(mut self, mut commands: mpsc::Receiver<Command>) {
        let (mut flush, mut closed) = (None::<oneshot::Sender<()>>, false);
        loop {
            let draining = closed || flush.is_some();
            self.dispatch();
            self.close_answered_jobs();
            let failed = self.clerk.ledger.has_failed();
            if self.lanes.is_stale() && self.jobs.is_empty() && !self.intake.is_empty() && !failed {
                self.lanes.refresh(&self.target, &self.clerk.ledger).await;
            }
            while !failed && self.may_start_job(draining) {
                self.start_job();
            }
            if self.jobs.is_empty() && (failed || self.intake.is_empty()) {
                if failed || closed {
                    return;
                }
                if let Some(flushed) = flush.take() {
                    // The caller may have stopped waiting.
                    let _ = flushed.send(());
                }
            }
            let wants_input =
                !(failed || closed || flush.is_some() || self.intake.fills(self.job_size()));
            tokio::select! {
                biased;
                Some((number, answer)) = self.sending.next() => self.answered(number, answer),
                Some((first_row, encoded)) = self.encoding.next() => self.encoded(first_row, encoded),
                command = commands.recv(), if wants_input => match command {
                    Some(Command::Write(batch)) => {
                        let bytes = self.target.encoder.estimate(&batch);
                        self.intake.push(batch, bytes);
                    }
                    Some(Command::Flush(flushed)) => flush = Some(flushed),
                    None => closed = true,
                },
                // The write was stopped from outside since the check above.
                else => {}
            }
        }
    }

    /// A request's worth for each lane, but small enough for several jobs to share the budget.
    fn job_size(&self) -> Size {
        let spread = self.lanes.spread();
        Size {
            rows: self.limits.request_rows.saturating_mul(spread),
            bytes: self
                .limits
                .request_bytes
                .saturating_mul(spread)
                .min(self.limits.bytes_in_flight.div_ceil(4)),
        }
    }

    /// Jobs are sized by an estimate, which uneven rows or keys can make far too low for one lane.
    fn largest_request(&self) -> Size {
        let limits = &self.limits;
        Size {
            rows: limits.request_rows,
            bytes: limits
                .request_bytes
                .saturating_mul(2)
                .min(limits.bytes_in_flight),
        }
    }

    fn may_start_job(&self, draining: bool) -> bool {
        let size = self.job_size();
        let has_rows = self.intake.fills(size) || (draining && !self.intake.is_empty());
        let held: usize = self.jobs.values().map(|job| job.bytes).sum();
        // More jobs than the threads and the lanes can work on would only take memory.
        let useful_jobs = self
            .limits
            .threads
            .saturating_add(self.requests_per_lane() * self.lanes.len() / self.lanes.spread());
        let has_room = self.jobs.is_empty()
            || (held + size.bytes <= self.limits.bytes_in_flight && self.jobs.len() < useful_jobs);
        has_rows && has_room && self.encoding.len() < self.limits.threads && !self.lanes.is_stale()
    }

    /// Rows with one primary key share a lane, so one request at a time keeps them in input order.
    fn requests_per_lane(&self) -> usize {
        if self.target.is_ordered() {
            1
        } else {
            REQUESTS_PER_LANE
        }
    }

    fn start_job(&mut self) {
        let (batches, size) = self.intake.take(self.job_size());
        let (routes, first_lane) = self.lanes.next_job();
        let (first_row, rows) = (self.next_row, size.rows as u64);
        self.jobs.insert(
            first_row,
            OpenJob {
                rows,
                bytes: size.bytes,
                first_lane,
                encoded: None,
            },
        );
        self.next_row += rows;
        self.clerk.ledger.lock().untouched = self.next_row;

        let (target, (sender, receiver)) = (Arc::clone(&self.target), oneshot::channel());
        rayon::spawn(move || {
            // A panic on this pool would abort the process; here it only drops the sender.
            let encode = AssertUnwindSafe(|| target.encode(&batches, first_row, &routes));
            if let Ok(encoded) = catch_unwind(encode) {
                let _ = sender.send(encoded);
            }
        });
        let encoded = receiver.map(move |received| match received {
            Ok(encoded) => (first_row, encoded),
            Err(_) => (
                first_row,
                Err(Error::new(ErrorKind::Interrupted, "the encoder panicked")),
            ),
        });
        self.encoding.push_back(encoded.boxed());
    }

    fn encoded(&mut self, first_row: u64, encoded: Result<Encoded>) {
        let (ledger, largest) = (&self.clerk.ledger, self.largest_request());
        let Some(open) = self.jobs.get_mut(&first_row) else {
            return;
        };
        match encoded.map_err(|error| ledger.fail(error)) {
            Ok(encoded) if !ledger.has_failed() => {
                let (mut job, mut requests) = Job::new(first_row, encoded, largest, &self.clerk);
                requests.retain(|request| {
                    !job.skip_if_staged(request, &self.target.already_staged, &self.clerk)
                });
                open.bytes = requests.iter().map(|request| request.bytes.len()).sum();
                open.encoded = Some(job);
                self.queues.resize_with(self.lanes.len(), Queue::default);
                for request in requests {
                    self.queues[open.first_lane + request.lane]
                        .waiting
                        .push_back(request);
                }
            }
            _ => {
                ledger
                    .lock()
                    .report
                    .unsent
                    .add(first_row..first_row + open.rows);
                self.jobs.remove(&first_row);
            }
        }
    }

    /// Sends what the lanes and the budget have room for; after a failure, sends nothing more.
    fn dispatch(&mut self) {
        for lane in 0..self.queues.len() {
            while self.may_leave_queue(lane)
                && let Some(mut request) = self.queues[lane].waiting.pop_front()
            {
                let bytes = request.bytes.len();
                let Some(number) = self.clerk.ledger.depart(request.rows.len(), bytes) else {
                    self.on_job(&request, |job, clerk| {
                        job.lose_request(&request, Loss::Unsent, clerk)
                    });
                    continue;
                };
                // The buffer goes back to its pool as soon as it is written out, not when the reply comes.
                let body = std::mem::take(&mut request.bytes);
                self.send(number, lane, request.rows.len(), body);
                self.queues[lane].in_flight += 1;
                self.sent.insert(
                    number,
                    Sent {
                        lane,
                        bytes,
                        request,
                    },
                );
            }
        }
    }

    fn may_leave_queue(&self, lane: usize) -> bool {
        let Queue { waiting, in_flight } = &self.queues[lane];
        let fits = |request: &Request| {
            let held: usize = self.sent.values().map(|sent| sent.bytes).sum();
            held == 0 || held + request.bytes.len() <= self.limits.bytes_in_flight
        };
        waiting.front().is_some_and(|request| {
            (*in_flight < self.requests_per_lane() && fits(request))
                || self.clerk.ledger.has_failed()
        })
    }

    fn send(&mut self, number: u64, lane: usize, rows: usize, body: Bytes) {
        let (target, to) = (Arc::clone(&self.target), self.lanes.destination(lane));
        self.sending.push(Box::pin(async move {
            (number, target.insert(to.as_ref(), rows as u32, body).await)
        }));
    }

    fn answered(&mut self, number: u64, answer: Answer) {
        let Some(Sent { lane, request, .. }) = self.sent.remove(&number) else {
            return;
        };
        if answer
            .as_ref()
            .is_ok_and(|outcome| outcome.rerouted || outcome.bypassed_worker)
        {
            self.lanes.mark_stale();
        }
        self.on_job(&request, |job, clerk| job.answer(&request, answer, clerk));
        self.queues[lane].in_flight -= 1;
        // Last, so that a writer dropped meanwhile cannot take these rows for unsent.
        self.clerk.ledger.lock().in_flight -= request.rows.len() as u64;
    }

    fn on_job(&mut self, request: &Request, enter: impl FnOnce(&mut Job, &Clerk)) {
        let open = self.jobs.get_mut(&request.job);
        if let Some(job) = open.and_then(|open| open.encoded.as_mut()) {
            enter(job, &self.clerk);
        }
    }

    fn close_answered_jobs(&mut self) {
        let answered = self.jobs.extract_if(.., |_, open| {
            open.encoded.as_ref().is_some_and(Job::is_answered)
        });
        for job in answered.filter_map(|(_, open)| open.encoded) {
            job.close(&self.clerk);
        }
        self.clerk.ledger.lock().settled =
            self.jobs.keys().next().copied().unwrap_or(self.next_row);
    }
}

/// A task that is cut off, as when its runtime shuts down, still gives each of its rows one outcome.
impl Drop for Driver {
    fn drop(&mut self) {
        if self.jobs.is_empty() || std::thread::panicking() {
            return;
        }
        let cut_off = Error::new(ErrorKind::Interrupted, "its task was cut off");
        self.clerk.ledger.fail(cut_off.clone());
        for Sent { request, .. } in std::mem::take(&mut self.sent).into_values() {
            self.on_job(&request, |job, clerk| {
                job.lose_request(&request, Loss::InDoubt, clerk)
            });
            self.clerk.ledger.lock().in_flight -= request.rows.len() as u64;
        }
        self.dispatch();
        let encoding = self.jobs.iter().filter(|(_, open)| open.encoded.is_none());
        for first_row in encoding.map(|(&row, _)| row).collect::<Vec<_>>() {
            self.encoded(first_row, Err(cut_off.clone()));
        }
        self.close_answered_jobs();
    }
}
