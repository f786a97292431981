//! `CREATE EXTERNAL TABLE name STORED AS KINETICA LOCATION '...' OPTIONS (...)`.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::catalog::{Session, TableProvider, TableProviderFactory};
use datafusion::common::{Result, plan_err};
use datafusion::logical_expr::CreateExternalTable;
use kinetica_loader::{Property, Purpose, Settings};

use crate::Kinetica;
use crate::error::external;

const SERVER_KEYS: [&str; 3] = ["database.url", "database.jdbc_url", "gpudb.host"];
/// They choose rows, so one table's must not reach another.
const SOURCE_KEYS: [&str; 4] = ["table.name", "query", "egress.offset", "egress.limit"];

#[derive(Debug)]
pub(crate) struct Factory {
    defaults: Settings,
}

impl Factory {
    /// A statement inherits `defaults` for the keys that it does not give.
    pub fn new(defaults: Settings) -> Self {
        Self { defaults }
    }

    fn settings(&self, statement: &CreateExternalTable) -> Result<Settings> {
        let given = given(statement)?;
        let is_given = |keys: &[&str]| given.iter().any(|(_, key, _)| keys.contains(&key.name()));
        if !is_given(&["table.name", "query"]) {
            return plan_err!(
                "{} needs a table or a query: in LOCATION, or as the option table.name or query",
                statement.name
            );
        }
        let moves = is_given(&SERVER_KEYS) || is_given(&["gpudb.port", "database.primary_url"]);
        let mut settings = Settings::default();
        for (key, value) in self.defaults.resolved().map_err(external)? {
            // The session's login is for the session's server.
            let stays_behind = Property::find(&key).is_none_or(|property| {
                SOURCE_KEYS.contains(&property.name()) || (moves && property.is_for_connecting())
            });
            if !stays_behind {
                settings.set_default(key, value, "the session");
            }
        }
        for (written, _, value) in given {
            settings.set(written, value);
        }
        Ok(settings)
    }
}

/// The statement's keys as written, with their properties and values. No message shows a value.
fn given(statement: &CreateExternalTable) -> Result<Vec<(&str, &'static Property, &str)>> {
    let location = match &statement.locations[..] {
        [empty] if empty.trim().is_empty() => None,
        [query] if query.trim_start().starts_with('(') => Some(("query", query)),
        [url] if url.starts_with("jdbc:") => Some(("database.jdbc_url", url)),
        [url] if url.contains("://") => Some(("database.url", url)),
        [table] => Some(("table.name", table)),
        _ => return plan_err!("a Kinetica table has one LOCATION"),
    };
    // DataFusion puts this before each key that has no dot.
    let options = statement.options.iter();
    let mut options: Vec<_> = options
        .map(|(key, value)| (key.strip_prefix("format.").unwrap_or(key), value))
        .collect();
    options.sort();
    let mut given: Vec<(&str, &Property, &str)> = Vec::new();
    for (key, value) in location.into_iter().chain(options) {
        let Some(property) = Property::find(key) else {
            let hint = Property::nearest(key).map(|known| format!("; did you mean {known}?"));
            return plan_err!("{key} is not a known option{}", hint.unwrap_or_default());
        };
        let has_members = property.usage() != property.name();
        let is_twin = |(_, other, _): &(_, &Property, _)| other.name() == property.name();
        if !has_members && given.iter().any(is_twin) {
            return plan_err!("{} is given twice, by OPTIONS or LOCATION", property.name());
        }
        if !(property.serves(Purpose::Read) || property.serves(Purpose::Write)) {
            return plan_err!("the option {key} has no meaning for an external table");
        }
        given.push((key, property, value));
    }
    Ok(given)
}

fn refuse_clauses(statement: &CreateExternalTable) -> Result<()> {
    let clauses = [
        (!statement.schema.fields().is_empty(), "a list of columns"),
        (!statement.constraints.is_empty(), "constraints"),
        (!statement.table_partition_cols.is_empty(), "PARTITIONED BY"),
        (!statement.order_exprs.is_empty(), "WITH ORDER"),
        (statement.unbounded, "UNBOUNDED"),
    ];
    match clauses.into_iter().find(|(is_present, _)| *is_present) {
        Some((_, clause)) => {
            plan_err!("STORED AS KINETICA does not take {clause}: the server defines the table")
        }
        None => Ok(()),
    }
}

#[async_trait]
impl TableProviderFactory for Factory {
    /// The provider keeps no definition for `SHOW CREATE TABLE`, since a location can hold a password.
    async fn create(
        &self,
        _: &dyn Session,
        statement: &CreateExternalTable,
    ) -> Result<Arc<dyn TableProvider>> {
        refuse_clauses(statement)?;
        let settings = self.settings(statement)?;
        Kinetica::connect(&settings).await?.source().await
    }
}
