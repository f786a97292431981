//! A job, from its settings to its outcome.

pub(crate) mod connection;
pub(crate) mod conversion;
mod inputs;
pub(crate) mod outputs;
pub(crate) mod pool;
pub(crate) mod sql_source;
pub(crate) mod target;

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::path::Path;
use std::pin::{Pin, pin};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use arrow_array::RecordBatchReader;
use kinetica_client::Client;

use self::connection::{Connection, tell_warnings};
use self::outputs::{Output, Outputs};
pub use self::sql_source::SqlSource;
use self::target::Mode;
use crate::event::Listener;
use crate::input::{BatchReader, Input, Origin};
use crate::load::{self, Load};
use crate::property::keys::*;
use crate::rejects::RejectsFile;
use crate::settings::Values;
use crate::{Error, Event, Options, Purpose, Result, Settings, Summary, background};

/// A load of files or Arrow batches into a table, or their analysis.
#[must_use]
pub struct Job {
    settings: Settings,
    files: Vec<OsString>,
    /// The lock lets a job be shared between threads, as its reader cannot.
    batches: Option<Mutex<Option<BatchReader>>>,
    client: Option<Client>,
    listener: Listener,
}

/// What a job gave.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The account of a load.
    Loaded(Summary),
    /// The `CREATE TABLE` for the input, as `ingester.analyze_data_only` asks. It is empty if the input has no
    /// columns.
    Analyzed(String),
}

/// The caller's wish to stop.
pub(crate) struct Stop<'a>(Pin<&'a mut (dyn Future<Output = ()> + Send)>);

impl Stop<'_> {
    /// Gives up `work` if the wish comes first. After that it must not be called again.
    pub async fn unless<T>(&mut self, work: impl Future<Output = T>) -> Result<T> {
        tokio::select! {
            biased;
            () = &mut self.0 => Err(Error::interrupted()),
            outcome = work => Ok(outcome),
        }
    }
}

