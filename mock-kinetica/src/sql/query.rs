//! Running one query on DataFusion, over snapshots of the tables that the caller may read.

use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{Field, Schema, SchemaRef};
use datafusion::catalog::{MemTable, MemorySchemaProvider};
use datafusion::common::TableReference;
use datafusion::execution::context::{SQLOptions, SessionConfig, SessionContext};
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::collect_partitioned;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast;
use datafusion::sql::sqlparser::parser::Parser;
use datafusion::sql::sqlparser::tokenizer::Token;

use super::dialect::{self, Kinds};
use super::headers::{Headers, separate_repeats};
use super::lineage::{self, Source};
use super::names::{self, Names};
use super::result::{computed_kind, to_relation};
use super::tokens::parse;
use crate::error::{Result, failure, refuse};
use crate::state::Call;
use crate::store::Relation;
use crate::types::{Column, Kind};

/// The name under which a query finds [`Query::subject`]. No real table can have it.
pub(super) const SUBJECT: &str = "#subject";

const CATALOG: &str = "kinetica";

pub(super) struct Query<'a> {
    pub tokens: &'a [Token],
    /// Rows that the caller has already been allowed to use.
    pub subject: Option<&'a Relation>,
    /// Whether a recent answer will do, as it does for a page after the first.
    pub resumes: bool,
}

#[derive(Clone)]
pub(super) struct Answer {
    pub result: Relation,
    pub is_plain: bool,
}

impl<'a> Query<'a> {
    pub fn new(tokens: &'a [Token]) -> Self {
        Self {
            tokens,
            subject: None,
            resumes: false,
        }
    }

    pub fn run(&self, call: &Call) -> Result<Answer> {
        let mut written = parse(self.tokens, Parser::parse_query)?;
        let mut names = Names::of(&mut written);
        let sources = self.sources(call, &mut names)?;
        names.check_quoted()?;
        let recent = &call.shared.recent_results;
        if let Some(answer) = self
            .resumes
            .then(|| recent.find(self.tokens, &sources))
            .flatten()
        {
            return Ok(answer);
        }

        let mut query = parse(&names.fold_tokens(self.tokens), Parser::parse_query)?;
        separate_repeats(&mut query);
        dialect::rewrite(&mut query, &kinds(&names, &sources));
        let (plan, schema, batches) = execute(query, &session(&names, &sources)?)?;
        if schema.fields().is_empty() {
            refuse!("A query must select at least one column");
        }

        let headers = Headers::of(&mut written);
        let has_ulong = self.has_ulong(&sources);
        let mut columns = Vec::new();
        for (index, (planned, field)) in plan
            .schema()
            .fields()
            .iter()
            .zip(schema.fields())
            .enumerate()
        {
            let origin = lineage::origin(&plan, index, &sources);
            let name = headers
                .get(index, schema.fields().len())
                .unwrap_or_else(|| {
                    let stored = origin.map(|column| column.name.as_str());
                    let stored = stored.filter(|name| names.fold(name) == *planned.name());
                    stored
                        .or(names.unfold(planned.name()))
                        .map_or(format!("EXPR_{index}"), String::from)
                });
            let kind = match origin.filter(|column| column.kind.stored_as() == *field.data_type()) {
                Some(column) => column.kind,
                None => computed_kind(field.data_type(), has_ulong, call.version())?,
            };
            columns.push(Column::new(name, kind, planned.is_nullable()));
        }
        let answer = Answer {
            result: to_relation(columns, &batches)?,
            is_plain: lineage::is_plain(&plan),
        };
        recent.keep(self.tokens, sources, answer.clone());
        Ok(answer)
    }

    /// Snapshots every table that the query names, and adds their names to `names`.
    fn sources(&self, call: &Call, names: &mut Names) -> Result<Vec<Source>> {
        let mut found = Vec::new();
        for parts in names.tables.clone() {
            let (name, relation) = match (self.subject, &parts[..]) {
                (Some(subject), [only]) if only.value == SUBJECT => {
                    (SUBJECT.into(), subject.clone())
                }
                _ => {
                    let name = names::table(call, &parts)?;
                    match call.read(&name) {
                        Ok(relation) => (name, relation),
                        Err(_) if names.is_common_table(&parts) => continue,
                        Err(error) => return Err(error),
                    }
                }
            };
            names.define(
                relation
                    .layout
                    .columns
                    .iter()
                    .map(|column| column.name.as_str()),
            );
            found.push((parts, name, relation));
        }
        for part in 0..2 {
            names.define(
                found
                    .iter()
                    .filter_map(|(_, name, _)| name.split('.').nth(part)),
            );
        }
        let mut sources: Vec<Source> = Vec::new();
        for (parts, _, relation) in found {
            let reference = match &parts[..] {
                [schema, table] => {
                    TableReference::partial(names.fold(&schema.value), names.fold(&table.value))
                }
                _ => TableReference::bare(names.fold(&parts[0].value)),
            };
            if !sources.iter().any(|(known, _)| *known == reference) {
                sources.push((reference, relation));
            }
        }
        Ok(sources)
    }

