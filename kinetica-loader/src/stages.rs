//! Lists and clears the stages that unfinished loads have left on a server.

use std::time::Duration;

use kinetica_client::Client;
pub use kinetica_ingest::StoredStage;

use crate::event::Listener;
use crate::job::connection::{Connection, tell_warnings};
use crate::settings::Layer;
use crate::{Error, Event, Result, Settings};

/// A younger stage may well belong to a load that is running.
const ABANDONED_AFTER: Duration = Duration::from_secs(24 * 60 * 60);

/// The stages on the server that some settings name.
#[derive(Debug)]
#[must_use]
pub struct Stages {
    settings: Settings,
    schema: Option<String>,
    older_than: Duration,
    force: bool,
    listener: Listener,
}

impl Stages {
    /// Only the settings [for connecting](crate::Property::is_for_connecting) count. A job file may hold others.
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            schema: None,
            older_than: ABANDONED_AFTER,
            force: false,
            listener: Listener::default(),
        }
    }

    /// Looks in this schema only. The default is `database.schema`, or else every schema.
    pub fn schema(self, schema: impl Into<String>) -> Self {
        Self {
            schema: Some(schema.into()),
            ..self
        }
    }

    /// Clears only stages of at least this age, since a younger one may be in use. The default is a day.
    pub fn older_than(self, older_than: Duration) -> Self {
        Self { older_than, ..self }
    }

    /// Also clears a stage that was being published, after which its job cannot tell what reached the table.
    pub fn force(self, force: bool) -> Self {
        Self { force, ..self }
    }

    /// Calls `handler` with each note and warning. Without one, they go to `tracing`.
    pub fn on_event(self, handler: impl Fn(&Event) + Send + Sync + 'static) -> Self {
        Self {
            listener: Listener::new(handler),
            ..self
        }
    }

    /// Every stage, whatever its age.
    pub async fn list(&self) -> Result<Vec<StoredStage>> {
        Ok(self.find().await?.1)
    }

    /// Drops the stages that are old enough, and returns them. An event says why each other one is left.
    pub async fn clear(&self) -> Result<Vec<StoredStage>> {
        let (client, stages) = self.find().await?;
        let (mut cleared, mut failure) = (Vec::new(), None);
        for stage in stages {
            let tables: Vec<String> = stage.tables().iter().map(ToString::to_string).collect();
            let left = format!(
                "the stage for {} ({}) is left",
                stage.target(),
                tables.join(", ")
            );
            if stage.created().elapsed().unwrap_or_default() < self.older_than {
                self.listener.note(format!(
                    "{left}: it is recent, and may be in use; see --older-than"
                ));
                continue;
            }
            match stage.clone().clear(&client, self.force).await {
                Ok(kept) => {
                    if let Some(table) = kept {
                        self.listener.warn(format!(
                            "table {table} is left: it holds the old rows of {}; rename or drop it",
                            stage.target()
                        ));
                    }
                    cleared.push(stage);
                }
                Err(error) => {
                    self.listener.warn(format!("{left}: {error}"));
                    if error.kind() != kinetica_ingest::ErrorKind::InvalidInput {
                        failure.get_or_insert(Error::from(error));
                    }
                }
            }
        }
        tell_warnings(&client, &self.listener);
        match failure {
            Some(error) => Err(error.and(format_args!(
                "{} other stage(s) were cleared",
                cleared.len()
            ))),
            None => Ok(cleared),
        }
    }

    async fn find(&self) -> Result<(Client, Vec<StoredStage>)> {
        let values = self.settings.check(&self.listener)?;
        // Ignoring an option such as a table's name would clear more than was meant.
        let stray = values.iter().find(|(key, given)| {
            given.layer == Layer::Override && !key.property.is_for_connecting()
        });
        if let Some((_, given)) = stray {
            return Err(Error::settings(format!(
                "{} does not apply to stages",
                given.place
            )));
        }
        let connection = Connection::new(&values, &self.listener)?;
        let client = connection.builder()?.connect().await?.pinned();
        tell_warnings(&client, &self.listener);
        let schema = self.schema.as_deref().or(connection.schema.as_deref());
        let stages = StoredStage::list(&client, schema).await?;
        Ok((client, stages))
    }
}
