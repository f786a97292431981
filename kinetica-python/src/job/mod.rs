//! Runs a write, a load or an analysis.

mod attendant;
mod feed;
mod loans;

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use kinetica_loader::{Event, Outcome, Place, Stage, Summary};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use self::attendant::Attendant;
use self::feed::Feed;
use crate::arrow::import_stream;
use crate::error::{Failure, Kind, Result};
use crate::runtime::{Hosted, Runtime, Visit, claim_thread_pool};
use crate::settings::Given;

/// A running job. Python asks the input for each part, because that can take too long for a [`Visit`].
#[pyclass(module = "kinetica_connector._native")]
pub struct Job(Mutex<Option<Hosted<Attendant>>>);

#[pymethods]
impl Job {
    /// Starts the job on data that begins with this part, or else on these files, or else on its own source.
    #[new]
    fn new(
        py: Python<'_>,
        given: Given,
        files: Vec<PathBuf>,
        first_part: Option<Bound<'_, PyAny>>,
    ) -> Result<Self> {
        let (_visit, settings) = (Visit::begin(py), given.settings()?);
        let sql_file = settings.get("source.sql_file")?;
        if first_part.is_none() && sql_file.is_some_and(|path| !path.is_empty()) {
            let message = "source.sql_file needs a query engine, and this package has none; run the job with \
                           `kinetica load`, or run the query yourself and pass its rows as data=";
            return Err(Failure::new(Kind::Option, message));
        }
        let runtime = Runtime::new()?;
        claim_thread_pool()?;
        let first_part = first_part.as_ref().map(import_stream).transpose();
        let first_part = first_part.map_err(|failure| match failure.raised() {
            Some(error) if error.is_instance_of::<PyException>(py) => {
                let message = format!("cannot read the input: {error}");
                Failure::new(Kind::Input, message).caused_by(error.clone_ref(py))
            }
            _ => failure,
        })?;
        let job = kinetica_loader::Job::new(settings).files(files);
        let attendant = Attendant::start(runtime.tokio()?, job, first_part.map(Feed::new));
        Ok(Self(Mutex::new(Some(runtime.host(attendant)))))
    }

    /// Gives a report or a `CREATE TABLE` at the end, or `None` when the next part is wanted.
    fn attend<'py>(&mut self, journal: &Bound<'py, PyAny>) -> Result<Option<Bound<'py, PyAny>>> {
        let (py, attendant) = (journal.py(), self.attendant()?);
        let Some(outcome) = attendant.attend(py, |event| tell(journal, event)) else {
            return Ok(None);
        };
        let (_visit, feed) = (Visit::begin(py), attendant.take_feed());
        self.running()
            .take()
            .into_iter()
            .for_each(|hosted| hosted.close(py));
        py.detach(|| feed.map(Feed::close));
        match outcome? {
            Outcome::Loaded(summary) => Ok(Some(report(py, &summary)?)),
            Outcome::Analyzed(statement) => Ok(Some(statement.into_bound_py_any(py)?)),
            other => Err(Failure::new(
                Kind::Other,
                format!("the job's outcome is of an unknown kind: {other:?}"),
            )),
        }
    }

    /// Takes the part that was wanted, or `None` at the end of the input.
    fn supply(&mut self, py: Python<'_>, part: Option<Bound<'_, PyAny>>) -> Result<()> {
        let _visit = Visit::begin(py);
        let part = part.as_ref().map(import_stream).transpose()?;
        self.attendant()?.next_part(part);
        Ok(())
    }

    /// Fails the input with this exception, and says whether the job is still to be attended.
    fn fail(&mut self, error: Bound<'_, PyAny>) -> bool {
        let py = error.py();
        let (_visit, attendant) = (Visit::begin(py), self.attendant());
        let failed = attendant.map(|attendant| attendant.fail_input(py, PyErr::from_value(error)));
        failed.is_ok()
    }
}

impl Job {
    fn running(&mut self) -> &mut Option<Hosted<Attendant>> {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    fn attendant(&mut self) -> Result<&mut Attendant> {
        let hosted = self.running().as_mut().ok_or_else(Failure::closed)?;
        Ok(hosted.parts()?.1)
    }
}

/// A `kinetica_connector.Report` of the counts.
pub fn report<'py>(py: Python<'py>, summary: &Summary) -> PyResult<Bound<'py, PyAny>> {
    let module = py.import("kinetica_connector.report")?;
    let fields = PyDict::new(py);
    for (name, count) in [
        ("rows", summary.rows),
        ("inserted", summary.inserted),
        ("updated", summary.updated),
        ("skipped", summary.skipped),
        ("bad", summary.bad),
        ("in_doubt", summary.in_doubt),
        ("unsent", summary.unsent),
        ("resumed", summary.resumed),
        ("blank_lines", summary.blank_lines),
        ("repeated_headers", summary.repeated_headers),
    ] {
        fields.set_item(name, count)?;
    }
    fields.set_item("staged", summary.staged)?;
    let adjusted = summary.adjusted.iter().map(|adjusted| {
        let change = adjusted.adjustment.to_string();
        module.call_method1("Adjusted", (&adjusted.column, change, adjusted.values))
    });
    let adjusted: Vec<_> = adjusted.collect::<PyResult<_>>()?;
    fields.set_item("adjusted", PyTuple::new(py, adjusted)?)?;
    module.call_method("Report", (), Some(&fields))
}

/// Passes an event to a `kinetica_connector._journal.Journal`.
fn tell(journal: &Bound<'_, PyAny>, event: Event) -> PyResult<()> {
    let told = match event {
        Event::Note(text) => journal.call_method1("note", (text,)),
        Event::Warning(text) => journal.call_method1("warning", (text,)),
        Event::BadRow(row) => {
            let (text, number) = (row.to_string(), row.place.number());
            let is_line = matches!(row.place, Place::Line(_));
            let fields = (
                row.file, number, is_line, row.column, row.value, row.reason, text,
            );
            journal.call_method1("bad_row", fields)
        }
        Event::Progress(progress) => {
            let stage = match progress.stage {
                Stage::Write => "write",
                _ => "scan",
            };
            let fields = (stage, progress.rows, progress.bytes, progress.total_bytes);
            journal.call_method1("progress", fields)
        }
        _ => return Ok(()),
    };
    told.map(drop)
}
