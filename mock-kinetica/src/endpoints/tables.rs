//! Creating types, and creating and dropping tables.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::call::Call;
use crate::error::{Result, failure, refuse};
use crate::protocol::{Reply, Request};
use crate::store::{Entry, Relation, Role, TEMP_SCHEMA, Table};
use crate::types::Layout;

pub(super) const CREATE_OPTIONS: &[&str] = &[
    "no_error_if_exists",
    "create_temp_table",
    "collection_name",
    "is_collection",
    "is_replicated",
    "is_result_table",
    "ttl",
];

pub(super) fn has_type(call: &Call, request: &Request) -> Result<Reply> {
    let id = request.text("type_id");
    let exists = call.shared.catalog().types.contains_key(id);
    Ok(Reply::default()
        .with("type_id", id)
        .with("type_exists", exists))
}

/// The fields with which several replies describe a type.
pub(super) fn describe(layout: &Layout) -> Reply {
    Reply::default()
        .with("type_id", layout.type_id())
        .with("type_definition", layout.definition())
        .with("label", layout.label.as_str())
        .with("properties", layout.properties())
}

pub(super) fn create_type(call: &Call, request: &Request) -> Result<Reply> {
    let (definition, label) = (request.text("type_definition"), request.text("label"));
    let layout = Layout::parse(
        definition,
        label,
        &request.lists("properties"),
        call.version(),
    )?;
    let reply = describe(&layout);
    call.shared.catalog().register(Arc::new(layout));
    Ok(reply)
}

pub(super) fn show_types(call: &Call, request: &Request) -> Result<Reply> {
    let (id, label) = (request.text("type_id"), request.text("label"));
    let catalog = call.shared.catalog();
    let (ids, layouts): (Vec<&str>, Vec<&Arc<Layout>>) = catalog
        .types
        .iter()
        .filter(|(own, layout)| match (id, label) {
            ("", "") => true,
            ("", _) => layout.label == label,
            _ => *own == id,
        })
        .map(|(id, layout)| (id.as_str(), layout))
        .unzip();
    if ids.is_empty() && !id.is_empty() {
        refuse!("Type '{id}' does not exist");
    }
    Ok(Reply::default()
        .with("type_ids", ids)
        .with(
            "type_schemas",
            layouts
                .iter()
                .map(|layout| layout.definition())
                .collect::<Vec<_>>(),
        )
        .with(
            "labels",
            layouts
                .iter()
                .map(|layout| layout.label.as_str())
                .collect::<Vec<_>>(),
        )
        .with(
            "properties",
            layouts
                .iter()
                .map(|layout| layout.properties())
                .collect::<Vec<_>>(),
        ))
}

pub(super) fn has(call: &Call, request: &Request) -> Result<Reply> {
    let name = request.text("table_name");
    let catalog = call.shared.catalog();
    let is_collection = !call.version().has_schemas() && catalog.schemas.contains(name);
    let exists = is_collection || catalog.peek(&call.qualify(name)).is_some();
    Ok(Reply::default()
        .with("table_name", name)
        .with("table_exists", exists))
}

/// Where a new table goes, by the options `create_temp_table` and `collection_name`.
pub(super) struct Destination {
    pub name: String,
    owner: String,
    collection: Option<String>,
}

impl Destination {
    pub fn new(call: &Call, given: &str) -> Result<Self> {
        let collection = call.options.text("collection_name");
        let name = match collection {
            _ if call.options.flag("create_temp_table")? => {
                format!("{TEMP_SCHEMA}.{}", uuid::Uuid::new_v4().simple())
            }
            // The deprecated option still names a schema, and creates it.
            Some(schema) if call.version().has_schemas() && !given.contains('.') => {
                if !call.user.restricted {
                    call.shared.catalog().create_schema(schema, true)?;
                }
                format!("{schema}.{given}")
            }
            _ => call.qualify(given),
        };
        call.user.require_create(&name, collection)?;
        Ok(Self {
            name,
            owner: call.user.name.clone(),
            collection: collection.map(String::from),
        })
    }

    pub fn entry(&self, table: Table, role: Role, ttl: Option<u64>) -> Entry {
        let mut entry = Entry::new(table, role, ttl);
        entry.parent.clone_from(&self.collection);
        entry.owner = Some(self.owner.clone());
        entry
    }

    /// Adds the table's name to a reply, as servers with schemas do.
    pub fn announce(&self, call: &Call, reply: Reply, key: &str) -> Reply {
        if call.version().has_schemas() {
            reply.info(key, &self.name)
        } else {
            reply
        }
    }
}

pub(super) fn create(call: &Call, request: &Request) -> Result<Reply> {
    let (given, type_id) = (request.text("table_name"), request.text("type_id"));
    let options = call.options;
    let (existing_ok, is_collection) = (
        options.flag("no_error_if_exists")?,
        options.flag("is_collection")?,
    );
    let destination = Destination::new(call, given)?;
    let name = destination.name.as_str();
    let is_temporary = options.flag("create_temp_table")?;
    let reply = Reply::default()
        .with("table_name", if is_temporary { name } else { given })
        .with("type_id", type_id)
        .with("is_collection", is_collection);

    let mut catalog = call.shared.catalog();
    if is_collection {
        call.user.require_unrestricted("create collections")?;
        catalog.create_schema(given, existing_ok)?;
        return Ok(reply);
    }
    let layout = catalog
        .types
        .get(type_id)
        .ok_or_else(|| failure!("Type '{type_id}' does not exist"))?;
    let table = Table::new(
        Relation::empty(Arc::clone(layout)),
        options.flag("is_replicated")?,
    )?;
    let role = if is_temporary || options.flag("is_result_table")? {
        Role::Result
    } else {
        Role::Table
    };
    match catalog.peek(name).filter(|_| existing_ok) {
        Some(existing) if existing.table.snapshot().layout.type_id() == type_id => {}
        Some(_) => refuse!("Table '{name}' already exists with a different type"),
        None => catalog.add(
            name,
            destination.entry(table, role, options.ttl("ttl", None)?),
        )?,
    }
    Ok(destination.announce(call, reply, "qualified_table_name"))
}

fn drop_table(call: &Call, name: &str) -> Result<()> {
    if name.is_empty() {
        refuse!("An empty table name would clear every table, which is disabled on this server");
    }
    let missing_ok = call.options.flag("no_error_if_not_exists")?;
    let mut catalog = call.shared.catalog();
    if !call.version().has_schemas() && catalog.schemas.contains(name) {
        call.user.require_unrestricted("drop collections")?;
        return catalog.drop_schema(name, missing_ok, true);
    }
    catalog.drop_table(&call.qualify(name), call.user, missing_ok)
}

pub(super) fn clear(call: &Call, request: &Request) -> Result<Reply> {
    drop_table(call, request.text("table_name"))?;
    Ok(Reply::default().with("table_name", request.text("table_name")))
}

pub(super) fn clear_many(call: &Call, request: &Request) -> Result<Reply> {
    let names = request.texts("table_names");
    if names.is_empty() {
        refuse!("An empty list would clear every table, which is disabled on this server");
    }
    let result = |name| {
        (
            name,
            drop_table(call, name).map_or_else(|error| error.0, |()| "OK".into()),
        )
    };
    Ok(Reply::default().with(
        "tables",
        names.into_iter().map(result).collect::<BTreeMap<_, _>>(),
    ))
}
