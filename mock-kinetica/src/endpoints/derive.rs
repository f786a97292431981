//! The native endpoints that can store their result: filter, projection and group-by.

use super::page::{Page, range};
use super::select::{Grouping, Selection, is_descending};
use super::tables::Destination;
use crate::call::Call;
use crate::error::{Result, refuse};
use crate::protocol::{Reply, Request};
use crate::store::{RESULT_TTL, Relation, Role, Table};
use crate::types::split_list;

pub(super) const PROJECTION_OPTIONS: &[&str] = &[
    "create_temp_table",
    "collection_name",
    "expression",
    "order_by",
    "offset",
    "limit",
    "ttl",
    "persist",
    "shard_key",
    "is_replicated",
];

pub(super) const GROUP_BY_OPTIONS: &[&str] = &[
    "expression",
    "having",
    "order_by",
    "sort_by",
    "sort_order",
    "result_table",
    "result_table_persist",
    "create_temp_table",
    "collection_name",
    "shard_key",
    "ttl",
];

/// Stores a result, which lives for ever if it is an ordinary table and no time to live is given.
fn store(call: &Call, destination: &Destination, result: &Relation, role: Role) -> Result<()> {
    let shard_key = call
        .options
        .text("shard_key")
        .map(split_list)
        .unwrap_or_default();
    let stored = result.to_table(&shard_key, call.version())?;
    let table = Table::new(stored, call.options.flag("is_replicated")?)?;
    let ttl = call
        .options
        .ttl("ttl", RESULT_TTL.filter(|_| role != Role::Table))?;
    call.shared
        .catalog()
        .add(&destination.name, destination.entry(table, role, ttl))
}

fn role(call: &Call, persist_option: &str) -> Result<Role> {
    Ok(if call.options.flag(persist_option)? {
        Role::Table
    } else {
        Role::Result
    })
}

/// Where to store a result that is stored only on request.
fn optional_destination(call: &Call, name: &str) -> Result<Option<Destination>> {
    let is_wanted = !name.is_empty() || call.options.flag("create_temp_table")?;
    is_wanted.then(|| Destination::new(call, name)).transpose()
}

pub(super) fn filter(call: &Call, request: &Request) -> Result<Reply> {
    let source = call.read(request.text("table_name"))?;
    let destination = optional_destination(call, request.text("view_name"))?;
    let filters = Some(request.text("expression"))
        .into_iter()
        .filter(|text| !text.is_empty());
    let selection = Selection {
        columns: vec!["*"],
        filters: filters.collect(),
        ..Selection::default()
    };
    let result = selection.run(call, &source)?;
    let reply = Reply::default().with("count", result.rows.len() as i64);
    let Some(destination) = destination else {
        return Ok(reply);
    };
    store(call, &destination, &result, Role::View)?;
    Ok(destination.announce(call, reply, "qualified_view_name"))
}

pub(super) fn projection(call: &Call, request: &Request) -> Result<Reply> {
    let source = call.read(request.text("table_name"))?;
    let given = request.text("projection_name");
    let destination = Destination::new(call, given)?;
    let options = call.options;
    let (offset, limit) = range(
        options.parsed("offset")?.unwrap_or(0),
        options.parsed("limit")?.unwrap_or(i64::MAX),
    )?;
    let mut result = Selection::new(request.texts("column_names"), options).run(call, &source)?;
    result.rows = result.rows.slice(offset, limit);
    store(call, &destination, &result, role(call, "persist")?)?;
    let name = if options.flag("create_temp_table")? {
        &destination.name
    } else {
        given
    };
    let reply = Reply::default()
        .with("projection_name", name)
        .info("count", result.rows.len());
    Ok(destination.announce(call, reply, "qualified_projection_name"))
}

pub(super) fn group_by(call: &Call, request: &Request) -> Result<Reply> {
    let (page, options) = (Page::requested(call, request)?, call.options);
    let source = call.read(request.text("table_name"))?;
    let destination = optional_destination(call, options.text("result_table").unwrap_or(""))?;
    let keys_first = match options.text("sort_by") {
        None | Some("value") => false,
        Some("key") => true,
        Some(other) => refuse!("Invalid value '{other}' for option 'sort_by': use key or value"),
    };
    let grouping = Grouping {
        having: options.text("having"),
        keys_first,
        descending: is_descending(options)?,
    };
    let selection = Selection::new(request.texts("column_names"), options);
    let selection = Selection {
        grouping: Some(grouping),
        resumes: page.offset > 0,
        ..selection
    };
    let mut result = selection.run(call, &source)?;
    let Some(destination) = destination else {
        return page.encode(page.cut(&result));
    };

    let (offset, limit) = range(request.long("offset"), request.long("limit"))?;
    result.rows = result.rows.slice(offset, limit);
    store(
        call,
        &destination,
        &result,
        role(call, "result_table_persist")?,
    )?;
    let reply = page
        .encode(Page { limit: 0, ..page }.cut(&result))?
        .with("has_more_records", false);
    Ok(destination.announce(call, reply, "qualified_result_table_name"))
}
