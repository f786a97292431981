//! Round trips of every type, and of the values that a server may or may not take.

use datafusion::arrow::array::AsArray;
use kinetica_client::api::{END_OF_SET, GetRecords};
use kinetica_codec::Decoder;
use kinetica_egress::Read;
use kinetica_schema::{Column, ColumnType};

use crate::lab::{Lab, batch_rows, collect};
use crate::rows::same_rows;
use crate::samples::{BOOLEANS, Sample, numbered};
use crate::verdict::{Check, Verdict, check, held, is_refusal, needs, wrong};

#[rustfmt::skip]
const DISPUTED: &[(&str, ColumnType, &[&str])] = &[
    ("last-date", ColumnType::Date, &["2900-12-31"]),
    ("last-datetime", ColumnType::DateTime, &["2900-12-31T23:59:59.999"]),
    ("widest-decimal", ColumnType::FixedDecimal, &["922337203685477.5807", "-922337203685477.5807"]),
    ("non-finite-float", ColumnType::Float, &["NaN", "inf", "-inf"]),
    ("non-finite-double", ColumnType::Double, &["NaN", "inf", "-inf"]),
    ("negative-zero", ColumnType::Double, &["-0.0"]),
    ("nul-in-text", ColumnType::String, &["a\0b"]),
    ("trailing-space", ColumnType::Char(4), &["a "]),
];

pub(super) fn checks(lab: &Lab) -> Vec<Check<'_>> {
    let mut checks = Vec::new();
    for sample in Sample::all() {
        for (replies, arrow) in [("avro", false), ("arrow", true)] {
            let name = format!("type/{}/{replies}", sample.name());
            checks.push(check(name, round_trip(lab, sample.clone(), arrow)));
        }
    }
    for &(name, ty, values) in DISPUTED {
        checks.push(check(
            format!("value/{name}"),
            kept_or_refused(lab, Sample::new(ty, values)),
        ));
    }
    checks.push(check("value/boolean-array", boolean_array(lab)));
    checks
}

async fn round_trip(lab: &Lab, sample: Sample, arrow: bool) -> Verdict {
    sample.require(lab.version())?;
    needs(!arrow || lab.version().has_arrow_replies(), "7.2.3.24")?;
    let rows = sample.values.len() + 1;
    let (columns, batch) = numbered(vec![
        (
            Column::new("always", sample.ty).not_null(),
            sample.cycled(rows)?,
        ),
        (
            Column::new("maybe", sample.ty),
            sample.ending_in_null(rows)?,
        ),
    ])?;
    let table = lab.create(&columns).await?;
    lab.fill(&table, &batch).await?;
    let read = Read::table(table.to_string())
        .partitions(1)
        .arrow_replies(arrow);
    same_rows(lab.read(read).await?, batch_rows(&batch)?)?;
    if !arrow {
        // Streams get whole records, which have an encoding of their own.
        let request = GetRecords {
            table_name: lab.client.wire_name(&table),
            limit: END_OF_SET,
            encoding: "binary".into(),
            ..Default::default()
        };
        let records = lab.client.call(&request).await?.records_binary;
        let decoded = Decoder::new(&columns).rows(records)?;
        same_rows(batch_rows(&decoded)?, batch_rows(&batch)?)?;
    }
    held()
}

/// A refusal reaches the user as a bad row. A value that is taken and altered would not.
async fn kept_or_refused(lab: &Lab, sample: Sample) -> Verdict {
    let values = sample.cycled(sample.values.len())?;
    let (columns, batch) = numbered(vec![(Column::new("v", sample.ty), values)])?;
    let table = lab.create(&columns).await?;
    let (mut stored, mut refused) = (Vec::new(), Vec::new());
    for (at, value) in sample.values.iter().enumerate() {
        let row = [batch.slice(at, 1)];
        let is_refused = match lab.ingest(&table).load(&lab.client, &row).await {
            Ok(report) => report.rejected > 0,
            Err(error) if error.report().is_some_and(|report| report.rejected > 0) => true,
            Err(error) if error.client_error().is_some_and(is_refusal) => true,
            Err(error) => return Err(error.into()),
        };
        match is_refused {
            true => refused.push(format!("{value:?}")),
            false => stored.extend(batch_rows(&row[0])?),
        }
    }
    same_rows(lab.rows(&table).await?, stored)?;
    Ok(match refused.is_empty() {
        true => "stored".into(),
        false => format!("refused: {}", refused.join(", ")),
    })
}

async fn boolean_array(lab: &Lab) -> Verdict {
    let sample = Sample::new(BOOLEANS, &["[true]"]);
    sample.require(lab.version())?;
    let (columns, batch) = numbered(vec![(Column::new("v", sample.ty), sample.cycled(1)?)])?;
    let table = lab.create(&columns).await?;
    lab.fill(&table, &batch).await?;
    let scan = Read::table(table.to_string()).open(&lab.client).await?;
    let batches = collect(scan.into_stream()).await?;
    let text = batches.iter().find_map(|batch| {
        let texts = batch.column_by_name("v")?.as_string_opt::<i32>()?;
        Some(texts.iter().next()??.replace(' ', ""))
    });
    match text.as_deref() {
        Some(text @ ("[true]" | "[1]")) => Ok(format!("read as {text}")),
        other => wrong(format!("[true] was read as {other:?}")),
    }
}
