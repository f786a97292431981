//! All that comes before publishing: counting, and making the tables that publishing needs. Any of it can be done again.

use std::collections::BTreeMap;

use kinetica_client::CreateOptions;
use kinetica_schema::{TableName, TableSchema};

use super::name::{Role, Witness};
use super::server::{self, Tries};
use super::sql::{self, Staged};
use super::{Stage, StoredStage, layout, verdict};
use crate::{Error, ErrorKind, OnExistingKey, Result, SaveMode};

/// Assignments take a statement for each repeat of a key.
const MAX_ASSIGNED_REPEATS: u64 = 1000;

impl Stage {
    pub(super) async fn prepare(&mut self, parts: &BTreeMap<u64, u64>) -> Result<Witness> {
        let (numbers, columns) = (
            parts.keys().copied().collect::<Vec<_>>(),
            self.plan.columns.clone(),
        );
        let staged = Staged {
            table: self.table()?,
            columns: &columns,
            parts: &numbers,
        };
        let exists = self.client.has_table(&self.plan.name).await?;
        if exists && self.ingest.mode == SaveMode::ErrorIfExists {
            return Err(Error::new(
                ErrorKind::TableExists,
                "it was created meanwhile, and the save mode makes that an error",
            ));
        }
        self.plan
            .alter(&self.client, &self.ledger, &mut Vec::new())
            .await?;
        // The table whose rows the staged ones join.
        let joined =
            (exists && !self.replaces() && !self.ingest.truncate).then(|| self.plan.name.clone());
        let rows = parts.values().sum();

        let (mut witness, repeats) = match (self.on_existing_key(), &joined) {
            (None, Some(target)) => (
                verdict::witness(&self.client, &staged, target, rows).await?,
                1,
            ),
            (None, None) => (
                Witness {
                    new_rows: rows,
                    equal_rows: Some(0),
                    ..Witness::default()
                },
                1,
            ),
            (Some(rule), _) => {
                let [keys, repeats] = server::counts(&self.client, staged.count_keys()).await?;
                let [taken] = match &joined {
                    Some(target) => {
                        server::counts(&self.client, staged.count_keys_in(target)).await?
                    }
                    None => [0],
                };
                let new_rows = keys.saturating_sub(taken);
                if rule == OnExistingKey::Reject && new_rows < rows {
                    self.reject_collisions(&staged, joined.as_ref(), parts)
                        .await?;
                }
                (
                    Witness {
                        new_rows,
                        ..Witness::default()
                    },
                    repeats,
                )
            }
        };
        if self.assignments.is_some() && repeats > MAX_ASSIGNED_REPEATS {
            let reason = format!(
                "one key has {repeats} rows, and assignments on duplicate keys allow {MAX_ASSIGNED_REPEATS}"
            );
            return Err(Error::new(ErrorKind::Input, reason));
        }
        let mut tries = Tries::new(&self.client);
        loop {
            // Fresh names, so that a statement of a failed attempt cannot reach these tables.
            witness.attempt = rand::random();
            match self
                .make_helpers(&staged, &witness, joined.as_ref(), exists, repeats)
                .await
            {
                Ok(None) => return Ok(witness),
                Ok(Some(rival)) => tries.wait_for(&rival).await?,
                Err(error) => tries.after(error).await?,
            }
        }
    }

    /// Assignments read rows and later write them back, so two jobs at once would undo each other's. A job's
    /// `new` table claims the target; one that then sees another's claim withdraws its own.
    async fn yield_to_rival(&mut self) -> Result<Option<TableName>> {
        let stages = StoredStage::list(&self.client, self.family.schema.as_deref()).await?;
        let claim = stages.iter().find_map(|StoredStage { family, roles }| {
            let is_other = (family.job, family.created) != (self.family.job, self.family.created);
            // A `new` table with no stage is a leftover that nobody can publish.
            let is_filling = roles.iter().any(|role| matches!(role, Role::Filling(_)));
            let claims = |role: &&Role| {
                matches!(role, Role::Publishing(_)) || (is_filling && matches!(role, Role::New(_)))
            };
            roles
                .iter()
                .find(claims)
                .filter(|_| is_other && family.label == self.family.label)
                .map(|&role| family.table(role))
        });
        let Some(rival) = claim.transpose()? else {
            return Ok(None);
        };
        while let Some(&helper) = self.helpers.last() {
            self.client.drop_table(&self.family.table(helper)?).await?;
            self.helpers.pop();
        }
        Ok(Some(rival))
    }

