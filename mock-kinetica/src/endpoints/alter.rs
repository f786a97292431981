//! `/alter/table` and `/alter/table/columns`.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::tables::describe;
use crate::Permission;
use crate::call::Call;
use crate::error::{Result, failure, refuse};
use crate::protocol::{Options, Reply, Request};
use crate::store::arrays::{to_array, to_cells};
use crate::store::{Contents, Relation, parse_ttl};
use crate::types::{Cell, Column, Kind, Layout, split_list};

pub(super) const OPTIONS: &[&str] = &[
    "column_type",
    "column_properties",
    "column_default_value",
    "rename_column",
    "validate_change_column",
];

pub(super) fn table(call: &Call, request: &Request) -> Result<Reply> {
    let [given, action, value] = ["table_name", "action", "value"].map(|field| request.text(field));
    let name = call.qualify(given);
    let (schema, bare) = name.split_once('.').unwrap_or(("", &name));
    let table = Arc::clone(&call.shared.catalog().touch(&name)?.table);
    call.user.require(Permission::Admin, &name)?;
    let has_schemas = call.version().has_schemas();
    match action {
        "ttl" => call.shared.catalog().touch(&name)?.ttl = parse_ttl(value)?,
        "rename_table" if !has_schemas => rename(call, &name, value)?,
        "rename_table" => {
            let new = value.strip_prefix(&format!("{schema}.")).unwrap_or(value);
            rename(call, &name, &format!("{schema}.{new}"))?;
        }
        "move_to_schema" if has_schemas => {
            call.user
                .require_unrestricted("move tables between schemas")?;
            rename(call, &name, &format!("{value}.{bare}"))?;
        }
        "move_to_schema" => refuse!(
            "Action '{action}' is not supported by server version {}",
            call.version()
        ),
        "create_index" | "delete_index" => {
            table.snapshot().layout.position(value)?;
            let mut catalog = call.shared.catalog();
            let indexes = &mut catalog.touch(&name)?.indexes;
            if action == "create_index" && !indexes.insert(value.to_owned()) {
                refuse!("An index on column '{value}' already exists");
            }
            if action == "delete_index" && !indexes.remove(value) {
                refuse!("An index on column '{value}' does not exist");
            }
        }
        _ => alter_columns(call, given, &[(action, value, call.options)])?,
    }
    let reply = describe(&table.snapshot().layout);
    Ok(reply
        .with("table_name", given)
        .with("action", action)
        .with("value", value))
}

/// Waits for the requests that use the table, so that none of them outlasts its old name.
fn rename(call: &Call, from: &str, to: &str) -> Result<()> {
    loop {
        let mut catalog = call.shared.catalog();
        let table = Arc::clone(&catalog.touch(from)?.table);
        if !table.is_in_use() {
            return catalog.rename(from, to);
        }
        drop(catalog);
        table.wait_until_unused();
    }
}

pub(super) fn columns(call: &Call, request: &Request) -> Result<Reply> {
    let given = request.text("table_name");
    let maps: Vec<BTreeMap<String, String>> = request
        .maps("column_alterations")
        .into_iter()
        .map(|map| {
            map.into_iter()
                .map(|(key, value)| (key, value.unwrap_or_default()))
                .collect()
        })
        .collect();
    let is_known = |key: &str| OPTIONS.contains(&key) || ["action", "column_name"].contains(&key);
    if let Some(key) = maps
        .iter()
        .flat_map(BTreeMap::keys)
        .find(|key| !is_known(key))
    {
        refuse!("The mock does not implement key '{key}' in a column alteration");
    }
    let options: Vec<Options> = maps.iter().cloned().map(Options).collect();
    let steps = options.iter().map(|options| {
        (
            options.text("action").unwrap_or(""),
            options.text("column_name").unwrap_or(""),
            options,
        )
    });
    alter_columns(call, given, &steps.collect::<Vec<_>>())?;
    let layout = call.open(given, Permission::Admin)?.snapshot().layout;
    Ok(describe(&layout)
        .with("table_name", given)
        .with("column_alterations", maps))
}

/// Applies every step, each an action with its column and options, or none of them.
fn alter_columns(call: &Call, table: &str, steps: &[(&str, &str, &Options)]) -> Result<()> {
    let opened = call.open(table, Permission::Admin)?;
    let layout = opened.edit(|contents| {
        let mut relation = contents.relation.clone();
        for (action, column, options) in steps {
            relation = match *action {
                "add_column" => add(call, &relation, column, options)?,
                "change_column" => change(call, &relation, column, options)?,
                "delete_column" => delete(call, &relation, column)?,
                _ => refuse!("The mock does not implement alter action '{action}'"),
            };
        }
        *contents = Contents::new(relation)?;
        // A server drops the monitors of a table unless columns are only added.
        if steps.iter().any(|(action, ..)| *action != "add_column") {
            opened.monitors().clear();
        }
        Ok(Arc::clone(&contents.relation.layout))
    })?;
    let mut catalog = call.shared.catalog();
    if let Ok(entry) = catalog.touch(&call.qualify(table)) {
        entry
            .indexes
            .retain(|column| layout.position(column).is_ok());
    }
    catalog.register(layout);
    Ok(())
}

