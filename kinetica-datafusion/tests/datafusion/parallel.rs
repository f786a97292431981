//! The modes of `enableParallelRead`, partition counts and time limits.

use std::sync::Arc;

use datafusion::physical_plan::collect;
use futures::TryStreamExt;
use mock_kinetica::{Fault, Rule, When};

use crate::support::{READER, SQL, Server, failure, plan, rows, run};

const MODE: &str = "enableParallelRead";
const THREE: (&str, &str) = ("parallelRead.numPartitions", "3");
const FILTERED: &str = "SELECT id FROM t WHERE k > 0";

#[tokio::test]
async fn each_mode_sorts_and_splits_as_it_says() {
    let server = Server::counting(9).await;
    for (mode, unsorted, sorted, sorts_locally) in [
        ("disabled", 1, 1, false),
        ("automaticLite", 3, 1, false),
        ("automatic", 3, 3, true),
        ("forced", 3, 3, true),
    ] {
        let session = server.session(&[(MODE, mode), THREE]).await;
        for query in ["SELECT id FROM t", FILTERED] {
            let plan = run(&session, query).await.plan;
            assert!(plan.contains(&format!("partitions={unsorted},")), "{plan}");
        }
        let ran = run(&session, &format!("{FILTERED} ORDER BY id DESC")).await;
        assert_eq!(ran.text(), "8; 7; 5; 4; 2; 1");
        assert!(ran.plan.contains(&format!("partitions={sorted},")));
        assert_eq!(ran.plan.contains("SortExec"), sorts_locally, "{}", ran.plan);
        assert_eq!(ran.plan.contains("ORDER BY"), !sorts_locally);

        let top = run(&session, "SELECT id FROM t ORDER BY id DESC LIMIT 4").await;
        assert_eq!((top.text(), top.transferred), ("8; 7; 6; 5".into(), 4));
    }
}

#[tokio::test]
async fn the_count_of_partitions_has_an_upper_bound() {
    let server = Server::counting(9).await;
    let session = server
        .session(&[THREE, ("parallelRead.maxNumPartitions", "2")])
        .await;
    assert!(run(&session, FILTERED).await.plan.contains("partitions=2,"));
}

#[tokio::test]
async fn partitions_share_one_result_even_when_read_in_turn() {
    let server = Server::counting(9).await;
    let session = server.session(&[THREE]).await;
    let plan = plan(&session, FILTERED).await.unwrap();
    let (before, mut all) = (server.cluster.calls(SQL), Vec::new());
    for partition in 0..3 {
        let stream = plan.execute(partition, session.task_ctx()).unwrap();
        let part = rows(&stream.try_collect::<Vec<_>>().await.unwrap());
        assert_eq!(part.len(), 2);
        all.extend(part);
        server.run("INSERT INTO t VALUES (100, 1)").await;
    }
    all.sort();
    all.dedup();
    assert_eq!(all.len(), 6);
    assert_eq!(server.cluster.calls(SQL) - before, 1 + 3);

    // The same plan, run again, sees the table as it is now.
    let again = collect(Arc::clone(&plan), session.task_ctx()).await;
    assert_eq!(rows(&again.unwrap()).len(), 9);
}

#[tokio::test]
async fn a_user_who_may_not_create_tables_gets_one_stream_unless_forced() {
    let server = Server::counting(9).await;
    for mode in ["disabled", "automaticLite", "automatic"] {
        let keys = [READER, THREE, (MODE, mode), ("egress.batch_size", "2")];
        let ran = run(&server.session(&keys).await, FILTERED).await;
        assert_eq!(ran.sorted().text(), "1; 2; 4; 5; 7; 8");
    }
    let forced = server.session(&[READER, (MODE, "forced")]).await;
    let message = failure(&forced, FILTERED).await;
    assert!(
        message.contains("enableParallelRead is forced"),
        "{message}"
    );
    assert_eq!(run(&forced, "SELECT id FROM t").await.rows.len(), 9);
}

#[tokio::test]
async fn a_snapshot_is_taken_even_of_a_small_sorted_result() {
    let server = Server::counting(9).await;
    let (snapshot, query) = (
        ("egress.snapshot", "true"),
        "SELECT id FROM t ORDER BY id LIMIT 2",
    );
    let ran = run(&server.session(&[snapshot]).await, query).await;
    assert_eq!(ran.text(), "0; 1");
    let message = failure(&server.session(&[snapshot, READER]).await, query).await;
    assert!(message.contains("cannot read the query"), "{message}");
}

#[tokio::test]
async fn building_the_result_table_has_a_time_limit() {
    for key in [
        "parallelRead.tableCreationTimeoutMS",
        "parallelRead.materializedTableCreationTimeoutMS",
    ] {
        let server = Server::counting(9).await;
        let session = server.session(&[(key, "20")]).await;
        let hang = Rule::new(Fault::Hold(When::Before)).containing("CREATE TEMP TABLE");
        server.cluster.set_faults(hang).unwrap();
        let message = failure(&session, FILTERED).await;
        assert!(message.contains("result table"), "{message}");
    }
}
