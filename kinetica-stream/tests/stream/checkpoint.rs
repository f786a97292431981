//! Resuming from a file.

use kinetica_stream::ErrorKind;
use tempfile::TempDir;

use crate::support::*;

#[tokio::test]
async fn only_committed_rows_are_behind_the_checkpoint() {
    let (bench, folder) = (Bench::new().await, TempDir::new().unwrap());
    let watch = bench
        .filling()
        .batch_rows(2)
        .checkpoint(folder.path().join("place"));
    bench.insert([1]).await;
    // Merely opening fixes where the stream began.
    close_quietly(bench.open(watch.clone()).await).await;
    bench.insert([2, 4, 6, 8, 10, 12]).await;

    let mut receiver = bench.open(watch.clone()).await;
    assert_eq!(receiver.ids(2).await, [2, 4]);
    receiver.commit().await.unwrap();
    assert_eq!(receiver.ids(2).await, [6, 8]);
    receiver.close().await.unwrap();
    drop(receiver);

    bench.insert([3]).await;
    let mut receiver = bench.open(watch.clone().start_after(100).max_rows(3)).await;
    assert_eq!(receiver.ids(3).await, [3, 6, 8]);
    receiver.commit().await.unwrap();
    close_quietly(receiver).await;

    let mut receiver = bench.open(watch).await;
    assert_eq!(receiver.ids(2).await, [10, 12]);
    assert_eq!(receiver.position().unwrap().rows(), 7);
    close_quietly(receiver).await;
    let mut files: Vec<_> = folder
        .path()
        .read_dir()
        .unwrap()
        .map(|file| file.unwrap().file_name())
        .collect();
    files.sort();
    assert_eq!(files, ["place", "place.lock"]);
}

#[tokio::test]
async fn a_checkpoint_that_is_not_this_streams_is_refused_and_left_alone() {
    let (bench, folder) = (Bench::new().await, TempDir::new().unwrap());
    let path = folder.path().join("place");
    bench.sql("CREATE TABLE other (id BIGINT)").await;
    bench.alter("add_column", "seq", Some("int")).await;
    let refused = async |watch: kinetica_stream::Watch, words: &str| {
        let before = std::fs::read(&path).unwrap();
        let error = bench.refusal(watch.checkpoint(&path)).await;
        assert_eq!(error.kind(), ErrorKind::Checkpoint, "{error}");
        assert_says(&error, words);
        assert_says(&error, "place");
        assert_eq!(std::fs::read(&path).unwrap(), before);
    };

    let holder = bench.open(bench.filling().checkpoint(&path)).await;
    refused(bench.filling(), "another stream is using it").await;
    close_quietly(holder).await;
    refused(
        bench.watch_table("other").increasing_column("id"),
        "is for the table",
    )
    .await;
    refused(bench.watch().increasing_column("seq"), "is for the column").await;
    refused(bench.filling().filter("id > 0"), "no filter").await;

    let good = std::fs::read_to_string(&path).unwrap();
    for (text, words) in [
        ("", "damaged"),
        (&good[..good.len() / 2], "damaged"),
        (&good.replace("\"rows\":0", "\"rows\":1"), "checksum"),
        (
            &good.replace("\"version\":1", "\"version\":2"),
            "newer release",
        ),
    ] {
        std::fs::write(&path, text).unwrap();
        refused(bench.filling(), words).await;
    }
    std::fs::write(&path, b"\xff\xfe{\0").unwrap();
    refused(bench.filling(), "not UTF-8").await;
    for unusable in [
        folder.path().to_owned(),
        folder.path().join("missing/place"),
    ] {
        let error = bench.refusal(bench.filling().checkpoint(unusable)).await;
        assert_eq!(error.kind(), ErrorKind::Checkpoint);
    }
    bench.assert_tidy();
}
