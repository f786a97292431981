//! `on_duplicate_key_sql`.

use arrow_array::{Int32Array, RecordBatch, record_batch};
use kinetica_egress::{Read, Sql};
use kinetica_ingest::{ErrorKind, Ingest, OnExistingKey};
use mock_kinetica::{Fault, When};

use super::cases::*;
use super::fixture::*;
use crate::support::*;

async fn with_people() -> Site {
    let site = Site::new().await;
    sql(
        &site.client,
        "CREATE TABLE t (id BIGINT, name VARCHAR, age INT, PRIMARY KEY (id))",
    )
    .await;
    sql(
        &site.client,
        "INSERT INTO t VALUES (1, 'Ann', 10), (2, 'Bo', 20)",
    )
    .await;
    site
}

fn visitors() -> RecordBatch {
    record_batch!(
        ("id", Int64, [2, 3, 2, 3, 2]),
        ("name", Utf8, ["a", "b", "c", "d", "e"]),
        ("age", Int32, [1, 2, 3, 4, 5])
    )
    .unwrap()
}

#[tokio::test]
async fn each_repeat_of_a_key_applies_the_assignments_once_in_input_order() {
    for (text, names, ages) in [
        ("age = age + 1", ["Ann", "Bo", "b"], [10, 23, 3]),
        (
            "AGE = age * 10 + values( `age` )",
            ["Ann", "Bo", "b"],
            [10, 20135, 24],
        ),
        (
            "\"name\" = CONCAT(VALUES(name), ';--,'), age = COALESCE(NULL, 7)",
            ["Ann", "e;--,", "d;--,"],
            [10, 7, 7],
        ),
        (
            "name = 'VALUES(age)'",
            ["Ann", "VALUES(age)", "VALUES(age)"],
            [10, 20, 2],
        ),
    ] {
        let site = with_people().await;
        let report = site
            .write(
                Ingest::to_table("t").on_duplicate_key_sql(text),
                &visitors(),
            )
            .await
            .unwrap();
        assert_eq!(outcomes(&report), [1, 4, 0, 0, 0, 0]);
        site.assert_only(&(1..).zip(names.map(str::to_owned)).collect::<Rows>());
        let stored = read(
            &site.client,
            Read::query(Sql::new("SELECT age FROM t ORDER BY id LIMIT 9")),
        )
        .await;
        assert_eq!(
            stored.column(0).as_ref(),
            &Int32Array::from(ages.to_vec()),
            "{text}"
        );
    }
}

#[tokio::test]
async fn text_that_is_no_list_of_assignments_is_refused_before_anything_is_made() {
    let site = with_people().await;
    for (text, phrase) in [
        ("", "is not column = expression"),
        ("age", "is not column = expression"),
        ("age = ", "is not column = expression"),
        ("age = 1,", "is not column = expression"),
        ("height = 1", "no column height"),
        ("\"AGE\" = 1", "no column \"AGE\""),
        ("age = VALUES(height)", "no column height"),
        ("id = id + 1", "part of the primary key"),
        ("age = 1, Age = 2", "assigned twice"),
        ("age = 1; DROP TABLE t", "semicolon"),
        ("age = 1 -- why", "comment"),
        ("age = 1) + (2", "parentheses"),
        ("age = (1", "parentheses"),
        ("name = 'open", "not closed"),
    ] {
        failure(
            site.write(
                Ingest::to_table("t").on_duplicate_key_sql(text),
                &visitors(),
            )
            .await,
            ErrorKind::InvalidInput,
            &[phrase],
        );
    }
    assert_eq!(
        (site.cluster.calls(CREATE), site.cluster.calls(INSERT)),
        (0, 0)
    );
}

#[tokio::test]
async fn settings_that_contradict_them_are_refused() {
    let site = Case::Append.site().await;
    let ingest = Case::Assign.ingest();
    for (ingest, phrase) in [
        (ingest.clone().staged(false), "need a staged write"),
        (
            ingest.clone().on_existing_key(OnExistingKey::Update),
            "cannot be combined",
        ),
        (ingest, "no primary key"),
    ] {
        failure(
            site.write(ingest, &input()).await,
            ErrorKind::InvalidInput,
            &[phrase],
        );
    }
    site.assert_only(&rows(OLD));
}

#[tokio::test]
async fn an_expression_that_the_server_refuses_leaves_the_table_as_it_was() {
    let site = with_people().await;
    let refused = site
        .write(
            Ingest::to_table("t").on_duplicate_key_sql("age = height + 1"),
            &visitors(),
        )
        .await;
    let error = failure(refused, ErrorKind::Request, &["height"]);
    assert_eq!(outcomes(error.report().unwrap()), [0, 0, 0, 0, 0, 5]);
    site.assert_only(&rows(&[(1, "Ann"), (2, "Bo")]));
}

#[tokio::test]
async fn a_key_with_too_many_repeats_is_refused() {
    let site = Case::Assign.site().await;
    let refused = site
        .write(Case::Assign.ingest(), &batch(named([2; 1001])))
        .await;
    failure(refused, ErrorKind::Input, &["1001 rows", "allow 1000"]);
    site.assert_only(&rows(OLD));
}

#[tokio::test]
async fn assigned_rows_that_someone_drops_are_not_taken_for_published() {
    let site = Case::Assign.site().await;
    site.lose_new_table(Case::Assign.ingest(), &input())
        .await
        .unwrap_err();
    assert_eq!(site.rows(), rows(OLD));
}

fn birthday() -> Ingest {
    Ingest::to_table("t").on_duplicate_key_sql("age = age + 1")
}

#[tokio::test]
async fn jobs_at_once_take_turns_and_every_assignment_counts() {
    let (site, visitors) = (with_people().await, visitors());
    let patient = connect(&site.cluster, 100_000).await;
    let job = || write(&patient, birthday(), &visitors);
    tokio::try_join!(job(), job(), job()).unwrap();
    let stored = read(
        &site.client,
        Read::query(Sql::new("SELECT age FROM t WHERE id = 2")),
    )
    .await;
    assert_eq!(stored.column(0).as_ref(), &Int32Array::from(vec![29]));
    assert_eq!(site.other_tables(), [""; 0]);
}

#[tokio::test]
async fn a_job_does_not_overtake_one_that_was_killed_while_publishing() {
    let (site, first) = (with_people().await, birthday().resumable("first", "1"));
    site.kill(
        on_publishing(Fault::Hold(When::Before)),
        first.clone(),
        &visitors(),
    )
    .await;
    let error = site.write(birthday(), &visitors()).await.unwrap_err();
    assert!(
        error.to_string().contains("another job is publishing"),
        "{error}"
    );
    assert_eq!(outcomes(error.report().unwrap()), [0, 0, 0, 0, 0, 5]);

    site.write(first, &visitors()).await.unwrap();
    site.write(birthday(), &visitors()).await.unwrap();
    let stored = read(
        &site.client,
        Read::query(Sql::new("SELECT age FROM t WHERE id = 2")),
    )
    .await;
    assert_eq!(stored.column(0).as_ref(), &Int32Array::from(vec![26]));
}
