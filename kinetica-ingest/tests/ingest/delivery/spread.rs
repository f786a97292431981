//! Tasks stage and measure their rows, and the commit plans the target from them all.

use arrow_array::{RecordBatch, record_batch};
use arrow_schema::Schema;
use kinetica_ingest::{
    Attempt, ColumnType, Columns, ErrorKind, Ingest, MatchBy, Report, Result, Share, Spread,
    TableDesign,
};
use mock_kinetica::{Fault, Rule, When};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::cases::*;
use super::fixture::*;
use crate::support::*;

fn sent<T: Serialize + DeserializeOwned>(value: &T) -> T {
    serde_json::from_str(&serde_json::to_string(value).unwrap()).unwrap()
}

/// Writes as another process would.
pub async fn task(
    site: &Site,
    ingest: &Ingest,
    spread: &Spread,
    attempt: Attempt,
    rows: &RecordBatch,
) -> Result<Share> {
    let (spread, schema) = (sent(spread), rows.schema());
    let mut writer = spread.open(ingest, &site.client, &schema, attempt).await?;
    writer.write(rows).await?;
    Ok(sent(&writer.finish().await?))
}

/// A whole write. Its tasks end last one first, and each has had an attempt that is not committed.
async fn run(
    site: &Site,
    ingest: &Ingest,
    (input, columns): (&Schema, Columns),
    partitions: &[RecordBatch],
) -> Result<Report> {
    let spread = Spread::begin(ingest, &site.client, input, columns).await?;
    let mut shares = Vec::new();
    for (partition, rows) in partitions.iter().enumerate().rev() {
        let attempt = |id| Attempt::new(partition as u32, id);
        task(site, ingest, &spread, attempt(1), rows).await?;
        shares.push(task(site, ingest, &spread, attempt(2), rows).await?);
    }
    spread.commit(ingest, &site.client, input, &shares).await
}

async fn run_fixed(site: &Site, ingest: &Ingest, partitions: &[RecordBatch]) -> Result<Report> {
    let input = partitions[0].schema();
    run(site, ingest, (&input, Columns::Fixed), partitions).await
}

async fn types(site: &Site) -> Vec<String> {
    let columns = columns(&site.client, "t").await;
    let types = columns.columns().iter().map(|each| each.column_type());
    types.map(|ty| ty.to_string()).collect()
}

async fn narrow_site() -> Site {
    let site = Site::on(strict()).await;
    sql(&site.client, "CREATE TABLE t (id TINYINT, name VARCHAR(2))").await;
    site
}

#[tokio::test]
async fn every_way_of_publishing_takes_the_committed_attempts_in_partition_order() {
    for case in Case::ALL {
        for columns in [Columns::Fixed, Columns::Varying] {
            let (site, halves) = (case.site().await, [0, 2].map(|at| input().slice(at, 2)));
            let report = run(&site, &case.ingest(), (&schema(), columns), &halves).await;
            let report = report.unwrap();
            assert_eq!(outcomes(&report), case.outcomes(), "{case:?}");
            assert_eq!(rejected_places(&report), [0, 2][..report.rejected as usize]);
            site.assert_only(&case.expected());
        }
    }
}

#[tokio::test]
async fn a_new_table_fits_all_partitions_even_when_the_copy_loses_its_reply() {
    let site = Site::on(strict()).await;
    let copy = Rule::new(Fault::Drop(When::After)).endpoint(SQL);
    site.faults([copy.containing("AS VARCHAR(16)")]);
    let design = TableDesign::default().primary_key(["name"]).all_dict(true);
    let ingest = keyless().design(design.size_integers(true));
    let partitions = [batch([(1, "a")]), numbered(0..0), batch([(300, "日本語")])];
    assert_eq!(
        run_fixed(&site, &ingest, &partitions)
            .await
            .unwrap()
            .inserted,
        2
    );
    assert_eq!(types(&site).await, ["int16", "char16"]);
    let [lost] = &site.cluster.fired_faults()[..] else {
        panic!("the copy did not lose one reply");
    };
    let copy = r#"("id", "name", "kinetica_stage_part", "kinetica_stage_row") SELECT CAST("id" AS SMALLINT) AS "id", CAST("name" AS VARCHAR(16)) AS "name", "kinetica_stage_part" AS "kinetica_stage_part", "kinetica_stage_row" AS "kinetica_stage_row" FROM "#;
    assert!(lost.subject().contains(copy), "{}", lost.subject());
    assert_eq!(site.other_tables(), [""; 0]);
    let names = read(
        &site.client,
        kinetica_egress::Read::table("t").filter("id = 300"),
    )
    .await;
    assert_eq!(&names["name"], &batch([(0, "日本語")])["name"]);
}

