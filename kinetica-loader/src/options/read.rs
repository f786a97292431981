//! From properties to the settings of a read.

use std::time::Duration;

use kinetica_egress::{Read, Sql, Unmappable};

use super::Options;
use crate::Result;
use crate::property::keys::*;

const MATERIALIZED: &str = "ReadFromAggregatorsMaterialized";
const DIRECT: &str = "ReadFromAggregators";

/// When a read runs in parallel: the value of `enableParallelRead`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ParallelRead {
    /// Never.
    Disabled,
    /// Where possible, but a final sort runs on the server and comes as one stream.
    AutomaticLite,
    /// Where possible, and a final sort runs locally.
    Automatic,
    /// As `Automatic`, but it is an error where that is not possible.
    Forced,
}

/// Whether the rows are copied on the server before they are read.
#[derive(PartialEq, Eq)]
enum Snapshot {
    Required,
    Preferred,
    OnlyOfAQuery,
}

impl Options {
    /// The query of the key `query`, or one in parentheses in place of the table's name.
    pub fn query(&self) -> Option<Sql> {
        self.query_text().map(|text| self.sql(text))
    }

    /// A statement, with the default schema, the page size, the time to live and the choice for unmappable columns.
    pub fn sql(&self, statement: impl Into<String>) -> Sql {
        let mut sql = Sql::new(statement).unmappable(self.unmappable());
        if let Some(schema) = self.default_schema() {
            sql = sql.current_schema(schema);
        }
        if let Some(rows) = self.values.number(&PAGE_ROWS) {
            sql = sql.page_rows(rows);
        }
        match self.ttl() {
            Some(ttl) => sql.ttl(ttl),
            None => sql,
        }
    }

    /// The read of the table or query, with the offset, the limit and all that [`tune`](Self::tune) sets.
    pub fn read(&self) -> Result<Read> {
        let read = match (self.query(), self.table()?) {
            (Some(query), _) => Read::query(query),
            (None, Some(table)) => Read::table(table.to_string()),
            (None, None) => {
                return Err(self.no_table().and(format_args!("or set {}", QUERY.name())));
            }
        };
        let read = self.tune(read).offset(self.offset());
        Ok(match self.limit() {
            Some(limit) => read.limit(limit),
            None => read,
        })
    }

    /// Sets how a read runs, but not which rows it gives: its partitions, page size, snapshot, time limit and
    /// time to live, and what becomes of an unmappable column.
    pub fn tune(&self, read: Read) -> Read {
        let mut read = read
            .partitions(self.partitions())
            .unmappable(self.unmappable());
        if let Some(rows) = self.values.number(&PAGE_ROWS) {
            read = read.page_rows(rows);
        }
        if let Some(ttl) = self.ttl() {
            read = read.ttl(ttl);
        }
        if let Some(limit) = self.result_table_timeout() {
            read = read.result_table_timeout(limit);
        }
        match self.copying() {
            Snapshot::Required => read.snapshot(true),
            Snapshot::Preferred => read.prefer_snapshot(true),
            Snapshot::OnlyOfAQuery => read,
        }
    }

    /// The rows to skip.
    pub fn offset(&self) -> u64 {
        self.values.number(&OFFSET).unwrap_or_default()
    }

    /// The most rows to read.
    pub fn limit(&self) -> Option<u64> {
        self.values.number(&LIMIT)
    }

    /// Whether parts of a query may run on the server.
    pub fn pushdown(&self) -> bool {
        !self.values.flag(&DISABLE_PUSHDOWN)
    }

    /// When a read runs in parallel.
    pub fn parallel_read(&self) -> ParallelRead {
        match self.values.text(&PARALLEL_READ) {
            Some("disabled") => ParallelRead::Disabled,
            Some("automatic") => ParallelRead::Automatic,
            Some("forced") => ParallelRead::Forced,
            _ => ParallelRead::AutomaticLite,
        }
    }

    /// The number of slices of a read; 1 if parallel reads are disabled.
    pub fn partitions(&self) -> usize {
        if self.parallel_read() == ParallelRead::Disabled {
            return 1;
        }
        // Of the two keys for the count, one that is set for the job outranks a shared default.
        let counts = [&EXACT_PARTITIONS, &PARTITIONS].into_iter();
        let set = |property| self.values.size(property).filter(|&count| count > 0);
        let given = counts
            .filter_map(|property| Some((self.values.given(property)?.layer, set(property)?)));
        let count = given
            .min_by_key(|&(layer, _)| layer)
            .map(|(_, count)| count);
        let count = count.or(set(&PARTITIONS)).unwrap_or(1);
        count.min(set(&MAX_PARTITIONS).unwrap_or(count))
    }

    /// Whether a read must go over a copy of its rows, and fail if none can be made.
    pub fn snapshot(&self) -> bool {
        self.copying() == Snapshot::Required
    }

    fn copying(&self) -> Snapshot {
        let features = self.values.list(&FEATURES);
        let rank = |name: &str| features.iter().position(|feature| feature == name);
        match (rank(MATERIALIZED), rank(DIRECT)) {
            _ if self.values.flag(&SNAPSHOT) => Snapshot::Required,
            (Some(_), None) => Snapshot::Required,
            (Some(materialized), Some(direct)) if materialized < direct => Snapshot::Preferred,
            _ => Snapshot::OnlyOfAQuery,
        }
    }

    fn result_table_timeout(&self) -> Option<Duration> {
        let keys = match self.copying() {
            Snapshot::OnlyOfAQuery => [&CREATION_TIMEOUT, &SNAPSHOT_TIMEOUT],
            _ => [&SNAPSHOT_TIMEOUT, &CREATION_TIMEOUT],
        };
        let mut limits = keys.into_iter().filter_map(|key| self.values.number(key));
        limits.find(|&limit| limit > 0).map(Duration::from_millis)
    }

    /// What becomes of a column whose type is unknown.
    pub fn unmappable(&self) -> Unmappable {
        match self.values.text(&UNMAPPABLE) {
            Some("skip") => Unmappable::Skip,
            Some("text") => Unmappable::Text,
            _ => Unmappable::Fail,
        }
    }

    fn ttl(&self) -> Option<Duration> {
        let minutes = self.values.number(&TTL)?;
        Some(Duration::from_secs(minutes.saturating_mul(60)))
    }
}
