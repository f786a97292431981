//! One statement over files, server queries and Kinetica's tables.

use std::ffi::{OsStr, OsString};
use std::fmt;

use datafusion::common::{Result, TableReference, config_err, plan_err};
use datafusion::prelude::{DataFrame, SessionContext};
use datafusion::sql::parser::Statement as Parsed;
use datafusion::sql::sqlparser::ast;
use kinetica_loader::{Options, Settings};

use crate::error::external;
use crate::{Kinetica, file_table};

const OTHER_KIND: &str = "only a query with columns, INSERT, EXPLAIN or DESCRIBE can run here; send other statements to the server";

/// A query or `INSERT` in DataFusion's SQL, with the files and server queries that it knows as tables.
///
/// Any other table that it names is the server's. If it names none, no connection is made.
///
/// ```
/// use kinetica_datafusion::Statement;
/// use kinetica_loader::{Purpose, Settings};
///
/// # #[tokio::main]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("fares.csv");
/// std::fs::write(&path, "zone,fare\nAstoria,12.5\nHarlem,8\n")?;
///
/// let options = Settings::default().options(&[Purpose::Read, Purpose::Files], |_| {})?;
/// let statement = Statement::new("SELECT zone FROM fares WHERE fare > 10").file("fares", &path);
/// assert_eq!(statement.plan(&options).await?.count().await?, 1);
/// # Ok(())
/// # }
/// ```
#[derive(Clone)]
#[must_use]
pub struct Statement {
    text: String,
    files: Vec<(String, Vec<OsString>)>,
    queries: Vec<(String, String)>,
}

impl Statement {
    /// A statement with no tables of its own yet.
    pub fn new(text: impl Into<String>) -> Self {
        Self {
            text: text.into(),
            files: Vec::new(),
            queries: Vec::new(),
        }
    }

    /// Makes a file, directory, glob or URL the table `name`. Given again, a name gains the further files.
    pub fn file(mut self, name: impl Into<String>, input: impl AsRef<OsStr>) -> Self {
        let (name, input) = (name.into(), input.as_ref().to_owned());
        match self.files.iter_mut().find(|(known, _)| *known == name) {
            Some((_, inputs)) => inputs.push(input),
            None => self.files.push((name, vec![input])),
        }
        self
    }

    /// Makes the result of a query in Kinetica's own SQL the table `name`.
    pub fn server_query(mut self, name: impl Into<String>, query: impl Into<String>) -> Self {
        self.queries.push((name.into(), query.into()));
        self
    }

    /// Connects if need be, opens the files, and plans the statement. Running the result runs it.
    pub async fn plan(&self, options: &Options) -> Result<DataFrame> {
        self.check_names()?;
        let mut session = crate::local_session(&Settings::default());
        if let Some(table) = self.first_on_server(&session)? {
            if !options.has_server() {
                return config_err!(
                    "table {table} is not one of the files, and no server is named; set database.url"
                );
            }
            let client = options.connect().await.map_err(external)?;
            let kinetica = Kinetica::new(client, options.clone());
            session = kinetica.session();
            for (name, query) in &self.queries {
                let table = kinetica.query(options.sql(query.as_str())).await?;
                session.register_table(TableReference::bare(name.as_str()), table)?;
            }
        }
        for (name, inputs) in &self.files {
            let table = file_table(options, inputs).await?;
            session.register_table(TableReference::bare(name.as_str()), table)?;
        }
        let frame = crate::sql(&session, &self.text).await?;
        match frame.schema().fields().is_empty() {
            true => plan_err!("{OTHER_KIND}"),
            false => Ok(frame),
        }
    }

    fn names(&self) -> impl Iterator<Item = &String> {
        let files = self.files.iter().map(|(name, _)| name);
        files.chain(self.queries.iter().map(|(name, _)| name))
    }

    /// Bare names match in any case, so two that differ only in case could be taken for each other.
    fn check_names(&self) -> Result<()> {
        let mut seen = std::collections::HashSet::new();
        match self.names().find(|name| !seen.insert(name.to_lowercase())) {
            Some(name) => config_err!("two tables are given the name {name:?}"),
            None => Ok(()),
        }
    }

    /// A table that only the server can supply.
    fn first_on_server(&self, session: &SessionContext) -> Result<Option<String>> {
        let state = session.state();
        let dialect = &state.config().options().sql_parser.dialect;
        let statement = state.sql_to_statement(&self.text, dialect)?;
        check_kind(&statement)?;
        let is_local = |table: &TableReference| {
            let bare = table.table().to_lowercase();
            let is_file = |(name, _): &(String, _)| name.to_lowercase() == bare;
            table.schema().is_none()
                && (self.files.iter().any(is_file) || state.table_functions().contains_key(&bare))
        };
        let named = state.resolve_table_references(&statement)?;
        let remote = named.iter().find(|table| !is_local(table));
        let queried = self.queries.first().map(|(name, _)| name.clone());
        Ok(remote.map(ToString::to_string).or(queried))
    }
}

/// DataFusion would carry out `CREATE TABLE` and its like in memory, where they would only seem to have worked.
fn check_kind(statement: &Parsed) -> Result<()> {
    use ast::Statement::{ExplainTable, Insert, Query};
    match statement {
        Parsed::Explain(explain) => check_kind(&explain.statement),
        Parsed::Statement(inner)
            if matches!(**inner, Query(_) | Insert(_) | ExplainTable { .. }) =>
        {
            Ok(())
        }
        _ => plan_err!("{OTHER_KIND}"),
    }
}

/// A file's URL can hold a password.
impl fmt::Debug for Statement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Statement")
            .field("tables", &self.names().collect::<Vec<_>>())
            .finish_non_exhaustive()
    }
}
