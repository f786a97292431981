//! Staged loads: rows go to a table of their own, keyed by their place in the input, and are then published.
//! `docs/guarantees.md` describes the steps and what each assumes.

mod assignments;
mod find;
mod layout;
mod name;
mod prepare;
mod publish;
mod receipt;
mod server;
mod spread;
mod sql;
mod stored;
mod verdict;

use std::fmt;
use std::str::FromStr;
use std::time::SystemTime;

use arrow_schema::{Schema, SchemaRef};
use kinetica_client::{Client, CreateOptions};
use kinetica_schema::{TableName, TableSchema};

use self::assignments::Assignments;
pub(crate) use self::find::Earlier;
pub(crate) use self::layout::Stamp;
use self::name::{Family, Role};
use self::receipt::Receipt;
use self::spread::Places;
pub use self::spread::{Attempt, Columns, MicroBatch, Share, ShareWriter, Spread};
pub use self::stored::StoredStage;
use crate::clerk::Clerk;
use crate::ledger::Ledger;
use crate::plan::Plan;
use crate::target::Target;
use crate::{Error, ErrorKind, Ingest, OnExistingKey, Report, Result, Writer};

/// A stage that many writers, in any process, can fill and that one caller then commits or aborts.
///
/// ```
/// # use kinetica_ingest::{Client, Ingest, StageId, arrow_array::record_batch, arrow_schema};
/// # #[tokio::main]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let cluster = mock_kinetica::Cluster::start(2).await?;
/// # let client = Client::connect(cluster.url()).await?;
/// let batch = record_batch!(("id", Int64, [1, 2, 3]))?;
/// let ingest = Ingest::to_table("demo.ids").create(true);
/// let stage = ingest.clone().stage(&client, batch.schema()).await?;
///
/// // Elsewhere, given the id as text. Each attempt at a task takes a part number of its own.
/// let id: StageId = stage.id()?.to_string().parse()?;
/// let mut writer = ingest.open_part(&client, batch.schema(), &id, 7).await?;
/// writer.write(&batch).await?;
/// let staged = writer.finish().await?.stored();
///
/// assert_eq!(stage.commit([(7, staged)]).await?.inserted, 3);
/// # Ok(())
/// # }
/// ```
#[derive(Debug)]
#[must_use = "a stage stays on the server until it is committed or aborted"]
pub struct Stage {
    /// Bound to one cluster, so that the stage cannot be split between two.
    client: Client,
    ingest: Ingest,
    plan: Plan,
    assignments: Option<Assignments>,
    ledger: Ledger,
    family: Family,
    /// The table of staged rows, and what it is called before publishing.
    role: Role,
    filling: Role,
    /// Other tables that may have been made.
    helpers: Vec<Role>,
    is_resumed: bool,
    /// Where each part's rows lie in the input, if not simply one part after another.
    places: Option<Places>,
    /// What is to stay on the server as the record of success, once the stage has gone.
    receipt: Option<Receipt>,
}

/// Names a [`Stage`] for the writers of its parts. It travels as text, and holds no secret.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct StageId {
    cluster: String,
    table: TableName,
}

impl Ingest {
    /// Makes a stage for input with this schema, or finds the one that a [`resumable`](Self::resumable) job
    /// left. The target is checked, but not touched.
    pub async fn stage(self, client: &Client, schema: SchemaRef) -> Result<Stage> {
        let context = self.context();
        let opened = async {
            self.check_settings(&schema)?;
            Stage::open(self, client, &schema, &Ledger::for_stage()).await
        };
        opened.await.map_err(|error| error.context(context))
    }

    /// Opens a writer for one part of a stage. Its report counts as stored the rows that it staged.
    ///
    /// Writing a part again with the same rows in the same order changes nothing. Any other attempt needs
    /// a number of its own. For one primary key, a part with a higher number counts as later input.
    pub async fn open_part(
        self,
        client: &Client,
        schema: SchemaRef,
        stage: &StageId,
        part: u64,
    ) -> Result<Writer> {
        let (context, ledger) = (self.context(), Ledger::for_stage());
        let opened = async {
            self.check_settings(&schema)?;
            if !matches!(Family::parse(&stage.table), Some((_, Role::Filling(_)))) {
                return Err(Error::new(
                    ErrorKind::InvalidInput,
                    "its stage is being published, and takes no more rows",
                ));
            }
            let target = part_target(
                &self,
                &client.pinned_to(&stage.cluster)?.synchronous(),
                &schema,
                &stage.table,
                part,
            )
            .await?;
            Ok(Writer::start(self, target, ledger, None).await)
        };
        opened.await.map_err(|error| error.context(context))
    }
}

