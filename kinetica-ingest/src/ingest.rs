//! The settings of a write.

use std::fmt;
use std::num::NonZeroUsize;
use std::sync::Arc;

use arrow_schema::{Schema, SchemaRef};
use kinetica_client::Client;
use kinetica_codec::Conversion;
use kinetica_schema::{Flattener, MatchBy, TableDesign, TableSchema};

use crate::ledger::Ledger;
use crate::stage::Earlier;
use crate::survey::Survey;
use crate::{Error, ErrorKind, RejectedRow, Result, Writer};

/// What a write does with a table that exists. A missing one needs [`Ingest::create`] in every mode.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SaveMode {
    /// Adds the rows.
    #[default]
    Append,
    /// Replaces the table with one made from the input. With [`Ingest::truncate`] only its rows are replaced.
    ///
    /// It is [staged](Ingest::staged) by default, so a failed write leaves the old rows.
    Overwrite,
    /// Fails, and leaves the table as it is.
    ErrorIfExists,
}

/// What happens to a row whose primary key the table already holds. A table with no key is unaffected.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnExistingKey {
    /// It is a bad row.
    #[default]
    Reject,
    /// It replaces the whole stored row: an upsert.
    Update,
    /// It is skipped.
    Ignore,
}

#[derive(Clone)]
pub(crate) struct RejectHandler(pub Arc<dyn Fn(&RejectedRow) + Send + Sync>);

impl fmt::Debug for RejectHandler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("RejectHandler")
    }
}

/// The settings of a write to one table.
#[derive(Debug, Clone)]
#[must_use]
pub struct Ingest {
    pub(crate) table: String,
    pub(crate) create: bool,
    pub(crate) mode: SaveMode,
    pub(crate) truncate: bool,
    pub(crate) evolve: bool,
    pub(crate) use_templates: bool,
    pub(crate) refuse_narrowing: bool,
    flatten: bool,
    /// The schema of each batch to come, where they are known beforehand.
    pub(crate) batch_schemas: Vec<SchemaRef>,
    pub(crate) design: TableDesign,
    pub(crate) match_by: MatchBy,
    pub(crate) conversion: Conversion,
    pub(crate) on_existing_key: OnExistingKey,
    pub(crate) on_duplicate_key_sql: Option<String>,
    pub(crate) staged: Option<bool>,
    /// What names the job, and the version of its input.
    pub(crate) resume: Option<(String, String)>,
    pub(crate) multi_head: bool,
    pub(crate) max_bad_rows: Option<u64>,
    pub(crate) on_rejected: Option<RejectHandler>,
    pub(crate) limits: Limits,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub bytes_in_flight: usize,
    pub request_bytes: usize,
    pub request_rows: usize,
    pub threads: usize,
}

impl Ingest {
    /// A write to `table` or `schema.table`.
    pub fn to_table(table: impl Into<String>) -> Self {
        Self {
            table: table.into(),
            create: false,
            mode: SaveMode::default(),
            truncate: false,
            evolve: false,
            use_templates: false,
            refuse_narrowing: false,
            flatten: false,
            batch_schemas: Vec::new(),
            design: TableDesign::default(),
            match_by: MatchBy::default(),
            conversion: Conversion::default(),
            on_existing_key: OnExistingKey::default(),
            on_duplicate_key_sql: None,
            staged: None,
            resume: None,
            multi_head: true,
            max_bad_rows: None,
            on_rejected: None,
            limits: Limits {
                bytes_in_flight: 64 << 20,
                request_bytes: 1 << 20,
                request_rows: i32::MAX as usize,
                threads: std::thread::available_parallelism().map_or(1, NonZeroUsize::get),
            },
        }
    }

    /// Creates the table, and its schema, if it is missing.
    pub fn create(self, create: bool) -> Self {
        Self { create, ..self }
    }

    /// What to do if the table exists. The default is to append.
    pub fn mode(self, mode: SaveMode) -> Self {
        Self { mode, ..self }
    }

    /// Deletes an existing table's rows once every check has passed, and keeps its definition. If the write
    /// then fails, the old rows are lost, unless it is [staged](Self::staged).
    pub fn truncate(self, truncate: bool) -> Self {
        Self { truncate, ..self }
    }

    /// Adds the input's columns that the table lacks, and widens `charN` and integer columns that are too
    /// small. Each alteration is in the report's warnings.
    ///
    /// Widening needs the [`design`](Self::design)'s sizes, which [`load`](Self::load) measures itself.
    pub fn evolve(self, evolve: bool) -> Self {
        Self { evolve, ..self }
    }

