//! Every statement of a staged load.

use kinetica_schema::{Column, TableName, TableSchema, quote_identifier};

use super::assignments::Assignments;
use super::layout::{PART, ROW};

/// The staged rows that are to be published.
#[derive(Debug, Clone)]
pub(super) struct Staged<'a> {
    pub table: TableName,
    pub columns: &'a TableSchema,
    pub parts: &'a [u64],
}

fn list<'a>(
    columns: impl IntoIterator<Item = &'a Column>,
    write: impl Fn(String) -> String,
    separator: &str,
) -> String {
    columns
        .into_iter()
        .map(|column| write(quote_identifier(column.name())))
        .collect::<Vec<_>>()
        .join(separator)
}

fn names<'a>(columns: impl IntoIterator<Item = &'a Column>) -> String {
    list(columns, |name| name, ", ")
}

pub(super) fn insert(into: &TableName, columns: &TableSchema, query: &str) -> String {
    format!(
        "INSERT INTO {} ({}) {query}",
        into.quoted(),
        names(columns.columns())
    )
}

pub(super) fn select_all(from: &TableName, columns: &TableSchema) -> String {
    format!("SELECT {} FROM {}", names(columns.columns()), from.quoted())
}

/// The runs of consecutive rows that a part has, as first and last.
pub(super) fn runs(table: &TableName, part: u64) -> String {
    let numbered = format!(
        "SELECT {ROW}, {ROW} - CAST(ROW_NUMBER() OVER (PARTITION BY {PART} ORDER BY {ROW}) AS BIGINT) AS gap FROM {} WHERE {PART} = {part}",
        table.quoted()
    );
    format!(
        "SELECT MIN({ROW}) AS run_first, MAX({ROW}) AS run_last FROM ({numbered}) AS r GROUP BY gap ORDER BY run_first"
    )
}

/// Each part of a stage, with its rows.
pub(super) fn parts(table: &TableName) -> String {
    format!(
        "SELECT {PART}, COUNT(*) FROM {} GROUP BY {PART} ORDER BY {PART}",
        table.quoted()
    )
}

