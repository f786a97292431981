//! Save modes and truncation.

use arrow_array::record_batch;
use kinetica_ingest::{ErrorKind, MatchBy, OnExistingKey, SaveMode, TableDesign};

use super::fixture::{FIRST_THREE, PEOPLE, Server, TABLE, definition, ingest, newcomers};
use crate::support::{failure, has_warning, outcomes, strict};

const MODES: [SaveMode; 3] = [
    SaveMode::Append,
    SaveMode::Overwrite,
    SaveMode::ErrorIfExists,
];
const NEWCOMERS: [&str; 3] = ["2 Daniel 22", "3 Eve 27", "4 Franklin 35"];
const FROM_NEWCOMERS: &str = "id int, name char8, age int";

#[tokio::test]
async fn a_missing_table_needs_create_in_every_mode() {
    for server in Server::of_each_version().await {
        for mode in MODES {
            let ingest = ingest().mode(mode).truncate(true).evolve(true);
            failure(
                ingest.existing_columns(&server.client).await,
                ErrorKind::TableNotFound,
                &[TABLE],
            );
            failure(
                server.load(ingest.clone(), newcomers()).await,
                ErrorKind::TableNotFound,
                &[TABLE],
            );
            let creating = ingest.create(true);
            assert_eq!(
                creating.existing_columns(&server.client).await.unwrap(),
                None
            );
            assert!(server.cluster.table_names().is_empty());

            assert_eq!(
                server.load(creating, newcomers()).await.unwrap().warnings,
                [""; 0]
            );
            server.assert_table(FROM_NEWCOMERS, &NEWCOMERS).await;
            server
                .client
                .drop_table(&TABLE.parse().unwrap())
                .await
                .unwrap();
        }
    }
}

#[tokio::test]
async fn error_if_exists_leaves_the_table_untouched() {
    for server in Server::each_with_people().await {
        let ingest = ingest()
            .mode(SaveMode::ErrorIfExists)
            .create(true)
            .truncate(true);
        failure(
            ingest.existing_columns(&server.client).await,
            ErrorKind::TableExists,
            &[TABLE, "already exists"],
        );
        failure(
            server.load(ingest, newcomers()).await,
            ErrorKind::TableExists,
            &[TABLE, "already exists"],
        );
        server.assert_untouched().await;
    }
}

#[tokio::test]
async fn ignore_appends_only_the_new_keys_on_servers_that_have_the_option() {
    for version in ["7.1.9.0", "7.2.3.24"] {
        let server = Server::start(strict().server_version(version)).await;
        server.add_people().await;
        let report = server
            .load(ingest().on_existing_key(OnExistingKey::Ignore), newcomers())
            .await
            .unwrap();
        assert_eq!(outcomes(&report), [1, 0, 2, 0, 0, 0]);
        server
            .assert_table(PEOPLE, &[&FIRST_THREE[..], &NEWCOMERS[2..]].concat())
            .await;
    }
}

#[tokio::test]
async fn merge_leaves_alice_and_the_three_new_rows() {
    for server in Server::each_with_people().await {
        let report = server
            .load(ingest().on_existing_key(OnExistingKey::Update), newcomers())
            .await
            .unwrap();
        assert_eq!(outcomes(&report), [1, 2, 0, 0, 0, 0]);
        server
            .assert_table(PEOPLE, &[&FIRST_THREE[..1], &NEWCOMERS[..]].concat())
            .await;
    }
}

#[tokio::test]
async fn overwrite_rebuilds_the_table_from_the_input() {
    for server in Server::each_with_people().await {
        let ingest = ingest()
            .mode(SaveMode::Overwrite)
            .design(TableDesign::default().shard_key(["city"]));
        assert_eq!(ingest.existing_columns(&server.client).await.unwrap(), None);
        let report = server
            .load(ingest, record_batch!(("city", Utf8, ["Oslo"])).unwrap())
            .await
            .unwrap();
        assert_eq!(report.warnings, [""; 0]);
        server.assert_table("city char4 shard_key", &["Oslo"]).await;
        assert_eq!(server.cluster.table_names().len(), 1);
    }
}

#[tokio::test]
async fn overwrite_by_a_bare_name_keeps_an_old_servers_table_in_its_collection() {
    let server = Server::start(strict().server_version("7.0.20.1")).await;
    server.add_people().await;
    server
        .load(
            kinetica_ingest::Ingest::to_table("people").mode(SaveMode::Overwrite),
            newcomers(),
        )
        .await
        .unwrap();
    server.assert_table(FROM_NEWCOMERS, &NEWCOMERS).await;
}

#[tokio::test]
async fn truncate_keeps_the_definition_in_any_mode_and_with_upsert() {
    for ingest in [
        ingest(),
        ingest().mode(SaveMode::Overwrite),
        ingest().on_existing_key(OnExistingKey::Update),
    ] {
        for server in Server::each_with_people().await {
            let ingest = ingest.clone().truncate(true);
            assert_eq!(
                ingest.existing_columns(&server.client).await.unwrap(),
                Some(definition(PEOPLE))
            );
            assert_eq!(
                outcomes(&server.load(ingest, newcomers()).await.unwrap()),
                [3, 0, 0, 0, 0, 0]
            );
            server.assert_table(PEOPLE, &NEWCOMERS).await;
        }
    }
}

