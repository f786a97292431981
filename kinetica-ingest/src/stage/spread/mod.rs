//! Writes that an engine spreads over tasks, which see their rows once and may be repeated or abandoned.
//!
//! Tasks stage their rows in columns that are wide enough for anything, and measure them. The target is planned
//! only at the commit, from all the measures, and the server copies the committed rows into a stage of its columns.

mod columns;
mod direct;
mod gather;
mod micro_batch;
mod share;

use std::time::SystemTime;

use arrow_schema::Schema;
use kinetica_client::Client;
use kinetica_schema::{MatchBy, Sizes, TableName, TableSchema};
use serde::{Deserialize, Serialize};

pub use self::columns::Columns;
use self::direct::Direct;
pub(super) use self::gather::Places;
pub use self::micro_batch::MicroBatch;
pub use self::share::{Attempt, Share, ShareWriter};
use super::assignments::Assignments;
use super::name::{Family, Role};
use super::{Stage, check_version, create, layout, server, settings_digest};
use crate::ledger::Ledger;
use crate::plan::Plan;
use crate::survey::Survey;
use crate::{Error, ErrorKind, Ingest, Report, Result, SaveMode};

/// A write whose rows come from many tasks. A table that it creates or evolves fits the rows of them all.
///
/// It is staged unless [`Ingest::staged`] turns that off. Then the table is made ready at the start, without
/// measures, and the rows of every attempt go straight into it and stay there.
///
/// It holds no connection and no secret. Its serialised form, like a [`Share`]'s, is for handing to a process of
/// the same release, not for storing. Every call must be given the same settings.
///
/// ```
/// # use kinetica_ingest::{Attempt, Client, Columns, Ingest, Spread, arrow_array::record_batch, arrow_schema};
/// # #[tokio::main]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let cluster = mock_kinetica::Cluster::start(2).await?;
/// # let client = Client::connect(cluster.url()).await?;
/// let batch = record_batch!(("city", Utf8, ["Oslo", "Lima"]))?;
/// let (ingest, schema) = (Ingest::to_table("demo.places").create(true), batch.schema());
/// let spread = Spread::begin(&ingest, &client, &schema, Columns::Fixed).await?;
///
/// // In each task, anywhere.
/// let mut writer = spread.open(&ingest, &client, &schema, Attempt::new(0, 17)).await?;
/// writer.write(&batch).await?;
/// let share = writer.finish().await?;
///
/// assert_eq!(spread.commit(&ingest, &client, &schema, &[share]).await?.inserted, 2);
/// # Ok(())
/// # }
/// ```
#[derive(Debug, Clone, Serialize, Deserialize)]
#[must_use = "its tables stay on the server until it is committed or aborted"]
pub struct Spread {
    cluster: String,
    family: Family,
    /// The columns that the input will meet, unless they are to be made from it.
    existing: Option<TableSchema>,
    replicated: bool,
    columns: Columns,
    /// Names the table that was made at the start. While that exists, the write has not ended.
    first_table: Option<u64>,
    direct: Option<Direct>,
}

impl Spread {
    /// Checks all that can be checked without the rows, and makes a table for them. The target is not touched.
    pub async fn begin(
        ingest: &Ingest,
        client: &Client,
        input: &Schema,
        columns: Columns,
    ) -> Result<Self> {
        let begun = async {
            if ingest.resume.is_some() {
                let reason = "a write that is spread over tasks cannot be resumed";
                return Err(Error::new(ErrorKind::InvalidInput, reason));
            }
            // This call comes before the client is bound, so that it can still move to a cluster that works.
            let survey = Survey::take(ingest, client).await?;
            let client = client.pinned().synchronous();
            let family = Family::new(name_in(&survey), rand::random(), 0, SystemTime::now());
            let mut spread = Self::new(ingest, &client, &survey, family, columns)?;
            if input.fields().is_empty() {
                spread.columns = Columns::Varying;
            }
            if !Self::is_staged(ingest) {
                spread.direct = Some(Direct::begin(ingest, &client, input, spread.columns).await?);
                return Ok(spread);
            }
            check_version(&client)?;
            if spread.columns == Columns::Fixed {
                rehearse(ingest, &client, input).await?;
            }
            let input = spread.columns.padded(input);
            spread.first_table = Some(spread.make_table(ingest, &client, &input).await?);
            Ok(spread)
        };
        begun.await.map_err(|error| error.context(ingest.context()))
    }

    /// Publishes these shares and no others, and drops every table of the write. `input` has all the columns
    /// that any share had. Rows in the report are numbered through the partitions in order.
    ///
    /// An error carries no report. Unless its kind is [`InDoubt`](ErrorKind::InDoubt), a staged write has left the target's rows as they were.
    pub async fn commit(
        &self,
        ingest: &Ingest,
        client: &Client,
        input: &Schema,
        shares: &[Share],
    ) -> Result<Report> {
        let (client, ledger) = (self.bound(client)?, Ledger::for_stage());
        let committed = async {
            if let Some(direct) = &self.direct {
                return direct.account(ingest, &client, shares, &ledger).await;
            } else if input.fields().is_empty() {
                return Ok(gather::nothing(&ledger, "the input has no columns"));
            }
            gather::enter_bad_rows(ingest, shares, &ledger)?;
            let sized = ingest.clone().sized_for(gather::sizes_of(shares));
            let family = Some(self.family.clone());
            let stage = Stage::open_in(family, sized, &client, input, &ledger).await?;
            stage.gather_and_publish(input, shares).await
        };
        let committed = committed.await;
        conclude(ingest, committed, self.abort(&client).await)
    }

