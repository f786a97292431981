use kinetica_loader::{Event, Job};
use mock_kinetica::Cluster;

use crate::support::{Folder, Run, assert_mentions, count, frozen, run, settings};

async fn load(cluster: &Cluster, edit: impl Fn(&str) -> String) -> Run {
    let folder = Folder::new();
    let path = folder.write(
        "rejects.jsonl",
        edit(&std::fs::read_to_string(frozen("rejects-v1.jsonl")).unwrap()),
    );
    run(Job::new(settings(&[
        ("database.url", &cluster.url()),
        ("table.create", "true"),
    ]))
    .files([path]))
    .await
}

#[tokio::test]
async fn version_1_still_loads() {
    let cluster = Cluster::start(1).await.unwrap();
    assert_eq!(load(&cluster, str::to_owned).await.summary().inserted, 4);
    for (condition, rows) in [
        (
            "id = 1 AND First_Name = 'Anna' AND born = '2024-02-01' AND fare = 1.234 AND doc = '{\"a\":[1]}'",
            1,
        ),
        (
            "id = 1 AND paid AND share = 0.5 AND due = '2024-03-04' AND seen = '2024-03-04 05:06:07.008'",
            1,
        ),
        (
            "id = 1 AND sent = '1970-01-01 00:00:01' AND tag IS NOT NULL AND spot IS NOT NULL AND raw IS NOT NULL",
            1,
        ),
        (
            "id = 2 AND fare = 2.5 AND First_Name IS NULL AND due = '2024-03-05'",
            1,
        ),
        ("id = 3 AND stop_city IN ('Oslo', 'Lima')", 2),
    ] {
        assert_eq!(
            count(&cluster, &format!("frozen.trips WHERE {condition}")).await,
            rows,
            "{condition}"
        );
    }
}

#[tokio::test]
async fn it_loads_as_an_editor_saves_it() {
    let cluster = Cluster::start(1).await.unwrap();
    let run = load(&cluster, |text| {
        format!(
            "\u{feff}{}",
            text.replace("\"id\":\"1\"", "\"id\": 1")
                .replace('\n', "\r\n\r\n")
        )
    })
    .await;
    assert_eq!((run.summary().inserted, run.summary().bad), (4, 0));
}

#[tokio::test]
async fn a_later_version_or_a_damaged_header_is_refused() {
    let cluster = Cluster::start(1).await.unwrap();
    let later = load(&cluster, |text| {
        text.replace("\"kinetica_rejects\":1", "\"kinetica_rejects\":2")
    })
    .await;
    assert_mentions(later.error(), &["rejects.jsonl", "version 2", "version 1"]);
    let damaged = load(&cluster, |text| {
        text.replace("\"holds\":\"hex\"", "\"holds\":\"wax\"")
    })
    .await;
    assert_mentions(damaged.error(), &["line 1", "damaged"]);
    let joined = load(&cluster, |text| text.repeat(2)).await;
    assert_mentions(joined.error(), &["line 5", "second rejects file"]);
    assert_eq!(cluster.row_count("frozen.trips"), None);
}

#[tokio::test]
async fn a_wrong_mend_is_a_bad_row() {
    for (old, new, line, reason) in [
        (
            "\"paid\":\"true\"",
            "\"payed\":\"true\"",
            2,
            "no such column",
        ),
        (
            "\"paid\":\"true\"",
            "\"paid\":\"true\",\"paid\":null",
            2,
            "twice",
        ),
        (
            "\"paid\":\"true\"",
            "\"paid\":\"perhaps\"",
            2,
            "true or false",
        ),
        ("\"paid\":\"true\"", "\"paid\":\"true", 2, "malformed"),
        ("00ff", "0", 2, "hexadecimal"),
        ("2,5;2;NA", "2,5;2", 3, "too few fields"),
        ("2,5;2;NA", "2,5;2;\\\"NA", 3, "quote"),
        ("\"text\":\"2,5", "\"txt\":\"2,5", 3, "malformed"),
        ("}]}\"}", "}]\"}", 4, "not valid JSON"),
        ("\\\"stop\\\"", "\\\"halt\\\"", 4, "no such column"),
    ] {
        let cluster = Cluster::start(1).await.unwrap();
        let run = load(&cluster, |text| text.replace(old, new)).await;
        let Some(Event::BadRow(bad)) = run
            .events
            .iter()
            .find(|event| matches!(event, Event::BadRow(_)))
        else {
            panic!("{new}: {:?}", run.outcome);
        };
        assert_mentions(bad, &[&format!("rejects.jsonl, line {line}"), reason]);
        assert!(run.summary().inserted >= 2);
    }
}
