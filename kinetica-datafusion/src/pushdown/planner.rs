//! Replaces the largest parts of an optimised plan that the server can run with scans of their statements.
//!
//! This is a query planner, not an optimiser rule, so that it runs once and sees the finished plan.

use std::collections::BTreeSet;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::compute::SortOptions;
use datafusion::arrow::datatypes::{Field, SchemaRef};
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, DFSchema, DFSchemaRef, Result, TableReference};
use datafusion::datasource::{TableType, provider_as_source};
use datafusion::execution::context::QueryPlanner;
use datafusion::logical_expr::utils::{conjunction, split_conjunction};
use datafusion::logical_expr::{
    Aggregate, Expr, Filter, LogicalPlan, Projection, Sort, SortExpr, TableScan,
};
use datafusion::physical_expr::{PhysicalSortExpr, expressions};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_planner::{DefaultPhysicalPlanner, PhysicalPlanner};

use super::operators::Translator;
use super::select::{Select, Stage};

#[derive(Debug)]
pub(crate) struct Planner {
    inner: Option<Arc<dyn QueryPlanner + Send + Sync>>,
}

impl Planner {
    pub fn new(inner: Option<Arc<dyn QueryPlanner + Send + Sync>>) -> Self {
        Self { inner }
    }
}

#[async_trait]
impl QueryPlanner for Planner {
    async fn create_physical_plan(
        &self,
        plan: &LogicalPlan,
        session: &dyn Session,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let plan = Rewriter::default().query(plan.clone())?;
        match &self.inner {
            Some(inner) => inner.create_physical_plan(&plan, session).await,
            None => {
                let default = DefaultPhysicalPlanner::default();
                default.create_physical_plan(&plan, session).await
            }
        }
    }
}

#[derive(Default)]
struct Rewriter {
    scans: usize,
}

impl Rewriter {
    fn query(&mut self, plan: LogicalPlan) -> Result<LogicalPlan> {
        if let LogicalPlan::Explain(_) | LogicalPlan::Analyze(_) = plan {
            let explained = plan.map_children(|query| self.query(query).map(Transformed::yes));
            return Ok(explained?.data);
        }
        // With nothing above it to disturb the order, a sorted stream is the result as it is.
        if let Some(select) = Translator::default().select(&plan)
            && !select.order.is_empty()
            && select.is_one_stream()
        {
            return Ok(self.scan(select, plan.schema(), &[]));
        }
        let rewritten = plan.transform_down_with_subqueries(|node| {
            Ok(match self.node(&node)? {
                Some(replacement) => Transformed::yes(replacement),
                None => Transformed::no(node),
            })
        });
        Ok(rewritten?.data)
    }

    /// What to run in place of this node, whose inputs are visited next.
    fn node(&mut self, plan: &LogicalPlan) -> Result<Option<LogicalPlan>> {
        match (Translator::default().select(plan), plan) {
            (Some(select), _) => Ok(self.whole(select, plan)),
            (None, LogicalPlan::Filter(filter)) => split_filter(filter),
            (None, LogicalPlan::Aggregate(aggregate)) => self.aggregate_in_parts(aggregate),
            (None, LogicalPlan::Sort(sort)) => Ok(limit_under_projection(sort)),
            _ => Ok(None),
        }
    }

    fn whole(&mut self, select: Select, plan: &LogicalPlan) -> Option<LogicalPlan> {
        // A table is paged directly, which saves copying it.
        if select.stage == Stage::Table || is_paged_directly(plan) {
            return None;
        }
        if select.order.is_empty() {
            return Some(self.scan(select, plan.schema(), &[]));
        }
        // The sort stays in the plan. DataFusion drops it if the scan says that it gives this order.
        let keys = sort_keys(plan)?;
        Some(LogicalPlan::Sort(Sort {
            expr: keys.to_vec(),
            input: Arc::new(self.scan(select, plan.schema(), keys)),
            fetch: None,
        }))
    }

    fn aggregate_in_parts(&mut self, aggregate: &Aggregate) -> Result<Option<LogicalPlan>> {
        let Some((select, finishes)) = Translator::default().aggregate(aggregate) else {
            return Ok(None);
        };
        let (mut fields, mut columns) = (Vec::new(), Vec::new());
        let mut sent = |field: Field| {
            let name = format!("out_{}", fields.len() + 1);
            fields.push(field.with_name(&name));
            Expr::Column(Column::new_unqualified(name))
        };
        for ((qualifier, field), finish) in aggregate.schema.iter().zip(finishes) {
            let column = match finish {
                None => sent(Field::clone(field)),
                Some(finish) => {
                    let parts = finish.part_types();
                    let parts = parts.map(|part| sent(Field::new("", part, true)));
                    finish.apply(parts, field.data_type())
                }
            };
            columns.push(column.alias_qualified(qualifier.cloned(), field.name()));
        }
        let schema = DFSchema::from_unqualified_fields(fields.into(), Default::default())?;
        let scan = Arc::new(self.scan(select, &Arc::new(schema), &[]));
        let finished = Projection::try_new_with_schema(columns, scan, aggregate.schema.clone());
        Ok(Some(LogicalPlan::Projection(finished?)))
    }

