//! Staged loads that meet no fault.

use arrow_array::record_batch;
use kinetica_egress::Read;
use kinetica_ingest::{Client, ErrorKind, Ingest, OnExistingKey, SaveMode, TableDesign};
use mock_kinetica::{Cluster, Fault, Permission, Reading, Rule, User, When};

use super::cases::*;
use super::fixture::*;
use crate::support::*;

#[tokio::test]
async fn each_way_of_publishing_gives_its_rows_and_counts_on_each_server_line() {
    for version in ["7.1.9.0", "7.2.3.24"] {
        for case in Case::ALL {
            let site = case
                .prepare(Site::on(strict().server_version(version)).await)
                .await;
            let report = site
                .write(case.ingest().max_request_rows(1), &input())
                .await
                .unwrap();
            assert_eq!(
                (site.rows(), outcomes(&report)),
                (case.expected(), case.outcomes()),
                "{case:?} on {version}"
            );
            assert_eq!(site.other_tables(), [""; 0]);
            assert_eq!(rejected_places(&report), [0, 2][..report.rejected as usize]);
        }
    }
}

#[tokio::test]
async fn keys_are_settled_alike_however_the_server_treats_repeats_and_pages() {
    for (reading, case) in [
        (Reading::RepeatedKeyFirstWins, Case::Upsert),
        (Reading::RepeatedKeyLastWins, Case::Ignore),
        (Reading::ExistingKeyDiscarded, Case::Reject),
        (Reading::NoMoreRecordsAtLimit, Case::Reject),
        (Reading::UnstableTies, Case::Reject),
        (Reading::PagingOnlyForJoins, Case::Reject),
    ] {
        let site = case
            .prepare(Site::on(Cluster::builder().max_page_rows(1).reading(reading)).await)
            .await;
        let report = site.write(case.ingest(), &input()).await.unwrap();
        assert_eq!(
            (site.rows(), outcomes(&report)),
            (case.expected(), case.outcomes()),
            "{case:?} under {reading}"
        );
        assert_eq!(report.rejected_rows.len() as u64, report.rejected);
        assert_eq!(site.other_tables(), [""; 0]);
    }
}

#[tokio::test]
async fn the_target_is_untouched_until_the_end_and_an_abort_leaves_nothing() {
    for case in Case::ALL {
        let site = case.site().await;
        let before = site.cluster.rows("t");
        let mut writer = case.ingest().open(&site.client, schema()).await.unwrap();
        writer.write(&input()).await.unwrap();
        writer.flush().await.unwrap();
        assert_eq!(site.cluster.row_count(&site.other_tables()[0]), Some(4));
        assert_eq!(site.cluster.rows("t"), before, "{case:?}");
        assert_eq!(outcomes(&writer.abort().await), [0, 0, 0, 0, 0, 4]);
        assert_eq!(
            (site.cluster.rows("t"), site.other_tables()),
            (before, vec![]),
            "{case:?}"
        );
    }
}

#[tokio::test]
async fn too_many_taken_keys_publish_nothing() {
    let site = Case::Reject.site().await;
    let refused = site
        .write(Case::Reject.job().max_bad_rows(1), &input())
        .await;
    let error = failure(refused, ErrorKind::BadRows, &["row 2", "primary key"]);
    assert_eq!(outcomes(error.report().unwrap()), [0, 0, 0, 2, 0, 2]);
    site.assert_only(&rows(OLD));
}

#[tokio::test]
async fn bad_rows_are_left_out_and_keep_their_places() {
    let site = Site::new().await;
    sql(
        &site.client,
        "CREATE TABLE t (id BIGINT, name VARCHAR(2), PRIMARY KEY (id))",
    )
    .await;
    let input = batch([(1, "too long"), (1, "a"), (2, "b"), (2, "c")]);
    let report = site.write(Case::Reject.ingest(), &input).await.unwrap();
    assert_eq!(
        (outcomes(&report), rejected_places(&report)),
        ([2, 0, 0, 2, 0, 0], vec![0, 3])
    );
    site.assert_only(&rows(&[(1, "a"), (2, "b")]));
}

#[tokio::test]
async fn an_input_with_no_rows_still_creates_or_empties_the_table() {
    for case in Case::ALL {
        let site = case.site().await;
        assert_eq!(
            site.write(case.ingest(), &numbered(0..0))
                .await
                .unwrap()
                .rows,
            0
        );
        let is_emptied = [Case::Create, Case::Replace, Case::Truncate].contains(&case);
        site.assert_only(&rows(if is_emptied { &[] } else { OLD }));
    }
}

#[tokio::test]
async fn a_replicated_target_stays_replicated() {
    let design = TableDesign::default().primary_key(["id"]).replicated(true);
    let site = Site::on(strict()).await;
    let upsert = Case::Upsert.ingest().create(true).design(design);
    for (ingest, input, expected) in [
        (upsert.clone(), batch(OLD.iter().copied()), rows(OLD)),
        (upsert.clone(), input(), Case::Upsert.expected()),
        (
            upsert.mode(SaveMode::Overwrite),
            numbered(0..3),
            named(0..3),
        ),
    ] {
        site.write(ingest, &input).await.unwrap();
        site.assert_only(&expected);
        assert!(
            site.client
                .describe_table(&"t".parse().unwrap())
                .await
                .unwrap()
                .is_replicated()
        );
    }
}

