//! Hands an `INSERT` its values as they were written.
//!
//! DataFusion's planner casts each value to its column's type, which turns 1.9 into 1 unremarked, and puts a
//! null in each column that is not named, which hides the column's default. This rule undoes both, and
//! leaves it to the writer to convert a value or refuse it.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{DFSchema, Result, ScalarValue};
use datafusion::datasource::source_as_provider;
use datafusion::logical_expr::{
    DmlStatement, Expr, ExprSchemable, LogicalPlan, LogicalPlanBuilder, Projection, Values,
    WriteOp, lit,
};
use datafusion::optimizer::AnalyzerRule;

#[derive(Debug)]
pub(crate) struct AsWritten;

impl AnalyzerRule for AsWritten {
    fn name(&self) -> &str {
        "kinetica_insert_as_written"
    }

    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
        let rewritten = plan.transform_down(|plan| {
            let LogicalPlan::Dml(statement) = &plan else {
                return Ok(Transformed::no(plan));
            };
            Ok(match rewrite(statement)? {
                Some(input) => Transformed::yes(LogicalPlan::Dml(DmlStatement {
                    input: Arc::new(input),
                    ..statement.clone()
                })),
                None => Transformed::no(plan),
            })
        });
        rewritten.data()
    }
}

/// The new input, if the statement inserts into a Kinetica table through the projection that the planner adds.
fn rewrite(statement: &DmlStatement) -> Result<Option<LogicalPlan>> {
    let is_ours = source_as_provider(&statement.target)
        .is_ok_and(|provider| crate::table::is_ours(provider.as_ref()));
    let (true, WriteOp::Insert(_), LogicalPlan::Projection(projection)) =
        (is_ours, &statement.op, statement.input.as_ref())
    else {
        return Ok(None);
    };
    let mut columns = Vec::new();
    for expr in &projection.expr {
        let Expr::Alias(alias) = expr else {
            return Ok(None);
        };
        match uncast(&alias.expr) {
            Expr::Literal(ScalarValue::Null, _) => {}
            column @ Expr::Column(_) => columns.push(column.clone().alias(&alias.name)),
            _ => return Ok(None),
        }
    }
    let input = match projection.input.as_ref() {
        LogicalPlan::Values(values) => Arc::new(uncast_values(values)?),
        _ => Arc::clone(&projection.input),
    };
    let projection = Projection::try_new(columns, input)?;
    Ok(Some(LogicalPlan::Projection(projection)))
}

fn uncast(expr: &Expr) -> &Expr {
    match expr {
        Expr::Cast(cast) => &cast.expr,
        other => other,
    }
}

fn is_null(expr: &Expr) -> bool {
    matches!(expr, Expr::Literal(value, _) if value.is_null())
}

/// A column of `VALUES` has one type. Where its values differ in type they become text, which loses nothing.
fn uncast_values(values: &Values) -> Result<LogicalPlan> {
    let no_columns = DFSchema::empty();
    let mut rows = values.values.clone();
    for at in 0..values.schema.fields().len() {
        let cells = values.values.iter().filter_map(|row| row.get(at));
        let given = cells.map(uncast).filter(|value| !is_null(value));
        let types: Vec<DataType> = given
            .map(|value| value.get_type(&no_columns))
            .collect::<Result<_>>()?;
        let common = match types.split_first() {
            Some((first, others)) if others.iter().all(|other| other == first) => first,
            Some(_) if types.iter().all(has_exact_text) => &DataType::Utf8,
            _ => continue,
        };
        for cell in rows.iter_mut().filter_map(|row| row.get_mut(at)) {
            *cell = match uncast(cell) {
                value if is_null(value) => lit(ScalarValue::try_from(common)?),
                value => value.clone().cast_to(common, &no_columns)?,
            };
        }
    }
    LogicalPlanBuilder::values(rows)?.build()
}

fn has_exact_text(data_type: &DataType) -> bool {
    data_type.is_numeric()
        || data_type.is_string()
        || data_type.is_temporal()
        || *data_type == DataType::Boolean
}
