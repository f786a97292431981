//! Matching names: a quoted one exactly, a bare one in any case.
//!
//! DataFusion matches names exactly, so it is shown all of them in lower case. Only names that
//! need their case to be told apart keep it.

use std::collections::{HashMap, HashSet};
use std::convert::Infallible;
use std::ops::ControlFlow;

use datafusion::sql::sqlparser::ast::{
    self, Expr, ExprWithAlias, Ident, ObjectName, PivotValueSource, Select, SelectItem, TableAlias,
    TableFactor, VisitMut, VisitorMut,
};
use datafusion::sql::sqlparser::tokenizer::Token;

use super::pivot;
use crate::call::Call;
use crate::error::{Result, failure, refuse};
use crate::store::DEFAULT_SCHEMA;
use crate::types::Layout;

/// The existing name that an identifier means, or else the identifier as written.
pub(super) fn find<'a>(ident: &'a Ident, existing: impl Iterator<Item = &'a str>) -> String {
    let folded = ident.value.to_lowercase();
    let alike: Vec<&str> = existing
        .filter(|name| name.to_lowercase() == folded)
        .collect();
    match alike[..] {
        [only] if ident.quote_style.is_none() => only.to_owned(),
        _ => ident.value.clone(),
    }
}

pub(super) fn column(layout: &Layout, ident: &Ident) -> Result<usize> {
    layout.position(&find(
        ident,
        layout.columns.iter().map(|column| column.name.as_str()),
    ))
}

/// The catalog's name for a table, which need not exist.
pub(super) fn table(call: &Call, parts: &[Ident]) -> Result<String> {
    let catalog = call.shared.catalog();
    let (schema, table) = match parts {
        [table] => (
            call.options
                .text("current_schema")
                .unwrap_or(DEFAULT_SCHEMA)
                .to_owned(),
            table,
        ),
        [schema, table] => (
            find(schema, catalog.schemas.iter().map(String::as_str)),
            table,
        ),
        _ => refuse!("Invalid table name {}", ObjectName::from(parts.to_vec())),
    };
    let prefix = if call.version().has_schemas() {
        format!("{schema}.")
    } else {
        String::new()
    };
    let siblings = catalog
        .entries()
        .filter_map(|(name, _)| name.strip_prefix(&prefix));
    Ok(format!("{prefix}{}", find(table, siblings)))
}

/// The names that a query defines and uses.
#[derive(Default)]
pub(super) struct Names {
    pub tables: Vec<Vec<Ident>>,
    common_tables: HashSet<String>,
    /// Every spelling that a quoted name may have.
    spellings: Vec<String>,
    quoted_uses: Vec<String>,
    /// In lower case, the names that keep their case.
    case_sensitive: HashSet<String>,
    /// The value and the aggregate's alias of each column that a `PIVOT` makes.
    pivoted: Vec<(ExprWithAlias, Option<Ident>)>,
}

impl Names {
    pub fn of(query: &mut ast::Query) -> Self {
        let mut names = Self::default();
        let ControlFlow::Continue(()) = VisitMut::visit(query, &mut names);
        names
    }

    pub fn is_common_table(&self, parts: &[Ident]) -> bool {
        matches!(parts, [name] if self.common_tables.contains(&name.value.to_lowercase()))
    }

