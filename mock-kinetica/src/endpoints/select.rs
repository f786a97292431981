//! What the native endpoints ask of a table: columns, a filter and an order.

use std::sync::Arc;

use crate::call::Call;
use crate::error::{Result, refuse};
use crate::protocol::Options;
use crate::sql;
use crate::store::Relation;
use crate::types::{Layout, split_list};

#[derive(Default)]
pub(crate) struct Selection<'a> {
    /// Column names, `*` or expressions, each with an optional alias.
    pub columns: Vec<&'a str>,
    /// Conditions that must all hold.
    pub filters: Vec<&'a str>,
    /// Sort expressions, each with whether it descends.
    pub order: Vec<(&'a str, bool)>,
    pub grouping: Option<Grouping<'a>>,
    /// Whether this asks for a later page, which may come from a recent result.
    #[cfg_attr(
        not(feature = "sql"),
        expect(dead_code, reason = "only the SQL engine keeps results")
    )]
    pub resumes: bool,
}

#[cfg_attr(
    not(feature = "sql"),
    expect(dead_code, reason = "only the SQL engine groups")
)]
pub(crate) struct Grouping<'a> {
    pub having: Option<&'a str>,
    /// Without an explicit order, groups are sorted by their keys or else their aggregates first.
    pub keys_first: bool,
    pub descending: bool,
}

impl<'a> Selection<'a> {
    /// The given columns, filtered by option `expression` and sorted by option `order_by`.
    pub fn new(columns: Vec<&'a str>, options: &'a Options) -> Self {
        let keys = options.text("order_by").map(split_list).unwrap_or_default();
        let order = keys
            .into_iter()
            .map(|key| match key.rsplit_once(char::is_whitespace) {
                Some((key, word)) if word.eq_ignore_ascii_case("desc") => (key.trim(), true),
                Some((key, word)) if word.eq_ignore_ascii_case("asc") => (key.trim(), false),
                _ => (key, false),
            });
        let filters = options.text("expression").into_iter().collect();
        Self {
            columns,
            filters,
            order: order.collect(),
            ..Self::default()
        }
    }

    /// Every column of the rows for which a condition holds.
    pub fn matching(condition: &'a str) -> Self {
        Self {
            columns: vec!["*"],
            filters: vec![condition],
            ..Self::default()
        }
    }

    /// Adds the order of the options `sort_by` and `sort_order`.
    pub fn sorted(mut self, options: &'a Options) -> Result<Self> {
        let descending = is_descending(options)?;
        match options.text("sort_by") {
            Some(_) if !self.order.is_empty() => refuse!("Give 'sort_by' or 'order_by', not both"),
            Some(key) => self.order.push((key, descending)),
            None if descending => refuse!("Option 'sort_order' needs option 'sort_by'"),
            None => {}
        }
        Ok(self)
    }

    pub fn run(&self, call: &Call, source: &Relation) -> Result<Relation> {
        if self.columns.is_empty() {
            refuse!("At least one column must be selected");
        }
        let is_plain = self.filters.is_empty() && self.order.is_empty() && self.grouping.is_none();
        match self.stored_columns(&source.layout) {
            Ok(indices) if is_plain => project(source, &indices),
            Err(unknown) if self.columns.iter().all(|column| is_name(column)) => Err(unknown),
            _ => sql::select(call, source, self),
        }
    }

    /// The positions of the selected columns, if all are columns of the table.
    fn stored_columns(&self, layout: &Layout) -> Result<Vec<usize>> {
        let mut indices = Vec::new();
        for column in &self.columns {
            match column.trim() {
                "*" => indices.extend(0..layout.columns.len()),
                name => indices.push(layout.position_ignoring_case(name)?),
            }
        }
        Ok(indices)
    }
}

pub(super) fn is_descending(options: &Options) -> Result<bool> {
    match options.text("sort_order") {
        None | Some("ascending") => Ok(false),
        Some("descending") => Ok(true),
        Some(_) => Err(options.invalid("sort_order")),
    }
}

fn is_name(text: &str) -> bool {
    text.starts_with(char::is_alphabetic) && text.chars().all(|c| c.is_alphanumeric() || c == '_')
}

fn project(source: &Relation, indices: &[usize]) -> Result<Relation> {
    let columns = indices
        .iter()
        .map(|&index| source.layout.columns[index].clone());
    let rows = source
        .rows
        .map(|_, arrays| Ok(indices.iter().map(|&i| arrays[i].clone()).collect()))?;
    Ok(Relation {
        layout: Arc::new(Layout::of_result(columns.collect())),
        rows,
    })
}
