//! The builder, and the course of a run.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::pin::pin;
use std::time::Duration;

use futures::FutureExt;
use futures::future::{Either, pending, select};
use kinetica_client::Client;
use kinetica_client::api::ShowSystemStatus;
use tokio::time::timeout;

use crate::checks;
use crate::lab::{Lab, Publisher};
use crate::report::{Finding, Outcome, Report};
use crate::scratch::{Guard, Scratch};
use crate::scrub::Scrubber;
use crate::verdict::{Check, Problem, Result, Verdict, held, not_tried, wrong};

const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(60);
const PAGING_GRACE: Duration = Duration::from_secs(1);
const CREATE: &str = "scratch/create";
const REMOVE: &str = "scratch/remove";

/// A run of the checks. The user must be allowed to create a schema.
#[derive(Clone)]
#[must_use]
pub struct Conformance {
    publisher: Option<Publisher>,
    only: Vec<String>,
    time_limit: Duration,
    secrets: Vec<String>,
}

impl Default for Conformance {
    fn default() -> Self {
        Self::new()
    }
}

impl Conformance {
    /// Every check but those that need the publisher of table monitors.
    pub fn new() -> Self {
        Self {
            publisher: None,
            only: Vec::new(),
            time_limit: DEFAULT_TIME_LIMIT,
            secrets: Vec::new(),
        }
    }

    /// Also checks the messages of table monitors, through this publisher, such as `tcp://host:9002`.
    pub fn stream_url(mut self, url: impl Into<String>) -> Self {
        self.publisher = Some(Publisher::Url(url.into()));
        self
    }

    /// The same, through this port of the head's host. Kinetica's default is 9002.
    pub fn stream_port(mut self, port: u16) -> Self {
        self.publisher = Some(Publisher::Port(port));
        self
    }

    /// Runs only this check or group, such as `type` or `type/date`, and those of other calls.
    /// A name that matches nothing is a failure.
    pub fn only(mut self, name: impl Into<String>) -> Self {
        self.only.push(name.into());
        self
    }

    /// The time after which a check fails, by default a minute. Creating and removing the schema get at least that.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.time_limit = limit;
        self
    }

    /// Keeps this text out of the errors in the report, even if it is made of ordinary words, as a login may be.
    /// All other names are hidden unasked.
    pub fn hide(mut self, text: impl Into<String>) -> Self {
        self.secrets.push(text.into());
        self
    }

    /// Runs the checks, on the cluster that the client is using now.
    ///
    /// If the future is dropped, the schema is removed in the background and nobody learns whether that worked.
    /// Use [`run_until`](Self::run_until) to stop early.
    pub async fn run(self, client: &Client) -> Report {
        self.run_until(client, pending()).await
    }

    /// Runs the checks until they end or `stop` completes, and then removes the schema.
    pub async fn run_until(self, client: &Client, stop: impl Future<Output = ()>) -> Report {
        let client = client.pinned();
        let scratch = Scratch::new(&client);
        let secrets = [self.secrets.clone(), client.clusters()].concat();
        let mut run = Run {
            scrubber: Scrubber::new(scratch.name(), &secrets),
            patience: self.time_limit.max(DEFAULT_TIME_LIMIT),
            report: Report {
                server: client.version(),
                findings: Vec::new(),
                interrupted: false,
                left_behind: None,
            },
        };
        let lab = Lab::new(client, scratch.clone(), self.publisher, self.time_limit);
        let checks = match chosen(checks::all(&lab), &self.only) {
            Ok(checks) => checks,
            Err(problem) => {
                run.note("selection", Err(problem));
                return run.report;
            }
        };

        let mut guard = Guard(Some(scratch.clone()));
        // Not cut short by `stop`, since the creation could then arrive after the removal.
        let (created, may_exist, may_come_late) =
            match timeout(run.patience, scratch.create()).await {
                Ok(Ok(())) => (held(), true, false),
                Ok(Err(error)) => (
                    Err(error.clone().into()),
                    error.may_have_applied(),
                    error.may_land_late(),
                ),
                Err(_) => (too_slow(run.patience), true, true),
            };
        let obstacle = created
            .is_err()
            .then_some("the scratch schema could not be created");
        run.note(CREATE, created);
        run.work_through(checks, &lab, obstacle, stop).await;
        if may_exist {
            run.remove(&scratch, may_come_late).await;
        }
        guard.0 = None;
        run.report
    }
}

impl fmt::Debug for Conformance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Conformance")
            .field("only", &self.only)
            .field("time_limit", &self.time_limit)
            .finish_non_exhaustive()
    }
}

