//! Compares milliseconds exactly with a constant that is finer.
//!
//! DataFusion cuts the constant to the column's precision, so `t >= '12:00:00.0005'` would match 12:00:00.000.
//! This rule runs before that, with push-down on or off, and leaves only whole milliseconds to be pushed.

use datafusion::arrow::datatypes::{DataType, TimeUnit};
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{
    Expr, ExprSchemable, LogicalPlan, Operator, binary_expr, cast, lit,
};
use datafusion::optimizer::AnalyzerRule;

#[derive(Debug)]
pub(crate) struct ExactInstants;

impl AnalyzerRule for ExactInstants {
    fn name(&self) -> &str {
        "kinetica_exact_instants"
    }

    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
        let rewritten = plan.transform_up_with_subqueries(|node| {
            let (schema, names) = (merge_schema(&node.inputs()), NamePreserver::new(&node));
            node.map_expressions(|expr| {
                let name = names.save(&expr);
                let expr = expr.transform_up(|expr| {
                    Ok(exact(&expr, &schema).map_or(Transformed::no(expr), Transformed::yes))
                })?;
                Ok(expr.update_data(|expr| name.restore(expr)))
            })
        });
        rewritten.data()
    }
}

/// The same condition in whole milliseconds, if it has a finer constant.
fn exact(expr: &Expr, schema: &DFSchema) -> Option<Expr> {
    let (value, tests, needs_all, negated) = match expr {
        Expr::BinaryExpr(binary) => {
            let (left, op, right) = (&*binary.left, binary.op, &*binary.right);
            return compare(left, op, right, schema)
                .or_else(|| compare(right, op.swap()?, left, schema));
        }
        Expr::Between(range) => {
            let ends = vec![(Operator::GtEq, &*range.low), (Operator::LtEq, &range.high)];
            (&*range.expr, ends, true, range.negated)
        }
        Expr::InList(list) => {
            let items = list.list.iter().map(|item| (Operator::Eq, item));
            (&*list.expr, items.collect(), false, list.negated)
        }
        _ => return None,
    };
    let exactly = |(op, other): &(Operator, &Expr)| compare(value, *op, other, schema);
    tests.iter().find_map(exactly)?;
    let terms = tests.iter().map(|test| {
        exactly(test).unwrap_or_else(|| binary_expr(value.clone(), test.0, test.1.clone()))
    });
    let condition = terms.reduce(if needs_all { Expr::and } else { Expr::or })?;
    Some(if negated { !condition } else { condition })
}

fn compare(value: &Expr, op: Operator, constant: &Expr, schema: &DFSchema) -> Option<Expr> {
    use TimeUnit::Millisecond;
    let floor = floor(constant)?;
    let (DataType::Timestamp(Millisecond, _) | DataType::Time32(Millisecond)) =
        value.get_type(schema).ok()?
    else {
        return None;
    };
    let before = value.clone().lt_eq(floor.clone());
    let after = value.clone().gt(floor);
    match op {
        Operator::Lt | Operator::LtEq => Some(before),
        Operator::Gt | Operator::GtEq => Some(after),
        // Not plain constants, since a null must still give null.
        Operator::Eq => Some(before.and(after)),
        Operator::NotEq => Some(before.or(after)),
        _ => None,
    }
}

/// The constant cut to milliseconds, if it is text or a timestamp and that loses something.
fn floor(constant: &Expr) -> Option<Expr> {
    use TimeUnit::{Microsecond, Nanosecond};
    if let Expr::Cast(typed) = constant
        && let fine @ DataType::Timestamp(Microsecond | Nanosecond, _) = typed.field.data_type()
    {
        return Some(cast(floor(&typed.expr)?, fine.clone()));
    }
    let text = constant.as_literal()?.try_as_str()??;
    let (seconds, rest) = text.split_once('.')?;
    let zone = rest.trim_start_matches(|c: char| c.is_ascii_digit());
    let (kept, lost) = rest.strip_suffix(zone)?.split_at_checked(3)?;
    let is_finer = lost.contains(|digit| digit != '0');
    is_finer.then(|| lit(format!("{seconds}.{kept}{zone}")))
}
