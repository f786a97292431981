//! Errors, options, names and sizes.

use kinetica_client::ErrorKind;
use kinetica_client::api::{CreateTable, GetRecords, HasTable};
use kinetica_schema::{Column, ColumnType};

use crate::lab::{Key, Lab, pair_columns};
use crate::samples::{Sample, numbered, pairs};
use crate::verdict::{
    Check, Problem, Verdict, check, equal, held, is_refusal, unless_refused, wrong,
};

pub(super) fn checks(lab: &Lab) -> Vec<Check<'_>> {
    vec![
        check("protocol/missing-table", missing_table(lab)),
        check("protocol/taken-name", taken_name(lab)),
        check("protocol/unknown-option", unknown_option(lab)),
        check("protocol/names", names(lab)),
        check("protocol/large-request", large_request(lab)),
    ]
}

/// Errors have no codes, so the client tells them apart by their wording.
fn refused_as<T>(answer: kinetica_client::Result<T>, kind: ErrorKind) -> Verdict {
    match answer {
        Ok(_) => wrong("the request was accepted"),
        Err(error) if error.kind() == kind => Ok(format!(
            "refused under HTTP {}",
            error.http_status().unwrap_or_default()
        )),
        Err(error) if is_refusal(&error) => {
            Err(Problem::Error(format!("unexpected text: {error}")))
        }
        Err(error) => Err(error.into()),
    }
}

async fn missing_table(lab: &Lab) -> Verdict {
    let request = GetRecords {
        table_name: lab.client.wire_name(&lab.scratch.new_table()?),
        limit: 1,
        encoding: "binary".into(),
        ..Default::default()
    };
    refused_as(lab.client.call(&request).await, ErrorKind::TableNotFound)
}

async fn taken_name(lab: &Lab) -> Verdict {
    let table = lab.pairs_table(Key::None).await?;
    let request = CreateTable {
        table_name: lab.client.wire_name(&table),
        type_id: lab
            .client
            .describe_table(&table)
            .await?
            .type_id()
            .to_owned(),
        ..Default::default()
    };
    refused_as(lab.client.call(&request).await, ErrorKind::AlreadyExists)
}

async fn unknown_option(lab: &Lab) -> Verdict {
    let table = lab.pairs_table(Key::None).await?;
    let rows = [(1, "a")];
    let answer = lab
        .send(None, &table, &pairs(&rows)?, &["option_of_a_later_version"])
        .await?;
    let (stored, observed) = match unless_refused(answer)? {
        Some(_) => (&rows[..], "ignored"),
        None => (&rows[..0], "refused"),
    };
    lab.expect(&table, stored).await?;
    Ok(observed.into())
}

async fn names(lab: &Lab) -> Verdict {
    let sample = Sample::new(ColumnType::Int, &["7"]);
    let mut columns = Vec::new();
    for name in ["MixedCase", "1st", "a:b"] {
        columns.push((Column::new(name, sample.ty), sample.cycled(1)?));
    }
    let (columns, batch) = numbered(columns)?;
    let table = lab.create(&columns).await?;
    let described = lab.client.describe_table(&table).await?;
    let kept = described.schema().columns().iter().map(Column::name);
    if !kept.eq(columns.columns().iter().map(Column::name)) {
        return wrong("the columns id, MixedCase, 1st and a:b came back under other names");
    }
    lab.fill(&table, &batch).await?;
    lab.expect_batch(&table, &batch).await?;
    let request = HasTable {
        table_name: lab.client.wire_name(&table).to_lowercase(),
        ..Default::default()
    };
    Ok(match lab.client.call(&request).await?.table_exists {
        true => "table names match in any case".into(),
        false => "table names match only in their own case".into(),
    })
}

/// Twice the writer's default size of a request, which is the most that it sends.
async fn large_request(lab: &Lab) -> Verdict {
    const ROWS: i32 = 128;
    let text = "0123456789abcdef".repeat(1024);
    let rows: Vec<_> = (0..ROWS).map(|id| (id, text.as_str())).collect();
    let table = lab
        .create(&pair_columns(Key::None, ColumnType::String)?)
        .await?;
    let outcome = lab.send(None, &table, &pairs(&rows)?, &[]).await??;
    equal("rows counted", outcome.inserted, ROWS.try_into()?)?;
    lab.expect(&table, &rows).await?;
    held()
}
