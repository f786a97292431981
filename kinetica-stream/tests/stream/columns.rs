//! Tables that change while they are watched.

use arrow_array::RecordBatch;
use kinetica_stream::{ErrorKind, GapCause};
use mock_kinetica::{Fault, Rule};

use crate::support::*;

fn names(batch: &RecordBatch) -> String {
    let fields = batch.schema_ref().fields().iter();
    fields.map(|field| format!("{} ", field.name())).collect()
}

#[tokio::test]
async fn each_row_has_the_columns_of_its_time() {
    let bench = Bench::new().await;
    // All three layouts meet in one batch, before any check has seen the table change.
    let watch = bench.watch().check_interval(NEVER).batch_wait(NEVER);
    let mut receiver = bench.open(watch.batch_rows(4)).await;
    bench.insert([1, 2]).await;
    bench.alter("add_column", "fare", Some("double")).await;
    bench.sql("INSERT INTO trips VALUES (3, 'c', 1.5)").await;
    bench.alter("add_column", "tip", Some("int")).await;
    bench.sql("INSERT INTO trips VALUES (4, 'd', 2.5, 7)").await;

    for (wanted, columns) in [
        (&[1, 2][..], "id note "),
        (&[3], "id note fare "),
        (&[4], "id note fare tip "),
    ] {
        let batch = receiver.batch().await;
        assert_eq!((&*ids(&batch), &*names(&batch)), (wanted, columns));
        assert_eq!(receiver.schema(), batch.schema());
    }
    close_quietly(receiver).await;
}

#[tokio::test]
async fn a_row_read_from_the_table_has_the_added_column() {
    let bench = Bench::new().await;
    let mut receiver = bench.open(bench.filling()).await;
    bench.alter("add_column", "fare", Some("double")).await;
    (bench.cluster.set_faults(Rule::new(Fault::DropMessage))).unwrap();
    bench.sql("INSERT INTO trips VALUES (3, 'c', 1.5)").await;
    assert_eq!(names(&receiver.batch().await), "id note fare ");
    close_quietly(receiver).await;
}

#[tokio::test]
async fn a_dropped_column_costs_the_monitor_and_that_is_a_gap() {
    let bench = Bench::new().await;
    let mut receiver = bench.open(bench.watch()).await;
    bench.alter("delete_column", "note", None).await;
    assert_eq!(receiver.gap().await.cause(), GapCause::MonitorLost);
    bench.sql("INSERT INTO trips VALUES (3)").await;
    assert_eq!(names(&receiver.batch().await), "id ");
    close_quietly(receiver).await;
}

#[tokio::test]
async fn a_dropped_table_ends_the_stream_after_its_last_rows() {
    for fills in [false, true] {
        let bench = Bench::new().await;
        let watch = if fills {
            bench.filling()
        } else {
            bench.watch()
        };
        let mut receiver = bench.open(watch.batch_rows(2).batch_wait(NEVER)).await;
        bench.insert(1..=3).await;
        let mut all = receiver.ids(2).await;
        bench.sql("DROP TABLE trips").await;
        all.extend(receiver.ids(3 - all.len()).await);
        assert_eq!(all, [1, 2, 3]);
        let error = receiver.failure().await;
        assert_eq!(error.kind(), ErrorKind::TableNotFound);
        assert_says(error, "trips' was dropped");
        receiver.close().await.unwrap();
        bench.assert_tidy();
    }
}
