//! Decides what the partitions of a read page over: the table itself, a copy, or a statement.

use kinetica_client::{Client, Options, TableInfo, TableName};
use kinetica_codec::Decoder;
use kinetica_schema::{Column, TableSchema, quote_identifier};

use crate::copy::{self, Recipe};
use crate::page::{Page, Source, check_offset};
use crate::read::Origin;
use crate::scratch::Scratch;
use crate::statement::{is_sorted_query, with_ties_broken};
use crate::unmappable::Foreign;
use crate::{Error, ErrorKind, Partition, Read, Result, Scan, Sql};

/// Words that a native expression would not read as a column's name.
const KEYWORDS: &str = "all and as asc between by case cast current_date current_datetime current_schema \
    current_time current_timestamp current_user desc distinct else end exists false from group having in \
    interval is like limit not null on or order select then true user when where";

struct Planner<'a> {
    read: &'a Read,
    client: &'a Client,
    scratch: Scratch,
    warnings: Vec<String>,
}

/// A source, with its first row fetched to learn its size.
struct Found {
    source: Source,
    first: Page,
    /// The columns that the source sends and those wanted, unless only the reply can tell.
    columns: Option<(TableSchema, TableSchema)>,
}

pub(crate) async fn open(read: &Read, client: &Client, foreign: &Foreign) -> Result<Scan> {
    let mut planner = Planner {
        read,
        client,
        scratch: Scratch::new(client),
        warnings: foreign.warnings(read.paging.unmappable).collect(),
    };
    match planner.whole(foreign).await {
        Ok(whole) => Ok(Scan::new(
            client,
            whole,
            read.partitions,
            planner.scratch,
            planner.warnings,
        )),
        Err(error) => {
            planner.scratch.clear().await;
            Err(error)
        }
    }
}

