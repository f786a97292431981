//! The names of a result's columns.

use std::collections::HashSet;

use datafusion::sql::sqlparser::ast::{Ident, Query, SelectItem, SetExpr};

use super::names::named_column;

enum Item {
    Named(String),
    Unnamed,
    Wildcard,
}

/// The select list of a query as it was written.
pub(super) struct Headers(Vec<Item>);

/// The select list that names a query's columns.
fn outer_items(body: &mut SetExpr) -> &mut [SelectItem] {
    match body {
        SetExpr::Select(select) => &mut select.projection,
        SetExpr::Query(query) => outer_items(&mut query.body),
        SetExpr::SetOperation { left, .. } => outer_items(left),
        _ => &mut [],
    }
}

fn describe(item: &SelectItem) -> Item {
    match item {
        SelectItem::ExprWithAlias { alias, .. } => Item::Named(alias.value.clone()),
        SelectItem::UnnamedExpr(expr) => {
            named_column(expr).map_or(Item::Unnamed, |ident| Item::Named(ident.value.clone()))
        }
        _ => Item::Wildcard,
    }
}

impl Headers {
    pub fn of(query: &mut Query) -> Self {
        Self(outer_items(&mut query.body).iter().map(describe).collect())
    }

    /// The header of column `index` of `count`, or `None` for one that a wildcard may have brought.
    pub fn get(&self, index: usize, count: usize) -> Option<String> {
        let is_known = |item: &&Item| !matches!(item, Item::Wildcard);
        let from_start = self.0.iter().take_while(is_known).nth(index);
        match from_start.or_else(|| {
            self.0
                .iter()
                .rev()
                .take_while(is_known)
                .nth(count - 1 - index)
        })? {
            Item::Named(name) => Some(name.clone()),
            _ => Some(format!("EXPR_{index}")),
        }
    }
}

/// Kinetica lets a result repeat a column and DataFusion does not, so repeats get hidden aliases.
pub(super) fn separate_repeats(query: &mut Query) {
    let items = outer_items(&mut query.body);
    let has_wildcard = items
        .iter()
        .any(|item| matches!(describe(item), Item::Wildcard));
    let mut seen = HashSet::new();
    for (index, item) in items.iter_mut().enumerate() {
        let (expr, is_repeat) = match (describe(item), &*item) {
            (Item::Named(name), SelectItem::ExprWithAlias { expr, .. }) => {
                (expr, !seen.insert(name))
            }
            (Item::Named(name), SelectItem::UnnamedExpr(expr)) => {
                (expr, !seen.insert(name) || has_wildcard)
            }
            (_, SelectItem::UnnamedExpr(expr)) => (expr, true),
            _ => continue,
        };
        if is_repeat {
            let alias = Ident::with_quote('"', format!("#{index}"));
            *item = SelectItem::ExprWithAlias {
                expr: expr.clone(),
                alias,
            };
        }
    }
}
