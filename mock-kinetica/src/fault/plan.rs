//! Which requests the faults befall.

use super::Fault;
use crate::Error;
use crate::monitor::ABSENCE;
use crate::protocol::Endpoint;
use crate::version::Version;

/// Rules for faults. A request suffers one fault at most, from the first rule that is due.
///
/// Its text form, which `--faults` and `POST /mock/faults` take, is read by [`str::parse`] and
/// written by [`Display`](std::fmt::Display).
///
/// ```
/// use mock_kinetica::{Fault, FaultPlan, Rule, When};
///
/// let lost_reply = Rule::new(Fault::Drop(When::After)).endpoint("/insert/records").nth(2);
/// let plan = FaultPlan::new().rule(lost_reply);
/// assert_eq!(plan.to_string(), "drop:after endpoint=/insert/records nth=2");
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct FaultPlan {
    pub(super) rules: Vec<Rule>,
}

impl FaultPlan {
    /// A plan without faults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a rule after the others.
    pub fn rule(mut self, rule: Rule) -> Self {
        self.rules.push(rule);
        self
    }

    /// Refuses a rule that a cluster with this many workers could never act on.
    pub(crate) fn check(&self, workers: usize) -> Result<(), Error> {
        for rule in &self.rules {
            if let Some(problem) = rule.problem(workers) {
                return Err(Error::Settings(format!("fault rule \"{rule}\": {problem}")));
            }
        }
        Ok(())
    }
}

impl From<Rule> for FaultPlan {
    fn from(rule: Rule) -> Self {
        Self::new().rule(rule)
    }
}

impl FromIterator<Rule> for FaultPlan {
    fn from_iter<I: IntoIterator<Item = Rule>>(rules: I) -> Self {
        Self {
            rules: rules.into_iter().collect(),
        }
    }
}

/// A fault, or a seeded choice of faults, and the requests that it befalls.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Rule {
    pub(super) faults: Vec<Fault>,
    pub(super) seed: u64,
    pub(super) probability: f64,
    pub(super) endpoint: Option<String>,
    pub(super) rank: Option<usize>,
    pub(super) containing: Option<String>,
    pub(super) nth: u32,
    pub(super) times: u32,
}

impl Rule {
    /// Fires once, on the first request that matches. Until narrowed, every request does.
    pub fn new(fault: Fault) -> Self {
        Self::random(0, [fault], 1.0, 1)
    }

    /// Gives each matching request this probability of one of `faults`, until `cap` have fired.
    /// The same seed and the same sequence of requests give the same faults.
    pub fn random(
        seed: u64,
        faults: impl IntoIterator<Item = Fault>,
        probability: f64,
        cap: u32,
    ) -> Self {
        Self {
            faults: faults.into_iter().collect(),
            seed,
            probability,
            endpoint: None,
            rank: None,
            containing: None,
            nth: 1,
            times: cap,
        }
    }

    /// Matches only an endpoint such as `/insert/records`.
    pub fn endpoint(mut self, path: impl Into<String>) -> Self {
        self.endpoint = Some(path.into());
        self
    }

    /// Matches only requests to this rank. The head is 0.
    pub fn rank(mut self, rank: usize) -> Self {
        self.rank = Some(rank);
        self
    }

    /// Matches only requests whose SQL statement or table name contains this text, in this case.
    pub fn containing(mut self, text: impl Into<String>) -> Self {
        self.containing = Some(text.into());
        self
    }

    /// Starts with the `n`th matching request since the plan was set, counting from 1.
    pub fn nth(mut self, n: u32) -> Self {
        self.nth = n;
        self
    }

    /// Fires this many times in all.
    pub fn times(mut self, times: u32) -> Self {
        self.times = times;
        self
    }

    fn problem(&self, workers: usize) -> Option<String> {
        if self.faults.is_empty() {
            return Some("it has no fault to choose from".into());
        }
        if !(0.0..=1.0).contains(&self.probability) {
            return Some("a probability is between 0 and 1".into());
        }
        if self.nth == 0 {
            return Some("requests count from 1".into());
        }
        if let Some(rank) = self.rank.filter(|rank| *rank > workers) {
            return Some(format!("there is no rank {rank} with {workers} workers"));
        }
        if let Some(path) = &self.endpoint
            && Endpoint::find(path, Version::ARROW).is_err()
        {
            return Some(format!("the mock has no endpoint {path:?}"));
        }
        self.faults.iter().find_map(|fault| match *fault {
            Fault::Status(status, _) if ![500, 502, 503, 504].contains(&status) => {
                Some("the status must be 500, 502, 503 or 504".into())
            }
            Fault::StopWorker(rank) if !(1..=workers).contains(&rank) => {
                Some(format!("rank {rank} is not one of {workers} workers"))
            }
            _ if fault.concerns_monitors() => ABSENCE.map(String::from),
            _ => None,
        })
    }
}
