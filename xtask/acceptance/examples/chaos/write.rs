//! One write under faults, and the rerun of a staged one that failed.

use anyhow::{Result, ensure};
use kinetica_ingest::{Client, ErrorKind, Ingest, OnExistingKey, Report, SaveMode};
use mock_kinetica::{Cluster, Fault, FaultPlan};

use crate::Ending;
use crate::schedule::{Schedule, Work};
use crate::table::{self, Claim};

fn ingest(schedule: &Schedule) -> Ingest {
    let ingest = table::ingest(schedule)
        .max_request_rows(schedule.request_rows)
        .threads(schedule.threads);
    let ingest = match schedule.work {
        Work::DirectUpsert | Work::StagedUpsert => ingest.on_existing_key(OnExistingKey::Update),
        Work::DirectIgnore => ingest.on_existing_key(OnExistingKey::Ignore),
        Work::StagedReplace => ingest.mode(SaveMode::Overwrite),
        Work::StagedTruncate => ingest.mode(SaveMode::Overwrite).truncate(true),
        _ => ingest,
    };
    if schedule.work.is_staged() {
        ingest.staged(true).resumable("chaos", "1")
    } else {
        ingest
    }
}

async fn write(schedule: &Schedule, client: &Client) -> Result<kinetica_ingest::Result<Report>> {
    let batches = schedule
        .input()
        .chunks(schedule.batch_rows)
        .map(table::batch)
        .collect::<Result<Vec<_>>>()?;
    Ok(ingest(schedule).load(client, &batches).await)
}

pub async fn run(schedule: &Schedule, mock: &Cluster, client: &Client) -> Result<Ending> {
    let error = match write(schedule, client).await? {
        Ok(report) => {
            return check_success(schedule, mock, &report)
                .await
                .map(|()| Ending::Succeeded);
        }
        Err(error) => error,
    };
    let report = error.report().cloned().unwrap_or_default();
    let is_named_doubt = |kind| match schedule.work {
        _ if kind != ErrorKind::InDoubt => false,
        Work::DirectKeyless => true,
        Work::DirectUpsert => report.unsent.is_empty() && error.client_error().is_none(),
        Work::StagedKeyless => mock
            .fired_faults()
            .iter()
            .any(|fired| matches!(fired.fault(), Fault::StopHalfWay(_))),
        _ => false,
    };
    ensure!(
        !schedule.faults_pass || is_named_doubt(error.kind()),
        "it gave up under passing faults: {error}"
    );

    mock.set_faults(FaultPlan::new())?;
    if schedule.settles_early || !schedule.work.is_staged() {
        mock.settle().await;
    }
    let claims = table::claims(&report, &schedule.input())?;
    table::check(schedule, mock, &claims).map_err(|failure| failure.context(error.to_string()))?;
    if !schedule.work.is_staged() {
        return Ok(if report.in_doubt.is_empty() {
            Ending::Stopped
        } else {
            Ending::InDoubt
        });
    }
    if schedule.work.overwrites() && claims.contains(&Claim::InDoubt) {
        check_old_or_new_rows_survive(schedule, mock)?;
    }
    // Dropping the stage is what records success, so a job that got that far is not run again.
    let is_recorded = claims.contains(&Claim::Delivered) && {
        mock.settle().await;
        !mock
            .table_names()
            .iter()
            .any(|name| name.contains("_publish-"))
    };
    if is_recorded {
        return Ok(Ending::Stopped);
    }
    match write(schedule, &schedule.connect(mock, true).await?).await? {
        Ok(report) => {
            let checked = check_success(schedule, mock, &report).await;
            checked
                .map(|()| Ending::Resumed)
                .map_err(|failure| failure.context(format!("on the rerun after: {error}")))
        }
        Err(again) => {
            ensure!(
                is_named_doubt(again.kind()),
                "the rerun failed: {again}; the first run: {error}"
            );
            mock.settle().await;
            table::check(
                schedule,
                mock,
                &table::claims(
                    &again.report().cloned().unwrap_or_default(),
                    &schedule.input(),
                )?,
            )?;
            Ok(Ending::InDoubt)
        }
    }
}

async fn check_success(schedule: &Schedule, mock: &Cluster, report: &Report) -> Result<()> {
    mock.settle().await;
    let input = schedule.input();
    let claims = table::claims(report, &input)?;
    let is_whole = input.iter().zip(&claims).all(|(row, claim)| {
        *claim
            == if row.is_bad {
                Claim::Absent
            } else {
                Claim::Delivered
            }
    });
    ensure!(is_whole, "it reported success with {report}");
    table::check(schedule, mock, &claims)?;
    if schedule.work.is_staged() {
        let gained = table::stored(mock, table::TABLE)?.len()
            - if schedule.work.overwrites() {
                0
            } else {
                schedule.old_rows().len()
            };
        ensure!(
            report.inserted == gained as u64,
            "the table gained {gained} rows, and the report says {report}"
        );
    }
    // A create that lands late can leave an empty table, but no row may be left outside the target.
    let leftover = mock
        .table_names()
        .into_iter()
        .find(|name| name != table::TABLE && mock.row_count(name) > Some(0));
    ensure!(leftover.is_none(), "the table {leftover:?} was left behind");
    Ok(())
}

/// An overwrite in doubt has either put the new rows in place, or kept the old ones in some table.
fn check_old_or_new_rows_survive(schedule: &Schedule, mock: &Cluster) -> Result<()> {
    let holds = |name: &str, rows: Vec<table::Row>| {
        table::stored(mock, name).is_ok_and(|stored| {
            rows.iter()
                .all(|row| row.is_bad || stored.contains_key(&row.id))
        })
    };
    let has_old = mock
        .table_names()
        .iter()
        .any(|name| holds(name, schedule.old_rows()));
    ensure!(
        has_old || holds(table::TABLE, schedule.input()),
        "the old rows are gone, and the new ones are not in place"
    );
    Ok(())
}

/// The control: sends each batch again until it is acknowledged, as the vendor's clients do.
pub async fn run_blindly(schedule: &Schedule, mock: &Cluster, client: &Client) -> Result<Ending> {
    let good: Vec<_> = schedule
        .input()
        .into_iter()
        .filter(|row| !row.is_bad)
        .collect();
    for rows in good.chunks(schedule.request_rows) {
        for _ in 0..100 {
            if ingest(schedule)
                .load(client, &[table::batch(rows)?])
                .await
                .is_ok()
            {
                break;
            }
        }
    }
    mock.settle().await;
    let claims: Vec<_> = schedule
        .input()
        .iter()
        .map(|row| {
            if row.is_bad {
                Claim::Absent
            } else {
                Claim::Delivered
            }
        })
        .collect();
    table::check(schedule, mock, &claims).map(|()| Ending::Succeeded)
}
