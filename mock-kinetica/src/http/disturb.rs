//! Applying and answering a request, with the fault that the plan has for it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::answer::{Answer, Wrapped};
use crate::call::Call;
use crate::error::{Result, failure};
use crate::fault::table_being_read;
use crate::job::Job;
use crate::opened::Opened;
use crate::protocol::Options;
use crate::state::Shared;
use crate::{Ending, Fault, FiredFault, Outage, When};

/// What a draining cluster still answers, so that clients can tell when it is back.
const PROBE_PATHS: [&str; 2] = ["/show/system/status", "/show/system/properties"];

pub(super) async fn handle(shared: &Arc<Shared>, job: Job) -> Answer {
    let (arrival, fired) = shared.injector().arrive(shared, &job);
    let answer = match fired {
        Some(fired) => suffer(shared, job, fired).await,
        None => apply(shared, job, None).await.whole(),
    };
    // Before the answer leaves, so that its client finds the late requests applied.
    let due = shared.injector().depart(arrival);
    if !due.is_empty() {
        let shared = Arc::clone(shared);
        let run = move || {
            Job::run_unanswered(due, &shared);
            Ok(())
        };
        blocking(run).await.ok();
    }
    answer
}

/// Does work away from the thread that serves sockets.
pub(super) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let done = tokio::task::spawn_blocking(work).await;
    done.map_err(|error| failure!("The mock failed on this request: {error}"))?
}

async fn apply(shared: &Arc<Shared>, job: Job, fault: Option<FiredFault>) -> Wrapped {
    let format = job.format;
    if shared.is_draining() && !PROBE_PATHS.contains(&job.endpoint.path) {
        return Wrapped::outage(&shared.settings, format, Outage::Draining);
    }
    let result = if job.sunk_rows.is_some() {
        job.run(shared, None)
    } else {
        let shared = Arc::clone(shared);
        blocking(move || job.run(&shared, fault.as_ref())).await
    };
    Wrapped::new(&shared.settings, format, result)
}

/// A fault is listed once it has had its effect, so that a test which waits for it may go on.
async fn suffer(shared: &Arc<Shared>, job: Job, fired: FiredFault) -> Answer {
    let (fault, format) = (fired.fault(), job.format);
    let answer = match fault {
        Fault::Drop(when) => unanswered(shared, job, when, Answer::Drop).await,
        Fault::Hold(when) => unanswered(shared, job, when, Answer::Hold).await,
        Fault::Status(code, when) => unanswered(shared, job, when, Answer::proxy_page(code)).await,
        Fault::Outage(outage, when) => {
            let reply = Wrapped::outage(&shared.settings, format, outage);
            unanswered(shared, job, when, reply.whole()).await
        }
        Fault::CutReply => apply(shared, job, None).await.cut(),
        Fault::GarbleReply => apply(shared, job, None).await.garbled(),
        Fault::ApplyLate(requests, ending) => {
            shared.injector().postpone(job, requests);
            end(ending, Answer::proxy_page(504))
        }
        Fault::StopHalfWay(ending) => end(
            ending,
            apply(shared, job, Some(fired.clone())).await.whole(),
        ),
        Fault::DropMessage
        | Fault::GarbleMessage
        | Fault::PublishLate(_)
        | Fault::DropSubscribers
        | Fault::Restart
        | Fault::LoseMonitors => apply(shared, job, Some(fired.clone())).await.whole(),
        Fault::StopWorker(rank) if rank == job.rank => {
            shared.gates[rank].stop().await;
            Answer::Drop
        }
        // The statement lists this one itself, once it is running.
        Fault::SlowStatement(_) => return apply(shared, job, Some(fired)).await.whole(),
        Fault::Delay(time) => {
            shared.record(fired);
            shared.activity.pause(time).await;
            return apply(shared, job, None).await.whole();
        }
        Fault::Refuse(_)
        | Fault::StopWorker(_)
        | Fault::Rebalance
        | Fault::ExpireResults
        | Fault::DeleteFirstRow
        | Fault::Drain(_) => match change_cluster(shared, &job, fault).await {
            Ok(()) => apply(shared, job, None).await.whole(),
            Err(failure) => Wrapped::new(&shared.settings, format, Err(failure)).whole(),
        },
    };
    shared.record(fired);
    answer
}

/// Gives `answer` in place of the request's own reply.
async fn unanswered(shared: &Arc<Shared>, job: Job, when: When, answer: Answer) -> Answer {
    if when == When::After {
        apply(shared, job, None).await;
    }
    answer
}

fn end(ending: Ending, error: Answer) -> Answer {
    match ending {
        Ending::Error => error,
        Ending::Drop => Answer::Drop,
        Ending::Hold => Answer::Hold,
    }
}

async fn change_cluster(shared: &Arc<Shared>, job: &Job, fault: Fault) -> Result<()> {
    match fault {
        Fault::Refuse(time) => shared.gates[job.rank].refuse(time).await,
        Fault::StopWorker(rank) => shared.gates[rank].stop().await,
        Fault::Rebalance => shared.rebalance(),
        Fault::ExpireResults => shared.catalog().expire_results(),
        Fault::Drain(time) => shared.drain(time),
        Fault::DeleteFirstRow => {
            if let Some(table) = table_being_read(shared, job) {
                let (shared, user) = (Arc::clone(shared), job.user.clone());
                blocking(move || {
                    let options = Options(BTreeMap::new());
                    let call = &Call::new(&shared, 0, &user, &options, None);
                    Opened { call, table }
                        .edit(|contents| contents.delete((0..contents.relation.rows.len()).take(1)))
                })
                .await?;
            }
        }
        _ => {}
    }
    Ok(())
}
