//! Passing faults cost a read no row, and leave no table that would stay for good.

use std::time::Duration;

use kinetica_client::{Options, api};
use kinetica_egress::{Client, ErrorKind, Read, Sql};
use mock_kinetica::{Cluster, Ending, Fault, FaultPlan, Outage, Rule, When};

use crate::support::*;

const LOST: [Fault; 8] = [
    Fault::Drop(When::Before),
    Fault::Drop(When::After),
    Fault::CutReply,
    Fault::GarbleReply,
    Fault::Status(502, When::After),
    Fault::Status(503, When::Before),
    Fault::Outage(Outage::Offline, When::Before),
    Fault::Outage(Outage::ConnectionReset, When::After),
];

fn filtered() -> Read {
    Read::table("t").filter("id >= 2").page_rows(6)
}

impl Fixture {
    /// Each other table's time to live in minutes, and its rows.
    async fn leftovers(&self) -> Vec<(String, u64)> {
        self.cluster.settle().await;
        let mut found = Vec::new();
        for table_name in self.extra_tables() {
            let rows = self.cluster.row_count(&table_name).unwrap();
            let request = api::ShowTable {
                table_name,
                options: Options::new(),
            };
            let shown = self.client.call(&request).await.unwrap();
            found.push((shown.additional_info[0]["table_ttl"].clone(), rows));
        }
        found
    }

    async fn assert_reads_through(&self, rule: Rule) {
        let fired = self.cluster.fired_faults().len();
        self.cluster.set_faults(rule.clone()).unwrap();
        let batches = read(&self.client, filtered()).await;
        let batches = batches.unwrap_or_else(|error| panic!("{rule}: {error}"));
        assert_eq!(sorted_ids(&batches), ids(2..20), "{rule}");
        assert!(self.cluster.fired_faults().len() > fired, "{rule}");
    }
}

#[tokio::test]
async fn a_copy_whose_reply_is_lost_is_made_again_and_at_worst_a_table_is_left_to_expire() {
    for (version, endpoint) in [
        ("7.2.3.24", SQL),
        ("7.0.20.1", SQL),
        ("6.2.0.14", "/create/projection"),
    ] {
        let fixture = Fixture::on(Cluster::builder().server_version(version), 20).await;
        let late = [1, 4, 1000].map(|requests| Fault::ApplyLate(requests, Ending::Drop));
        for fault in LOST.into_iter().chain(late) {
            fixture
                .assert_reads_through(Rule::new(fault).endpoint(endpoint))
                .await;
            let leftovers = fixture.leftovers().await;
            assert!(
                leftovers.iter().all(|(ttl, _)| ttl == "20"),
                "{fault} on {version}: {leftovers:?}"
            );
        }
    }
}

#[tokio::test]
async fn a_copy_that_stopped_half_way_is_dropped_and_never_read() {
    let fixture = Fixture::new(20).await;
    for ending in [Ending::Error, Ending::Drop] {
        fixture
            .assert_reads_through(Rule::new(Fault::StopHalfWay(ending)).times(2))
            .await;
        assert_eq!(fixture.leftovers().await, []);
    }
    fixture
        .cluster
        .set_faults(Rule::new(Fault::StopHalfWay(Ending::Error)).times(u32::MAX))
        .unwrap();
    let snapshot = read(&fixture.client, Read::table("t").snapshot(true)).await;
    assert_fails(snapshot, ErrorKind::Request, "interrupted");
    assert_eq!(fixture.leftovers().await, []);
}

#[tokio::test]
async fn a_copy_that_outlasts_the_timeout_is_not_read() {
    let fixture = Fixture::new(20).await;
    let impatient = Client::builder(fixture.cluster.url()).timeout(Duration::from_secs(4));
    let impatient = impatient.connect().await.unwrap();
    fixture
        .cluster
        .set_faults(Rule::new(Fault::SlowStatement(PATIENCE)))
        .unwrap();
    assert_eq!(
        sorted_ids(&read(&impatient, filtered()).await.unwrap()),
        ids(2..20)
    );
    assert_eq!(fixture.leftovers().await, [("20".to_owned(), 0)]);
}

