//! Placeholders, order, time limits and columns of unknown types.

use std::time::Duration;

use kinetica_egress::{ErrorKind, Parameter, Read, Sql, Unmappable};
use mock_kinetica::{Cluster, FaultPlan, Reading};
use serde_json::json;

use crate::relay::Relay;
use crate::support::*;

#[tokio::test]
async fn question_marks_are_numbered_outside_quotes_and_comments() {
    let fixture = Fixture::new(10).await;
    let relay = Relay::to(&fixture.cluster).await;
    let text =
        "SELECT id, 'it''s ?' AS \"é?\" /* ? */ FROM t -- ?\nWHERE id>?AND name <> ? ORDER BY id";
    let sql = Sql::new(text).bind(7).bind("n9' OR ?");
    let rows = query(&relay.client, sql.clone()).await.unwrap();
    assert_eq!(longs(&rows, "id"), [8, 9]);
    assert_eq!(texts(&rows, "é?")[0].as_deref(), Some("it's ?"));
    let request = &relay.take_requests()[0];
    assert_eq!(
        request.json("statement"),
        "SELECT id, 'it''s ?' AS \"é?\" /* ? */ FROM t -- ?\nWHERE id>$1 AND name <> $2 ORDER BY id"
    );
    assert_eq!(
        request.json("options")["query_parameters"],
        json!([7, "n9' OR ?"]).to_string()
    );
    let rows = read(&fixture.client, Read::query(sql)).await.unwrap();
    assert_eq!(sorted_ids(&rows), [8, 9]);
}

#[tokio::test]
async fn placeholders_that_do_not_match_the_parameters_are_refused_unsent() {
    let fixture = Fixture::new(0).await;
    for (text, phrase) in [
        ("SELECT ?, ?", "2 placeholder(s), but 1"),
        ("SELECT ?, $1", "both"),
        ("SELECT ?1", "both"),
    ] {
        let result = Sql::new(text).bind(1).run(&fixture.client).await;
        assert_fails(result, ErrorKind::InvalidInput, phrase);
    }
    assert_eq!(fixture.cluster.calls(SQL), 0);
}

#[test]
fn parameters_parse_with_or_without_a_type() {
    for (written, value) in [
        ("-5", Parameter::from(-5)),
        ("18446744073709551615", u64::MAX.into()),
        ("18446744073709551616", "18446744073709551616".into()),
        ("12.50", 12.5.into()),
        ("0.12345678901234567890", "0.12345678901234567890".into()),
        ("007", "007".into()),
        ("1e3", "1e3".into()),
        ("true", true.into()),
        ("null", "null".into()),
        ("", "".into()),
        ("12:30", "12:30".into()),
        ("text:int:5", "int:5".into()),
        ("int:007", 7.into()),
        ("float:1e3", 1000.0.into()),
        ("bool:false", false.into()),
        ("date:2024-1-31", "2024-01-31".into()),
        ("time:13:45:00.25", "13:45:00.250".into()),
        (
            "timestamp:2024-01-31T13:45:00",
            "2024-01-31 13:45:00".into(),
        ),
        ("null:", None::<i32>.into()),
    ] {
        assert_eq!(written.parse::<Parameter>().unwrap(), value, "{written}");
    }
    for written in [
        "int:1.5",
        "float:NaN",
        "bool:2",
        "date:2023-02-29",
        "timestamp:2024-01-31T13:45:00+02:00",
        "null:x",
    ] {
        assert_fails(
            written.parse::<Parameter>(),
            ErrorKind::InvalidInput,
            "takes",
        );
    }
}

#[tokio::test]
async fn a_sorted_query_can_keep_its_order() {
    let fixture = Fixture::on(Cluster::builder().reading(Reading::PagingOnlyForJoins), 30).await;
    let sorted = |text: &str| Read::query(Sql::new(text).page_rows(4)).keep_order(true);
    let plain = "SELECT name, id FROM t ORDER BY id DESC";
    for text in [plain, &format!("{JOIN} DESC")] {
        let part = sorted(text).columns(["id"]).offset(3).limit(20);
        let rows = read(&fixture.client, part).await.unwrap();
        assert_eq!(longs(&rows, "id"), (7..27).rev().collect::<Vec<_>>());
        assert_eq!(names(&rows[0].schema()), ["id"]);
    }
    for refused in [sorted(plain).filter("id > 1"), sorted(plain).snapshot(true)] {
        assert_fails(
            read(&fixture.client, refused).await,
            ErrorKind::InvalidInput,
            "order",
        );
    }
    let write = sorted("INSERT INTO t SELECT * FROM t ORDER BY id");
    assert!(read(&fixture.client, write).await.is_err());
    assert_eq!(fixture.cluster.row_count("t"), Some(30));
    assert_eq!(fixture.extra_tables(), [""; 0]);
}

