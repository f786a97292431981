//! Merging the rows that are published with those read from the table, each key once.

use std::time::Duration;

use arrow_array::RecordBatch;
use kinetica_client::{Client, TableInfo};
use tokio::time::Instant;

use super::key::Key;
use super::key_set::KeySet;
use super::position::{Position, Settled};
use super::search::{Search, Sweep};
use super::source::{Source, Span, select};
use crate::layouts::Layouts;
use crate::pump::Delivery;
use crate::warnings::Warnings;
use crate::{Error, Event, Gap, GapCause, Result, Watch};

/// How long after a row was read from the table its message may still come.
const MESSAGE_DELAY: Duration = Duration::from_secs(60);
const MAX_REMEMBERED_RUNS: usize = 100_000;

/// Where a round of searching stands.
#[derive(PartialEq)]
enum Round {
    Waiting,
    Sweeping,
}

pub(crate) struct Filler {
    source: Source,
    position: Position,
    search: Search,
    round: Round,
    due: Instant,
    /// Whether the next round looks at every unsettled key, and counts the settled ones.
    thorough: bool,
    /// When the settled rows are next counted, which is how a late row with no message is noticed.
    count_due: Instant,
    failing_since: Option<Instant>,
    /// Keys read from the table, whose messages may still come and are then no news.
    fetched: KeySet,
    last_fetch: Instant,
    /// Unsettled keys that have been reported as repeated.
    repeated: KeySet,
    watch: Watch,
    warnings: Warnings,
}

impl Filler {
    /// `stored` is the checkpoint's position, if there is one.
    pub async fn start(
        watch: &Watch,
        client: &Client,
        table: &TableInfo,
        stored: Option<Position>,
        warnings: &Warnings,
    ) -> Result<Self> {
        let source = Source::new(watch, client, table)?;
        let subject = &source.subject;
        let start = watch.start_after.as_ref();
        let start = start.map(|text| subject.column.parse(text)).transpose()?;
        let position = match (stored.or_else(|| watch.resume.clone()), &watch.checkpoint) {
            (Some(position), Some(path)) => {
                position.check_is_of(subject, &format!("the checkpoint {path:?}"))?;
                position
            }
            (Some(position), None) => {
                position.check_is_of(subject, "the position to resume from")?;
                position
            }
            _ if start.is_some() || watch.from_start => Position::after(subject.clone(), start),
            _ => present_position(&source).await?,
        };
        let mut search = Search::new(watch.lateness);
        search.sight(position.recent.highest(), position.age());
        let now = Instant::now();
        Ok(Self {
            source,
            position,
            search,
            round: Round::Waiting,
            due: now,
            thorough: true,
            count_due: now,
            failing_since: None,
            fetched: KeySet::default(),
            last_fetch: now,
            repeated: KeySet::default(),
            watch: watch.clone(),
            warnings: warnings.clone(),
        })
    }

    pub fn position(&self) -> &Position {
        &self.position
    }

    /// When [`step`](Self::step) is next to be called.
    pub fn due(&self) -> Instant {
        self.due
    }

    /// Messages were lost, so the table is searched at once.
    pub fn note_loss(&mut self, cause: GapCause) {
        (self.thorough, self.due) = (true, Instant::now());
        if !matches!(cause, GapCause::Overflow | GapCause::Undecodable) {
            self.search.forget_sightings();
        }
    }

    /// Every message that has come has been dealt with.
    pub fn note_idle(&mut self) {
        if self.last_fetch.elapsed() > MESSAGE_DELAY.max(self.watch.lateness) {
            self.fetched = KeySet::default();
        }
    }

    pub fn begin_last_round(&mut self) {
        (self.round, self.thorough) = (Round::Waiting, true);
    }

    /// Leaves a round that failed for later, or gives the error back if that is no use.
    pub fn put_off(&mut self, error: Error) -> Result<()> {
        let since = *self.failing_since.get_or_insert_with(Instant::now);
        if !error.is_transient() || since.elapsed() >= self.watch.reconnect_time {
            return Err(error.context("cannot look for missed rows in the table"));
        }
        tracing::info!(%error, "looking for missed rows later");
        self.thorough = true;
        self.end_round();
        Ok(())
    }

