//! What a load through a staging table asks of a server.

use mock_kinetica::{Cluster, Permission, User};
use serde_json::{Value as Json, json};

use crate::security::logged_in;
use crate::support::{
    Answer, Client, Seen, assert_refused, counting, set_faults, start, start_with_table, until,
};

fn alteration(table: &str, action: &str, value: &str) -> Json {
    json!({"table_name": table, "action": action, "value": value})
}

async fn alter(client: &Client, table: &str, action: &str, value: &str) -> Answer {
    client
        .call("/alter/table", alteration(table, action, value))
        .await
}

#[tokio::test]
async fn of_many_renames_one_wins_and_a_late_request_misses_the_old_name() {
    let (cluster, head) = start_with_table(Cluster::builder()).await;
    head.run("CREATE TABLE taken (id INT)").await;
    assert_refused(
        alter(&head, "t", "rename_table", "taken").await,
        "already exists",
    );
    assert_refused(
        alter(&head, "gone", "rename_table", "new").await,
        "does not exist",
    );
    head.attempt_insert(0).await.unwrap();
    set_faults(&cluster, "late:99:drop");
    assert_eq!(head.attempt_insert(1).await.unwrap(), Seen::Dropped);

    let names: Vec<String> = (0..8).map(|n| format!("new{n}")).collect();
    let renames = names
        .iter()
        .map(|name| alter(&head, "t", "rename_table", name));
    let answers = futures::future::join_all(renames).await;
    let [winner] = &answers.into_iter().flatten().collect::<Vec<_>>()[..] else {
        panic!("not exactly one rename worked")
    };
    cluster.settle().await;
    assert_eq!(
        head.all_rows(winner["value"].as_str().unwrap()).await,
        counting(0..1)
    );
    assert_eq!(cluster.table_names().len(), 2);
}

#[tokio::test]
async fn a_rename_waits_for_a_statement_that_reads_or_writes_the_table() {
    for (renamed, filled) in [("t", "target"), ("target", "new")] {
        let (cluster, head) = start_with_table(Cluster::builder()).await;
        head.insert("t", counting(0..3), json!({})).await.unwrap();
        head.run("CREATE TABLE target (id INT)").await;
        set_faults(&cluster, "slow:3600s");
        let _statement = head.attempt_sql("INSERT INTO target SELECT * FROM t");
        until(|| cluster.fired_faults().len() == 1).await;
        let rename = head.attempt("/alter/table", alteration(renamed, "rename_table", "new"));
        until(|| cluster.calls("/alter/table") == 1).await;
        assert_eq!(
            head.query("SELECT COUNT(*) FROM target").await,
            json!([[0]])
        );
        assert!(!rename.is_finished() && cluster.row_count("new").is_none());
        cluster.settle().await;
        assert_eq!(
            (cluster.row_count(renamed), cluster.row_count(filled)),
            (None, Some(3))
        );
    }
}

#[tokio::test]
async fn an_index_is_created_once_and_shown() {
    let (_cluster, head) = start_with_table(Cluster::builder()).await;
    assert_refused(alter(&head, "t", "create_index", "nope").await, "nope");
    alter(&head, "t", "create_index", "id").await.unwrap();
    assert_refused(
        alter(&head, "t", "create_index", "id").await,
        "already exists",
    );
    let shown = head
        .call("/show/table", json!({"table_name": "t"}))
        .await
        .unwrap();
    assert_eq!(shown["additional_info"][0]["attribute_indexes"], "id");
    alter(&head, "t", "delete_index", "id").await.unwrap();
    assert_refused(
        alter(&head, "t", "delete_index", "id").await,
        "does not exist",
    );
}

