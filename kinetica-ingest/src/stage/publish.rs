//! Moves a full stage into its target, exactly once.

use std::collections::BTreeMap;

use kinetica_client::api::AlterTable;
use kinetica_schema::{ColumnType, TableName, TableSchema};

use super::Stage;
use super::name::{Role, Witness};
use super::server::{self, Tries};
use super::sql::{self, Staged};
use super::verdict::{self, Verdict};
use crate::{Error, ErrorKind, OnExistingKey, Result, SaveMode};

/// How long the empty table stays that keeps a stray rename from taking the new target away.
const BLOCKER_MINUTES: &str = "60";

/// One run's publication of a stage.
struct Publication<'a> {
    stage: &'a mut Stage,
    parts: Vec<u64>,
    rows: u64,
    witness: Witness,
    /// How many of the rows are new to the target.
    inserted: u64,
    /// Whether something that changes the target may have been sent, by this run or an earlier one.
    in_doubt: bool,
    /// How many requests to move the target aside could still arrive.
    stray_renames: u32,
    /// Whether an earlier run began this, and may have been cut off in the middle of such a request.
    is_resumed: bool,
}

impl Stage {
    /// Publishes, enters the outcome in the ledger and drops the stage.
    pub(crate) async fn publish(&mut self, parts: &BTreeMap<u64, u64>) -> Result<()> {
        let in_doubt = self.is_publishing();
        let (witness, rows) = match self.begin(parts).await {
            Ok(begun) => begun,
            Err(error) => {
                self.ledger.lock().unpublish(in_doubt);
                self.give_up(&error).await;
                return Err(error);
            }
        };
        let (parts, inserted) = (parts.keys().copied().collect(), witness.new_rows);
        let mut publication = Publication {
            stage: self,
            parts,
            rows,
            witness,
            inserted,
            in_doubt,
            stray_renames: 0,
            is_resumed: in_doubt,
        };
        if let Err(error) = publication.run().await {
            let in_doubt = publication.in_doubt;
            self.ledger.lock().unpublish(in_doubt);
            // A rerun must know that it was this job that made the table.
            let made_table =
                self.ingest.mode == SaveMode::ErrorIfExists && self.ingest.resume.is_some();
            if !in_doubt && !made_table {
                // If this fails, the next run works out for itself that nothing was published.
                let _ = self.rename_to(self.filling).await;
            }
            self.give_up(&error).await;
            return Err(error);
        }
        publication.account();
        let Err(error) = publication.clear().await else {
            return Ok(());
        };
        if self.ingest.resume.is_none() {
            self.ledger.warn(format!(
                "every row is published, but the stage {} could not be dropped: {error}",
                self.table()?
            ));
            return Ok(());
        }
        // Success would promise that the next run is a new load.
        Err(error.context("every row is published, but dropping the stage failed; run the job again only if it is still listed"))
    }

    /// Checks the stage, marks it as being published, and gives its rows.
    async fn begin(&mut self, parts: &BTreeMap<u64, u64>) -> Result<(Witness, u64)> {
        let numbers: Vec<u64> = parts.keys().copied().collect();
        let staged = Staged {
            table: self.table()?,
            columns: &self.plan.columns,
            parts: &numbers,
        };
        let ([held], expected) = (
            server::counts(&self.client, staged.count()).await?,
            parts.values().sum::<u64>(),
        );
        // A resumed run sends nothing, so it cannot know of rows that the server rejected.
        if held > expected || (held < expected && !self.is_publishing()) {
            return Err(Error::new(
                ErrorKind::Input,
                format!("the stage holds {held} rows, and {expected} were written to it"),
            ));
        }
        if let Role::Publishing(witness) = self.role {
            return Ok((witness, held));
        }
        let witness = self.prepare(parts).await?;
        self.rename_to(Role::Publishing(witness)).await?;
        Ok((witness, held))
    }

    async fn rename_to(&mut self, role: Role) -> Result<()> {
        server::rename(&self.client, &self.table()?, &self.family.table(role)?).await?;
        self.role = role;
        Ok(())
    }
}

