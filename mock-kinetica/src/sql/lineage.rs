//! Which stored column a result column is, so that it keeps a type that Arrow cannot express.

use datafusion::common::TableReference;
use datafusion::logical_expr::{Expr, LogicalPlan};

use crate::store::Relation;
use crate::types::Column;

/// A table of a query, under the name that DataFusion knows it by.
pub(super) type Source = (TableReference, Relation);

/// The stored column whose values pass unchanged into column `index` of a plan.
pub(super) fn origin<'a>(
    plan: &LogicalPlan,
    index: usize,
    sources: &'a [Source],
) -> Option<&'a Column> {
    let (qualifier, field) = plan.schema().iter().nth(index)?;
    match plan {
        LogicalPlan::TableScan(scan) => {
            let (_, relation) = sources.iter().find(|(name, _)| *name == scan.table_name)?;
            relation
                .layout
                .columns
                .get(scan.source.schema().index_of(field.name()).ok()?)
        }
        LogicalPlan::Projection(projection) => {
            through(projection.expr.get(index)?, &projection.input, sources)
        }
        LogicalPlan::SubqueryAlias(alias) => origin(&alias.input, index, sources),
        LogicalPlan::Union(union) => {
            let mut origins = union
                .inputs
                .iter()
                .map(|input| origin(input, index, sources));
            let first = origins.next()??;
            origins
                .all(|other| other.is_some_and(|other| other.kind == first.kind))
                .then_some(first)
        }
        _ => {
            if let LogicalPlan::Aggregate(aggregate) = plan {
                let is_this = |expr: &&Expr| expr.schema_name().to_string() == *field.name();
                if let Some(expr) = aggregate.aggr_expr.iter().find(is_this) {
                    return through(expr, &aggregate.input, sources);
                }
            }
            plan.inputs().into_iter().find_map(|input| {
                let is_this = |(q, f): (Option<&TableReference>, &arrow_schema::FieldRef)| {
                    q == qualifier && f.name() == field.name()
                };
                input
                    .schema()
                    .iter()
                    .position(is_this)
                    .map(|index| origin(input, index, sources))
            })?
        }
    }
}

fn through<'a>(expr: &Expr, input: &LogicalPlan, sources: &'a [Source]) -> Option<&'a Column> {
    match expr {
        Expr::Alias(alias) => through(&alias.expr, input, sources),
        Expr::Column(column) => {
            origin(input, input.schema().index_of_column(column).ok()?, sources)
        }
        Expr::AggregateFunction(call) if ["min", "max"].contains(&call.func.name()) => {
            through(call.params.args.first()?, input, sources)
        }
        _ => None,
    }
}

/// Whether a plan only filters, projects and limits one table.
pub(super) fn is_plain(plan: &LogicalPlan) -> bool {
    use LogicalPlan::{Filter, Limit, Projection, SubqueryAlias, TableScan};
    matches!(
        plan,
        Projection(_) | Filter(_) | Limit(_) | SubqueryAlias(_) | TableScan(_)
    ) && plan.inputs().into_iter().all(is_plain)
}

pub(super) fn has_join(plan: &LogicalPlan) -> bool {
    matches!(plan, LogicalPlan::Join(_)) || plan.inputs().into_iter().any(has_join)
}