struct Run {
    scrubber: Scrubber,
    /// The time limit of the steps that are not checks.
    patience: Duration,
    report: Report,
}

impl Run {
    async fn work_through(
        &mut self,
        checks: Vec<Check<'_>>,
        lab: &Lab,
        mut obstacle: Option<&'static str>,
        stop: impl Future<Output = ()>,
    ) {
        const INTERRUPTED: &str = "the run was interrupted";
        let mut stop = pin!(stop);
        for Check { name, work } in checks {
            if let Some(why) = obstacle {
                self.note(&name, not_tried(why));
                continue;
            }
            let patience = self.patience;
            let attempt = pin!(async move {
                let verdict = within(lab.time_limit, work).await;
                // Or else each later check would wait out its retries.
                let has_failed = matches!(verdict, Err(Problem::Wrong(_) | Problem::Error(_)));
                (verdict, has_failed && !answers(&lab.client, patience).await)
            });
            match select(stop.as_mut(), attempt).await {
                Either::Left(_) => {
                    self.report.interrupted = true;
                    obstacle = Some(INTERRUPTED);
                    self.note(&name, not_tried(INTERRUPTED));
                }
                Either::Right(((verdict, is_gone), _)) => {
                    obstacle = is_gone.then_some("the server stopped answering");
                    self.note(&name, verdict);
                }
            }
        }
    }

    async fn remove(&mut self, scratch: &Scratch, may_come_late: bool) {
        if !self.report.passed() {
            // A query that was cut short drops its paging table in the background. The wait is short because it is
            // for every read of the process, and such a table expires anyway.
            let _ = timeout(PAGING_GRACE, kinetica_datafusion::cleaned_up()).await;
        }
        let removal = async {
            scratch.remove().await?;
            match may_come_late {
                true => wrong("its creation got no answer, and could still be applied"),
                false => held(),
            }
        };
        let why = match within(self.patience, removal).await {
            Ok(detail) => return self.note(REMOVE, Ok(detail)),
            Err(Problem::Error(text)) => self.scrubber.scrub(&text),
            Err(Problem::Wrong(text) | Problem::NotTried(text)) => text,
        };
        let name = scratch.name();
        self.note(
            REMOVE,
            wrong(format!(
                "{name} may be left on the server; drop it with all in it: {why}"
            )),
        );
        self.report.left_behind = Some(name.to_owned());
    }

    fn note(&mut self, name: &str, verdict: Verdict) {
        let (outcome, detail) = match verdict {
            Ok(observed) => (Outcome::Held, observed),
            Err(Problem::Wrong(what)) => (Outcome::Failed, what),
            Err(Problem::Error(text)) => (Outcome::Failed, self.scrubber.scrub(&text)),
            Err(Problem::NotTried(why)) => (Outcome::NotTried, why),
        };
        self.report
            .findings
            .push(Finding::new(name, outcome, &detail));
    }
}

fn chosen<'a>(mut checks: Vec<Check<'a>>, only: &[String]) -> Result<Vec<Check<'a>>> {
    fn covers(group: &str, name: &str) -> bool {
        let rest = name.strip_prefix(group.trim_end_matches('/'));
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    }
    let is_known = |group: &String| checks.iter().any(|check| covers(group, &check.name));
    if let Some(at) = only.iter().position(|group| !is_known(group)) {
        let mut groups: Vec<_> = checks
            .iter()
            .filter_map(|check| check.name.split('/').next())
            .collect();
        groups.dedup();
        let (place, groups) = (at + 1, groups.join(", "));
        return wrong(format!(
            "name {place} of those to run is no check or group; the groups are {groups}"
        ));
    }
    checks.retain(|check| only.is_empty() || only.iter().any(|group| covers(group, &check.name)));
    Ok(checks)
}

/// A panic ends only its own check, so that the schema is still removed.
async fn within(limit: Duration, work: impl Future<Output = Verdict>) -> Verdict {
    match timeout(limit, AssertUnwindSafe(work).catch_unwind()).await {
        Ok(Ok(verdict)) => verdict,
        Ok(Err(_)) => wrong("the client panicked"),
        Err(_) => too_slow(limit),
    }
}

fn too_slow(limit: Duration) -> Verdict {
    wrong(format!("no result within {limit:?}"))
}

async fn answers(client: &Client, limit: Duration) -> bool {
    let request = ShowSystemStatus::default();
    matches!(timeout(limit, client.call(&request)).await, Ok(Ok(_)))
}