#[tokio::test]
async fn drift_widens_for_all_partitions_and_only_at_the_commit() {
    let (site, ingest) = (narrow_site().await, Ingest::to_table("t").evolve(true));
    let rows = [
        record_batch!(
            ("id", Int64, [70_000]),
            ("name", Utf8, ["a"]),
            ("new", Utf8, ["abc"])
        ),
        record_batch!(
            ("id", Int64, [1]),
            ("name", Utf8, ["abcde"]),
            ("new", Utf8, ["a"])
        ),
    ]
    .map(|batch| batch.unwrap());
    let input = rows[0].schema();
    let spread = Spread::begin(&ingest, &site.client, &input, Columns::Fixed)
        .await
        .unwrap();
    task(&site, &ingest, &spread, Attempt::new(0, 0), &rows[0])
        .await
        .unwrap();
    spread.abort(&site.client).await.unwrap();
    assert_eq!(types(&site).await, ["int8", "char2"]);
    assert_eq!(site.other_tables(), [""; 0]);

    assert_eq!(run_fixed(&site, &ingest, &rows).await.unwrap().inserted, 2);
    assert_eq!(types(&site).await, ["int", "char8", "char4"]);
}

#[tokio::test]
async fn a_size_that_was_chosen_or_exists_makes_bad_rows_which_count_for_the_whole_job() {
    let design = TableDesign::default().column_type("name", ColumnType::Char(2));
    let partitions = [batch([(1, "a"), (2, "too long")]), batch([(3, "too long")])];
    for (site, ingest) in [
        (Site::new().await, keyless().design(design)),
        (narrow_site().await, Ingest::to_table("t")),
    ] {
        let refused = run_fixed(&site, &ingest.clone().max_bad_rows(1), &partitions).await;
        failure(
            refused,
            ErrorKind::BadRows,
            &["more than 1", "row 1 of partition 0"],
        );
        let refused = run_fixed(&site, &ingest, &partitions[1..]).await;
        failure(refused, ErrorKind::BadRows, &["every row was bad"]);
        assert_eq!(site.cluster.row_count("t").unwrap_or(0), 0);

        let report = run_fixed(&site, &ingest, &partitions).await.unwrap();
        assert_eq!(outcomes(&report), [1, 0, 0, 2, 0, 0]);
        assert_eq!(rejected_places(&report), [1, 2]);
        assert!(
            report.rejected_rows[1]
                .reason
                .ends_with("(row 0 of partition 1)")
        );
        assert_eq!(site.other_tables(), [""; 0]);
    }
}

#[tokio::test]
async fn varying_columns_are_null_where_a_task_had_none_or_make_bad_rows() {
    let partitions = [
        record_batch!(("name", Utf8, ["lone"])).unwrap(),
        record_batch!(("id", Int64, [Some(1), None])).unwrap(),
        batch([(2, "both")]),
    ];
    let (site, input) = (Site::on(strict()).await, schema());
    let report = run(&site, &keyed(), (&input, Columns::Varying), &partitions).await;
    let report = report.unwrap();
    assert_eq!(outcomes(&report), [2, 0, 0, 2, 0, 0]);
    assert_eq!(rejected_places(&report), [0, 2]);
    site.assert_only(&rows(&[(1, "null"), (2, "both")]));

    let by_position = keyed().match_by(MatchBy::Position);
    let refused = run(&site, &by_position, (&input, Columns::Varying), &partitions).await;
    failure(refused, ErrorKind::InvalidInput, &["matched by name"]);
}

