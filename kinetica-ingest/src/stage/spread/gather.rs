//! Brings the committed shares together in a stage that has the target's columns, and publishes that.

use std::collections::{BTreeMap, BTreeSet};

use arrow_schema::Schema;
use kinetica_schema::{Column, ColumnType, Sizes, TableName, TableSchema, quote_identifier};

use super::Share;
use super::columns::{self, PADDING};
use crate::ledger::{Ledger, MAX_REJECTED_ROWS_KEPT};
use crate::stage::Stage;
use crate::stage::server::{self, Tries};
use crate::stage::sql::{self, Staged};
use crate::{Error, ErrorKind, Ingest, OnExistingKey, RejectedRow, Report, Result};

/// For each part: its partition, and the place of its first row in the input and in that partition.
#[derive(Debug, Clone)]
pub(crate) struct Places(BTreeMap<u64, (u32, u64, u64)>);

impl Places {
    fn new(shares: &[Share]) -> Self {
        let in_order: BTreeMap<u64, &Share> =
            shares.iter().map(|share| (share.part, share)).collect();
        let (mut in_input, mut in_partitions) = (0, BTreeMap::<u32, u64>::new());
        let place = |(part, share): (u64, &Share)| {
            let in_partition = in_partitions.entry(share.partition).or_default();
            let place = (share.partition, in_input, *in_partition);
            in_input += share.rows;
            *in_partition += share.rows;
            (part, place)
        };
        Self(in_order.into_iter().map(place).collect())
    }

    pub fn rejected(&self, part: u64, row: u64, column: Option<&str>, reason: &str) -> RejectedRow {
        let (partition, in_input, in_partition) = self.0.get(&part).copied().unwrap_or_default();
        RejectedRow {
            row: in_input + row,
            column: column.map(str::to_owned),
            value: None,
            reason: format!(
                "{reason} (row {} of partition {partition})",
                in_partition + row
            ),
        }
    }
}

pub(super) fn sizes_of(shares: &[Share]) -> Sizes {
    let mut sizes = Sizes::default();
    shares.iter().for_each(|share| sizes.merge(&share.sizes));
    sizes
}

/// The report of a commit that had nothing to do.
pub(super) fn nothing(ledger: &Ledger, why: &str) -> Report {
    ledger.warn(format!("{why}, so nothing is written"));
    ledger.lock().close(0)
}

/// Enters what the tasks found, and applies the rules for bad rows to the input as a whole.
pub(super) fn enter_bad_rows(ingest: &Ingest, shares: &[Share], ledger: &Ledger) -> Result<()> {
    let places = Places::new(shares);
    if places.0.len() != shares.len() {
        let reason = "a share is given twice";
        return Err(Error::new(ErrorKind::InvalidInput, reason));
    }
    shares.iter().for_each(|share| share.enter_remarks(ledger));
    let in_input = |share: &Share, bad: &RejectedRow| RejectedRow {
        value: bad.value.clone(),
        ..places.rejected(share.part, bad.row, bad.column.as_deref(), &bad.reason)
    };
    let mut named = Vec::new();
    for share in shares {
        named.extend(share.rejected_rows.iter().map(|bad| in_input(share, bad)));
    }
    named.sort_by_key(|bad| bad.row);
    named.truncate(MAX_REJECTED_ROWS_KEPT);

    let mut account = ledger.lock();
    account.stage_rows(shares.iter().map(|share| share.rows).sum());
    let report = &mut account.report;
    report.rejected = shares.iter().map(|share| share.rejected).sum();
    report.rejected_rows = named;
    match (ingest.max_bad_rows, report.rejected_rows.first()) {
        (Some(max), Some(first)) if report.rejected > max => {
            let reason = format!("more than {max} bad rows, starting with {first}");
            Err(Error::new(ErrorKind::BadRows, reason))
        }
        _ => account.verdict_on_bad_rows(),
    }
}

impl Stage {
    /// The bad rows of the shares must be in its ledger already.
    pub(super) async fn gather_and_publish(
        mut self,
        input: &Schema,
        shares: &[Share],
    ) -> Result<Report> {
        self.places = Some(Places::new(shares));
        let gathered = match self.is_publishing() {
            true => self.own_parts().await,
            false => self.gather(input, shares).await,
        };
        let published = match gathered {
            Ok(parts) => self.publish(&parts).await,
            Err(error) => Err(error),
        };
        let account = self.ledger.lock();
        let report = account.close(account.untouched);
        published.map_err(|error| {
            if report.in_doubt.is_empty() && !self.is_publishing() {
                return error;
            }
            let remarks = report.warnings.iter().map(|warning| format!("; {warning}"));
            let remarks: String = remarks.collect();
            let message = format!("{error}; the rows may or may not be in the table{remarks}");
            Error::new(ErrorKind::InDoubt, message)
        })?;
        Ok(report)
    }

    /// The parts of a stage that an earlier run gathered. Its rows are published, and those of this run are not.
    async fn own_parts(&self) -> Result<BTreeMap<u64, u64>> {
        let mut parts = BTreeMap::new();
        let note = |[part, rows]: [u64; 2]| parts.extend([(part, rows)]);
        server::each_row(&self.client, sql::parts(&self.table()?), note).await?;
        let (mut account, held) = (self.ledger.lock(), parts.values().sum::<u64>());
        let rows = held + account.report.rejected;
        account.stage_rows(rows);
        account.report.resumed = held;
        Ok(parts)
    }