#[tokio::test]
async fn a_user_who_may_create_in_a_schema_owns_and_lists_those_tables() {
    let loader = User::new("loader", "x")
        .restricted()
        .grant_create("work")
        .grant("work.target", Permission::Insert);
    let rival = User::new("rival", "x").restricted().grant_create("work");
    let builder = Cluster::builder()
        .user(User::new("admin", "x"))
        .user(loader)
        .user(rival);
    let (_cluster, head) = start(builder).await;
    let [admin, loader, rival] =
        ["admin:x", "loader:x", "rival:x"].map(|login| logged_in(&head, login));
    admin.run("CREATE SCHEMA work").await;
    admin.run("CREATE TABLE work.target (id INT)").await;
    admin.run("CREATE TABLE work.private (id INT)").await;
    for (schema, is_allowed) in [("work", true), ("ki_home", false)] {
        let question = json!({"object": schema, "object_type": "schema", "permission": "create"});
        let answer = loader.call("/has/permission", question).await.unwrap();
        assert_eq!(answer["has_permission"], is_allowed);
        let name = format!("{schema}.stage");
        let native = loader.create(&name, json!([["id", "int"]]), json!({}));
        assert_eq!(native.await.is_ok(), is_allowed);
        let statement = format!("CREATE TABLE {schema}.mark (id INT)");
        assert_eq!(loader.sql(&statement).await.is_ok(), is_allowed);
    }
    loader
        .insert("work.stage", counting(0..2), json!({}))
        .await
        .unwrap();
    alter(&loader, "work.stage", "rename_table", "sealed")
        .await
        .unwrap();
    assert_eq!(
        loader
            .run("INSERT INTO work.target SELECT * FROM work.sealed")
            .await,
        2
    );
    loader.run("DROP TABLE work.mark").await;
    assert_refused(rival.sql("DROP TABLE work.sealed").await, "Access denied");
    assert_refused(
        loader
            .sql("CREATE OR REPLACE TABLE work.private (id INT)")
            .await,
        "Access denied",
    );

    let shown = loader
        .call("/show/table", json!({"table_name": "work"}))
        .await;
    assert_eq!(
        shown.unwrap()["table_names"],
        json!(["work.sealed", "work.target"])
    );
    let shown = admin
        .call("/show/schema", json!({"schema_name": "work"}))
        .await;
    assert_eq!(
        shown.unwrap()["schema_tables"],
        json!([["private", "sealed", "target"]])
    );
}

#[tokio::test]
async fn publishing_keeps_one_row_a_key_under_options_and_hints() {
    let (_cluster, head) = start(Cluster::builder()).await;
    head.run("CREATE TABLE stage (place BIGINT, id INT, v INT, PRIMARY KEY (place))")
        .await;
    head.run("INSERT INTO stage VALUES (0, 1, 10), (1, 2, 20), (2, 1, 11), (3, 2, 21)")
        .await;
    let (upserted, ignored) = (json!([[1, 11], [2, 21]]), json!([[1, 0], [2, 21]]));
    for (hint, options, expected) in [
        ("/* KI_HINT_UPDATE_ON_EXISTING_PK */", json!({}), &upserted),
        ("/* KI_HINT_IGNORE_EXISTING_PK */", json!({}), &ignored),
        ("", json!({"update_on_existing_pk": "true"}), &upserted),
        ("", json!({"ignore_existing_pk": "true"}), &ignored),
    ] {
        head.run("CREATE OR REPLACE TABLE t (id INT, v INT, PRIMARY KEY (id))")
            .await;
        head.run("INSERT INTO t VALUES (1, 0)").await;
        let statement = format!(
            "INSERT INTO {hint} t (v, id) SELECT v, id FROM (SELECT id, v, ROW_NUMBER() OVER \
             (PARTITION BY id ORDER BY place DESC) AS n FROM stage) AS ranked WHERE n = 1"
        );
        head.sql_with(&statement, options).await.unwrap();
        assert_eq!(head.all_rows("t").await, *expected);
    }
    assert_eq!(head.run("DELETE FROM stage WHERE place IN (0, 7)").await, 1);
    assert_eq!(
        head.run("DELETE FROM stage WHERE v IN (SELECT v FROM t)")
            .await,
        1
    );
    assert_eq!(head.query("SELECT place FROM stage").await, counting(1..3));
}

