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
const WRITE_PATHS: [&str; 3] = ["/insert/records", "/update/records", "/delete/records"];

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
        _ if fault.concerns_monitors() => writes_to_monitored_table(shared, job),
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

fn mentions(statement: &[String], table: &str) -> bool {
    let bare = words(table.split_once('.').map_or(table, |(_, bare)| bare));
    !bare.is_empty() && statement.windows(bare.len()).any(|run| run == bare)
}

fn writes_to_monitored_table(shared: &Shared, job: &Job) -> bool {
    let is_any = |word: &String, of: &[&str]| of.contains(&word.as_str());
    let statement = sql_words(job);
    // Other tables come after the one that is written.
    let mut clauses = statement.split(|word| is_any(word, &["select", "values", "set", "where"]));
    let opening = clauses.next();
    let is_named = |name: &str| match opening {
        Some([verb, target @ ..]) => {
            is_any(verb, &["insert", "update", "delete", "truncate"]) && mentions(target, name)
        }
        _ => {
            WRITE_PATHS.contains(&job.endpoint.path)
                && name == qualify(shared.settings.version, job.subject())
        }
    };
    let catalog = shared.catalog();
    let mut entries = catalog.entries();
    entries.any(|(name, entry)| is_named(name) && !entry.table.monitors_of(shared).is_empty())
}

/// The first ordinary table with rows that a read names.
pub(crate) fn table_being_read(shared: &Shared, job: &Job) -> Option<Arc<Table>> {
    let statement = sql_words(job);
    let is_query = matches!(statement.first(), Some(verb) if verb == "select" || verb == "with");
    let is_named = |name: &str| {
        if is_query {
            mentions(&statement, name)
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
