//! One small load for each way of publishing.

use arrow_array::RecordBatch;
use kinetica_ingest::{Ingest, OnExistingKey, SaveMode};
use mock_kinetica::{Fault, Rule};

use super::fixture::*;
use crate::support::*;

pub const OLD: &[(i64, &str)] = &[(1, "old"), (2, "old")];
pub const INPUT: &[(i64, &str)] = &[(2, "a"), (3, "b"), (3, "c"), (4, "d")];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Case {
    Append,
    Create,
    Upsert,
    Ignore,
    Reject,
    Assign,
    Replace,
    Truncate,
}

/// A request that changes something: the `nth` to its endpoint.
#[derive(Debug)]
pub struct Step {
    pub endpoint: String,
    nth: u32,
    pub subject: String,
}

pub fn input() -> RecordBatch {
    batch(INPUT.iter().copied())
}

impl Step {
    pub fn suffering(&self, fault: Fault) -> Rule {
        Rule::new(fault).endpoint(&self.endpoint).nth(self.nth)
    }
}

impl Case {
    pub const ALL: [Self; 8] = [
        Self::Append,
        Self::Create,
        Self::Upsert,
        Self::Ignore,
        Self::Reject,
        Self::Assign,
        Self::Replace,
        Self::Truncate,
    ];

    pub fn ingest(self) -> Ingest {
        let staged = Ingest::to_table("t").staged(true);
        match self {
            Self::Append | Self::Reject => staged,
            Self::Create => staged.create(true),
            Self::Upsert => staged.on_existing_key(OnExistingKey::Update),
            Self::Ignore => staged.on_existing_key(OnExistingKey::Ignore),
            Self::Assign => {
                Ingest::to_table("t").on_duplicate_key_sql("name = CONCAT(name, VALUES(name))")
            }
            Self::Replace => Ingest::to_table("t").mode(SaveMode::Overwrite),
            Self::Truncate => Ingest::to_table("t")
                .mode(SaveMode::Overwrite)
                .truncate(true),
        }
    }

    pub fn job(self) -> Ingest {
        self.ingest().resumable("job", "v1")
    }

    /// The table afterwards.
    pub fn expected(self) -> Rows {
        rows(match self {
            Self::Append => &[
                (1, "old"),
                (2, "a"),
                (2, "old"),
                (3, "b"),
                (3, "c"),
                (4, "d"),
            ],
            Self::Create | Self::Replace | Self::Truncate => INPUT,
            Self::Upsert => &[(1, "old"), (2, "a"), (3, "c"), (4, "d")],
            Self::Ignore | Self::Reject => &[(1, "old"), (2, "old"), (3, "b"), (4, "d")],
            Self::Assign => &[(1, "old"), (2, "olda"), (3, "bc"), (4, "d")],
        })
    }

    pub fn outcomes(self) -> [u64; 6] {
        match self {
            Self::Append | Self::Create | Self::Replace | Self::Truncate => [4, 0, 0, 0, 0, 0],
            Self::Upsert | Self::Assign => [2, 2, 0, 0, 0, 0],
            Self::Ignore => [2, 0, 2, 0, 0, 0],
            Self::Reject => [2, 0, 0, 2, 0, 0],
        }
    }

    /// Makes the table as it is beforehand.
    pub async fn prepare(self, site: Site) -> Site {
        let maker = match self {
            Self::Create => return site,
            Self::Append | Self::Replace | Self::Truncate => keyless(),
            _ => keyed(),
        };
        site.write(maker, &batch(OLD.iter().copied()))
            .await
            .unwrap();
        site
    }

    pub async fn site(self) -> Site {
        self.prepare(Site::new().await).await
    }

    /// The steps from the first rename on. Those before it are tried with the cases that have no key.
    pub async fn own_steps(self) -> Vec<Step> {
        let is_shared = ![Self::Append, Self::Replace, Self::Truncate].contains(&self);
        let steps = self.steps().await.into_iter();
        steps
            .skip_while(|step| is_shared && step.endpoint != ALTER)
            .collect()
    }

    /// The steps of a run that meets no fault.
    pub async fn steps(self) -> Vec<Step> {
        let site = self.site().await;
        let (report, requests) = site.trace(site.write(self.job(), &input())).await;
        report.unwrap();
        let step = |(at, request): (usize, &mock_kinetica::FiredFault)| Step {
            endpoint: request.endpoint().to_owned(),
            nth: requests[..=at]
                .iter()
                .filter(|other| other.endpoint() == request.endpoint())
                .count() as u32,
            subject: request.subject().to_owned(),
        };
        let writes = |step: &Step| {
            [CREATE, INSERT, ALTER, CLEAR, SQL].contains(&step.endpoint.as_str())
                && !step.subject.starts_with("SELECT")
        };
        requests
            .iter()
            .enumerate()
            .map(step)
            .filter(writes)
            .collect()
    }
}