    fn scan(&mut self, select: Select, schema: &DFSchemaRef, order: &[SortExpr]) -> LogicalPlan {
        let key = |key: &SortExpr| {
            let column = key.expr.try_as_col()?;
            let at = schema.maybe_index_of_column(column)?;
            Some(PhysicalSortExpr::new(
                Arc::new(expressions::Column::new(&column.name, at)),
                SortOptions::new(!key.asc, key.nulls_first),
            ))
        };
        let exec = select.into_exec(Arc::clone(schema.inner()));
        let exec = exec.ordered_by(order.iter().map_while(key).collect());
        self.scans += 1;
        LogicalPlan::TableScan(TableScan {
            // Scans that have one name count as equal, and equal subqueries run once.
            table_name: TableReference::bare(format!("$statement_{}", self.scans)),
            source: provider_as_source(Arc::new(Planned(Arc::new(exec)))),
            projection: None,
            projected_schema: Arc::clone(schema),
            filters: Vec::new(),
            fetch: None,
            statistics_requests: BTreeSet::new(),
        })
    }
}

/// Whether the plan takes only columns and a limit from a table, which the table's own scan does.
fn is_paged_directly(plan: &LogicalPlan) -> bool {
    match plan {
        LogicalPlan::TableScan(scan) => scan.filters.is_empty(),
        LogicalPlan::Projection(Projection { input, .. }) => is_paged_directly(input),
        LogicalPlan::SubqueryAlias(alias) => is_paged_directly(&alias.input),
        _ => false,
    }
}

fn sort_keys(plan: &LogicalPlan) -> Option<&[SortExpr]> {
    match plan {
        LogicalPlan::Sort(sort) => Some(&sort.expr),
        LogicalPlan::Limit(limit) => sort_keys(&limit.input),
        _ => None,
    }
}

/// Puts the conditions that can be pushed under those that cannot.
fn split_filter(filter: &Filter) -> Result<Option<LogicalPlan>> {
    let Some(input) = Translator::default().input(&filter.input, Stage::Grouped) else {
        return Ok(None);
    };
    let (pushed, local): (Vec<Expr>, Vec<Expr>) = split_conjunction(&filter.predicate)
        .into_iter()
        .cloned()
        .partition(|condition| input.takes_filter(filter.input.schema(), condition));
    let (Some(pushed), Some(local)) = (conjunction(pushed), conjunction(local)) else {
        return Ok(None);
    };
    let under = LogicalPlan::Filter(Filter::try_new(pushed, Arc::clone(&filter.input))?);
    let over = Filter::try_new(local, Arc::new(under))?;
    Ok(Some(LogicalPlan::Filter(over)))
}

/// Lets the server pick the first rows although their columns are computed locally.
fn limit_under_projection(sort: &Sort) -> Option<LogicalPlan> {
    let (LogicalPlan::Projection(projection), Some(_)) = (&*sort.input, sort.fetch) else {
        return None;
    };
    let key = |key: &SortExpr| {
        let column = key.expr.try_as_col()?;
        let at = projection.schema.maybe_index_of_column(column)?;
        Some(key.with_expr(projection.expr.get(at)?.clone().unalias()))
    };
    let first = LogicalPlan::Sort(Sort {
        expr: sort.expr.iter().map(key).collect::<Option<_>>()?,
        input: Arc::clone(&projection.input),
        fetch: sort.fetch,
    });
    Translator::default().select(&first)?;
    let mut projection = projection.clone();
    projection.input = Arc::new(first);
    Some(LogicalPlan::Sort(Sort {
        input: Arc::new(LogicalPlan::Projection(projection)),
        ..sort.clone()
    }))
}

/// A table whose one scan is planned already.
#[derive(Debug)]
struct Planned(Arc<dyn ExecutionPlan>);

#[async_trait]
impl TableProvider for Planned {
    fn schema(&self) -> SchemaRef {
        self.0.schema()
    }

    fn table_type(&self) -> TableType {
        TableType::Temporary
    }

    async fn scan(
        &self,
        _: &dyn Session,
        _: Option<&Vec<usize>>,
        _: &[Expr],
        _: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        Ok(Arc::clone(&self.0))
    }
}
