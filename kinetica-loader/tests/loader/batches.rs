//! Loads of Arrow batches.

use std::sync::Arc;

use arrow_array::builder::{Int32Builder, MapBuilder, StringBuilder};
use arrow_array::types::Int32Type;
use arrow_array::{
    ArrayRef, DictionaryArray, Int64Array, RecordBatch, RecordBatchIterator, StringArray,
    StringViewArray, record_batch,
};
use arrow_schema::{ArrowError, Schema};
use kinetica_loader::{ErrorKind, Event, Job, Outcome, Place, Stage};
use mock_kinetica::Cluster;

use crate::support::{Folder, Run, Server, assert_mentions, reader, run, settings};

const CREATE: (&str, &str) = ("table.create", "true");
const STAGED: (&str, &str) = ("ingester.staged", "true");

async fn load(server: &Server, pairs: &[(&str, &str)], batches: Vec<RecordBatch>) -> Run {
    run(Job::new(server.settings(pairs)).batches(reader(batches))).await
}

fn people(ids: &[i64], names: &[&str]) -> RecordBatch {
    let ids: ArrayRef = Arc::new(Int64Array::from(ids.to_vec()));
    let names: ArrayRef = Arc::new(StringArray::from(names.to_vec()));
    RecordBatch::try_from_iter([("id", ids), ("name", names)]).unwrap()
}

fn bad_places(run: &Run) -> Vec<Place> {
    let places = run.events.iter().filter_map(|event| match event {
        Event::BadRow(row) => Some(row.place),
        _ => None,
    });
    places.collect()
}

fn has_scanned(run: &Run) -> bool {
    (run.events.iter()).any(|event| matches!(event, Event::Progress(at) if at.stage == Stage::Scan))
}

#[tokio::test]
async fn a_new_table_fits_the_text_of_every_batch() {
    for staged in ["false", "true"] {
        let server = Server::with(&[]).await;
        let batches = vec![
            people(&[1], &["a"]),
            people(&[], &[]),
            people(&[2], &["Zoë B"]),
        ];
        let run = load(&server, &[CREATE, ("ingester.staged", staged)], batches).await;
        assert_eq!((run.summary().rows, run.summary().inserted), (2, 2));
        assert_eq!(server.columns("t").await, ["id long", "name char8"]);
        assert_eq!(
            server.rows("SELECT * FROM t ORDER BY id").await,
            ["1,a", "2,Zoë B"]
        );
    }
}

#[tokio::test]
async fn an_existing_table_is_written_in_one_pass() {
    let server = Server::with(&["CREATE TABLE t (id INT, name VARCHAR(4))"]).await;
    let job = Job::new(settings(&[("table.name", "t")])).client(server.client.clone());
    let run = run(job.batches(reader(vec![people(&[1, 2], &["a", "b"])]))).await;
    assert_eq!(run.summary().inserted, 2);
    assert!(!has_scanned(&run));
}

#[tokio::test]
async fn slices_of_a_large_batch_share_requests() {
    let builder = Cluster::builder().workers(0).sink(true);
    let server = Server::on(builder, &["CREATE TABLE t (id BIGINT)"]).await;
    let ids: ArrayRef = Arc::new(Int64Array::from(vec![0; 13 << 20]));
    let large = RecordBatch::try_from_iter([("id", ids)]).unwrap();
    let slices = (0..200).map(|at| large.slice(at * 10, 10)).collect();
    assert_eq!(load(&server, &[], slices).await.summary().inserted, 2000);
    // Counted as the whole 104 MiB, each slice would have been flushed on its own.
    assert!(server.cluster.calls("/insert/records") < 200);
}

#[tokio::test]
async fn what_a_look_ahead_took_is_written_along_with_the_rest() {
    let server = Server::with(&["CREATE TABLE t (id INT, name DATE)"]).await;
    let days = ["01/02/2024", "13/02/2024", "03/04/2024"];
    let batches = (0..).zip(days).map(|(id, day)| people(&[id], &[day]));
    assert!(has_scanned(&load(&server, &[], batches.collect()).await));
    let rows = server.rows("SELECT * FROM t ORDER BY id").await;
    assert_eq!(rows, ["0,2024-02-01", "1,2024-02-13", "2,2024-04-03"]);
}