    /// Creates a missing table, even without [`create`](Self::create), with the columns, properties and
    /// replication of its newest template: for `s.t`, the last table `t_<version>` in schema `s_template`.
    ///
    /// Having no template is an error. A table that exists is kept, unless the [mode](Self::mode) overwrites it.
    pub fn use_templates(self, use_templates: bool) -> Self {
        Self {
            use_templates,
            ..self
        }
    }

    /// Fails before loading if an existing column, or a template's, does not [hold](crate::ColumnType::holds)
    /// the input's declared type, as `int` does not hold `Int64`. By default each value is checked instead,
    /// as the length of text always is.
    pub fn refuse_narrowing(self, refuse_narrowing: bool) -> Self {
        Self {
            refuse_narrowing,
            ..self
        }
    }

    /// Makes [`load`](Self::load) flatten structs, lists and maps with a [`Flattener`]. By default they are
    /// stored as JSON text.
    ///
    /// The report then counts and numbers the flat rows, not the input's: a row with a list of three is rows
    /// 0 to 2. To trace rows to their source, to change the limits, or to flatten for [`open`](Self::open),
    /// use a [`Flattener`] yourself.
    pub fn flatten(self, flatten: bool) -> Self {
        Self { flatten, ..self }
    }

    /// The keys, types and sizes that the table gets if it is created. Where a table that exists differs
    /// from it, the report has a warning.
    pub fn design(self, design: TableDesign) -> Self {
        Self { design, ..self }
    }

    /// How the input's columns are paired with the table's. The default is by name.
    pub fn match_by(self, match_by: MatchBy) -> Self {
        Self { match_by, ..self }
    }

    /// The time zone, and other settings for converting values.
    pub fn conversion(self, conversion: Conversion) -> Self {
        Self { conversion, ..self }
    }

    /// Chooses upsert or ignore-existing. By default a row whose key is taken is a bad row.
    pub fn on_existing_key(self, on_existing_key: OnExistingKey) -> Self {
        Self {
            on_existing_key,
            ..self
        }
    }

    /// Updates the stored row when a key is taken, by assignments such as `visits = visits + VALUES(visits)`.
    /// A column's name means its stored value, and `VALUES(name)` the incoming one. The write is staged.
    pub fn on_duplicate_key_sql(self, assignments: impl Into<String>) -> Self {
        Self {
            on_duplicate_key_sql: Some(assignments.into()),
            ..self
        }
    }

    /// Sends the rows to a table of their own, where any request can safely be repeated, and publishes them
    /// when the writer finishes. That is exactly-once for any table, and needs the right to create one.
    ///
    /// It is the default for [`SaveMode::Overwrite`] and with [`on_duplicate_key_sql`](Self::on_duplicate_key_sql).
    pub fn staged(self, staged: bool) -> Self {
        Self {
            staged: Some(staged),
            ..self
        }
    }

    /// Lets a staged write go on from an unfinished run of the same `job`, given the same rows in the same
    /// order. `input_version`, such as a checksum, must change whenever the rows do: a stage of another
    /// version is dropped, never mixed with them. Once a run has succeeded, the next is a new load.
    pub fn resumable(self, job: impl Into<String>, input_version: impl Into<String>) -> Self {
        Self {
            resume: Some((job.into(), input_version.into())),
            ..self
        }
    }

    /// Whether the write is [staged](Self::staged), as asked or by default.
    pub fn is_staged(&self) -> bool {
        self.staged
            .unwrap_or(self.mode == SaveMode::Overwrite || self.on_duplicate_key_sql.is_some())
    }

    /// Whether rows go straight to the workers, as they do by default, or through the head.
    pub fn multi_head(self, multi_head: bool) -> Self {
        Self { multi_head, ..self }
    }

    /// Fails the write once there are more bad rows than this; 0 fails it at the first. Rows stored by then
    /// stay. By default bad rows are counted and the others load.
    pub fn max_bad_rows(self, max: u64) -> Self {
        Self {
            max_bad_rows: Some(max),
            ..self
        }
    }

    /// Calls `handler` for every bad row, on the writer's task and not always in input order.
    pub fn on_rejected(self, handler: impl Fn(&RejectedRow) + Send + Sync + 'static) -> Self {
        Self {
            on_rejected: Some(RejectHandler(Arc::new(handler))),
            ..self
        }
    }

    /// The budget for rows that are being encoded or await a reply; 64 MiB by default. A single row may exceed it.
    pub fn max_bytes_in_flight(mut self, bytes: usize) -> Self {
        self.limits.bytes_in_flight = bytes;
        self
    }

