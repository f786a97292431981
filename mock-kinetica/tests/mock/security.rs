//! Logins and permissions.

use base64::Engine;
use mock_kinetica::{Cluster, Permission, User};
use serde_json::json;

use crate::support::{Client, assert_refused, counting, start};

pub fn logged_in(client: &Client, login: &str) -> Client {
    let encoded = base64::engine::general_purpose::STANDARD.encode(login);
    Client {
        authorization: Some(format!("Basic {encoded}")),
        ..client.clone()
    }
}

#[tokio::test]
async fn every_rank_wants_a_login() {
    let builder = Cluster::builder().user(User::new("admin", "se:cret").token("t0ken"));
    let shown = format!("{builder:?}");
    assert!(!shown.contains("se:cret") && !shown.contains("t0ken"));
    let (cluster, head) = start(builder).await;
    for rank in [head.clone(), head.at(&cluster.worker_urls()[0])] {
        let bearer = |token| Client {
            authorization: Some(format!("Bearer {token}")),
            ..rank.clone()
        };
        for good in [logged_in(&rank, "admin:se:cret"), bearer("t0ken")] {
            good.call("/show/system/status", json!({})).await.unwrap();
        }
        for bad in [
            rank.clone(),
            logged_in(&rank, "admin:wrong"),
            bearer("se:cret"),
        ] {
            assert_refused(bad.call("/show/system/status", json!({})).await, "401");
        }
    }
}

#[tokio::test]
async fn a_restricted_user_has_only_what_is_granted() {
    let guest = User::new("guest", "g")
        .restricted()
        .grant("open", Permission::Read)
        .grant("ki_home.inbox", Permission::Insert);
    let (cluster, head) = start(
        Cluster::builder()
            .max_page_rows(2)
            .user(User::new("admin", "a"))
            .user(guest),
    )
    .await;
    let (admin, guest) = (logged_in(&head, "admin:a"), logged_in(&head, "guest:g"));
    for table in ["open", "inbox", "secret"] {
        admin
            .create(table, json!([["id", "int"]]), json!({}))
            .await
            .unwrap();
        admin
            .insert(table, counting(0..3), json!({}))
            .await
            .unwrap();
    }

    assert_eq!(guest.run("INSERT INTO inbox SELECT * FROM open").await, 3);
    let paged = guest
        .sql_with(
            "SELECT id FROM open ORDER BY id",
            json!({"paging_table": "p"}),
        )
        .await
        .unwrap();
    guest
        .call("/clear/table", json!({"table_name": paged["paging_table"]}))
        .await
        .unwrap();
    for (permission, has) in [("insert", true), ("update", false)] {
        let asked = json!({"object": "inbox", "object_type": "table", "permission": permission});
        assert_eq!(
            guest.call("/has/permission", asked).await.unwrap()["has_permission"],
            has
        );
    }
    let security = guest.call("/show/security", json!({})).await.unwrap();
    assert_eq!(
        security["permissions"]["guest"][0],
        json!({"permission": "table_read", "table_name": "ki_home.open"})
    );

    for statement in [
        "SELECT * FROM inbox",
        "SELECT * FROM open WHERE id IN (SELECT id FROM secret)",
        "INSERT INTO open VALUES (1)",
        "INSERT INTO inbox SELECT * FROM secret",
        "UPDATE open SET id = 1",
        "DELETE FROM open",
        "TRUNCATE TABLE open",
        "DROP TABLE open",
        "CREATE TEMP TABLE x AS (SELECT * FROM open)",
        "CREATE SCHEMA x",
    ] {
        assert_refused(guest.sql(statement).await, "Access denied");
    }
    for (path, request) in [
        ("/show/table", json!({"table_name": "secret"})),
        (
            "/create/projection",
            json!({"table_name": "open", "projection_name": "x", "column_names": ["id"]}),
        ),
        (
            "/filter",
            json!({"table_name": "open", "options": {"create_temp_table": "true"}}),
        ),
        (
            "/alter/table",
            json!({"table_name": "open", "action": "ttl", "value": "0"}),
        ),
        ("/clear/table", json!({"table_name": "open"})),
    ] {
        assert_refused(guest.call(path, request).await, "Access denied");
    }
    assert_refused(
        guest
            .insert(
                "inbox",
                counting(0..1),
                json!({"update_on_existing_pk": "true"}),
            )
            .await,
        "no update permission",
    );
    assert_eq!(cluster.table_names().len(), 3);
}
