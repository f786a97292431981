//! Table monitors: the vendor's Python monitor client hears what we write, and we hear what the
//! vendor's clients write. Its Rust client has no monitor of its own.

use std::time::Duration;

use arrow_select::concat::concat_batches;
use futures::StreamExt;
use kinetica_stream::{Change, Event, Receiver, Watch};
use serde::de::DeserializeOwned;
use serde_json::{Value as Json, json};
use tokio::time::timeout;

use crate::cell::Rows;
use crate::ours;
use crate::setup::{OLDER, PLAIN, Setup, Side};
use crate::table::Table;
use crate::values::every_type;
use crate::vendor::{Language, Vendor};

for_both_clients!(we_hear_what_they_write);

const PATIENCE: Duration = Duration::from_secs(120);
const MAX_PAGE_ROWS: usize = 1000;

fn python<T: DeserializeOwned>(setup: &mut Setup, method: &str, arguments: Json) -> T {
    let Vendor::Python(driver) = &mut setup.vendor else {
        panic!("only the Python client has a monitor");
    };
    driver.call(method, arguments).unwrap()
}

/// Has the vendor's client create the table and subscribe to its three kinds of event.
async fn they_watch(setup: &mut Setup, table: &Table) {
    setup.vendor.create(table).await.unwrap();
    setup.cluster.close_stream();
    let (head, port) = (setup.cluster.url(), setup.cluster.stream_port());
    let arguments = json!({"table": table.name, "head": head, "port": port});
    python::<()>(setup, "watch", arguments);
    let live = timeout(PATIENCE, setup.cluster.wait_for_subscribers(3));
    live.await.expect("the client did not subscribe");
}

fn assert_they_hear(setup: &mut Setup, table: &Table, context: &str) {
    let heard: Rows = python(setup, "next_rows", json!({"rows": table.row_count()}));
    table.assert_rows(heard, context);
}

fn assert_they_stop_cleanly(setup: &mut Setup) {
    let surplus: usize = python(setup, "stop_watching", json!({}));
    assert_eq!((surplus, setup.cluster.monitors()), (0, vec![]));
}

/// Statements that update 5 rows and delete 3.
fn changes(table: &Table) -> [String; 2] {
    let (name, column) = (&table.name, &table.columns[2].name);
    [
        format!("UPDATE {name} SET {column} = NULL WHERE id < 5"),
        format!("DELETE FROM {name} WHERE id < 3"),
    ]
}

#[tokio::test]
async fn they_hear_what_we_write() {
    let Some(language) = Language::python() else {
        return;
    };
    for mode in [PLAIN, OLDER] {
        let mut setup = Setup::start(&language, mode, MAX_PAGE_ROWS).await;
        let table = every_type(mode);
        they_watch(&mut setup, &table).await;

        setup.write_multi_head(Side::Ours, &table).await;
        assert_they_hear(&mut setup, &table, &format!("{mode:?}"));
        for (statement, (kind, count)) in
            changes(&table).iter().zip([("UPDATED", 5), ("DELETED", 3)])
        {
            let sql = kinetica_egress::Sql::new(statement);
            sql.run(&setup.client).await.unwrap();
            let heard: i64 = python(&mut setup, "next_count", json!({"kind": kind}));
            assert_eq!(heard, count, "{mode:?}: {statement}");
        }
        assert_they_stop_cleanly(&mut setup);
    }
}

#[tokio::test]
async fn they_hear_inserts_through_the_head_and_after_a_restart() {
    let Some(language) = Language::python() else {
        return;
    };
    let mut setup = Setup::start(&language, PLAIN, MAX_PAGE_ROWS).await;
    let mut table = Table::new("replicated", 40, &[]);
    table.replicated = true;
    they_watch(&mut setup, &table).await;
    for round in ["at first", "after a restart"] {
        assert_eq!(setup.write(Side::Ours, &table).await, [40, 0, 0, 0]);
        assert_they_hear(&mut setup, &table, round);
        setup.cluster.restart();
        let live = timeout(PATIENCE, setup.cluster.wait_for_subscribers(3));
        live.await.expect("the client did not come back");
    }
    assert_they_stop_cleanly(&mut setup);
}

async fn next(receiver: &mut Receiver) -> Event {
    let event = timeout(PATIENCE, receiver.next()).await;
    event
        .expect("no event came")
        .expect("the stream ended")
        .unwrap()
}

async fn we_hear_what_they_write(language: Language) {
    for mode in [PLAIN, OLDER] {
        let mut setup = Setup::start(&language, mode, MAX_PAGE_ROWS).await;
        let table = every_type(mode);
        setup.vendor.create(&table).await.unwrap();
        let watch = Watch::table(&table.name)
            .stream_url(setup.cluster.stream_url())
            .events([Change::Insert, Change::Update, Change::Delete])
            .connect_timeout(PATIENCE)
            // The Python client blocks this thread while it works.
            .heartbeat(None);
        let mut receiver = watch.open(&setup.client).await.unwrap();

        setup.write_multi_head(Side::Theirs, &table).await;
        let (mut batches, mut rows) = (Vec::new(), 0);
        while rows < table.row_count() {
            let event = next(&mut receiver).await;
            let Event::Rows(batch) = event else {
                panic!("{mode:?}: {event:?} came after {rows} rows");
            };
            rows += batch.num_rows();
            batches.push(batch);
        }
        let heard = concat_batches(&receiver.schema(), &batches).unwrap();
        ours::assert_batch(&table, &heard, &format!("{mode:?}"));

        let [update, delete] = changes(&table);
        setup.vendor.execute(&update, &[]).await.unwrap();
        let event = next(&mut receiver).await;
        assert!(matches!(event, Event::Updated(5)), "{mode:?}: {event:?}");
        setup.vendor.execute(&delete, &[]).await.unwrap();
        let event = next(&mut receiver).await;
        assert!(matches!(event, Event::Deleted(3)), "{mode:?}: {event:?}");

        receiver.close().await.unwrap();
        assert!(receiver.next().await.is_none(), "{mode:?}");
        assert_eq!(setup.cluster.monitors(), [""; 0], "{mode:?}");
    }
}
