//! Tables made from templates.

use arrow_array::record_batch;
use kinetica_ingest::client::CreateOptions;
use kinetica_ingest::{ErrorKind, Ingest, SaveMode, TableDesign};

use super::fixture::{FIRST_THREE, PEOPLE, Server, TABLE, definition, ingest, newcomers};
use super::relay::Relay;
use crate::support::{failure, has_warning, strict};

const NEWEST: &str = "id long primary_key, name char16 dict text_search, note string";
const FROM_NEWEST: [&str; 3] = ["2 Daniel -", "3 Eve -", "4 Franklin -"];

fn templated() -> Ingest {
    ingest().use_templates(true)
}

async fn add_templates(server: &Server) {
    server
        .create("test_template.people_20171220", "id int")
        .await;
    server.create("test_template.people_20180230", NEWEST).await;
    server
        .create("test_template.people_20180130", "id double")
        .await;
    server.create("test_template.people_old", "id float").await;
    server
        .create("other_template.people_20990101", "id int8")
        .await;
}

#[tokio::test]
async fn a_missing_table_is_made_from_its_newest_template() {
    for server in Server::of_each_version().await {
        add_templates(&server).await;
        assert_eq!(
            templated().existing_columns(&server.client).await.unwrap(),
            Some(definition(NEWEST))
        );
        let report = server.load(templated(), newcomers()).await.unwrap();
        assert_eq!(
            report.warnings,
            ["input column \"age\" is ignored: the table has no such column"]
        );
        server.assert_table(NEWEST, &FROM_NEWEST).await;
    }
}

#[tokio::test]
async fn a_table_that_exists_is_appended_to_and_is_replaced_only_on_request() {
    for server in Server::each_with_people().await {
        add_templates(&server).await;
        assert_eq!(
            templated().existing_columns(&server.client).await.unwrap(),
            Some(definition(PEOPLE))
        );
        let report = server
            .load(templated(), newcomers().slice(2, 1))
            .await
            .unwrap();
        assert!(has_warning(
            &report,
            "not those of its newest template, \"test_template.people_20180230\""
        ));
        server
            .assert_table(PEOPLE, &[&FIRST_THREE[..], &["4 Franklin 35"]].concat())
            .await;

        server
            .load(templated().truncate(true), newcomers().slice(1, 1))
            .await
            .unwrap();
        server.assert_table(PEOPLE, &["3 Eve 27"]).await;

        server
            .load(templated().mode(SaveMode::Overwrite), newcomers())
            .await
            .unwrap();
        server.assert_table(NEWEST, &FROM_NEWEST).await;
    }
}

#[tokio::test]
async fn having_no_template_is_an_error() {
    for server in Server::of_each_version().await {
        let ingest = templated().create(true).truncate(true);
        let phrases = ["has no template", "people_<version>", "test_template"];
        failure(
            ingest.existing_columns(&server.client).await,
            ErrorKind::TableNotFound,
            &phrases,
        );
        server.create("test_template.cars_1", "id int").await;
        failure(
            server.load(ingest.clone(), newcomers()).await,
            ErrorKind::TableNotFound,
            &phrases,
        );
        server.add_people().await;
        failure(
            server.load(ingest, newcomers()).await,
            ErrorKind::TableNotFound,
            &phrases,
        );
        server.assert_table(PEOPLE, &FIRST_THREE).await;
        let bare = Ingest::to_table("cars").use_templates(true);
        failure(
            server.load(bare, newcomers()).await,
            ErrorKind::InvalidInput,
            &["must be schema.table"],
        );
    }
}

#[tokio::test]
async fn an_input_that_does_not_fit_the_template_makes_no_table() {
    for server in Server::of_each_version().await {
        add_templates(&server).await;
        let keyless = record_batch!(("name", Utf8, ["Ida"])).unwrap();
        failure(
            server.load(templated(), keyless).await,
            ErrorKind::Schema,
            &["NOT NULL"],
        );
        let wide = record_batch!(("id", Float64, [1.0])).unwrap();
        failure(
            server.load(templated().refuse_narrowing(true), wide).await,
            ErrorKind::Schema,
            &["too narrow"],
        );
        assert!(
            !server
                .client
                .has_table(&TABLE.parse().unwrap())
                .await
                .unwrap()
        );
    }
}

#[tokio::test]
async fn the_template_gives_replication_and_yields_only_to_drift() {
    for server in Server::of_each_version().await {
        let (template, replicated) = (
            "test_template.people_1".parse().unwrap(),
            CreateOptions::default().replicated(true),
        );
        server
            .client
            .create_table(&template, &definition("id int, name char4"), replicated)
            .await
            .unwrap();
        let ingest = templated()
            .evolve(true)
            .design(TableDesign::default().primary_key(["id"]));
        let report = server.load(ingest, newcomers().slice(2, 1)).await.unwrap();
        assert!(has_warning(
            &report,
            "people_1\": widened column \"name\" from char4 to char8; added column \"age\""
        ));
        assert!(has_warning(&report, "its primary key is [], not [\"id\"]"));
        server
            .assert_table("id int, name char8, age int", &["4 Franklin 35"])
            .await;
        assert!(
            server
                .client
                .describe_table(&TABLE.parse().unwrap())
                .await
                .unwrap()
                .is_replicated()
        );
        assert_eq!(
            server
                .client
                .describe_table(&template)
                .await
                .unwrap()
                .schema(),
            &definition("id int, name char4")
        );
    }
}

#[tokio::test]
async fn an_old_servers_dotted_names_count_where_the_first_place_has_no_template() {
    for version in ["6.2.0.14", "7.0.20.1"] {
        let server = Server::start(strict().server_version(version)).await;
        server.create("test-template.people-2018", NEWEST).await;
        // The mock takes no dots in names, so they are put in on the way.
        let dots = vec![
            ("test.template", "test-template"),
            ("people.2018", "people-2018"),
        ];
        let client = Relay::start(&server.cluster, dots).await.client;
        assert_eq!(
            templated().existing_columns(&client).await.unwrap(),
            Some(definition(NEWEST))
        );
        server.create("test_template.people_2001", "id int").await;
        assert_eq!(
            templated().existing_columns(&client).await.unwrap(),
            Some(definition("id int"))
        );
    }
}
