//! Joins an input to a table: scan, reconcile, write.

mod books;
mod outlier;
mod rehearse;
mod resume;
mod scan;
mod slot;
mod table;
mod write;

pub use table::FileTable;

use std::ffi::OsString;
use std::sync::Arc;

use arrow_schema::Schema;
use kinetica_client::Client;
use kinetica_codec::{Conversion, Encoder};
use kinetica_ingest::{Ingest, Report};
use kinetica_schema::{Mapping, MatchBy, TableDesign, TableName, TableSchema};

use self::books::Books;
use self::rehearse::rehearse;
use self::scan::{Findings, Scan};
use self::slot::Slot;
use self::write::Refusals;
use crate::background::{self, Wanted};
use crate::event::Listener;
use crate::input::{Input, Origin, Reading};
use crate::job::Stop;
use crate::job::conversion::conversion;
use crate::job::outputs::Output;
use crate::job::target::{self, Mode};
use crate::property::keys::*;
use crate::rejects::{Header, RejectsWriter};
use crate::settings::Values;
use crate::{Error, ErrorKind, Event, Result, Summary};

/// The `CREATE TABLE` for an input. It blocks.
pub(crate) fn analyze(
    input: &Input,
    values: &Values,
    table: &TableName,
    listener: &Listener,
    wanted: &Wanted,
) -> Result<String> {
    let scan = Scan {
        input,
        values,
        existing: None,
        whole: true,
    };
    let mut summary = Summary::default();
    let Findings { design, .. } = scan.run(listener, wanted, |piece| {
        piece
            .unreadable
            .iter()
            .for_each(|record| listener.tell(Event::BadRow(record.fault.clone())));
        summary.rows += piece.records();
        summary.bad += piece.unreadable.len() as u64;
    })?;
    if summary.bad > 0 {
        listener.warn(format!(
            "{} of {} rows cannot be read, and were left out",
            summary.bad, summary.rows
        ));
    }
    Ok(design.create_table_sql(&design.apply(&input.shape.schema)?, table))
}

#[derive(Clone)]
pub(crate) struct Load {
    pub client: Client,
    /// As they were given.
    pub inputs: Vec<OsString>,
    pub table: TableName,
    pub mode: Mode,
    pub values: Arc<Values>,
    pub reading: Reading,
    pub listener: Listener,
}

/// All that is settled before the table is touched.
struct Plan {
    input: Arc<Input>,
    design: TableDesign,
    conversion: Conversion,
    rejects_header: Header,
    /// Records that cannot be read, if they had to be counted beforehand.
    unreadable: u64,
    /// Set if bad rows would fail a direct load that deletes rows.
    doomed: Option<Encoder>,
}

impl Load {
    pub async fn run(
        self,
        origin: Origin,
        rejects: Option<&mut Output>,
        stop: &mut Stop<'_>,
    ) -> Result<Summary> {
        let match_by = match origin.is_positional() {
            true => MatchBy::Position,
            false => target::match_by(&self.values),
        };
        let ingest = target::ingest(&self.values, &self.table, self.mode, match_by)
            .refuse_narrowing(origin.has_declared_types());
        if !ingest.is_staged() {
            return self.write(ingest, origin, match_by, rejects, stop).await;
        }
        let load = self.clone();
        let claimed = background::run(move |_| {
            let claim = |identity: resume::Identity| {
                Slot::claim(&identity.command).map(|slot| (slot, identity))
            };
            Ok((
                resume::Identity::of(&load, &origin)?
                    .map(claim)
                    .transpose()?,
                origin,
            ))
        });
        let (claim, origin) = stop.unless(claimed).await.flatten().map_err(untouched)?;
        let Some((slot, identity)) = claim else {
            return self.write(ingest, origin, match_by, rejects, stop).await;
        };
        let ingest = ingest.resumable(slot.name(&identity.job), identity.input_version);
        let summary = self.write(ingest, origin, match_by, rejects, stop).await?;
        slot.finish();
        Ok(summary)
    }

