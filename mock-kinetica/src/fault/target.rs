//! Which requests a fault can befall at all.

use std::sync::Arc;

use super::Fault;
use crate::job::Job;
use crate::state::Shared;
use crate::store::{Role, Table, qualify};

const SQL_PATH: &str = "/execute/sql";
const READ_PATHS: [&str; 3] = [
    "/get/records",
    "/get/records/bycolumn",
    "/aggregate/groupby",
];

pub(super) fn can_befall(fault: Fault, shared: &Shared, job: &Job) -> bool {
    match fault {
        Fault::DeleteFirstRow => table_being_read(shared, job).is_some(),
        Fault::StopHalfWay(_) | Fault::SlowStatement(_) => match &sql_words(job)[..] {
            [verb, rest @ ..] if verb == "create" => {
                rest.iter().any(|word| word == "as") && rest.iter().any(|word| word == "select")
            }
            [verb, ..] => verb == "insert" || verb == "delete",
            [] => false,
        },
        _ => true,
    }
}

/// The words of a statement in lower case, past any leading comments.
fn sql_words(job: &Job) -> Vec<String> {
    if job.endpoint.path != SQL_PATH {
        return Vec::new();
    }
    let mut text = job.subject().trim_start();
    while let Some((_, rest)) = [("/*", "*/"), ("--", "\n")]
        .into_iter()
        .find_map(|(open, close)| text.strip_prefix(open)?.split_once(close))
    {
        text = rest.trim_start();
    }
    words(text)
}

fn words(text: &str) -> Vec<String> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_')
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect()
}

/// The first ordinary table with rows that a read names.
pub(crate) fn table_being_read(shared: &Shared, job: &Job) -> Option<Arc<Table>> {
    let statement = sql_words(job);
    let is_query = matches!(statement.first(), Some(verb) if verb == "select" || verb == "with");
    let is_named = |name: &str| {
        if is_query {
            let bare = words(name.split_once('.').map_or(name, |(_, bare)| bare));
            !bare.is_empty() && statement.windows(bare.len()).any(|run| run == bare)
        } else {
            READ_PATHS.contains(&job.endpoint.path)
                && name == qualify(shared.settings.version, job.subject())
        }
    };
    let catalog = shared.catalog();
    let (_, entry) = catalog.entries().find(|(name, entry)| {
        entry.role == Role::Table && entry.table.snapshot().rows.len() > 0 && is_named(name)
    })?;
    Some(Arc::clone(&entry.table))
}
