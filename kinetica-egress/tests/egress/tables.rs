//! Columns, filters, offsets and limits.

use kinetica_client::api;
use kinetica_egress::{ErrorKind, Read, Sql};
use kinetica_schema::{Column, ColumnType, TYPE_KEY};
use mock_kinetica::Cluster;
use serde_json::json;

use crate::relay::Relay;
use crate::support::*;

#[tokio::test]
async fn every_server_line_gives_the_same_rows_and_schema() {
    let mut schemas = Vec::new();
    for version in VERSIONS {
        let fixture = Fixture::on(
            Cluster::builder().server_version(version).max_page_rows(7),
            30,
        )
        .await;
        let table = || Read::table("t").columns(["name", "id"]);
        for (settings, expected) in [
            (table(), 0..30),
            (table().filter("id >= 12"), 12..30),
            (table().snapshot(true), 0..30),
        ] {
            let scan = settings.open(&fixture.client).await.unwrap();
            assert_eq!(scan.warnings(), [""; 0], "{version}");
            schemas.push(scan.schema());
            let batches = collect(scan.into_stream()).await.unwrap();
            assert_eq!(sorted_ids(&batches), ids(expected), "{version}");
            let paired: Vec<_> = longs(&batches, "id")
                .iter()
                .map(|id| Some(format!("n{id}")))
                .collect();
            assert_eq!(texts(&batches, "name"), paired);
        }
        assert_eq!(fixture.extra_tables(), [""; 0], "{version}");
    }
    schemas.dedup();
    let [schema] = &schemas[..] else {
        panic!("{schemas:?}")
    };
    assert_eq!(names(schema), ["name", "id"]);
    assert_eq!(schema.field(0).metadata()[TYPE_KEY], "char8");
    assert!(schema.field(0).is_nullable() && !schema.field(1).is_nullable());
}

#[tokio::test]
async fn only_the_chosen_columns_are_fetched_in_the_chosen_encoding() {
    let fixture = Fixture::new(5).await;
    let relay = Relay::to(&fixture.cluster).await;
    for (arrow_replies, encoding) in [(true, "arrow"), (false, "binary")] {
        read(
            &relay.client,
            Read::table("t")
                .columns(["name"])
                .arrow_replies(arrow_replies),
        )
        .await
        .unwrap();
        let asked = relay.take_requests();
        let asked: Vec<_> = asked
            .iter()
            .map(|page| (page.json("column_names"), page.json("encoding")))
            .collect();
        assert_eq!(
            asked,
            [
                (json!(["name"]), json!(encoding)),
                (json!(["name"]), json!(encoding))
            ]
        );
    }
}

#[tokio::test]
async fn awkward_names_are_names_and_not_expressions() {
    let awkward = ["a.b", "1e3", "true", "select", "x[0]", "größe", "ID"];
    for version in ["6.2.0.14", "7.0.20.1", "7.2.3.24"] {
        let Fixture {
            cluster: _cluster,
            client,
        } = Fixture::on(Cluster::builder().server_version(version), 0).await;
        let (table, columns) = ("my schema.odd-one (1)", awkward.iter().chain(&["id"]));
        create(
            &client,
            table,
            columns
                .clone()
                .map(|name| Column::new(*name, ColumnType::Long)),
        )
        .await;
        insert(
            &client,
            table,
            [columns
                .zip(10..)
                .map(|(name, value)| (*name, value))
                .collect()],
        )
        .await;

        for (name, value) in awkward.into_iter().zip(10..) {
            let settings = Read::table(table).columns([name]);
            for settings in [settings.clone(), settings.filter("id = 17")] {
                let batches = read(&client, settings).await.unwrap();
                assert_eq!(
                    (longs(&batches, name), batches[0].num_columns()),
                    (vec![value], 1),
                    "{version}"
                );
            }
        }
    }
}

#[tokio::test]
async fn a_filter_runs_once_on_the_server_however_many_pages_follow() {
    let fixture = Fixture::new(60).await;
    let relay = Relay::to(&fixture.cluster).await;
    let filter = "id < 20 OR name = 'n59' -- and a remark";
    let settings = Read::table("t")
        .columns(["id"])
        .filter(filter)
        .partitions(3)
        .page_rows(4);
    let scan = settings.open(&relay.client).await.unwrap();
    assert_eq!(
        fixture.cluster.row_count(&fixture.extra_tables()[0]),
        Some(21)
    );
    let batches = collect(scan.into_stream()).await.unwrap();

    assert_eq!(sorted_ids(&batches), [ids(0..20), vec![59]].concat());
    assert_eq!(fixture.cluster.calls(SQL), 1);
    let requests = relay.take_requests();
    assert!(
        requests[0]
            .json("statement")
            .as_str()
            .unwrap()
            .contains(filter)
    );
    assert!(
        requests[1..]
            .iter()
            .all(|page| page.json("options") == json!({}))
    );
}

