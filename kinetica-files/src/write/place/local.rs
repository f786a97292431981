//! Files and directories on disk: written under a hidden name beside their own, and then renamed.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempDir};

use super::{Place, Stream, check_entries, exists};
use crate::write::{Output, unwritable};
use crate::{Error, ErrorKind, Result};

const HIDDEN: &str = ".partial-";

struct StagedFile {
    staged: NamedTempFile,
    /// Where links lead.
    path: PathBuf,
    name: String,
    overwrite: bool,
}

struct StagedDirectory {
    open: Option<File>,
    staged: TempDir,
    path: PathBuf,
    given: PathBuf,
    extension: String,
    parts: Vec<String>,
    overwrite: bool,
}

/// What is at `path`, if anything.
fn found(path: &Path) -> Result<Option<Metadata>> {
    match fs::metadata(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => other.map(Some).map_err(unwritable),
    }
}

/// The path that links lead to, and its directory, which is created if need be.
fn locate(path: &Path) -> Result<(PathBuf, PathBuf)> {
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path));
    let path: PathBuf = path.map_err(unwritable)?.components().collect();
    let parent = path.parent().unwrap_or(&path).to_owned();
    fs::create_dir_all(&parent).map_err(unwritable)?;
    Ok((path, parent))
}

fn refusal(message: &str) -> Error {
    Error::new(ErrorKind::Unsupported, message)
}

pub(super) fn check_file(path: &Path, output: &Output) -> Result<Option<Metadata>> {
    match found(path)? {
        Some(old) if old.is_dir() => Err(refusal("is a directory, not a file")),
        Some(old) if old.is_file() && !output.overwrite => Err(exists()),
        old => Ok(old),
    }
}

pub(super) fn file(given: &Path, output: &Output) -> Result<Box<dyn Place>> {
    let old = check_file(given, output)?;
    // A device or a named pipe is written to, never replaced.
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        let stream = File::options()
            .write(true)
            .open(given)
            .map_err(unwritable)?;
        let is_terminal = stream.is_terminal();
        return Ok(Box::new(Stream {
            stream,
            is_terminal,
        }));
    }
    let (path, parent) = locate(given)?;
    // Unlike the library's own files, this one gets the user's usual permissions.
    let staged = tempfile::Builder::new()
        .prefix(HIDDEN)
        .make_in(parent, |path| File::create_new(path))
        .map_err(unwritable)?;
    if let Some(old) = old {
        staged
            .as_file()
            .set_permissions(old.permissions())
            .map_err(unwritable)?;
    }
    Ok(Box::new(StagedFile {
        staged,
        path,
        name: given.display().to_string(),
        overwrite: output.overwrite,
    }))
}

impl Place for StagedFile {
    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.staged.as_file().write_all(bytes).map_err(unwritable)
    }

    fn end(&mut self) -> Result<()> {
        self.staged.as_file().sync_all().map_err(unwritable)
    }

    fn publish(self: Box<Self>) -> Result<Vec<String>> {
        let persisted = match self.overwrite {
            true => self.staged.persist(&self.path),
            false => self.staged.persist_noclobber(&self.path),
        };
        match persisted.map_err(|failure| failure.error) {
            Ok(_) => {
                sync_parent(&self.path);
                Ok(vec![self.name])
            }
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Err(exists()),
            Err(error) => Err(unwritable(error)),
        }
    }
}

/// Makes a rename outlast a power cut, on the systems that let a directory be synced.
fn sync_parent(path: &Path) {
    if let Some(Ok(parent)) = path.parent().map(File::open) {
        let _ = parent.sync_all();
    }
}

pub(super) fn check_directory(path: &Path, overwrite: bool) -> Result<Option<Metadata>> {
    let Some(old) = found(path)? else {
        return Ok(None);
    };
    if !old.is_dir() {
        return Err(refusal("is a file, not a directory"));
    }
    let name = |entry: io::Result<fs::DirEntry>| {
        let entry = entry?;
        let mark = if entry.file_type()?.is_dir() { "/" } else { "" };
        Ok(format!("{}{mark}", entry.file_name().display()))
    };
    let names =
        fs::read_dir(path).and_then(|entries| entries.map(name).collect::<io::Result<Vec<_>>>());
    check_entries(&names.map_err(unwritable)?, overwrite)?;
    let is_current = fs::canonicalize(path).ok() == fs::canonicalize(".").ok();
    if is_current || is_mount_point(path, &old) {
        return Err(refusal(
            "the working directory or a mount point cannot be replaced in one step; name a directory inside it",
        ));
    }
    Ok(Some(old))
}

#[cfg(unix)]
fn is_mount_point(path: &Path, directory: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    fs::metadata(path.join("..")).is_ok_and(|parent| parent.dev() != directory.dev())
}

#[cfg(not(unix))]
fn is_mount_point(_: &Path, _: &Metadata) -> bool {
    false
}

pub(super) fn directory(given: &Path, output: &Output) -> Result<Box<dyn Place>> {
    let old = check_directory(given, output.overwrite)?;
    let (path, parent) = locate(given)?;
    let staged = TempDir::with_prefix_in(HIDDEN, parent).map_err(unwritable)?;
    if let Some(old) = old {
        fs::set_permissions(&staged, old.permissions()).map_err(unwritable)?;
    }
    Ok(Box::new(StagedDirectory {
        open: None,
        staged,
        path,
        given: given.to_owned(),
        extension: output.extension(),
        parts: Vec::new(),
        overwrite: output.overwrite,
    }))
}

impl StagedDirectory {
    /// No portable call swaps two directories, so the old one steps aside, and returns if the new one fails.
    fn replace(&self) -> Result<()> {
        let mut aside = self.staged.path().as_os_str().to_owned();
        aside.push("-old");
        fs::rename(&self.path, &aside).map_err(unwritable)?;
        let failure = |what: &str, cause| {
            Error::caused(
                ErrorKind::Io,
                &format!("{what}, and is at {aside:?}"),
                cause,
            )
        };
        if let Err(cause) = fs::rename(&self.staged, &self.path) {
            fs::rename(&aside, &self.path)
                .map_err(|cause| failure("the old directory could not be put back", cause))?;
            return Err(unwritable(cause));
        }
        fs::remove_dir_all(&aside)
            .map_err(|cause| failure("it is written, but the old one could not be removed", cause))
    }
}

impl Place for StagedDirectory {
    fn begin(&mut self) -> Result<()> {
        let name = format!("part-{:05}.{}", self.parts.len(), self.extension);
        self.open = Some(File::create_new(self.staged.path().join(&name)).map_err(unwritable)?);
        self.parts.push(name);
        Ok(())
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        let written = self
            .open
            .iter_mut()
            .try_for_each(|file| file.write_all(bytes));
        written.map_err(unwritable)
    }

    fn end(&mut self) -> Result<()> {
        self.open
            .take()
            .iter()
            .try_for_each(File::sync_all)
            .map_err(unwritable)
    }

    fn publish(mut self: Box<Self>) -> Result<Vec<String>> {
        match check_directory(&self.path, self.overwrite)? {
            Some(_) => self.replace()?,
            None => fs::rename(&self.staged, &self.path).map_err(unwritable)?,
        }
        self.staged.disable_cleanup(true);
        sync_parent(&self.path);
        let name = |part: &String| self.given.join(part).display().to_string();
        Ok(self.parts.iter().map(name).collect())
    }
}
