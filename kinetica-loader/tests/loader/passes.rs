//! How much of the input is read before it is written, and what is known when a load ends early.

use kinetica_egress::{Client, Sql};
use kinetica_loader::{ErrorKind, Event, Job, Place, Stage};
use mock_kinetica::{Cluster, Fault, Rule, When};

use crate::support::{Folder, Run, assert_mentions, run, settings};

const ROWS: u64 = 30_000;

async fn cluster_with(columns: &str) -> Cluster {
    let cluster = Cluster::builder()
        .workers(2)
        .sink(true)
        .start()
        .await
        .unwrap();
    let client = Client::connect(cluster.url()).await.unwrap();
    Sql::new(format!("CREATE TABLE t ({columns})"))
        .run(&client)
        .await
        .unwrap();
    cluster
}

fn job(
    cluster: &Cluster,
    folder: &Folder,
    line: impl Fn(u64) -> String,
    extra: &[(&str, &str)],
) -> Job {
    let text: String = (0..ROWS).map(|row| line(row) + "\n").collect();
    let mut settings = settings(extra);
    settings
        .set("url", cluster.url())
        .set("table.name", "t")
        .set("source.csv_header", "false");
    Job::new(settings).files([folder.write("data.csv", text)])
}

fn rows_scanned(run: &Run) -> u64 {
    let scanned = run.events.iter().filter_map(|event| match event {
        Event::Progress(progress) if progress.stage == Stage::Scan => Some(progress.rows),
        _ => None,
    });
    scanned.max().unwrap_or(0)
}

#[tokio::test]
async fn an_existing_table_is_scanned_for_only_as_long_as_a_format_is_open() {
    let (none, some, all) = (0..=0, 1..=ROWS / 2, ROWS..=ROWS);
    for (columns, line, extra, scanned) in [
        ("a INT, b VARCHAR(8)", "1,x", &[][..], &none),
        ("a INT, b DATE", "1,13/01/2024", &[], &some),
        (
            "a INT, b DATE",
            "1,01/02/2024",
            &[("source.date_order", "day-first")],
            &none,
        ),
        ("a INT, b DOUBLE", "1,2.5", &[], &some),
        (
            "a INT, b DOUBLE",
            "1;2,5",
            &[("source.decimal_mark", "comma")],
            &none,
        ),
        (
            "a INT, b VARCHAR(8)",
            "1,x",
            &[("table.truncate", "true")],
            &all,
        ),
        (
            "a INT, b VARCHAR(8)",
            "1,x",
            &[("table.append_new_columns", "true")],
            &all,
        ),
    ] {
        let (cluster, folder) = (cluster_with(columns).await, Folder::new());
        let run = run(job(&cluster, &folder, |_| line.to_owned(), extra)).await;
        assert_eq!(run.summary().inserted, ROWS, "{line}");
        assert!(
            scanned.contains(&rows_scanned(&run)),
            "{line} {extra:?}: {}",
            rows_scanned(&run)
        );
    }
}

#[tokio::test]
async fn a_doubtful_number_past_the_scanned_part_is_a_bad_row() {
    let (cluster, folder) = (cluster_with("a INT, b DOUBLE").await, Folder::new());
    let line = |row| {
        if row == ROWS - 1 {
            "1,\"1,234\""
        } else {
            "1,2"
        }
        .to_owned()
    };
    assert_eq!(
        run(job(&cluster, &folder, line, &[])).await.summary().bad,
        1
    );
}

#[tokio::test]
async fn bad_rows_of_both_kinds_come_in_input_order_with_their_lines() {
    let (cluster, folder) = (cluster_with("a INT, b VARCHAR(8)").await, Folder::new());
    let line = |row| match row % 1000 {
        3 => format!("x{row},a"),
        4 => "ragged".to_owned(),
        _ => format!("{row},a"),
    };
    let run = run(job(
        &cluster,
        &folder,
        line,
        &[("ingester.batch_size", "700")],
    ))
    .await;
    let found = run.events.iter().filter_map(|event| match event {
        Event::BadRow(bad) => Some((bad.place, bad.value.clone().unwrap())),
        _ => None,
    });
    let expected = (0..ROWS).step_by(1000).flat_map(|row| {
        [
            (Place::Line(row + 4), format!("x{}", row + 3)),
            (Place::Line(row + 5), "ragged".to_owned()),
        ]
    });
    assert_eq!(found.collect::<Vec<_>>(), expected.collect::<Vec<_>>());
    assert_eq!((run.summary().rows, run.summary().bad), (ROWS, 60));
}

#[tokio::test]
async fn a_stopped_job_accounts_for_every_row_that_it_read() {
    let (cluster, folder) = (cluster_with("a INT, b VARCHAR(8)").await, Folder::new());
    let job = job(
        &cluster,
        &folder,
        |row| format!("{row},a"),
        &[("ingester.batch_size", "1")],
    );
    let stop = async {
        while cluster.calls("/insert/records") < 20 {
            tokio::task::yield_now().await;
        }
    };
    let error = job.run_until(stop).await.unwrap_err();
    let summary = error.summary().unwrap();
    assert_eq!(error.kind(), ErrorKind::Interrupted);
    assert_eq!(
        summary.inserted,
        cluster.rows_received().iter().sum::<u64>()
    );
    assert!(
        summary.unsent > 0 && summary.inserted + summary.unsent == summary.rows,
        "{summary:?}"
    );
    assert_mentions(&error, &["the first row not sent is at", "data.csv, line"]);
}

#[tokio::test]
async fn a_batch_that_cannot_be_delivered_fails_the_job() {
    let (cluster, folder) = (cluster_with("a INT, b VARCHAR(8)").await, Folder::new());
    let job = job(
        &cluster,
        &folder,
        |row| format!("{row},a"),
        &[("ingester.batch_size", "1")],
    );
    let lost = Rule::new(Fault::Drop(When::Before)).endpoint("/insert/records");
    cluster.set_faults(lost.nth(20)).unwrap();
    let error = job.run().await.unwrap_err();
    let summary = error.summary().unwrap();
    assert_eq!(error.kind(), ErrorKind::InDoubt, "{error:?}");
    let received: u64 = cluster.rows_received().iter().sum();
    assert_eq!(
        (summary.inserted, summary.in_doubt, summary.bad),
        (received, 1, 0)
    );
    assert_mentions(&error, &["rows read were stored", "data.csv, line"]);
}

#[tokio::test]
async fn a_job_goes_on_without_a_worker_that_has_stopped() {
    let (cluster, folder) = (cluster_with("a INT, b VARCHAR(8)").await, Folder::new());
    cluster.stop_worker(1).await;
    let run = run(job(&cluster, &folder, |row| format!("{row},a"), &[])).await;
    assert_eq!(run.summary().inserted, ROWS);
    assert_eq!(cluster.rows_received().iter().sum::<u64>(), ROWS);
}