impl Planner<'_> {
    /// All the rows to read, as one partition.
    async fn whole(&mut self, foreign: &Foreign) -> Result<Partition> {
        let Found {
            source,
            first,
            columns,
        } = match &self.read.origin {
            Origin::Table(name) => self.table(&name.parse().map_err(Error::invalid)?).await?,
            Origin::Query(query) if self.read.keep_order && is_sorted_query(query.text()) => {
                self.sorted(query).await?
            }
            Origin::Query(query) => self.query(query).await?,
        };
        let (fetched, wanted) = match columns {
            Some(columns) => columns,
            None => first.decoder().map(|decoder| {
                (
                    decoder.table_schema().clone(),
                    decoder.table_schema().clone(),
                )
            })?,
        };
        first.decode_first(&Decoder::new(&fetched))?;
        let wanted = foreign.apply(self.read.paging.unmappable, &fetched, &wanted)?;
        let total = first.total;
        let start = self.read.offset.min(total);
        let end = start
            .saturating_add(self.read.limit.unwrap_or(total))
            .min(total);
        check_offset(end)?;
        let paging = &self.read.paging;
        let encoding = paging.encoding(self.client);
        Ok(Partition {
            cluster: self.client.cluster(),
            source,
            encoding,
            fetched,
            wanted,
            rows: start..end,
            total,
            page_rows: paging.page_rows,
        })
    }

    async fn table(&mut self, name: &TableName) -> Result<Found> {
        let table = self.client.describe_table(name).await?;
        let wanted = match &self.read.columns {
            Some(names) => table.schema().select(names).map_err(Error::invalid)?,
            None => table.schema().clone(),
        };
        let wire_name = self.client.wire_name(table.name());
        let (columns, fetched) = native_columns(&table, &wanted);
        let filter = self.read.filter.clone();
        // A view's query would run again for every page.
        let needs_copy =
            filter.is_some() || self.read.snapshot || self.read.prefer_snapshot || table.is_view();
        if needs_copy && self.client.version().has_sql() {
            let from = match self.client.version().has_schemas() {
                true => table.name().quoted(),
                false => quote_identifier(table.name().table()),
            };
            let text = select(Some(&names_of(&wanted)), &from, filter.as_deref());
            let found = self
                .statement(text, Options::new(), table.name().schema())
                .await?;
            return Ok(Found {
                columns: Some((wanted.clone(), wanted)),
                ..found
            });
        }
        if filter.as_deref().is_some_and(has_quoted_name) {
            let message = format!(
                "server {} would read a double-quoted name in the filter as text",
                self.client.version()
            );
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        let recipe = Recipe::Projection {
            table: wire_name.clone(),
            columns: match has_plain_names(&fetched) {
                true => names_of(&fetched),
                false => columns.clone(),
            },
            expression: filter.clone(),
        };
        let copy = if needs_copy {
            self.try_copy(&recipe, None).await?
        } else {
            None
        };
        let source = copy.unwrap_or(Source::Table {
            name: wire_name,
            columns,
            expression: filter,
            is_copy: false,
        });
        Ok(Found {
            columns: Some((fetched, wanted)),
            ..self.first_row_of(source).await?
        })
    }

    async fn query(&mut self, query: &Sql) -> Result<Found> {
        let text = query.numbered_text()?;
        let text = text
            .trim()
            .trim_end_matches(|c: char| c == ';' || c.is_whitespace());
        // Even with nothing to add it is wrapped, so that a statement that is no query fails and does not run.
        let text = select(
            self.read.columns.as_deref(),
            &format!("(\n{text}\n) AS \"query\""),
            self.read.filter.as_deref(),
        );
        self.statement(text, query.options(self.client)?, None)
            .await
    }

    /// A table has no order, and nor has a subquery, so the query is sent as it is.
    async fn sorted(&mut self, query: &Sql) -> Result<Found> {
        let refusal = |message| Err(Error::new(ErrorKind::InvalidInput, message));
        if self.read.filter.is_some() {
            return refusal(
                "a filter would lose the query's order; put the condition in the query",
            );
        }
        let (text, options) = (query.numbered_text()?, query.options(self.client)?);
        let mut found = self.paged(text.clone(), options.clone()).await?;
        let fetched = found.first.decoder()?.table_schema().clone();
        let is_stored = matches!(&found.source, Source::Statement { options, .. } if options.contains_key("paging_table"));
        if !is_stored && found.first.total > 1 {
            if self.read.snapshot {
                return refusal(
                    "the server does not store this sorted result, and a snapshot would lose its order; leave out one of the two",
                );
            }
            if let Some(text) = with_ties_broken(&text, &fetched) {
                found = self.paged(text, options).await?;
            }
        }
        let wanted = match &self.read.columns {
            Some(names) => fetched.select(names).map_err(Error::invalid)?,
            None => fetched.clone(),
        };
        found.columns = Some((fetched, wanted));
        Ok(found)
    }

    async fn statement(
        &mut self,
        text: String,
        options: Options,
        beside: Option<&str>,
    ) -> Result<Found> {
        let recipe = Recipe::Query {
            text: text.clone(),
            options: options.clone(),
        };
        if let Some(copy) = self.try_copy(&recipe, beside).await? {
            return self.first_row_of(copy).await;
        }
        self.paged(text, options).await
    }

    async fn paged(&mut self, text: String, options: Options) -> Result<Found> {
        let paging = &self.read.paging;
        let start =
            Source::start_statement(self.client, text, options, paging, 1, &mut self.scratch);
        let (source, reply) = paging.in_time(start).await??;
        Ok(Found {
            source,
            first: Page::of_statement(&reply, paging.encoding(self.client)),
            columns: None,
        })
    }

    /// `None` if the server refuses. A fault in the filter or query then shows when it is run directly.
    async fn try_copy(&mut self, recipe: &Recipe, beside: Option<&str>) -> Result<Option<Source>> {
        match copy::make(
            self.client,
            recipe,
            beside,
            &self.read.paging,
            &mut self.scratch,
        )
        .await
        {
            Ok(name) => {
                let name = self.client.wire_name(&name);
                Ok(Some(Source::Table {
                    name,
                    columns: vec!["*".to_owned()],
                    expression: None,
                    is_copy: true,
                }))
            }
            Err(error)
                if !self.read.snapshot && error.client_error().is_some_and(copy::is_refusal) =>
            {
                self.warnings.push(format!("no result table could be made, so updates during the read can go unseen: {error}"));
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    async fn first_row_of(&self, source: Source) -> Result<Found> {
        let first = source
            .fetch(self.client, self.read.paging.encoding(self.client), 0..1)
            .await?;
        Ok(Found {
            source,
            first,
            columns: None,
        })
    }
}

fn select(columns: Option<&[String]>, from: &str, filter: Option<&str>) -> String {
    let quoted = |names: &[String]| {
        names
            .iter()
            .map(|name| quote_identifier(name))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let condition = filter
        .map(|filter| format!(" WHERE (\n{filter}\n)"))
        .unwrap_or_default();
    format!(
        "SELECT {} FROM {from}{condition}",
        columns.map_or("*".to_owned(), quoted)
    )
}

/// The names to ask for, and the columns that they bring. The server reads each name as an expression
/// and has no known way to quote one, so an awkward name means fetching every column.
fn native_columns(table: &TableInfo, wanted: &TableSchema) -> (Vec<String>, TableSchema) {
    if wanted != table.schema() && has_plain_names(wanted) {
        (names_of(wanted), wanted.clone())
    } else {
        (vec!["*".to_owned()], table.schema().clone())
    }
}

fn has_plain_names(columns: &TableSchema) -> bool {
    columns.columns().iter().map(Column::name).all(|name| {
        name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
            && !KEYWORDS
                .split(' ')
                .any(|keyword| name.eq_ignore_ascii_case(keyword))
    })
}

fn names_of(columns: &TableSchema) -> Vec<String> {
    columns
        .columns()
        .iter()
        .map(|column| column.name().to_owned())
        .collect()
}

/// Whether a double quote stands outside the single-quoted literals.
fn has_quoted_name(filter: &str) -> bool {
    filter
        .split('\'')
        .step_by(2)
        .any(|outside| outside.contains('"'))
}
