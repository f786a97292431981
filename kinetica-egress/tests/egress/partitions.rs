//! Splitting a read, and handing its parts to others.

use kinetica_egress::{ErrorKind, Partition, Read, Sql};
use mock_kinetica::Cluster;
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};

use crate::support::*;

#[test]
fn any_partition_count_page_size_and_server_cap_covers_each_row_once() {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let mut config = ProptestConfig::with_cases(64);
    (config.rng_seed, config.failure_persistence) = (RngSeed::Fixed(7162), None);
    let sizes = (0..50_i64, 1..12_usize, 1..30_u64, 1..20_usize);
    let slice = (
        prop_oneof![Just(0), 0..30_usize],
        proptest::option::of(0..40_usize),
    );
    let cases = (sizes, slice, any::<[bool; 3]>());

    let run = TestRunner::new(config).run(&cases, |(sizes, (offset, limit), switches)| {
        let ((rows, count, page_rows, cap), [filtered, restricted, arrow_replies]) =
            (sizes, switches);
        let passing = (0..rows).filter(|id| !filtered || id % 3 > 0);
        let expected: Vec<i64> = passing
            .skip(offset)
            .take(limit.unwrap_or(usize::MAX))
            .collect();
        let settings = Read::table("t")
            .partitions(count)
            .page_rows(page_rows)
            .arrow_replies(arrow_replies);
        let settings = filtered
            .then_some("id % 3 > 0")
            .into_iter()
            .fold(settings, Read::filter);
        let settings = limit
            .map(|limit| limit as u64)
            .into_iter()
            .fold(settings.offset(offset as u64), Read::limit);

        runtime.block_on(async {
            let (fixture, reader) =
                Fixture::with_reader(Cluster::builder().max_page_rows(cap), rows).await;
            let client = if restricted { &reader } else { &fixture.client };
            let scan = settings.open(client).await.unwrap();
            let (mut parts, even) = (Vec::new(), expected.len() / count);
            for partition in scan.partitions() {
                let part = longs(&collect(partition.read(client)).await.unwrap(), "id");
                prop_assert_eq!(part.len() as u64, partition.row_count());
                prop_assert!((even..=even + 1).contains(&part.len()));
                parts.push(part);
            }
            prop_assert_eq!((parts.len(), &parts.concat()), (count, &expected));

            let batches = collect(scan.into_stream()).await.unwrap();
            prop_assert!(
                batches
                    .iter()
                    .all(|batch| batch.num_rows() as u64 <= page_rows)
            );
            prop_assert_eq!(longs(&batches, "id"), expected);
            prop_assert_eq!(fixture.extra_tables(), [""; 0]);
            Ok(())
        })
    });
    run.unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn partitions_travel_as_json_and_are_read_by_another_client_on_another_thread() {
    let (fixture, _) = Fixture::with_reader(Cluster::builder(), 20).await;
    for user in ["admin", "reader"] {
        for settings in [
            Read::table("t"),
            Read::table("t").filter("id >= 0"),
            Read::query(Sql::new(JOIN)),
        ] {
            let planner = login(&fixture.cluster, user).await;
            let plan = tokio::spawn(async move { settings.partitions(3).open(&planner).await });
            let mut batches = Vec::new();
            for partition in plan.await.unwrap().unwrap().detach() {
                let json = serde_json::to_string(&partition).unwrap();
                assert!(!json.contains(PASSWORD), "{json}");
                let arrived: Partition = serde_json::from_str(&json).unwrap();
                assert_eq!(arrived, partition);

                let other = login(&fixture.cluster, user).await;
                let first = tokio::spawn(collect(arrived.read(&other)))
                    .await
                    .unwrap()
                    .unwrap();
                assert_eq!(collect(arrived.read(&other)).await.unwrap(), first);
                batches.extend(first);
            }
            assert_eq!(sorted_ids(&batches), ids(0..20));
        }
    }
}

#[tokio::test]
async fn a_partition_that_was_damaged_on_its_way_is_an_error() {
    let fixture = Fixture::new(4).await;
    let partition = Read::table("t")
        .partitions(1)
        .open(&fixture.client)
        .await
        .unwrap()
        .detach()
        .remove(0);
    let cases = [
        ("/wanted/0/name", "other".into(), ErrorKind::Decode),
        ("/rows/end", 9.into(), ErrorKind::Decode),
        ("/total", 3.into(), ErrorKind::Changed),
    ];
    for (place, value, kind) in cases {
        let mut json = serde_json::to_value(&partition).unwrap();
        *json.pointer_mut(place).unwrap() = value;
        let damaged: Partition = serde_json::from_value(json).unwrap();
        assert_eq!(
            collect(damaged.read(&fixture.client))
                .await
                .unwrap_err()
                .kind(),
            kind
        );
    }
}
