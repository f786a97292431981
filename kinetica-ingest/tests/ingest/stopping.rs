//! Writers that are aborted, dropped or cut off.

use std::io;
use std::process::Command;
use std::sync::{Arc, Mutex};

use kinetica_ingest::{ErrorKind, Writer};

use crate::scripted::{Scripted, silence};
use crate::support::*;

const WARNING: &str =
    "dropped before `finish`: of 35 rows, 15 were not sent, 10 are in doubt and 0 were rejected";

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl io::Write for Log {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn logged_on_dropping(writer: Writer) -> String {
    let log = Log::default();
    let sink = log.clone();
    let subscriber = tracing_subscriber::fmt()
        .with_writer(move || sink.clone())
        .finish();
    // With one subscriber alone, a thread that has none can switch an event off for all.
    let _second = tracing::Dispatch::new(tracing_subscriber::registry());
    tracing::subscriber::with_default(subscriber, || drop(writer));
    String::from_utf8(log.0.lock().unwrap().clone()).unwrap()
}

async fn writer_of_35_rows(server: &Scripted) -> Writer {
    let ingest = keyed().max_request_rows(10);
    let mut writer = ingest.open(&server.client, schema()).await.unwrap();
    writer.write(&numbered(0..35)).await.unwrap();
    writer
}

/// A writer with 10 rows stored, 10 in a request that is never answered, and 15 behind those.
async fn stuck_writer() -> (Scripted, Writer) {
    let server = Scripted::start(|insert| {
        if insert.number == 0 {
            insert.apply()
        } else {
            silence()
        }
    })
    .await;
    let writer = writer_of_35_rows(&server).await;
    server.wait_for_inserts(2).await;
    (server, writer)
}

#[tokio::test]
async fn a_dropped_writer_warns_of_what_it_had_not_sent() {
    let (_server, writer) = stuck_writer().await;
    let log = logged_on_dropping(writer);
    assert!(log.contains("WARN") && log.contains(WARNING), "{log}");
}

#[tokio::test]
async fn a_dropped_writer_with_every_row_stored_says_nothing() {
    let (_cluster, client) = start(strict()).await;
    let mut writer = keyed().open(&client, schema()).await.unwrap();
    writer.write(&numbered(0..5)).await.unwrap();
    writer.flush().await.unwrap();
    assert_eq!(logged_on_dropping(writer), "");
}

#[test]
fn with_no_logger_the_warning_goes_to_standard_error() {
    const IS_CHILD: &str = "KINETICA_TEST_DROP_WRITER";
    if std::env::var_os(IS_CHILD).is_some() {
        return runtime().block_on(async { drop(stuck_writer().await.1) });
    }
    let mut child = Command::new(std::env::current_exe().unwrap());
    child.args([
        "--exact",
        "stopping::with_no_logger_the_warning_goes_to_standard_error",
    ]);
    let output = child.env(IS_CHILD, "1").output().unwrap();
    assert!(
        String::from_utf8_lossy(&output.stderr).contains(WARNING),
        "{output:?}"
    );
}

#[tokio::test]
async fn abort_waits_for_the_replies_that_are_due_and_sends_no_more() {
    let (server, gate) = Scripted::gated().await;
    let writer = writer_of_35_rows(&server).await;
    server.wait_for_inserts(1).await;
    let (report, ()) = futures::join!(writer.abort(), async { drop(gate) });

    assert_eq!(
        report.to_string(),
        "35 rows: 10 inserted, 25 unsent [10-34]"
    );
    assert_eq!(stored(&server.client, "t").await, named(0..10));
}

#[test]
fn a_runtime_that_shuts_down_leaves_each_row_one_outcome() {
    let (_server, writer) = runtime().block_on(stuck_writer());
    let finished = runtime().block_on(writer.finish());
    failure(
        finished,
        ErrorKind::InDoubt,
        &["35 rows: 10 inserted, 10 in doubt [10-19], 15 unsent [20-34]"],
    );
}
