//! DataFusion, set up once for all clusters, and shown only one query's tables at a time.

use std::sync::{Arc, LazyLock};

use arrow_array::RecordBatch;
use arrow_schema::{Field, Schema, SchemaRef};
use datafusion::catalog::{
    CatalogProvider, CatalogProviderList, MemTable, MemoryCatalogProvider,
    MemoryCatalogProviderList, MemorySchemaProvider,
};
use datafusion::execution::context::{SQLOptions, SessionConfig};
use datafusion::execution::{FunctionRegistry, SessionState, SessionStateBuilder, TaskContext};
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::collect_partitioned;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast;

use super::functions::{self, Quotients, ShapesBeforeJoins};
use super::lineage::Source;
use super::names::Names;
use super::pivot::Pivots;
use crate::error::{Result, failure};
use crate::types::Column;

const CATALOG: &str = "kinetica";
const CURRENT_SCHEMA: &str = "#current";

/// Registering the functions costs more than planning a small query.
static ENGINE: LazyLock<(SessionState, Arc<TaskContext>)> = LazyLock::new(|| {
    // One partition keeps rows in a stable order.
    let mut config = SessionConfig::new()
        .with_target_partitions(1)
        .with_default_catalog_and_schema(CATALOG, CURRENT_SCHEMA);
    let options = config.options_mut();
    options.sql_parser.enable_ident_normalization = false;
    options.sql_parser.map_string_types_to_utf8view = false;
    options.sql_parser.default_null_ordering = "nulls_min".into();
    options.execution.time_zone = Some("UTC".into());
    options.execution.enable_recursive_ctes = false;
    let mut builder = SessionStateBuilder::new()
        .with_config(config)
        .with_default_features()
        .with_optimizer_rule(Arc::new(ShapesBeforeJoins));
    let scalar_functions = builder.scalar_functions().get_or_insert_default();
    scalar_functions.extend(functions::shared().map(Arc::new));
    let planners = builder.expr_planners().get_or_insert_default();
    planners.push(Arc::new(Quotients));
    let state = builder.build();
    let task = state.task_ctx();
    (state, task)
});

fn catalog(names: &Names, sources: &[Source]) -> Result<Arc<dyn CatalogProviderList>> {
    let catalog = MemoryCatalogProvider::new();
    catalog.register_schema(CURRENT_SCHEMA, Arc::new(MemorySchemaProvider::new()))?;
    for (reference, relation) in sources {
        let field = |c: &Column| Field::new(names.fold(&c.name), c.kind.stored_as(), c.nullable);
        let fields: Vec<Field> = relation.layout.columns.iter().map(field).collect();
        let schema = Arc::new(Schema::new(fields));
        let batch = |arrays: &[_]| RecordBatch::try_new(Arc::clone(&schema), arrays.to_vec());
        let batches = relation
            .rows
            .chunks()
            .map(batch)
            .collect::<Result<_, _>>()?;
        let table = Arc::new(MemTable::try_new(schema, vec![batches])?);

        let name = reference.schema().unwrap_or(CURRENT_SCHEMA);
        let tables =
            (catalog.schema(name)).unwrap_or_else(|| Arc::new(MemorySchemaProvider::new()));
        tables.register_table(reference.table().to_owned(), table)?;
        catalog.register_schema(name, tables)?;
    }
    let list = MemoryCatalogProviderList::new();
    list.register_catalog(CATALOG.into(), Arc::new(catalog));
    Ok(Arc::new(list))
}

/// Plans and runs a query on the calling thread, and returns the plan as written with the output.
pub(super) fn execute(
    query: Box<ast::Query>,
    names: &Names,
    sources: &[Source],
) -> Result<(LogicalPlan, SchemaRef, Vec<RecordBatch>)> {
    let (mut state, task) = ENGINE.clone();
    state.register_catalog_list(catalog(names, sources)?);
    for function in functions::shape_functions() {
        state.register_udf(Arc::new(function))?;
    }
    let names = names.pivoted();
    state.register_relation_planner(Arc::new(Pivots { names }))?;
    state.mark_start_execution();
    let runtime = tokio::runtime::Builder::new_current_thread().build();
    let runtime = runtime.map_err(|error| failure!("Cannot start the SQL engine: {error}"))?;
    runtime.block_on(async {
        let statement = Statement::Statement(Box::new(ast::Statement::Query(query)));
        let plan = state.statement_to_plan(statement).await?;
        // `SELECT ... INTO` and `WITH ... INSERT` parse as queries.
        let read_only = SQLOptions::new()
            .with_allow_ddl(false)
            .with_allow_dml(false);
        read_only.with_allow_statements(false).verify_plan(&plan)?;
        let physical = state.create_physical_plan(&plan).await?;
        let partitions = collect_partitioned(Arc::clone(&physical), task).await?;
        Ok((plan, physical.schema(), partitions.concat()))
    })
}