    /// Drops the staged rows, and leaves the target as it is. A stage that was being published stays.
    pub async fn abort(&self, client: &Client) -> Result<()> {
        let client = self.bound(client)?;
        if self.direct.is_some() {
            return Ok(());
        } else if let Some(settings) = self.first_table {
            // A task that makes a table after the listing below finds this one gone, and drops its own.
            let first = self.family.table(Role::Filling(settings))?;
            client.drop_table(&first).await?;
        }
        let is_own = |family: &Family| family.job == self.family.job;
        drop_filling(&client, self.family.schema.as_deref(), is_own).await
    }

    /// Whether a write with these settings would be staged.
    pub fn is_staged(ingest: &Ingest) -> bool {
        ingest.staged != Some(false)
    }

    fn new(
        ingest: &Ingest,
        client: &Client,
        survey: &Survey,
        family: Family,
        columns: Columns,
    ) -> Result<Self> {
        let existing = survey.columns().cloned();
        if columns == Columns::Varying && existing.is_some() && ingest.match_by != MatchBy::Name {
            let reason = "columns that depend on the data, as those of a flattened map do, can only be matched by name";
            return Err(Error::new(ErrorKind::InvalidInput, reason));
        }
        Ok(Self {
            cluster: client.cluster(),
            family,
            existing,
            replicated: survey.is_replicated(&ingest.design),
            columns,
            first_table: None,
            direct: None,
        })
    }

    /// Makes sure of a table for rows with this schema, and gives the digest in its name.
    async fn make_table(&self, ingest: &Ingest, client: &Client, input: &Schema) -> Result<u64> {
        let design = ingest.design.clone().for_server(client.version());
        let loose = columns::loose(ingest, &design, input, self.existing.as_ref(), self.columns)?;
        let columns = layout::of_stage(&loose, self.replicated)?;
        let settings = settings_digest(ingest, &columns);
        let table = self.family.table(Role::Filling(settings))?;
        create(client, &table, &columns, self.replicated).await?;
        Ok(settings)
    }

    /// The table that a task's rows go to.
    async fn table_for(
        &self,
        ingest: &Ingest,
        client: &Client,
        input: &Schema,
    ) -> Result<TableName> {
        let table = |settings| self.family.table(Role::Filling(settings));
        if let (Columns::Fixed, Some(first)) = (self.columns, self.first_table) {
            return table(first);
        }
        let own = table(self.make_table(ingest, client, input).await?)?;
        if let Some(first) = self.first_table
            && !client.has_table(&table(first)?).await?
        {
            client.drop_table(&own).await?;
            return Err(Error::new(ErrorKind::Interrupted, "the write has ended"));
        }
        Ok(own)
    }

    fn bound(&self, client: &Client) -> Result<Client> {
        Ok(client.pinned_to(&self.cluster)?.synchronous())
    }
}

impl Ingest {
    /// Gives the [`design`](Self::design) the measures of the input, and keeps the rest of it.
    pub fn sized_for(mut self, sizes: Sizes) -> Self {
        self.design = std::mem::take(&mut self.design).sized_for(sizes);
        self
    }

    /// The statement that would create the table of [`plan_table`](Self::plan_table).
    pub fn create_table_sql(&self, input: &Schema) -> Result<String> {
        let name = self.table.parse();
        let name = name.map_err(|error| Error::caused(ErrorKind::InvalidInput, error))?;
        Ok(self
            .design
            .create_table_sql(&self.plan_table(input)?, &name))
    }

    /// These settings for rows that follow others of the same load, for which the table has been made ready.
    #[doc(hidden)]
    pub fn appending(self) -> Self {
        self.mode(SaveMode::Append).truncate(false)
    }
}

/// The target's name, with the schema that the server gives it.
fn name_in(survey: &Survey) -> &TableName {
    let existing = survey.existing.as_ref();
    existing.map_or(&survey.name, |table| table.name())
}

/// Plans the write as for an input with no rows, so that a job which must fail does so before its tasks run.
async fn rehearse(ingest: &Ingest, client: &Client, input: &Schema) -> Result<()> {
    ingest.check_settings(input)?;
    // Whether drift can make a column wide enough depends on the rows.
    let is_strict = ingest.refuse_narrowing && !ingest.evolve;
    let empty = ingest.clone().sized_for(Sizes::default());
    let empty = empty.refuse_narrowing(is_strict);
    let plan = Plan::new(&empty, client, input, &Ledger::default()).await?;
    let assignments = ingest.on_duplicate_key_sql.as_deref();
    assignments.map_or(Ok(()), |text| {
        Assignments::parse(text, &plan.columns).map(drop)
    })
}

/// Drops the tables of rows that are not being published.
async fn drop_filling(
    client: &Client,
    schema: Option<&str>,
    is_own: impl Fn(&Family) -> bool,
) -> Result<()> {
    for (family, role) in server::stage_tables(client, schema).await? {
        if matches!(role, Role::Filling(_)) && is_own(&family) {
            client.drop_table(&family.table(role)?).await?;
        }
    }
    Ok(())
}

/// Rows that are published stay so, even if the clearing up fails.
fn conclude(ingest: &Ingest, committed: Result<Report>, cleared: Result<()>) -> Result<Report> {
    let mut report = committed.map_err(|error| error.context(ingest.context()))?;
    if let Err(error) = cleared {
        let warning = format!("every row is published, but a stage could not be dropped: {error}");
        report.warnings.push(warning);
    }
    Ok(report)
}
