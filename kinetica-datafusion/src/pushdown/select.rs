//! One `SELECT`, as it is built up clause by clause.

use std::sync::Arc;

use datafusion::arrow::datatypes::{Field, SchemaRef};
use datafusion::common::DFSchema;
use datafusion::logical_expr::Expr;
use datafusion::logical_expr::expr_rewriter::unnormalize_col;
use kinetica_egress::Sql;
use kinetica_loader::ParallelRead;
use kinetica_schema::quote_identifier;

use super::value::{Kind, Scope, Value};
use crate::exec::KineticaExec;
use crate::fetch::Fetch;
use crate::session::Connection;
use crate::table::{Origin, Table, parenthesised};

/// A result of up to this many rows is not worth a result table.
const FEW_ROWS: usize = 1000;
/// The server pages no further.
const MAX_ROWS: usize = i32::MAX as usize;

/// The last clause that a `SELECT` has. An operator that SQL runs before it needs a new `SELECT` on top.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stage {
    Table,
    Filtered,
    Grouped,
    Windowed,
    Sorted,
    Limited,
}

#[derive(Debug, Clone)]
pub(crate) struct Select {
    pub(super) connection: Arc<Connection>,
    /// The user's query, if it is among the sources, for its parameters and schema.
    pub(super) query: Option<Sql>,
    pub(super) stage: Stage,
    /// One for each column of the plan that this stands for.
    pub(super) columns: Vec<Value>,
    pub(super) from: String,
    pub(super) filters: Vec<String>,
    /// Empty for an aggregate over all the rows.
    pub(super) groups: Option<Vec<String>>,
    pub(super) having: Vec<String>,
    pub(super) order: Vec<String>,
    /// The rows to skip, and then to give.
    pub(super) limit: Option<(usize, usize)>,
    /// A guess at the rows in the result.
    pub(super) rows: Option<u64>,
}

impl Connection {
    /// Whether the server's order may be kept, at the price of reading one stream.
    pub(super) fn keeps_order(&self) -> bool {
        use ParallelRead::{AutomaticLite, Disabled};
        let mode = self.options.parallel_read();
        matches!(mode, Disabled | AutomaticLite) && !self.options.snapshot()
    }
}

impl Select {
    pub(super) fn new(connection: &Arc<Connection>, from: String, columns: Vec<Value>) -> Self {
        Self {
            connection: Arc::clone(connection),
            query: None,
            stage: Stage::Table,
            columns,
            from,
            filters: Vec::new(),
            groups: None,
            having: Vec::new(),
            order: Vec::new(),
            limit: None,
            rows: None,
        }
    }

    /// All of a table, as source number `alias`. Columns are always qualified, so no alias can hide one.
    pub fn table(table: &Table, alias: usize) -> Option<Self> {
        let has_schemas = table.connection.client.version().has_schemas();
        let (source, query) = match &table.origin {
            _ if !table.takes_sql() => return None,
            Origin::Stored(name) if has_schemas => (name.quoted(), None),
            Origin::Stored(name) => (quote_identifier(name.table()), None),
            Origin::Query(query) => (parenthesised(query), Some(query.clone())),
        };
        let column = |field: &Arc<Field>| {
            let name = quote_identifier(field.name());
            Value::new(format!("\"t{alias}\".{name}"), Kind::of(field))
        };
        let columns = table.schema.fields().iter().map(column).collect();
        let from = format!("{source} AS \"t{alias}\"");
        Some(Self {
            query,
            rows: table.rows,
            ..Self::new(&table.connection, from, columns)
        })
    }

    /// What DataFusion asks of a table provider. It applies the limit again itself.
    pub fn scan(
        table: &Table,
        alias: usize,
        projection: &[usize],
        filters: &[Expr],
        limit: Option<usize>,
    ) -> Option<Self> {
        let mut select = Self::table(table, alias)?;
        let schema = DFSchema::try_from(Arc::clone(&table.schema)).ok()?;
        for filter in filters {
            select.filter(&schema, &unnormalize_col(filter.clone()))?;
        }
        let columns = projection.iter().map(|at| select.columns.get(*at).cloned());
        select.columns = columns.collect::<Option<_>>()?;
        let limited = limit.and_then(|rows| select.clone().limited(0, rows));
        Some(limited.unwrap_or(select))
    }

    pub(super) fn scope<'a>(&'a self, schema: &'a DFSchema) -> Scope<'a> {
        Scope::new(schema, &self.columns)
    }

