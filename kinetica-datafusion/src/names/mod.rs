//! Plans SQL text so that a bare name matches in any case, as it does on the server.
//!
//! DataFusion can only lower-case names or take them exactly. So a statement is first planned exactly,
//! and if that fails its bare names are given the spelling of what they can only mean.

mod columns;
mod tables;
mod walk;

use datafusion::common::{DataFusionError, Result, SchemaError, plan_err};
use datafusion::execution::SessionState;
use datafusion::logical_expr::{DdlStatement, LogicalPlan};
use datafusion::prelude::{DataFrame, SessionContext};
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::Ident;

use crate::table::is_ours;

/// Like [`SessionContext::sql`], but a name that is not in double quotes matches in any case.
///
/// An exact match always wins, and a name that could mean two things in other cases is not found.
/// This holds for every table of the session, not only Kinetica's. `SHOW TABLES` and `information_schema`
/// first ask the server for its list of tables.
pub async fn sql(session: &SessionContext, text: &str) -> Result<DataFrame> {
    let mut state = session.state();
    let parser = &mut state.config_mut().options_mut().sql_parser;
    parser.enable_ident_normalization = false;
    parser.collect_spans = true;
    let dialect = parser.dialect;
    let statement = state.sql_to_statement(text, &dialect)?;
    let tables = state.resolve_table_references(&statement)?;
    if tables
        .iter()
        .any(|table| table.schema() == Some("information_schema"))
    {
        tables::list(&state).await?;
    }
    let plan = match state.statement_to_plan(statement.clone()).await {
        Err(error) if !matches!(error.find_root(), DataFusionError::External(_)) => {
            respelled(&state, statement, error).await?
        }
        planned => planned?,
    };
    check_drop(session, &plan).await?;
    session.execute_logical_plan(plan).await
}

async fn respelled(
    state: &SessionState,
    written: Statement,
    error: DataFusionError,
) -> Result<LogicalPlan> {
    let mut statement = written.clone();
    let tables = tables::respell(state, &mut statement).await?;
    columns::respell(&mut statement, &tables);
    let mut outcome = match statement == written {
        true => Err(error),
        false => state.statement_to_plan(statement.clone()).await,
    };
    // What is left is spelled exactly like something that is out of its scope. Each is corrected once.
    let mut corrected = Vec::new();
    while let Err(error) = &outcome
        && let DataFusionError::SchemaError(cause, _) = error.find_root()
        && let SchemaError::FieldNotFound {
            field,
            valid_fields,
        } = &**cause
        && let place = error.diagnostic().and_then(|diagnostic| diagnostic.span)
        && columns::correct(&mut statement, field, valid_fields, place, &mut corrected)
    {
        outcome = state.statement_to_plan(statement.clone()).await;
    }
    outcome
}

/// DataFusion would report a table that it cannot drop as missing or, with `IF EXISTS`, as dropped.
async fn check_drop(session: &SessionContext, plan: &LogicalPlan) -> Result<()> {
    let name = match plan {
        LogicalPlan::Ddl(DdlStatement::DropTable(drop)) => &drop.name,
        LogicalPlan::Ddl(DdlStatement::DropView(drop)) => &drop.name,
        _ => return Ok(()),
    };
    let is_registered = session.table_exist(name.clone()).unwrap_or(false);
    match session.table_provider(name.clone()).await {
        Ok(table) if !is_registered && is_ours(&*table) => plan_err!(
            "{name} is on the Kinetica server, and only a statement sent to the server can drop it"
        ),
        _ => Ok(()),
    }
}

fn is_same_but_for_case(a: &str, b: &str) -> bool {
    a.to_lowercase() == b.to_lowercase()
}

/// The known name that a written one stands for: itself or, if it is bare, its only other spelling.
fn spelling<'a>(
    written: &Ident,
    known: impl IntoIterator<Item = &'a String>,
) -> Option<&'a String> {
    let mut others = Vec::new();
    for name in known {
        if *name == written.value {
            return Some(name);
        }
        if is_same_but_for_case(name, &written.value) && !others.contains(&name) {
            others.push(name);
        }
    }
    match others[..] {
        [only] if written.quote_style.is_none() => Some(only),
        _ => None,
    }
}

/// Says whether the name is among those known.
fn adopt<'a>(written: &mut Ident, known: impl IntoIterator<Item = &'a String>) -> bool {
    let found = spelling(written, known);
    found.map(|name| written.value.clone_from(name)).is_some()
}