    fn end_round(&mut self) {
        (self.round, self.due) = (Round::Waiting, Instant::now() + self.watch.check_interval);
    }

    /// The rows of a message that are new, and gaps for those that break the column's promise.
    pub fn admit_published(&mut self, batch: &RecordBatch) -> Result<Vec<Delivery>> {
        let (mut late, mut repeated, mut has_null) = (Vec::new(), Vec::new(), false);
        let mut admit = |key: Option<Key>| {
            let Some(key) = key else {
                has_null = true;
                return true;
            };
            let new = self.position.add(key);
            if !new && Some(key) > self.position.start && !self.fetched.contains(key) {
                match Some(key) <= self.position.settled.through {
                    true => late.push(key),
                    false => repeated.push(key),
                }
            }
            new
        };
        let keys = self.source.subject.column.of(batch)?;
        let rows = select(batch, keys.into_iter().map(&mut admit).collect())?;
        if has_null {
            self.warnings.add(format!(
                "rows with no value in the increasing column {:?} are delivered as they arrive, \
                 but one that is lost is neither noticed nor read from the table",
                self.source.subject.column.name
            ));
        }
        let mut out: Vec<_> = rows.map(Event::Rows).into_iter().collect();
        out.extend(self.repeat_gap(repeated));
        let mut out: Vec<_> = out.into_iter().map(Delivery::Event).collect();
        if let (Some(&lowest), Some(&highest)) = (late.iter().min(), late.iter().max()) {
            let settled = self.position.settled;
            let place = self.describe(lowest, highest);
            let rows = settled.rows.saturating_add(late.len() as u64);
            out.push(self.late_gap(late.len() as u64, &place));
            out.push(self.settle(Settled { rows, ..settled }));
        }
        Ok(out)
    }

    /// Does a bounded part of a round of searching; `None` ends the round. Cancelling it loses nothing.
    pub async fn step(&mut self, layouts: &mut Layouts) -> Result<Option<Vec<Delivery>>> {
        let settled = self.position.settled;
        if self.round == Round::Waiting {
            let highest = self.source.highest_key(settled.through).await?;
            self.search.begin(highest, self.thorough);
            if std::mem::take(&mut self.thorough) {
                self.count_due = Instant::now();
            }
            self.round = Round::Sweeping;
        }
        if self.count_due <= Instant::now() {
            let out = self.recount().await?;
            let pause = self.watch.lateness.max(self.watch.check_interval);
            self.count_due = Instant::now() + pause;
            if !out.is_empty() {
                return Ok(Some(out));
            }
        }
        if let Some(sweep) = self.search.next(settled.through) {
            return self.sweep(sweep, layouts).await.map(Some);
        }
        self.failing_since = None;
        self.end_round();
        Ok(None)
    }

    async fn sweep(&mut self, sweep: Sweep, layouts: &mut Layouts) -> Result<Vec<Delivery>> {
        let page = self.source.lowest_keys(sweep.span).await?;
        let is_missing = |key: &&Key| !self.position.covers(**key);
        let first = page.keys.iter().position(|key| is_missing(&key));
        let mut wanted = first.map(|first| Span {
            after: (page.keys[..first].last().copied()).or(sweep.span.after),
            through: page.keys.iter().rfind(is_missing).copied(),
        });
        let mut batches = Vec::new();
        while let Some(span) = wanted {
            let rows = self.source.rows(span, layouts).await?;
            batches.extend(rows.batches);
            wanted = rows.rest;
        }

        let mut events = Vec::new();
        for batch in batches {
            events.extend(self.admit_fetched(&batch)?.map(Event::Rows));
        }
        let pairs = page.keys.windows(2).filter(|pair| pair[0] == pair[1]);
        let repeats = pairs.map(|pair| pair[0]);
        let repeats = repeats.filter(|&key| !self.repeated.contains(key));
        events.extend(self.repeat_gap(repeats.collect()));
        let mut out: Vec<_> = events.into_iter().map(Delivery::Event).collect();

        let through = match page.is_whole() {
            true => sweep.span.through,
            false => page.keys.last().copied(),
        };
        self.search.swept(through);
        if sweep.settles {
            let rows = (self.position.settled.rows).saturating_add(page.keys.len() as u64);
            out.push(self.settle(Settled { through, rows }));
        }
        Ok(out)
    }

