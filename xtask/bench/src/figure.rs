//! A benchmark's result.

use anyhow::{Context, Result};
use serde::Serialize;

/// Runs of each side, taken in turn so that a slow spell of the machine hits both.
pub const RUNS: usize = 5;

#[derive(Clone, Copy)]
pub enum Target {
    AtLeast(f64),
    AtMost(f64),
    /// The figure is only reported.
    None,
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
    /// The target, and whether it is met.
    fn verdict(&self) -> Option<(f64, bool)> {
        let ratio = self.ours / self.peer;
        match self.target {
            Target::AtLeast(target) => Some((target, ratio >= target)),
            Target::AtMost(target) => Some((target, ratio <= target)),
            Target::None => None,
        }
    }

    /// A figure with no target has no such line.
    pub fn json(&self, name: &str) -> serde_json::Result<Option<String>> {
        let line = self.verdict().map(|(target, met)| Line {
            name,
            ours: self.ours,
            peer: self.peer,
            ratio: self.ours / self.peer,
            target,
            met,
        });
        line.as_ref().map(serde_json::to_string).transpose()
    }

    pub fn line(&self, name: &str) -> String {
        let [ours, peer] = [self.ours, self.peer].map(|value| {
            if value >= 1e5 {
                format!("{:.2} M", value / 1e6)
            } else {
                format!("{value:.2}")
            }
        });
        let bound = match self.target {
            Target::AtLeast(_) => "at least",
            _ => "at most",
        };
        let verdict = self.verdict().map_or(String::new(), |(target, met)| {
            format!(
                ", target {bound} {target}, {}",
                if met { "met" } else { "MISSED" }
            )
        });
        let (unit, ratio, note) = (self.unit, self.ours / self.peer, &self.note);
        format!("{name}: {ours} against {peer} {unit}, ratio {ratio:.2}{verdict} ({note})")
    }
}

/// The median of each side.
pub async fn alternate(
    ours: impl AsyncFn() -> Result<f64>,
    peer: impl AsyncFn() -> Result<f64>,
) -> Result<(f64, f64)> {
    let (mut our_runs, mut peers_runs) = (Vec::new(), Vec::new());
    for _ in 0..RUNS {
        our_runs.push(ours().await?);
        peers_runs.push(peer().await?);
    }
    Ok((median(our_runs), median(peers_runs)))
}

/// The choice with the highest rate in the better of two runs.
pub async fn fastest<T: Copy>(
    choices: impl IntoIterator<Item = T>,
    rate: impl AsyncFn(T) -> Result<f64>,
) -> Result<T> {
    let mut rated = Vec::new();
    for choice in choices {
        rated.push((rate(choice).await?.max(rate(choice).await?), choice));
    }
    let best = rated.into_iter().max_by(|a, b| a.0.total_cmp(&b.0));
    Ok(best.context("there is no choice")?.1)
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