    async fn write(
        &self,
        mut ingest: Ingest,
        origin: Origin,
        match_by: MatchBy,
        rejects: Option<&mut Output>,
        stop: &mut Stop<'_>,
    ) -> Result<Summary> {
        let staged = ingest.is_staged();
        let existing = stop
            .unless(ingest.existing_columns(&self.client))
            .await?
            .map_err(|error| self.explain(error))?;
        let is_new = existing.is_none();

        let load = self.clone();
        let planned = background::run(move |wanted| {
            load.plan(origin, existing.as_ref(), match_by, staged, wanted)
        });
        let plan = stop.unless(planned).await.flatten().map_err(untouched)?;
        let mut books = Books::new(
            self.listener.clone(),
            &plan.input.shape.headers,
            target::bad_row_limit(&self.values),
        );
        books.summary.staged = staged;
        // The writer must stop at the limit before it publishes, and it never sees these records.
        if let Some((limit, _)) =
            target::bad_row_limit(&self.values).filter(|&(limit, _)| plan.unreadable < limit)
        {
            ingest = ingest.max_bad_rows(limit - 1 - plan.unreadable);
            books.foreseen = plan.unreadable;
        }
        if let Some(output) = rejects {
            let name = output.path.display().to_string();
            let started = output
                .start()
                .and_then(|file| RejectsWriter::start(name, file, &plan.rejects_header));
            books.rejects = Some(started.map_err(untouched)?);
        }
        if let Some(encoder) = plan.doomed {
            let failure = background::run(move |wanted| {
                rehearse(&plan.input, &encoder, &mut books, wanted)?;
                let error = books
                    .verdict()
                    .err()
                    .unwrap_or_else(|| Error::input("the input has changed"));
                let mut summary = books.summary;
                summary.unsent = summary.rows - summary.bad;
                Ok(untouched(error).with_summary(summary))
            });
            return Err(stop
                .unless(failure)
                .await
                .flatten()
                .unwrap_or_else(untouched));
        }

        // Opening is not interrupted: half of a truncation or an overwrite is worse than all of it.
        stop.unless(async {}).await.map_err(untouched)?;
        let (ingest, refusals) =
            Refusals::of(ingest.design(plan.design).conversion(plan.conversion));
        let writer = ingest
            .open(&self.client, plan.input.shape.schema.clone())
            .await
            .map_err(|error| self.explain_opening(error, staged))?;
        match (is_new, self.mode.destroys()) {
            _ if staged => {}
            (true, _) => self.listener.note(format!("created table {}", self.table)),
            (false, true) => self
                .listener
                .note(format!("table {} starts empty", self.table)),
            (false, false) => {}
        }
        let (report, outcome) = write::write(plan.input, writer, refusals, &mut books, stop).await;
        let summary = self.close(books, report);
        match outcome {
            Ok(()) if summary.in_doubt + summary.unsent == 0 => {
                if staged {
                    self.listener
                        .note(format!("published the stage to table {}", self.table));
                }
                Ok(summary)
            }
            Ok(()) => {
                Err(Error::new(ErrorKind::Server, "the write ended early").with_summary(summary))
            }
            Err(error) if staged && summary.in_doubt + summary.converted() == 0 => {
                Err(error.and("nothing was published").with_summary(summary))
            }
            Err(error) => Err(error.with_summary(summary)),
        }
    }

    fn plan(
        &self,
        origin: Origin,
        existing: Option<&TableSchema>,
        match_by: MatchBy,
        staged: bool,
        wanted: &Wanted,
    ) -> Result<Plan> {
        let input = Input::new(origin, &self.reading, self.listener.clone(), wanted)?;
        let schema = &input.shape.schema;
        if let Some(table) = existing.filter(|_| !self.values.flag(&EVOLVE)) {
            // A mismatch is told at once, not after a long scan.
            let mapping = Mapping::new(schema, table, match_by)?;
            mapping
                .warnings()
                .iter()
                .for_each(|warning| self.listener.warn(warning));
            let columns = table.columns().iter().zip(mapping.sources());
            let unsupplied: Vec<&str> = columns
                .filter(|(_, source)| source.is_none())
                .map(|(column, _)| column.name())
                .collect();
            if !unsupplied.is_empty() {
                self.listener.note(format!(
                    "the input has no values for the table's column(s) {unsupplied:?}"
                ));
            }
        }
        let deletes_first = self.mode.destroys() && !staged;
        let refuses_keys_late = staged && self.refuses_taken_keys(existing, schema);
        // Taken keys and unreadable records could reach the limit on bad rows together, but not alone.
        let mut counts_unreadable = refuses_keys_late
            && target::bad_row_limit(&self.values).is_some_and(|(limit, _)| limit > 1);
        if let Origin::Batches(batches) = &input.origin {
            counts_unreadable = false;
            if refuses_keys_late {
                batches.keep_all();
            }
        }
        let scan = Scan {
            input: &input,
            values: &self.values,
            existing: existing.map(|table| (table, match_by)),
            // A file that is cut off must not cost the table its rows.
            whole: deletes_first || counts_unreadable,
        };
        let mut unreadable = 0;
        let Findings { design, formats } = scan.run(&self.listener, wanted, |piece| {
            if counts_unreadable {
                unreadable += piece.unreadable.len() as u64;
            }
        })?;

        let (zone, dialect) = match (&input.origin, self.values.given(&TIME_ZONE)) {
            (Origin::Rejects(rejects), None) => {
                (rejects.header.time_zone.as_str(), rejects.header.dialect())
            }
            (Origin::Rejects(rejects), Some(zone)) => {
                (zone.value.as_str(), rejects.header.dialect())
            }
            (Origin::Files(_) | Origin::Batches(_), _) => (
                self.values.text(&TIME_ZONE).unwrap_or_default(),
                &self.reading.dialect,
            ),
        };
        let conversion = conversion(&self.values, &input.shape, zone, &formats)?;
        let mut rejects_header = Header::new(&input, &formats, dialect.clone());
        rejects_header.table = self.table.to_string();
        rejects_header.time_zone = zone.to_owned();
        rejects_header.by_position = match_by == MatchBy::Position;

        let mut doomed = None;
        if deletes_first {
            let design = design.clone().for_server(self.client.version());
            let table = match existing {
                Some(table) if self.values.flag(&EVOLVE) => {
                    design.drift(schema, table, match_by)?.table().clone()
                }
                Some(table) => table.clone(),
                None => design.apply(schema)?,
            };
            let encoder = Encoder::new(
                schema,
                &table,
                &Mapping::new(schema, &table, match_by)?,
                &conversion,
            );
            let encoder = encoder.map_err(|error| Error::caused(ErrorKind::Table, error))?;
            let listener = Listener::new(|_| {});
            let mut books = Books::new(
                listener,
                &input.shape.headers,
                target::bad_row_limit(&self.values),
            );
            rehearse(&input, &encoder, &mut books, wanted)?;
            doomed = books.has_failed().then_some(encoder);
        }
        Ok(Plan {
            input: Arc::new(input),
            design,
            conversion,
            rejects_header,
            unreadable,
            doomed,
        })
    }

