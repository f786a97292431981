//! Jobs whose input is a query.

use std::future::{pending, ready};

use datafusion::error::DataFusionError;
use kinetica_datafusion::run_job;
use kinetica_loader::{ErrorKind, Job, Outcome};
use mock_kinetica::Cluster;

use crate::desk::Desk;

fn job(desk: &Desk, query: &str, keys: &[(&str, &str)]) -> Job {
    let mut settings = desk.settings_with(keys);
    let path = desk.file("job.sql", query);
    settings
        .set("source.sql_file", path.to_string_lossy())
        .set("table.name", "t");
    Job::new(settings)
}

#[tokio::test]
async fn a_job_can_replace_the_table_that_its_query_reads() {
    let desk = Desk::with(Cluster::builder().max_page_rows(20), &[]).await;
    let fill = "SELECT value AS n FROM range(200)";
    let create = job(&desk, fill, &[("table.create", "true")]);
    run_job(create, pending()).await.unwrap();

    let odd = "SELECT * FROM t WHERE n % 2 = 1";
    let outcome = run_job(job(&desk, odd, &[("table.truncate", "true")]), pending()).await;
    assert!(
        matches!(outcome, Ok(Outcome::Loaded(ref summary)) if summary.inserted == 100),
        "{outcome:?}"
    );
    let again = job(&desk, "SELECT * FROM t", &[("ingester.batch_size", "10")]);
    run_job(again, pending()).await.unwrap();
    assert_eq!(desk.cluster.row_count("t"), Some(200));
}

#[tokio::test]
async fn a_job_with_no_query_runs_as_ever() {
    let desk = Desk::new().await;
    let settings = desk.settings_with(&[("table.name", "t")]);
    let job = Job::new(settings).files([desk.file("a.csv", "n,m\n1,2\n")]);
    let Err(DataFusionError::External(cause)) = run_job(job, pending()).await else {
        panic!("there is no table to load");
    };
    let cause = cause.downcast_ref::<kinetica_loader::Error>().unwrap();
    assert_eq!(cause.kind(), ErrorKind::Table);
}

#[tokio::test]
async fn a_query_that_fails_late_or_is_stopped_is_never_taken_for_whole() {
    let desk = Desk::new().await;
    desk.server(&["CREATE TABLE t (n BIGINT)", "INSERT INTO t VALUES (7)"])
        .await;
    let replace = [("table.truncate", "true")];
    let late = job(
        &desk,
        "SELECT 1 / (value - 30000) AS n FROM range(40000)",
        &replace,
    );
    let error = run_job(late, pending()).await.unwrap_err();
    assert!(error.to_string().contains("Divide by zero"), "{error}");

    let stopped = run_job(job(&desk, "SELECT 1 AS n", &replace), ready(())).await;
    assert!(stopped.unwrap_err().to_string().contains("interrupted"));
    assert_eq!(desk.stored("t").await, ["7"]);
}
