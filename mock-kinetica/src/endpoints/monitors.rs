//! `/create/tablemonitor`, `/show/tablemonitors` and `/clear/tablemonitor`.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::select::Selection;
use crate::call::Call;
use crate::error::{Failure, Result, excerpt, failure, refuse};
use crate::monitor::{ABSENCE, Event, Monitor, message_schema};
use crate::protocol::{Reply, Request};
use crate::store::{Catalog, Relation, Table, check_table_name};
use crate::{Permission, Reading};

pub(super) const CREATE_OPTIONS: &[&str] = &["event", "expression", "monitor_id"];

fn require_feature() -> Result<()> {
    ABSENCE.map_or(Ok(()), |reason| Err(Failure(reason.into())))
}

fn missing(topic: &str) -> Failure {
    failure!("Table monitor '{}' does not exist", excerpt(topic))
}

/// The topic of the monitor that a caller names.
fn topic_of(call: &Call, id: &str) -> String {
    if call.reads(Reading::MonitorIdsQualified) {
        call.qualify(id)
    } else {
        id.to_owned()
    }
}

struct Found {
    table_name: String,
    table: Arc<Table>,
    monitor: Monitor,
}

fn all(call: &Call, catalog: &Catalog) -> Vec<Found> {
    let mut found = Vec::new();
    for (name, entry) in catalog.entries() {
        let monitors = entry.table.monitors_of(call.shared);
        found.extend(monitors.into_iter().map(|monitor| Found {
            table_name: name.clone(),
            table: Arc::clone(&entry.table),
            monitor,
        }));
    }
    found
}

pub(super) fn create(call: &Call, request: &Request) -> Result<Reply> {
    require_feature()?;
    let given = request.text("table_name");
    let table = call.open(given, Permission::Read)?;
    call.require_rows(given)?;
    let layout = table.snapshot().layout;
    let wanted = call.options.text("event").unwrap_or("insert");
    let event = Event::ALL.into_iter().find(|event| event.name() == wanted);
    let event = event.ok_or_else(|| call.options.invalid("event"))?;
    let filter = call.options.text("expression");
    if let Some(filter) = filter {
        if event != Event::Insert {
            refuse!("Option 'expression' applies to the event 'insert' alone");
        }
        Selection::matching(filter).run(call, &Relation::empty(Arc::clone(&layout)))?;
    }
    let monitor = Monitor {
        topic: String::new(),
        event,
        filter: filter.map(String::from),
        owner: call.user.name.clone(),
        references: 1,
        failure: None,
        publisher: Arc::clone(&call.shared.publisher),
    };
    let topic = attach(call, &call.qualify(given), &table, monitor)?;
    let schema = message_schema(call, event, &layout);
    Ok(Reply::default()
        .info(format!("{wanted}_topic_id"), &topic)
        .info(format!("{wanted}_type_schema"), &schema)
        .with("topic_id", topic)
        .with("table_name", given)
        .with("type_schema", schema))
}

/// Gives a monitor its topic and its place on the table, and returns the topic.
fn attach(call: &Call, name: &str, table: &Table, mut monitor: Monitor) -> Result<String> {
    // Held to the end, so that two requests cannot take one id.
    let mut catalog = call.shared.catalog();
    if !catalog.touch(name)?.role.is_writable() {
        refuse!("'{name}' is a view or a paging table, and cannot be monitored");
    }
    let id = call.options.text("monitor_id");
    if let Some(id) = id {
        let (schema, bare) = id.split_once('.').map_or((None, id), |(a, b)| (Some(a), b));
        check_table_name("table monitor", bare)?;
        schema
            .map(|name| catalog.require_schema(name))
            .transpose()?;
    }
    monitor.topic = topic_of(
        call,
        id.unwrap_or(&uuid::Uuid::new_v4().simple().to_string()),
    );
    if (all(call, &catalog).iter()).any(|found| found.monitor.topic == monitor.topic) {
        refuse!("Table monitor '{}' already exists", monitor.topic);
    }
    let mut monitors = table.monitors();
    let is_equal = |other: &&mut Monitor| {
        other.is_of(call.shared)
            && (other.event, &other.filter, &other.owner)
                == (monitor.event, &monitor.filter, &monitor.owner)
    };
    if id.is_none()
        && call.reads(Reading::EqualMonitorsShareTopic)
        && let Some(equal) = monitors.iter_mut().find(is_equal)
    {
        equal.references += 1;
        return Ok(equal.topic.clone());
    }
    let topic = monitor.topic.clone();
    monitors.push(monitor);
    Ok(topic)
}

pub(super) fn clear(call: &Call, request: &Request) -> Result<Reply> {
    require_feature()?;
    let given = request.text("topic_id");
    let topic = topic_of(call, given);
    let clears_all = call.options.flag("clear_all_references")?;
    let catalog = call.shared.catalog();
    let mut found = all(call, &catalog).into_iter();
    let found = found.find(|found| found.monitor.topic == topic);
    let found = found.ok_or_else(|| missing(given))?;
    if found.monitor.owner != call.user.name {
        (call.user).require_unrestricted(&format!("clear table monitor '{topic}'"))?;
    }
    found.table.monitors().retain_mut(|monitor| {
        if monitor.topic == topic && monitor.is_of(call.shared) {
            monitor.references = if clears_all {
                0
            } else {
                monitor.references - 1
            };
        }
        monitor.references > 0
    });
    Ok(Reply::default().with("topic_id", given))
}

pub(super) fn show(call: &Call, request: &Request) -> Result<Reply> {
    require_feature()?;
    let mut visible = all(call, &call.shared.catalog());
    visible.retain(|found| call.user.may_see(&found.table_name));
    let named = |id: &&str| {
        let topic = topic_of(call, id);
        let found = visible.iter().find(|found| found.monitor.topic == topic);
        found.ok_or_else(|| missing(id))
    };
    let shown: Vec<&Found> = match &request.texts("monitor_ids")[..] {
        [] | [""] => visible.iter().collect(),
        ids => ids.iter().map(named).collect::<Result<_>>()?,
    };
    let each =
        |value: fn(&Found) -> String| shown.iter().map(|found| value(found)).collect::<Vec<_>>();
    let details = shown.iter().map(|Found { table, monitor, .. }| {
        let schema = message_schema(call, monitor.event, &table.snapshot().layout);
        BTreeMap::from([
            ("monitor_type", monitor.event.name().to_owned()),
            ("type_schema", schema),
            ("references", monitor.references.to_string()),
        ])
    });
    let reply = Reply::default()
        .with("monitor_ids", each(|found| found.monitor.topic.clone()))
        .with("table_names", each(|found| found.table_name.clone()))
        .with("events", each(|found| found.monitor.event.name().into()))
        .with(
            "filter_expressions",
            each(|found| found.monitor.filter.clone().unwrap_or_default()),
        )
        .with("refresh_method", vec!["on_change"; shown.len()])
        .with("max_consecutive_failures", vec![-1_i32; shown.len()])
        .with("statuses", each(|found| status(&found.monitor)))
        .with("additional_info", details.collect::<Vec<_>>());
    let unset = [
        "increasing_columns",
        "join_table_names",
        "join_column_names",
        "join_expressions",
        "refresh_period",
        "refresh_start_time",
        "datasink_names",
        "failed_notifications_table_names",
    ];
    let blank = |reply: Reply, field| reply.with(field, vec![""; shown.len()]);
    Ok(unset.into_iter().fold(reply, blank))
}

fn status(monitor: &Monitor) -> String {
    match &monitor.failure {
        Some(failure) => format!("failed: {failure}"),
        None => "active".into(),
    }
}
