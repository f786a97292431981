//! The names of schemas, tables and types.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Instant;

use super::Table;
use crate::User;
use crate::error::{Failure, Result, failure, refuse};
use crate::types::{Layout, check_name};
use crate::version::Version;

pub(crate) const DEFAULT_SCHEMA: &str = "ki_home";
pub(crate) const TEMP_SCHEMA: &str = "sys_temp";
pub(crate) const PAGING_SCHEMA: &str = "sys_sql_temp";
const BUILT_IN_SCHEMAS: [&str; 3] = [DEFAULT_SCHEMA, TEMP_SCHEMA, PAGING_SCHEMA];

/// The minutes that an unused view, projection or paging table lives unless told otherwise.
pub(crate) const RESULT_TTL: Option<u64> = Some(20);

const NAME_PUNCTUATION: &str = " #{}[]():-";

/// The name under which the catalog knows a table.
pub(crate) fn qualify(version: Version, table: &str) -> String {
    if version.has_schemas() && !table.contains('.') {
        format!("{DEFAULT_SCHEMA}.{table}")
    } else {
        table.to_owned()
    }
}

/// Checks the name of a table, or of something that is named as tables are.
pub(crate) fn check_table_name(what: &str, name: &str) -> Result<()> {
    check_name(what, name, NAME_PUNCTUATION)
}

/// Reads a time to live in minutes, where -1 means for ever.
pub(crate) fn parse_ttl(text: &str) -> Result<Option<u64>> {
    match text {
        "-1" => Ok(None),
        _ => text
            .parse()
            .map(Some)
            .map_err(|_| failure!("Invalid ttl '{text}': give minutes, or -1")),
    }
}

#[derive(Clone, PartialEq)]
pub(crate) enum Role {
    Table,
    /// A table held in memory only.
    Result,
    View,
    /// The stored result of a query, for the user who ran it.
    Paging {
        user: String,
        query: String,
    },
}

impl Role {
    pub fn is_writable(&self) -> bool {
        matches!(self, Self::Table | Self::Result)
    }
}

pub(crate) struct Entry {
    pub table: Arc<Table>,
    pub role: Role,
    /// Minutes without use after which the table is dropped.
    pub ttl: Option<u64>,
    /// The schema, or before 7.1 the collection, if any.
    pub parent: Option<String>,
    /// The user who created the table, and may do anything with it.
    pub owner: Option<String>,
    /// The columns that have an index, which changes no result.
    pub indexes: BTreeSet<String>,
    last_used: Instant,
}

impl Entry {
    pub fn new(table: Table, role: Role, ttl: Option<u64>) -> Self {
        Self {
            table: Arc::new(table),
            role,
            ttl,
            parent: None,
            owner: None,
            indexes: BTreeSet::new(),
            last_used: Instant::now(),
        }
    }

    pub fn is_paged_by(&self, caller: &User) -> bool {
        matches!(&self.role, Role::Paging { user, .. } if *user == caller.name)
    }
}

pub(crate) struct Catalog {
    version: Version,
    /// The schemas, or before 7.1 the collections.
    pub schemas: BTreeSet<String>,
    pub types: BTreeMap<String, Arc<Layout>>,
    tables: BTreeMap<String, Entry>,
    /// Which cluster of a pair `tables` is for, and the tables that only the other one has.
    faces_second: bool,
    set_aside: Vec<(String, Entry)>,
}

impl Catalog {
    pub fn new(version: Version) -> Self {
        let built_in = BUILT_IN_SCHEMAS
            .into_iter()
            .filter(|_| version.has_schemas());
        Self {
            version,
            schemas: built_in.map(String::from).collect(),
            types: BTreeMap::new(),
            tables: BTreeMap::new(),
            faces_second: false,
            set_aside: Vec::new(),
        }
    }

    /// Shows one cluster of a pair the ordinary tables and its own results, and hides the other's.
    pub fn turn_to(&mut self, second: bool) {
        if std::mem::replace(&mut self.faces_second, second) == second {
            return;
        }
        let results = self
            .tables
            .extract_if(.., |_, entry| entry.role != Role::Table);
        for (name, entry) in std::mem::replace(&mut self.set_aside, results.collect()) {
            // Meanwhile the other cluster may have dropped the schema, or taken the name.
            if (entry.parent.as_ref()).is_none_or(|schema| self.schemas.contains(schema)) {
                self.tables.entry(name).or_insert(entry);
            }
        }
    }

    /// Ends the time to live of all but the ordinary tables.
    pub fn expire_results(&mut self) {
        self.tables
            .retain(|_, entry| entry.role == Role::Table || entry.ttl.is_none());
    }

