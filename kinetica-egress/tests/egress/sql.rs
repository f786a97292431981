//! Statements that run on the server as written.

use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_array::{Array, RecordBatch};
use kinetica_egress::{ErrorKind, Read, Sql};
use mock_kinetica::Cluster;
use wiremock::ResponseTemplate;

use crate::relay::{Message, Relay, TOTAL};
use crate::support::*;

#[tokio::test]
async fn a_query_is_paged_to_the_end_in_order_on_every_line_with_sql() {
    let statements = [
        "SELECT id FROM t ORDER BY id DESC".to_owned(),
        format!("{JOIN} DESC"),
    ];
    for version in &VERSIONS[1..] {
        let fixture = Fixture::on(
            Cluster::builder().server_version(*version).max_page_rows(7),
            24,
        )
        .await;
        for (statement, page_rows) in statements
            .iter()
            .flat_map(|text| [6, 24, u64::MAX].map(|rows| (text, rows)))
        {
            let (sql, client) = (
                Sql::new(statement).page_rows(page_rows),
                fixture.client.clone(),
            );
            let result = tokio::spawn(async move { sql.run(&client).await })
                .await
                .unwrap()
                .unwrap();
            assert_eq!(result.row_count(), 24);
            let batches = collect(result.into_stream()).await.unwrap();
            assert_eq!(
                longs(&batches, "id"),
                Vec::from_iter((0..24).rev()),
                "{version}"
            );
        }
        assert_eq!(fixture.extra_tables(), [""; 0]);
    }
}

#[tokio::test]
async fn an_empty_result_has_its_columns() {
    let fixture = Fixture::new(3).await;
    for arrow_replies in [true, false] {
        let sql = Sql::new("SELECT name, id FROM t WHERE id < 0").arrow_replies(arrow_replies);
        let result = sql.run(&fixture.client).await.unwrap();
        assert_eq!(
            (names(&result.schema()), result.row_count()),
            (vec!["name", "id"], 0)
        );
        assert_eq!(collect(result.into_stream()).await.unwrap(), []);
    }
}

#[tokio::test]
async fn arrow_and_avro_replies_give_the_same_batches() {
    let fixture = Fixture::new(0).await;
    let columns = "a BOOLEAN, b TINYINT, c UNSIGNED BIGINT, d REAL, e DECIMAL(20,3), f VARCHAR(4), g DATE, h TIME, \
                   i DATETIME, j TIMESTAMP, k UUID, l IPV4, m GEOMETRY, n JSON, o INTEGER[], p BLOB, q VECTOR(2)";
    fixture
        .run(&format!("CREATE TABLE wide (id BIGINT, {columns})"))
        .await;
    let values = "true, -128, '18446744073709551615', 1.5, '-12.345', 'äö', '1000-01-01', '23:59:59.999', \
                  '2024-02-29 01:02:03.004', -1, '00112233-4455-6677-8899-aabbccddeeff', '10.0.0.1', 'POINT (1 2)', \
                  '{\"a\":1}', '[1,2]', X'00ff', '[1.0,2.0]'";
    fixture
        .run(&format!("INSERT INTO wide VALUES (1, {values})"))
        .await;
    fixture.run("INSERT INTO wide (id) VALUES (2)").await;

    let all = || Sql::new("SELECT * FROM wide ORDER BY id").page_rows(1);
    let arrow = query(&fixture.client, all()).await.unwrap();
    assert_eq!(
        query(&fixture.client, all().arrow_replies(false))
            .await
            .unwrap(),
        arrow
    );
    let nulls = |batch: &RecordBatch| batch.columns().iter().map(Array::null_count).sum::<usize>();
    assert_eq!(arrow.iter().map(nulls).collect::<Vec<_>>(), [0, 17]);
    let table = read(&fixture.client, Read::table("wide").limit(1))
        .await
        .unwrap();
    assert_eq!(table[0].columns(), arrow[0].columns());
}

