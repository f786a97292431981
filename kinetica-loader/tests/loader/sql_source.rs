//! Jobs whose input is a query, which the caller runs.

use arrow_array::record_batch;
use kinetica_loader::{ErrorKind, Job};

use crate::support::{Folder, Server, assert_mentions, reader, run, settings};

#[test]
fn the_query_is_found_beside_the_top_level_job_with_the_files_it_names() {
    let folder = Folder::new();
    let sql = "SELECT * FROM source JOIN zones USING (id)";
    folder.write("q.sql", sql);
    folder.write("shared/site.properties", "connector.sqlfile = q.sql");
    let job = "include = shared/site.properties\nsource.data_path = trips\nsource.file.Zones = old.csv\n\
               source.file.rates = https://ann:hunter2@files.example/r.csv\ndisablePushdown = true";
    let mut settings = folder.job(job).unwrap();
    settings.set("source.file.zones", "zones.csv");
    let job = Job::new(settings).on_event(|event| panic!("{event:?}"));
    let source = job.sql_source().unwrap().unwrap();
    assert_eq!(source.sql(), sql);
    let rates = "https://ann:hunter2@files.example/r.csv";
    let files: Vec<_> = source.files().collect();
    assert_eq!(
        files,
        [
            ("source", "trips"),
            ("zones", "zones.csv"),
            ("rates", rates)
        ]
    );
    assert!(!source.options().pushdown());
    assert!(!format!("{source:?}").contains("hunter2"));
}

#[test]
fn a_job_of_files_has_no_query() {
    for pairs in [[("source.data_path", "a.csv")], [("source.sql_file", "")]] {
        assert!(Job::new(settings(&pairs)).sql_source().unwrap().is_none());
    }
}

#[test]
fn a_query_that_cannot_be_used_says_why() {
    let folder = Folder::new();
    folder.write("q.sql", "SELECT source FROM source.t");
    folder.write("blank.sql", " \n");
    for (job, words) in [
        ("source.sql_file = gone.sql", "gone.sql"),
        ("source.sql_file = blank.sql", "it is empty"),
        (
            "source.sql_file = q.sql\nsource.data_path = a.csv",
            "both name the input",
        ),
        (
            "source.sql_file = q.sql\nsource.file.a = 1.csv\nsource.file.A = 2.csv",
            "both give the query a file",
        ),
    ] {
        let error = Job::new(folder.job(job).unwrap()).sql_source().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Settings);
        assert_mentions(error, &[words]);
    }
}

#[tokio::test]
async fn without_its_result_the_job_is_refused() {
    let run = run(Job::new(settings(&[("source.sql_file", "q.sql")]))).await;
    assert_eq!(run.error().kind(), ErrorKind::Settings);
    assert_mentions(
        run.error(),
        &["source.sql_file", "is refused", "SQL engine"],
    );
}

#[tokio::test]
async fn a_result_is_never_narrowed_though_other_batches_are_checked_by_value() {
    let server = Server::with(&["CREATE TABLE t (id INT)"]).await;
    let load = |pairs| {
        let batch = record_batch!(("id", Int64, [1])).unwrap();
        run(Job::new(server.settings(pairs)).batches(reader(vec![batch])))
    };
    let refused = load(&[("source.sql_file", "q.sql")]).await;
    assert_eq!(refused.error().kind(), ErrorKind::Table);
    assert_mentions(refused.error(), &["\"id\""]);
    assert_eq!(server.cluster.row_count("t"), Some(0));
    assert_eq!(load(&[]).await.summary().inserted, 1);
}

#[tokio::test]
async fn outputs_never_replace_the_query_or_its_files() {
    let (server, folder) = (
        Server::with(&["CREATE TABLE t (id INT)"]).await,
        Folder::new(),
    );
    let paths = [folder.write("q.sql", "kept"), folder.write("a.csv", "kept")];
    let [sql, data] = [0, 1].map(|at| paths[at].to_str().unwrap());
    for output in [sql, data] {
        let settings = server.settings(&[
            ("source.sql_file", sql),
            ("source.file.a", data),
            ("ingester.rejects_path", output),
        ]);
        let batch = record_batch!(("id", Int32, [1])).unwrap();
        let run = run(Job::new(settings).batches(reader(vec![batch]))).await;
        assert_mentions(run.error(), &["which this job also uses"]);
        assert_eq!(std::fs::read_to_string(output).unwrap(), "kept");
    }
}
