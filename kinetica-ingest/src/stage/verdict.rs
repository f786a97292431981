//! Whether an append with no key reached the target, judged by what the target holds.
//!
//! It assumes that no other writer adds or deletes rows equal to the staged ones meanwhile.

use kinetica_client::Client;
use kinetica_schema::TableName;

use super::name::Witness;
use super::server;
use super::sql::Staged;
use crate::Result;

/// Rows are compared beforehand only if the target is this small, or this many times the stage at most.
const SMALL_TARGET: u64 = 10_000_000;
const COMPARABLE: u64 = 10;

pub(super) enum Verdict {
    Published,
    NotPublished,
    /// What the target shows.
    Unknown(String),
}

/// Notes what the target holds before the append.
pub(super) async fn witness(
    client: &Client,
    staged: &Staged<'_>,
    target: &TableName,
    new_rows: u64,
) -> Result<Witness> {
    let target_rows = client.count_rows(target).await?;
    let equal_rows = match target_rows {
        0 => Some(0),
        _ if target_rows <= SMALL_TARGET.max(new_rows.saturating_mul(COMPARABLE)) => {
            compare(client, staged, target)
                .await?
                .map(|[equal, _]| equal)
        }
        _ => None,
    };
    Ok(Witness {
        new_rows,
        target_rows,
        equal_rows,
        ..Witness::default()
    })
}

/// The stage must have been renamed since the append was sent, so that it cannot still arrive.
pub(super) async fn judge(
    client: &Client,
    staged: &Staged<'_>,
    target: &TableName,
    before: &Witness,
) -> Result<Verdict> {
    if before.new_rows == 0 || !client.has_table(target).await? {
        return Ok(Verdict::NotPublished);
    }
    let rows = client.count_rows(target).await?;
    let compared = compare(client, staged, target).await?;
    let (gained, of_what) = match (compared, before.equal_rows) {
        (Some([equal, _]), Some(equal_before)) => (
            i128::from(equal) - i128::from(equal_before),
            "rows equal to staged ones",
        ),
        (Some([0, _]), None) => return Ok(Verdict::NotPublished),
        _ => (i128::from(rows) - i128::from(before.target_rows), "rows"),
    };
    Ok(match gained {
        0 => Verdict::NotPublished,
        _ if gained == before.new_rows.into()
            && compared.is_none_or(|[_, lacking]| lacking == 0) =>
        {
            Verdict::Published
        }
        _ => Verdict::Unknown(format!(
            "it has gained {gained} {of_what}, and {} were staged",
            before.new_rows
        )),
    })
}

/// `None` if the rows cannot be compared, in which case counts alone must decide.
async fn compare(
    client: &Client,
    staged: &Staged<'_>,
    target: &TableName,
) -> Result<Option<[u64; 2]>> {
    let Some(statement) = staged.compare_with(target) else {
        return Ok(None);
    };
    match server::counts(client, statement).await {
        Err(error)
            if error
                .client_error()
                .is_some_and(|cause| !cause.is_transient()) =>
        {
            tracing::debug!("the staged rows cannot be compared with table {target}: {error}");
            Ok(None)
        }
        counts => counts.map(Some),
    }
}