impl Publication<'_> {
    async fn run(&mut self) -> Result<()> {
        let mut tries = Tries::new(&self.stage.client);
        let error = loop {
            let attempt = if self.stage.replaces() {
                self.swap().await
            } else {
                self.insert().await
            };
            let Err(error) = attempt else { return Ok(()) };
            if let Err(error) = tries.after(error).await {
                break error;
            }
        };
        match self.retreat().await {
            Ok(true) => Ok(()),
            Ok(false) => Err(error),
            Err(_) if !self.stage.replaces() && !self.stage.ingest.truncate => Err(error),
            Err(_) => {
                let old = self.stage.family.table(Role::Old(self.witness.attempt))?;
                self.stage.ledger.warn(format!(
                    "if the table has lost its old rows, they are in table {old}"
                ));
                Err(error)
            }
        }
    }

    fn staged(&self) -> Result<Staged<'_>> {
        Ok(Staged {
            table: self.stage.table()?,
            columns: &self.stage.plan.columns,
            parts: &self.parts,
        })
    }

    /// Whether sending the rows twice would double them.
    fn is_plain_append(&self) -> bool {
        self.stage.on_existing_key().is_none()
            && !self.stage.ingest.truncate
            && !self.stage.replaces()
    }

    /// Renames the stage, so that no statement sent so far can still take effect.
    async fn fence(&mut self) -> Result<()> {
        let witness = Witness {
            fence: self.witness.fence + 1,
            ..self.witness
        };
        self.stage.rename_to(Role::Publishing(witness)).await?;
        self.witness = witness;
        Ok(())
    }

    /// Settles the doubt over a plain append, and says whether it happened.
    async fn has_appended(&mut self) -> Result<bool> {
        self.fence().await?;
        let target = &self.stage.plan.name;
        match verdict::judge(&self.stage.client, &self.staged()?, target, &self.witness).await? {
            Verdict::Published => Ok(true),
            Verdict::NotPublished => {
                self.in_doubt = false;
                Ok(false)
            }
            Verdict::Unknown(shown) => {
                let reason = format!(
                    "publishing was cut off, and the table does not show whether it finished: {shown}"
                );
                Err(Error::new(ErrorKind::InDoubt, reason))
            }
        }
    }

    async fn insert(&mut self) -> Result<()> {
        let new = self.stage.family.table(Role::New(self.witness.attempt))?;
        if self.in_doubt {
            // An earlier run dropped the table of assigned rows only once they were published.
            let is_cleared = self.is_resumed
                && self.stage.assignments.is_some()
                && !self.stage.client.has_table(&new).await?;
            if is_cleared || (self.is_plain_append() && self.has_appended().await?) {
                return Ok(());
            } else if self.stage.ingest.truncate {
                self.fence().await?;
            }
        }
        self.check_target().await?;
        let is_first_try = !std::mem::replace(&mut self.in_doubt, true);
        let (stage, staged) = (&*self.stage, self.staged()?);
        let (client, target, columns) = (&stage.client, &stage.plan.name, &stage.plan.columns);
        if stage.ingest.truncate {
            server::execute(client, staged.empty(target), None).await?;
        }
        let query = match stage.assignments {
            Some(_) => sql::select_all(&new, columns),
            None => stage.rows_to_publish(&staged, self.witness.new_rows != self.rows),
        };
        let affected = server::execute(
            client,
            sql::insert(target, columns, &query),
            stage.on_existing_key(),
        )
        .await?;
        // Another writer may have taken some of the keys since they were counted.
        if is_first_try
            && matches!(
                stage.on_existing_key(),
                Some(OnExistingKey::Reject | OnExistingKey::Ignore)
            )
        {
            self.inserted = self.inserted.min(affected);
        }
        if self.is_plain_append() && affected != self.rows && !self.has_appended().await? {
            return Err(Error::new(
                ErrorKind::Request,
                "the server took the publishing statement, but stored no rows",
            ));
        }
        Ok(())
    }

    /// Creates a missing target. SQL converts without telling, so its columns must be the stage's.
    async fn check_target(&self) -> Result<()> {
        let Stage {
            client,
            plan,
            ledger,
            ..
        } = &*self.stage;
        if plan.existing.is_none() {
            plan.create(client, &plan.name, true, ledger).await?;
        }
        let table = client.describe_table(&plan.name).await?;
        let (now, planned) = (table.schema(), &plan.columns);
        let key = |columns: &TableSchema| {
            columns
                .primary_key()
                .into_iter()
                .map(|at| columns.columns()[at].name().to_owned())
                .collect::<Vec<_>>()
        };
        let changed = planned.columns().iter().find(|column| {
            let found = now.index_of(column.name()).map(|at| &now.columns()[at]);
            !found.is_some_and(|found| {
                let (wide, narrow) = (found.column_type(), column.column_type());
                let is_longer = |bytes| {
                    wide == ColumnType::String
                        || wide.char_capacity().is_some_and(|room| room >= bytes)
                };
                let is_wider = narrow.integer_range().is_some()
                    && wide.integer_range().is_some()
                    && wide.holds(&column.to_field());
                (wide == narrow || is_wider || narrow.char_capacity().is_some_and(is_longer))
                    && (found.is_nullable() || !column.is_nullable())
            })
        });
        match changed {
            Some(column) => Err(Error::new(
                ErrorKind::Schema,
                format!("its column {:?} changed during the load", column.name()),
            )),
            None if key(now) != key(planned) => Err(Error::new(
                ErrorKind::Schema,
                "its primary key changed during the load",
            )),
            None => Ok(()),
        }
    }

    /// Moves the target aside and gives the new table its name.
    async fn swap(&mut self) -> Result<()> {
        let old = self.stage.add_helper(Role::Old(self.witness.attempt))?;
        let new = self.stage.add_helper(Role::New(self.witness.attempt))?;
        let (client, target) = (&self.stage.client, &self.stage.plan.name);
        if !client.has_table(&new).await? {
            if !self.has_swapped(&old).await? {
                return Err(Error::new(
                    ErrorKind::Request,
                    format!("table {new}, which held the new rows, is gone"),
                ));
            }
            self.stray_renames += u32::from(self.is_resumed && client.has_table(&old).await?);
            return Ok(());
        }
        self.in_doubt = true;
        if client.has_table(target).await? {
            // Only another job that takes the free name leaves both a target and an old table.
            if client.has_table(&old).await? {
                client.drop_table(&old).await?;
            }
            self.stray_renames += u32::from(std::mem::take(&mut self.is_resumed));
            server::rename_counting(client, target, &old, &mut self.stray_renames).await?;
        }
        server::rename(client, &new, target).await
    }

    /// Whether the new table, which is gone, became the target. Somebody might have dropped it instead.
    async fn has_swapped(&self, old: &TableName) -> Result<bool> {
        let (client, target) = (&self.stage.client, &self.stage.plan.name);
        Ok(self.in_doubt
            && client.has_table(target).await?
            && (client.has_table(old).await?
                || client.count_rows(target).await? == self.witness.new_rows))
    }

    /// Empties the target and fills it from the copy of its old rows.
    async fn restore(&mut self, old: &TableName) -> Result<()> {
        self.fence().await?;
        let (client, target, staged) = (&self.stage.client, &self.stage.plan.name, self.staged()?);
        server::execute(client, staged.empty(target), None).await?;
        server::execute(client, staged.refill(target, old), None)
            .await
            .map(drop)
    }

    /// After the last attempt: finds out whether it worked after all, or else puts the old rows back.
    async fn retreat(&mut self) -> Result<bool> {
        let (old, new) = (
            Role::Old(self.witness.attempt),
            Role::New(self.witness.attempt),
        );
        let (old, new) = (self.stage.family.table(old)?, self.stage.family.table(new)?);
        let (client, target) = (self.stage.client.clone(), self.stage.plan.name.clone());
        if !self.in_doubt {
            return Ok(false);
        } else if self.is_plain_append() {
            return self.has_appended().await;
        } else if self.stage.replaces() {
            let is_new_gone = !client.has_table(&new).await?;
            if is_new_gone && self.has_swapped(&old).await? {
                return Ok(true);
            }
            if !client.has_table(&target).await? && client.has_table(&old).await? {
                server::rename(&client, &old, &target).await?;
            }
            // With the old table back under the target's name, the new one cannot arrive.
            let is_displaced = client.has_table(&old).await?;
            if is_displaced {
                self.stage
                    .ledger
                    .warn(format!("the table's old rows are in table {old}"));
            }
            self.in_doubt = is_displaced
                || self.stray_renames > 0
                || (self.is_resumed && is_new_gone)
                || !client.has_table(&target).await?;
        } else if self.stage.ingest.truncate && client.has_table(&old).await? {
            let mut tries = Tries::new(&client);
            while let Err(error) = self.restore(&old).await {
                tries.after(error).await?;
            }
            self.in_doubt = false;
        }
        Ok(false)
    }

    fn account(&self) {
        let (rule, others) = (
            self.stage.on_existing_key(),
            self.rows.saturating_sub(self.inserted),
        );
        let unnamed = self
            .stage
            .ledger
            .lock()
            .publish(self.inserted, others, rule);
        if unnamed > 0 {
            let warning = "an earlier run rejected them, or another writer took their primary keys";
            self.stage.ledger.warn(format!(
                "{unnamed} rejected rows cannot be named: {warning}"
            ));
        }
    }

    async fn clear(&mut self) -> Result<()> {
        let (client, role) = (&self.stage.client, Role::Old(self.witness.attempt));
        if self.stray_renames > 0 {
            let old = self.stage.family.table(role)?;
            client.truncate_table(&old).await?;
            let expire = AlterTable {
                table_name: old.to_string(),
                action: "ttl".into(),
                value: BLOCKER_MINUTES.into(),
                ..Default::default()
            };
            let mut tries = Tries::new(client);
            while let Err(error) = client.call(&expire).await {
                tries.after(error.into()).await?;
            }
            self.stage.helpers.retain(|helper| *helper != role);
            self.stage.ledger.warn(format!("the empty table {old} stays for {BLOCKER_MINUTES} minutes, to stop a rename that may still arrive"));
        }
        if let Some(receipt) = &self.stage.receipt {
            receipt.store(client).await?;
        }
        self.stage.stored().drop_all(client).await
    }
}
