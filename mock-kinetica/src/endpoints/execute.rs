//! `/execute/sql`, and its paging tables.

use std::sync::Arc;

use super::page::Page;
use crate::call::Call;
use crate::error::{Result, refuse};
use crate::protocol::{Reply, Request};
use crate::sql;
use crate::store::{Entry, PAGING_SCHEMA, RESULT_TTL, Relation, Role, Table};
use crate::types::{Column, Kind, Layout};

/// From `cost_based_optimization` on, these steer a server's planner and change no result.
pub(super) const OPTIONS: &[&str] = &[
    "paging_table",
    "paging_table_ttl",
    "current_schema",
    "query_parameters",
    "update_on_existing_pk",
    "ignore_existing_pk",
    "cost_based_optimization",
    "distributed_joins",
    "distributed_operations",
    "late_materialization",
    "parallel_execution",
    "plan_cache",
    "results_caching",
    "rule_based_optimization",
    "ssq_optimization",
];

/// What a statement did.
#[cfg_attr(
    not(feature = "sql"),
    expect(dead_code, reason = "only the SQL engine runs statements")
)]
pub(crate) enum Executed {
    /// A plain query only filters and projects one table, and gets no paging table.
    Query { result: Relation, is_plain: bool },
    /// `group` is `DDL` or `DML`.
    Change { rows: u64, group: &'static str },
}

/// The paging table that a request asks for.
struct Paging {
    name: String,
    role: Role,
    ttl: Option<u64>,
}

impl Paging {
    fn requested(call: &Call, statement: &str) -> Result<Option<Self>> {
        let options = call.options;
        let given = match (
            options.text("paging_table"),
            options.text("paging_table_ttl"),
        ) {
            (Some(name), _) => name.to_owned(),
            (None, Some(_)) => uuid::Uuid::new_v4().simple().to_string(),
            (None, None) => return Ok(None),
        };
        let is_bare = call.version().has_schemas() && !given.contains('.');
        let parameters = options.text("query_parameters").unwrap_or("");
        Ok(Some(Self {
            name: if is_bare {
                format!("{PAGING_SCHEMA}.{given}")
            } else {
                given
            },
            role: Role::Paging {
                user: call.user.name.clone(),
                query: format!("{statement}\0{parameters}"),
            },
            ttl: options.ttl("paging_table_ttl", RESULT_TTL)?,
        }))
    }

    /// The stored result, unless the table never existed or has expired.
    fn stored(&self, call: &Call) -> Result<Option<Relation>> {
        match call.shared.catalog().touch(&self.name) {
            Ok(entry) if entry.role == self.role => Ok(Some(entry.table.snapshot())),
            Ok(_) => refuse!(
                "Table '{}' already exists, and is not the result of this query",
                self.name
            ),
            Err(_) => Ok(None),
        }
    }

    /// Stores a result. If another request stored one meanwhile, that one stands.
    fn store(&self, call: &Call, result: Relation) -> Result<Relation> {
        let entry = Entry::new(
            Table::new(result.clone(), false)?,
            self.role.clone(),
            self.ttl,
        );
        let added = call.shared.catalog().add(&self.name, entry);
        match added {
            Ok(()) => Ok(result),
            Err(error) => self.stored(call)?.ok_or(error),
        }
    }
}

pub(super) fn sql(call: &Call, request: &Request) -> Result<Reply> {
    if !request.text("request_schema_str").is_empty() || !request.items("data").is_empty() {
        refuse!(
            "The mock does not implement the fields 'request_schema_str' and 'data' of /execute/sql"
        );
    }
    let (statement, page) = (request.text("statement"), Page::requested(call, request)?);
    let paging = Paging::requested(call, statement)?;
    if let Some(paging) = &paging
        && let Some(stored) = paging.stored(call)?
    {
        return rows_reply(&page, &stored, &paging.name);
    }
    match (sql::execute(call, statement, page.offset > 0)?, paging) {
        (
            Executed::Query {
                result,
                is_plain: false,
            },
            Some(paging),
        ) if result.rows.len() > page.limit => {
            rows_reply(&page, &paging.store(call, result)?, &paging.name)
        }
        (Executed::Query { result, .. }, _) => rows_reply(&page, &result, ""),
        (Executed::Change { .. }, _) if call.stops_half_way() => {
            refuse!("The statement was interrupted")
        }
        (Executed::Change { rows, group }, _) => {
            // The vendor's Python client fails on a reply that describes no column.
            let layout = Layout::of_result(vec![Column::new("dummy", Kind::String, false)]);
            let reply = rows_reply(&page, &Relation::empty(Arc::new(layout)), "")?;
            Ok(reply
                .with("count_affected", rows as i64)
                .info("X-Kinetica-Group", group))
        }
    }
}

fn rows_reply(page: &Page, result: &Relation, paging_table: &str) -> Result<Reply> {
    let reply = page.encode(page.cut(result))?.with("count_affected", 0_i64);
    Ok(reply
        .with("paging_table", paging_table)
        .info("X-Kinetica-Group", "QUERY"))
}