impl Job {
    /// The job that these settings describe.
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            files: Vec::new(),
            batches: None,
            client: None,
            listener: Listener::default(),
        }
    }

    /// Reads these files, directories, globs or URLs, or one rejects file, in place of `source.data_path`.
    ///
    /// Unless the settings come from a job file, whatever they do not say of the files is then detected.
    pub fn files(mut self, files: impl IntoIterator<Item: AsRef<OsStr>>) -> Self {
        self.files
            .extend(files.into_iter().map(|file| file.as_ref().to_owned()));
        self
    }

    /// Reads these batches in place of files, on a thread of its own. An error from the reader fails the job.
    ///
    /// The reader is read once. What must be looked at before it is written, as when a table is sized to fit, is
    /// kept meanwhile: the first 32 MiB in memory, and the rest in a temporary file. A staged load of batches is
    /// never resumed.
    ///
    /// If the job has a [`sql_source`](Self::sql_source), the batches are its result, and a column whose type is
    /// wider than the table's is refused. Otherwise each value is checked.
    pub fn batches(self, reader: impl RecordBatchReader + Send + 'static) -> Self {
        Self {
            batches: Some(Mutex::new(Some(Box::new(reader)))),
            ..self
        }
    }

    /// Uses this connection, in place of making the one that the settings describe.
    pub fn client(self, client: Client) -> Self {
        Self {
            client: Some(client),
            ..self
        }
    }

    /// The query of `source.sql_file`, if the job has one. The caller runs it, and passes its result to
    /// [`batches`](Self::batches). Set any [handler](Self::on_event) first.
    pub fn sql_source(&self) -> Result<Option<SqlSource>> {
        if !self.has_sql_file()? {
            return Ok(None);
        }
        let values = self.check()?;
        self.refuse_files_beside("the result of a query")?;
        SqlSource::read(Options::new(values, self.listener.clone())?)
    }

    /// Calls `handler`, from any thread, with each event. Without one, notes and warnings go to `tracing`.
    pub fn on_event(self, handler: impl Fn(&Event) + Send + Sync + 'static) -> Self {
        Self {
            listener: Listener::new(handler),
            ..self
        }
    }

    /// Runs the job to its end.
    pub async fn run(self) -> Result<Outcome> {
        self.run_until(std::future::pending()).await
    }

    /// Runs the job, or until `stop` completes. It then sends no more, waits for the replies that are due, and
    /// fails with an account of its rows.
    pub async fn run_until(self, stop: impl Future<Output = ()> + Send) -> Result<Outcome> {
        let (started, stop) = (Instant::now(), pin!(stop));
        let mut stop = Stop(stop);
        let values = Arc::new(self.check()?);
        if values.flag(&ANALYZE_ONLY) {
            return self.analyze(values, &mut stop).await.map(Outcome::Analyzed);
        }
        let mut outputs = Outputs::default();
        let mut table = values.text(&TABLE).map(str::to_owned);
        let loaded = self
            .load(&values, &mut table, &mut outputs, &mut stop)
            .await;
        let reported = outputs.write_report(&values, table.as_deref(), &loaded, started.elapsed());
        match (loaded, reported) {
            (loaded, Ok(())) => loaded.map(Outcome::Loaded),
            (Ok(summary), Err(error)) => Err(error.with_summary(summary)),
            (Err(error), Err(also)) => Err(error.and(also)),
        }
    }

    fn has_sql_file(&self) -> Result<bool> {
        let path = self.settings.get(SQL_FILE.name())?;
        Ok(path.is_some_and(|path| !path.is_empty()))
    }

    fn check(&self) -> Result<Values> {
        use Purpose::{Files, Job, Read, Write};
        let purposes: &[Purpose] = match (self.has_sql_file()?, &self.batches) {
            (true, _) => &[Job, Write, Files, Read],
            (false, None) => &[Job, Write, Files],
            (false, Some(_)) => &[Job, Write],
        };
        self.settings.check_for(purposes, &self.listener)
    }

    async fn analyze(&self, values: Arc<Values>, stop: &mut Stop<'_>) -> Result<String> {
        for given in values.all(&REJECTS).chain(values.all(&REPORT)) {
            self.listener
                .warn(format!("{} is unused: nothing is loaded", given.place));
        }
        if let Some(given) = values
            .given(&USE_TEMPLATES)
            .filter(|_| values.flag(&USE_TEMPLATES))
        {
            self.listener.warn(format!(
                "{} is unused: this is the table that the input alone would make",
                given.place
            ));
        }
        let schema = Connection::new(&values, &Listener::new(|_| {}))
            .ok()
            .and_then(|connection| connection.schema);
        let (inputs, reading) = self.inputs(&values)?;
        let Some(origin) = stop.unless(self.open(&values, inputs, &reading)).await?? else {
            return Ok(String::new());
        };
        let name = match (values.text(&TABLE), &origin) {
            (Some(name), _) => name.to_owned(),
            (None, Origin::Rejects(rejects)) => rejects.header.table.clone(),
            (None, Origin::Files(_) | Origin::Batches(_)) => name_after_file(&origin),
        };
        let (table, listener) = (
            target::table_name(&name, schema.as_deref())?,
            self.listener.clone(),
        );
        let analysis = background::run(move |wanted| {
            let input = Input::new(origin, &reading, listener.clone(), wanted)?;
            load::analyze(&input, &values, &table, &listener, wanted)
        });
        stop.unless(analysis).await?
    }

    async fn load(
        &self,
        values: &Arc<Values>,
        name: &mut Option<String>,
        outputs: &mut Outputs,
        stop: &mut Stop<'_>,
    ) -> Result<Summary> {
        let (inputs, reading) = self.inputs(values)?;
        let mode = Mode::new(values, &self.listener)?;
        let connection = Connection::new(values, &self.listener)?;
        let no_table = || {
            Error::settings(format!(
                "no table is named; set {} or --table",
                TABLE.name()
            ))
        };
        if name.is_none() && !matches!(&inputs[..], [only] if RejectsFile::is_at(Path::new(only))) {
            return Err(no_table());
        }
        if self.client.is_none() {
            drop(connection.builder()?);
        }

        let origin = stop
            .unless(self.open(values, inputs.clone(), &reading))
            .await??;
        let files = origin
            .iter()
            .flat_map(Origin::names)
            .map(|name| name.strip_prefix("file://").unwrap_or(name));
        let files: Vec<&Path> = files
            .map(Path::new)
            .chain(inputs.iter().map(Path::new))
            .collect();
        outputs.open(values, &files)?;
        let Some(origin) = origin else {
            // Rejects of an earlier run must not pass for this one's.
            outputs.rejects.as_mut().map(Output::start).transpose()?;
            return Ok(Summary::default());
        };
        if let Origin::Rejects(rejects) = &origin {
            name.get_or_insert_with(|| rejects.header.table.clone());
        }
        let table = target::table_name(
            name.as_deref().ok_or_else(no_table)?,
            connection.schema.as_deref(),
        )?;
        *name = Some(table.to_string());
        if let Origin::Rejects(rejects) = &origin
            && mode.destroys()
            && rejects.header.table.rsplit('.').next() == Some(table.table())
        {
            return Err(Error::settings(format!(
                "truncating or overwriting {table} would leave only the mended rows; load them with \
                 {} = false and {} = append",
                TRUNCATE.name(),
                SAVE_MODE.name()
            )));
        }
        let client = match &self.client {
            Some(client) => client.clone(),
            None => stop.unless(connection.builder()?.connect()).await??,
        };
        tell_warnings(&client, &self.listener);
        let load = Load {
            client: client.clone(),
            inputs,
            table,
            mode,
            values: values.clone(),
            reading,
            listener: self.listener.clone(),
        };
        let loaded = load.run(origin, outputs.rejects.as_mut(), stop).await;
        tell_warnings(&client, &self.listener);
        loaded
    }
}

/// For the statement of an analysis that names no table.
fn name_after_file(origin: &Origin) -> String {
    let name = match origin.names()[..] {
        [only] => only
            .rsplit(std::path::is_separator)
            .next()
            .and_then(|name| name.split('.').next()),
        _ => None,
    };
    let name = name.map(|name| name.replace(|sign: char| !sign.is_alphanumeric(), "_"));
    name.filter(|name| target::table_name(name, None).is_ok())
        .unwrap_or_else(|| "new_table".to_owned())
}

/// A file's URL can hold a password.
impl fmt::Debug for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Job")
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