    pub fn drop_results(&mut self) {
        self.tables.retain(|_, entry| entry.role == Role::Table);
    }

    pub fn expire(&mut self) {
        self.tables.retain(|_, entry| {
            entry
                .ttl
                .is_none_or(|minutes| entry.last_used.elapsed().as_secs() / 60 < minutes)
        });
    }

    pub fn entries(&self) -> impl Iterator<Item = (&String, &Entry)> {
        self.tables.iter()
    }

    pub fn children(&self, schema: &str) -> impl Iterator<Item = (&String, &Entry)> {
        self.entries()
            .filter(move |(_, entry)| entry.parent.as_deref() == Some(schema))
    }

    pub fn name_of(&self, table: &Table) -> Option<String> {
        let mut entries = self.entries();
        let (name, _) = entries.find(|(_, entry)| std::ptr::eq(&*entry.table, table))?;
        Some(name.clone())
    }

    pub fn peek(&self, name: &str) -> Option<&Entry> {
        self.tables.get(name)
    }

    /// Finds a table and restarts its time to live.
    pub fn touch(&mut self, name: &str) -> Result<&mut Entry> {
        let entry = self
            .tables
            .get_mut(name)
            .ok_or_else(|| missing_table(name))?;
        entry.last_used = Instant::now();
        Ok(entry)
    }

    /// Makes a layout known under its type id.
    pub fn register(&mut self, layout: Arc<Layout>) -> String {
        let id = layout.type_id();
        self.types.insert(id.clone(), layout);
        id
    }

    /// Checks that a table may take this name, and returns the schema that the name puts it in.
    fn check_vacant(&self, name: &str) -> Result<Option<String>> {
        let (schema, table) = match name.split_once('.') {
            Some((schema, table)) if self.version.has_schemas() => (Some(schema), table),
            _ => (None, name),
        };
        check_table_name("table", table)?;
        if let Some(schema) = schema {
            self.require_schema(schema)?;
        }
        if self.tables.contains_key(name) || self.schemas.contains(name) {
            refuse!("Table '{name}' already exists");
        }
        Ok(schema.map(String::from))
    }

    /// Adds a table. A collection that it names is created on the way; a schema is not.
    pub fn add(&mut self, name: &str, mut entry: Entry) -> Result<()> {
        match (self.check_vacant(name)?, &entry.parent) {
            (Some(schema), _) => entry.parent = Some(schema),
            (None, Some(collection)) => self.create_schema(collection, true)?,
            (None, None) => {}
        }
        self.register(entry.table.snapshot().layout);
        self.tables.insert(name.to_owned(), entry);
        Ok(())
    }

    /// Drops the table's monitors, as a server does.
    pub fn rename(&mut self, from: &str, to: &str) -> Result<()> {
        self.check_vacant(to)?;
        let entry = self
            .tables
            .remove(from)
            .ok_or_else(|| missing_table(from))?;
        entry.table.monitors().clear();
        self.add(to, entry)
    }

    pub fn drop_table(&mut self, name: &str, user: &User, missing_ok: bool) -> Result<()> {
        match self.tables.get(name) {
            None if missing_ok => {}
            None => return Err(missing_table(name)),
            Some(entry) if entry.is_paged_by(user) => {}
            Some(_) => user.require(crate::Permission::Admin, name)?,
        }
        self.tables.remove(name);
        Ok(())
    }

    pub fn require_schema(&self, name: &str) -> Result<()> {
        if !self.schemas.contains(name) {
            refuse!("Schema '{name}' does not exist");
        }
        Ok(())
    }

    pub fn create_schema(&mut self, name: &str, existing_ok: bool) -> Result<()> {
        check_name("schema", name, NAME_PUNCTUATION)?;
        if self.tables.contains_key(name) {
            refuse!("Table '{name}' already exists");
        }
        if !self.schemas.insert(name.to_owned()) && !existing_ok {
            refuse!("Schema '{name}' already exists");
        }
        Ok(())
    }

    pub fn drop_schema(&mut self, name: &str, missing_ok: bool, cascade: bool) -> Result<()> {
        if !missing_ok {
            self.require_schema(name)?;
        }
        if self.version.has_schemas() && BUILT_IN_SCHEMAS.contains(&name) {
            refuse!("Schema '{name}' is built in, and cannot be dropped");
        }
        if !cascade && self.children(name).next().is_some() {
            refuse!("Schema '{name}' is not empty; drop its tables first, or cascade");
        }
        self.tables
            .retain(|_, entry| entry.parent.as_deref() != Some(name));
        self.schemas.remove(name);
        Ok(())
    }
}

fn missing_table(name: &str) -> Failure {
    failure!("Table '{name}' does not exist")
}
