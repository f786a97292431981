//! `CREATE` and `DROP`. Each returns the number of rows that it stored.

use std::sync::Arc;

use datafusion::sql::sqlparser::tokenizer::Token;

use super::query::Query;
use super::tokens::Cursor;
use super::{column_definition, names};
use crate::call::Call;
use crate::error::{Result, refuse};
use crate::store::{Entry, Relation, Role, Table, parse_ttl};
use crate::types::Layout;

const PROPERTIES: &str = "USING TABLE PROPERTIES";

const KEY_CLAUSES: [(&str, &str); 3] = [
    ("PRIMARY KEY", "primary_key"),
    ("SOFT PRIMARY KEY", "soft_primary_key"),
    ("SHARD KEY", "shard_key"),
];

fn schema_name(call: &Call, cursor: &mut Cursor) -> Result<String> {
    Ok(names::find(
        &cursor.ident()?,
        call.shared.catalog().schemas.iter().map(String::as_str),
    ))
}

pub(super) fn create(call: &Call, mut cursor: Cursor) -> Result<u64> {
    if cursor.eat("SCHEMA") {
        call.user.require_unrestricted("create schemas")?;
        let existing_ok = cursor.eat("IF NOT EXISTS");
        let name = schema_name(call, &mut cursor)?;
        cursor.end()?;
        call.shared.catalog().create_schema(&name, existing_ok)?;
        return Ok(0);
    }

    let replace = cursor.eat("OR REPLACE");
    let replicated = cursor.eat("REPLICATED");
    let role = if cursor.eat("TEMP") {
        Role::Result
    } else {
        Role::Table
    };
    if !cursor.eat("TABLE") {
        return cursor.expected("TABLE or SCHEMA");
    }
    let existing_ok = cursor.eat("IF NOT EXISTS");
    if replace && existing_ok {
        refuse!("Syntax error: OR REPLACE excludes IF NOT EXISTS");
    }
    let parts = cursor.name()?;
    let name = names::table(call, &parts)?;
    let collection = match &parts[..] {
        [collection, _] => Some(collection.value.clone()),
        _ => None,
    };
    call.user.require_create(&name, collection.as_deref())?;
    let mut body = cursor.until(PROPERTIES);
    let ttl = time_to_live(cursor)?;
    let contents = if body.eat("AS") {
        let mut result = Query::new(body.0).run(call)?.result;
        result.rows = result.rows.slice(0, call.rows_to_apply(result.rows.len()));
        result.to_table(&[], call.version())?
    } else {
        Relation::empty(Arc::new(layout(call, body)?))
    };

    let rows = contents.rows.len() as u64;
    let mut entry = Entry::new(Table::new(contents, replicated)?, role, ttl);
    entry.parent = collection;
    entry.owner = Some(call.user.name.clone());
    let mut catalog = call.shared.catalog();
    if existing_ok && catalog.peek(&name).is_some() {
        return Ok(0);
    }
    if replace {
        catalog.drop_table(&name, call.user, true)?;
    }
    catalog.add(&name, entry)?;
    Ok(rows)
}

/// Reads the table properties, of which the mock implements `TTL`.
fn time_to_live(mut cursor: Cursor) -> Result<Option<u64>> {
    let mut ttl = None;
    if cursor.eat(PROPERTIES) {
        for mut property in cursor.list()? {
            if !(property.eat("TTL") && property.eat_token(Token::Eq)) {
                refuse!(
                    "The mock does not implement table property {}",
                    property.upcoming()
                );
            }
            ttl = parse_ttl(&property.0.iter().map(Token::to_string).collect::<String>())?;
        }
    }
    cursor.end().map(|()| ttl)
}

fn layout(call: &Call, mut body: Cursor) -> Result<Layout> {
    let (mut columns, mut keys) = (Vec::new(), Vec::new());
    for mut item in body.list()? {
        match KEY_CLAUSES.iter().find(|(words, _)| item.eat(words)) {
            Some((_, property)) => {
                keys.extend(item.list()?.into_iter().map(|name| (name, *property)));
                item.end()?;
            }
            None => columns.push(column_definition::read(item, call.version())?),
        }
    }
    body.end()?;
    let mut draft = Layout::of_result(columns);
    for (mut name, property) in keys {
        let index = names::column(&draft, &name.ident()?)?;
        name.end()?;
        draft.columns[index] = draft.columns[index].clone().with_properties(&[property])?;
    }
    for column in &mut draft.columns {
        column.nullable &= !column.has("primary_key");
    }
    Layout::new("", draft.columns, call.version())
}

pub(super) fn drop(call: &Call, mut cursor: Cursor) -> Result<u64> {
    if cursor.eat("TABLE") {
        let missing_ok = cursor.eat("IF EXISTS");
        let name = names::table(call, &cursor.name()?)?;
        cursor.end()?;
        call.shared
            .catalog()
            .drop_table(&name, call.user, missing_ok)?;
    } else if cursor.eat("SCHEMA") {
        call.user.require_unrestricted("drop schemas")?;
        let missing_ok = cursor.eat("IF EXISTS");
        let name = schema_name(call, &mut cursor)?;
        let cascade = cursor.eat("CASCADE");
        cursor.end()?;
        call.shared
            .catalog()
            .drop_schema(&name, missing_ok, cascade)?;
    } else {
        return cursor.expected("TABLE or SCHEMA");
    }
    Ok(0)
}
