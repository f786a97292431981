//! Reading again the rows between two positions.

use kinetica_stream::{ErrorKind, GapCause, Position};
use mock_kinetica::Cluster;

use crate::support::*;

#[tokio::test]
async fn a_replay_gives_exactly_the_rows_between_two_positions() {
    let bench = Bench::with(Cluster::builder().max_page_rows(3)).await;
    bench.insert([1, 50]).await;
    let watch = bench.filling().batch_rows(2);
    let mut receiver = bench.open(watch.clone()).await;
    // The batches interleave, so no range of values describes one.
    let batches = [&[10, 30, 60, 70, 90][..], &[], &[20, 80], &[5, 40, 100]];
    let mut positions = vec![receiver.position().unwrap()];
    for batch in batches {
        if !batch.is_empty() {
            bench.insert(batch.iter().copied()).await;
        }
        assert_eq!(sorted(receiver.ids(batch.len()).await), batch);
        let json = serde_json::to_string(&receiver.position().unwrap()).unwrap();
        positions.push(serde_json::from_str::<Position>(&json).unwrap());
    }
    close_quietly(receiver).await;
    bench.insert([15, 110]).await;

    let replay = |from, to| watch.replay(&bench.client, &positions[from], &positions[to]);
    for from in 0..positions.len() {
        for to in from..positions.len() {
            let wanted = sorted(batches[from..to].concat());
            let mut rows = replay(from, to).await.unwrap();
            assert_eq!(rows.schema().fields().len(), 2);
            assert_eq!(rows.ids(wanted.len()).await, wanted);
            assert_eq!(rows.rest().await, []);
        }
    }
    assert_eq!(
        replay(3, 1).await.unwrap_err().kind(),
        ErrorKind::InvalidInput
    );

    bench.sql("DELETE FROM trips WHERE id = 80").await;
    let mut changed = replay(2, 3).await.unwrap();
    assert_eq!(changed.ids(1).await, [20]);
    let gap = changed.gap().await;
    assert_eq!((gap.cause(), gap.rows()), (GapCause::Changed, Some(1)));
    assert_eq!(changed.rest().await, []);
}

#[tokio::test]
async fn a_replay_spans_keys_that_have_settled_since() {
    let bench = Bench::new().await;
    bench.insert([1, 2]).await;
    let watch = bench.filling().lateness(std::time::Duration::ZERO);
    let mut receiver = bench.open(watch.clone()).await;
    let from = receiver.position().unwrap();
    bench.insert([4, 8]).await;
    assert_eq!(receiver.ids(2).await, [4, 8]);
    until_settled(&mut receiver, 8).await;
    let to = receiver.position().unwrap();
    close_quietly(receiver).await;
    bench.insert([9]).await;

    let mut rows = watch.replay(&bench.client, &from, &to).await.unwrap();
    assert_eq!(rows.ids(2).await, [4, 8]);
    assert_eq!(rows.rest().await, []);
}
