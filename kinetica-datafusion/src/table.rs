//! A table, view or server query as a DataFusion table.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::datatypes::{Field, Schema, SchemaRef};
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::stats::Precision;
use datafusion::common::{DFSchema, Result, Statistics, internal_datafusion_err, plan_err};
use datafusion::datasource::TableType;
use datafusion::logical_expr::dml::InsertOp;
use datafusion::logical_expr::expr_rewriter::unnormalize_col;
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown};
use datafusion::physical_plan::ExecutionPlan;
use kinetica_client::api::ShowTable;
use kinetica_client::{Client, TableName};
use kinetica_egress::{Read, Sql, Unmappable};

use crate::error::external;
use crate::exec::KineticaExec;
use crate::fetch::{Fetch, Native};
use crate::pushdown::Select;
use crate::session::Connection;

#[derive(Debug, Clone)]
pub(crate) enum Origin {
    Stored(TableName),
    Query(Sql),
}

impl Origin {
    pub fn read(&self) -> Read {
        match self {
            Self::Stored(name) => Read::table(name.to_string()),
            Self::Query(query) => Read::query(query.clone()),
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Table {
    pub connection: Arc<Connection>,
    pub origin: Origin,
    pub schema: SchemaRef,
    /// The rows when it was looked up.
    pub rows: Option<u64>,
    table_type: TableType,
    /// Whether it is a view or a query, whose rows the server does not store.
    is_computed: bool,
    offset: u64,
    limit: Option<u64>,
    /// Whether every column is read as the type that the server holds.
    is_mapped: bool,
}

pub(crate) fn is_ours(provider: &dyn TableProvider) -> bool {
    provider.is::<Table>()
}

/// A query as the source of another. The line breaks end a comment.
pub(crate) fn parenthesised(query: &Sql) -> String {
    let text = query.text().trim();
    let text = text.trim_end_matches(|c: char| c == ';' || c.is_whitespace());
    match text.contains("--") {
        true => format!("({text}\n)"),
        false => format!("({text})"),
    }
}

impl Table {
    fn new(connection: &Arc<Connection>, origin: Origin, schema: SchemaRef) -> Self {
        Self {
            connection: Arc::clone(connection),
            origin,
            schema,
            rows: None,
            table_type: TableType::Base,
            is_computed: false,
            offset: 0,
            limit: None,
            is_mapped: true,
        }
    }

    pub async fn stored(connection: &Arc<Connection>, name: &TableName) -> Result<Self> {
        let (client, options) = (&connection.client, &connection.options);
        let info = client.describe_table(name).await.map_err(external)?;
        let (origin, schema) = (Origin::Stored(info.name().clone()), info.schema());
        let mut table = Self::new(connection, origin, Arc::new(schema.to_arrow()));
        match info.is_view() {
            true => (table.table_type, table.is_computed) = (TableType::View, true),
            false => table.rows = stored_rows(client, info.name()).await,
        }
        // Only a reply shows which columns are to be skipped or read as text.
        if options.unmappable() != Unmappable::Fail && client.version().has_arrow_replies() {
            let all = options.sql(format!("SELECT * FROM {}", info.name().quoted()));
            let replied = Self::query(connection, all).await?;
            if !replied.is_mapped {
                (table.schema, table.is_mapped) = (replied.schema, false);
            }
        }
        Ok(table)
    }

    pub async fn query(connection: &Arc<Connection>, query: Sql) -> Result<Self> {
        let query = query.unmappable(connection.options.unmappable());
        let source = parenthesised(&query);
        let probe = format!("SELECT * FROM {source} AS \"query\" LIMIT 0");
        let result = query.clone().with_text(probe).run(&connection.client).await;
        let result = result.map_err(external)?;
        let is_mapped = result.warnings().is_empty();
        // A result with no rows does not show which columns can hold nulls.
        let nullable = |field: &Arc<Field>| Field::clone(field).with_nullable(true);
        let fields: Vec<Field> = result.schema().fields().iter().map(nullable).collect();
        result.into_stream().close().await;
        let schema = Arc::new(Schema::new(fields));
        Ok(Self {
            is_computed: true,
            is_mapped,
            ..Self::new(connection, Origin::Query(query), schema)
        })
    }

    /// Only this range of the rows. Filters apply to what is left, so they run locally.
    pub fn sliced(self, offset: u64, limit: Option<u64>) -> Self {
        let cut = |rows: u64| rows.saturating_sub(offset).min(limit.unwrap_or(rows));
        Self {
            // Even over a view, so that `DROP TABLE` finds an external table.
            table_type: TableType::Base,
            rows: self.rows.map(cut),
            offset,
            limit,
            ..self
        }
    }

    /// Whether a statement that names the origin sees exactly this table.
    pub fn takes_sql(&self) -> bool {
        self.connection.pushes_sql() && self.is_mapped && self.offset == 0 && self.limit.is_none()
    }

    /// A read without SQL of our own.
    fn native(&self, projection: &[usize], limit: Option<usize>) -> Result<KineticaExec> {
        let pushes = self.connection.pushdown;
        let mut wanted = projection.to_vec();
        wanted.sort_unstable();
        wanted.dedup();
        if wanted.is_empty() {
            // Counting rows takes one column, and any of a fixed width is cheap.
            let mut fields = self.schema.fields().iter();
            let narrow = fields.position(|field| field.data_type().is_primitive());
            wanted.push(narrow.unwrap_or(0));
        }
        if !(pushes && self.is_mapped) {
            wanted = (0..self.schema.fields().len()).collect();
        }
        let fetched = self.schema.project(&wanted)?;
        let asked = limit.filter(|_| pushes).map(|limit| limit as u64);
        let native = Native {
            origin: self.origin.clone(),
            is_computed: self.is_computed,
            is_whole: wanted.len() == self.schema.fields().len(),
            columns: Arc::new(fetched),
            offset: self.offset,
            limit: asked.into_iter().chain(self.limit).min(),
        };
        let rows = self.rows.map(|rows| rows.min(asked.unwrap_or(rows)));
        let positions = projection
            .iter()
            .map(|at| wanted.partition_point(|w| w < at));
        Ok(KineticaExec::new(
            &self.connection,
            Fetch::Native(native),
            Arc::new(self.schema.project(projection)?),
            positions.collect(),
            rows,
        ))
    }
}

/// The size that the server keeps. Unlike a count, it never runs a query.
async fn stored_rows(client: &Client, name: &TableName) -> Option<u64> {
    let request = ShowTable {
        table_name: client.wire_name(name),
        options: [("get_sizes".to_owned(), "true".to_owned())].into(),
    };
    let shown = client.call(&request).await.ok()?;
    let size = shown.full_sizes.first().or(shown.sizes.first())?;
    u64::try_from(*size).ok()
}

/// Never exact, or DataFusion would answer `COUNT(*)` from a size that has since changed.
pub(crate) fn estimate(schema: &Schema, rows: Option<u64>) -> Statistics {
    let rows = rows.and_then(|rows| usize::try_from(rows).ok());
    Statistics::new_unknown(schema)
        .with_num_rows(rows.map_or(Precision::Absent, Precision::Inexact))
}

#[async_trait]
impl TableProvider for Table {
    fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    fn table_type(&self) -> TableType {
        self.table_type
    }

    fn statistics(&self) -> Option<Statistics> {
        Some(estimate(&self.schema, self.rows))
    }

    fn supports_filters_pushdown(
        &self,
        filters: &[&Expr],
    ) -> Result<Vec<TableProviderFilterPushDown>> {
        let schema = DFSchema::try_from(self.schema())?;
        let whole = Select::table(self, 1);
        let support = |filter: &&Expr| match &whole {
            Some(whole) if whole.takes_filter(&schema, &unnormalize_col(Expr::clone(filter))) => {
                TableProviderFilterPushDown::Exact
            }
            _ => TableProviderFilterPushDown::Unsupported,
        };
        Ok(filters.iter().map(support).collect())
    }

    async fn scan(
        &self,
        _: &dyn Session,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let all: Vec<usize> = (0..self.schema.fields().len()).collect();
        let projection = projection.unwrap_or(&all);
        // A native read would copy all of a view or query before it took the limit.
        let is_cut_on_server = limit.is_some() && self.is_computed;
        if filters.is_empty() && !(is_cut_on_server && self.takes_sql()) {
            return Ok(Arc::new(self.native(projection, limit)?));
        }
        let select = Select::scan(self, 1, projection, filters, limit).ok_or_else(|| {
            internal_datafusion_err!("Kinetica was given a filter that it had not accepted")
        })?;
        let schema = Arc::new(self.schema.project(projection)?);
        Ok(Arc::new(select.into_exec(schema)))
    }

    async fn insert_into(
        &self,
        _: &dyn Session,
        input: Arc<dyn ExecutionPlan>,
        op: InsertOp,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let (Origin::Stored(name), false) = (&self.origin, self.is_computed) else {
            return plan_err!("rows can be inserted into a Kinetica table, not a view or a query");
        };
        let Connection {
            client, options, ..
        } = &*self.connection;
        let (client, options) = (client.clone(), options.clone());
        crate::insert::plan(client, options, name.clone(), self.schema(), input, op)
    }
}
