//! `/show/table`.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::call::Call;
use crate::error::{Result, refuse};
use crate::protocol::{Reply, Request};
use crate::store::{Catalog, Entry, Role};
use crate::types::Layout;

/// The mock's sizes are always current, whichever way they are asked for.
pub(super) const OPTIONS: &[&str] = &[
    "get_sizes",
    "get_cached_sizes",
    "force_synchronous",
    "no_error_if_not_exists",
    "show_children",
    "skip_additional_info",
];

/// A table, or a schema, which has no layout.
struct Object {
    name: String,
    descriptions: Vec<&'static str>,
    layout: Option<Arc<Layout>>,
    details: BTreeMap<&'static str, String>,
    size: i64,
}

fn table(call: &Call, name: &str, entry: &Entry) -> Object {
    let mut descriptions = match entry.role {
        Role::Table => vec![],
        Role::View => vec!["VIEW"],
        Role::Result | Role::Paging { .. } => vec!["RESULT_TABLE"],
    };
    if entry.table.replicated {
        descriptions.push("REPLICATED");
    }
    let parent_key = if call.version().has_schemas() {
        "schema_name"
    } else {
        "collection_names"
    };
    let mut object = Object {
        name: name.to_owned(),
        descriptions,
        layout: Some(entry.table.snapshot().layout),
        details: BTreeMap::from([
            (parent_key, entry.parent.clone().unwrap_or_default()),
            (
                "table_ttl",
                entry.ttl.map_or("-1".into(), |minutes| minutes.to_string()),
            ),
        ]),
        size: entry.table.size() as i64,
    };
    if !entry.indexes.is_empty() {
        let columns: Vec<&str> = entry.indexes.iter().map(String::as_str).collect();
        object
            .details
            .insert("attribute_indexes", columns.join(";"));
    }
    let monitors = entry.table.monitors_of(call.shared);
    if !monitors.is_empty() {
        let events = monitors.iter().map(|one| (&one.topic, one.event.name()));
        let events = serde_json::json!(BTreeMap::from_iter(events));
        object.details.insert("table_monitor", events.to_string());
    }
    object
}

fn schema(call: &Call, catalog: &Catalog, name: &str) -> Object {
    let visible = catalog
        .children(name)
        .filter(|(table, _)| call.user.may_see(table));
    Object {
        name: name.to_owned(),
        descriptions: vec![if call.version().has_schemas() {
            "SCHEMA"
        } else {
            "COLLECTION"
        }],
        layout: None,
        details: BTreeMap::new(),
        size: visible.map(|(_, entry)| entry.table.size() as i64).sum(),
    }
}

fn find(call: &Call, given: &str) -> Result<Vec<Object>> {
    let mut catalog = call.shared.catalog();
    let tables = |wanted: &dyn Fn(Option<&str>) -> bool| -> Vec<Object> {
        let visible = catalog
            .entries()
            .filter(|(name, _)| call.user.may_see(name));
        let wanted = visible.filter(|(_, entry)| wanted(entry.parent.as_deref()));
        wanted
            .map(|(name, entry)| table(call, name, entry))
            .collect()
    };
    if given == "*" {
        return Ok(tables(&|_| true));
    }
    if given.is_empty() {
        let schemas = catalog
            .schemas
            .iter()
            .map(|name| schema(call, &catalog, name));
        return Ok(schemas.chain(tables(&|parent| parent.is_none())).collect());
    }
    let name = call.qualify(given);
    if catalog.peek(&name).is_none() {
        if catalog.schemas.contains(given) {
            return Ok(match call.options.parsed("show_children")? {
                Some(false) => vec![schema(call, &catalog, given)],
                _ => tables(&|parent| parent == Some(given)),
            });
        }
        if call.options.flag("no_error_if_not_exists")? {
            return Ok(Vec::new());
        }
    }
    let entry = catalog.touch(&name)?;
    if !call.user.may_see(&name) && !entry.is_paged_by(call.user) {
        refuse!(
            "Access denied; user '{}' has no permission on '{name}'",
            call.user.name
        );
    }
    Ok(vec![table(call, &name, entry)])
}

pub(super) fn show(call: &Call, request: &Request) -> Result<Reply> {
    let mut objects = find(call, request.text("table_name"))?;
    if call.options.flag("skip_additional_info")? {
        objects.iter_mut().for_each(|object| object.details.clear());
    }
    let with_sizes = call.options.flag("get_sizes")? || call.options.flag("get_cached_sizes")?;
    let sizes = if with_sizes {
        each(&objects, |object| object.size)
    } else {
        Vec::new()
    };
    let total = if with_sizes {
        sizes.iter().sum()
    } else {
        -1_i64
    };
    Ok(Reply::default()
        .with("table_name", request.text("table_name"))
        .with("table_names", each(&objects, |object| object.name.clone()))
        .with(
            "table_descriptions",
            each(&objects, |object| object.descriptions.clone()),
        )
        .with("type_ids", each_layout(&objects, Layout::type_id))
        .with("type_schemas", each_layout(&objects, Layout::definition))
        .with(
            "type_labels",
            each_layout(&objects, |layout| layout.label.clone()),
        )
        .with("properties", each_layout(&objects, Layout::properties))
        .with(
            "additional_info",
            each(&objects, |object| object.details.clone()),
        )
        .with("join_sizes", vec![0.0; sizes.len()])
        .with("full_sizes", sizes.clone())
        .with("sizes", sizes)
        .with("total_size", total)
        .with("total_full_size", total))
}

fn each<T>(objects: &[Object], value: impl Fn(&Object) -> T) -> Vec<T> {
    objects.iter().map(value).collect()
}

fn each_layout<T: Default>(objects: &[Object], value: impl Fn(&Layout) -> T) -> Vec<T> {
    each(objects, |object| {
        object.layout.as_deref().map(&value).unwrap_or_default()
    })
}
