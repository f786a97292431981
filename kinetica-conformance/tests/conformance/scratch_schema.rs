//! The scratch schema goes, or the report says that it did not.

use std::time::Duration;

use kinetica_conformance::Outcome::{Failed, Held, NotTried};
use tokio::time::{sleep, timeout};

use crate::support::{PATIENCE, Server, assert_fails, assert_finds, names};

async fn fault_fired(server: &Server) {
    while server.cluster.fired_faults().is_empty() {
        sleep(Duration::from_millis(2)).await;
    }
}

#[tokio::test]
async fn stopping_removes_stages_result_tables_and_monitors() {
    for (plan, check) in [
        ("hold:after containing=INSERT%20INTO", "staged/overwrite"),
        ("hold:after containing=CREATE%20TEMP", "paging/result-table"),
        ("hold:after endpoint=/create/tablemonitor", "monitor/id"),
    ] {
        let server = Server::with_faults(plan).await;
        let before = server.contents().await;
        let report = server
            .only(&[check])
            .run_until(&server.client, fault_fired(&server))
            .await;
        assert!(!report.passed());
        assert_eq!(names(&report, Failed), [""; 0], "{report}");
        assert_finds(&report, check, NotTried, "interrupted");
        assert_eq!(server.contents().await, before);
    }
}

#[tokio::test]
async fn every_table_is_made_inside_the_schema() {
    for (plan, check) in [
        ("hold:after containing=CREATE%20TEMP", "paging/result-table"),
        ("hold:after containing=CREATE%20TEMP", "sql/inner-join"),
        ("hold:after endpoint=/insert/records", "stream/insert"),
    ] {
        let server = Server::with_faults(plan).await;
        let look = async {
            fault_fired(&server).await;
            let tables = server.cluster.table_names();
            assert!(
                tables
                    .iter()
                    .all(|name| name.starts_with("kinetica_conformance_")),
                "{tables:?}"
            );
        };
        let report = server.only(&[check]).run_until(&server.client, look).await;
        assert_finds(&report, check, NotTried, "interrupted");
    }
}

#[tokio::test]
async fn a_dropped_run_removes_the_schema_in_the_background() {
    let server = Server::with_faults("hold:after endpoint=/insert/records").await;
    let before = server.contents().await;
    tokio::select! {
        report = server.only(&["rows"]).run(&server.client) => panic!("{report}"),
        () = fault_fired(&server) => {}
    }
    let removed = async {
        while server.contents().await != before {
            sleep(Duration::from_millis(2)).await;
        }
    };
    timeout(PATIENCE, removed).await.unwrap();
}

#[tokio::test]
async fn a_removal_that_fails_names_the_schema() {
    let server = Server::with_faults("status:503:before endpoint=/drop/schema").await;
    let report = server.only(&["rows/upsert"]).run(&server.client).await;
    let schema = report.left_behind().unwrap();
    assert!(server.contents().await.iter().any(|name| name == schema));
    assert_fails(&report, &["scratch/remove"]);
    assert_finds(&report, "scratch/remove", Failed, schema);
}

#[tokio::test]
async fn a_removal_whose_reply_is_lost_is_verified() {
    let server = Server::with_faults("drop:after endpoint=/drop/schema").await;
    assert_fails(&server.run(&["rows/upsert"]).await, &[]);
}

#[tokio::test]
async fn a_creation_whose_reply_is_garbled_is_undone() {
    let server = Server::with_faults("garble endpoint=/create/schema").await;
    let report = server.run(&["rows/upsert"]).await;
    assert_fails(&report, &["scratch/create"]);
    assert_finds(&report, "rows/upsert", NotTried, "could not be created");
    assert_finds(&report, "scratch/remove", Held, "");
}