fn check_version(client: &Client) -> Result<()> {
    if client.version().has_schemas() {
        return Ok(());
    }
    let reason = format!(
        "a staged load needs server 7.1 or later, not {}; turn staging off",
        client.version()
    );
    Err(Error::new(ErrorKind::InvalidInput, reason))
}

/// Tells apart tables of rows that were made with other columns or conversions.
fn settings_digest(ingest: &Ingest, columns: &TableSchema) -> u64 {
    let settings = format!(
        "{:?} {:?} {:?} {}",
        ingest.match_by,
        ingest.conversion,
        columns.properties(),
        columns.avro_schema()
    );
    name::digest([settings.as_str()])
}

async fn create(
    client: &Client,
    table: &TableName,
    columns: &TableSchema,
    replicated: bool,
) -> Result<()> {
    let options = CreateOptions::default()
        .replicated(replicated)
        .if_not_exists(true);
    let created = client.create_table(table, columns, options).await;
    created
        .map(drop)
        .map_err(|error| Error::from(error).context("a staged load must create a table beside it"))
}

async fn part_target(
    ingest: &Ingest,
    client: &Client,
    input: &Schema,
    stage: &TableName,
    part: u64,
) -> Result<Target> {
    let table = client.describe_table(stage).await?;
    let columns = layout::of_target(table.schema());
    let columns = columns.ok_or_else(|| {
        Error::new(
            ErrorKind::InvalidInput,
            format!("table {stage} is not a stage"),
        )
    })?;
    let (_, encoder) = ingest.encoder_for(input, &columns)?;
    let stamp = Stamp::new(ingest, input, table.schema(), part)?;
    Ok(Target::new(client, table, encoder, OnExistingKey::Ignore).stamped(stamp))
}

impl Stage {
    pub(crate) async fn open(
        ingest: Ingest,
        client: &Client,
        input: &Schema,
        ledger: &Ledger,
    ) -> Result<Self> {
        Self::open_in(None, ingest, client, input, ledger).await
    }

    /// In a given `family`, a table of rows that was made with the same columns becomes the stage.
    async fn open_in(
        family: Option<Family>,
        ingest: Ingest,
        client: &Client,
        input: &Schema,
        ledger: &Ledger,
    ) -> Result<Self> {
        check_version(client)?;
        let earlier = Earlier::find(&ingest, client, ledger).await?;
        // Queued rows would reach a ring's other clusters after the stage was renamed there.
        let (client, ingest) = (earlier.client.synchronous(), earlier.settings(ingest));
        let plan = Plan::new(&ingest, &client, input, ledger).await?;
        let assignments = ingest
            .on_duplicate_key_sql
            .as_deref()
            .map(|text| Assignments::parse(text, &plan.columns));
        let assignments = assignments.transpose()?;
        let columns = layout::of_stage(&plan.columns, plan.replicated)?;
        let filling = Role::Filling(settings_digest(&ingest, &columns));

        let (job, input) = (earlier.job, earlier.input);
        let adopted = earlier.adopt(filling, ledger).await?;
        let is_resumed = adopted.is_some();
        let (family, role, helpers) = match adopted {
            Some(adopted) => adopted,
            None => {
                let family = family
                    .unwrap_or_else(|| Family::new(&plan.name, job, input, SystemTime::now()));
                create(&client, &family.table(filling)?, &columns, plan.replicated).await?;
                (family, filling, Vec::new())
            }
        };
        Ok(Self {
            client,
            ingest,
            plan,
            assignments,
            ledger: ledger.clone(),
            family,
            role,
            filling,
            helpers,
            is_resumed,
            places: None,
            receipt: None,
        })
    }

