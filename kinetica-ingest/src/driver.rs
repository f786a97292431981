//! The writer's task. It alone decides when a job is encoded and when a request is sent.

use std::collections::{BTreeMap, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use arrow_array::RecordBatch;
use futures::future::BoxFuture;
use futures::stream::{FuturesOrdered, FuturesUnordered};
use futures::{FutureExt, StreamExt};
use kinetica_client::InsertOutcome;
use kinetica_codec::Encoded;
use tokio::sync::{mpsc, oneshot};

use crate::ingest::Limits;
use crate::intake::{Intake, Size};
use crate::job::{Clerk, Job, Request};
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

type Answer = (usize, Request, kinetica_client::Result<InsertOutcome>);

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
    sending: FuturesUnordered<BoxFuture<'static, Answer>>,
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
                Some((lane, request, answer)) = self.sending.next() => self.answered(lane, &request, answer),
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
        if self.target.on_existing_key.is_some() {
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
            let encode =
                AssertUnwindSafe(|| target.encoder.encode(&batches, &routes, target.keep()));
            let _ = catch_unwind(encode).map(|encoded| sender.send(encoded));
        });
        let encoded = receiver.map(move |received| match received {
            Ok(encoded) => (
                first_row,
                encoded.map_err(|error| Error::caused(ErrorKind::Input, error)),
            ),
            Err(_) => (
                first_row,
                Err(Error::new(ErrorKind::Interrupted, "the encoder panicked")),
            ),
        });
        self.encoding.push_back(encoded.boxed());
    }

    fn encoded(&mut self, first_row: u64, encoded: Result<Encoded>) {
        let ledger = &self.clerk.ledger;
        let Some(open) = self.jobs.get_mut(&first_row) else {
            return;
        };
        match encoded.map_err(|error| ledger.fail(error)) {
            Ok(encoded) if !ledger.has_failed() => {
                let (job, requests) =
                    Job::new(first_row, encoded, self.limits.request_rows, &self.clerk);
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

    /// Sends what the lanes have room for; after a failure, sends nothing more.
    fn dispatch(&mut self) {
        let (failed, room) = (self.clerk.ledger.has_failed(), self.requests_per_lane());
        for (lane, queue) in self.queues.iter_mut().enumerate() {
            while (failed || queue.in_flight < room)
                && let Some(request) = queue.waiting.pop_front()
            {
                if !failed {
                    queue.in_flight += 1;
                    self.sending
                        .push(send(&self.target, &self.lanes, lane, request, &self.clerk));
                } else if let Some(job) = self
                    .jobs
                    .get_mut(&request.job)
                    .and_then(|open| open.encoded.as_mut())
                {
                    job.withhold(&request, &self.clerk);
                }
            }
        }
    }

    fn answered(
        &mut self,
        lane: usize,
        request: &Request,
        answer: kinetica_client::Result<InsertOutcome>,
    ) {
        self.queues[lane].in_flight -= 1;
        self.clerk.ledger.lock().in_flight -= request.rows.len() as u64;
        if answer.as_ref().is_ok_and(|outcome| outcome.rerouted) {
            self.lanes.mark_stale();
        }
        if let Some(job) = self
            .jobs
            .get_mut(&request.job)
            .and_then(|open| open.encoded.as_mut())
        {
            job.answer(request, answer, &self.clerk);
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

fn send(
    target: &Arc<Target>,
    lanes: &Lanes,
    lane: usize,
    mut request: Request,
    clerk: &Clerk,
) -> BoxFuture<'static, Answer> {
    let (target, to, rows) = (
        Arc::clone(target),
        lanes.destination(lane),
        request.rows.len(),
    );
    let mut account = clerk.ledger.lock();
    account.in_flight += rows as u64;
    account.report.requests += 1;
    account.report.bytes += request.bytes.len() as u64;
    // The buffer goes back to its pool as soon as it is written out, not when the reply comes.
    let chunks = vec![std::mem::take(&mut request.bytes)];
    Box::pin(async move {
        let answer = target
            .client
            .insert_rows(
                to.as_ref(),
                target.table.name(),
                rows as u32,
                chunks,
                &target.options,
            )
            .await;
        (lane, request, answer)
    })
}
