//! Which input a job has: files, a rejects file, or batches.

use std::ffi::OsString;
use std::path::Path;

use super::Job;
use super::sql_source::{named_files, sql_path};
use crate::input::{Batches, Files, Origin, Reading};
use crate::property::keys::*;
use crate::rejects::RejectsFile;
use crate::settings::Values;
use crate::{Error, Result, background};

impl Job {
    /// The paths and URLs that the job reads, itself or through its query, and how it reads them.
    pub(super) fn inputs(&self, values: &Values) -> Result<(Vec<OsString>, Reading)> {
        let sql_file = values.given(&SQL_FILE);
        for given in values.all(&NAMED_FILE).filter(|_| sql_file.is_none()) {
            let (place, key) = (&given.place, SQL_FILE.name());
            self.listener
                .warn(format!("{place} is unused: there is no {key}"));
        }
        let inputs = match (sql_file, &self.batches) {
            (None, None) => self.data_files(values)?,
            (Some(given), None) => {
                return Err(Error::settings(format!(
                    "{} is refused: this loader has no SQL engine; run the job with the kinetica command or \
                     kinetica-datafusion, or pass the query's result as batches",
                    given.place
                )));
            }
            (Some(_), Some(_)) => {
                self.refuse_files_beside("the result of a query")?;
                if values.given(&DATA_PATH).is_some() {
                    // It checks that the query reads that data.
                    self.sql_source()?;
                }
                let files = named_files(values)?.into_iter();
                files.map(|(_, path)| path.into()).collect()
            }
            (None, Some(_)) => {
                self.refuse_files_beside("Arrow batches")?;
                if let Some(path) = values.given(&DATA_PATH) {
                    self.listener
                        .note(format!("{} is unused: the rows are given", path.place));
                }
                Vec::new()
            }
        };
        let detects = !self.files.is_empty() && values.job_files.is_empty();
        Ok((inputs, Reading::new(values, detects)?))
    }

    pub(super) fn refuse_files_beside(&self, other: &str) -> Result<()> {
        match self.files.is_empty() {
            true => Ok(()),
            false => Err(Error::settings(format!(
                "files are named, but the job loads {other}; choose one"
            ))),
        }
    }

    fn data_files(&self, values: &Values) -> Result<Vec<OsString>> {
        match (values.given(&DATA_PATH), self.files.is_empty()) {
            (None, true) => Err(Error::settings(format!(
                "there is no input; name files, or set {} or {}",
                DATA_PATH.name(),
                SQL_FILE.name()
            ))),
            (Some(path), true) if values.given(&DATA_FORMAT).is_none() => {
                let (key, formats) = (DATA_FORMAT.name(), DATA_FORMAT.value_name());
                Err(Error::settings(format!(
                    "{} needs {key}: {formats}",
                    path.place
                )))
            }
            (Some(path), true) => Ok(vec![path.value.clone().into()]),
            (path, false) => {
                if let Some(path) = path {
                    self.listener
                        .note(format!("{} is unused: files are named", path.place));
                }
                Ok(self.files.clone())
            }
        }
    }

    /// `None`, after a warning, if the input has no columns.
    pub(super) async fn open(
        &self,
        values: &Values,
        inputs: Vec<OsString>,
        reading: &Reading,
    ) -> Result<Option<Origin>> {
        if let Some(reader) = (self.batches.as_ref()).and_then(|reader| reader.lock().ok()?.take())
        {
            let sql_file =
                (values.given(&SQL_FILE)).map(|given| sql_path(given, &values.job_files));
            let name = sql_file
                .as_ref()
                .map_or("input".into(), |path| path.to_string_lossy());
            let batches = Batches::new(reader, &name, sql_file.is_some());
            if batches.schema.fields().is_empty() {
                self.listener
                    .warn("the input has no columns, so nothing is done");
                return Ok(None);
            }
            return Ok(Some(Origin::Batches(Box::new(batches))));
        }
        let (reading, listener) = (reading.clone(), self.listener.clone());
        let open = background::run(move |_| {
            let mut paths = inputs.iter().map(Path::new);
            match (paths.find(|path| RejectsFile::is_at(path)), inputs.len()) {
                (None, _) => Ok(Files::open(&inputs, reading.files, &listener)?
                    .map(Box::new)
                    .map(Origin::Files)),
                (Some(path), 1) => {
                    let rejects = RejectsFile::open(path, &reading)?;
                    listener.note(format!(
                        "{}: rejects of a load into {}",
                        rejects.name, rejects.header.table
                    ));
                    Ok(Some(Origin::Rejects(Box::new(rejects))))
                }
                (Some(path), _) => Err(Error::settings(format!(
                    "{} is a rejects file; load it on its own",
                    path.display()
                ))),
            }
        });
        open.await
    }
}
