//! Stages as they lie on a server, whoever made them.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use kinetica_client::Client;
use kinetica_schema::TableName;

use super::name::{Family, Role, Witness};
use super::{layout, server};
use crate::{Error, ErrorKind, Result};

/// A stage found on the server. It may be abandoned, await a rerun of its job, or be in use right now.
#[derive(Debug, Clone)]
pub struct StoredStage {
    pub(super) family: Family,
    pub(super) roles: Vec<Role>,
}

impl StoredStage {
    /// The stages in one schema, or in all that the user can see, oldest first within a schema.
    pub async fn list(client: &Client, schema: Option<&str>) -> Result<Vec<Self>> {
        let mut families = BTreeMap::<_, Vec<_>>::new();
        for (family, role) in server::stage_tables(client, schema).await? {
            families.entry(family).or_default().push(role);
        }
        Ok(families
            .into_iter()
            .map(|(family, roles)| Self { family, roles })
            .collect())
    }

    /// The table that it is for. A long name is cut short.
    pub fn target(&self) -> String {
        self.family
            .schema
            .iter()
            .chain([&self.family.label])
            .cloned()
            .collect::<Vec<_>>()
            .join(".")
    }

    /// When it was made, by its maker's clock.
    pub fn created(&self) -> SystemTime {
        SystemTime::UNIX_EPOCH
            .checked_add(Duration::from_millis(self.family.created))
            .unwrap_or(SystemTime::UNIX_EPOCH)
    }

    /// Whether its job was cut off while publishing, so that the target may have been touched.
    pub fn is_publishing(&self) -> bool {
        self.witness().is_some()
    }

    /// Its tables on the server.
    pub fn tables(&self) -> Vec<TableName> {
        self.roles
            .iter()
            .filter_map(|&role| self.family.table(role).ok())
            .collect()
    }

    /// Drops it. One that [is publishing](Self::is_publishing) is refused unless `force` is set, as it alone
    /// can show what reached the target. A table that holds an overwritten target's rows is never dropped:
    /// it is returned, to be renamed or dropped by hand.
    pub async fn clear(self, client: &Client, force: bool) -> Result<Option<TableName>> {
        if self.is_publishing() && !force {
            let reason = format!(
                "the stage for {} was being published; run its job again, or force this",
                self.target()
            );
            return Err(Error::new(ErrorKind::InvalidInput, reason));
        }
        let mut kept = None;
        let mut own = Vec::new();
        for &role in &self.roles {
            let table = self.family.table(role)?;
            match role {
                Role::Old(_) if client.count_rows(&table).await? > 0 => kept = Some(table),
                Role::Filling(_) | Role::Publishing(_)
                    if layout::of_target(client.describe_table(&table).await?.schema())
                        .is_none() =>
                {
                    return Err(Error::new(
                        ErrorKind::InvalidInput,
                        format!("table {table} is named like a stage, but is none"),
                    ));
                }
                _ => own.push(role),
            }
        }
        // The record goes first: without its other tables, a rerun of the job would take the work for done.
        own.sort_by_key(|role| !matches!(role, Role::Publishing(_)));
        for role in own {
            client.drop_table(&self.family.table(role)?).await?;
        }
        Ok(kept)
    }

    pub(super) fn witness(&self) -> Option<Witness> {
        self.roles.iter().find_map(|role| {
            if let Role::Publishing(witness) = role {
                Some(*witness)
            } else {
                None
            }
        })
    }

    /// The staged rows go last, as their table is the record that the job is unfinished.
    pub(super) async fn drop_all(mut self, client: &Client) -> Result<()> {
        self.roles.sort_by_key(|role| {
            (
                matches!(role, Role::Publishing(_)),
                matches!(role, Role::Filling(_)),
            )
        });
        for role in self.roles {
            client.drop_table(&self.family.table(role)?).await?;
        }
        Ok(())
    }
}
