//! The endpoints, and the options that each implements.

mod alter;
mod derive;
pub(crate) mod execute;
pub(crate) mod insert;
pub(crate) mod modify;
mod monitors;
mod page;
mod read;
mod schemas;
mod security;
pub(crate) mod select;
mod show_table;
mod system;
mod tables;

use crate::call::Call;
use crate::error::{Result, refuse};
use crate::job::Job;
use crate::protocol::{Reply, Request};
use crate::state::Shared;
use crate::{FiredFault, Reading, User};

pub(crate) const INSERT_PATH: &str = "/insert/records";

const WORKER_PATHS: [&str; 5] = [
    "/show/system/status",
    "/show/system/properties",
    INSERT_PATH,
    "/get/records",
    "/get/records/bycolumn",
];

type Handler = fn(&Call, &Request) -> Result<Reply>;

/// The handler of an endpoint, and the options that it implements.
fn route(path: &str) -> Result<(Handler, &'static [&'static str])> {
    const IF_EXISTS: &[&str] = &["no_error_if_exists"];
    const IF_MISSING: &[&str] = &["no_error_if_not_exists"];
    Ok(match path {
        "/show/system/status" => (system::status, &[]),
        "/show/system/properties" => (system::properties, &["properties"]),
        "/admin/show/shards" => (system::shards, &[]),
        "/has/permission" => (security::has_permission, IF_MISSING),
        "/show/security" => (security::show, &["show_current_user"]),
        "/has/schema" => (schemas::has, &[]),
        "/create/schema" => (schemas::create, IF_EXISTS),
        "/show/schema" => (schemas::show, IF_MISSING),
        "/drop/schema" => (schemas::drop, &["no_error_if_not_exists", "cascade"]),
        "/has/type" => (tables::has_type, &[]),
        "/create/type" => (tables::create_type, &[]),
        "/show/types" => (tables::show_types, &["no_join_types"]),
        "/has/table" => (tables::has, &[]),
        "/create/table" => (tables::create, tables::CREATE_OPTIONS),
        "/clear/table" => (tables::clear, IF_MISSING),
        "/clear/tables" => (tables::clear_many, IF_MISSING),
        "/show/table" => (show_table::show, show_table::OPTIONS),
        "/alter/table" => (alter::table, alter::OPTIONS),
        "/alter/table/columns" => (alter::columns, &[]),
        INSERT_PATH => (insert::records, insert::OPTIONS),
        "/delete/records" => (modify::delete, &["global_expression", "delete_all_records"]),
        "/update/records" => (modify::update, modify::UPDATE_OPTIONS),
        "/get/records" => (read::records, read::RECORDS_OPTIONS),
        "/get/records/bycolumn" => (read::by_column, read::BY_COLUMN_OPTIONS),
        "/aggregate/minmax" => (read::min_max, &[]),
        "/aggregate/groupby" => (derive::group_by, derive::GROUP_BY_OPTIONS),
        "/filter" => (
            derive::filter,
            &["create_temp_table", "collection_name", "ttl"],
        ),
        "/create/projection" => (derive::projection, derive::PROJECTION_OPTIONS),
        "/execute/sql" => (execute::sql, execute::OPTIONS),
        "/create/tablemonitor" => (monitors::create, monitors::CREATE_OPTIONS),
        "/show/tablemonitors" => (monitors::show, &[]),
        "/clear/tablemonitor" => (monitors::clear, &["clear_all_references"]),
        _ => refuse!("The mock does not implement endpoint {path}"),
    })
}

pub(crate) fn answer(
    shared: &Shared,
    job: &Job,
    user: &User,
    fault: Option<&FiredFault>,
) -> Result<Reply> {
    let (rank, endpoint) = (job.rank, &job.endpoint);
    let (handler, implemented) = route(endpoint.path)?;
    if rank != 0 && !WORKER_PATHS.contains(&endpoint.path) {
        refuse!(
            "Endpoint {} is served by the head alone, and this is rank {rank}",
            endpoint.path
        );
    }
    let mut options = job.request.options();
    if shared.settings.reads(Reading::UnknownOptionsIgnored) {
        options.drop_unknown(endpoint);
    }
    options.check(endpoint, implemented)?;
    let call = Call::new(shared, rank, user, &options, fault);
    match job.sunk_rows {
        Some(rows) => insert::discard(&call, &job.request, rows),
        None => handler(&call, &job.request),
    }
}
