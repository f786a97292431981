//! The messages of table monitors, through the publisher.

use std::time::Duration;

use datafusion::arrow::array::RecordBatch;
use futures::StreamExt;
use futures::future::try_join;
use kinetica_client::TableName;
use kinetica_client::api::{DeleteRecords, UpdateRecords};
use kinetica_ingest::Ingest;
use kinetica_stream::{Change, ErrorKind, Event, Receiver, Watch};
use tokio::time::{sleep, timeout};

use super::monitors::needs_count_events;
use crate::lab::{Key, Lab, Publisher, batch_rows};
use crate::rows::{Row, same_rows};
use crate::samples::{counting, pairs};
use crate::verdict::{Check, Result, Verdict, check, equal, held, not_tried, wrong};

const ROWS: i32 = 40;
/// Updates and deletes touch the ids below this, so their count differs from a warm-up's, which is 1.
const CHANGED: u64 = 3;
const WARM_UP_TEXT: &str = "warm";
const PAUSE: Duration = Duration::from_millis(250);
const UNREACHABLE: &str = "the publisher cannot be reached from here";

pub(super) fn checks(lab: &Lab) -> Vec<Check<'_>> {
    vec![
        check("stream/insert", insert(lab)),
        check("stream/insert-through-workers", insert_through_workers(lab)),
        check("stream/update", counted(lab, Change::Update)),
        check("stream/delete", counted(lab, Change::Delete)),
        check("stream/upsert", upsert(lab)),
        check("stream/visibility", visibility(lab)),
    ]
}

/// A table with a live subscription.
struct Watched {
    table: TableName,
    receiver: Receiver,
}

impl Watched {
    async fn open(lab: &Lab, changes: &[Change], stored: Option<&RecordBatch>) -> Result<Self> {
        let Some(publisher) = &lab.publisher else {
            return not_tried("no stream address was given");
        };
        if lab.learnt.publisher_is_unreachable.get().is_some() {
            return not_tried(UNREACHABLE);
        }
        let table = match stored {
            Some(batch) => lab.table_with(Key::Primary, batch).await?,
            None => lab.pairs_table(Key::Primary).await?,
        };
        // The stream's own probe would make a table outside the scratch schema.
        let watch = Watch::table(table.to_string())
            .events(changes.to_vec())
            .probe(false);
        let watch = watch
            .batch_wait(Duration::ZERO)
            .connect_timeout(lab.time_limit / 2);
        let watch = match publisher {
            Publisher::Url(url) => watch.stream_url(url),
            Publisher::Port(port) => watch.stream_port(*port),
        };
        let receiver = match watch.open(&lab.client).await {
            Err(error) if error.kind() == ErrorKind::Unreachable => {
                let _ = lab.learnt.publisher_is_unreachable.set(());
                return not_tried(UNREACHABLE);
            }
            opened => opened?,
        };
        let mut watched = Self { table, receiver };
        watched.warm_up(lab, changes).await?;
        Ok(watched)
    }

    /// Nothing acknowledges a subscription, so one row is changed until each kind of event has come.
    async fn warm_up(&mut self, lab: &Lab, changes: &[Change]) -> Result<()> {
        let mut silent = changes.to_vec();
        let row = pairs(&[(-1, WARM_UP_TEXT)])?;
        while !silent.is_empty() {
            lab.send(None, &self.table, &row, &[]).await??;
            if silent.contains(&Change::Update) {
                change(lab, &self.table, Change::Update, "id < 0").await?;
            }
            change(lab, &self.table, Change::Delete, "id < 0").await?;
            while !silent.is_empty() {
                let Ok(event) = timeout(PAUSE, self.event()).await else {
                    break;
                };
                let heard = match event? {
                    Event::Updated(_) => Change::Update,
                    Event::Deleted(_) => Change::Delete,
                    _ => Change::Insert,
                };
                silent.retain(|change| *change != heard);
            }
        }
        Ok(())
    }

    async fn event(&mut self) -> Result<Event> {
        match self.receiver.next().await.transpose()? {
            Some(Event::Gap(gap)) => wrong(format!("the stream has a gap: {}", gap.cause().name())),
            Some(event) => Ok(event),
            None => wrong("the stream ended"),
        }
    }

    /// The next rows or count that is not the warm-up's.
    async fn next(&mut self) -> Result<Heard> {
        loop {
            match self.event().await? {
                Event::Rows(batch) => {
                    let mut rows = batch_rows(&batch)?;
                    rows.retain(|row| row.last().and_then(Option::as_deref) != Some(WARM_UP_TEXT));
                    if !rows.is_empty() {
                        return Ok(Heard::Rows(rows));
                    }
                }
                Event::Updated(count) | Event::Deleted(count) if count > 1 => {
                    return Ok(Heard::Count(count));
                }
                _ => {}
            }
        }
    }