impl Staged<'_> {
    fn rows(&self) -> String {
        let parts: Vec<String> = self.parts.iter().map(u64::to_string).collect();
        let condition = if parts.is_empty() {
            "1 = 0".to_owned()
        } else {
            format!("{PART} IN ({})", parts.join(", "))
        };
        format!("{} WHERE {condition}", self.table.quoted())
    }

    fn key(&self) -> impl Iterator<Item = &Column> {
        self.columns
            .primary_key()
            .into_iter()
            .map(|at| &self.columns.columns()[at])
    }

    fn same_key(&self) -> String {
        list(self.key(), |name| format!("s.{name} = t.{name}"), " AND ")
    }

    /// Each key once, with how many rows have it.
    fn keys(&self) -> String {
        let key = names(self.key());
        format!(
            "(SELECT {key}, COUNT(*) AS kinetica_stage_repeats FROM {} GROUP BY {key})",
            self.rows()
        )
    }

    /// The rows, numbered within each key from the first or the last.
    fn ranked(&self, from_last: bool) -> String {
        let direction = if from_last { "DESC" } else { "ASC" };
        let window = format!(
            "PARTITION BY {} ORDER BY {PART} {direction}, {ROW} {direction}",
            names(self.key())
        );
        let columns = names(self.columns.columns());
        format!(
            "(SELECT {columns}, {PART}, {ROW}, ROW_NUMBER() OVER ({window}) AS kinetica_stage_rank FROM {})",
            self.rows()
        )
    }

    pub fn count(&self) -> String {
        format!("SELECT COUNT(*) FROM {}", self.rows())
    }

    pub fn select(&self) -> String {
        format!(
            "SELECT {} FROM {}",
            names(self.columns.columns()),
            self.rows()
        )
    }

    /// Part and row of each row that meets a condition.
    pub fn places_where(&self, condition: &str) -> String {
        format!(
            "SELECT {PART}, {ROW} FROM {} AND {condition} ORDER BY {PART}, {ROW}",
            self.rows()
        )
    }

    /// Copies the rows that meet all `conditions` to another stage, whose columns take these expressions.
    pub fn copy_to(
        &self,
        stage: &TableName,
        values: &[(&Column, String)],
        conditions: &[String],
    ) -> String {
        let expressions: Vec<String> = values
            .iter()
            .map(|(column, value)| format!("{value} AS {}", quote_identifier(column.name())))
            .collect();
        let from = [&[self.rows()], conditions].concat().join(" AND ");
        format!(
            "INSERT INTO {} ({}) SELECT {} FROM {from}",
            stage.quoted(),
            names(values.iter().map(|(column, _)| *column)),
            expressions.join(", ")
        )
    }

    /// The `rank`th row of each key.
    pub fn select_ranked(&self, rank: u64, from_last: bool) -> String {
        let columns = names(self.columns.columns());
        format!(
            "SELECT {columns} FROM {} AS s WHERE kinetica_stage_rank = {rank}",
            self.ranked(from_last)
        )
    }

    /// How many keys there are, and the most rows that one has.
    pub fn count_keys(&self) -> String {
        format!(
            "SELECT COUNT(*), MAX(kinetica_stage_repeats) FROM {} AS s",
            self.keys()
        )
    }

    pub fn count_keys_in(&self, table: &TableName) -> String {
        format!(
            "SELECT COUNT(*) FROM {} AS s JOIN {} AS t ON {}",
            self.keys(),
            table.quoted(),
            self.same_key()
        )
    }

    /// The rows of `table` whose key is staged.
    pub fn select_from(&self, table: &TableName) -> String {
        let columns = list(self.columns.columns(), |name| format!("t.{name}"), ", ");
        format!(
            "SELECT {columns} FROM {} AS t JOIN {} AS s ON {}",
            table.quoted(),
            self.keys(),
            self.same_key()
        )
    }

    /// Part and row of each staged row whose key an earlier one has, or `table` has.
    pub fn collisions(&self, table: Option<&TableName>) -> String {
        let in_table = table.zip(self.key().next()).map(|(table, key)| {
            let found = format!(" OR t.{} IS NOT NULL", quote_identifier(key.name()));
            (
                format!(" LEFT JOIN {} AS t ON {}", table.quoted(), self.same_key()),
                found,
            )
        });
        let (join, found) = in_table.unwrap_or_default();
        format!(
            "SELECT s.{PART}, s.{ROW} FROM {} AS s{join} WHERE s.kinetica_stage_rank > 1{found} ORDER BY s.{PART}, s.{ROW}",
            self.ranked(false)
        )
    }

    /// The rows of `table` that have a `rank`th staged row, with the assignments applied.
    pub fn select_assigned(
        &self,
        table: &TableName,
        rank: u64,
        assignments: &Assignments,
    ) -> String {
        let columns = self.columns.columns();
        let both = columns.iter().enumerate().map(|(at, column)| {
            let name = quote_identifier(column.name());
            format!(
                "t.{name} AS {name}, s.{name} AS {}",
                Assignments::incoming(at)
            )
        });
        let values =
            columns
                .iter()
                .enumerate()
                .map(|(at, column)| match assignments.expression_for(at) {
                    Some(expression) => {
                        format!("({expression}) AS {}", quote_identifier(column.name()))
                    }
                    None => quote_identifier(column.name()),
                });
        format!(
            "SELECT {} FROM (SELECT {} FROM {} AS t JOIN ({}) AS s ON {}) AS u",
            values.collect::<Vec<_>>().join(", "),
            both.collect::<Vec<_>>().join(", "),
            table.quoted(),
            self.select_ranked(rank, false),
            self.same_key()
        )
    }

    /// How many rows of `table` equal a staged row, and how many staged rows it lacks. Columns that cannot
    /// be grouped on are left out of the comparison; `None` if that leaves none.
    pub fn compare_with(&self, table: &TableName) -> Option<String> {
        let columns = names(
            self.columns
                .columns()
                .iter()
                .filter(|column| column.column_type().can_be_key()),
        );
        let both = format!(
            "SELECT {columns}, 1 AS kinetica_stage_side FROM {} UNION ALL SELECT {columns}, 0 AS kinetica_stage_side FROM {}",
            self.rows(),
            table.quoted()
        );
        let sides = "SUM(kinetica_stage_side) AS kinetica_staged, SUM(1 - kinetica_stage_side) AS kinetica_stored";
        let lacking = "CASE WHEN kinetica_staged > kinetica_stored THEN kinetica_staged - kinetica_stored ELSE 0 END";
        (!columns.is_empty()).then(|| {
            format!(
                "SELECT CAST(SUM(kinetica_stored) AS BIGINT) AS equal_rows, CAST(SUM({lacking}) AS BIGINT) AS lacking_rows \
                 FROM (SELECT {sides} FROM ({both}) AS u GROUP BY {columns}) AS g WHERE kinetica_staged > 0"
            )
        })
    }

    /// True, unless the stage has been renamed. It makes a statement that arrives after that fail.
    fn is_current(&self) -> String {
        format!("0 <= (SELECT COUNT(*) FROM {})", self.table.quoted())
    }

    pub fn refill(&self, table: &TableName, from: &TableName) -> String {
        insert(
            table,
            self.columns,
            &format!(
                "{} WHERE {}",
                select_all(from, self.columns),
                self.is_current()
            ),
        )
    }

    pub fn empty(&self, table: &TableName) -> String {
        format!("DELETE FROM {} WHERE {}", table.quoted(), self.is_current())
    }
}
