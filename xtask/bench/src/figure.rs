//! A benchmark's result.

use serde::Serialize;

/// Runs of each side, taken in turn so that a slow spell of the machine hits both.
pub const RUNS: usize = 5;

#[derive(Clone, Copy)]
pub enum Target {
    AtLeast(f64),
    AtMost(f64),
}

pub struct Figure {
    pub ours: f64,
    pub peer: f64,
    pub unit: &'static str,
    pub target: Target,
    /// What the peer is, and anything else that the reader should know.
    pub note: String,
}

#[derive(Serialize)]
struct Line<'a> {
    name: &'a str,
    ours: f64,
    peer: f64,
    ratio: f64,
    target: f64,
    met: bool,
}

impl Figure {
    fn judged<'a>(&self, name: &'a str) -> Line<'a> {
        let ratio = self.ours / self.peer;
        let (target, met) = match self.target {
            Target::AtLeast(target) => (target, ratio >= target),
            Target::AtMost(target) => (target, ratio <= target),
        };
        Line {
            name,
            ours: self.ours,
            peer: self.peer,
            ratio,
            target,
            met,
        }
    }

    pub fn json(&self, name: &str) -> serde_json::Result<String> {
        eprintln!("{}", self.line(name));
        serde_json::to_string(&self.judged(name))
    }

    pub fn line(&self, name: &str) -> String {
        let Line {
            ours,
            peer,
            ratio,
            target,
            met,
            ..
        } = self.judged(name);
        let bound = if matches!(self.target, Target::AtLeast(_)) {
            "at least"
        } else {
            "at most"
        };
        let [ours, peer] = [ours, peer].map(|value| {
            if value >= 1e5 {
                format!("{:.2} M", value / 1e6)
            } else {
                format!("{value:.2}")
            }
        });
        let verdict = if met { "met" } else { "MISSED" };
        format!(
            "{name}: {ours} against {peer} {}, ratio {ratio:.2}, target {bound} {target}, {verdict} ({})",
            self.unit, self.note
        )
    }
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
