//! Sound servers pass, whichever reading they act out.

use kinetica_conformance::Outcome::{Held, NotTried};
use kinetica_datafusion::constructs::ALL;
use kinetica_egress::Sql;
use mock_kinetica::Reading;

use crate::support::{Server, assert_fails, assert_finds, mock, names};

#[tokio::test]
async fn the_default_mock_passes_all_that_is_safe_to_try() {
    let server = Server::start(mock()).await;
    for statement in [
        "CREATE TABLE items (id INTEGER)",
        "INSERT INTO items VALUES (1)",
    ] {
        Sql::new(statement).run(&server.client).await.unwrap();
    }
    let report = server.run(&[]).await;
    assert_fails(&report, &[]);
    assert_eq!(server.cluster.row_count("items"), Some(1));
    assert!(
        names(&report, NotTried)
            .iter()
            .all(|name| name.starts_with("unsafe/")),
        "{report}"
    );
    let statements = names(&report, Held)
        .into_iter()
        .filter(|name| name.starts_with("sql/"));
    assert_eq!(statements.count(), ALL.len() + 1);
    for (name, observed) in [
        ("protocol/missing-table", "HTTP 200"),
        ("protocol/unknown-option", "refused"),
        ("value/non-finite-double", "stored"),
        ("routing/wrong-worker", "and says so"),
        ("routing/negative-zero", "hashed as 0.0"),
        ("paging/cap", "300 of 301"),
        ("paging/has-more-records", "true"),
        ("paging/ties", "the same"),
        ("paging/paging-tables", ": sorted, grouped, joined"),
        ("rows/aborted-batch", "every bad row, and stores no row"),
        ("rows/existing-key", "a row error"),
        ("rows/repeated-key", "refused"),
        ("monitor/id", "as given"),
        ("monitor/equal-monitors", "its own topic"),
        ("monitor/count-layout", "one long, alone"),
        ("stream/insert", "in its order"),
        ("stream/upsert", "an update event"),
        ("stream/visibility", "a row could be read"),
    ] {
        assert_finds(&report, name, Held, observed);
    }

    let docs = include_str!("../../../docs/conformance.md");
    for finding in report.findings() {
        let families = ["type/", "routing/key/", "sql/", "paging/table/"];
        let family = families
            .into_iter()
            .find(|family| finding.name().starts_with(family));
        let start = format!("`{}", family.unwrap_or(finding.name()));
        assert!(docs.contains(&start), "the docs lack {start}");
    }
}

#[tokio::test]
async fn a_server_of_7_1_passes_without_the_newer_types() {
    let server = Server::start(mock().server_version("7.1.9.0").strict_routing(true)).await;
    #[rustfmt::skip]
    let checks = [
        "type/uuid", "type/json", "type/decimal", "routing/wrong-worker", "routing/key/uuid", "rows",
        "staged/every-type", "sql/sum-and-avg-of-decimals", "monitor",
    ];
    let report = server.run(&checks).await;
    assert_fails(&report, &[]);
    assert_finds(&report, "type/uuid/avro", Held, "");
    assert_finds(&report, "type/uuid/arrow", NotTried, "7.2.3.24");
    assert_finds(&report, "type/json/avro", NotTried, "lacks this type");
    assert_finds(&report, "routing/wrong-worker", Held, "refuses");
    assert_finds(&report, "routing/key/uuid", Held, "");
}

#[tokio::test]
async fn servers_without_schemas_pass_in_a_collection() {
    for version in ["7.0.20.0", "6.2.0.0"] {
        let builder = mock()
            .server_version(version)
            .reading(Reading::OldWorkersDoNotReroute);
        let server = Server::start(builder).await;
        #[rustfmt::skip]
        let checks = [
            "protocol/names", "type/boolean", "routing/key/date", "paging/table", "paging/join", "rows",
            "staged/append", "sql/like", "monitor", "stream/insert",
        ];
        let report = server.run(&checks).await;
        assert_fails(&report, &[]);
        assert_finds(&report, "stream/insert", Held, "");
        assert_finds(&report, "routing/key/date", Held, "");
        assert_finds(&report, "staged/append", NotTried, "7.1");
    }
}

async fn observes(
    readings: &[(Reading, &str, &str)],
    also: &[&str],
) -> kinetica_conformance::Report {
    let builder = readings
        .iter()
        .fold(mock(), |builder, reading| builder.reading(reading.0));
    let mut checks: Vec<&str> = readings.iter().map(|reading| reading.1).collect();
    checks.extend(also);
    let report = Server::start(builder).await.run(&checks).await;
    assert_fails(&report, &[]);
    for (_, name, observed) in readings {
        assert_finds(&report, name, Held, observed);
    }
    report
}

#[tokio::test]
async fn the_probes_name_the_readings_of_requests() {
    use Reading::*;
    #[rustfmt::skip]
    let readings = [
        (ErrorsAs400, "protocol/missing-table", "HTTP 400"),
        (UnknownOptionsIgnored, "protocol/unknown-option", "ignored"),
        (OnlyFirstErrorListed, "rows/aborted-batch", "lists the first bad row"),
        (RowsBeforeErrorStored, "rows/aborted-batch", "stores the rows before it"),
        (ExistingKeyDiscarded, "rows/existing-key", "dropped silently"),
        (RepeatedKeyLastWins, "rows/repeated-key", "the last row wins"),
        (NoMoreRecordsAtLimit, "paging/has-more-records", "false"),
        (UnstableTies, "paging/ties", "changes from run to run"),
        (PagingOnlyForJoins, "paging/paging-tables", "queries: joined"),
        (SilentRerouting, "routing/wrong-worker", "silently"),
    ];
    let report = observes(
        &readings,
        &["rows", "paging", "staged/upsert", "routing/key/int"],
    )
    .await;
    assert_finds(
        &report,
        "routing/key/int",
        NotTried,
        "does not say when it reroutes",
    );
    let first_wins = (RepeatedKeyFirstWins, "rows/repeated-key", "first row wins");
    let report = observes(&[first_wins], &["rows/upsert"]).await;
    assert_finds(&report, "rows/upsert", Held, "");
}

#[tokio::test]
async fn the_probes_name_the_readings_of_monitors() {
    use Reading::*;
    #[rustfmt::skip]
    let readings = [
        (MonitorIdsQualified, "monitor/id", "a schema in front"),
        (EqualMonitorsShareTopic, "monitor/equal-monitors", "share a topic"),
        (CountAmongOtherFields, "monitor/count-layout", "one int, among other fields"),
        (MonitorPortNotAdvertised, "monitor/port", "not advertised"),
        (WorkersPublishApart, "stream/insert", "another order"),
        (UpsertRaisesInsert, "stream/upsert", "an insert event"),
        // Whether a read falls between the message and the row depends on the schedule.
        (PublishedBeforeVisible, "stream/visibility", "could be read"),
    ];
    let report = observes(&readings, &["stream/delete"]).await;
    assert_finds(&report, "stream/delete", Held, "");
}

#[tokio::test]
async fn what_is_out_of_reach_is_not_tried() {
    let server = Server::start(mock().workers(0)).await;
    server.cluster.close_stream();
    let report = server
        .run(&[
            "routing/key/int",
            "routing/writer",
            "stream/insert",
            "stream/delete",
        ])
        .await;
    assert_fails(&report, &[]);
    assert_finds(&report, "routing/key/int", NotTried, "two workers");
    assert_finds(&report, "stream/insert", NotTried, "cannot be reached");
    assert_finds(&report, "stream/delete", NotTried, "cannot be reached");
}
