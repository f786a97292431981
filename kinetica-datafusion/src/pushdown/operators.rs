//! Translates a plan, operator by operator, into one statement.

use std::sync::Arc;

use datafusion::common::{JoinType, NullEquality};
use datafusion::datasource::source_as_provider;
use datafusion::logical_expr::utils::split_conjunction;
use datafusion::logical_expr::{
    Aggregate, FetchType, Filter, Join, Limit, LogicalPlan, Projection, SkipType, Sort, TableScan,
    Window,
};

use super::aggregate::{Computed, Finish};
use super::select::{Select, Stage};
use super::value::Scope;
use crate::table::Table;

/// Plans deeper than this are pushed in parts, which bounds the recursion here and on the server.
const MAX_DEPTH: usize = 64;

#[derive(Default)]
pub(super) struct Translator {
    aliases: usize,
    depth: usize,
}

impl Translator {
    /// A statement with the plan's rows and columns, if all of the plan is on the allow-list.
    pub fn select(&mut self, plan: &LogicalPlan) -> Option<Select> {
        self.depth += 1;
        let select = match plan {
            _ if self.depth > MAX_DEPTH => None,
            LogicalPlan::TableScan(scan) => self.scan(scan),
            LogicalPlan::SubqueryAlias(alias) => self.select(&alias.input),
            LogicalPlan::Projection(projection) => self.projection(projection),
            LogicalPlan::Filter(filter) => self.filter(filter),
            LogicalPlan::Aggregate(aggregate) => self
                .aggregate(aggregate)
                .filter(|(_, finishes)| finishes.iter().all(Option::is_none))
                .map(|(select, _)| select),
            LogicalPlan::Join(join) => self.join(join),
            LogicalPlan::Window(window) => self.window(window),
            LogicalPlan::Sort(sort) => self.sort(sort),
            LogicalPlan::Limit(limit) => self.limit(limit),
            _ => None,
        };
        self.depth -= 1;
        select
    }

    fn alias(&mut self) -> usize {
        self.aliases += 1;
        self.aliases
    }

    /// The plan as a `SELECT` with no clause after `stage`, nested if need be.
    ///
    /// A sort or a limit is never nested. The order would be lost, and a limit may pick other rows
    /// each time that the server runs it.
    pub fn input(&mut self, plan: &LogicalPlan, stage: Stage) -> Option<Select> {
        let select = self.select(plan)?;
        match select.stage {
            Stage::Sorted | Stage::Limited => None,
            reached if reached > stage => Some(select.nested(self.alias())),
            _ => Some(select),
        }
    }

    fn scan(&mut self, scan: &TableScan) -> Option<Select> {
        let provider = source_as_provider(&scan.source).ok()?;
        let table = provider.downcast_ref::<Table>()?;
        let all: Vec<usize> = (0..table.schema.fields().len()).collect();
        let projection = scan.projection.as_ref().unwrap_or(&all);
        // A scan's limit is only a hint: an operator above it has the same one.
        Select::scan(table, self.alias(), projection, &scan.filters, None)
    }

    fn projection(&mut self, projection: &Projection) -> Option<Select> {
        let select = self.select(&projection.input)?;
        let scope = select.scope(projection.input.schema());
        let columns = projection.expr.iter().map(|expr| scope.value(expr));
        let columns = columns.collect::<Option<_>>()?;
        Some(Select { columns, ..select })
    }

    fn filter(&mut self, filter: &Filter) -> Option<Select> {
        let mut select = self.input(&filter.input, Stage::Grouped)?;
        for condition in split_conjunction(&filter.predicate) {
            select.filter(filter.input.schema(), condition)?;
        }
        Some(select)
    }

