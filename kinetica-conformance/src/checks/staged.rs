//! Each way in which a staged load publishes its rows.

use datafusion::arrow::array::RecordBatch;
use kinetica_ingest::{Ingest, OnExistingKey, SaveMode, StoredStage};
use kinetica_schema::Column;

use crate::lab::{Key, Lab};
use crate::samples::{Sample, numbered, pairs};
use crate::verdict::{Check, Result, Verdict, check, equal, held, needs};

type Pairs = &'static [(i32, &'static str)];
type Setting = fn(Ingest) -> Ingest;

const OLD: Pairs = &[(1, "old"), (2, "old")];
const NEW: Pairs = &[(2, "new"), (3, "new")];
const UPSERTED: Pairs = &[(1, "old"), (2, "new"), (3, "new")];

#[rustfmt::skip]
const WAYS: &[(&str, Key, Setting, Pairs)] = &[
    ("append", Key::None, |ingest| ingest, &[(1, "old"), (2, "old"), (2, "new"), (3, "new")]),
    ("upsert", Key::Primary, |ingest| ingest.on_existing_key(OnExistingKey::Update), UPSERTED),
    ("ignore", Key::Primary, |ingest| ingest.on_existing_key(OnExistingKey::Ignore), &[(1, "old"), (2, "old"), (3, "new")]),
    ("assignments", Key::Primary, |ingest| ingest.on_duplicate_key_sql("v = VALUES(v)"), UPSERTED),
    ("overwrite", Key::None, |ingest| ingest.mode(SaveMode::Overwrite).create(true), NEW),
    ("truncate", Key::None, |ingest| ingest.truncate(true), NEW),
];

pub(super) fn checks(lab: &Lab) -> Vec<Check<'_>> {
    let mut checks = Vec::new();
    for &(name, key, setting, result) in WAYS {
        checks.push(check(
            format!("staged/{name}"),
            publishes(lab, key, setting, result),
        ));
    }
    checks.push(check("staged/every-type", every_type(lab)));
    checks
}

async fn stages(lab: &Lab) -> Result<usize> {
    Ok(StoredStage::list(&lab.client, Some(lab.scratch.name()))
        .await?
        .len())
}

async fn load(lab: &Lab, ingest: Ingest, batch: &RecordBatch) -> Result<()> {
    let before = stages(lab).await?;
    lab.load(ingest.staged(true), batch).await?;
    equal("stages left", stages(lab).await?.saturating_sub(before), 0)
}

async fn publishes(lab: &Lab, key: Key, setting: Setting, result: Pairs) -> Verdict {
    needs(lab.version().has_schemas(), "7.1")?;
    let table = lab.table_with(key, &pairs(OLD)?).await?;
    load(lab, setting(lab.ingest(&table)), &pairs(NEW)?).await?;
    lab.expect(&table, result).await?;
    held()
}

/// `INSERT ... SELECT` must keep each value.
async fn every_type(lab: &Lab) -> Verdict {
    needs(lab.version().has_schemas(), "7.1")?;
    let mut samples = Sample::all();
    samples.retain(|sample| sample.exists_in(lab.version()));
    let rows = 1 + samples
        .iter()
        .map(|sample| sample.values.len())
        .max()
        .unwrap_or(0);
    let mut columns = Vec::new();
    for (at, sample) in samples.iter().enumerate() {
        columns.push((
            Column::new(format!("c{at}"), sample.ty),
            sample.ending_in_null(rows)?,
        ));
    }
    let (columns, batch) = numbered(columns)?;
    let table = lab.create(&columns).await?;
    load(lab, lab.ingest(&table), &batch).await?;
    lab.expect_batch(&table, &batch).await?;
    held()
}
