//! The names of a stage's tables. They are its whole state, so one rename moves it on atomically.
//!
//! `kinetica_stage_v1_<job>_<input>_<created>_<role>_<target>` is a stored format: a later release must
//! still read it. Numbers are in hex.

use std::hash::Hasher;
use std::time::SystemTime;

use kinetica_schema::TableName;
use serde::{Deserialize, Serialize};

use crate::Result;

const PREFIX: &str = "kinetica_stage_v1_";
const LABEL_CHARS: usize = 48;

/// What the tables of one stage have in common.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Family {
    pub schema: Option<String>,
    /// Milliseconds since 1970.
    pub created: u64,
    /// Digests of what names the job, and of its input's version.
    pub job: u64,
    pub input: u64,
    /// The start of the target's name, for people.
    pub label: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// The staged rows, while more may come. The number is a digest of the settings that made them.
    Filling(u64),
    /// The staged rows, once the target may have been touched.
    Publishing(Witness),
    /// The rows as the target is to have them, made by the attempt with this number.
    New(u32),
    /// The target's rows from before an overwrite.
    Old(u32),
}

/// What was true just before publishing began.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Witness {
    /// Names the tables that were prepared for this publication.
    pub attempt: u32,
    /// Changes with each rename that shuts out statements still on their way.
    pub fence: u64,
    /// The rows that publishing adds.
    pub new_rows: u64,
    pub target_rows: u64,
    /// The target's rows that equal a staged one, if they were counted.
    pub equal_rows: Option<u64>,
}

impl Family {
    /// That of a stage made at this time, beside its target.
    pub fn new(target: &TableName, job: u64, input: u64, created: SystemTime) -> Self {
        let age = created.duration_since(SystemTime::UNIX_EPOCH);
        Self {
            schema: target.schema().map(str::to_owned),
            created: age.map_or(0, |age| age.as_millis() as u64),
            job,
            input,
            label: label_of(target),
        }
    }

    pub fn table(&self, role: Role) -> Result<TableName> {
        let role = match role {
            Role::Filling(settings) => format!("fill-{settings:x}"),
            Role::New(attempt) => format!("new-{attempt:x}"),
            Role::Old(attempt) => format!("old-{attempt:x}"),
            Role::Publishing(Witness {
                attempt,
                fence,
                new_rows,
                target_rows,
                equal_rows,
            }) => {
                let equal_rows = equal_rows
                    .map(|rows| format!("-{rows:x}"))
                    .unwrap_or_default();
                format!("publish-{attempt:x}-{fence:x}-{new_rows:x}-{target_rows:x}{equal_rows}")
            }
        };
        let Self {
            schema,
            job,
            input,
            created,
            label,
        } = self;
        Ok(TableName::new(
            schema.as_deref(),
            &format!("{PREFIX}{job:016x}_{input:016x}_{created:x}_{role}_{label}"),
        )?)
    }

    pub fn parse(name: &TableName) -> Option<(Self, Role)> {
        let hex = |digits: &str| u64::from_str_radix(digits, 16).ok();
        let [job, input, created, role, label] = *name
            .table()
            .strip_prefix(PREFIX)?
            .splitn(5, '_')
            .collect::<Vec<_>>()
        else {
            return None;
        };
        let (kind, numbers) = role.split_once('-')?;
        let role = match (
            kind,
            &numbers.split('-').map(hex).collect::<Option<Vec<_>>>()?[..],
        ) {
            ("fill", &[settings]) => Role::Filling(settings),
            ("new", &[attempt]) => Role::New(attempt.try_into().ok()?),
            ("old", &[attempt]) => Role::Old(attempt.try_into().ok()?),
            ("publish", &[attempt, fence, new_rows, target_rows, ref equal_rows @ ..]) => {
                let (attempt, equal_rows) = (attempt.try_into().ok()?, equal_rows.first().copied());
                Role::Publishing(Witness {
                    attempt,
                    fence,
                    new_rows,
                    target_rows,
                    equal_rows,
                })
            }
            _ => return None,
        };
        let schema = name.schema().map(str::to_owned);
        let family = Self {
            schema,
            job: hex(job)?,
            input: hex(input)?,
            created: hex(created)?,
            label: label.to_owned(),
        };
        // Anything that this release would spell otherwise is somebody else's table.
        (family.table(role).ok()? == *name).then_some((family, role))
    }
}

pub(crate) fn label_of(target: &TableName) -> String {
    target.table().chars().take(LABEL_CHARS).collect()
}

/// A hash that stays the same from release to release.
pub(crate) fn digest<'a>(parts: impl IntoIterator<Item = &'a str>) -> u64 {
    let mut hasher = fnv::FnvHasher::default();
    for part in parts {
        hasher.write(part.as_bytes());
        hasher.write(&[0xff]);
    }
    hasher.finish()
}