    /// The target of a writer that fills the whole stage itself.
    pub(crate) async fn sole_target(&self, input: &Schema) -> Result<Target> {
        let mut target = part_target(&self.ingest, &self.client, input, &self.table()?, 0).await?;
        match self.role {
            Role::Publishing(_) => target.already_staged.add(0..u64::MAX),
            _ if self.is_resumed => {
                let note = |[first, last]: [u64; 2]| target.already_staged.add(first..last + 1);
                server::each_row(&self.client, sql::runs(&self.table()?, 0), note).await?;
            }
            _ => {}
        }
        Ok(target)
    }

    /// What writers need in order to fill it.
    pub fn id(&self) -> Result<StageId> {
        Ok(StageId {
            cluster: self.client.cluster(),
            table: self.table()?,
        })
    }

    /// Publishes these parts, each given with the rows that its writer staged, and drops the stage. Other
    /// parts are discarded. Rows in the report are numbered through the parts in order of their numbers.
    ///
    /// After an error the stage is kept if the job is [`resumable`](Ingest::resumable) or publishing had
    /// begun. A resumed commit must name the same parts.
    pub async fn commit(mut self, parts: impl IntoIterator<Item = (u64, u64)>) -> Result<Report> {
        let parts: std::collections::BTreeMap<u64, u64> = parts.into_iter().collect();
        let rows = parts.values().sum();
        self.ledger.lock().stage_rows(rows);
        let published = self.publish(&parts).await;
        let report = self.ledger.lock().close(rows);
        match published {
            Ok(()) => Ok(report),
            Err(error) => Err(error.context(self.ingest.context()).with_report(report)),
        }
    }

    /// Drops the stage, and leaves the target as it is. One that was being published is refused.
    pub async fn abort(self) -> Result<()> {
        if let Role::Publishing(_) = self.role {
            return Err(Error::new(
                ErrorKind::InDoubt,
                format!("stage {} was being published; commit it", self.table()?),
            ));
        }
        self.stored().drop_all(&self.client).await
    }

    /// Gives up before publishing. The stage stays only if running the job again could finish it.
    pub(crate) async fn give_up(&self, error: &Error) {
        let is_hopeless = matches!(
            error.kind(),
            ErrorKind::BadRows | ErrorKind::Input | ErrorKind::Schema | ErrorKind::TableExists
        );
        let Ok(table) = self.table() else { return };
        if matches!(self.role, Role::Publishing(_))
            || (self.ingest.resume.is_some() && !is_hopeless)
        {
            self.ledger
                .warn(format!("the stage {table} is kept{}", self.advice()));
        } else if let Err(error) = self.stored().drop_all(&self.client).await {
            self.ledger
                .warn(format!("the stage {table} could not be dropped: {error}"));
        }
    }

    /// Whether an earlier run may have touched the target already.
    pub(crate) fn is_publishing(&self) -> bool {
        matches!(self.role, Role::Publishing(_))
    }

    pub(crate) fn target(&self) -> &TableName {
        &self.plan.name
    }

    fn advice(&self) -> &'static str {
        if self.ingest.resume.is_some() {
            ", and running the same job again goes on from it"
        } else {
            ""
        }
    }

    fn table(&self) -> Result<TableName> {
        self.family.table(self.role)
    }

    fn stored(&self) -> StoredStage {
        StoredStage {
            family: self.family.clone(),
            roles: self.helpers.iter().copied().chain([self.role]).collect(),
        }
    }

    fn clerk(&self) -> Clerk {
        Clerk::new(&self.ingest, &self.ledger, self.on_existing_key())
    }

    /// `None` for a target with no primary key.
    fn on_existing_key(&self) -> Option<OnExistingKey> {
        (!self.plan.columns.primary_key().is_empty()).then_some(self.ingest.key_rule())
    }
}

impl fmt::Display for StageId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}@{}", self.table, self.cluster)
    }
}

impl FromStr for StageId {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let id = text.split_once('@').and_then(|(table, cluster)| {
            Some(Self {
                table: table.parse().ok()?,
                cluster: cluster.to_owned(),
            })
        });
        id.filter(|id| Family::parse(&id.table).is_some())
            .ok_or_else(|| {
                Error::new(
                    ErrorKind::InvalidInput,
                    format!("{text:?} is not the id of a stage"),
                )
            })
    }
}
