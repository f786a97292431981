//! Each operation needs its own permission, and a lack of one costs no rows.

use arrow_array::record_batch;
use kinetica_ingest::{Client, ErrorKind, Ingest, Report, Result, SaveMode};
use mock_kinetica::Permission::{self, Admin, Delete, Insert};
use mock_kinetica::User;

use super::fixture::{PEOPLE, Server, TABLE, ingest};
use crate::support::{VERSIONS, failure, strict};

/// Loads a row with a new column, as a user who has only these permissions.
async fn load_with(
    version: &str,
    permissions: &[Permission],
    ingest: Ingest,
) -> (Server, Result<Report>) {
    // Before 7.1 a table's name has no schema.
    let grant = |user: User, &permission| user.grant(TABLE, permission).grant("people", permission);
    let clerk = permissions
        .iter()
        .fold(User::new("clerk", "pw").restricted(), grant);
    let cluster = strict()
        .server_version(version)
        .user(User::new("admin", "pw"))
        .user(clerk)
        .start()
        .await
        .unwrap();
    let log_in = async |user| {
        Client::builder(cluster.url())
            .basic_auth(user, "pw")
            .connect()
            .await
            .unwrap()
    };
    let (client, clerk) = (log_in("admin").await, log_in("clerk").await);
    let server = Server { cluster, client };
    server.add_people().await;
    let outcome = ingest
        .load(
            &clerk,
            &[record_batch!(("id", Int32, [9]), ("new", Int32, [1])).unwrap()],
        )
        .await;
    (server, outcome)
}

#[tokio::test]
async fn a_missing_permission_leaves_the_table_as_it_was() {
    for version in VERSIONS {
        for (permissions, ingest, phrase) in [
            (&[Insert][..], ingest().truncate(true), "delete permission"),
            (
                &[Insert, Delete],
                ingest().truncate(true).evolve(true),
                "admin permission",
            ),
            (
                &[Insert, Delete],
                ingest().mode(SaveMode::Overwrite).staged(false),
                "permission",
            ),
            // This user may drop the table, but could not create it again.
            (
                &[Admin],
                ingest().mode(SaveMode::Overwrite).staged(false),
                "so it was not dropped",
            ),
        ] {
            let (server, outcome) = load_with(version, permissions, ingest).await;
            failure(outcome, ErrorKind::PermissionDenied, &[phrase]);
            server.assert_untouched().await;
        }
    }
}

#[tokio::test]
async fn a_user_who_may_not_insert_truncates_nothing() {
    let (server, outcome) = load_with("7.1.9.0", &[Delete], ingest().truncate(true)).await;
    failure(outcome, ErrorKind::PermissionDenied, &["insert permission"]);
    server.assert_untouched().await;
}

#[tokio::test]
async fn truncating_needs_no_more_than_insert_and_delete() {
    for version in VERSIONS {
        let (server, outcome) = load_with(
            version,
            &[Insert, Delete],
            ingest().create(true).truncate(true),
        )
        .await;
        outcome.unwrap();
        server.assert_table(PEOPLE, &["9 - -"]).await;
    }
}
