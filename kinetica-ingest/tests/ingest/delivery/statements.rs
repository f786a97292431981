//! The text of every statement that a staged load sends. `docs/guarantees.md` lists what each relies on.

use std::fmt::Write;
use std::time::Duration;

use mock_kinetica::{Fault, FiredFault, Rule, When};

use super::cases::*;
use super::fixture::*;
use crate::support::INSERT;

/// With a stage's table shortened to its role, such as `"fill"`.
fn statements(requests: &[FiredFault]) -> String {
    let shorten = |piece| match str::strip_prefix(piece, "kinetica_stage_v1_") {
        Some(name) => name.split(['_', '-']).nth(3).unwrap(),
        None => piece,
    };
    let sent = requests.iter().filter(|request| request.endpoint() == SQL);
    sent.map(|request| {
        request
            .subject()
            .split('"')
            .map(shorten)
            .collect::<Vec<_>>()
            .join("\"")
            + "\n"
    })
    .collect()
}

#[tokio::test]
async fn the_statements_are_these() {
    let (mut text, input) = (String::new(), input());
    for case in Case::ALL {
        let site = case.site().await;
        let (report, requests) = site.trace(site.write(case.ingest(), &input)).await;
        report.unwrap();
        writeln!(text, "-- {case:?}\n{}", statements(&requests)).unwrap();
    }
    let site = Case::Append.site().await;
    site.kill(
        Rule::new(Fault::Hold(When::After)).endpoint(INSERT),
        Case::Append.job(),
        &input,
    )
    .await;
    let (writer, requests) = site
        .trace(Case::Append.job().open(&site.client, input.schema()))
        .await;
    writer.unwrap().abort().await;
    write!(text, "-- Resuming\n{}", statements(&requests)).unwrap();

    let site = Case::Truncate.site().await;
    let hasty = connect(&site.cluster, 0).await;
    let watch = Rule::new(Fault::Delay(Duration::ZERO))
        .containing("_old-")
        .endpoint(SQL)
        .nth(2);
    site.faults([on_publishing(Fault::Drop(When::Before)), watch]);
    write(&hasty, Case::Truncate.ingest(), &input)
        .await
        .unwrap_err();
    write!(
        text,
        "\n-- Putting the old rows back\n{}",
        statements(&site.cluster.fired_faults()[1..])
    )
    .unwrap();
    assert!(
        text == include_str!("statements.sql"),
        "they are now:\n{text}"
    );
}