    /// The size to aim at for one request; 1 MiB by default.
    pub fn request_bytes(mut self, bytes: usize) -> Self {
        self.limits.request_bytes = bytes;
        self
    }

    /// The most rows in one request. By default only its size decides.
    pub fn max_request_rows(mut self, rows: usize) -> Self {
        self.limits.request_rows = rows.min(i32::MAX as usize);
        self
    }

    /// How many threads may encode at once; by default, one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.limits.threads = threads;
        self
    }

    /// Opens a writer for batches with this schema. All that can be checked is checked here, before the
    /// table is created, altered, emptied or dropped, and before any row is sent.
    ///
    /// The data is not known yet, so text columns are created unrestricted unless the
    /// [`design`](Self::design) has sizes.
    pub async fn open(self, client: &Client, schema: SchemaRef) -> Result<Writer> {
        let context = self.context();
        let opened = async {
            self.check_settings(&schema)?;
            if !self.is_staged() && (self.resume.is_some() || self.on_duplicate_key_sql.is_some()) {
                let reason = "resuming, and assignments on duplicate keys, need a staged write";
                return Err(Error::new(ErrorKind::InvalidInput, reason));
            }
            Writer::open(self, client, &schema).await
        };
        opened.await.map_err(|error| error.context(context))
    }

    pub(crate) fn check_settings(&self, schema: &Schema) -> Result<()> {
        let Limits {
            bytes_in_flight,
            request_bytes,
            request_rows,
            threads,
        } = self.limits;
        let limits = [
            ("max_bytes_in_flight", bytes_in_flight),
            ("request_bytes", request_bytes),
            ("max_request_rows", request_rows),
            ("threads", threads),
        ];
        let reason = if let Some((name, _)) = limits.iter().find(|(_, limit)| *limit == 0) {
            format!("{name} must be at least 1")
        } else if self.flattener(schema).is_some() {
            "only `load` flattens; for a writer, pass the batches through a `Flattener` and open it with the flat schema".into()
        } else if self.on_duplicate_key_sql.is_some()
            && self.on_existing_key != OnExistingKey::Reject
        {
            "assignments on duplicate keys cannot be combined with upsert or ignore".into()
        } else {
            return Ok(());
        };
        Err(Error::new(ErrorKind::InvalidInput, reason))
    }

    /// Whether the table's definition goes too, and not just its rows.
    pub(crate) fn replaces_table(&self) -> bool {
        self.mode == SaveMode::Overwrite && !self.truncate
    }

    /// What a row with a taken key counts as.
    pub(crate) fn key_rule(&self) -> OnExistingKey {
        if self.on_duplicate_key_sql.is_some() {
            OnExistingKey::Update
        } else {
            self.on_existing_key
        }
    }

    /// The table that would be made from an input with this schema, on a server of the newest version.
    pub fn plan_table(&self, input: &Schema) -> Result<TableSchema> {
        let refused = |reason| Err(Error::new(ErrorKind::InvalidInput, reason));
        match self.flattener(input) {
            _ if self.use_templates => {
                refused("the table is to be made from a template, which only the server has")
            }
            Some(flattener) if flattener.needs_scan() => refused(
                "the columns of a flattened map depend on the data; plan with a `Flattener`'s schema",
            ),
            Some(flattener) => Ok(self.design.apply(&*flattener.schema()?)?),
            None => Ok(self.design.apply(input)?),
        }
    }

    /// The columns that the input will meet, the table's or its template's, or `None` if the write will make
    /// the table from the input. It changes nothing.
    ///
    /// It fails as the write would if the table is missing and may not be created, exists and must not, is a
    /// view, or lacks its template.
    pub async fn existing_columns(&self, client: &Client) -> Result<Option<TableSchema>> {
        let survey = async {
            if self.resume.is_none() {
                return Survey::take(self, client).await;
            }
            let earlier = Earlier::find(self, client, &Ledger::default()).await?;
            Survey::take(&earlier.settings(self.clone()), client).await
        };
        let survey = survey
            .await
            .map_err(|error| error.context(self.context()))?;
        Ok(survey.columns().cloned())
    }

    /// `None` if flattening is off, or there is nothing to flatten.
    pub(crate) fn flattener(&self, input: &Schema) -> Option<Flattener> {
        self.flatten
            .then(|| Flattener::new(input))
            .filter(Flattener::is_needed)
    }

    pub(crate) fn context(&self) -> String {
        format!("cannot write to table {:?}", self.table)
    }
}
