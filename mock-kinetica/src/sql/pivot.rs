//! `PIVOT`, planned as a grouping with one filtered aggregate for each value.

use std::collections::{HashMap, HashSet};

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, Result, not_impl_err, plan_err};
use datafusion::logical_expr::planner::{
    PlannedRelation, RelationPlanner, RelationPlannerContext, RelationPlanning,
};
use datafusion::logical_expr::utils::find_aggregate_exprs;
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder};
use datafusion::sql::sqlparser::ast::{self, ExprWithAlias, Ident, PivotValueSource, TableFactor};

/// The column that a value and an aggregate make: `Home_Phone`, or `Home` if the aggregate has no alias.
pub(super) fn column_name(value: &ExprWithAlias, aggregate: Option<&Ident>) -> String {
    let prefix = match (&value.alias, &value.expr) {
        (Some(alias), _) => alias.value.clone(),
        (None, ast::Expr::Value(literal)) => {
            (literal.value.clone().into_string()).unwrap_or_else(|| literal.to_string())
        }
        (None, other) => other.to_string(),
    };
    match aggregate {
        Some(alias) => format!("{prefix}_{}", alias.value),
        None => prefix,
    }
}

#[derive(Debug)]
pub(super) struct Pivots {
    /// From a column's name in the folded query to the name that the rest of the query knows it by.
    pub names: HashMap<String, String>,
}

impl RelationPlanner for Pivots {
    fn plan_relation(
        &self,
        relation: TableFactor,
        context: &mut dyn RelationPlannerContext,
    ) -> Result<RelationPlanning> {
        let TableFactor::Pivot {
            table,
            aggregate_functions,
            value_column,
            value_source,
            default_on_null,
            alias,
        } = relation
        else {
            return Ok(RelationPlanning::Original(Box::new(relation)));
        };
        let ([key], PivotValueSource::List(values), None) =
            (&value_column[..], value_source, default_on_null)
        else {
            return not_impl_err!("PIVOT takes one column, a list of its values, and no default");
        };
        let input = context.plan(*table)?;
        let schema = DFSchema::clone(input.schema());
        let key = context.sql_to_expr(key.clone(), &schema)?;
        let mut columns = Vec::new();
        for value in &values {
            let constant = context.sql_to_expr(value.expr.clone(), &DFSchema::empty())?;
            for aggregate in &aggregate_functions {
                let call = context.sql_to_expr(aggregate.expr.clone(), &schema)?;
                let name = column_name(value, aggregate.alias.as_ref());
                let name = self.names.get(&name).cloned().unwrap_or(name);
                columns.push((name, only_where(call, &key.clone().eq(constant.clone()))?));
            }
        }
        let plan = PlannedRelation::new(pivot(input, columns)?, alias);
        Ok(RelationPlanning::Planned(Box::new(plan)))
    }
}

/// Restricts each aggregate in `expr` to the rows that meet `condition`.
fn only_where(expr: Expr, condition: &Expr) -> Result<Expr> {
    let restricted = expr.transform_up(|mut part| {
        let Expr::AggregateFunction(call) = &mut part else {
            return Ok(Transformed::no(part));
        };
        call.params.filter = Some(Box::new(match call.params.filter.take() {
            Some(own) => own.and(condition.clone()),
            None => condition.clone(),
        }));
        Ok(Transformed::yes(part))
    })?;
    match restricted.transformed {
        true => Ok(restricted.data),
        false => plan_err!("PIVOT needs an aggregate, and {} is none", restricted.data),
    }
}

/// Groups by every column that `columns` do not use.
fn pivot(input: LogicalPlan, columns: Vec<(String, Expr)>) -> Result<LogicalPlan> {
    let exprs = || columns.iter().map(|(_, expr)| expr);
    let used: HashSet<_> = exprs().flat_map(Expr::column_refs).cloned().collect();
    let mut groups = input.schema().columns();
    groups.retain(|column| !used.contains(column));
    let mut names: HashSet<&str> = groups.iter().map(|column| column.name()).collect();
    if let Some((name, _)) = columns.iter().find(|(name, _)| !names.insert(name)) {
        return plan_err!("PIVOT would make a second column '{name}'; give it an alias");
    }

    let aggregates = find_aggregate_exprs(exprs());
    let mut items: Vec<Expr> = groups.into_iter().map(Expr::Column).collect();
    let grouped = LogicalPlanBuilder::from(input).aggregate(items.clone(), aggregates)?;
    for (name, expr) in columns {
        let result = expr.transform_down(|part| match part {
            Expr::AggregateFunction(_) => {
                let column = datafusion::common::Column::from_name(part.schema_name().to_string());
                Ok(Transformed::yes(Expr::Column(column)))
            }
            other => Ok(Transformed::no(other)),
        })?;
        items.push(result.data.alias(name));
    }
    grouped.project(items)?.build()
}