    /// Whether the table will have a primary key, and a row whose key is taken is bad.
    fn refuses_taken_keys(&self, existing: Option<&TableSchema>, input: &Schema) -> bool {
        // A key can also come along in the input's field metadata.
        let brings_key = || {
            TableDesign::default()
                .apply(input)
                .is_ok_and(|table| !table.primary_key().is_empty())
        };
        let has_key = existing.map_or_else(
            || self.values.given(&PRIMARY_KEY).is_some() || brings_key(),
            |table| !table.primary_key().is_empty(),
        );
        has_key && self.mode.refuses_taken_keys()
    }

    /// Joins the two accounts, and tells what the three summary lines do not.
    fn close(&self, books: Books, report: Report) -> Summary {
        let unnamed = report.rejected.saturating_sub(books.refused);
        let mut summary = Summary {
            inserted: report.inserted,
            updated: report.updated,
            skipped: report.skipped,
            in_doubt: report.in_doubt.len(),
            resumed: report.resumed,
            // A resumed run counts the rows that an earlier one refused, but cannot name them.
            bad: books.summary.bad + unnamed,
            adjusted: report.adjusted,
            ..books.summary
        };
        // The writer does not know of a piece that was read and never given to it.
        summary.unsent = summary
            .rows
            .saturating_sub(summary.converted() + summary.bad + summary.in_doubt);
        report
            .warnings
            .iter()
            .for_each(|warning| self.listener.warn(warning));
        summary
            .adjusted
            .iter()
            .for_each(|adjusted| self.listener.warn(adjusted.to_string()));
        for (count, what) in [
            (
                summary.resumed,
                "row(s) were staged by an earlier run, which this one resumed, and were not sent again",
            ),
            (summary.blank_lines, "blank line(s) skipped"),
            (summary.repeated_headers, "repeat(s) of the header skipped"),
            (
                summary.updated,
                "row(s) replaced one with the same primary key",
            ),
            (
                summary.skipped,
                "row(s) skipped, because their primary key was taken",
            ),
        ] {
            if count > 0 {
                self.listener.note(format!("{count} {what}"));
            }
        }
        if summary.bad > 0 {
            let kept = books.rejects.map(|rejects| match unnamed {
                0 => format!(", and are kept in {}", rejects.name),
                _ => format!(", and all but {unnamed} are kept in {}", rejects.name),
            });
            let (bad, rows) = (summary.bad, summary.rows);
            self.listener.warn(format!(
                "{bad} of {rows} rows were bad{}",
                kept.unwrap_or_default()
            ));
        }
        summary
    }

    fn explain_opening(&self, error: kinetica_ingest::Error, staged: bool) -> Error {
        let cannot_stage = error.kind() == kinetica_ingest::ErrorKind::PermissionDenied
            || !self.client.version().has_schemas();
        match staged && cannot_stage {
            true => Error::from(error).and(format_args!("no row was sent; see {}", STAGED.name())),
            false => error.into(),
        }
    }

    fn explain(&self, error: kinetica_ingest::Error) -> Error {
        let is_missing = error.kind() == kinetica_ingest::ErrorKind::TableNotFound;
        match is_missing && !self.values.flag(&USE_TEMPLATES) {
            true => Error::caused(ErrorKind::Table, error).and(format_args!(
                "to create it, set {} or --create",
                CREATE.name()
            )),
            false => error.into(),
        }
    }
}

fn untouched(error: Error) -> Error {
    error.and("the table was not touched")
}