#[tokio::test]
async fn any_other_request_may_be_lost() {
    let fixture = Fixture::new(20).await;
    for (endpoint, nth) in [
        ("/show/table", 1),
        ("/alter/table", 1),
        (BY_COLUMN, 1),
        (BY_COLUMN, 3),
        ("/clear/table", 1),
    ] {
        for fault in LOST {
            fixture
                .assert_reads_through(Rule::new(fault).endpoint(endpoint).nth(nth).times(2))
                .await;
            assert_eq!(fixture.leftovers().await, [], "{fault} at {endpoint}");
        }
    }
}

#[tokio::test]
async fn an_outage_that_passes_is_waited_out() {
    let fixture = Fixture::new(20).await;
    let moment = Duration::from_millis(10);
    for fault in [Fault::Refuse(moment), Fault::Drain(moment)] {
        for endpoint in [SQL, BY_COLUMN] {
            fixture
                .assert_reads_through(Rule::new(fault).endpoint(endpoint))
                .await;
            assert_eq!(fixture.leftovers().await, [], "{fault} at {endpoint}");
        }
    }
}

#[tokio::test]
async fn a_detached_copy_gets_its_time_to_live_though_a_request_is_lost() {
    let fixture = Fixture::new(20).await;
    let faults = [
        Rule::new(Fault::CutReply).endpoint(SQL),
        Rule::new(Fault::Drop(When::Before)).endpoint("/alter/table"),
    ];
    fixture
        .cluster
        .set_faults(FaultPlan::from_iter(faults))
        .unwrap();
    filtered().open(&fixture.client).await.unwrap().detach();
    assert_eq!(fixture.leftovers().await, [("20".to_owned(), 18)]);
}

#[tokio::test]
async fn any_page_of_any_query_may_be_lost() {
    let fixture = Fixture::new(10).await;
    for text in [
        JOIN,
        "WITH a AS (SELECT id FROM t) SELECT id FROM a",
        "/* all */ SELECT id FROM t WHERE name <> 'into;'",
    ] {
        for (fault, nth) in LOST.into_iter().zip([1, 2, 3].into_iter().cycle()) {
            fixture
                .cluster
                .set_faults(Rule::new(fault).endpoint(SQL).nth(nth))
                .unwrap();
            let batches = query(&fixture.client, Sql::new(text).page_rows(4)).await;
            assert_eq!(sorted_ids(&batches.unwrap()), ids(0..10), "{fault}: {text}");
        }
    }
    assert_eq!(fixture.cluster.fired_faults().len(), 3 * LOST.len());
    assert!(fixture.leftovers().await.iter().all(|(ttl, _)| ttl == "20"));
}

#[tokio::test]
async fn a_statement_that_may_write_is_not_sent_again() {
    let fixture = Fixture::new(0).await;
    for text in [
        "INSERT INTO t VALUES (1, 'a')",
        "WITH a AS (SELECT 1) INSERT INTO t SELECT 1, 'a' FROM a",
        "SELECT 1; DELETE FROM t WHERE id = 9",
    ] {
        let before = fixture.cluster.calls(SQL);
        fixture
            .cluster
            .set_faults(Rule::new(Fault::Drop(When::After)).endpoint(SQL))
            .unwrap();
        assert_fails(
            Sql::new(text).run(&fixture.client).await,
            ErrorKind::Request,
            "may have been applied",
        );
        assert_eq!(fixture.cluster.calls(SQL), before + 1, "{text}");
    }
}

#[tokio::test]
async fn rows_that_go_from_under_a_reader_are_an_error() {
    let fixture = Fixture::new(20).await;
    for (fault, settings, kind, phrase) in [
        (
            Fault::ExpireResults,
            filtered(),
            ErrorKind::Expired,
            "longer ttl",
        ),
        (
            Fault::DeleteFirstRow,
            Read::table("t").page_rows(6),
            ErrorKind::Changed,
            "from 20 to 19",
        ),
    ] {
        fixture
            .cluster
            .set_faults(Rule::new(fault).endpoint(BY_COLUMN).nth(3))
            .unwrap();
        assert_fails(
            read(&fixture.client, settings.partitions(1)).await,
            kind,
            phrase,
        );
    }
}
