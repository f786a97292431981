//! Which keys to look for in the table, and when.
//!
//! Each key is looked for twice. The first time is soon after it appears, which makes good a lost
//! message quickly. The second is once the lateness has passed since a key at least as high was
//! seen: no row can still come below that, so what the table has there is final, and is settled.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::time::Instant;

use super::key::Key;
use super::source::Span;

/// One page of keys to compare with those delivered.
pub(super) struct Sweep {
    pub span: Span,
    pub settles: bool,
}

pub(super) struct Search {
    lateness: Duration,
    /// A rising series of keys that the table was seen to have, each with when the lateness will have passed.
    sightings: VecDeque<(Instant, Key)>,
    /// The highest key that was sighted at least the lateness ago.
    horizon: Option<Key>,
    /// How far the first look has come, and how far it goes in this round.
    scanned: Option<Key>,
    target: Option<Key>,
    /// The highest key of the round before. Messages up to it have had time to arrive.
    previous: Option<Key>,
}

impl Search {
    pub fn new(lateness: Duration) -> Self {
        Self {
            lateness,
            sightings: VecDeque::new(),
            horizon: None,
            scanned: None,
            target: None,
            previous: None,
        }
    }

    /// Notes that the table had this key, so long ago.
    pub fn sight(&mut self, key: Option<Key>, age: Duration) {
        let sighted = self.sightings.back().map(|&(_, key)| key).max(self.horizon);
        if let Some(key) = key.filter(|&key| Some(key) > sighted) {
            let ripe = Instant::now() + self.lateness.saturating_sub(age);
            self.sightings.push_back((ripe, key));
        }
    }

    /// Begins a round, given the table's highest key. A thorough one looks at every unsettled key.
    pub fn begin(&mut self, highest: Option<Key>, thorough: bool) {
        self.sight(highest, Duration::ZERO);
        self.target = std::mem::replace(&mut self.previous, highest);
        if thorough {
            (self.scanned, self.target) = (None, highest);
        }
    }

    /// Another cluster may not have all the rows yet.
    pub fn forget_sightings(&mut self) {
        *self = Self::new(self.lateness);
    }

    pub fn next(&mut self, settled: Option<Key>) -> Option<Sweep> {
        while let Some(&(ripe, key)) = self.sightings.front()
            && ripe <= Instant::now()
        {
            self.horizon = Some(key);
            self.sightings.pop_front();
        }
        let settles = self.horizon > settled;
        let (after, through) = match settles {
            true => (settled, self.horizon),
            false => (settled.max(self.scanned), self.target),
        };
        let span = Span { after, through };
        (through > after).then_some(Sweep { span, settles })
    }

    /// Notes that no row up to this key is missing now.
    pub fn swept(&mut self, through: Option<Key>) {
        self.scanned = self.scanned.max(through);
    }
}
