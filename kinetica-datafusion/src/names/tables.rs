//! Finds the tables that a statement names in another case.

use datafusion::catalog::CatalogProvider;
use datafusion::common::Result;
use datafusion::execution::SessionState;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{self, Ident, ObjectName};

use super::walk::{Node, parts, walk};
use super::{adopt, is_same_but_for_case};
use crate::catalog::Catalog;

/// A table of the statement, under the name that the statement now has for it.
pub(super) struct Found {
    pub name: ObjectName,
    pub columns: Vec<String>,
}

/// Has every Kinetica catalog of the session list its tables.
pub(super) async fn list(state: &SessionState) -> Result<()> {
    let catalogs = state.catalog_list();
    for name in catalogs.catalog_names() {
        if let Some(catalog) = catalogs.catalog(&name)
            && let Some(catalog) = catalog.downcast_ref::<Catalog>()
        {
            catalog.list().await?;
        }
    }
    Ok(())
}

pub(super) async fn respell(state: &SessionState, statement: &mut Statement) -> Result<Vec<Found>> {
    let (mut common_tables, mut written) = (Vec::new(), Vec::new());
    walk(statement, |node| match node {
        Node::Query(query) => {
            let tables = query.with.iter().flat_map(|with| &with.cte_tables);
            common_tables.extend(tables.map(|table| table.alias.name.value.clone()));
        }
        // A table that is being made has no other spelling.
        Node::Statement(ast::Statement::CreateTable(create)) => {
            common_tables.extend(parts(&mut create.name).map(|part| part.value.clone()));
        }
        Node::Table(name) if !written.contains(name) => written.push(name.clone()),
        _ => {}
    });
    let (mut found, mut respelled) = (Vec::new(), Vec::new());
    for written in written {
        let mut name = written.clone();
        let mut path: Vec<&mut Ident> = parts(&mut name).collect();
        let mut columns = look_up(state, &mut path, false).await?;
        if columns.is_none() && !(path.len() == 1 && adopt(path[0], &common_tables)) {
            columns = look_up(state, &mut path, true).await?;
        }
        found.extend(columns.map(|columns| Found {
            name: name.clone(),
            columns,
        }));
        respelled.push((written, name));
    }
    walk(statement, |node| {
        if let Node::Table(name) = node
            && let Some((_, spelled)) = respelled.iter().find(|(written, _)| written == name)
        {
            name.clone_from(spelled);
        }
    });
    Ok(found)
}

/// The table's columns. If it is found under another spelling, `path` is changed to that.
async fn look_up(
    state: &SessionState,
    path: &mut [&mut Ident],
    in_any_case: bool,
) -> Result<Option<Vec<String>>> {
    let (catalogs, defaults) = (state.catalog_list(), &state.config_options().catalog);
    let mut catalog = Ident::with_quote('"', &defaults.default_catalog);
    let mut schema = Ident::with_quote('"', &defaults.default_schema);
    let (catalog, schema, table): (&mut Ident, &mut Ident, &mut Ident) = match path {
        [table] => (&mut catalog, &mut schema, table),
        [schema, table] => (&mut catalog, schema, table),
        [catalog, schema, table] => (catalog, schema, table),
        _ => return Ok(None),
    };
    adopt(catalog, &catalogs.catalog_names());
    let Some(catalog) = catalogs.catalog(&catalog.value) else {
        return Ok(None);
    };
    if !in_any_case {
        return columns_of(&*catalog, &schema.value, &table.value).await;
    }
    // A table of the session hides the server's, and is found without asking the server.
    let own = catalog.schema(&schema.value);
    let mut registered = own
        .iter()
        .flat_map(|own| own.table_names())
        .collect::<Vec<_>>();
    registered.retain(|name| own.as_ref().is_some_and(|own| own.table_exist(name)));
    if adopt(table, &registered) {
        return columns_of(&*catalog, &schema.value, &table.value).await;
    }
    if let Some(ours) = catalog.downcast_ref::<Catalog>()
        && let Err(error) = ours.list().await
    {
        tracing::debug!("the server's tables could not be listed: {error}");
    }
    let schemas = catalog.schema_names();
    adopt(schema, &schemas);
    // Nothing says which schema is the default, so every schema's spellings are tried in this one.
    let everywhere = schemas.iter().filter_map(|name| catalog.schema(name));
    let mut spellings: Vec<String> = everywhere.flat_map(|each| each.table_names()).collect();
    spellings.retain(|name| is_same_but_for_case(name, &table.value));
    spellings.sort();
    spellings.dedup();
    let mut tables = Vec::new();
    for name in spellings {
        if let Some(columns) = columns_of(&*catalog, &schema.value, &name).await? {
            tables.push((name, columns));
        }
    }
    adopt(table, tables.iter().map(|(name, _)| name));
    let found = tables.into_iter().find(|(name, _)| *name == table.value);
    Ok(found.map(|(_, columns)| columns))
}

async fn columns_of(
    catalog: &dyn CatalogProvider,
    schema: &str,
    table: &str,
) -> Result<Option<Vec<String>>> {
    let Some(schema) = catalog.schema(schema) else {
        return Ok(None);
    };
    Ok(schema.table(table).await?.map(|table| {
        let schema = table.schema();
        let names = schema.fields().iter().map(|field| field.name().clone());
        names.collect()
    }))
}