#[tokio::test]
async fn a_preferred_snapshot_is_taken_only_by_a_user_who_may() {
    let (fixture, reader) = Fixture::with_reader(Cluster::builder(), 5).await;
    let preferred = Read::table("t").prefer_snapshot(true);
    let scan = preferred.clone().open(&reader).await.unwrap();
    assert_eq!((scan.row_count(), scan.warnings().len()), (5, 1));
    let stream = preferred.open(&fixture.client).await.unwrap().into_stream();
    assert_eq!(fixture.extra_tables().len(), 1);
    stream.close().await;
    assert_eq!(fixture.extra_tables(), [""; 0]);
}

#[tokio::test]
async fn a_result_table_that_takes_too_long_fails_the_read_and_is_never_filled() {
    let fixture = Fixture::new(5).await;
    let limited = |limit| {
        Read::table("t")
            .filter("id > 1")
            .result_table_timeout(limit)
    };
    assert_eq!(
        sorted_ids(&read(&fixture.client, limited(PATIENCE)).await.unwrap()),
        [2, 3, 4]
    );
    let plan: FaultPlan = "delay:600s containing=CREATE%20TEMP".parse().unwrap();
    fixture.cluster.set_faults(plan).unwrap();
    let result = read(&fixture.client, limited(Duration::from_millis(50))).await;
    assert_fails(result, ErrorKind::TimedOut, "50ms");
    fixture.cluster.settle().await;
    let left = fixture.extra_tables();
    assert_eq!(left.len(), 1, "an empty table that expires holds the name");
    assert_eq!(fixture.cluster.row_count(&left[0]), Some(0));
}

#[tokio::test]
async fn an_unmappable_column_is_named_or_skipped_or_read_as_text() {
    let fixture = Fixture::new(3).await;
    let relay = Relay::with_unknown_type(&fixture.cluster, "span").await;
    let (client, named) = (&relay.client, "column \"span\" of type Duration");
    let sql = |choice| {
        Sql::new("SELECT id, id * 60 AS span FROM t")
            .page_rows(2)
            .unmappable(choice)
    };
    assert_fails(
        query(client, sql(Unmappable::Fail)).await,
        ErrorKind::Unmappable,
        named,
    );
    assert_fails(
        read(client, Read::query(sql(Unmappable::Fail))).await,
        ErrorKind::Unmappable,
        named,
    );

    for (choice, columns, fate) in [
        (Unmappable::Skip, &["id"][..], "left out"),
        (Unmappable::Text, &["id", "span"], "as text"),
    ] {
        let result = sql(choice).run(client).await.unwrap();
        let scan = Read::query(sql(choice)).open(client).await.unwrap();
        assert_eq!(result.warnings(), scan.warnings());
        assert!(scan.warnings()[0].contains(named) && scan.warnings()[0].ends_with(fate));
        for stream in [result.into_stream(), scan.into_stream()] {
            assert_eq!(names(&stream.schema()), columns);
            let rows = collect(stream).await.unwrap();
            assert_eq!(longs(&rows, "id"), [0, 1, 2]);
            if choice == Unmappable::Text {
                assert_eq!(
                    texts(&rows, "span"),
                    ["0", "60", "120"].map(|text| Some(text.into()))
                );
            }
        }
    }
    assert_eq!(fixture.extra_tables(), [""; 0]);

    let relay = Relay::with_unknown_type(&fixture.cluster, "name").await;
    assert_fails(
        read(&relay.client, Read::table("t")).await,
        ErrorKind::Unmappable,
        "\"name\"",
    );
    let rows = read(&relay.client, Read::table("t").unmappable(Unmappable::Skip)).await;
    assert_eq!(names(&rows.unwrap()[0].schema()), ["id"]);
}
