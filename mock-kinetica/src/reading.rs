//! The other ways to read what the vendor's sources leave open.

use std::fmt;
use std::str::FromStr;

use crate::Error;

/// A behaviour that a real server may have, and that the mock has only when asked.
///
/// The vendor's clients and manual are silent or disagree on each, so a client should be right
/// with and without it. See [`ClusterBuilder::reading`](crate::ClusterBuilder::reading).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reading {
    /// Every `ERROR` reply comes under HTTP 400.
    ErrorsAs400,
    /// A request that cannot be read is answered under HTTP 200, like other errors.
    ErrorsAs200,
    /// A batch that bad rows abort lists only the first of them.
    OnlyFirstErrorListed,
    /// A batch that a bad row aborts keeps the rows before it.
    RowsBeforeErrorStored,
    /// With neither key option, a row whose key is in the table is dropped silently.
    ExistingKeyDiscarded,
    /// A key option or a partial batch lets a batch repeat a key. Under upsert the last row wins.
    RepeatedKeyLastWins,
    /// As [`RepeatedKeyLastWins`](Self::RepeatedKeyLastWins), but the first row wins under upsert.
    RepeatedKeyFirstWins,
    /// `has_more_records` is false when the caller's own limit ended the page.
    NoMoreRecordsAtLimit,
    /// Rows that tie under a sort come in another order from one request to the next.
    UnstableTies,
    /// Only a query with a join gets a paging table.
    PagingOnlyForJoins,
    /// A worker passes on rows that it does not own without setting `data_rerouted`.
    SilentRerouting,
    /// A worker older than 7.0 refuses a request with rows that it does not own.
    OldWorkersDoNotReroute,
    /// An option that the server version lacks is ignored.
    UnknownOptionsIgnored,
    /// A monitor reports the rows that an upsert overwrites as inserts, and not as updates.
    UpsertRaisesInsert,
    /// A monitor without an id that equals another is one more reference to that one's topic.
    EqualMonitorsShareTopic,
    /// An insert gives a message for each worker that owns some of its rows, the last rank first.
    WorkersPublishApart,
    /// The count of an update or delete event is an `int` that follows the table's name.
    CountAmongOtherFields,
    /// A write is published 20 ms before reads can see it.
    PublishedBeforeVisible,
    /// A monitor's id, which is its topic, comes back with its schema in front.
    MonitorIdsQualified,
    /// The system properties lack `conf.set_monitor_port`.
    MonitorPortNotAdvertised,
}

impl Reading {
    /// Every reading. Some exclude each other, so try them one at a time.
    pub const ALL: &[Self] = &[
        Self::ErrorsAs400,
        Self::ErrorsAs200,
        Self::OnlyFirstErrorListed,
        Self::RowsBeforeErrorStored,
        Self::ExistingKeyDiscarded,
        Self::RepeatedKeyLastWins,
        Self::RepeatedKeyFirstWins,
        Self::NoMoreRecordsAtLimit,
        Self::UnstableTies,
        Self::PagingOnlyForJoins,
        Self::SilentRerouting,
        Self::OldWorkersDoNotReroute,
        Self::UnknownOptionsIgnored,
        Self::UpsertRaisesInsert,
        Self::EqualMonitorsShareTopic,
        Self::WorkersPublishApart,
        Self::CountAmongOtherFields,
        Self::PublishedBeforeVisible,
        Self::MonitorIdsQualified,
        Self::MonitorPortNotAdvertised,
    ];

    pub(crate) const EXCLUSIVE: [[Self; 2]; 2] = [
        [Self::ErrorsAs400, Self::ErrorsAs200],
        [Self::RepeatedKeyLastWins, Self::RepeatedKeyFirstWins],
    ];

    fn name(self) -> &'static str {
        match self {
            Self::ErrorsAs400 => "errors-as-400",
            Self::ErrorsAs200 => "errors-as-200",
            Self::OnlyFirstErrorListed => "only-first-error-listed",
            Self::RowsBeforeErrorStored => "rows-before-error-stored",
            Self::ExistingKeyDiscarded => "existing-key-discarded",
            Self::RepeatedKeyLastWins => "repeated-key-last-wins",
            Self::RepeatedKeyFirstWins => "repeated-key-first-wins",
            Self::NoMoreRecordsAtLimit => "no-more-records-at-limit",
            Self::UnstableTies => "unstable-ties",
            Self::PagingOnlyForJoins => "paging-only-for-joins",
            Self::SilentRerouting => "silent-rerouting",
            Self::OldWorkersDoNotReroute => "old-workers-do-not-reroute",
            Self::UnknownOptionsIgnored => "unknown-options-ignored",
            Self::UpsertRaisesInsert => "upsert-raises-insert",
            Self::EqualMonitorsShareTopic => "equal-monitors-share-topic",
            Self::WorkersPublishApart => "workers-publish-apart",
            Self::CountAmongOtherFields => "count-among-other-fields",
            Self::PublishedBeforeVisible => "published-before-visible",
            Self::MonitorIdsQualified => "monitor-ids-qualified",
            Self::MonitorPortNotAdvertised => "monitor-port-not-advertised",
        }
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Reading {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let found = Self::ALL.iter().find(|reading| reading.name() == text);
        found.copied().ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|reading| reading.name()).collect();
            let names = names.join(", ");
            Error::Settings(format!("{text:?} is not one of the readings: {names}"))
        })
    }
}