#[tokio::test]
async fn input_too_large_for_memory_comes_back_from_its_file_unchanged() {
    // A slice keeps all of its buffer alive, so from the first such batch on all go to the file.
    let wide = Int64Array::from_iter_values(0..5 << 20);
    let batch = |id: usize, ids: &Int64Array| {
        let text = format!("text that is not inlined {id}");
        let views = StringViewArray::from(vec!["left out of the slice", &text]).slice(1, 1);
        let words: DictionaryArray<Int32Type> = [format!("w{id}").as_str()].into_iter().collect();
        let columns: [(&str, ArrayRef); 3] = [
            ("id", Arc::new(ids.slice(id, 1))),
            ("text", Arc::new(views)),
            ("word", Arc::new(words)),
        ];
        RecordBatch::try_from_iter(columns).unwrap()
    };
    let small = Int64Array::from(vec![0, 1, 2, 3]);
    let batches = vec![
        batch(0, &small),
        batch(1, &wide),
        batch(2, &small),
        batch(3, &wide),
    ];
    let server = Server::with(&[]).await;
    // Deleting rows first adds a rehearsal, and so a third pass.
    load(&server, &[CREATE, ("table.truncate", "true")], batches)
        .await
        .summary();
    let expected: Vec<String> = (0..4)
        .map(|id| format!("{id},text that is not inlined {id},w{id}"))
        .collect();
    assert_eq!(server.rows("SELECT * FROM t ORDER BY id").await, expected);
    assert_eq!(
        server.columns("t").await,
        ["id long", "text char32", "word char2"]
    );
}

#[tokio::test]
async fn bad_rows_are_numbered_through_the_batches_and_can_be_mended() {
    let (server, folder) = (
        Server::with(&["CREATE TABLE t (id INT, name VARCHAR(4))"]).await,
        Folder::new(),
    );
    let rejects = folder.write("bad.jsonl", "");
    let batches = vec![
        people(&[1, 1 << 40], &["a", "b"]),
        people(&[3, 4], &["c", "too long"]),
    ];
    let first = load(
        &server,
        &[("ingester.rejects_path", rejects.to_str().unwrap())],
        batches,
    )
    .await;
    assert_eq!((first.summary().inserted, first.summary().bad), (2, 2));
    assert_eq!(bad_places(&first), [Place::Record(2), Place::Record(4)]);

    let mended = std::fs::read_to_string(rejects).unwrap();
    let mended = mended
        .replace("1099511627776", "2")
        .replace("too long", "d");
    let job = Job::new(server.settings(&[])).files([folder.write("mended.jsonl", mended)]);
    assert_eq!(run(job).await.summary().inserted, 2);
    assert_eq!(
        server.rows("SELECT * FROM t ORDER BY id").await,
        ["1,a", "2,b", "3,c", "4,d"]
    );
}

#[tokio::test]
async fn a_staged_load_names_the_rows_whose_key_is_taken() {
    let table = [
        "CREATE TABLE t (id BIGINT NOT NULL, name VARCHAR(4), PRIMARY KEY (id))",
        "INSERT INTO t VALUES (3, 'old')",
    ];
    let server = Server::with(&table).await;
    let run = load(
        &server,
        &[STAGED],
        vec![people(&[1, 2], &["a", "b"]), people(&[3, 4], &["c", "d"])],
    )
    .await;
    assert_eq!((run.summary().inserted, run.summary().bad), (3, 1));
    assert_eq!(bad_places(&run), [Place::Record(3)]);
}

