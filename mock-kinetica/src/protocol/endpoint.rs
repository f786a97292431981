//! The schemas and options of each endpoint in each server version.

use std::collections::HashMap;
use std::sync::{LazyLock, OnceLock};

use apache_avro::Schema;
use apache_avro::schema::RecordField;
use serde::Deserialize;
use serde_json::Value as Json;

use crate::error::{Result, excerpt, failure, refuse};
use crate::version::Version;

/// A schema that is parsed when it is first needed, to keep start-up short.
#[derive(Deserialize)]
#[serde(transparent)]
struct LazySchema {
    json: Json,
    #[serde(skip)]
    parsed: OnceLock<Schema>,
}

impl LazySchema {
    fn get(&self) -> Result<&Schema> {
        if let Some(schema) = self.parsed.get() {
            return Ok(schema);
        }
        let schema = Schema::parse_str(&self.json.to_string())?;
        Ok(self.parsed.get_or_init(|| schema))
    }
}

#[derive(Deserialize)]
struct Definitions {
    wrapper_schema: LazySchema,
    endpoints: Vec<Definition>,
}

#[derive(Deserialize)]
struct Definition {
    path: String,
    request_schema: LazySchema,
    response_schema: LazySchema,
    option_keys: Vec<String>,
    option_defaults: HashMap<String, String>,
    /// What differs from 7.2, by release line.
    older: HashMap<String, Difference>,
}

#[derive(Deserialize)]
struct Difference {
    #[serde(default)]
    absent: bool,
    response_schema: Option<LazySchema>,
    option_keys: Option<Vec<String>>,
}

fn definitions() -> Result<&'static Definitions> {
    static DEFINITIONS: LazyLock<serde_json::Result<Definitions>> =
        LazyLock::new(|| serde_json::from_str(include_str!("endpoints.json")));
    DEFINITIONS
        .as_ref()
        .map_err(|error| failure!("The mock's endpoint list is invalid: {error}"))
}

pub(super) fn wrapper_schema() -> Result<&'static Schema> {
    definitions()?.wrapper_schema.get()
}

pub(super) fn fields(record: &Schema) -> &[RecordField] {
    match record {
        Schema::Record(record) => &record.fields,
        _ => &[],
    }
}

/// An endpoint as one server version has it.
pub(crate) struct Endpoint {
    pub path: &'static str,
    pub(super) version: Version,
    pub(super) request: &'static Schema,
    pub(super) response: &'static Schema,
    pub(super) option_keys: &'static [String],
    pub(super) option_defaults: &'static HashMap<String, String>,
}

impl Endpoint {
    pub fn find(path: &str, version: Version) -> Result<Self> {
        let Some(definition) = definitions()?
            .endpoints
            .iter()
            .find(|known| known.path == path)
        else {
            refuse!("The mock does not implement endpoint {}", excerpt(path));
        };
        let older = definition.older.get(&version.line());
        if older.is_some_and(|older| older.absent)
            || (path == "/clear/tables" && version < Version::CLEAR_TABLES)
        {
            refuse!("Unknown endpoint {path}: it is not supported by server version {version}");
        }
        let response = older.and_then(|older| older.response_schema.as_ref());
        let option_keys = older.and_then(|older| older.option_keys.as_ref());
        Ok(Self {
            path: &definition.path,
            version,
            request: definition.request_schema.get()?,
            response: response.unwrap_or(&definition.response_schema).get()?,
            option_keys: option_keys.unwrap_or(&definition.option_keys),
            option_defaults: &definition.option_defaults,
        })
    }
}
