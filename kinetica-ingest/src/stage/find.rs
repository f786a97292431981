//! Finds what earlier runs of a job left on the server.

use kinetica_client::Client;
use kinetica_schema::TableName;

use super::StoredStage;
use super::name::{Family, Role, digest};
use crate::ledger::Ledger;
use crate::{Error, ErrorKind, Ingest, OnExistingKey, Result, SaveMode};

pub(crate) struct Earlier {
    /// Bound to the cluster that has the job's stage, or else to the active one.
    pub(super) client: Client,
    /// The target's schema, unless it is a default one that the server has not named.
    pub(super) schema: Option<String>,
    pub(super) job: u64,
    pub(super) input: u64,
    stages: Vec<StoredStage>,
}

impl Earlier {
    pub async fn find(ingest: &Ingest, client: &Client, ledger: &Ledger) -> Result<Self> {
        let name: TableName = ingest
            .table
            .parse()
            .map_err(|error| Error::caused(ErrorKind::InvalidInput, error))?;
        // This call comes before the client is bound, so that it can still move to a cluster that works.
        let schema = match client.describe_table(&name).await {
            Ok(table) => table.name().schema().map(str::to_owned),
            Err(error) if error.kind() == kinetica_client::ErrorKind::TableNotFound => {
                name.schema().map(str::to_owned)
            }
            Err(error) => return Err(error.into()),
        };
        let Some((job, input)) = &ingest.resume else {
            return Ok(Self {
                client: client.pinned(),
                schema,
                job: rand::random(),
                input: 0,
                stages: Vec::new(),
            });
        };
        let job = digest([name.table(), job, &intent(ingest)]);
        let on = async |client: Client| {
            let stages = stages_of(job, &client, schema.as_deref()).await?;
            Ok::<_, Error>(Self {
                client,
                schema: schema.clone(),
                job,
                input: digest([input.as_str()]),
                stages,
            })
        };
        let here = on(client.pinned()).await?;
        for other in client
            .clusters()
            .iter()
            .filter(|other| here.stages.is_empty() && **other != here.client.cluster())
        {
            match on(client.pinned_to(other)?).await {
                Ok(there) if there.stages.is_empty() => {}
                Ok(there) => return Ok(there),
                Err(error) => ledger.warn(format!(
                    "an unfinished run of this job on cluster {other} would go unseen: {error}"
                )),
            }
        }
        Ok(here)
    }

    /// A run that was cut off while publishing may have created the target, or moved it aside.
    pub fn settings(&self, ingest: Ingest) -> Ingest {
        if !self.is_publishing() {
            return ingest;
        }
        let mode = if ingest.mode == SaveMode::ErrorIfExists {
            SaveMode::Append
        } else {
            ingest.mode
        };
        ingest.create(true).mode(mode)
    }

    pub(super) fn is_publishing(&self) -> bool {
        self.stages.iter().any(StoredStage::is_publishing)
    }

    /// Drops the stages that are not being published, and those of an input that is known to be in the target.
    pub(super) async fn discard(&self, is_published: bool) -> Result<()> {
        for stage in &self.stages {
            if !stage.is_publishing() || (is_published && stage.family.input == self.input) {
                stage.clone().drop_all(&self.client.synchronous()).await?;
            }
        }
        Ok(())
    }

    /// The stage to go on with: its family, its table of rows and its other tables. Outdated stages are dropped.
    pub(super) async fn adopt(
        mut self,
        filling: Role,
        ledger: &Ledger,
    ) -> Result<Option<(Family, Role, Vec<Role>)>> {
        self.stages.sort_by_key(|stage| !stage.is_publishing());
        let mut adopted = None;
        for stage in self.stages {
            let role = stage.witness().map_or(filling, Role::Publishing);
            let is_current = stage.family.input == self.input && stage.roles.contains(&role);
            if is_current && adopted.is_none() {
                let helpers = stage
                    .roles
                    .into_iter()
                    .filter(|other| *other != role)
                    .collect();
                adopted = Some((stage.family, role, helpers));
            } else if stage.is_publishing() {
                let reason = format!(
                    "an earlier run of this job was cut off while publishing stage {}, and the input has changed since; \
                     run it again with the input as it was, or check the table and clear the stage",
                    stage.family.table(role)?
                );
                return Err(Error::new(ErrorKind::InDoubt, reason));
            } else {
                stage.drop_all(&self.client).await?;
                ledger.warn("the input or the settings have changed since an unfinished run, so its stage was dropped".into());
            }
        }
        Ok(adopted)
    }
}

/// What the job does to the table, spelt in a way that no release changes.
fn intent(ingest: &Ingest) -> String {
    let flags = [
        ingest.mode == SaveMode::Overwrite,
        ingest.truncate,
        ingest.on_existing_key == OnExistingKey::Update,
        ingest.on_existing_key == OnExistingKey::Ignore,
    ];
    flags
        .iter()
        .map(|&flag| if flag { "1" } else { "0" })
        .chain(ingest.on_duplicate_key_sql.as_deref())
        .collect()
}

async fn stages_of(job: u64, client: &Client, schema: Option<&str>) -> Result<Vec<StoredStage>> {
    let mut own = Vec::new();
    for stage in StoredStage::list(client, schema).await? {
        let rows = stage
            .roles
            .iter()
            .find(|role| matches!(role, Role::Filling(_) | Role::Publishing(_)));
        let Some(&rows) = rows.filter(|_| stage.family.job == job) else {
            continue;
        };
        // With no schema known, only a stage in the user's default schema is this job's.
        if schema.is_some()
            || client
                .has_table(&TableName::new(None, stage.family.table(rows)?.table())?)
                .await?
        {
            own.push(stage);
        }
    }
    Ok(own)
}
