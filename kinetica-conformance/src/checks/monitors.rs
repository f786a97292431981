//! What the server says of table monitors over HTTP. A dropped table takes its monitors along.

use kinetica_client::api::{
    ClearTableMonitor, CreateTableMonitor, CreateTableMonitorResponse, ShowTableMonitors,
};
use kinetica_client::{ServerVersion, TableName};
use kinetica_schema::TableSchema;

use crate::lab::{Key, Lab};
use crate::verdict::{
    Check, Result, Verdict, check, equal, needs, not_tried, unless_refused, wrong,
};

const PORT: &str = "conf.set_monitor_port";

pub(super) fn checks(lab: &Lab) -> Vec<Check<'_>> {
    vec![
        check("monitor/id", id(lab)),
        check("monitor/equal-monitors", equal_monitors(lab)),
        check("monitor/count-layout", count_layout(lab)),
        check("monitor/port", port(lab)),
    ]
}

pub(super) fn needs_count_events(lab: &Lab) -> Result<()> {
    needs(lab.version() >= ServerVersion::new(7, 0, 0, 0), "7.0")
}

async fn table_to_monitor(lab: &Lab) -> Result<TableName> {
    if lab.property(PORT).await?.is_some_and(|port| port < 0) {
        return not_tried("the server's table monitors are turned off");
    }
    lab.pairs_table(Key::None).await
}

async fn create(
    lab: &Lab,
    table: &TableName,
    option: Option<(&str, &str)>,
) -> Result<CreateTableMonitorResponse> {
    let request = CreateTableMonitor {
        table_name: lab.client.wire_name(table),
        options: option
            .map(|(key, value)| (key.to_owned(), value.to_owned()))
            .into_iter()
            .collect(),
    };
    Ok(lab.client.call(&request).await?)
}

async fn clear(lab: &Lab, topic_id: String) -> Result<()> {
    let request = ClearTableMonitor {
        topic_id,
        ..Default::default()
    };
    lab.client.call(&request).await?;
    Ok(())
}

/// The events of the monitors that the server lists under this topic.
async fn listed(lab: &Lab, topic: &str) -> Result<Vec<String>> {
    let request = ShowTableMonitors {
        monitor_ids: vec![topic.to_owned()],
        ..Default::default()
    };
    let shown = unless_refused(lab.client.call(&request).await)?;
    Ok(shown.map(|shown| shown.events).unwrap_or_default())
}

/// The list's layout changed twice within 7.2, so this also shows that it can be read.
async fn id(lab: &Lab) -> Verdict {
    needs(lab.version().has_schemas(), "7.1")?;
    let table = table_to_monitor(lab).await?;
    let id = format!("{}_monitor", lab.scratch.name());
    let topic = create(lab, &table, Some(("monitor_id", &id)))
        .await?
        .topic_id;
    let events = listed(lab, &topic).await?;
    clear(lab, topic.clone()).await?;
    if !matches!(&events[..], [event] if event.eq_ignore_ascii_case("insert")) {
        return wrong("a new monitor is not listed as one of inserts");
    }
    equal(
        "monitors listed after clearing",
        listed(lab, &topic).await?.len(),
        0,
    )?;
    match topic.strip_suffix(&id) {
        Some("") => Ok("the topic is the id as given".into()),
        Some(schema) if schema.ends_with('.') => {
            Ok("the topic is the id with a schema in front".into())
        }
        _ => wrong("the topic is not the monitor's id, so abandoned monitors cannot be recognised"),
    }
}

/// Each must be cleared in its turn, or one stream's end would silence another.
async fn equal_monitors(lab: &Lab) -> Verdict {
    let table = table_to_monitor(lab).await?;
    let first = create(lab, &table, None).await?.topic_id;
    let second = create(lab, &table, None).await?.topic_id;
    let observed = if first == second {
        "they share a topic"
    } else {
        "each has its own topic"
    };
    clear(lab, first).await?;
    clear(lab, second).await?;
    Ok(observed.into())
}

async fn count_layout(lab: &Lab) -> Verdict {
    needs_count_events(lab)?;
    let table = table_to_monitor(lab).await?;
    let mut observed = Vec::new();
    for event in ["update", "delete"] {
        let monitor = create(lab, &table, Some(("event", event))).await?;
        clear(lab, monitor.topic_id).await?;
        let layout = TableSchema::from_avro(&monitor.type_schema, &Default::default())?;
        let Some(count) = layout
            .columns()
            .iter()
            .find(|field| field.name() == "count")
        else {
            return wrong(format!("{event} events have no field named count"));
        };
        let company = if layout.columns().len() == 1 {
            "alone"
        } else {
            "among other fields"
        };
        observed.push(format!("one {}, {company}", count.column_type()));
    }
    observed.dedup();
    Ok(observed.join("; for deletes, "))
}

/// The port is only ever advice in an error, but wrong advice would mislead.
async fn port(lab: &Lab) -> Verdict {
    match lab.property(PORT).await? {
        None => Ok("not advertised".into()),
        Some(..=-1) => Ok("advertised as off".into()),
        Some(1..=65_535) => Ok("advertised".into()),
        Some(other) => wrong(format!("{other} is advertised, which is no port")),
    }
}
