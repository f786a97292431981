//! What becomes of bad rows and taken keys, and whether the reply says so truly.

use kinetica_ingest::OnExistingKey;

use crate::lab::{Key, Lab, batch_rows};
use crate::samples::pairs;
use crate::verdict::{Check, Verdict, check, equal, held, needs, unless_refused, wrong};

const PARTIAL: &str = "allow_partial_batch";
const INDIVIDUAL: &str = "return_individual_errors";
/// The second and fourth do not fit their column.
const MIXED: &[(i32, &str)] = &[
    (0, "a"),
    (1, "too long"),
    (2, "c"),
    (3, "too long"),
    (4, "e"),
];

pub(super) fn checks(lab: &Lab) -> Vec<Check<'_>> {
    vec![
        check("rows/partial-batch", partial_batch(lab)),
        check("rows/aborted-batch", aborted_batch(lab)),
        check("rows/upsert", upsert(lab)),
        check("rows/ignore", existing_key(lab, OnExistingKey::Ignore)),
        check(
            "rows/existing-key",
            existing_key(lab, OnExistingKey::Reject),
        ),
        check("rows/repeated-key", repeated_key(lab)),
    ]
}

async fn partial_batch(lab: &Lab) -> Verdict {
    needs(lab.version().has_row_errors(), "7.0")?;
    let table = lab.pairs_table(Key::None).await?;
    let outcome = lab
        .send(None, &table, &pairs(MIXED)?, &[PARTIAL, INDIVIDUAL])
        .await??;
    let named: Vec<usize> = outcome.row_errors.iter().map(|error| error.0).collect();
    equal("the bad rows named", named, vec![1, 3])?;
    equal("rows counted", outcome.inserted, 3)?;
    lab.expect(&table, &[(0, "a"), (2, "c"), (4, "e")]).await?;
    held()
}

/// Whatever is stored must be counted. An error has no count, so it must store nothing.
async fn aborted_batch(lab: &Lab) -> Verdict {
    let table = lab.pairs_table(Key::None).await?;
    let options: &[&str] = if lab.version().has_row_errors() {
        &[INDIVIDUAL]
    } else {
        &[]
    };
    let Some(outcome) = unless_refused(lab.send(None, &table, &pairs(MIXED)?, options).await?)?
    else {
        lab.expect(&table, &[]).await?;
        return Ok("it is refused, and stores no row".into());
    };
    let named: Vec<usize> = outcome.row_errors.iter().map(|error| error.0).collect();
    let listed = match named[..] {
        [1, 3] => "every bad row",
        [1] => "the first bad row",
        _ => {
            return wrong(format!(
                "rows 1 and 3 are bad, and the reply names {named:?}"
            ));
        }
    };
    let (rows, stored): (&[(i32, &str)], _) = match outcome.inserted {
        0 => (&[], "no row"),
        1 => (&[(0, "a")], "the rows before it"),
        _ => (&[(0, "a"), (2, "c"), (4, "e")], "the good rows"),
    };
    equal("rows counted", outcome.inserted, rows.len().try_into()?)?;
    lab.expect(&table, rows).await?;
    Ok(format!("it lists {listed}, and stores {stored}"))
}

async fn upsert(lab: &Lab) -> Verdict {
    let table = lab
        .table_with(Key::Primary, &pairs(&[(1, "old"), (2, "old")])?)
        .await?;
    let ingest = lab.ingest(&table).on_existing_key(OnExistingKey::Update);
    let report = lab
        .load(ingest, &pairs(&[(2, "new"), (3, "new"), (4, "new")])?)
        .await?;
    equal(
        "rows inserted and updated",
        (report.inserted, report.updated),
        (2, 1),
    )?;
    lab.expect(&table, &[(1, "old"), (2, "new"), (3, "new"), (4, "new")])
        .await?;
    held()
}

async fn existing_key(lab: &Lab, rule: OnExistingKey) -> Verdict {
    let is_ignoring = rule == OnExistingKey::Ignore;
    needs(lab.version().has_row_errors(), "7.0")?;
    needs(!is_ignoring || lab.version().has_ignore_existing(), "7.1")?;
    let table = lab.table_with(Key::Primary, &pairs(&[(1, "old")])?).await?;
    let batch = [pairs(&[(1, "new"), (2, "new")])?];
    let report = lab
        .ingest(&table)
        .on_existing_key(rule)
        .load(&lab.client, &batch)
        .await?;
    lab.expect(&table, &[(1, "old"), (2, "new")]).await?;
    match (report.inserted, report.skipped, report.rejected) {
        (1, 1, 0) if is_ignoring => held(),
        (1, 1, 0) => Ok("the row is dropped silently".into()),
        (1, 0, 1) if !is_ignoring => Ok("it is a row error".into()),
        counts => wrong(format!(
            "of a new and a taken key, inserted, skipped and rejected are {counts:?}"
        )),
    }
}

/// The writer never sends a key twice in one request, so all that must hold is that the key stays unique.
async fn repeated_key(lab: &Lab) -> Verdict {
    let table = lab.pairs_table(Key::Primary).await?;
    let (first, last) = ((1, "a"), (1, "b"));
    let answer = lab
        .send(
            None,
            &table,
            &pairs(&[first, last])?,
            &["update_on_existing_pk"],
        )
        .await?;
    if unless_refused(answer)?.is_none() {
        lab.expect(&table, &[]).await?;
        return Ok("the upsert is refused".into());
    }
    if lab.rows(&table).await? == batch_rows(&pairs(&[first])?)? {
        return Ok("the first row wins".into());
    }
    lab.expect(&table, &[last]).await?;
    Ok("the last row wins".into())
}
