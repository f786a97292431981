//! Tables that grow to take their input.

use arrow_array::{RecordBatch, record_batch};
use kinetica_ingest::schema::Sizes;
use kinetica_ingest::{ErrorKind, TableDesign};

use super::fixture::{PEOPLE, Server, TABLE, ingest};
use super::relay::Relay;
use crate::support::{failure, has_warning, outcomes, strict};

fn grown(id: i32) -> RecordBatch {
    record_batch!(
        ("city", Utf8, ["Malmö"]),
        ("id", Int32, [id]),
        ("name", Utf8, ["Methuselah"]),
        ("age", Int64, [969])
    )
    .unwrap()
}

#[tokio::test]
async fn columns_are_added_and_widened_once_and_each_change_is_told() {
    for server in Server::each_with_people().await {
        let ingest = ingest().create(true).evolve(true).refuse_narrowing(true);
        let report = server.load(ingest.clone(), grown(4)).await.unwrap();
        assert_eq!(
            report.warnings,
            [
                r#"table test.people: widened column "name" from char8 to char16"#,
                r#"table test.people: widened column "age" from int8 to int16"#,
                r#"table test.people: added column "city" of type char8"#,
            ]
        );
        assert_eq!(
            server.load(ingest, grown(5)).await.unwrap().warnings,
            [""; 0]
        );
        assert_eq!(server.cluster.calls("/alter/table"), 3);
        let rows = [
            "1 Alice 20 -",
            "2 Bob 25 -",
            "3 Charlie 30 -",
            "4 Methuselah 969 Malmö",
            "5 Methuselah 969 Malmö",
        ];
        server
            .assert_table(
                "id int primary_key, name char16, age int16, city char8",
                &rows,
            )
            .await;
    }
}

#[tokio::test]
async fn widening_keeps_old_values_and_properties_even_across_base_types() {
    let long_text = "é".repeat(129);
    for server in Server::of_each_version().await {
        server
            .create(
                TABLE,
                "a int dict not_null, b char1 not_null, c char1 dict text_search, d int8 not_null",
            )
            .await;
        let old = record_batch!(
            ("a", Int32, [-7]),
            ("b", Utf8, ["x"]),
            ("c", Utf8, ["y"]),
            ("d", Int8, [1])
        );
        server.load(ingest(), old.unwrap()).await.unwrap();
        let new = record_batch!(
            ("a", Int64, [1 << 40]),
            ("b", Utf8, [&*long_text]),
            ("c", Utf8, [&*long_text]),
            ("d", Int32, [70_000])
        );
        let report = server
            .load(ingest().evolve(true), new.unwrap())
            .await
            .unwrap();
        assert!(has_warning(
            &report,
            "\"c\" from char1 to string, without dictionary encoding"
        ));
        let rows = [
            "-7 x y 1",
            &format!("1099511627776 {long_text} {long_text} 70000"),
        ];
        server
            .assert_table(
                "a long dict not_null, b string not_null, c string text_search, d int not_null",
                &rows,
            )
            .await;
    }
}

#[tokio::test]
async fn without_evolve_the_table_stays_and_the_row_is_bad() {
    for server in Server::each_with_people().await {
        failure(
            server.load(ingest().create(true), grown(4)).await,
            ErrorKind::BadRows,
            &["every row was bad", "name"],
        );
        server.assert_untouched().await;
    }
}

#[tokio::test]
async fn a_key_that_is_too_small_fails_before_anything_is_altered() {
    for server in Server::each_with_people().await {
        let batch = record_batch!(
            ("name", Utf8, ["Methuselah"]),
            ("id", Int64, [1 << 40]),
            ("new", Int32, [1])
        );
        let outcome = server.load(ingest().evolve(true), batch.unwrap()).await;
        failure(
            outcome,
            ErrorKind::Schema,
            &["column \"id\"", "needs long", "cannot alter a key column"],
        );
        server.assert_untouched().await;
    }
}

#[tokio::test]
async fn a_writer_adds_columns_and_widens_only_with_sizes() {
    let mut sizes = Sizes::default();
    sizes.observe(&grown(4));
    for (design, stored) in [
        (TableDesign::default(), 0),
        (TableDesign::default().sized_for(sizes), 1),
    ] {
        let server = Server::start(strict()).await;
        server.add_people().await;
        let mut writer = ingest()
            .evolve(true)
            .design(design)
            .open(&server.client, grown(4).schema())
            .await
            .unwrap();
        let small = record_batch!(
            ("city", Utf8, ["Oslo"]),
            ("id", Int32, [5]),
            ("name", Utf8, ["Ida"]),
            ("age", Int64, [9])
        );
        for batch in [grown(4), small.unwrap()] {
            writer.write(&batch).await.unwrap();
        }
        let report = writer.finish().await.unwrap();
        assert!(has_warning(&report, "added column \"city\""));
        assert_eq!(outcomes(&report), [1 + stored, 0, 0, 1 - stored, 0, 0]);
    }
}

#[tokio::test]
async fn an_alteration_that_the_server_refuses_costs_no_rows_and_names_those_made() {
    let server = Server::start(strict()).await;
    server.add_people().await;
    let relay = Relay::start(&server.cluster, vec![("add_column", "bad_column")]).await;
    let outcome = ingest()
        .evolve(true)
        .truncate(true)
        .load(&relay.client, &[grown(4)])
        .await;
    failure(
        outcome,
        ErrorKind::Request,
        &[
            "\"name\" from char8 to char16, widened column \"age\"",
            "and then failed",
        ],
    );
    let widened = PEOPLE.replace("char8", "char16").replace("int8", "int16");
    server
        .assert_table(&widened, &super::fixture::FIRST_THREE)
        .await;
}