#[tokio::test]
async fn no_rows_empties_the_table_and_no_columns_does_nothing() {
    for server in Server::each_with_people().await {
        for ingest in [ingest().truncate(true), ingest().mode(SaveMode::Overwrite)] {
            assert!(has_warning(
                &ingest.load(&server.client, &[]).await.unwrap(),
                "no columns"
            ));
        }
        server.assert_untouched().await;
        server
            .load(ingest().truncate(true), newcomers().slice(0, 0))
            .await
            .unwrap();
        server.assert_table(PEOPLE, &[]).await;
    }
}

#[tokio::test]
async fn nothing_is_truncated_or_altered_before_every_check_has_passed() {
    let truncating = || ingest().truncate(true).evolve(true);
    for server in Server::each_with_people().await {
        for (ingest, batch, phrase) in [
            (
                truncating(),
                record_batch!(("_c0", Int32, [9])),
                "no column name is shared",
            ),
            (
                truncating(),
                record_batch!(("name", Utf8, ["a longer name"])),
                "NOT NULL column(s) [\"id\"]",
            ),
            (
                truncating().match_by(MatchBy::Position),
                record_batch!(("id", Int32, [9])),
                "by position",
            ),
            (
                truncating(),
                record_batch!(("id", Binary, [b"9"]), ("new", Int32, [1])),
                "cannot be stored",
            ),
            (
                truncating().refuse_narrowing(true),
                record_batch!(("id", Float64, [9.0]), ("new", Int32, [1])),
                "too narrow",
            ),
            (
                truncating(),
                record_batch!(("id", Int32, [9]), ("new", Int32, [1]), ("a b", Int32, [1])),
                "not a valid column name",
            ),
        ] {
            failure(
                server.load(ingest, batch.unwrap()).await,
                ErrorKind::Schema,
                &[TABLE, phrase],
            );
        }
        server.assert_untouched().await;
    }
}

#[tokio::test]
async fn nothing_is_dropped_before_every_check_has_passed() {
    let design = TableDesign::default;
    for server in Server::each_with_people().await {
        for (design, phrase) in [
            (design().primary_key(["ssn"]), "no such column"),
            (design().property("text_search", ["age"]), "does not apply"),
            (
                design()
                    .column_type("age", "uuid".parse().unwrap())
                    .property("normalize", ["age"]),
                "does not apply",
            ),
            (
                design().column_type("age", "time".parse().unwrap()),
                "cannot be stored",
            ),
        ] {
            let ingest = ingest().mode(SaveMode::Overwrite).design(design);
            failure(
                server.load(ingest, newcomers()).await,
                ErrorKind::Schema,
                &[phrase],
            );
        }
        // Only the server can judge a default's value.
        let refused = ingest()
            .mode(SaveMode::Overwrite)
            .staged(false)
            .design(design().property("default('old')", ["age"]));
        failure(
            server.load(refused, newcomers()).await,
            ErrorKind::Request,
            &["so it was not dropped"],
        );
        server.assert_untouched().await;
    }
}

#[tokio::test]
async fn batches_that_differ_are_refused_before_the_table_is_touched() {
    let server = Server::start(strict()).await;
    server.add_people().await;
    let retyped = record_batch!(
        ("id", Utf8, ["9"]),
        ("name", Utf8, ["Ida"]),
        ("age", Int32, [1])
    )
    .unwrap();
    for other in [
        newcomers().project(&[0, 1]).unwrap(),
        newcomers().project(&[2, 1, 0]).unwrap(),
        retyped,
    ] {
        let fresh = kinetica_ingest::Ingest::to_table("fresh").create(true);
        for ingest in [
            ingest().truncate(true),
            ingest().mode(SaveMode::Overwrite),
            fresh,
        ] {
            failure(
                ingest
                    .load(&server.client, &[newcomers(), other.clone()])
                    .await,
                ErrorKind::Schema,
                &["batch 1"],
            );
        }
    }
    server.assert_untouched().await;
}

#[tokio::test]
async fn a_view_is_never_dropped_or_emptied() {
    let server = Server::start(strict()).await;
    server.add_people().await;
    let view = kinetica_ingest::client::api::Filter {
        table_name: TABLE.into(),
        view_name: "test.adults".into(),
        expression: "age > 21".into(),
        ..Default::default()
    };
    server.client.call(&view).await.unwrap();
    for truncate in [true, false] {
        let ingest = kinetica_ingest::Ingest::to_table("test.adults")
            .mode(SaveMode::Overwrite)
            .truncate(truncate);
        failure(
            server.load(ingest, newcomers()).await,
            ErrorKind::InvalidInput,
            &["it is a view"],
        );
    }
    assert_eq!(server.cluster.row_count("test.adults"), Some(2));
}