    fn has_ulong(&self, sources: &[Source]) -> bool {
        let mut columns = sources
            .iter()
            .flat_map(|(_, relation)| &relation.layout.columns);
        columns.any(|column| column.kind == Kind::ULong)
            || self.tokens.iter().any(|token| match token {
                Token::Number(digits, _) => {
                    digits.parse::<u64>().is_ok_and(|n| n > i64::MAX as u64)
                }
                Token::Word(word) => word.value.eq_ignore_ascii_case("unsigned"),
                _ => false,
            })
    }
}

fn kinds(names: &Names, sources: &[Source]) -> Kinds {
    let mut kinds = Kinds::new();
    for column in sources
        .iter()
        .flat_map(|(_, relation)| &relation.layout.columns)
    {
        let kind = kinds
            .entry(names.fold(&column.name))
            .or_insert(Some(column.kind));
        *kind = kind.filter(|kind| *kind == column.kind);
    }
    kinds
}

fn session(names: &Names, sources: &[Source]) -> Result<SessionContext> {
    // One partition keeps rows in a stable order.
    let mut config = SessionConfig::new()
        .with_target_partitions(1)
        .with_default_catalog_and_schema(CATALOG, "#current");
    let options = config.options_mut();
    options.set("datafusion.sql_parser.enable_ident_normalization", "false")?;
    options.set(
        "datafusion.sql_parser.map_string_types_to_utf8view",
        "false",
    )?;
    options.set("datafusion.sql_parser.default_null_ordering", "nulls_min")?;
    options.set("datafusion.execution.time_zone", "UTC")?;
    options.set("datafusion.execution.enable_recursive_ctes", "false")?;
    let context = SessionContext::new_with_config(config);

    for (reference, relation) in sources {
        if let (Some(schema), Some(catalog)) = (reference.schema(), context.catalog(CATALOG))
            && catalog.schema(schema).is_none()
        {
            catalog.register_schema(schema, Arc::new(MemorySchemaProvider::new()))?;
        }
        let field = |c: &Column| Field::new(names.fold(&c.name), c.kind.stored_as(), c.nullable);
        let schema = Arc::new(Schema::new(
            relation
                .layout
                .columns
                .iter()
                .map(field)
                .collect::<Vec<_>>(),
        ));
        let batch = |arrays: &[_]| RecordBatch::try_new(Arc::clone(&schema), arrays.to_vec());
        let batches = relation
            .rows
            .chunks()
            .map(batch)
            .collect::<Result<_, _>>()?;
        context.register_table(
            reference.clone(),
            Arc::new(MemTable::try_new(schema, vec![batches])?),
        )?;
    }
    Ok(context)
}

/// Plans and runs a query on the calling thread, and returns the plan as written with the output.
fn execute(
    query: Box<ast::Query>,
    context: &SessionContext,
) -> Result<(LogicalPlan, SchemaRef, Vec<RecordBatch>)> {
    let runtime = tokio::runtime::Builder::new_current_thread().build();
    let runtime = runtime.map_err(|error| failure!("Cannot start the SQL engine: {error}"))?;
    runtime.block_on(async {
        let state = context.state();
        let statement = Statement::Statement(Box::new(ast::Statement::Query(query)));
        let plan = state.statement_to_plan(statement).await?;
        // `SELECT ... INTO` and `WITH ... INSERT` parse as queries.
        let read_only = SQLOptions::new()
            .with_allow_ddl(false)
            .with_allow_dml(false);
        read_only.with_allow_statements(false).verify_plan(&plan)?;
        let physical = state.create_physical_plan(&plan).await?;
        let partitions = collect_partitioned(Arc::clone(&physical), state.task_ctx()).await?;
        Ok((plan, physical.schema(), partitions.concat()))
    })
}