    fn admit_fetched(&mut self, batch: &RecordBatch) -> Result<Option<RecordBatch>> {
        let keys = self.source.subject.column.of(batch)?.into_iter();
        let mut admit = |key: Key| {
            let new = self.position.add(key);
            if new {
                self.fetched.insert(key);
            }
            new
        };
        let keep = keys.map(|key| key.is_some_and(&mut admit)).collect();
        self.last_fetch = Instant::now();
        if self.fetched.runs().len() > MAX_REMEMBERED_RUNS {
            // A late row in between is then noticed only by counting.
            self.fetched.fill_in();
        }
        select(batch, keep)
    }

    /// Compares the number of settled rows with the table's.
    async fn recount(&mut self) -> Result<Vec<Delivery>> {
        let (after, settled) = (self.position.start, self.position.settled);
        let Some(last) = settled.through.filter(|&last| Some(last) > after) else {
            return Ok(Vec::new());
        };
        let through = Some(last);
        let rows = self.source.count(Span { after, through }).await?;
        let mut out = Vec::new();
        if rows > settled.rows {
            let column = &self.source.subject.column;
            let place = format!("{} at most {}", column.name, column.literal(last));
            out.push(self.late_gap(rows - settled.rows, &place));
        }
        // Fewer rows mean deletions.
        if rows != settled.rows {
            out.push(self.settle(Settled { through, rows }));
        }
        Ok(out)
    }

    fn settle(&mut self, settled: Settled) -> Delivery {
        self.position.settle(settled);
        if let Some(key) = settled.through {
            self.repeated.remove_through(key);
        }
        Delivery::Settled(settled)
    }

    fn late_gap(&self, rows: u64, place: &str) -> Delivery {
        let detail = format!(
            "rows with {place} came after the stream had moved past them, later than the lateness \
             of {:?} allows",
            self.watch.lateness
        );
        Delivery::Event(Event::Gap(Gap::new(GapCause::Late, Some(rows), detail)))
    }

    fn repeat_gap(&mut self, keys: Vec<Key>) -> Option<Event> {
        let place = self.describe(*keys.iter().min()?, *keys.iter().max()?);
        let detail = format!("rows with {place} repeat a value, and only the first is delivered");
        for &key in &keys {
            self.repeated.insert(key);
        }
        let rows = Some(keys.len() as u64);
        Some(Event::Gap(Gap::new(GapCause::Repeated, rows, detail)))
    }

    fn describe(&self, lowest: Key, highest: Key) -> String {
        let column = &self.source.subject.column;
        let [from, to] = [lowest, highest].map(|key| column.literal(key));
        match lowest == highest {
            true => format!("{} = {from}", column.name),
            false => format!("{} from {from} to {to}", column.name),
        }
    }
}

/// The position after the rows that the table has now. The highest of them are noted one by one,
/// since new rows may still come in between.
async fn present_position(source: &Source) -> Result<Position> {
    let page = source.highest_keys().await?;
    let mut position = Position::after(source.subject.clone(), None);
    for &key in &page.keys {
        if !position.recent.insert(key) {
            let column = &source.subject.column;
            return Err(Error::invalid(format!(
                "stream.increasing_column: {:?} is not unique; several rows have the value {}",
                column.name,
                column.literal(key)
            )));
        }
    }
    if !page.is_whole() {
        position.settle(Settled {
            through: page.keys.last().copied(),
            rows: page.total - page.keys.len() as u64 + 1,
        });
    }
    Ok(position)
}
