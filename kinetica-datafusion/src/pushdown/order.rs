//! Sort keys.

use datafusion::logical_expr::SortExpr;

use super::value::{Scope, Value};

impl Scope<'_> {
    /// The keys for `ORDER BY`, which make rows tie exactly where DataFusion's do.
    ///
    /// The place of nulls is always written, since the two engines' defaults are opposite.
    pub(super) fn order(self, keys: &[SortExpr]) -> Option<Vec<String>> {
        let mut order = Vec::new();
        for key in keys {
            let value = self.value(&key.expr)?;
            let direction = if key.asc { "ASC" } else { "DESC" };
            let nulls = if key.nulls_first { "FIRST" } else { "LAST" };
            let terms = match value.kind {
                kind if kind.is_float() => float_terms(&value).into(),
                kind if kind.has_order() => vec![value.sql],
                _ => return None,
            };
            let directed = |term| format!("{term} {direction} NULLS {nulls}");
            order.extend(terms.into_iter().map(directed));
        }
        Some(order)
    }
}

/// DataFusion sorts NaN above every number, and -0.0 below 0.0. The server is given neither to sort.
fn float_terms(Value { sql, .. }: &Value) -> [String; 3] {
    [
        format!("CASE WHEN IS_NAN({sql}) = 1 THEN 1 WHEN {sql} IS NOT NULL THEN 0 END"),
        format!("CASE WHEN IS_NAN({sql}) = 0 THEN {sql} END"),
        format!("CASE WHEN {sql} = 0 THEN 1E0 / {sql} END"),
    ]
}