#[tokio::test]
async fn a_table_made_meanwhile_takes_the_rows_only_if_they_fit() {
    for (name, fits) in [("ab", true), ("abc", false)] {
        let (site, ingest, input) = (Site::new().await, keyless(), schema());
        let spread = Spread::begin(&ingest, &site.client, &input, Columns::Fixed)
            .await
            .unwrap();
        let share = task(
            &site,
            &ingest,
            &spread,
            Attempt::new(0, 0),
            &batch([(1, name)]),
        )
        .await;
        sql(&site.client, "CREATE TABLE t (id BIGINT, name VARCHAR(2))").await;
        let report = spread
            .commit(&ingest, &site.client, &input, &[share.unwrap()])
            .await;
        if !fits {
            failure(report, ErrorKind::Schema, &["\"name\" changed"]);
        }
        site.assert_only(&rows(&[(1, name)][..usize::from(fits)]));
    }
}

#[tokio::test]
async fn a_task_that_starts_after_the_end_fails_and_leaves_no_table() {
    for columns in [Columns::Fixed, Columns::Varying] {
        let (site, ingest) = (Site::new().await, keyless());
        let spread = Spread::begin(&ingest, &site.client, &schema(), columns)
            .await
            .unwrap();
        spread.abort(&site.client).await.unwrap();
        let late = record_batch!(("id", Int64, [1])).unwrap();
        task(&site, &ingest, &spread, Attempt::new(0, 0), &late)
            .await
            .unwrap_err();
        assert_eq!(site.cluster.table_names(), [""; 0]);
    }
}

#[tokio::test]
async fn rows_that_need_no_resizing_are_not_copied() {
    let site = Case::Append.site().await;
    let (ingest, partitions) = (Case::Append.ingest(), [input()]);
    let (report, requests) = site.trace(run_fixed(&site, &ingest, &partitions)).await;
    assert_eq!(report.unwrap().inserted, 4);
    let inserts = requests
        .iter()
        .filter(|each| each.subject().starts_with("INSERT"));
    assert_eq!(inserts.count(), 1);
}

#[tokio::test]
async fn a_direct_write_prepares_the_table_once_and_repeats_a_task_only_where_keys_allow() {
    for (case, may_repeat) in [(Case::Truncate, false), (Case::Upsert, true)] {
        let (site, ingest, input) = (case.site().await, case.ingest().staged(false), schema());
        let spread = Spread::begin(&ingest, &site.client, &input, Columns::Fixed)
            .await
            .unwrap();
        let mut shares = Vec::new();
        for partition in 0..2 {
            let (attempt, rows) = (
                Attempt::new(partition, 0),
                self::input().slice(2 * partition as usize, 2),
            );
            shares.push(task(&site, &ingest, &spread, attempt, &rows).await.unwrap());
        }
        let again = Attempt::new(1, 1).repeat(true);
        let repeated = task(&site, &ingest, &spread, again, &self::input().slice(2, 2)).await;
        if !may_repeat {
            failure(repeated, ErrorKind::InDoubt, &["could double"]);
        }
        let report = spread
            .commit(&ingest, &site.client, &input, &shares)
            .await
            .unwrap();
        assert_eq!(
            (outcomes(&report), report.warnings.len()),
            (case.outcomes(), 0)
        );
        site.assert_only(&case.expected());
    }
}

#[tokio::test]
async fn a_direct_write_warns_of_rows_that_its_shares_do_not_explain() {
    let (site, ingest) = (Case::Append.site().await, keyless().staged(false));
    let report = run_fixed(&site, &ingest, &[input()]).await.unwrap();
    assert!(has_warning(&report, "gained 4 rows more"), "{report:?}");
}