    /// Records names that share a scope, such as the columns of a table.
    pub fn define<'a>(&mut self, scope: impl IntoIterator<Item = &'a str>) {
        let mut seen = HashMap::new();
        for name in scope {
            if *seen.entry(name.to_lowercase()).or_insert(name) != name {
                self.case_sensitive.insert(name.to_lowercase());
            }
            self.spellings.push(name.to_owned());
        }
    }

    fn define_alias(&mut self, alias: &TableAlias) {
        self.define([alias.name.value.as_str()]);
        self.define(
            alias
                .columns
                .iter()
                .map(|column| column.name.value.as_str()),
        );
    }

    pub fn check_quoted(&self) -> Result<()> {
        let unknown = self
            .quoted_uses
            .iter()
            .find(|name| !self.spellings.contains(name));
        unknown.map_or(Ok(()), |name| Err(failure!("Unknown column '{name}'")))
    }

    /// The name as DataFusion is shown it.
    pub fn fold(&self, name: &str) -> String {
        let lower = name.to_lowercase();
        if self.case_sensitive.contains(&lower) {
            name.to_owned()
        } else {
            lower
        }
    }

    pub fn fold_tokens(&self, tokens: &[Token]) -> Vec<Token> {
        let mut tokens = tokens.to_vec();
        for token in &mut tokens {
            if let Token::Word(word) = token {
                word.value = self.fold(&word.value);
            }
        }
        tokens
    }

    /// For each column of a `PIVOT`, the name that the folded tokens spell and the one to show DataFusion.
    /// They differ because a value is text, and keeps its case.
    pub fn pivoted(&self) -> HashMap<String, String> {
        let fold = |ident: &Ident| Ident::new(self.fold(&ident.value));
        let names = self.pivoted.iter().map(|(value, aggregate)| {
            let folded = ExprWithAlias {
                expr: value.expr.clone(),
                alias: value.alias.as_ref().map(fold),
            };
            (
                pivot::column_name(&folded, aggregate.as_ref().map(fold).as_ref()),
                self.fold(&pivot::column_name(value, aggregate.as_ref())),
            )
        });
        names.collect()
    }

    fn define_pivot(&mut self, values: &[ExprWithAlias], aggregates: &[ExprWithAlias]) {
        let mut names = Vec::new();
        for value in values {
            for ExprWithAlias { alias, .. } in aggregates {
                names.push(pivot::column_name(value, alias.as_ref()));
                self.pivoted.push((value.clone(), alias.clone()));
            }
        }
        self.define(names.iter().map(String::as_str));
    }

    /// The first spelling of a folded name. Those of the query come before those of its tables.
    pub fn unfold(&self, folded: &str) -> Option<&str> {
        self.spellings
            .iter()
            .map(String::as_str)
            .find(|name| self.fold(name) == folded)
    }
}

/// The column that an expression names, if that is all it does.
pub(super) fn named_column(expr: &Expr) -> Option<&Ident> {
    match expr {
        Expr::Identifier(ident) => Some(ident),
        Expr::CompoundIdentifier(parts) => parts.last(),
        Expr::Nested(inner) => named_column(inner),
        _ => None,
    }
}

impl VisitorMut for Names {
    type Break = Infallible;

    fn pre_visit_query(&mut self, query: &mut ast::Query) -> ControlFlow<Infallible> {
        for table in query.with.iter().flat_map(|with| &with.cte_tables) {
            self.common_tables
                .insert(table.alias.name.value.to_lowercase());
            self.define_alias(&table.alias);
        }
        ControlFlow::Continue(())
    }

    fn pre_visit_select(&mut self, select: &mut Select) -> ControlFlow<Infallible> {
        self.define(select.projection.iter().filter_map(|item| match item {
            SelectItem::ExprWithAlias { alias, .. } => Some(alias.value.as_str()),
            _ => None,
        }));
        ControlFlow::Continue(())
    }

    fn pre_visit_table_factor(&mut self, factor: &mut TableFactor) -> ControlFlow<Infallible> {
        if let TableFactor::Table {
            alias: Some(alias), ..
        }
        | TableFactor::Derived {
            alias: Some(alias), ..
        }
        | TableFactor::NestedJoin {
            alias: Some(alias), ..
        }
        | TableFactor::Pivot {
            alias: Some(alias), ..
        } = factor
        {
            self.define_alias(alias);
        }
        if let TableFactor::Pivot {
            value_source: PivotValueSource::List(values),
            aggregate_functions,
            ..
        } = factor
        {
            self.define_pivot(values, aggregate_functions);
        }
        ControlFlow::Continue(())
    }

    fn pre_visit_relation(&mut self, name: &mut ObjectName) -> ControlFlow<Infallible> {
        self.tables.push(
            name.0
                .iter()
                .filter_map(|part| part.as_ident().cloned())
                .collect(),
        );
        ControlFlow::Continue(())
    }

    fn pre_visit_expr(&mut self, expr: &mut Expr) -> ControlFlow<Infallible> {
        let quoted = named_column(expr).filter(|ident| ident.quote_style.is_some());
        self.quoted_uses
            .extend(quoted.map(|ident| ident.value.clone()));
        ControlFlow::Continue(())
    }
}