    async fn reject_collisions(
        &self,
        staged: &Staged<'_>,
        joined: Option<&TableName>,
        parts: &BTreeMap<u64, u64>,
    ) -> Result<()> {
        let first_rows: BTreeMap<u64, u64> = parts
            .iter()
            .scan(0, |next, (&part, &rows)| {
                Some((part, std::mem::replace(next, *next + rows)))
            })
            .collect();
        let clerk = self.clerk();
        let reject = |[part, row]: [u64; 2]| {
            if let Some(places) = &self.places {
                let reason = "its primary key is in the table or in an earlier row";
                return clerk.reject(places.rejected(part, row, None, reason));
            }
            let place = if parts.len() > 1 {
                format!(" (row {row} of part {part})")
            } else {
                String::new()
            };
            let reason = format!("its primary key is in the table or in an earlier row{place}");
            clerk.reject_for(first_rows.get(&part).unwrap_or(&0) + row, reason);
        };
        server::each_row(&self.client, staged.collisions(joined), reject).await?;
        self.ledger.lock().verdict_on_bad_rows()
    }

    /// Gives the table of another job instead, if this one must wait for it.
    async fn make_helpers(
        &mut self,
        staged: &Staged<'_>,
        witness: &Witness,
        joined: Option<&TableName>,
        exists: bool,
        repeats: u64,
    ) -> Result<Option<TableName>> {
        let (client, columns) = (self.client.clone(), staged.columns);
        if self.replaces() || self.assignments.is_some() {
            let new = self.add_helper(Role::New(witness.attempt))?;
            // Sent once: a repeat that landed late would bring back an empty table.
            self.plan.create(&client, &new, false, &self.ledger).await?;
            if self.assignments.is_some()
                && joined.is_some()
                && let Some(rival) = self.yield_to_rival().await?
            {
                return Ok(Some(rival));
            }
            let fill = async |query: String, rule| {
                server::execute(&client, sql::insert(&new, columns, &query), rule).await
            };
            if let Some(assignments) = &self.assignments {
                if let Some(target) = joined {
                    fill(staged.select_from(target), None).await?;
                }
                for rank in 1..=repeats {
                    fill(
                        staged.select_assigned(&new, rank, assignments),
                        Some(OnExistingKey::Update),
                    )
                    .await?;
                    fill(
                        staged.select_ranked(rank, false),
                        Some(OnExistingKey::Ignore),
                    )
                    .await?;
                }
            } else {
                fill(self.rows_to_publish(staged, repeats > 1), None).await?;
                self.check_copy(&new, witness.new_rows).await?;
            }
        }
        if exists && self.ingest.truncate {
            let (old, target) = (
                self.add_helper(Role::Old(witness.attempt))?,
                &self.plan.name,
            );
            client
                .create_table(
                    &old,
                    &TableSchema::new(layout::plain(columns))?,
                    CreateOptions::default(),
                )
                .await?;
            server::execute(
                &client,
                sql::insert(&old, columns, &sql::select_all(target, columns)),
                None,
            )
            .await?;
        }
        Ok(None)
    }

    /// Notes a table before it is made, so that it is dropped even if the reply never comes.
    pub(super) fn add_helper(&mut self, role: Role) -> Result<TableName> {
        if !self.helpers.contains(&role) {
            self.helpers.push(role);
        }
        self.family.table(role)
    }

    async fn check_copy(&self, table: &TableName, expected: u64) -> Result<()> {
        match self.client.count_rows(table).await? {
            rows if rows == expected => Ok(()),
            rows => Err(Error::new(
                ErrorKind::Request,
                format!("the server copied {rows} of {expected} rows into {table}"),
            )),
        }
    }

    /// The query for the staged rows, with one for each primary key.
    pub(super) fn rows_to_publish(&self, staged: &Staged<'_>, may_repeat: bool) -> String {
        match self.on_existing_key() {
            Some(rule) if may_repeat => staged.select_ranked(1, rule == OnExistingKey::Update),
            _ => staged.select(),
        }
    }

    pub(super) fn replaces(&self) -> bool {
        self.ingest.replaces_table()
    }
}
