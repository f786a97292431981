//! The retry loop, which every request goes through.

use std::sync::Arc;

use crate::address::Address;
use crate::ring::Member;
use crate::{Client, Error, Result, Worker};

/// When a request that failed for a passing reason is sent again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Resend {
    /// Only if none of it left this machine.
    IfUnsent,
    /// Also after a lost reply or an outage.
    Always,
}

/// Where one attempt goes.
pub(crate) struct Route {
    pub cluster: Arc<Member>,
    pub to: Address,
}

/// What the attempts before the last one may have done.
#[derive(Clone, Copy, Default)]
pub(crate) struct History {
    pub may_have_applied: bool,
    pub may_land_late: bool,
    pub bypassed_worker: bool,
}

impl History {
    fn carried_by(self, error: Error) -> Error {
        let applied = self.may_have_applied || error.may_have_applied();
        let late = self.may_land_late || error.may_land_late();
        error.in_doubt(applied).unanswered(late)
    }
}

impl Client {
    /// Runs `attempt` until it succeeds, fails for good, or the caps are spent. It goes to
    /// `worker` while that is of the active cluster and has not failed, and otherwise to the head.
    pub(crate) async fn retrying<T, F: Future<Output = Result<T>>>(
        &self,
        resend: Resend,
        mut worker: Option<&Worker>,
        attempt: impl Fn(Route) -> F,
    ) -> Result<(T, History)> {
        let mut backoff = self.backoff();
        let mut history = History::default();
        loop {
            // The turn comes first, as the cluster to use may change during the wait.
            let turn = self.connection.turns.take().await;
            let turn = turn.map_err(|error| history.carried_by(error))?;
            let error = match self.cluster_to_use().await {
                Ok(cluster) => {
                    history.bypassed_worker |= worker.take_if(|w| !w.is_of(&cluster)).is_some();
                    let route = Route {
                        to: worker.map_or(cluster.head(), Worker::address).clone(),
                        cluster: cluster.clone(),
                    };
                    let result = attempt(route).await;
                    let outage = result.as_ref().is_err_and(Error::is_transient);
                    match (outage, worker.take()) {
                        (true, Some(_)) => {
                            history.bypassed_worker = true;
                            cluster.doubt();
                        }
                        (true, None) => cluster.head_failed(),
                        (false, None) => cluster.head_answered(),
                        (false, Some(_)) => {}
                    }
                    match result {
                        Ok(value) => return Ok((value, history)),
                        Err(error) => error,
                    }
                }
                Err(error) => error.in_doubt(false).unsent(true),
            };
            drop(turn);

            let may_resend = resend == Resend::Always || error.was_unsent();
            if !(error.is_transient() && may_resend) {
                return Err(history.carried_by(error));
            }
            if !backoff.wait().await {
                return Err(backoff.give_up(history.carried_by(error)));
            }
            tracing::info!(%error, "trying again");
            history.may_have_applied |= error.may_have_applied();
            history.may_land_late |= error.may_land_late();
        }
    }

    async fn cluster_to_use(&self) -> Result<Arc<Member>> {
        let connection = &self.connection;
        match &self.pin {
            Some(cluster) => {
                connection.ring.admit(cluster).await?;
                Ok(cluster.clone())
            }
            None => {
                connection.failback.check_if_due(&connection.ring).await;
                connection.ring.healthy().await
            }
        }
    }
}
