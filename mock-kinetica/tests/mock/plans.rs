//! Which requests a plan picks, and its text form.

use std::time::Duration;

use mock_kinetica::{Cluster, Ending, Fault, FaultPlan, Outage, Rule, When};
use serde_json::{Value as Json, json};

use crate::support::{Seen, assert_refused, start, start_with_table};

#[tokio::test]
async fn a_rule_counts_only_the_requests_that_match() {
    let rule = Rule::new(Fault::Status(503, When::Before))
        .endpoint("/get/records")
        .rank(1)
        .containing("stage")
        .nth(2)
        .times(2);
    let (cluster, head) = start(Cluster::builder().faults(rule)).await;
    let worker = head.at(&cluster.worker_urls()[0]);
    let mut struck = Vec::new();
    for round in 1..=4 {
        for (client, path, table) in [
            (&head, "/get/records", "a_stage"),
            (&worker, "/insert/records", "a_stage"),
            (&worker, "/get/records", "other"),
            (&worker, "/get/records", "a_stage"),
        ] {
            let seen = client.attempt(path, json!({"table_name": table})).await;
            if matches!(seen.unwrap(), Seen::Reply(503, _)) {
                struck.push(round);
            }
        }
    }
    assert_eq!(struck, [2, 3]);
    let fired = &cluster.fired_faults()[1];
    assert_eq!(
        (
            fired.fault(),
            fired.endpoint(),
            fired.rank(),
            fired.subject()
        ),
        (
            Fault::Status(503, When::Before),
            "/get/records",
            1,
            "a_stage"
        )
    );
}

#[tokio::test]
async fn a_seed_replays_its_faults_up_to_the_cap() {
    let (cluster, head) = start(Cluster::builder()).await;
    let statuses = async |seed, cap| {
        let faults = [502, 503].map(|code| Fault::Status(code, When::Before));
        cluster
            .set_faults(Rule::random(seed, faults, 0.25, cap))
            .unwrap();
        let mut struck = Vec::new();
        for request in 0..100 {
            match head.attempt("/has/table", json!({})).await.unwrap() {
                Seen::Reply(200, _) => {}
                Seen::Reply(status, _) => struck.push((request, status)),
                other => panic!("{other:?}"),
            }
        }
        struck
    };
    let all = statuses(7, 100).await;
    assert!((15..=35).contains(&all.len()), "{all:?}");
    assert!(
        [502, 503]
            .iter()
            .all(|code| all.iter().any(|(_, status)| status == code))
    );
    assert_eq!(statuses(7, 5).await, all[..5]);
    assert_ne!(statuses(8, 5).await, all[..5]);
}

#[test]
fn every_fault_and_setting_survives_its_text() {
    let mut faults = vec![
        Fault::Refuse(Duration::MAX),
        Fault::Drop(When::Before),
        Fault::Delay(Duration::from_millis(1500)),
        Fault::Hold(When::After),
        Fault::ApplyLate(3, Ending::Hold),
        Fault::CutReply,
        Fault::GarbleReply,
        Fault::Status(502, When::After),
        Fault::StopWorker(2),
        Fault::Rebalance,
        Fault::ExpireResults,
        Fault::DeleteFirstRow,
        Fault::StopHalfWay(Ending::Error),
        Fault::StopHalfWay(Ending::Drop),
        Fault::SlowStatement(Duration::from_nanos(1)),
        Fault::Drain(Duration::ZERO),
    ];
    faults.extend(
        Outage::ALL
            .iter()
            .map(|outage| Fault::Outage(*outage, When::Before)),
    );
    let narrow = Rule::new(Fault::CutReply)
        .endpoint("/execute/sql")
        .rank(0)
        .nth(4);
    let plan = FaultPlan::new()
        .rule(Rule::random(u64::MAX, faults, 0.1, 9))
        .rule(narrow.containing("INSERT INTO \"a=b\";\n100%\u{a0}é"));
    assert_eq!(plan.to_string().parse::<FaultPlan>().unwrap(), plan);
    assert_eq!(" ; ".parse::<FaultPlan>().unwrap(), FaultPlan::new());
}

#[tokio::test]
async fn a_plan_that_could_never_fire_is_refused() {
    let cluster = Cluster::start(2).await.unwrap();
    for (text, reason) in [
        ("explode", "\"explode\" is not a fault"),
        ("drop", "\"drop\" is not a fault"),
        ("delay:5", "\"delay:5\" is not a fault"),
        ("cut nth=x", "\"nth=x\" is not a setting"),
        ("cut on=/has/table", "is not a setting"),
        ("cut nth=0", "count from 1"),
        ("cut probability=NaN", "between 0 and 1"),
        ("cut rank=3", "no rank 3"),
        ("cut endpoint=/insert/record", "no endpoint"),
        ("status:404:before", "500, 502"),
        ("stop-worker:0", "not one of 2 workers"),
    ] {
        let set = text
            .parse::<FaultPlan>()
            .and_then(|plan| cluster.set_faults(plan));
        assert_refused(set.map_err(|error| error.to_string()), reason);
    }
    let started = Cluster::builder()
        .faults(Rule::random(1, [], 0.5, 1))
        .start()
        .await;
    assert_refused(started.map_err(|error| error.to_string()), "no fault");
}

#[tokio::test]
async fn another_process_can_set_watch_and_clear_faults() {
    let (cluster, head) = start_with_table(Cluster::builder()).await;
    let post = async |name: &str, text: &str| {
        head.post(&format!("/mock/{name}"), "text/plain", text.into())
            .await
            .status()
    };
    assert_eq!(post("faults", "late:99:drop times=9").await, 204);
    assert_eq!(post("faults", "nonsense").await, 400);
    assert_eq!(head.attempt_insert(1).await.unwrap(), Seen::Dropped);
    let stats = head
        .http
        .get(format!("{}/mock/stats", head.url))
        .send()
        .await;
    let stats: Json = serde_json::from_str(&stats.unwrap().text().await.unwrap()).unwrap();
    assert_eq!(
        stats["fired_faults"],
        json!([{"fault": "late:99:drop", "endpoint": "/insert/records", "rank": 0, "subject": "t"}])
    );
    assert_eq!(stats["urls"][2], cluster.worker_urls()[1]);

    assert_eq!(post("faults", "").await, 204);
    assert_eq!(head.all_rows("t").await, json!([]));
    post("settle", "").await;
    post("drain", "").await;
    assert_refused(head.sql("SELECT 1").await, "Draining");
    post("resume", "").await;
    assert_eq!(head.all_rows("t").await, json!([[1]]));
}
