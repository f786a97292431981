//! Finds the columns that a statement names in another case.

use datafusion::common::{Column, Span};
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{
    self, Expr, Ident, Join, JoinConstraint, JoinOperator, SelectItem,
    SelectItemQualifiedWildcardKind, TableAlias, TableAliasColumnDef, TableFactor, TableObject,
    TableWithJoins,
};
use datafusion::sql::sqlparser::tokenizer;

use super::tables::Found;
use super::walk::{Node, parts, walk};
use super::{adopt, is_same_but_for_case, spelling};

/// Every name that the statement's tables have or that it defines, whatever its scope.
#[derive(Default)]
struct Known {
    tables: Vec<String>,
    columns: Vec<String>,
}

impl Known {
    fn of(statement: &mut Statement, tables: &[Found]) -> Self {
        let mut known = Self::default();
        let columns = tables.iter().flat_map(|table| &table.columns);
        known.columns.extend(columns.cloned());
        walk(statement, |node| match node {
            Node::Table(name) => {
                let names = parts(name).map(|part| part.value.clone());
                known.tables.extend(names);
            }
            Node::Query(query) => {
                let tables = query.with.iter().flat_map(|with| &with.cte_tables);
                tables.for_each(|table| known.define(&table.alias));
            }
            Node::Source(
                TableFactor::Table { alias, .. }
                | TableFactor::Derived { alias, .. }
                | TableFactor::NestedJoin { alias, .. }
                | TableFactor::UNNEST { alias, .. },
            ) => alias.iter().for_each(|alias| known.define(alias)),
            Node::Select(select) => {
                for item in &select.projection {
                    if let SelectItem::ExprWithAlias { alias, .. } = item {
                        known.columns.push(alias.value.clone());
                    }
                }
            }
            _ => {}
        });
        known
    }

    fn define(&mut self, alias: &TableAlias) {
        self.tables.push(alias.name.value.clone());
        let columns = alias.columns.iter().map(|column| column.name.value.clone());
        self.columns.extend(columns);
    }
}

/// Respells each bare name that has one other spelling in the whole statement.
pub(super) fn respell(statement: &mut Statement, tables: &[Found]) {
    let known = Known::of(statement, tables);
    let column = |name: &mut Ident| {
        adopt(name, &known.columns);
    };
    // What stands before a dot is a table, or a column that has fields.
    let qualifier = |name: &mut Ident| {
        if !adopt(name, &known.tables) {
            column(name);
        }
    };
    walk(statement, |node| match node {
        Node::Expr(Expr::Identifier(name)) => column(name),
        Node::Expr(Expr::CompoundIdentifier(path)) => {
            if let [qualifiers @ .., name] = &mut path[..] {
                qualifiers.iter_mut().for_each(qualifier);
                column(name);
            }
        }
        Node::Select(select) => {
            for item in &mut select.projection {
                use SelectItemQualifiedWildcardKind::ObjectName;
                if let SelectItem::QualifiedWildcard(ObjectName(table), _) = item {
                    parts(table).for_each(qualifier);
                }
                if let SelectItem::QualifiedWildcard(_, options) | SelectItem::Wildcard(options) =
                    item
                {
                    left_out(options).into_iter().for_each(column);
                }
            }
            for from in &mut select.from {
                respell_using(from, &known, tables);
            }
        }
        Node::Statement(ast::Statement::Insert(insert)) => {
            if let TableObject::TableName(name) = &insert.table
                && let Some(target) = tables.iter().find(|table| table.name == *name)
            {
                for name in insert.columns.iter_mut().flat_map(parts) {
                    adopt(name, &target.columns);
                }
            }
        }
        _ => {}
    });
}

/// The names in `* EXCEPT (...)` and `* EXCLUDE (...)`.
fn left_out(options: &mut ast::WildcardAdditionalOptions) -> Vec<&mut Ident> {
    let mut names = Vec::new();
    if let Some(except) = &mut options.opt_except {
        names.push(&mut except.first_element);
        names.extend(&mut except.additional_elements);
    }
    match &mut options.opt_exclude {
        Some(ast::ExcludeSelectItem::Single(name)) => names.extend(parts(name)),
        Some(ast::ExcludeSelectItem::Multiple(list)) => {
            names.extend(list.iter_mut().flat_map(parts))
        }
        None => {}
    }
    names
}