#[tokio::test]
async fn every_type_stays_exact_through_windows_joins_unions_and_groups() {
    let point = "0101000000000000000000f03f0000000000000040";
    let types = json!([
        ["BOOLEAN", 1, 0],
        ["TINYINT", -128, 127],
        ["SMALLINT", -32768, 32767],
        ["INT", i32::MIN, i32::MAX],
        ["BIGINT", i64::MIN, i64::MAX],
        ["UNSIGNED BIGINT", "18446744073709551615", "0"],
        ["REAL", "NaN", 0.1],
        ["DOUBLE", f64::MAX, 5e-324],
        ["DOUBLE", "-Infinity", 0.1],
        [
            "DECIMAL(27, 18)",
            "-999999999.999999999999999999",
            "0.000000000000000001"
        ],
        ["DECIMAL(18, 4)", "99999999999999.9999", "-0.0001"],
        ["VARCHAR(4)", "é ", ""],
        ["VARCHAR", "it's\0\n", " "],
        ["BLOB", "00ff", ""],
        ["DATE", "1000-01-01", "2900-12-31"],
        ["TIME", "00:00:00.000", "23:59:59.999"],
        [
            "DATETIME",
            "1000-01-01 00:00:00.001",
            "2900-12-31 23:59:59.999"
        ],
        ["TIMESTAMP", -30610224000000_i64, 29379542399999_i64],
        [
            "UUID",
            "123e4567-e89b-12d3-a456-426614174000",
            "00000000-0000-0000-0000-000000000000"
        ],
        ["IPV4", "0.0.0.0", "255.255.255.255"],
        ["GEOMETRY", "POINT (1 2)", "LINESTRING(0.1 0,1 1)"],
        ["BLOB(WKT)", point, point],
        ["JSON", "{\"a\": 1.10}", "null"],
        ["INTEGER[3]", "[1, 2]", "[]"],
        ["VECTOR(2)", "0000c03f000020c0", "0000008001000000"],
    ]);
    let types = types.as_array().unwrap();
    let list =
        |item: &dyn Fn(usize) -> String| (0..types.len()).map(item).collect::<Vec<_>>().join(", ");
    let definitions = list(&|n| format!("c{n} {}", types[n][0].as_str().unwrap()));
    let (names, joined) = (list(&|n| format!("c{n}")), list(&|n| format!("a.c{n}")));
    let (cluster, head) = start(Cluster::builder()).await;
    head.run(&format!("CREATE TABLE stage (place INT, {definitions})"))
        .await;
    // The third row is all nulls.
    let row = |n: usize| {
        [json!(n)]
            .into_iter()
            .chain(types.iter().map(|case| case[n].clone()))
            .collect::<Json>()
    };
    head.insert("stage", (1..=3).map(row).collect(), json!({}))
        .await
        .unwrap();
    let staged = cluster.rows("stage").unwrap();
    assert_eq!((staged[0].num_rows(), cluster.rows("t")), (3, None));

    for query in [
        format!(
            "SELECT place, {names} FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY {names} ORDER BY place) AS n FROM stage) AS r WHERE n = 1"
        ),
        format!(
            "SELECT a.place, {joined} FROM stage a JOIN (SELECT MAX(place) AS last FROM stage GROUP BY {names}) b ON a.place = b.last"
        ),
        "SELECT * FROM stage WHERE place = 1 UNION ALL SELECT * FROM stage WHERE place > 1".into(),
        format!("SELECT MIN(place) AS place, {names} FROM stage GROUP BY {names}"),
    ] {
        head.run(&format!(
            "CREATE OR REPLACE TABLE t (place INT, {definitions})"
        ))
        .await;
        assert_eq!(cluster.rows("t").unwrap()[0].num_rows(), 0);
        head.run(&format!(
            "INSERT INTO t (place, {names}) SELECT * FROM ({query}) AS q ORDER BY place"
        ))
        .await;
        let published = cluster.rows("t").unwrap();
        for (column, expected) in published[0].columns().iter().zip(staged[0].columns()) {
            assert_eq!(column, expected, "{query}");
        }
    }
}

#[tokio::test]
async fn negative_zero_keeps_its_sign_except_as_a_group_key() {
    let (_cluster, head) = start(Cluster::builder()).await;
    head.run("CREATE TABLE t (v DOUBLE)").await;
    head.insert("t", json!([[-0.0]]), json!({})).await.unwrap();
    for (query, is_negative) in [
        (
            "SELECT v, ROW_NUMBER() OVER (PARTITION BY v ORDER BY v) FROM t",
            true,
        ),
        ("SELECT a.v FROM t a JOIN t b ON a.v = b.v", true),
        ("SELECT v FROM t UNION ALL SELECT v FROM t", true),
        ("SELECT v FROM t GROUP BY v", false),
    ] {
        head.run("CREATE OR REPLACE TABLE copy (v DOUBLE)").await;
        head.run(&format!(
            "INSERT INTO copy (v) SELECT v FROM ({query}) AS q"
        ))
        .await;
        let copied = head.all_rows("copy").await[0][0].as_f64().unwrap();
        assert_eq!(copied.is_sign_negative(), is_negative, "{query}");
    }
}