    /// Gives the rows that the stage then holds of each part.
    async fn gather(&self, input: &Schema, shares: &[Share]) -> Result<BTreeMap<u64, u64>> {
        let own = self.table()?;
        let (mut parts, mut elsewhere) = (BTreeMap::new(), BTreeMap::<&str, Vec<u64>>::new());
        for share in shares.iter().filter(|share| share.rows > share.rejected) {
            parts.insert(share.part, share.rows - share.rejected);
            if share.table != own.to_string() {
                elsewhere.entry(&share.table).or_default().push(share.part);
            }
        }
        if elsewhere.is_empty() {
            return Ok(parts);
        }
        let columns = &self.plan.columns;
        let fits = columns::known_to_fit(columns, input, sizes_of(shares), self.ingest.match_by)?;
        let described = self.client.describe_table(&own).await?;
        for (table, numbers) in elsewhere {
            let table: TableName = table.parse()?;
            let source = self.client.describe_table(&table).await?;
            let from = Staged {
                table,
                columns: source.schema(),
                parts: &numbers,
            };
            let values = values(from.columns, described.schema(), &fits)?;
            let conditions = self.reject_nulls(&from, &values, &mut parts).await?;
            let statement = from.copy_to(&own, &values, &conditions);
            // Rows are keyed by their places, so this can be sent again.
            let (rule, mut tries) = (Some(OnExistingKey::Ignore), Tries::new(&self.client));
            while let Err(error) = server::execute(&self.client, statement.clone(), rule).await {
                tries.after(error).await?;
            }
        }
        Ok(parts)
    }

    /// Rejects the rows that have no value for a NOT NULL column, and gives the conditions that the others meet.
    async fn reject_nulls(
        &self,
        from: &Staged<'_>,
        values: &[(&Column, String)],
        parts: &mut BTreeMap<u64, u64>,
    ) -> Result<Vec<String>> {
        let (clerk, mut conditions, mut rejected) = (self.clerk(), Vec::new(), BTreeSet::new());
        for (column, _) in values.iter().filter(|(column, _)| !column.is_nullable()) {
            let name = quote_identifier(column.name());
            let (lacks, has) = match find(from.columns, column.name()) {
                Some(source) if !source.is_nullable() => continue,
                Some(_) => (format!("{name} IS NULL"), format!("{name} IS NOT NULL")),
                None => ("1 = 1".to_owned(), "1 = 0".to_owned()),
            };
            conditions.push(has);
            let reject = |[part, row]: [u64; 2]| {
                if let Some(places) = &self.places
                    && let Some(rows) = parts.get_mut(&part)
                    && rejected.insert((part, row))
                {
                    *rows = rows.saturating_sub(1);
                    let reason = "it has no value, and the column is NOT NULL";
                    clerk.reject(places.rejected(part, row, Some(column.name()), reason));
                }
            };
            server::each_row(&self.client, from.places_where(&lacks), reject).await?;
        }
        self.ledger.lock().verdict_on_bad_rows()?;
        Ok(conditions)
    }
}

fn find<'a>(columns: &'a TableSchema, name: &str) -> Option<&'a Column> {
    columns.columns().get(columns.index_of(name)?)
}

/// The expression for each column of `stage` that the server does not fill in. SQL converts without telling, so
/// a column is narrowed only where `fits` says that the measured data allows it.
fn values<'a>(
    source: &TableSchema,
    stage: &'a TableSchema,
    fits: &[bool],
) -> Result<Vec<(&'a Column, String)>> {
    let changed = |column: &Column| {
        let reason = format!("its column {:?} changed during the load", column.name());
        Error::new(ErrorKind::Schema, reason)
    };
    let is_lost =
        |column: &&Column| column.name() != PADDING && find(stage, column.name()).is_none();
    if let Some(lost) = source.columns().iter().find(is_lost) {
        return Err(changed(lost));
    }
    let mut values = Vec::new();
    for (at, column) in stage.columns().iter().enumerate() {
        let (name, to) = (quote_identifier(column.name()), column.column_type());
        let value = match find(source, column.name()).map(Column::column_type) {
            None if column.is_filled_by_server() => continue,
            None => "NULL".to_owned(),
            Some(from) if from == to => name,
            Some(from) => match (room(from), room(to)) {
                (Some(Room::Text(had)), Some(Room::Text(has)))
                | (Some(Room::Integer(had)), Some(Room::Integer(has)))
                    if has >= had || fits.get(at) == Some(&true) =>
                {
                    match has >= had {
                        true => name,
                        false => format!("CAST({name} AS {})", to.sql()),
                    }
                }
                _ => return Err(changed(column)),
            },
        };
        values.push((column, value));
    }
    Ok(values)
}

/// The bytes that a type has for a value, among the types that differ only in that.
enum Room {
    Text(usize),
    Integer(usize),
}

fn room(ty: ColumnType) -> Option<Room> {
    match ty {
        ColumnType::String => Some(Room::Text(usize::MAX)),
        ColumnType::Int8 => Some(Room::Integer(1)),
        ColumnType::Int16 => Some(Room::Integer(2)),
        ColumnType::Int => Some(Room::Integer(4)),
        ColumnType::Long => Some(Room::Integer(8)),
        other => other.char_capacity().map(Room::Text),
    }
}
