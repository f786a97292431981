//! `/insert/records`.

use std::sync::Arc;

use apache_avro::types::Value;

use crate::call::Call;
use crate::encode::RecordReader;
use crate::error::{Result, failure, refuse};
use crate::opened::Opened;
use crate::protocol::{Options, Reply, Request};
use crate::store::{Load, OnBadRow, OnExistingKey, OnRepeatedKey, Outcome, Policy};
use crate::types::{Layout, compact_columns};
use crate::version::Version;
use crate::{Permission, Reading};

pub(super) const OPTIONS: &[&str] = &[
    "update_on_existing_pk",
    "ignore_existing_pk",
    "allow_partial_batch",
    "return_individual_errors",
    "error_handling",
    "truncate_strings",
    "dry_run",
    "return_record_ids",
    "request_schema_str",
];

/// What the options of a write say about bad rows and existing keys.
pub(crate) fn policy(options: &Options) -> Result<Policy> {
    let partial = options.parsed("allow_partial_batch")?;
    let on_bad_row = match options.text("error_handling") {
        None if partial == Some(true) => OnBadRow::Skip,
        None | Some("abort") => OnBadRow::Abort,
        Some("skip") => OnBadRow::Skip,
        Some("permissive") => OnBadRow::Repair,
        Some(_) => return Err(options.invalid("error_handling")),
    };
    if partial == Some(on_bad_row == OnBadRow::Abort) {
        refuse!("Options 'error_handling' and 'allow_partial_batch' contradict each other");
    }
    let on_existing_key = if options.flag("update_on_existing_pk")? {
        OnExistingKey::Update
    } else if options.flag("ignore_existing_pk")? {
        OnExistingKey::Ignore
    } else {
        OnExistingKey::Fail
    };
    Ok(Policy {
        on_existing_key,
        on_bad_row,
        truncate_strings: options.flag("truncate_strings")?,
        dry_run: options.flag("dry_run")?,
        ..Policy::default()
    })
}

/// An insert's policy under the readings that concern keys.
pub(crate) fn key_readings(call: &Call, mut policy: Policy) -> Policy {
    let is_lenient =
        policy.on_existing_key != OnExistingKey::Fail || policy.on_bad_row != OnBadRow::Abort;
    if is_lenient && call.reads(Reading::RepeatedKeyLastWins) {
        policy.on_repeated_key = OnRepeatedKey::LastWins;
    } else if is_lenient && call.reads(Reading::RepeatedKeyFirstWins) {
        policy.on_repeated_key = OnRepeatedKey::FirstWins;
    }
    if policy.on_existing_key == OnExistingKey::Fail && call.reads(Reading::ExistingKeyDiscarded) {
        policy.on_existing_key = OnExistingKey::Ignore;
    }
    policy
}

/// Opens a table for an insert, which needs the update permission too if it is an upsert.
pub(crate) fn open<'a>(call: &'a Call, table: &str, policy: Policy) -> Result<Opened<'a>> {
    if policy.on_existing_key == OnExistingKey::Update {
        call.open(table, Permission::Update)?;
    }
    call.open(table, Permission::Insert)
}

/// The list of records that the request's encoding field selects.
pub(super) fn encoded<'a>(request: &'a Request, fields: [&str; 3]) -> Result<&'a [Value]> {
    let [encoding, binary, json] = fields;
    let (used, unused) = match request.text(encoding) {
        "binary" => (binary, json),
        "json" => (json, binary),
        other => refuse!("Invalid {encoding} '{other}': use binary or json"),
    };
    if !request.items(unused).is_empty() {
        refuse!(
            "Field '{unused}' must be empty when {encoding} is {}",
            request.text(encoding)
        );
    }
    Ok(request.items(used))
}

const LIST_FIELDS: [&str; 3] = ["list_encoding", "list", "list_str"];

fn sent_layout<'a>(call: &Call<'a>) -> Result<Option<&'a str>> {
    let sent = call.options.text("request_schema_str");
    if sent.is_some() {
        call.version()
            .require(Version::REQUEST_SCHEMA, "Option 'request_schema_str'")?;
    }
    Ok(sent)
}

fn reader(call: &Call, layout: &Layout) -> Result<RecordReader> {
    match sent_layout(call)? {
        Some(sent) => RecordReader::new(layout, &compact_columns(sent)?),
        None => RecordReader::new(layout, &layout.columns),
    }
}

