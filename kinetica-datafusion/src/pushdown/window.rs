//! Window functions.

use datafusion::arrow::datatypes::DataType;
use datafusion::logical_expr::expr::{NullTreatment, WindowFunction, WindowFunctionParams};
use datafusion::logical_expr::{
    Expr, WindowFrame, WindowFrameBound, WindowFrameUnits, WindowFunctionDefinition,
};
use kinetica_schema::ServerVersion;

use super::aggregate::{Call, Computed};
use super::literal;
use super::value::{Bounds, Kind, Scope, Value};

impl Scope<'_> {
    pub(super) fn window(self, expr: &Expr, version: ServerVersion) -> Option<Value> {
        let WindowFunction { fun, params } = match expr {
            Expr::Alias(alias) => return self.window(&alias.expr, version),
            Expr::WindowFunction(function) => &**function,
            _ => return None,
        };
        if params.distinct || params.null_treatment == Some(NullTreatment::IgnoreNulls) {
            return None;
        }
        let (keys, order) = (
            self.keys(&params.partition_by)?,
            self.order(&params.order_by)?,
        );
        let clauses = [("PARTITION BY", &keys), ("ORDER BY", &order)].into_iter();
        let clauses = clauses.filter(|(_, terms)| !terms.is_empty());
        let clauses = clauses.map(|(words, terms)| format!("{words} {}", terms.join(", ")));
        let window = clauses.collect::<Vec<_>>().join(" ");
        match fun {
            // The server takes no empty window.
            _ if window.is_empty() => None,
            WindowFunctionDefinition::WindowUDF(_) if order.is_empty() => None,
            WindowFunctionDefinition::WindowUDF(function) => {
                let Value { sql, kind } = self.ranking(function.name(), params)?;
                Some(Value::new(format!("{sql} OVER ({window})"), kind))
            }
            WindowFunctionDefinition::AggregateUDF(function) => {
                let (frame, result) = (&params.window_frame, self.data_type(expr)?);
                // DataFusion subtracts the rows that leave a frame, which shows in floats.
                if result == DataType::Float64 && !frame.start_bound.is_unbounded() {
                    return None;
                }
                let call = Call {
                    name: function.name(),
                    args: &params.args,
                    distinct: false,
                    filter: params.filter.as_deref(),
                    result,
                    over: &format!(" OVER ({window}{})", frame_clause(frame, order.len())?),
                };
                match self.call(&call, version)? {
                    Computed::Whole(value) => Some(value),
                    Computed::Parts(..) => None,
                }
            }
        }
    }

    /// The terms of `GROUP BY` or `PARTITION BY`, each once.
    pub(super) fn keys(self, keys: &[Expr]) -> Option<Vec<String>> {
        let mut terms = Vec::new();
        for key in keys {
            let value = self.value(key).filter(|value| value.kind.has_equality())?;
            if !terms.contains(&value.sql) {
                terms.push(value.sql);
            }
        }
        Some(terms)
    }

    fn ranking(self, name: &str, params: &WindowFunctionParams) -> Option<Value> {
        let call = name.to_uppercase();
        let (value, rows) = match (name, &params.args[..]) {
            _ if params.filter.is_some() => return None,
            ("row_number" | "rank", []) => {
                let kind = Kind::Integer(Bounds::COUNT);
                return Some(Value::new(call + "()", kind));
            }
            ("lag" | "lead", [value]) => (self.value(value)?, 1),
            ("lag" | "lead", [value, Expr::Literal(rows, _)]) => {
                (self.value(value)?, literal::integer(rows)?)
            }
            _ => return None,
        };
        let is_pushed = (value.kind.has_order() || value.kind.is_float()) && is_distance(rows);
        let sql = format!("{call}({}, {rows}) RESPECT NULLS", value.sql);
        is_pushed.then(|| Value::new(sql, value.kind))
    }
}

fn is_distance(rows: i128) -> bool {
    (1..=i128::from(i32::MAX)).contains(&rows)
}

/// Only frames that hold the current row, since the manual does not say what an empty one gives.
fn frame_clause(frame: &WindowFrame, sort_keys: usize) -> Option<String> {
    let is_whole = frame.start_bound.is_unbounded() && frame.end_bound.is_unbounded();
    let units = match frame.units {
        _ if is_whole => "ROWS",
        WindowFrameUnits::Rows if sort_keys > 0 => "ROWS",
        WindowFrameUnits::Range if sort_keys == 1 => "RANGE",
        _ => return None,
    };
    let bound = |bound: &WindowFrameBound, side: &str| {
        let distance = match (bound, side) {
            (WindowFrameBound::CurrentRow, _) => return Some("CURRENT ROW".to_owned()),
            (WindowFrameBound::Preceding(distance), "PRECEDING")
            | (WindowFrameBound::Following(distance), "FOLLOWING") => distance,
            _ => return None,
        };
        if distance.is_null() {
            return Some(format!("UNBOUNDED {side}"));
        }
        let rows = literal::integer(distance).filter(|rows| is_distance(*rows))?;
        (units == "ROWS").then(|| format!("{rows} {side}"))
    };
    let start = bound(&frame.start_bound, "PRECEDING")?;
    let end = bound(&frame.end_bound, "FOLLOWING")?;
    Some(format!(" {units} BETWEEN {start} AND {end}"))
}
