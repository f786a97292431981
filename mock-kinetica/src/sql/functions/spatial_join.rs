//! Keeps the text of geometries out of a join, which copies each of its columns for every pair of rows.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, Result};
use datafusion::logical_expr::{Expr, Join, LogicalPlan, Projection};
use datafusion::optimizer::{ApplyOrder, OptimizerConfig, OptimizerRule};

use super::SHAPE;

/// Parses the geometries in a join's condition on the side that they come from.
#[derive(Debug)]
pub(crate) struct ShapesBeforeJoins;

impl OptimizerRule for ShapesBeforeJoins {
    fn name(&self) -> &str {
        "shapes_before_joins"
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        Some(ApplyOrder::BottomUp)
    }

    fn rewrite(
        &self,
        plan: LogicalPlan,
        config: &dyn OptimizerConfig,
    ) -> Result<Transformed<LogicalPlan>> {
        let LogicalPlan::Join(join) = &plan else {
            return Ok(Transformed::no(plan));
        };
        let Some(condition) = join.filter.clone() else {
            return Ok(Transformed::no(plan));
        };
        let mut shapes = [Vec::new(), Vec::new()];
        let condition = condition.transform_down(|expr| {
            let Some(side) = side_of_shape(&expr, join) else {
                return Ok(Transformed::no(expr));
            };
            let name = config.alias_generator().next(SHAPE);
            shapes[side].push(expr.alias(&name));
            Ok(Transformed::yes(Expr::Column(Column::from_name(name))))
        })?;
        if !condition.transformed {
            return Ok(Transformed::no(plan));
        }
        let [left, right] = shapes;
        let wider = Join::try_new(
            with_columns(&join.left, left)?,
            with_columns(&join.right, right)?,
            join.on.clone(),
            Some(condition.data),
            join.join_type,
            join.join_constraint,
            join.null_equality,
            join.null_aware,
        )?;
        let as_before = Projection::try_new(columns(&plan), Arc::new(LogicalPlan::Join(wider)))?;
        Ok(Transformed::yes(LogicalPlan::Projection(as_before)))
    }
}

/// 0 for a shape that is made from the left input alone, and 1 for the right.
fn side_of_shape(expr: &Expr, join: &Join) -> Option<usize> {
    if !matches!(expr, Expr::ScalarFunction(call) if call.name() == SHAPE) {
        return None;
    }
    let used = expr.column_refs();
    [&join.left, &join.right]
        .iter()
        .position(|side| used.iter().all(|column| side.schema().has_column(column)))
}

fn columns(plan: &LogicalPlan) -> Vec<Expr> {
    let columns = plan.schema().columns().into_iter();
    columns.map(Expr::Column).collect()
}

fn with_columns(input: &Arc<LogicalPlan>, added: Vec<Expr>) -> Result<Arc<LogicalPlan>> {
    let projection = Projection::try_new([columns(input), added].concat(), Arc::clone(input))?;
    Ok(Arc::new(LogicalPlan::Projection(projection)))
}
