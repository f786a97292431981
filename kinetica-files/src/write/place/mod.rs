//! Where written bytes wait, and how they appear.

mod local;
mod objects;

use std::ffi::OsStr;
use std::io::Write;
use std::path::PathBuf;

use self::objects::Objects;
use super::{Output, unwritable};
use crate::input::{file_url_path, scheme, without_secrets};
use crate::{Error, ErrorKind, Result};

/// Takes files one after another. If it is dropped before `publish`, it removes them.
pub(super) trait Place: Send {
    fn begin(&mut self) -> Result<()> {
        Ok(())
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()>;

    fn end(&mut self) -> Result<()> {
        Ok(())
    }

    /// Makes the files appear, and names them.
    fn publish(self: Box<Self>) -> Result<Vec<String>>;

    fn is_terminal(&self) -> bool {
        false
    }
}

struct Stream<W> {
    stream: W,
    is_terminal: bool,
}

impl<W: Write + Send> Place for Stream<W> {
    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        let written = self.stream.write_all(bytes);
        written
            .and_then(|()| self.stream.flush())
            .map_err(unwritable)
    }

    fn publish(self: Box<Self>) -> Result<Vec<String>> {
        Ok(Vec::new())
    }

    fn is_terminal(&self) -> bool {
        self.is_terminal
    }
}

pub(super) fn stream(stream: impl Write + Send + 'static) -> Box<dyn Place> {
    Box::new(Stream {
        stream,
        is_terminal: false,
    })
}

enum Location {
    Path(PathBuf),
    Url { scheme: String, url: String },
}

/// A path or a URL to write to.
pub(super) struct Target {
    /// For messages.
    name: String,
    location: Location,
}

impl Target {
    pub fn new(target: &OsStr) -> Result<Self> {
        let text = target.to_string_lossy();
        let invalid = |message| Err(Error::new(ErrorKind::InvalidSetting, message));
        let location = match scheme(&text) {
            None if text.is_empty() => return invalid("the output's name is empty"),
            None => Location::Path(target.into()),
            Some(scheme) => match scheme.as_str() {
                "file" => Location::Path(file_url_path(&text)?),
                "http" | "https" => {
                    return invalid(
                        "a web URL cannot be written to; use a path, or s3, gs, az or abfss",
                    );
                }
                _ => Location::Url {
                    scheme,
                    url: text.to_string(),
                },
            },
        };
        let name = without_secrets(&text);
        Ok(Self { name, location })
    }

    pub fn into_name(self) -> String {
        self.name
    }

    pub fn file(&self, output: &Output) -> Result<Box<dyn Place>> {
        self.named(match &self.location {
            Location::Path(path) => local::file(path, output),
            Location::Url { scheme, url } => Objects::file(scheme, url, output),
        })
    }

    pub fn directory(&self, output: &Output) -> Result<Box<dyn Place>> {
        self.named(match &self.location {
            Location::Path(path) => local::directory(path, output),
            Location::Url { scheme, url } => Objects::directory(scheme, url, output),
        })
    }

    pub fn check_file(&self, output: &Output) -> Result<()> {
        match &self.location {
            Location::Path(path) => self.named(local::check_file(path, output).map(drop)),
            Location::Url { .. } => self.file(output).map(drop),
        }
    }

    pub fn check_directory(&self, output: &Output) -> Result<()> {
        match &self.location {
            Location::Path(path) => {
                self.named(local::check_directory(path, output.overwrite).map(drop))
            }
            Location::Url { .. } => self.directory(output).map(drop),
        }
    }

    /// A store has no directories to create.
    pub fn create_directory(&self) -> Result<()> {
        match &self.location {
            Location::Path(path) => self.named(std::fs::create_dir_all(path).map_err(unwritable)),
            Location::Url { .. } => Ok(()),
        }
    }

    fn named<T>(&self, outcome: Result<T>) -> Result<T> {
        outcome.map_err(|error| error.in_file(&self.name))
    }
}

fn exists() -> Error {
    Error::new(
        ErrorKind::Exists,
        "already exists, and replacing it was not asked for",
    )
}

/// Whether a directory with these entries may be written. A mistyped name must not cost anybody's other files.
fn check_entries(names: &[String], overwrite: bool) -> Result<()> {
    let is_replaceable = |name: &&String| {
        let stem = name.trim_start_matches('.');
        !name.contains('/')
            && (stem.starts_with("part-") || stem.starts_with("_SUCCESS") || stem == "DS_Store")
    };
    match names.iter().find(|name| !is_replaceable(name)) {
        Some(other) => Err(Error::new(
            ErrorKind::Unsupported,
            format!(
                "the directory holds {other:?}, which is no part; only a directory of parts is replaced, so name another"
            ),
        )),
        None if overwrite || names.is_empty() => Ok(()),
        None => Err(exists()),
    }
}