    /// Whether any column is more than a name.
    pub(super) fn computes_columns(&self) -> bool {
        self.columns.iter().any(|value| !value.sql.starts_with('"'))
    }

    pub fn takes_filter(&self, schema: &DFSchema, filter: &Expr) -> bool {
        self.scope(schema).condition(filter).is_some()
    }

    pub(super) fn filter(&mut self, schema: &DFSchema, filter: &Expr) -> Option<()> {
        let condition = self.scope(schema).condition(filter)?;
        match self.groups {
            Some(_) => self.having.push(condition),
            None => self.filters.push(condition),
        }
        self.stage = self.stage.max(Stage::Filtered);
        self.rows = self.rows.map(|rows| rows.div_ceil(2));
        Some(())
    }

    pub(super) fn limited(self, skip: usize, rows: usize) -> Option<Self> {
        let (skipped, left) = self.limit.unwrap_or((0, usize::MAX));
        let (skip, rows) = (
            skipped.checked_add(skip)?,
            rows.min(left.saturating_sub(skip)),
        );
        (skip.checked_add(rows)? <= MAX_ROWS).then(|| Self {
            stage: Stage::Limited,
            limit: Some((skip, rows)),
            rows: Some(self.rows.unwrap_or(u64::MAX).min(rows as u64)),
            ..self
        })
    }

    /// This as source number `alias` of a new `SELECT`.
    pub(super) fn nested(self, alias: usize) -> Self {
        let from = format!("({}) AS \"t{alias}\"", self.text(&format!("t{alias}_")));
        let column = |(number, value): (usize, &Value)| {
            Value::new(format!("\"t{alias}\".\"t{alias}_{number}\""), value.kind)
        };
        let columns = (1..).zip(&self.columns).map(column).collect();
        Self {
            query: self.query,
            rows: self.rows,
            ..Self::new(&self.connection, from, columns)
        }
    }

    /// Columns are named by number, since DataFusion's names for expressions are not valid on the server.
    fn text(&self, prefix: &str) -> String {
        let mut items: Vec<&str> = self.columns.iter().map(|value| &*value.sql).collect();
        if items.is_empty() {
            // Only the number of rows matters, but an aggregate must stay one.
            items.push(self.groups.as_ref().map_or("1", |_| "COUNT(*)"));
        }
        let item = |(number, sql): (usize, &str)| format!("{sql} AS \"{prefix}{number}\"");
        let items: Vec<String> = (1..).zip(items).map(item).collect();
        let mut text = format!("SELECT {} FROM {}", items.join(", "), self.from);
        for (words, terms, separator) in [
            ("WHERE", &self.filters[..], " AND "),
            ("GROUP BY", self.groups.as_deref().unwrap_or_default(), ", "),
            ("HAVING", &self.having, " AND "),
            ("ORDER BY", &self.order, ", "),
        ] {
            if !terms.is_empty() {
                text += &format!(" {words} {}", terms.join(separator));
            }
        }
        match self.limit {
            Some((0, rows)) => format!("{text} LIMIT {rows}"),
            Some((skip, rows)) => format!("{text} LIMIT {skip}, {rows}"),
            None => text,
        }
    }

    /// Whether the rows come as one stream from the statement itself, and so in its order.
    pub(super) fn is_one_stream(&self) -> bool {
        let options = &self.connection.options;
        if options.snapshot() || options.parallel_read() == ParallelRead::Forced {
            return false;
        }
        let is_small = self.groups.as_ref().is_some_and(Vec::is_empty)
            || self.limit.is_some_and(|(_, rows)| rows <= FEW_ROWS);
        is_small || (!self.order.is_empty() && self.connection.keeps_order())
    }

    pub fn into_exec(self, schema: SchemaRef) -> KineticaExec {
        let (text, is_one_stream) = (self.text("out_"), self.is_one_stream());
        let version = self.connection.client.version();
        let statement = match self.query {
            Some(query) => query.with_text(text),
            None if version.has_sql_parameters() => self.connection.options.sql(text),
            // An old server takes no current schema, and the statement needs none.
            None => Sql::new(text),
        };
        let fetch = match is_one_stream {
            true => Fetch::Stream(statement),
            false => Fetch::Shared(statement),
        };
        let positions = (0..schema.fields().len()).collect();
        KineticaExec::new(&self.connection, fetch, schema, positions, self.rows)
    }
}
