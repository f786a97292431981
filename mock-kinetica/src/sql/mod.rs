//! SQL and native expressions.
//!
//! DataFusion is given queries and nothing else, so its own statements, such as `COPY`, cannot be
//! reached. Kinetica's DDL and DML are read here, from tokens.

mod calls;
mod column_definition;
mod ddl;
mod dialect;
mod dml;
mod engine;
mod functions;
mod headers;
mod lineage;
mod names;
mod native;
mod pivot;
mod query;
mod recent;
mod result;
mod tokens;

pub(crate) use native::select;
pub(crate) use recent::RecentResults;

use datafusion::error::DataFusionError;
use datafusion::sql::sqlparser::parser::ParserError;

use crate::call::Call;
use crate::endpoints::execute::Executed;
use crate::error::{Failure, Result, refuse};
use query::Query;
use tokens::{Cursor, Statement};

pub(crate) fn execute(call: &Call, text: &str, resumes: bool) -> Result<Executed> {
    let statement = Statement::read(text, call.options.text("query_parameters"))?;
    let mut cursor = Cursor(&statement.tokens);
    let (rows, group) = if cursor.is_at_query() {
        let answer = Query {
            resumes,
            ..Query::new(cursor.0)
        }
        .run(call)?;
        return Ok(Executed::Query {
            result: answer.result,
            is_plain: answer.is_plain,
        });
    } else if cursor.eat("CREATE") {
        (ddl::create(call, cursor)?, "DDL")
    } else if cursor.eat("DROP") {
        (ddl::drop(call, cursor)?, "DDL")
    } else if cursor.eat("TRUNCATE") {
        (dml::truncate(call, cursor)?, "DDL")
    } else if cursor.eat("INSERT INTO") {
        (dml::insert(call, cursor, statement.policy(call)?)?, "DML")
    } else if cursor.eat("UPDATE") {
        (dml::update(call, cursor, statement.policy(call)?)?, "DML")
    } else if cursor.eat("DELETE FROM") {
        (dml::delete(call, cursor)?, "DML")
    } else {
        refuse!(
            "The mock does not implement SQL statements that begin with {}",
            cursor.upcoming()
        );
    };
    Ok(Executed::Change { rows, group })
}

impl From<DataFusionError> for Failure {
    fn from(error: DataFusionError) -> Self {
        Self(format!("SQL error: {}", error.strip_backtrace()))
    }
}

impl From<ParserError> for Failure {
    fn from(error: ParserError) -> Self {
        Self(format!("Syntax error: {error}"))
    }
}