/// The column as the options describe it; what they leave out stays as in `column`.
fn redefine(mut column: Column, options: &Options) -> Result<Column> {
    if let Some(name) = options.text("rename_column") {
        column.name = name.to_owned();
    }
    if let Some(kind) = options.text("column_type") {
        column.kind = Kind::parse(kind)?;
    }
    match options
        .0
        .get("column_properties")
        .map(|list| split_list(list))
    {
        Some(properties) => Column::new(column.name, column.kind, properties.contains(&"nullable"))
            .with_properties(&properties),
        None => Ok(column),
    }
}

fn relayout(call: &Call, old: &Relation, columns: Vec<Column>) -> Result<Arc<Layout>> {
    Layout::new(&old.layout.label, columns, call.version()).map(Arc::new)
}

fn add(call: &Call, old: &Relation, name: &str, options: &Options) -> Result<Relation> {
    if old.layout.position(name).is_ok() {
        refuse!("Column '{name}' already exists");
    }
    if options.text("column_type").is_none() {
        refuse!("Adding column '{name}' needs option 'column_type'");
    }
    let column = redefine(Column::new(name, Kind::String, false), options)?;
    let layout = relayout(
        call,
        old,
        [&old.layout.columns[..], std::slice::from_ref(&column)].concat(),
    )?;
    if column.has("primary_key") || column.has("shard_key") {
        refuse!("Key column '{name}' cannot be added to a table");
    }
    let given = options.0.get("column_default_value");
    let given = given
        .map(|text| column.admit(Cell::Text(text.clone()), false))
        .transpose()?;
    let rows = old.rows.map(|_, arrays| {
        let cells =
            (0..arrays[0].len()).map(|_| given.clone().map_or_else(|| column.generate(), Ok));
        let filled = to_array(column.kind, &cells.collect::<Result<Vec<_>>>()?);
        Ok([arrays, &[filled]].concat())
    })?;
    Ok(Relation { layout, rows })
}

fn change(call: &Call, old: &Relation, name: &str, options: &Options) -> Result<Relation> {
    let index = old.layout.position(name)?;
    let mut columns = old.layout.columns.clone();
    let column = redefine(columns[index].clone(), options)?;
    let retyped = std::mem::replace(&mut columns[index], column.clone()).kind != column.kind;
    let layout = relayout(call, old, columns)?;
    let rekeyed =
        layout.primary_key != old.layout.primary_key || layout.shard_key != old.layout.shard_key;
    if rekeyed || (retyped && is_key(&old.layout, index)) {
        refuse!("Changing column '{name}' would change the primary key or the shard key");
    }
    let lenient = options.parsed("validate_change_column")? == Some(false);
    let fallback = options
        .0
        .get("column_default_value")
        .cloned()
        .map_or(Cell::Null, Cell::Text);
    let convert = |cell: Cell| {
        let cell = if cell == Cell::Null && !column.nullable {
            fallback.clone()
        } else {
            cell
        };
        match column.admit(cell, lenient) {
            Err(_) if lenient => column.admit(fallback.clone(), true),
            admitted => admitted,
        }
    };
    let rows = old.rows.map(|_, arrays| {
        let cells = to_cells(&arrays[index])?
            .into_iter()
            .map(convert)
            .collect::<Result<Vec<_>>>();
        let cells = cells.map_err(|error| failure!("Cannot change column '{name}': {error}"))?;
        let mut arrays = arrays.to_vec();
        arrays[index] = to_array(column.kind, &cells);
        Ok(arrays)
    })?;
    Ok(Relation { layout, rows })
}

fn delete(call: &Call, old: &Relation, name: &str) -> Result<Relation> {
    let index = old.layout.position(name)?;
    if is_key(&old.layout, index) {
        refuse!("Key column '{name}' cannot be deleted");
    }
    let layout = relayout(call, old, without(&old.layout.columns, index))?;
    Ok(Relation {
        layout,
        rows: old.rows.map(|_, arrays| Ok(without(arrays, index)))?,
    })
}

fn is_key(layout: &Layout, index: usize) -> bool {
    layout.primary_key.contains(&index) || layout.shard_key.contains(&index)
}

fn without<T: Clone>(items: &[T], index: usize) -> Vec<T> {
    [&items[..index], &items[index + 1..]].concat()
}