#[tokio::test]
async fn a_key_that_the_server_makes_up_is_made_once_however_often_a_row_is_sent() {
    let site = Site::on(strict()).await;
    let table = "CREATE TABLE t (k UUID(INIT_WITH_UUID) NOT NULL, at DATETIME(INIT_WITH_NOW) NOT NULL, id BIGINT, name VARCHAR, PRIMARY KEY (k))";
    sql(&site.client, table).await;
    site.faults([
        Rule::new(Fault::Drop(When::After))
            .endpoint(INSERT)
            .times(2),
        on_publishing(Fault::Drop(When::After)),
    ]);
    let report = site
        .write(Case::Append.ingest(), &numbered(0..20))
        .await
        .unwrap();
    assert_eq!(
        (outcomes(&report), site.cluster.fired_faults().len()),
        ([20, 0, 0, 0, 0, 0], 3)
    );
    site.assert_only(&named(0..20));
}

#[tokio::test]
async fn drift_alters_the_target_only_once_every_row_is_staged_and_survives_a_lost_reply() {
    for when in [When::Before, When::After] {
        let site = Case::Append.site().await;
        let wider = record_batch!(
            ("id", Int64, [7]),
            ("name", Utf8, ["new"]),
            ("age", Int32, [40])
        )
        .unwrap();
        let mut writer = Case::Append
            .ingest()
            .evolve(true)
            .open(&site.client, wider.schema())
            .await
            .unwrap();
        writer.write(&wider).await.unwrap();
        writer.flush().await.unwrap();
        assert_eq!(columns(&site.client, "t").await.columns().len(), 2);
        site.faults([Rule::new(Fault::Drop(when)).endpoint(ALTER)]);
        assert!(has_warning(&writer.finish().await.unwrap(), "age"));
        site.assert_only(&rows(&[(1, "old"), (2, "old"), (7, "new")]));
        assert_eq!(
            read(&site.client, Read::table("t").filter("age = 40"))
                .await
                .num_rows(),
            1
        );
    }
}

#[tokio::test]
async fn a_target_that_is_narrowed_during_the_load_gets_no_row() {
    let site = Case::Append.site().await;
    let mut writer = Case::Append
        .ingest()
        .open(&site.client, schema())
        .await
        .unwrap();
    writer.write(&batch([(1, "long enough")])).await.unwrap();
    sql(
        &site.client,
        "CREATE OR REPLACE TABLE t (id BIGINT, name VARCHAR(2))",
    )
    .await;
    let error = failure(
        writer.finish().await,
        ErrorKind::Schema,
        &["\"name\" changed"],
    );
    assert_eq!(outcomes(error.report().unwrap()), [0, 0, 0, 0, 0, 1]);
    site.assert_only(&[]);
}

#[tokio::test]
async fn a_template_shapes_the_target_in_a_schema_that_is_made_for_it() {
    let site = Site::new().await;
    sql(&site.client, "CREATE SCHEMA s_template").await;
    sql(
        &site.client,
        "CREATE TABLE s_template.t_1 (id BIGINT, name VARCHAR(8), PRIMARY KEY (id))",
    )
    .await;
    let ingest = Ingest::to_table("s.t")
        .staged(true)
        .use_templates(true)
        .on_existing_key(OnExistingKey::Update);
    site.write(ingest, &input()).await.unwrap();
    assert_eq!(
        columns(&site.client, "s.t").await,
        columns(&site.client, "s_template.t_1").await
    );
    assert_eq!(
        stored(&site.client, "s.t").await,
        rows(&[(2, "a"), (3, "c"), (4, "d")])
    );
    assert_eq!(site.cluster.table_names(), ["s.t", "s_template.t_1"]);
}

#[tokio::test]
async fn error_if_exists_holds_at_the_start_and_again_before_publishing() {
    let site = Site::new().await;
    let ingest = Case::Create.ingest().mode(SaveMode::ErrorIfExists);
    let mut slower = ingest.clone().open(&site.client, schema()).await.unwrap();
    slower.write(&input()).await.unwrap();
    site.write(ingest.clone(), &numbered(0..2)).await.unwrap();
    failure(
        slower.finish().await,
        ErrorKind::TableExists,
        &["created meanwhile"],
    );
    failure(
        site.write(ingest, &input()).await,
        ErrorKind::TableExists,
        &["already exists"],
    );
    site.assert_only(&named(0..2));
}

#[tokio::test]
async fn a_user_who_may_not_create_a_table_is_told_before_any_row_is_sent() {
    let user = |name| {
        User::new(name, "secret")
            .restricted()
            .grant("s.t", Permission::Insert)
            .grant("s.t", Permission::Read)
    };
    let users = Cluster::builder()
        .user(User::new("admin", "secret"))
        .user(user("clerk"))
        .user(user("maker").grant_create("s"));
    let cluster = users.start().await.unwrap();
    let login = async |name| {
        Client::builder(cluster.url())
            .basic_auth(name, "secret")
            .connect()
            .await
            .unwrap()
    };
    let ingest = Ingest::to_table("s.t").staged(true);
    write(
        &login("admin").await,
        ingest.clone().create(true),
        &numbered(0..0),
    )
    .await
    .unwrap();

    let refused = ingest.clone().open(&login("clerk").await, schema()).await;
    failure(
        refused,
        ErrorKind::PermissionDenied,
        &["must create a table"],
    );
    assert_eq!(cluster.calls(INSERT), 0);
    write(&login("maker").await, ingest, &input())
        .await
        .unwrap();
    assert_eq!(
        (rows_on(&cluster, "s.t"), cluster.table_names().len()),
        (Some(rows(INPUT)), 1)
    );
}

#[tokio::test]
async fn a_server_before_7_1_is_refused_with_the_reason() {
    for version in ["6.2.0.14", "7.0.20.1"] {
        let site = Site::on(Cluster::builder().server_version(version)).await;
        failure(
            site.write(Case::Create.ingest(), &input()).await,
            ErrorKind::InvalidInput,
            &["7.1 or later", version],
        );
        assert_eq!(site.cluster.table_names(), [""; 0]);
    }
}
