//! Job files and their includes.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::expand::Expansion;
use super::syntax::Decoded;
use super::{Entry, Layer, Settings, syntax};
use crate::property::keys::VERSION;
use crate::{Error, Result};

/// The newest version of the job file format.
const NEWEST_VERSION: u64 = 1;
const MAX_FILE_BYTES: u64 = 4 << 20;
const MAX_FILES: usize = 256;

impl Settings {
    /// Reads a job file and those that it includes. Values given with [`set`](Self::set) override it.
    pub fn read_job_file(&mut self, path: impl AsRef<Path>) -> Result<&mut Self> {
        let path = path.as_ref();
        let text = read_text(path).map_err(|why| {
            Error::settings(format!("cannot read job file {}: {why}", path.display()))
        })?;
        self.take_file(path, &text, &mut Vec::new())?;
        Ok(self)
    }

    fn take_file(&mut self, path: &Path, file: &Decoded, within: &mut Vec<PathBuf>) -> Result<()> {
        let origin = |line: usize| format!("{}, line {line}", path.display());
        let assignments = syntax::parse(&file.text).map_err(|line| {
            Error::settings(format!(
                "{}: \\u must be followed by the four hexadecimal digits of a character; \
                 write a backslash as \\\\",
                origin(line)
            ))
        })?;
        let entries: Vec<Entry> = assignments
            .into_iter()
            .map(|found| {
                Entry::new(found.key, found.value, Layer::File, origin(found.line)).expanding()
            })
            .collect();
        // A later version may give the other lines another meaning.
        entries.iter().try_for_each(check_version)?;

        self.files.push(path.to_owned());
        let guessed = entries
            .iter()
            .filter(|entry| file.is_latin_1 && !entry.value.is_ascii());
        self.warnings.extend(guessed.map(|entry| {
            format!(
                "{} is not UTF-8, so it is read as ISO-8859-1",
                entry.place()
            )
        }));
        within.push(identity(path));
        for entry in entries {
            if entry.written.eq_ignore_ascii_case("include") {
                self.include(&entry, path.parent().unwrap_or(path), within)?;
            } else {
                self.entries.push(entry);
            }
        }
        within.pop();
        Ok(())
    }

    fn include(&mut self, entry: &Entry, folder: &Path, within: &mut Vec<PathBuf>) -> Result<()> {
        let Expansion {
            text: names, used, ..
        } = self.expand(entry)?;
        let variables: Vec<String> = used.iter().map(|entry| entry.written.clone()).collect();
        self.include_variables.extend(variables);
        let paths = match folder.join(&names) {
            whole if whole.exists() => vec![whole],
            _ => names
                .split(',')
                .map(|name| folder.join(name.trim()))
                .collect(),
        };
        for path in paths {
            let text = if within.contains(&identity(&path)) {
                Err("it includes itself".to_owned())
            } else if self.files.len() >= MAX_FILES {
                Err(format!("a job may have at most {MAX_FILES} files"))
            } else {
                read_text(&path)
            };
            let text = text.map_err(|why| {
                Error::settings(format!(
                    "{}: cannot include {}: {why}",
                    entry.origin,
                    path.display()
                ))
            })?;
            self.take_file(&path, &text, within)?;
        }
        Ok(())
    }
}

pub(super) fn check_version(entry: &Entry) -> Result<()> {
    match entry.value.trim().parse::<u64>() {
        Ok(version) if entry.is(&VERSION) && version > NEWEST_VERSION => {
            Err(Error::settings(format!(
                "{}: this is a version {version} job, and this release reads versions up to {NEWEST_VERSION}",
                entry.place()
            )))
        }
        _ => Ok(()),
    }
}

fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

pub(crate) fn read_text(path: &Path) -> std::result::Result<Decoded, String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| error.to_string())?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(format!("it is larger than {MAX_FILE_BYTES} bytes"));
    }
    syntax::decode(&bytes).ok_or_else(|| "it is not text in UTF-8, UTF-16 or ISO-8859-1".to_owned())
}
