//! Many writers fill one stage, and one caller commits or aborts it.

use arrow_array::RecordBatch;
use kinetica_ingest::{ErrorKind, Ingest, Result, Stage, StageId};
use mock_kinetica::{Fault, Rule, When};

use super::cases::*;
use super::fixture::*;
use crate::support::*;

/// Writes a part as another process would, with a client of its own and the id as text.
async fn fill(
    site: &Site,
    ingest: &Ingest,
    id: &str,
    part: u64,
    rows: RecordBatch,
) -> Result<(u64, u64)> {
    let client = connect(&site.cluster, 4).await;
    let mut writer = ingest
        .clone()
        .open_part(&client, schema(), &id.parse()?, part)
        .await?;
    writer.write(&rows).await?;
    Ok((part, writer.finish().await?.stored()))
}

async fn open(site: &Site, ingest: &Ingest) -> (Stage, String) {
    let stage = ingest.clone().stage(&site.client, schema()).await.unwrap();
    let id = stage.id().unwrap().to_string();
    (stage, id)
}

#[tokio::test]
async fn only_the_committed_attempts_are_published_each_row_once() {
    let (site, ingest) = (Site::on(strict()).await, Case::Create.ingest());
    let (stage, id) = open(&site, &ingest).await;
    site.faults([Rule::new(Fault::Drop(When::After))
        .endpoint(INSERT)
        .times(3)]);
    let part = |part: i64| {
        fill(
            &site,
            &ingest,
            &id,
            part as u64,
            numbered(part * 10..part * 10 + 10),
        )
    };
    let parts = futures::future::try_join_all((0..6).map(part))
        .await
        .unwrap();
    assert_eq!(part(2).await.unwrap(), (2, 10));
    fill(&site, &ingest, &id, 99, numbered(0..7)).await.unwrap();
    assert_eq!(site.cluster.row_count("t"), None);

    assert_eq!(
        outcomes(&stage.commit(parts).await.unwrap()),
        [60, 0, 0, 0, 0, 0]
    );
    site.assert_only(&named(0..60));
    failure(
        part(7).await,
        ErrorKind::TableNotFound,
        &["kinetica_stage_v1"],
    );
}

#[tokio::test]
async fn a_higher_part_is_later_input_whichever_is_written_first() {
    for case in Case::ALL {
        let (site, ingest) = (case.site().await, case.ingest());
        let (stage, id) = open(&site, &ingest).await;
        let later = fill(&site, &ingest, &id, 40, input().slice(2, 2))
            .await
            .unwrap();
        fill(
            &site,
            &ingest,
            &id,
            9,
            batch([(3, "discarded"), (1, "discarded")]),
        )
        .await
        .unwrap();
        let earlier = fill(&site, &ingest, &id, 5, input().slice(0, 2))
            .await
            .unwrap();
        let report = stage.commit([later, earlier]).await.unwrap();
        assert_eq!(
            (site.rows(), outcomes(&report)),
            (case.expected(), case.outcomes()),
            "{case:?}"
        );
        assert_eq!(rejected_places(&report), [0, 2][..report.rejected as usize]);
    }
}

#[tokio::test]
async fn an_abort_an_empty_commit_or_a_wrong_count_publishes_nothing() {
    let (site, ingest) = (Case::Append.site().await, Case::Append.ingest());
    let filled = async || {
        let (stage, id) = open(&site, &ingest).await;
        fill(&site, &ingest, &id, 1, input()).await.unwrap();
        stage
    };
    filled().await.abort().await.unwrap();
    assert_eq!(filled().await.commit([]).await.unwrap().rows, 0);
    failure(
        filled().await.commit([(1, 4), (2, 3)]).await,
        ErrorKind::Input,
        &["holds 4 rows", "7 were written"],
    );
    site.assert_only(&rows(OLD));
}

#[tokio::test]
async fn a_commit_that_was_killed_can_only_be_committed_again() {
    let (site, job) = (Case::Append.site().await, Case::Append.job());
    let (stage, id) = open(&site, &job).await;
    let part = fill(&site, &job, &id, 1, input()).await.unwrap();
    site.run_until(
        [on_publishing(Fault::Hold(When::After))],
        stage.commit([part]),
    )
    .await;

    let (stage, id) = open(&site, &job).await;
    failure(
        fill(&site, &job, &id, 2, input()).await,
        ErrorKind::InvalidInput,
        &["takes no more rows"],
    );
    failure(stage.abort().await, ErrorKind::InDoubt, &["commit it"]);
    open(&site, &job).await.0.commit([part]).await.unwrap();
    site.assert_only(&Case::Append.expected());
}

#[test]
fn text_that_names_no_stage_is_no_id() {
    for text in [
        "",
        "t",
        "s.t@http://127.0.0.1:9191",
        "kinetica_stage_v1_0_0_0_fill-0_t@http://127.0.0.1:9191",
    ] {
        failure(
            text.parse::<StageId>(),
            ErrorKind::InvalidInput,
            &["not the id of a stage"],
        );
    }
}