#[tokio::test]
async fn a_reader_that_fails_costs_the_table_nothing_and_leaves_no_stage() {
    let modes: [&[(&str, &str)]; 3] = [
        &[STAGED],
        &[("table.truncate", "true")],
        &[("table.save_mode", "overwrite")],
    ];
    for pairs in modes {
        let server = Server::with(&[
            "CREATE TABLE t (id BIGINT, name VARCHAR(4))",
            "INSERT INTO t VALUES (0, 'old')",
        ])
        .await;
        let (batch, tables) = (people(&[1], &["a"]), server.cluster.table_names());
        let items = [
            Ok(batch.clone()),
            Err(ArrowError::ExternalError("the source broke".into())),
        ];
        let run = run(Job::new(server.settings(pairs))
            .batches(RecordBatchIterator::new(items, batch.schema())))
        .await;
        assert_eq!(run.error().kind(), ErrorKind::Input);
        assert_mentions(run.error(), &["the source broke"]);
        assert_eq!(server.cluster.table_names(), tables);
        assert_eq!(server.rows("SELECT * FROM t").await, ["0,old"]);
    }
}

#[tokio::test]
async fn a_batch_with_other_columns_fails_the_load_after_those_before_it() {
    let server = Server::with(&["CREATE TABLE t (a INT, b INT)"]).await;
    let first = record_batch!(("a", Int32, [1]), ("b", Int32, [2])).unwrap();
    let run = load(
        &server,
        &[],
        vec![first.clone(), first.project(&[1, 0]).unwrap()],
    )
    .await;
    assert_mentions(
        run.error(),
        &["a batch has the columns [\"b Int32\", \"a Int32\"]"],
    );
    assert_eq!(run.error().summary().unwrap().inserted, 1);
    assert_eq!(server.rows("SELECT * FROM t").await, ["1,2"]);
}

#[tokio::test]
async fn maps_are_flattened_with_the_keys_of_every_batch() {
    let batch = |key: &str, value: i32| {
        let mut map = MapBuilder::new(None, StringBuilder::new(), Int32Builder::new());
        map.keys().append_value(key);
        map.values().append_value(value);
        map.append(true).unwrap();
        RecordBatch::try_from_iter([("m", Arc::new(map.finish()) as ArrayRef)]).unwrap()
    };
    let server = Server::with(&[]).await;
    let pairs = [CREATE, ("ingester.flatten_source_schema", "true")];
    load(&server, &pairs, vec![batch("a", 1), batch("b", 2)])
        .await
        .summary();
    assert_eq!(
        server.rows("SELECT m_a, m_b FROM t ORDER BY m_b").await,
        ["1,", ",2"]
    );
}

#[tokio::test]
async fn an_analysis_needs_no_server() {
    let settings = settings(&[
        ("ingester.analyze_data_only", "true"),
        ("source.csv_header", "true"),
    ]);
    let run = run(Job::new(settings).batches(reader(vec![people(&[1], &["abc"])]))).await;
    let statement = "CREATE TABLE \"new_table\" (\n    \"id\" BIGINT,\n    \"name\" VARCHAR(3)\n)";
    assert_eq!(
        run.outcome.as_ref().unwrap(),
        &Outcome::Analyzed(statement.into())
    );
    assert!(run.says("source.csv_header (the options) is unused"));
}

#[tokio::test]
async fn no_columns_change_nothing_and_no_rows_are_a_load() {
    let server = Server::with(&[]).await;
    let nothing = load(
        &server,
        &[CREATE],
        vec![RecordBatch::new_empty(Arc::new(Schema::empty()))],
    )
    .await;
    assert!(nothing.summary().rows == 0 && nothing.says("no columns"));
    assert_eq!(server.cluster.row_count("t"), None);

    let no_batches = RecordBatchIterator::new([], people(&[], &[]).schema());
    run(Job::new(server.settings(&[CREATE])).batches(no_batches))
        .await
        .summary();
    assert_eq!(server.cluster.row_count("t"), Some(0));
}

#[tokio::test]
async fn files_beside_batches_are_refused() {
    let job = Job::new(settings(&[]))
        .files(["a.csv"])
        .batches(reader(vec![people(&[], &[])]));
    assert_mentions(run(job).await.error(), &["files are named", "choose one"]);
}
