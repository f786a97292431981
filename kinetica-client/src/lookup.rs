//! What a table name stands for on the server.
//!
//! Before 7.1 table names are global, and `s.t` means table `t` provided that it is in collection
//! `s`. The endpoints for tables also take the name of a collection or schema, and then act on
//! everything in it. So a name is looked up before it is used, unless it can only be a table.

use crate::api::{self, Options, ShowTable, ShowTableResponse};
use crate::classify::mentions;
use crate::error::excerpt;
use crate::{Client, Error, ErrorKind, Result, TableName};

pub(crate) enum Lookup<T> {
    Table(T),
    /// Something else has the name; the text says what.
    Namesake(String),
    Missing,
}

impl Client {
    /// The name that endpoints take: `schema.table` from 7.1, and the table alone before that.
    pub fn wire_name(&self, table: &TableName) -> String {
        if self.version().has_schemas() {
            table.to_string()
        } else {
            table.table().to_owned()
        }
    }

    pub(crate) fn can_have_namesakes(&self, table: &TableName) -> bool {
        !self.version().has_schemas() || table.schema().is_none()
    }

    pub(crate) async fn name_is_taken(&self, table_name: String) -> Result<bool> {
        let request = api::HasTable {
            table_name,
            ..Default::default()
        };
        Ok(self.call(&request).await?.table_exists)
    }

    /// Avoids `/show/table`, which needs a permission on the table, where it can.
    pub(crate) async fn identify(&self, table: &TableName) -> Result<Lookup<()>> {
        if !self.name_is_taken(self.wire_name(table)).await? {
            return Ok(Lookup::Missing);
        }
        if !self.can_have_namesakes(table) {
            return Ok(Lookup::Table(()));
        }
        Ok(match self.look_up(table, Options::new()).await? {
            Lookup::Table(_) => Lookup::Table(()),
            Lookup::Namesake(what) => Lookup::Namesake(what),
            Lookup::Missing => Lookup::Missing,
        })
    }

    /// The description of just this table, which must exist.
    pub(crate) async fn show_table(
        &self,
        table: &TableName,
        options: Options,
    ) -> Result<ShowTableResponse> {
        let cause = match self.look_up(table, options).await? {
            Lookup::Table(shown) => return Ok(shown),
            Lookup::Namesake(what) => format!("table '{table}' does not exist: {what}"),
            Lookup::Missing => format!("table '{table}' does not exist"),
        };
        Err(self.error::<ShowTable>(ErrorKind::TableNotFound, cause))
    }

    async fn look_up(
        &self,
        table: &TableName,
        mut options: Options,
    ) -> Result<Lookup<ShowTableResponse>> {
        options.insert("show_children".into(), "false".into());
        options.insert("no_error_if_not_exists".into(), "true".into());
        let request = ShowTable {
            table_name: self.wire_name(table),
            options,
        };
        let shown = unless_missing(self.call(&request).await)?;
        let Some(shown) = shown.filter(|shown| !shown.table_names.is_empty()) else {
            return Ok(Lookup::Missing);
        };

        let (name, has_schemas) = (&request.table_name, self.version().has_schemas());
        if has_flag(&shown, &["SCHEMA", "COLLECTION"]) {
            let what = if has_schemas { "schema" } else { "collection" };
            return Ok(Lookup::Namesake(format!("'{name}' is a {what}")));
        }
        let homes = collections(&shown);
        if !has_schemas && table.schema().is_some_and(|asked| !homes.contains(&asked)) {
            let home = match homes.first() {
                Some(home) => format!("collection '{}'", excerpt(home)),
                None => "no collection".to_owned(),
            };
            return Ok(Lookup::Namesake(format!(
                "the table '{name}' is in {home}, and names are global before Kinetica 7.1"
            )));
        }
        Ok(Lookup::Table(shown))
    }

    /// The name that was asked for, with the schema or collection that the server gives it.
    pub(crate) fn qualified_name(&self, asked: &TableName, shown: &ShowTableResponse) -> TableName {
        if asked.schema().is_some() {
            return asked.clone();
        }
        let in_name = shown.table_names.first().and_then(|n| n.split_once('.'));
        let schema = additional_info(shown, "schema_name").or(in_name.map(|(schema, _)| schema));
        let home = schema.filter(|_| self.version().has_schemas());
        let home = home.or(collections(shown).first().copied());
        TableName::new(home, asked.table()).unwrap_or_else(|_| asked.clone())
    }
}

/// Turns the server's complaint about a missing table, or its missing schema, into `None`.
pub(crate) fn unless_missing<T>(result: Result<T>) -> Result<Option<T>> {
    let names_a_schema = |e: &Error| {
        e.server_message()
            .is_some_and(|message| mentions(message, &["schema", "collection"]))
    };
    match result {
        Ok(value) => Ok(Some(value)),
        Err(e) if e.kind() == ErrorKind::TableNotFound => Ok(None),
        Err(e) if e.kind() == ErrorKind::NotFound && names_a_schema(&e) => Ok(None),
        Err(e) => Err(e),
    }
}

pub(crate) fn has_flag(shown: &ShowTableResponse, any_of: &[&str]) -> bool {
    let mut flags = shown.table_descriptions.first().into_iter().flatten();
    flags.any(|flag| any_of.contains(&flag.as_str()))
}

fn additional_info<'a>(shown: &'a ShowTableResponse, key: &str) -> Option<&'a str> {
    let value = shown.additional_info.first()?.get(key)?;
    Some(value.as_str()).filter(|value| !value.is_empty())
}

/// A table could be in several.
fn collections(shown: &ShowTableResponse) -> Vec<&str> {
    let names = additional_info(shown, "collection_names");
    names.map_or_else(Vec::new, |names| names.split(',').map(str::trim).collect())
}
