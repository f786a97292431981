//! The messages that a write gives its table's monitors, and the faults that befall them.

use std::collections::BTreeSet;
use std::sync::Arc;

use apache_avro::types::Value;

use super::{Event, Message, Monitor};
use crate::call::Call;
use crate::encode::avro_records;
use crate::endpoints::select::Selection;
use crate::error::Result;
use crate::store::{Changes, Relation, Rows, Table, arrays::to_array};
use crate::types::{Cell, Column, Kind, Layout};
use crate::{Fault, FiredFault, Reading};

/// No Avro number or length is this many bytes with the high bit set, and the length is odd so
/// that no row of floats has it.
const GARBLED_FRAME: [u8; 17] = [0xff; 17];

/// Publishes a write, and says whether any monitor had a message for it.
pub(crate) fn announce(
    call: &Call,
    table: &Table,
    layout: &Arc<Layout>,
    changes: &Changes,
) -> bool {
    let fault = call.fault.map(FiredFault::fault);
    let monitors = table.monitors().clone();
    let mut has_news = false;
    for monitor in monitors {
        match messages(call, table, &monitor, layout, changes) {
            Ok(messages) => {
                has_news |= !messages.is_empty();
                let fault = fault.filter(|_| monitor.is_of(call.shared));
                messages
                    .into_iter()
                    .for_each(|one| send(&monitor, one, fault));
            }
            // The write stands, as it does on a server whose monitor fails.
            Err(failure) => {
                let mut monitors = table.monitors();
                let same = monitors.iter_mut().filter(|one| one.topic == monitor.topic);
                same.for_each(|one| one.failure = Some(failure.0.clone()));
            }
        }
    }
    // Before the table's next write, so that no message arrives between the loss and its sign.
    match fault {
        Some(Fault::DropSubscribers) => call.shared.publisher.drop_subscribers(),
        Some(Fault::Restart) => call.shared.restart(),
        Some(Fault::LoseMonitors) => call.shared.lose_monitors(),
        _ => {}
    }
    has_news
}

fn send(monitor: &Monitor, mut message: Message, fault: Option<Fault>) {
    match fault {
        Some(
            Fault::DropMessage | Fault::DropSubscribers | Fault::Restart | Fault::LoseMonitors,
        ) => {}
        Some(Fault::PublishLate(others)) => monitor.publisher.hold(message, others),
        Some(Fault::GarbleMessage) => {
            let middle = 1 + (message.len() - 1) / 2;
            message[middle] = GARBLED_FRAME.to_vec();
            monitor.publisher.send(&message);
        }
        _ => monitor.publisher.send(&message),
    }
}

fn messages(
    call: &Call,
    table: &Table,
    monitor: &Monitor,
    layout: &Arc<Layout>,
    changes: &Changes,
) -> Result<Vec<Message>> {
    let upserts_are_inserts = call.reads(Reading::UpsertRaisesInsert);
    let parts = match monitor.event {
        Event::Insert => {
            let mut new = Relation {
                layout: Arc::clone(layout),
                rows: changes.inserted.clone(),
            };
            if upserts_are_inserts {
                new.rows.append(&changes.overwritten)?;
            }
            if let (Some(filter), 1..) = (&monitor.filter, new.rows.len()) {
                new.rows = Selection::matching(filter).run(call, &new)?.rows;
            }
            if call.reads(Reading::WorkersPublishApart) && !table.replicated {
                by_worker(call, new)?
            } else {
                vec![new]
            }
        }
        Event::Update if upserts_are_inserts => count(call, table, changes.updated),
        Event::Update => count(call, table, changes.updated + changes.overwritten.len()),
        Event::Delete => count(call, table, changes.deleted),
    };
    let message = |part: &Relation| {
        let frames = avro_records(part)?.into_iter().filter_map(|row| match row {
            Value::Bytes(frame) => Some(frame),
            _ => None,
        });
        Ok([monitor.topic.clone().into_bytes()]
            .into_iter()
            .chain(frames)
            .collect())
    };
    let filled = parts.iter().filter(|part| part.rows.len() > 0);
    filled.map(message).collect()
}

/// The rows of each worker, the last rank first.
fn by_worker(call: &Call, new: Relation) -> Result<Vec<Relation>> {
    if new.layout.shard_key.is_empty() || call.shared.settings.workers == 0 {
        return Ok(vec![new]);
    }
    let (shards, mut owners) = (call.shared.shard_map(), Vec::new());
    new.rows.for_each(|row| {
        owners.push(shards.owner(&new.layout, &row));
        Ok(())
    })?;
    let part = |rank: &usize| {
        let is_owned: Vec<bool> = owners.iter().map(|owner| owner == rank).collect();
        Ok(Relation {
            layout: Arc::clone(&new.layout),
            rows: new.rows.filter(&is_owned)?,
        })
    };
    BTreeSet::from_iter(&owners)
        .into_iter()
        .rev()
        .map(part)
        .collect()
}

fn count_layout(call: &Call) -> Layout {
    Layout::of_result(if call.reads(Reading::CountAmongOtherFields) {
        vec![
            Column::new("table_name", Kind::String, false),
            Column::new("count", Kind::Int, false),
        ]
    } else {
        vec![Column::new("count", Kind::Long, false)]
    })
}

/// The one row of an update or delete event; nothing if no row was affected.
fn count(call: &Call, table: &Table, count: usize) -> Vec<Relation> {
    if count == 0 {
        return Vec::new();
    }
    let layout = Arc::new(count_layout(call));
    let cell = |column: &Column| match column.name.as_str() {
        "count" => Cell::Int(count as _),
        _ => Cell::Text(call.shared.catalog().name_of(table).unwrap_or_default()),
    };
    let array = |column: &Column| to_array(column.kind, &[cell(column)]);
    let mut rows = Rows::default();
    rows.push(layout.columns.iter().map(array).collect());
    vec![Relation { layout, rows }]
}

/// The Avro schema of the frames that an event gives.
pub(crate) fn message_schema(call: &Call, event: Event, table: &Layout) -> String {
    match event {
        Event::Insert => table.definition(),
        Event::Update | Event::Delete => count_layout(call).definition(),
    }
}
