//! The file that holds a position.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use crate::{Error, ErrorKind, Position, Result};

/// Far more than any position, so that a data file named by mistake is not read whole.
const MAX_BYTES: u64 = 256 << 20;

pub(crate) struct Checkpoint {
    shared: Arc<Shared>,
    /// How many writes have been started.
    started: u64,
}

struct Shared {
    path: PathBuf,
    /// Two streams on one file would each deliver every row. The file itself is replaced at each
    /// write, so the lock is on one beside it.
    lock: File,
    /// The number and text of the latest write. One whose caller gave up must not land after a later one.
    written: Mutex<(u64, String)>,
}

impl Drop for Shared {
    /// Closing would not release the lock while a child process still has a copy of the handle.
    fn drop(&mut self) {
        let _ = self.lock.unlock();
    }
}

impl Checkpoint {
    /// Takes the file for this stream alone, and reads it if it exists.
    pub async fn open(path: PathBuf) -> Result<(Self, Option<Position>)> {
        let context = format!("cannot use the checkpoint {path:?}");
        let opened = blocking(move || {
            if fs::metadata(&path).is_ok_and(|found| !found.is_file()) {
                return Err(Error::new(ErrorKind::Checkpoint, "it is not a file"));
            }
            // A link stays a link.
            let path = fs::canonicalize(&path).or_else(|_| std::path::absolute(&path));
            let path = path.map_err(failed)?;
            let lock = lock(&path)?;
            let written = Mutex::default();
            let shared = Arc::new(Shared {
                path,
                lock,
                written,
            });
            let stored = read(&shared.path)?;
            Ok((Self { shared, started: 0 }, stored))
        });
        opened.await.map_err(|error| error.context(context))
    }

    /// Replaces the file in one step, and returns once that is on disk.
    pub async fn write(&mut self, position: &Position) -> Result<()> {
        self.started += 1;
        let (shared, number) = (Arc::clone(&self.shared), self.started);
        let text = format!("{position}\n");
        let written = blocking(move || {
            let mut latest = (shared.written.lock()).unwrap_or_else(PoisonError::into_inner);
            if latest.0 < number {
                if latest.1 != text {
                    replace(&shared.path, &text).map_err(failed)?;
                }
                *latest = (number, text);
            }
            Ok(())
        });
        let path = &self.shared.path;
        (written.await)
            .map_err(|error| error.context(format!("cannot write the checkpoint {path:?}")))
    }
}

fn lock(path: &Path) -> Result<File> {
    let mut name = path.as_os_str().to_owned();
    name.push(".lock");
    let file = (File::options().append(true).create(true).open(name)).map_err(failed)?;
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => Err(Error::new(
            ErrorKind::Checkpoint,
            "another stream is using it",
        )),
        // Some network file systems have no locks.
        Ok(()) | Err(TryLockError::Error(_)) => Ok(file),
    }
}

fn read(path: &Path) -> Result<Option<Position>> {
    let file = match File::open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        file => file.map_err(failed)?,
    };
    let mut bytes = Vec::new();
    (file.take(MAX_BYTES).read_to_end(&mut bytes)).map_err(failed)?;
    let not_text = |_| Error::new(ErrorKind::Checkpoint, "it is not UTF-8 text");
    let position = (str::from_utf8(&bytes).map_err(not_text))
        .and_then(str::parse)
        .map_err(|error| {
            error.noting("to go on without it, move it away and set stream.start_after")
        })?;
    Ok(Some(position))
}

fn replace(path: &Path, text: &str) -> io::Result<()> {
    let directory = path.parent().unwrap_or(path);
    let mut file = tempfile::NamedTempFile::with_prefix_in(".checkpoint-", directory)?;
    file.write_all(text.as_bytes())?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    #[cfg(unix)]
    File::open(directory)?.sync_all()?;
    Ok(())
}

fn failed(error: impl std::error::Error + Send + Sync + 'static) -> Error {
    Error::caused(ErrorKind::Checkpoint, error)
}

async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(failed)?
}
