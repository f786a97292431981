//! A job whose input is the result of a query.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::property::keys::*;
use crate::settings::{Given, Values, read_text};
use crate::{Error, Options, Result};

/// What the query calls `source.data_path`.
const DATA_PATH_NAME: &str = "source";

/// The query of `source.sql_file`, for the caller to run. Its result goes to
/// [`Job::batches`](crate::Job::batches).
#[derive(Clone)]
pub struct SqlSource {
    sql: String,
    files: Vec<(String, String)>,
    options: Options,
}

impl SqlSource {
    pub(super) fn read(options: Options) -> Result<Option<Self>> {
        let values = &options.values;
        let Some(given) = values.given(&SQL_FILE) else {
            return Ok(None);
        };
        let path = sql_path(given, &values.job_files);
        let unusable = |why: &str| {
            Error::settings(format!(
                "{}: cannot read {}: {why}",
                given.place,
                path.display()
            ))
        };
        let file = read_text(&path).map_err(|why| unusable(&why))?;
        if file.text.trim().is_empty() {
            return Err(unusable("it is empty"));
        }
        if file.is_latin_1 {
            let warning = format!(
                "{} is not UTF-8, so it is read as ISO-8859-1",
                path.display()
            );
            options.listener.warn(warning);
        }
        if let Some(data) = values
            .given(&DATA_PATH)
            .filter(|_| !selects_from_data_path(&file.text))
        {
            return Err(Error::settings(format!(
                "{} and {} both name the input; choose one, or let the query select FROM {DATA_PATH_NAME}",
                given.place, data.place
            )));
        }
        Ok(Some(Self {
            sql: file.text,
            files: named_files(values)?,
            options,
        }))
    }

    /// The file's text.
    pub fn sql(&self) -> &str {
        &self.sql
    }

    /// The name by which the query knows each file, and its path, glob or URL. `source.data_path` is
    /// called `source`.
    pub fn files(&self) -> impl Iterator<Item = (&str, &str)> {
        (self.files.iter()).map(|(name, path)| (name.as_str(), path.as_str()))
    }

    /// How the job connects, reads tables and parses files. Events go to the job's handler.
    pub fn options(&self) -> &Options {
        &self.options
    }
}

/// A job that names data which its query never reads would load something other than it seems to.
fn selects_from_data_path(sql: &str) -> bool {
    let words = sql.split(|sign: char| !sign.is_alphanumeric() && !"_.".contains(sign));
    let words: Vec<String> = words
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect();
    let mut pairs = words.iter().zip(words.iter().skip(1));
    pairs.any(|(keyword, name)| matches!(&**keyword, "from" | "join") && name == DATA_PATH_NAME)
}

/// A relative path starts at the top-level job file, if there is one.
pub(crate) fn sql_path(given: &Given, job_files: &[PathBuf]) -> PathBuf {
    let folder = job_files.first().and_then(|job| job.parent());
    folder.unwrap_or(Path::new("")).join(&given.value)
}

pub(super) fn named_files(values: &Values) -> Result<Vec<(String, String)>> {
    let data = values
        .given(&DATA_PATH)
        .map(|given| (DATA_PATH_NAME, given));
    let mut files: Vec<(&str, &Given)> = Vec::new();
    for (name, given) in data.into_iter().chain(values.members(&NAMED_FILE)) {
        match files
            .iter_mut()
            .find(|(other, _)| other.eq_ignore_ascii_case(name))
        {
            None => files.push((name, given)),
            Some((_, other)) if other.layer < given.layer => {}
            Some(other) if other.1.layer > given.layer => *other = (name, given),
            Some((_, other)) => {
                return Err(Error::settings(format!(
                    "{} and {} both give the query a file called {name}",
                    other.place, given.place
                )));
            }
        }
    }
    let files = files.into_iter();
    Ok(files
        .map(|(name, given)| (name.to_owned(), given.value.clone()))
        .collect())
}

/// A file's URL can hold a password.
impl fmt::Debug for SqlSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<&str> = self.files().map(|(name, _)| name).collect();
        f.debug_struct("SqlSource")
            .field("files", &names)
            .finish_non_exhaustive()
    }
}