pub(super) fn records(call: &Call, request: &Request) -> Result<Reply> {
    if call.shared.settings.sink {
        return discard(call, request, 0);
    }
    let records = encoded(request, LIST_FIELDS)?;
    call.shared.stats().rows_received[call.rank] += records.len() as u64;
    let policy = Policy {
        keeps_rows_before_error: call.reads(Reading::RowsBeforeErrorStored),
        ..key_readings(call, policy(call.options)?)
    };
    let table = open(call, request.text("table_name"), policy)?;
    let layout = table.snapshot().layout;

    let shards = call.shared.shard_map();
    let is_checked = call.rank != 0 && (table.replicated || !layout.shard_key.is_empty());
    let (mut foreign, mut misrouted) = (0, 0);
    let mut load = Load::new(Arc::clone(&layout), policy);
    let reader = reader(call, &layout)?;
    for row in reader.rows(records)? {
        let row = row.and_then(|cells| load.admit(cells));
        if let (true, Ok(row)) = (is_checked, &row)
            && (table.replicated || shards.owner(&layout, &row.cells) != call.rank)
        {
            foreign += 1;
            misrouted += u64::from(table.replicated || !row.key_generated);
        }
        load.push(row);
    }
    load.flush();
    let is_strict = call.shared.settings.strict_routing
        || (call.reads(Reading::OldWorkersDoNotReroute) && call.version() < Version::V7_0);
    if misrouted > 0 && is_strict {
        call.shared.stats().rows_refused[call.rank] += misrouted;
        let (rank, sent) = (call.rank, records.len());
        refuse!(
            "Strict routing: rank {rank} does not own {misrouted} of {sent} records; none was stored"
        );
    }

    let mut outcome = table.edit(|contents| load.apply(contents))?;
    if !call.options.flag("return_individual_errors")? {
        outcome = outcome.accepted()?;
    }
    if outcome.rejected && call.reads(Reading::OnlyFirstErrorListed) {
        outcome.errors = outcome.errors.pop_first().into_iter().collect();
    }
    let reply = report(call, &outcome)?;
    if foreign == 0 || outcome.rejected || policy.dry_run {
        return Ok(reply);
    }
    call.shared.stats().rows_rerouted += foreign;
    if call.reads(Reading::SilentRerouting) {
        return Ok(reply);
    }
    Ok(reply.info("data_rerouted", true))
}

fn count(rows: u64) -> Result<i32> {
    i32::try_from(rows).map_err(|_| failure!("{rows} records are too many for one request"))
}

fn report(call: &Call, outcome: &Outcome) -> Result<Reply> {
    let wanted = if call.options.flag("return_record_ids")? {
        &outcome.positions[..]
    } else {
        &[]
    };
    let mut reply = Reply::default()
        .with(
            "record_ids",
            wanted
                .iter()
                .map(|row| format!("{row:016x}"))
                .collect::<Vec<_>>(),
        )
        .with("count_inserted", count(outcome.inserted as u64)?)
        .with("count_updated", count(outcome.updated as u64)?);
    if !outcome.errors.is_empty() {
        let places: Vec<String> = outcome.errors.keys().map(usize::to_string).collect();
        reply = reply.info("bad_record_indices", places.join(","));
    }
    for (place, reason) in &outcome.errors {
        reply = reply.info(format!("error_{place}"), reason);
    }
    Ok(reply)
}

/// A sink's insert. `counted` is the number of binary records already taken out of the request.
pub(super) fn discard(call: &Call, request: &Request, counted: u64) -> Result<Reply> {
    let rows = counted.saturating_add(encoded(request, LIST_FIELDS)?.len() as u64);
    let inserted = count(rows)?;
    if counted > 0 && request.text("list_encoding") != "binary" {
        refuse!("Field 'list' must be empty when list_encoding is json");
    }
    call.shared.stats().rows_received[call.rank] += rows;
    let policy = policy(call.options)?;
    sent_layout(call)?;
    if policy.dry_run || call.options.flag("return_record_ids")? {
        refuse!(
            "A sink decodes no rows, so it implements neither 'dry_run' nor 'return_record_ids'"
        );
    }
    open(call, request.text("table_name"), policy)?.count_discarded(rows);
    Ok(Reply::default()
        .with("record_ids", Vec::<String>::new())
        .with("count_inserted", inserted)
        .with("count_updated", 0))
}
