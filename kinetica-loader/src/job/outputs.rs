//! The rejects file and the report. They are opened before the table is touched, and never replace an input.

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Serialize;

use super::sql_source::sql_path;
use crate::property::keys::{REJECTS, REPORT, SQL_FILE};
use crate::settings::Values;
use crate::{Error, ErrorKind, Property, Result, Summary};

const REPORT_VERSION: u64 = 1;

/// A file that is known to be writable, and still has its old contents.
pub(crate) struct Output {
    pub path: PathBuf,
    file: File,
    /// It was made by the check, and nothing has been written.
    is_placeholder: bool,
}

#[derive(Default)]
pub(crate) struct Outputs {
    pub rejects: Option<Output>,
    report: Option<Output>,
    /// Whether the report's path has been looked at.
    is_checked: bool,
}

#[derive(Serialize)]
struct Report<'a> {
    kinetica_report: u64,
    status: &'a str,
    error: Option<String>,
    table: Option<&'a str>,
    seconds: f64,
    rows: u64,
    inserted: u64,
    updated: u64,
    skipped: u64,
    bad: u64,
    in_doubt: u64,
    unsent: u64,
    staged: bool,
    resumed: u64,
    blank_lines: u64,
    repeated_headers: u64,
    adjusted: Vec<Adjusted<'a>>,
}

#[derive(Serialize)]
struct Adjusted<'a> {
    column: &'a str,
    change: String,
    values: u64,
}

impl Outputs {
    /// Opens both, once the input's files are known.
    pub fn open(&mut self, values: &Values, inputs: &[&Path]) -> Result<()> {
        self.is_checked = true;
        let sql_file = (values.given(&SQL_FILE)).map(|given| sql_path(given, &values.job_files));
        let jobs = values
            .job_files
            .iter()
            .chain(&sql_file)
            .map(PathBuf::as_path);
        let mut taken: Vec<&Path> = inputs.iter().copied().chain(jobs).collect();
        self.report = Output::open(values, &REPORT, &taken)?;
        taken.extend(self.report.as_ref().map(|report| report.path.as_path()));
        self.rejects = Output::open(values, &REJECTS, &taken)?;
        Ok(())
    }

    pub fn write_report(
        &mut self,
        values: &Values,
        table: Option<&str>,
        outcome: &Result<Summary>,
        elapsed: Duration,
    ) -> Result<()> {
        // Where the input could not even be listed, any other file may be a part of it.
        if !self.is_checked
            && values
                .text(&REPORT)
                .is_some_and(|path| is_free_for_a_report(Path::new(path)))
        {
            self.report = Output::open(values, &REPORT, &[])?;
        }
        let Some(report) = &mut self.report else {
            return Ok(());
        };
        let nothing = Summary::default();
        let (status, summary) = match outcome {
            Ok(summary) => ("succeeded", summary),
            Err(error) => ("failed", error.summary().unwrap_or(&nothing)),
        };
        let adjusted = summary.adjusted.iter().map(|adjusted| Adjusted {
            column: &adjusted.column,
            change: adjusted.adjustment.to_string(),
            values: adjusted.values,
        });
        let contents = Report {
            kinetica_report: REPORT_VERSION,
            status,
            error: outcome.as_ref().err().map(Error::to_string),
            table,
            seconds: elapsed.as_millis() as f64 / 1000.0,
            rows: summary.rows,
            inserted: summary.inserted,
            updated: summary.updated,
            skipped: summary.skipped,
            bad: summary.bad,
            in_doubt: summary.in_doubt,
            unsent: summary.unsent,
            staged: summary.staged,
            resumed: summary.resumed,
            blank_lines: summary.blank_lines,
            repeated_headers: summary.repeated_headers,
            adjusted: adjusted.collect(),
        };
        let mut file = report.start()?;
        let json = serde_json::to_string_pretty(&contents).map_err(io::Error::from);
        json.and_then(|json| writeln!(file, "{json}"))
            .map_err(|error| cannot_write(&report.path, &error))
    }
}

impl Output {
    fn open(values: &Values, property: &Property, taken: &[&Path]) -> Result<Option<Self>> {
        let Some(given) = values.given(property) else {
            return Ok(None);
        };
        let path = PathBuf::from(&given.value);
        if given.value == "-" || given.value.contains("://") {
            return Err(Error::settings(format!(
                "{} must name a local file",
                given.place
            )));
        }
        if path.is_file() && taken.iter().any(|other| is_same_file(&path, other)) {
            return Err(Error::settings(format!(
                "{} names {}, which this job also uses; choose another file",
                given.place,
                path.display()
            )));
        }
        let is_placeholder = path.symlink_metadata().is_err();
        let file = OpenOptions::new()
            .write(true)
            .create(true)
            .truncate(false)
            .open(&path);
        let file = file.map_err(|error| cannot_write(&path, &error))?;
        Ok(Some(Self {
            path,
            file,
            is_placeholder,
        }))
    }

    /// Empties the file, for writing.
    pub fn start(&mut self) -> Result<File> {
        self.is_placeholder = false;
        let start = || {
            if self.file.metadata()?.is_file() {
                self.file.set_len(0)?;
            }
            self.file.try_clone()
        };
        start().map_err(|error| cannot_write(&self.path, &error))
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        if self.is_placeholder {
            let _ = std::fs::remove_file(&self.path);
        }
    }
}

fn cannot_write(path: &Path, error: &io::Error) -> Error {
    Error::new(
        ErrorKind::Output,
        format!("cannot write {}: {error}", path.display()),
    )
}

fn is_free_for_a_report(path: &Path) -> bool {
    let mut start = Vec::new();
    if path.is_file()
        && File::open(path)
            .and_then(|file| file.take(32).read_to_end(&mut start))
            .is_err()
    {
        return false;
    }
    start.is_empty() || String::from_utf8_lossy(&start).contains("\"kinetica_report\"")
}

#[cfg(unix)]
fn is_same_file(one: &Path, other: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let other = if other == Path::new("-") {
        Path::new("/dev/stdin")
    } else {
        other
    };
    let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
    identity(one).is_some_and(|one| Some(one) == identity(other))
}

#[cfg(not(unix))]
fn is_same_file(one: &Path, other: &Path) -> bool {
    one.canonicalize()
        .is_ok_and(|one| other.canonicalize().is_ok_and(|other| one == other))
}