    /// Also says, for each column of the plan, whether the statement gives it in two parts.
    pub fn aggregate(&mut self, aggregate: &Aggregate) -> Option<(Select, Vec<Option<Finish>>)> {
        let input = self.input(&aggregate.input, Stage::Filtered)?;
        let scope = input.scope(aggregate.input.schema());
        let groups = scope.keys(&aggregate.group_expr)?;
        let keys = aggregate.group_expr.iter().map(|key| scope.value(key));
        let mut columns = keys.collect::<Option<Vec<_>>>()?;
        let mut finishes = vec![None; columns.len()];
        for call in &aggregate.aggr_expr {
            match scope.aggregate(call, input.connection.client.version())? {
                Computed::Whole(value) => {
                    columns.push(value);
                    finishes.push(None);
                }
                Computed::Parts(finish, parts) => {
                    columns.extend(parts);
                    finishes.push(Some(finish));
                }
            }
        }
        let select = Select {
            stage: Stage::Grouped,
            columns,
            rows: match groups.is_empty() {
                true => Some(1),
                false => input.rows.map(|rows| rows.div_ceil(10)),
            },
            groups: Some(groups),
            ..input
        };
        Some((select, finishes))
    }

    /// Each side with any clause of its own is nested, so a filter stays on its side of an outer join.
    fn join(&mut self, join: &Join) -> Option<Select> {
        let words = match join.join_type {
            JoinType::Inner => "INNER JOIN",
            JoinType::Left => "LEFT JOIN",
            JoinType::Right => "RIGHT JOIN",
            JoinType::Full => "FULL OUTER JOIN",
            JoinType::LeftSemi => "LEFT SEMI JOIN",
            _ => return None,
        };
        let nulls_match = join.null_equality != NullEquality::NullEqualsNothing;
        if join.on.is_empty() || nulls_match || join.null_aware {
            return None;
        }
        let (left, right) = (self.side(&join.left)?, self.side(&join.right)?);
        // Two queries could each have a `$1`, or another current schema.
        let has_two_queries = left.query.is_some() && right.query.is_some();
        if !Arc::ptr_eq(&left.connection, &right.connection) || has_two_queries {
            return None;
        }
        let schema = join.left.schema().join(join.right.schema()).ok()?;
        let mut columns = [&left.columns[..], &right.columns].concat();
        let scope = Scope::new(&schema, &columns);
        let keys = join.on.iter().map(|(a, b)| a.clone().eq(b.clone()));
        let others = join.filter.iter().flat_map(split_conjunction).cloned();
        let conditions = keys.chain(others).map(|expr| scope.condition(&expr));
        let on = conditions.collect::<Option<Vec<_>>>()?.join(" AND ");
        if join.join_type == JoinType::LeftSemi {
            columns.truncate(left.columns.len());
        }
        let from = format!("{} {words} {} ON {on}", left.from, right.from);
        Some(Select {
            stage: Stage::Filtered,
            query: left.query.or(right.query),
            rows: left.rows.zip(right.rows).map(|(a, b)| a.max(b)),
            ..Select::new(&left.connection, from, columns)
        })
    }

    /// An expression must be computed before an outer join adds its nulls, so it is nested too.
    fn side(&mut self, plan: &LogicalPlan) -> Option<Select> {
        let select = self.input(plan, Stage::Table)?;
        Some(match select.computes_columns() {
            true => select.nested(self.alias()),
            false => select,
        })
    }

    fn window(&mut self, window: &Window) -> Option<Select> {
        let mut select = self.input(&window.input, Stage::Filtered)?;
        let scope = select.scope(window.input.schema());
        let version = select.connection.client.version();
        let calls = window.window_expr.iter();
        let calls = calls.map(|call| scope.window(call, version));
        let calls = calls.collect::<Option<Vec<_>>>()?;
        select.columns.extend(calls);
        select.stage = Stage::Windowed;
        Some(select)
    }

    fn sort(&mut self, sort: &Sort) -> Option<Select> {
        let mut select = self.input(&sort.input, Stage::Grouped)?;
        select.order = select.scope(sort.input.schema()).order(&sort.expr)?;
        select.stage = Stage::Sorted;
        match sort.fetch {
            Some(rows) => select.limited(0, rows),
            None => select.connection.keeps_order().then_some(select),
        }
    }

    /// The server has no offset without a limit.
    fn limit(&mut self, limit: &Limit) -> Option<Select> {
        match (limit.get_skip_type().ok()?, limit.get_fetch_type().ok()?) {
            (SkipType::Literal(skip), FetchType::Literal(Some(rows))) => {
                self.select(&limit.input)?.limited(skip, rows)
            }
            _ => None,
        }
    }
}
