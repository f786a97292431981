//! What a run found, as values, text and JSON.

use std::fmt;

use kinetica_client::ServerVersion;
use serde_json::json;

const JSON_VERSION: u32 = 1;
const CLIENT_VERSION: &str = env!("CARGO_PKG_VERSION");
const LONGEST_DETAIL: usize = 600;

/// How a check ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The server did what these crates expect, or something else that they handle.
    Held,
    /// It did something that they do not handle, gave an error, or did not answer in time.
    Failed,
    /// The check could not be made.
    NotTried,
}

/// One check and its outcome.
#[derive(Debug, Clone)]
pub struct Finding {
    name: String,
    outcome: Outcome,
    detail: String,
}

/// The findings of a run. It displays as text, and is safe to paste into a bug report.
#[derive(Debug, Clone)]
#[must_use]
pub struct Report {
    pub(crate) server: ServerVersion,
    pub(crate) findings: Vec<Finding>,
    pub(crate) interrupted: bool,
    pub(crate) left_behind: Option<String>,
}

impl Finding {
    pub(crate) fn new(name: impl Into<String>, outcome: Outcome, detail: &str) -> Self {
        let mut line = String::new();
        for sign in detail.chars() {
            if line.len() >= LONGEST_DETAIL {
                line.push_str("...");
                break;
            }
            match sign {
                ' '..='~' => line.push(sign),
                _ => line.extend(sign.escape_default()),
            }
        }
        Self {
            name: name.into(),
            outcome,
            detail: line,
        }
    }

    /// The check's name, such as `type/date/avro`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How it ended.
    pub fn outcome(&self) -> Outcome {
        self.outcome
    }

    /// What was observed, what went wrong or why it was not tried, as one line of ASCII. It may be empty.
    pub fn detail(&self) -> &str {
        &self.detail
    }
}

impl Report {
    /// Whether the run came to its end and nothing failed.
    pub fn passed(&self) -> bool {
        !self.interrupted && self.count(Outcome::Failed) == 0
    }

    /// The checks, in the order in which they ran.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// The name of the scratch schema, if it may still be on the server.
    pub fn left_behind(&self) -> Option<&str> {
        self.left_behind.as_deref()
    }

    /// The report as a JSON document, whose `version` is 1.
    pub fn to_json(&self) -> String {
        let check = |finding: &Finding| {
            let outcome = match finding.outcome {
                Outcome::Held => "held",
                Outcome::Failed => "failed",
                Outcome::NotTried => "not_tried",
            };
            json!({"name": finding.name, "outcome": outcome, "detail": finding.detail})
        };
        let document = json!({
            "format": "kinetica-conformance",
            "version": JSON_VERSION,
            "client_version": CLIENT_VERSION,
            "server_version": self.server.to_string(),
            "passed": self.passed(),
            "interrupted": self.interrupted,
            "left_behind": self.left_behind,
            "held": self.count(Outcome::Held),
            "failed": self.count(Outcome::Failed),
            "not_tried": self.count(Outcome::NotTried),
            "checks": self.findings.iter().map(check).collect::<Vec<_>>(),
        });
        format!("{document:#}")
    }

    fn with(&self, outcome: Outcome) -> impl Iterator<Item = &Finding> {
        (self.findings.iter()).filter(move |finding| finding.outcome == outcome)
    }

    fn count(&self, outcome: Outcome) -> usize {
        self.with(outcome).count()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "kinetica conformance {CLIENT_VERSION}, server {}",
            self.server
        )?;
        // Failures come last, where a terminal still shows them.
        let sections = [
            (Outcome::Held, "Held"),
            (Outcome::NotTried, "Could not try"),
            (Outcome::Failed, "Failed"),
        ];
        for (outcome, heading) in sections {
            if self.count(outcome) > 0 {
                writeln!(f, "\n{heading}")?;
            }
            for Finding { name, detail, .. } in self.with(outcome) {
                match detail.is_empty() {
                    true => writeln!(f, "  {name}")?,
                    false => writeln!(f, "  {name}: {detail}")?,
                }
            }
        }
        let [held, not_tried, failed] = sections.map(|(outcome, _)| self.count(outcome));
        write!(f, "\n{held} held, {failed} failed, {not_tried} not tried")?;
        match self.interrupted {
            true => f.write_str("; interrupted"),
            false => Ok(()),
        }
    }
}