#[tokio::test]
async fn bound_text_stays_text() {
    let awkward = [
        "it's",
        "'); DROP TABLE t; --",
        "\"id\"",
        "$2",
        "back\\slash\\",
        "two\nlines",
        "/* */",
        "",
        "日本🙂",
    ];
    let fixture = Fixture::new(0).await;
    fixture
        .run("CREATE TABLE notes (id BIGINT, note VARCHAR)")
        .await;
    for (id, text) in (0_i64..).zip(awkward.map(String::from)) {
        let added = Sql::new("INSERT INTO notes VALUES ($2, $1)")
            .bind(&text)
            .bind(id);
        assert_eq!(added.run(&fixture.client).await.unwrap().rows_affected(), 1);
        let found = Sql::new("SELECT * FROM notes WHERE note = $1").bind(&text);
        let found = query(&fixture.client, found).await.unwrap();
        assert_eq!(
            (longs(&found, "id"), texts(&found, "note")),
            (vec![id], vec![Some(text)])
        );
    }
    assert_eq!(fixture.cluster.row_count("t"), Some(0));
}

#[tokio::test]
async fn numbers_booleans_and_nulls_are_bound_exactly() {
    let fixture = Fixture::new(0).await;
    fixture
        .run("CREATE TABLE v (a BIGINT, b DOUBLE, c BOOLEAN, d VARCHAR)")
        .await;
    let sql = Sql::new("INSERT INTO v VALUES ($1, $2, $3, $4)");
    sql.bind(i64::MIN + 1)
        .bind(0.1 + 0.2)
        .bind(true)
        .bind(None::<&str>)
        .run(&fixture.client)
        .await
        .unwrap();

    let rows = read(&fixture.client, Read::table("v")).await.unwrap();
    assert_eq!(
        (longs(&rows, "a"), texts(&rows, "d")),
        (vec![i64::MIN + 1], vec![None])
    );
    assert_eq!(
        rows[0]["b"].as_primitive::<Float64Type>().value(0),
        0.1 + 0.2
    );
    assert!(rows[0]["c"].as_boolean().value(0));
}

#[tokio::test]
async fn bare_names_are_looked_up_in_the_current_schema() {
    let fixture = Fixture::new(3).await;
    for statement in [
        "CREATE SCHEMA other",
        "CREATE TABLE other.t (id BIGINT)",
        "INSERT INTO other.t VALUES (7), (8)",
    ] {
        fixture.run(statement).await;
    }
    let sql = Sql::new("SELECT id FROM t")
        .current_schema("other")
        .page_rows(1);
    assert_eq!(
        sorted_ids(&query(&fixture.client, sql.clone()).await.unwrap()),
        [7, 8]
    );
    assert_eq!(
        sorted_ids(&read(&fixture.client, Read::query(sql)).await.unwrap()),
        [7, 8]
    );
    assert_eq!(fixture.extra_tables(), [""; 0]);
}

#[tokio::test]
async fn repeated_names_are_numbered_on_every_page() {
    let fixture = Fixture::new(5).await;
    for arrow_replies in [true, false] {
        let sql = Sql::new("SELECT id, id + 10 AS id, id + 20 AS id_2 FROM t").page_rows(2);
        let batches = query(&fixture.client, sql.arrow_replies(arrow_replies))
            .await
            .unwrap();
        assert_eq!(names(&batches[2].schema()), ["id", "id_3", "id_2"]);
        assert_eq!(
            (longs(&batches, "id_3"), longs(&batches, "id_2")),
            (ids(10..15), ids(20..25))
        );
    }
}

#[tokio::test]
async fn what_a_server_cannot_take_is_refused_unsent() {
    use ErrorKind::{InvalidInput, Unsupported};
    let one = || Sql::new("SELECT 1");
    let cases = [
        ("6.2.0.14", one(), Unsupported, "7.0"),
        ("7.0.20.1", one().bind(1), Unsupported, "parameters"),
        (
            "7.0.20.1",
            one().current_schema("s"),
            Unsupported,
            "current schema",
        ),
        ("7.2.3.24", one().bind(1).bind(f64::NAN), InvalidInput, "$2"),
        ("7.2.3.24", one().page_rows(0), InvalidInput, "page_rows"),
    ];
    for (version, sql, kind, phrase) in cases {
        let fixture = Fixture::on(Cluster::builder().server_version(version), 0).await;
        assert_fails(sql.run(&fixture.client).await, kind, phrase);
        assert_eq!(fixture.cluster.calls(SQL), 0);
    }
}