    /// At least this many rows, after those that have come already.
    async fn rows(&mut self, mut rows: Vec<Row>, wanted: usize) -> Result<Vec<Row>> {
        while rows.len() < wanted {
            match self.next().await? {
                Heard::Rows(more) => rows.extend(more),
                Heard::Count(_) => return wrong("a count came among the inserted rows"),
            }
        }
        Ok(rows)
    }

    async fn close(mut self, observed: &str) -> Verdict {
        self.receiver.close().await?;
        Ok(observed.to_owned())
    }
}

enum Heard {
    Rows(Vec<Row>),
    Count(u64),
}

async fn change(lab: &Lab, table: &TableName, change: Change, condition: &str) -> Result<()> {
    let (table_name, expressions) = (lab.client.wire_name(table), vec![condition.to_owned()]);
    if change == Change::Delete {
        let request = DeleteRecords {
            table_name,
            expressions,
            ..Default::default()
        };
        lab.client.call(&request).await?;
    } else {
        let request = UpdateRecords {
            table_name,
            expressions,
            new_values_maps: vec![[("v".to_owned(), Some("new".to_owned()))].into()],
            record_encoding: "binary".into(),
            ..Default::default()
        };
        lab.client.call(&request).await?;
    }
    Ok(())
}

async fn insert(lab: &Lab) -> Verdict {
    let mut watched = Watched::open(lab, &[Change::Insert], None).await?;
    let batch = counting(ROWS)?;
    lab.send(None, &watched.table, &batch, &[]).await??;
    let (got, sent) = (
        watched.rows(Vec::new(), batch.num_rows()).await?,
        batch_rows(&batch)?,
    );
    let observed = match got == sent {
        true => "the rows of a request come in its order",
        false => "the rows of a request come in another order",
    };
    same_rows(got, sent)?;
    watched.close(observed).await
}

async fn insert_through_workers(lab: &Lab) -> Verdict {
    if lab.publisher.is_some() && lab.client.topology().await?.workers().is_empty() {
        return not_tried("it needs multi-head ingest and a worker that can be reached");
    }
    let mut watched = Watched::open(lab, &[Change::Insert], None).await?;
    let batch = counting(ROWS)?;
    lab.load(Ingest::to_table(watched.table.to_string()), &batch)
        .await?;
    same_rows(
        watched.rows(Vec::new(), batch.num_rows()).await?,
        batch_rows(&batch)?,
    )?;
    watched.receiver.close().await?;
    held()
}

async fn counted(lab: &Lab, kind: Change) -> Verdict {
    needs_count_events(lab)?;
    let mut watched = Watched::open(lab, &[kind], Some(&counting(ROWS)?)).await?;
    change(lab, &watched.table, kind, &format!("id < {CHANGED}")).await?;
    match watched.next().await? {
        Heard::Count(count) => equal("the count", count, CHANGED)?,
        Heard::Rows(_) => return wrong("rows came in place of a count"),
    }
    watched.receiver.close().await?;
    held()
}

async fn upsert(lab: &Lab) -> Verdict {
    needs_count_events(lab)?;
    let mut watched = Watched::open(
        lab,
        &[Change::Insert, Change::Update],
        Some(&counting(ROWS)?),
    )
    .await?;
    let batch = pairs(&[(0, "new"), (1, "new"), (2, "new")])?;
    lab.send(None, &watched.table, &batch, &["update_on_existing_pk"])
        .await??;
    let observed = match watched.next().await? {
        Heard::Count(count) => {
            equal("the count", count, CHANGED)?;
            "overwritten rows raise an update event"
        }
        Heard::Rows(first) => {
            same_rows(
                watched.rows(first, batch.num_rows()).await?,
                batch_rows(&batch)?,
            )?;
            "overwritten rows raise an insert event"
        }
    };
    watched.close(observed).await
}

/// A row that is published must be in the table, if not at once then soon.
async fn visibility(lab: &Lab) -> Verdict {
    let mut watched = Watched::open(lab, &[Change::Insert], None).await?;
    let (table, batch) = (watched.table.clone(), pairs(&[(1, "a")])?);
    let write = async { Result::Ok(lab.send(None, &table, &batch, &[]).await??) };
    let look = async {
        watched.rows(Vec::new(), 1).await?;
        Result::Ok(lab.client.count_rows(&table).await?)
    };
    let (_, on_arrival) = try_join(write, look).await?;
    while lab.client.count_rows(&table).await? == 0 {
        sleep(PAUSE).await;
    }
    lab.expect_batch(&table, &batch).await?;
    let observed = match on_arrival {
        0 => "a message came before its row could be read",
        _ => "a row could be read when its message came",
    };
    watched.close(observed).await
}
