//! The sizes of requests, the budget of bytes in flight, flushing and progress.

use std::time::Duration;

use arrow_array::RecordBatch;
use futures::stream;
use kinetica_ingest::{Error, ErrorKind, Ingest, Report, Writer};

use crate::scripted::{Scripted, silence};
use crate::support::*;

/// Writes batches until one has to wait, and gives the number taken.
async fn write_until_blocked(writer: &mut Writer, server: &Scripted, batch: &RecordBatch) -> u64 {
    for taken in 0..1000 {
        let write = tokio::time::timeout(Duration::from_millis(300), writer.write(batch));
        match write.await {
            Ok(written) => written.unwrap(),
            Err(_) => {
                server.wait_for_inserts(1).await;
                return taken;
            }
        }
    }
    panic!("the writer took every batch from a server that answers none");
}

#[tokio::test]
async fn a_stalled_server_gets_no_more_than_the_budget_and_write_waits() {
    const BUDGET: usize = 8000;
    let even = batch((0..20).map(|id| (id, "x".repeat(50))));
    // These take far more bytes than their types or their batch's average suggest.
    let wide_numbers = batch((0..100).map(|id| (i64::MAX - id, "")));
    let long_at_first = batch((0..400).map(|id| (id, "x".repeat(if id < 20 { 1000 } else { 0 }))));
    for input in [even, wide_numbers, long_at_first] {
        let server = Scripted::replying(silence()).await;
        let ingest = keyless().max_bytes_in_flight(BUDGET).threads(8);
        let mut writer = ingest.open(&server.client, schema()).await.unwrap();
        let taken = write_until_blocked(&mut writer, &server, &input).await;

        let received: usize = server
            .row_lengths()
            .concat()
            .iter()
            .map(|bytes| bytes + 1)
            .sum();
        assert!(received <= BUDGET, "{received} bytes were received");
        assert!(taken <= 15, "{taken} batches were taken");
        // Its warning is expected, and would otherwise go to standard error.
        tracing::subscriber::with_default(tracing_subscriber::registry(), || drop(writer));
    }
}

#[tokio::test]
async fn a_write_that_waited_goes_on_and_one_that_was_cancelled_took_nothing() {
    let (server, gate) = Scripted::gated().await;
    let ingest = keyless().max_bytes_in_flight(2000);
    let mut writer = ingest.open(&server.client, schema()).await.unwrap();
    let taken = write_until_blocked(&mut writer, &server, &numbered(0..50)).await;
    drop(gate);
    writer.write(&numbered(0..7)).await.unwrap();

    let rows = taken * 50 + 7;
    assert_eq!(
        outcomes(&writer.finish().await.unwrap()),
        [rows, 0, 0, 0, 0, 0]
    );
    assert_eq!(server.cluster.row_count("t"), Some(rows));
}

async fn requests_of(ingest: Ingest, input: &[RecordBatch]) -> (Report, Vec<Vec<usize>>) {
    let server = Scripted::start(|insert| insert.apply()).await;
    let report = ingest.load(&server.client, input).await.unwrap();
    assert_eq!(server.cluster.row_count("t"), Some(report.rows));
    (report, server.row_lengths())
}

#[tokio::test]
async fn small_batches_are_joined_and_large_ones_are_cut() {
    let input: Vec<_> = (0..25)
        .map(|id| numbered(id..id + 1))
        .chain([numbered(25..47)])
        .collect();
    let (report, requests) = requests_of(keyed().max_request_rows(10), &input).await;
    assert_eq!(
        requests.iter().map(Vec::len).collect::<Vec<_>>(),
        [10, 10, 10, 10, 7]
    );
    let bytes: usize = requests.concat().iter().map(|bytes| bytes + 1).sum();
    assert_eq!((report.requests, report.bytes), (5, bytes as u64));
}

#[tokio::test]
async fn only_a_single_row_takes_a_request_far_beyond_its_size() {
    let length = |id| {
        [(0..30, 300), (30..31, 9000)]
            .into_iter()
            .find(|(ids, _)| ids.contains(&id))
    };
    let input =
        batch((0..900).map(|id| (id, "x".repeat(length(id).map_or(0, |(_, bytes)| bytes)))));
    let ingest = keyed().request_bytes(1000).max_bytes_in_flight(8000);
    for rows in requests_of(ingest, &[input]).await.1 {
        assert!(
            rows.len() == 1 || rows.iter().sum::<usize>() <= 2000,
            "{rows:?}"
        );
    }
}

#[tokio::test]
async fn flush_sends_what_waits_and_progress_follows() {
    let (cluster, client) = start(strict()).await;
    let mut writer = keyed().open(&client, schema()).await.unwrap();
    let progress = |writer: &Writer| {
        let progress = writer.progress();
        (progress.stored, progress.rejected, progress.settled)
    };
    writer.flush().await.unwrap();
    writer.write(&numbered(0..10)).await.unwrap();
    assert_eq!((progress(&writer), cluster.calls(INSERT)), ((0, 0, 0), 0));
    writer.flush().await.unwrap();
    assert_eq!(
        (progress(&writer), cluster.row_count("t")),
        ((10, 0, 10), Some(10))
    );
    writer.write(&numbered(8..15)).await.unwrap();
    writer.flush().await.unwrap();
    assert_eq!(progress(&writer), (15, 2, 17));
    assert_eq!(
        outcomes(&writer.finish().await.unwrap()),
        [15, 0, 0, 2, 0, 0]
    );
}

#[tokio::test]
async fn write_all_takes_a_stream_and_fails_with_it() {
    let (cluster, client) = start(strict()).await;
    let mut writer = keyed().open(&client, schema()).await.unwrap();
    let good = [Ok::<_, std::io::Error>(numbered(0..4)), Ok(numbered(4..9))];
    writer.write_all(stream::iter(good)).await.unwrap();
    writer.flush().await.unwrap();

    let cut = [
        Ok(numbered(9..12)),
        Err(std::io::Error::other("the file is cut")),
        Ok(numbered(12..20)),
    ];
    let error = failure(
        writer.write_all(stream::iter(cut)).await,
        ErrorKind::Input,
        &["the file is cut"],
    );
    assert_eq!(outcomes(error.report().unwrap()), [9, 0, 0, 0, 0, 3]);
    failure(
        writer.finish().await,
        ErrorKind::Input,
        &["the file is cut"],
    );
    assert_eq!(cluster.row_count("t"), Some(9));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_whole_write_can_run_on_another_thread() {
    let (_cluster, client) = start(strict()).await;
    let write = tokio::spawn(async move {
        keyed().load(&client, &[numbered(0..1)]).await?;
        keyed().open(&client, schema()).await?.abort().await;
        let mut writer = keyed().open(&client, schema()).await?;
        writer.write(&numbered(1..2)).await?;
        writer
            .write_all(stream::iter([Ok::<_, Error>(numbered(2..3))]))
            .await?;
        writer.flush().await?;
        writer.finish().await
    });
    assert_eq!(write.await.unwrap().unwrap().inserted, 2);
}