#[tokio::test]
async fn a_change_is_sent_once_and_counts_its_rows() {
    let fixture = Fixture::new(10).await;
    let result = Sql::new("INSERT INTO t SELECT * FROM t")
        .page_rows(2)
        .run(&fixture.client)
        .await
        .unwrap();
    assert_eq!(
        (
            result.rows_affected(),
            result.row_count(),
            result.schema().fields().len()
        ),
        (10, 0, 0)
    );
    assert_eq!(collect(result.into_stream()).await.unwrap(), []);
    assert_eq!(
        (fixture.cluster.calls(SQL), fixture.cluster.row_count("t")),
        (1, Some(20))
    );
}

#[tokio::test]
async fn a_change_whose_reply_is_lost_or_garbled_is_not_sent_again_and_says_it_may_have_run() {
    let fixture = Fixture::new(0).await;
    let relay = Relay::to(&fixture.cluster).await;
    let add = || Sql::new("INSERT INTO t VALUES (1, 'a')").run(&relay.client);
    relay.alter(|exchange| exchange.substitute = Some(ResponseTemplate::new(504)));
    let error = assert_fails(add().await, ErrorKind::Request, "may have been applied");
    assert!(error.client_error().unwrap().may_have_applied());
    relay.alter(|exchange| exchange.response.set("response_schema_str", "{"));
    assert_fails(add().await, ErrorKind::Decode, "the statement ran");
    assert_eq!(fixture.cluster.row_count("t"), Some(2));
}

#[tokio::test]
async fn a_change_that_answers_with_rows_is_never_paged() {
    let fixture = Fixture::new(1).await;
    let relay = Relay::to(&fixture.cluster).await;
    let (keep, kept) = std::sync::mpsc::channel::<Message>();
    relay.alter(move |exchange| keep.send(exchange.response.clone()).unwrap());
    query(
        &relay.client,
        Sql::new("SELECT id FROM t").arrow_replies(false),
    )
    .await
    .unwrap();
    let one_row = kept.recv().unwrap();

    for (group, has_more) in [
        (None, false),
        (Some("DML"), false),
        (Some("QUERY"), false),
        (None, true),
    ] {
        let one_row = one_row.clone();
        relay.alter(move |exchange| {
            exchange.response = one_row.clone();
            exchange.response.set(TOTAL, 5_i64);
            exchange.response.set("has_more_records", has_more);
            exchange.response.set_group(group);
        });
        relay.take_requests();
        let answered = query(
            &relay.client,
            Sql::new("/* SELECT */ insert into t VALUES (9, 'a')"),
        )
        .await;
        match has_more {
            true => drop(assert_fails(
                answered,
                ErrorKind::Unsupported,
                "1 of 5 rows",
            )),
            false => assert_eq!(longs(&answered.unwrap(), "id"), [0]),
        }
        assert_eq!(relay.take_requests().len(), 1, "{group:?}");
    }
}

#[tokio::test]
async fn a_query_is_paged_by_its_text_where_the_server_does_not_name_it_one() {
    let fixture = Fixture::new(5).await;
    let relay = Relay::to(&fixture.cluster).await;
    relay.alter(|exchange| exchange.response.set_group(None));
    let statements = [
        "-- delete; nothing\n(select id FROM t);",
        "WITH u AS (SELECT id FROM t WHERE name <> ';''--') SELECT id AS \"id\" FROM u /* ; */",
    ];
    for statement in statements {
        let batches = query(&relay.client, Sql::new(statement).page_rows(2))
            .await
            .unwrap();
        assert_eq!(sorted_ids(&batches), ids(0..5));
    }
}
