//! Values for the columns that an `INSERT` does not name. The writer sends whole rows, so the server has no
//! chance to apply a default.

use std::sync::Arc;

use datafusion::arrow::datatypes::Schema;
use datafusion::common::{Result, ScalarValue, plan_err};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::expressions::{Column, lit};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::projection::ProjectionExec;
use kinetica_schema::TableSchema;

use crate::error::external;

/// Adds to `input` each column of `table` that it lacks and that has a default.
pub(super) fn supply(
    input: Arc<dyn ExecutionPlan>,
    table: &Schema,
) -> Result<Arc<dyn ExecutionPlan>> {
    let given = input.schema();
    let mut columns: Vec<(Arc<dyn PhysicalExpr>, String)> = Vec::new();
    for (at, field) in given.fields().iter().enumerate() {
        columns.push((
            Arc::new(Column::new(field.name(), at)),
            field.name().clone(),
        ));
    }
    for column in TableSchema::from_arrow(table).map_err(external)?.columns() {
        let name = column.name();
        let has_default = column.has_property("default") || column.has_property("default_sql");
        if !has_default || column.is_filled_by_server() || given.index_of(name).is_ok() {
            continue;
        }
        let properties = column.wire_properties();
        let mut defaults = properties.iter().filter_map(|property| {
            let (kind, value) = property.strip_suffix(')')?.split_once('(')?;
            kind.starts_with("default").then(|| constant(value))?
        });
        let Some(value) = defaults.next() else {
            return plan_err!("the default of column {name:?} is not a constant; give it a value");
        };
        columns.push((lit(value), name.to_owned()));
    }
    if columns.len() == given.fields().len() {
        return Ok(input);
    }
    Ok(Arc::new(ProjectionExec::try_new(columns, input)?))
}

/// A literal of SQL as text, which the writer parses for its column.
fn constant(literal: &str) -> Option<ScalarValue> {
    let literal = literal.trim();
    let quoted = literal
        .strip_prefix('\'')
        .and_then(|rest| rest.strip_suffix('\''));
    let text = match (quoted, literal.to_lowercase().as_str()) {
        (Some(text), _) if text.replace("''", "").contains('\'') => return None,
        (Some(text), _) => Some(text.replace("''", "'")),
        (None, "null") => None,
        (None, word) if matches!(word, "true" | "false") || word.parse::<f64>().is_ok() => {
            Some(literal.to_owned())
        }
        (None, _) => return None,
    };
    Some(ScalarValue::Utf8(text))
}