#[tokio::test]
async fn offset_and_limit_count_the_rows_that_pass_the_filter() {
    let fixture = Fixture::new(100).await;
    let cases = [
        (None, 10, Some(5), 10..15),
        (None, 95, Some(50), 95..100),
        (None, 97, None, 97..100),
        (None, 3, Some(u64::MAX), 3..100),
        (None, 0, Some(0), 0..0),
        (None, 100, None, 0..0),
        (None, u64::MAX, Some(u64::MAX), 0..0),
        (Some("id >= 50"), 10, Some(5), 60..65),
        (Some("id >= 50"), 50, None, 0..0),
    ];
    for (filter, offset, limit, expected) in cases {
        let settings = filter
            .into_iter()
            .fold(Read::table("t").offset(offset), Read::filter);
        let scan = limit
            .into_iter()
            .fold(settings, Read::limit)
            .open(&fixture.client)
            .await
            .unwrap();
        assert_eq!(scan.row_count(), expected.clone().count() as u64);
        assert_eq!(
            sorted_ids(&collect(scan.into_stream()).await.unwrap()),
            ids(expected)
        );
    }
}

#[tokio::test]
async fn empty_tables_and_empty_results_have_their_columns() {
    for version in VERSIONS {
        for (rows, settings) in [
            (0, Read::table("t")),
            (0, Read::table("t").snapshot(true)),
            (5, Read::table("t").filter("id < 0")),
        ] {
            let fixture = Fixture::on(Cluster::builder().server_version(version), rows).await;
            let scan = settings.open(&fixture.client).await.unwrap();
            assert_eq!(
                (names(&scan.schema()), scan.row_count()),
                (vec!["id", "name"], 0)
            );
            assert_eq!(scan.partitions()[3].schema(), scan.schema());
            assert_eq!(collect(scan.into_stream()).await.unwrap(), []);
        }
    }
}

#[tokio::test]
async fn a_view_is_read_like_a_table() {
    for version in ["6.2.0.14", "7.2.3.24"] {
        let fixture = Fixture::on(Cluster::builder().server_version(version), 10).await;
        let (table_name, view_name, expression) = ("t".into(), "v".into(), "id > 6".into());
        fixture
            .client
            .call(&api::Filter {
                table_name,
                view_name,
                expression,
                ..Default::default()
            })
            .await
            .unwrap();
        assert_eq!(
            sorted_ids(&read(&fixture.client, Read::table("v")).await.unwrap()),
            ids(7..10)
        );
        assert_eq!(fixture.extra_tables().len(), 1);
    }
}

#[tokio::test]
async fn a_query_is_read_with_columns_a_filter_and_parameters() {
    let (fixture, reader) = Fixture::with_reader(Cluster::builder(), 20).await;
    for client in [&fixture.client, &reader] {
        let doubled = Sql::new("SELECT id * 2 AS id, name FROM t WHERE id < $1 ;\n").bind(10);
        let settings = Read::query(doubled)
            .columns(["id"])
            .filter("id > 12")
            .page_rows(2);
        let batches = read(client, settings).await.unwrap();
        assert_eq!(
            (sorted_ids(&batches), batches[0].num_columns()),
            (vec![14, 16, 18], 1)
        );
    }
}

#[tokio::test]
async fn bad_settings_names_and_conditions_give_a_clear_error_and_change_nothing() {
    use ErrorKind::{InvalidInput, Request, TableNotFound};
    let fixture = Fixture::new(5).await;
    let table = || Read::table("t");
    let cases = [
        (
            Read::table("missing"),
            TableNotFound,
            "cannot read table \"missing\"",
        ),
        (Read::table(""), InvalidInput, "empty"),
        (Read::table("a.b.c"), InvalidInput, "more than one dot"),
        (table().columns(["Name"]), InvalidInput, "\"Name\""),
        (table().columns(["id", "id"]), InvalidInput, "twice"),
        (table().columns([""; 0]), InvalidInput, "columns is empty"),
        (table().filter(" "), InvalidInput, "filter is empty"),
        (table().partitions(0), InvalidInput, "partitions"),
        (table().partitions(usize::MAX), InvalidInput, "partitions"),
        (table().page_rows(0), InvalidInput, "page_rows"),
        (table().filter("nope > 1"), Request, "nope"),
        (
            Read::query(Sql::new("DELETE FROM t")),
            Request,
            "cannot read the query",
        ),
        (
            Read::query(Sql::new("SELECT id, id FROM t")),
            Request,
            "cannot read the query",
        ),
    ];
    for (settings, kind, phrase) in cases {
        assert_fails(settings.open(&fixture.client).await, kind, phrase);
    }
    assert_eq!(
        (fixture.cluster.row_count("t"), fixture.extra_tables().len()),
        (Some(5), 0)
    );
}

#[tokio::test]
async fn a_server_without_sql_refuses_what_it_would_misread() {
    let Fixture {
        cluster: _cluster,
        client,
    } = Fixture::on(Cluster::builder().server_version("6.2.0.14"), 5).await;
    let quoted = Read::table("t").filter("\"name\" = 'n1'");
    assert_fails(
        read(&client, quoted).await,
        ErrorKind::Unsupported,
        "double-quoted",
    );
    assert_fails(
        read(&client, Read::query(Sql::new("SELECT 1"))).await,
        ErrorKind::Unsupported,
        "7.0",
    );
    let in_literal = Read::table("t").filter("name <> '\"'");
    assert_eq!(
        sorted_ids(&read(&client, in_literal).await.unwrap()),
        ids(0..5)
    );
}
