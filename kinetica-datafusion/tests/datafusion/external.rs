//! `CREATE EXTERNAL TABLE ... STORED AS KINETICA`.

use datafusion::prelude::SessionContext;
use kinetica_datafusion::{Settings, local_session, sql};
use mock_kinetica::{Cluster, User};

use crate::desk::{Desk, refused, rows};

const SECRET: &str = "Tr0ub4dor";

async fn guarded() -> Desk {
    let cluster = Cluster::builder().user(User::new("ann", SECRET));
    let desk = Desk::with(cluster, &[("user", "ann"), ("password", SECRET)]).await;
    desk.server(&[
        "CREATE SCHEMA demo",
        "CREATE TABLE demo.t (n INT NOT NULL, PRIMARY KEY (n))",
        "INSERT INTO demo.t VALUES (1), (2), (3)",
    ])
    .await;
    desk
}

fn create(location: &str, options: &str) -> String {
    let options = match options {
        "" => String::new(),
        _ => format!("OPTIONS ({options})"),
    };
    format!("CREATE OR REPLACE EXTERNAL TABLE e STORED AS KINETICA LOCATION '{location}' {options}")
}

async fn numbers(session: &SessionContext, location: &str, options: &str) -> Vec<String> {
    rows(session, &create(location, options)).await;
    rows(session, "SELECT n FROM e ORDER BY n").await
}

#[tokio::test]
async fn the_location_and_options_name_the_server_and_the_rows() {
    let desk = guarded().await;
    let (url, session) = (desk.cluster.url(), local_session(&Settings::default()));
    let login = format!("UID 'ann', 'database.password' '{SECRET}'");
    let all = format!("url '{url}', {login}");
    let jdbc = format!("jdbc:kinetica:URL={url}");
    for (location, options, expected) in [
        ("demo.t", all.clone(), &["1", "2", "3"][..]),
        (
            "t",
            format!("{all}, database 'demo', disablePushdown 'true'"),
            &["1", "2", "3"],
        ),
        (
            "demo.t",
            format!("{all}, 'egress.offset' 1, 'egress.limit' '1'"),
            &["2"],
        ),
        (
            "(SELECT n * 2 AS n FROM demo.t WHERE n > 2)",
            all.clone(),
            &["6"],
        ),
        (
            "",
            format!("{all}, query 'SELECT MAX(n) AS n FROM demo.t'"),
            &["3"],
        ),
        (
            &url,
            format!("{login}, 'table.name' 'demo.t', 'egress.limit' 1"),
            &["1"],
        ),
        (
            &jdbc,
            format!("{login}, dbtable '(SELECT 7 AS n) q'"),
            &["7"],
        ),
    ] {
        assert_eq!(
            numbers(&session, location, &options).await,
            expected,
            "{location}"
        );
    }
}

#[tokio::test]
async fn write_options_belong_to_their_table() {
    let desk = guarded().await;
    let session = desk.session(&[]).await;
    rows(
        &session,
        &create("demo.t", "'table.update_on_existing_pk' 'true'"),
    )
    .await;
    assert_eq!(rows(&session, "INSERT INTO e VALUES (3), (4)").await, ["2"]);
    refused(&session, "INSERT INTO demo.t VALUES (3)", "primary key").await;
    rows(&session, "DROP TABLE e").await;
    assert_eq!(desk.stored("demo.t").await, ["1", "2", "3", "4"]);
}

#[tokio::test]
async fn the_sessions_login_goes_only_to_the_sessions_server() {
    let (home, other) = (guarded().await, guarded().await);
    let session = home.session(&[("egress.limit", "1")]).await;
    assert_eq!(numbers(&session, "demo.t", "").await, ["1", "2", "3"]);
    let elsewhere = format!("url '{}'", other.cluster.url());
    refused(&session, &create("demo.t", &elsewhere), "401").await;
}

#[tokio::test]
async fn no_password_shows() {
    let desk = guarded().await;
    let (url, session) = (desk.cluster.url(), local_session(&Settings::default()));
    let with_login = url.replace("://", &format!("://ann:{SECRET}@"));
    let options = format!("url '{url}', user 'ann', password '{SECRET}'");
    let mut shown = Vec::new();
    for statement in [
        create("demo.t", &options),
        create(&with_login, "dbtable 'demo.t'"),
    ] {
        rows(&session, &statement).await;
        for look in [
            "SHOW CREATE TABLE e",
            "SELECT * FROM information_schema.views",
            "EXPLAIN VERBOSE SELECT * FROM e WHERE n > 1",
            "EXPLAIN FORMAT tree SELECT * FROM e",
            "EXPLAIN VERBOSE INSERT INTO e VALUES (9)",
        ] {
            shown.extend(rows(&session, look).await);
        }
        let insert = sql(&session, "INSERT INTO e SELECT * FROM e")
            .await
            .unwrap();
        shown.push(format!(
            "{:?}",
            insert.clone().create_physical_plan().await.unwrap()
        ));
        shown.push(format!("{insert:?}"));
    }
    for (location, options, words) in [
        ("demo.absent", options.clone(), "absent"),
        ("demo.t", options.replace("'ann'", "'bob'"), "401"),
        (
            "demo.t",
            options.replace("password", "pasword"),
            "did you mean password",
        ),
        (
            "demo.t",
            format!("{options}, PWD '{SECRET}'"),
            "given twice",
        ),
        (&with_login, String::new(), "needs a table or a query"),
    ] {
        shown.push(refused(&session, &create(location, &options), words).await);
    }
    assert_eq!(shown.iter().find(|text| text.contains(SECRET)), None);
}

#[tokio::test]
async fn what_cannot_be_honoured_is_refused() {
    let desk = guarded().await;
    let session = desk.session(&[]).await;
    for (statement, words) in [
        (
            create("demo.t", "dbtable 'demo.u'"),
            "table.name is given twice",
        ),
        (create("demo.t", "query 'SELECT 1'"), "query"),
        (create("demo.t", "'egress.limit' 'many'"), "egress.limit"),
        (create("demo.t", "'source.csv_header' 'true'"), "no meaning"),
        (
            create("demo.t", "").replace(" e ", " e (n INT) "),
            "a list of columns",
        ),
        (
            create("demo.t", "").replace("EXTERNAL", "UNBOUNDED EXTERNAL"),
            "UNBOUNDED",
        ),
        (
            create("demo.t", "").replace("'demo.t'", "('a', 'b')"),
            "one LOCATION",
        ),
    ] {
        refused(&session, &statement, words).await;
    }
}
