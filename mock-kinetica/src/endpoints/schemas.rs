//! Schemas.

use std::collections::BTreeMap;

use crate::call::Call;
use crate::error::Result;
use crate::protocol::{Reply, Request};

pub(super) fn has(call: &Call, request: &Request) -> Result<Reply> {
    let name = request.text("schema_name");
    let exists = call.shared.catalog().schemas.contains(name);
    Ok(Reply::default()
        .with("schema_name", name)
        .with("schema_exists", exists))
}

pub(super) fn create(call: &Call, request: &Request) -> Result<Reply> {
    let name = request.text("schema_name");
    call.user.require_unrestricted("create schemas")?;
    call.shared
        .catalog()
        .create_schema(name, call.options.flag("no_error_if_exists")?)?;
    Ok(Reply::default().with("schema_name", name))
}

pub(super) fn drop(call: &Call, request: &Request) -> Result<Reply> {
    let name = request.text("schema_name");
    call.user.require_unrestricted("drop schemas")?;
    let missing_ok = call.options.flag("no_error_if_not_exists")?;
    call.shared
        .catalog()
        .drop_schema(name, missing_ok, call.options.flag("cascade")?)?;
    Ok(Reply::default().with("schema_name", name))
}

pub(super) fn show(call: &Call, request: &Request) -> Result<Reply> {
    let name = request.text("schema_name");
    let catalog = call.shared.catalog();
    if !name.is_empty() && !call.options.flag("no_error_if_not_exists")? {
        catalog.require_schema(name)?;
    }
    let schemas = catalog
        .schemas
        .iter()
        .filter(|schema| name.is_empty() || *schema == name);
    let schemas: Vec<&str> = schemas.map(String::as_str).collect();
    let tables = schemas.iter().map(|schema| {
        let visible = catalog
            .children(schema)
            .filter(|(table, _)| call.user.may_see(table));
        visible
            .filter_map(|(table, _)| Some(table.split_once('.')?.1))
            .collect::<Vec<_>>()
    });
    Ok(Reply::default()
        .with("schema_name", name)
        .with("schema_tables", tables.collect::<Vec<_>>())
        .with(
            "additional_info",
            vec![BTreeMap::<String, String>::new(); schemas.len()],
        )
        .with("schema_names", schemas))
}