fn using(join: &mut Join) -> Option<&mut Vec<ast::ObjectName>> {
    use JoinOperator as Op;
    match &mut join.join_operator {
        Op::Join(on)
        | Op::Inner(on)
        | Op::Left(on)
        | Op::LeftOuter(on)
        | Op::Right(on)
        | Op::RightOuter(on)
        | Op::FullOuter(on)
        | Op::LeftSemi(on)
        | Op::RightSemi(on)
        | Op::LeftAnti(on)
        | Op::RightAnti(on) => match on {
            JoinConstraint::Using(names) => Some(names),
            _ => None,
        },
        _ => None,
    }
}

/// `USING` needs one spelling on both sides, so a table with another has that column renamed.
fn respell_using(from: &mut TableWithJoins, known: &Known, tables: &[Found]) {
    let mut shared = Vec::new();
    let names = from.joins.iter_mut().filter_map(using).flatten();
    for name in names.flat_map(parts).filter(|n| n.quote_style.is_none()) {
        let mut spellings = known.columns.iter();
        if !adopt(name, &known.columns)
            && let Some(first) = spellings.find(|known| is_same_but_for_case(known, &name.value))
        {
            name.value.clone_from(first);
        }
        shared.push(name.clone());
    }
    let joined = from.joins.iter_mut().map(|join| &mut join.relation);
    for source in joined.chain([&mut from.relation]) {
        let TableFactor::Table { name, alias, .. } = source else {
            continue;
        };
        let Some(Found { columns, .. }) = tables.iter().find(|table| table.name == *name) else {
            continue;
        };
        let renamed = |column| {
            let key = shared.iter().find(|k| spelling(k, columns) == Some(column));
            key.map_or(column, |key| &key.value)
        };
        let renamed: Vec<&String> = columns.iter().map(renamed).collect();
        if let (true, Some(table)) = (columns.iter().ne(renamed.clone()), parts(name).last()) {
            let alias = alias.get_or_insert_with(|| TableAlias {
                explicit: true,
                name: table.clone(),
                columns: Vec::new(),
                at: None,
            });
            if alias.columns.is_empty() {
                let names = renamed.into_iter().map(TableAliasColumnDef::from_name);
                alias.columns = names.collect();
            }
        }
    }
}

/// Respells a name that DataFusion did not find as one of those in its scope. Says whether it could.
pub(super) fn correct(
    statement: &mut Statement,
    missing: &Column,
    in_scope: &[Column],
    place: Option<Span>,
    corrected: &mut Vec<tokenizer::Span>,
) -> bool {
    let table_of = |column: &Column| Some(column.relation.as_ref()?.table().to_owned());
    let tables: Vec<String> = in_scope.iter().filter_map(table_of).collect();
    let before = corrected.len();
    walk(statement, |node| {
        let (table, name) = match node {
            Node::Expr(Expr::Identifier(name)) => (None, name),
            Node::Expr(Expr::CompoundIdentifier(path)) => match &mut path[..] {
                [.., table, name] => (Some(table), name),
                _ => return,
            },
            _ => return,
        };
        let written = table.as_ref().map(|table| table.value.clone());
        let end = Span::try_from_sqlparser_span(name.span).map(|span| span.end);
        let is_there = place.is_none_or(|place| Some(place.end) == end);
        let is_missing = name.value == missing.name && written == table_of(missing);
        if !is_there || !is_missing || corrected.contains(&name.span) {
            return;
        }
        let table = table.map(|table| {
            adopt(table, &tables);
            table.value.clone()
        });
        let columns = in_scope.iter();
        let columns = columns.filter(|column| table.is_none() || table_of(column) == table);
        adopt(name, columns.map(|column| &column.name));
        if name.value != missing.name || table != written {
            corrected.push(name.span);
        }
    });
    corrected.len() > before
}
