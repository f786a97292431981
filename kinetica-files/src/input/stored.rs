//! A listed file: where it is, and what it was like when it was listed.

use std::fs::{self, File, Metadata};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::SystemTime;

use ring::digest::Context;

use super::Folder;
use super::handle::{Handle, changed, read_piece};
use super::remote::Object;
use crate::{Compression, Error, ErrorKind, Result};

const DIGEST_STEP: usize = 1 << 20;

pub(crate) struct Stored {
    pub name: String,
    pub size: u64,
    pub folders: Vec<Folder>,
    location: Location,
}

enum Location {
    Path(PathBuf, Option<SystemTime>),
    Spooled(Handle),
    Object(Arc<Object>),
}

impl Stored {
    fn new(name: String, size: u64, location: Location) -> Self {
        Self {
            name,
            size,
            folders: Vec::new(),
            location,
        }
    }

    pub(super) fn local(path: &Path, canonical: PathBuf, metadata: &Metadata) -> Self {
        let location = Location::Path(canonical, metadata.modified().ok());
        Self::new(path.display().to_string(), metadata.len(), location)
    }

    pub(super) fn spooled(name: String, handle: Handle) -> Self {
        Self::new(name, handle.size(), Location::Spooled(handle))
    }

    pub(super) fn object(name: String, object: Object) -> Self {
        Self::new(name, object.size(), Location::Object(Arc::new(object)))
    }

    fn open(&self) -> Result<Handle> {
        match &self.location {
            Location::Path(path, _) => {
                self.check_unchanged()?;
                Ok(Handle::file(
                    File::open(path).map_err(Error::io)?,
                    self.size,
                ))
            }
            Location::Spooled(handle) => Ok(handle.clone()),
            Location::Object(object) => Ok(Handle::object(object.clone())),
        }
    }

    /// Adds all that decides this file's records. Each part follows its length, so that no two run together.
    pub fn add_to(&self, digest: &mut Context) -> Result<()> {
        let add_text = |digest: &mut Context, text: &str| {
            digest.update(&(text.len() as u64).to_le_bytes());
            digest.update(text.as_bytes());
        };
        digest.update(&(self.folders.len() as u64).to_le_bytes());
        for Folder { key, value } in &self.folders {
            add_text(digest, key);
            add_text(digest, value.as_deref().unwrap_or_default());
        }
        digest.update(&self.size.to_le_bytes());
        if let Location::Object(object) = &self.location {
            add_text(digest, &object.version());
            return Ok(());
        }
        let handle = self.open()?;
        for offset in (0..self.size).step_by(DIGEST_STEP) {
            digest.update(&handle.read_at(offset, (self.size - offset).min(DIGEST_STEP as u64))?);
        }
        self.check_unchanged()
    }

    /// Objects need no check here, since every request for one is checked against its version.
    pub fn check_unchanged(&self) -> Result<()> {
        let Location::Path(path, modified) = &self.location else {
            return Ok(());
        };
        let error = match fs::metadata(path).map_err(Error::io) {
            Ok(now) if now.len() == self.size && now.modified().ok() == *modified => return Ok(()),
            Err(error) if error.kind() != ErrorKind::NotFound => error,
            _ => changed(),
        };
        Err(error.in_file(&self.name))
    }
}

/// The decompressed bytes of a stored file.
#[derive(Clone)]
pub(crate) struct Content {
    pub stored: Arc<Stored>,
    pub compression: Compression,
}

impl Content {
    pub fn stream(&self) -> Result<Box<dyn Read + Send>> {
        self.counted_stream(Arc::default())
    }

    /// Adds the stored bytes to `consumed` as they are read.
    pub fn counted_stream(&self, consumed: Arc<AtomicU64>) -> Result<Box<dyn Read + Send>> {
        self.compression
            .decompress(self.stored.open()?.read_from(0, consumed))
    }

    /// For a few reads in any order, such as those of a footer.
    pub fn ranges(&self) -> Result<Handle> {
        match self.compression {
            Compression::None => self.stored.open(),
            _ => self.local_copy(|| Ok(())),
        }
    }

    /// For many reads in any order. A copy is given up when `check_wanted` fails.
    pub fn local_copy(&self, check_wanted: impl Fn() -> Result<()>) -> Result<Handle> {
        let handle = self.stored.open()?;
        if handle.is_local() && self.compression == Compression::None {
            return Ok(handle);
        }
        let mut stream = self.stream()?;
        Handle::spool(|| {
            check_wanted()?;
            read_piece(&mut stream).map_err(Error::from_stream)
        })
    }

    /// Names this file in `error`. If the file has changed, that is the real cause.
    pub fn blame(&self, error: Error) -> Error {
        self.stored
            .check_unchanged()
            .err()
            .unwrap_or_else(|| error.in_file(&self.stored.name))
    }
}
