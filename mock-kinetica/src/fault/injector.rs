//! A plan at work: what each rule has seen, what has fired, and what is still to be applied.

use serde::ser::{Serialize, SerializeStruct, Serializer};

use super::target::can_befall;
use super::{Fault, FaultPlan, Rule};
use crate::job::Job;
use crate::routing::hash;
use crate::state::Shared;

/// A fault that has fired, and the request that it befell.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FiredFault {
    fault: Fault,
    endpoint: &'static str,
    rank: usize,
    subject: String,
}

impl FiredFault {
    /// What went wrong.
    pub fn fault(&self) -> Fault {
        self.fault
    }

    /// The request's endpoint, such as `/insert/records`.
    pub fn endpoint(&self) -> &str {
        self.endpoint
    }

    /// The rank that the request was sent to. The head is 0.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The request's SQL statement or table name; empty if it has neither.
    pub fn subject(&self) -> &str {
        &self.subject
    }
}

impl Serialize for FiredFault {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("FiredFault", 4)?;
        fields.serialize_field("fault", &self.fault.to_string())?;
        fields.serialize_field("endpoint", self.endpoint)?;
        fields.serialize_field("rank", &self.rank)?;
        fields.serialize_field("subject", &self.subject)?;
        fields.end()
    }
}

struct Progress {
    rule: Rule,
    matched: u64,
    fired: u32,
}

impl Progress {
    /// Counts the request if it matches, and returns the fault that is due on it.
    fn observe(&mut self, shared: &Shared, job: &Job) -> Option<Fault> {
        let rule = &self.rule;
        let matches = self.fired < rule.times
            && (rule.endpoint.as_deref()).is_none_or(|path| path == job.endpoint.path)
            && rule.rank.is_none_or(|rank| rank == job.rank)
            && (rule.containing.as_deref()).is_none_or(|text| job.subject().contains(text));
        if !matches {
            return None;
        }
        let mut faults = rule.faults.clone();
        faults.retain(|fault| can_befall(*fault, shared, job));
        if faults.is_empty() {
            return None;
        }
        self.matched += 1;
        // A hash, unlike a library's generator, gives a seed the same faults in every release.
        let draw = hash(&[rule.seed, self.matched].map(u64::to_le_bytes).concat());
        let chance = f64::from(draw as u32) / 2_f64.powi(32);
        let pick = (draw >> 64) as u32 as usize % faults.len();
        (self.matched >= rule.nth.into() && chance < rule.probability).then(|| faults[pick])
    }
}

struct Late {
    arrival: u64,
    requests_left: u32,
    job: Job,
}

#[derive(Default)]
pub(crate) struct Injector {
    rules: Vec<Progress>,
    arrivals: u64,
    late: Vec<Late>,
    pub fired: Vec<FiredFault>,
}

impl Injector {
    pub fn set_plan(&mut self, plan: FaultPlan) {
        let start = |rule| Progress {
            rule,
            matched: 0,
            fired: 0,
        };
        self.rules = plan.rules.into_iter().map(start).collect();
    }

    /// Numbers a request, and chooses its fault. A rule that loses to an earlier one stays due.
    pub fn arrive(&mut self, shared: &Shared, job: &Job) -> (u64, Option<FiredFault>) {
        self.arrivals += 1;
        let mut chosen = None;
        for progress in &mut self.rules {
            if let (Some(fault), None) = (progress.observe(shared, job), &chosen) {
                progress.fired += 1;
                chosen = Some(FiredFault {
                    fault,
                    endpoint: job.endpoint.path,
                    rank: job.rank,
                    subject: job.subject().to_owned(),
                });
            }
        }
        (self.arrivals, chosen)
    }

    pub fn postpone(&mut self, job: Job, requests: u32) {
        self.late.push(Late {
            arrival: self.arrivals,
            requests_left: requests,
            job,
        });
    }

    /// Notes that a request has been handled, and returns the late ones whose turn that brings.
    pub fn depart(&mut self, arrival: u64) -> Vec<Job> {
        let is_due = |late: &mut Late| {
            late.requests_left =
                (late.requests_left).saturating_sub((arrival > late.arrival).into());
            late.requests_left == 0
        };
        let due = self.late.extract_if(.., is_due);
        due.map(|late| late.job).collect()
    }

    pub fn take_late(&mut self) -> Vec<Job> {
        self.late.drain(..).map(|late| late.job).collect()
    }
}
