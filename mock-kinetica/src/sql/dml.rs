//! `INSERT`, `UPDATE`, `DELETE` and `TRUNCATE`. Each returns the number of rows affected.

use std::sync::Arc;

use datafusion::sql::sqlparser::ast::Ident;
use datafusion::sql::sqlparser::tokenizer::Token;

use super::names;
use super::query::{Query, SUBJECT};
use super::tokens::{Cursor, expression, keywords, quoted};
use crate::Permission;
use crate::call::Call;
use crate::endpoints::insert;
use crate::endpoints::modify::{POSITION, changes, numbered};
use crate::error::{Result, refuse};
use crate::store::{Change, Load, Policy, Relation};
use crate::types::{Cell, Layout};

/// The value of a literal. These bypass DataFusion, which would read a decimal as a double.
fn literal(cursor: Cursor) -> Option<Cell> {
    match cursor.0 {
        [Token::SingleQuotedString(text)] => Some(Cell::Text(text.clone())),
        [Token::Number(digits, _)] => Cell::from_number(digits),
        [Token::Minus, Token::Number(digits, _)] => Cell::from_number(&format!("-{digits}")),
        [_] => [
            ("NULL", Cell::Null),
            ("TRUE", Cell::Int(1)),
            ("FALSE", Cell::Int(0)),
        ]
        .into_iter()
        .find_map(|(word, cell)| Cursor(cursor.0).eat(word).then_some(cell)),
        _ => None,
    }
}

/// One item of a `VALUES` row; `None` for `DEFAULT`.
fn value(call: &Call, mut item: Cursor) -> Result<Option<Cell>> {
    if item.eat("DEFAULT") {
        return item.end().map(|()| None);
    }
    if let Some(cell) = literal(item) {
        return Ok(Some(cell));
    }
    let tokens: Vec<Token> = keywords("SELECT").chain(expression(item.0)?).collect();
    Ok(Query::new(&tokens).run(call)?.result.rows.column(0)?.pop())
}

/// The columns that an `INSERT` lists, or else all of them.
fn target_columns(cursor: &mut Cursor, layout: &Layout) -> Result<Vec<usize>> {
    if cursor.is_at_query() {
        return Ok((0..layout.columns.len()).collect());
    }
    let mut targets = Vec::new();
    for mut item in cursor.list()? {
        let index = names::column(layout, &item.ident()?)?;
        item.end()?;
        if targets.contains(&index) {
            refuse!("Column '{}' is listed twice", layout.columns[index].name);
        }
        targets.push(index);
    }
    Ok(targets)
}

pub(super) fn insert(call: &Call, mut cursor: Cursor, policy: Policy) -> Result<u64> {
    let name = names::table(call, &cursor.name()?)?;
    let policy = insert::key_readings(call, policy);
    let table = insert::open(call, &name, policy)?;
    call.require_rows(&name)?;
    let layout = table.snapshot().layout;
    let targets = target_columns(&mut cursor, &layout)?;
    let check_width = |width: usize| {
        if width != targets.len() {
            refuse!(
                "The INSERT gives {width} values for {} columns",
                targets.len()
            );
        }
        Ok(())
    };

    let mut load = Load::new(Arc::clone(&layout), policy);
    let mut add = |values: Vec<Option<Cell>>| {
        check_width(values.len())?;
        let mut row = vec![None; layout.columns.len()];
        for (&target, value) in targets.iter().zip(values) {
            row[target] = value;
        }
        load.push(load.admit(row));
        Ok(())
    };
    if cursor.eat("VALUES") {
        let mut rows = cursor.split();
        rows.truncate(call.rows_to_apply(rows.len()));
        for mut row in rows {
            add(row
                .list()?
                .into_iter()
                .map(|item| value(call, item))
                .collect::<Result<_>>()?)?;
            row.end()?;
        }
    } else {
        let result = Query::new(cursor.0).run(call)?.result;
        check_width(result.layout.columns.len())?;
        result
            .rows
            .slice(0, call.rows_to_apply(result.rows.len()))
            .for_each(|row| add(row.into_iter().map(Some).collect()))?;
    }
    let outcome = table.edit(|contents| load.apply(contents))?.accepted()?;
    Ok((outcome.inserted + outcome.updated) as u64)
}

/// The positions of the rows that an optional `WHERE` clause matches, each followed by `computed`.
fn matching(
    call: &Call,
    table: (&[Ident], &Relation),
    computed: Vec<Vec<Token>>,
    mut clause: Cursor,
) -> Result<Relation> {
    let (name, rows) = table;
    let items = [vec![vec![quoted(POSITION)]], computed]
        .concat()
        .join(&Token::Comma);
    let mut tokens: Vec<Token> = keywords("SELECT")
        .chain(items)
        .chain(keywords("FROM"))
        .collect();
    tokens.push(quoted(SUBJECT));
    tokens.extend(name.last().map(|alias| quoted(&alias.value)));
    if clause.eat("WHERE") {
        tokens.extend(keywords("WHERE").chain(expression(clause.0)?));
    } else {
        clause.end()?;
    }
    Ok(Query {
        subject: Some(&numbered(rows)?),
        ..Query::new(&tokens)
    }
    .run(call)?
    .result)
}

pub(super) fn update(call: &Call, mut cursor: Cursor, policy: Policy) -> Result<u64> {
    let parts = cursor.name()?;
    let name = names::table(call, &parts)?;
    let table = call.open(&name, Permission::Update)?;
    call.require_rows(&name)?;
    if !cursor.eat("SET") {
        return cursor.expected("SET");
    }
    let assignments = cursor.until("WHERE").split();
    table.edit(|contents| {
        let (mut computed, mut formulas, mut constant) = (Vec::new(), Vec::new(), Change::new());
        for mut assignment in assignments {
            let column = names::column(&contents.relation.layout, &assignment.ident()?)?;
            if !assignment.eat_token(Token::Eq) {
                return assignment.expected("=");
            }
            match literal(assignment) {
                Some(cell) => constant.push((column, cell)),
                None => {
                    computed.push(column);
                    formulas.push(expression(assignment.0)?);
                }
            }
        }
        let matched = matching(call, (&parts, &contents.relation), formulas, cursor)?;
        let (next, changed) =
            contents.updated(&changes(&matched, &computed, &constant)?, policy)?;
        *contents = next;
        Ok(changed.len() as u64)
    })
}

pub(super) fn delete(call: &Call, mut cursor: Cursor) -> Result<u64> {
    let parts = cursor.name()?;
    let name = names::table(call, &parts)?;
    let table = call.open(&name, Permission::Delete)?;
    if cursor.0.is_empty() && call.fault.is_none() {
        return table.truncate();
    }
    call.require_rows(&name)?;
    table.edit(|contents| {
        let matched = matching(call, (&parts, &contents.relation), Vec::new(), cursor)?;
        let positions = changes(&matched, &[], &Change::new())?.into_keys();
        let rows = call.rows_to_apply(positions.len());
        contents.delete(positions.take(rows))?;
        Ok(rows as u64)
    })
}

pub(super) fn truncate(call: &Call, mut cursor: Cursor) -> Result<u64> {
    cursor.eat("TABLE");
    let name = names::table(call, &cursor.name()?)?;
    cursor.end()?;
    call.open(&name, Permission::Delete)?.truncate()
}
