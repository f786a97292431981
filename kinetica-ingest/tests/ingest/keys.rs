//! Rows whose primary key is taken, in the table or earlier in the input.

use std::collections::BTreeMap;

use kinetica_ingest::{ColumnType, ErrorKind, Ingest, OnExistingKey, TableDesign};
use proptest::collection::{btree_set, vec};
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::*;
use OnExistingKey::{Ignore, Reject, Update};

const TOO_LONG: &str = "more than eight bytes";

/// A table that takes rows one at a time.
#[derive(Default)]
struct Model {
    table: BTreeMap<i64, String>,
    outcomes: [u64; 6],
    rejected: Vec<u64>,
}

impl Model {
    fn take(&mut self, place: u64, (id, name): &(i64, String), rule: OnExistingKey) {
        let outcome = match (self.table.contains_key(id), rule) {
            _ if name == TOO_LONG => 3,
            (false, _) => 0,
            (true, Update) => 1,
            (true, Ignore) => 2,
            (true, _) => 3,
        };
        self.outcomes[outcome] += 1;
        match outcome {
            0 | 1 => drop(self.table.insert(*id, name.clone())),
            3 => self.rejected.push(place),
            _ => {}
        }
    }
}

#[test]
fn the_table_and_the_report_agree_with_taking_rows_one_at_a_time() {
    let runtime = runtime();
    let (cluster, client) = runtime.block_on(start(strict()));
    let row = (0..25_i64, proptest::bool::weighted(0.1));
    let limits = (
        1..30_usize,
        1..5_usize,
        select(vec![1, 300, 1 << 20]),
        any::<bool>(),
    );
    let cases = (
        select(vec![Reject, Update, Ignore]),
        btree_set(0..25_i64, 0..10),
        vec(vec(row, 0..25), 1..6),
        limits,
    );

    let run = seeded(64).run(&cases, |(rule, existing, batches, limits)| {
        let (request_rows, threads, budget, multi_head) = limits;
        let mut model = Model {
            table: named(existing.clone()).into_iter().collect(),
            ..Model::default()
        };
        let mut places = 0..;
        let mut to_batch = |rows: &Vec<(i64, bool)>| {
            batch(rows.iter().zip(&mut places).map(|(&(id, is_bad), place)| {
                let row = (
                    id,
                    if is_bad {
                        TOO_LONG.into()
                    } else {
                        format!("r{place}")
                    },
                );
                model.take(place, &row, rule);
                row
            }))
        };
        let input: Vec<_> = batches.iter().map(&mut to_batch).collect();

        let (written, table) = runtime.block_on(async {
            client.drop_table(&"t".parse().unwrap()).await.unwrap();
            let design = TableDesign::default()
                .primary_key(["id"])
                .column_type("name", ColumnType::Char(8));
            keyless()
                .design(design)
                .load(&client, &[batch(named(existing))])
                .await
                .unwrap();
            let ingest = Ingest::to_table("t")
                .on_existing_key(rule)
                .multi_head(multi_head);
            let ingest = ingest
                .max_request_rows(request_rows)
                .threads(threads)
                .max_bytes_in_flight(budget);
            (
                ingest.load(&client, &input).await,
                stored(&client, "t").await,
            )
        });
        let all_bad = model.outcomes[..3] == [0; 3] && model.outcomes[3] > 0;
        prop_assert_eq!(
            written.as_ref().err().map(|error| error.kind()),
            all_bad.then_some(ErrorKind::BadRows)
        );
        let report = written.unwrap_or_else(|error| error.report().unwrap().clone());
        prop_assert_eq!(outcomes(&report), model.outcomes);
        prop_assert_eq!(rejected_places(&report), model.rejected);
        prop_assert_eq!(table, Vec::from_iter(model.table));
        Ok(())
    });
    run.unwrap();
    assert_eq!(cluster.rows_refused(), [0; 4]);
}

#[tokio::test]
async fn a_rejected_duplicate_says_which_row_had_its_key() {
    let (_cluster, client) = start(strict()).await;
    keyed().load(&client, &[numbered(0..1)]).await.unwrap();
    let report = keyed()
        .load(&client, &[batch([(5, "a"), (0, "b"), (5, "c")])])
        .await
        .unwrap();

    let [existing, repeated] = &report.rejected_rows[..] else {
        panic!("{report:?}")
    };
    assert!(
        existing
            .to_string()
            .starts_with("row 1: the server says \"Duplicate primary key"),
        "{existing}"
    );
    assert_eq!(
        repeated.to_string(),
        "row 2: it has the primary key of row 0"
    );
}

#[tokio::test]
async fn upsert_works_on_every_server_line() {
    for version in VERSIONS {
        let (_cluster, client) = start(strict().server_version(version)).await;
        keyed().load(&client, &[numbered(0..2)]).await.unwrap();
        let input = [batch([(1, "a"), (2, "b"), (1, "c")])];
        let report = keyed()
            .on_existing_key(Update)
            .load(&client, &input)
            .await
            .unwrap();
        assert_eq!(outcomes(&report), [1, 2, 0, 0, 0, 0], "{version}");
        assert_eq!(
            stored(&client, "t").await,
            [(0, "n0".into()), (1, "c".into()), (2, "b".into())]
        );
    }
}

#[tokio::test]
async fn ignore_on_a_server_without_the_option_keeps_the_stored_row_and_says_what_happened() {
    // An old server may refuse such a row instead of dropping it.
    let skipped = [1, 0, 1, 0, 0, 0];
    for (version, if_refused) in [
        ("6.2.0.14", [0, 0, 0, 0, 0, 2]),
        ("7.0.20.1", [1, 0, 0, 1, 0, 0]),
        ("7.1.9.0", skipped),
    ] {
        let (_cluster, client) = start(strict().workers(0).server_version(version)).await;
        keyed().load(&client, &[numbered(0..1)]).await.unwrap();
        let input = [batch([(0, "x"), (1, "n1")])];
        let written = keyed().on_existing_key(Ignore).load(&client, &input).await;
        let report = written.unwrap_or_else(|error| error.report().unwrap().clone());
        assert!(
            [skipped, if_refused].contains(&outcomes(&report)),
            "{version}: {report}"
        );
        assert_eq!(
            stored(&client, "t").await,
            named(0..=report.inserted as i64)
        );
    }
}

#[tokio::test]
async fn upsert_into_a_table_with_no_key_adds_every_row_and_warns() {
    let (_cluster, client) = start(strict()).await;
    let input = [batch([(1, "a"), (1, "a")])];
    let report = keyless()
        .on_existing_key(Update)
        .load(&client, &input)
        .await
        .unwrap();
    assert_eq!(outcomes(&report), [2, 0, 0, 0, 0, 0]);
    assert!(has_warning(&report, "no primary key"));
}
