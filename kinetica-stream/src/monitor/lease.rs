//! Telling a monitor in use from one whose process was killed.
//!
//! The server knows nothing of subscribers. So each monitor has a file of its name in the temporary
//! directory, locked by its process, and the system releases the lock however that process ends.
//! The name, `kinetica_watch_v1_<random>`, is a stored format: a later release must still know it.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::PathBuf;

use super::MonitorState;

const PREFIX: &str = "kinetica_watch_v1_";

/// A name for a new monitor, and the claim to it. Dropping it leaves the monitor abandoned.
pub(crate) struct Lease {
    name: String,
    lock: Option<File>,
}

impl Lease {
    pub fn new() -> Self {
        let name = format!("{PREFIX}{}", uuid::Uuid::new_v4().simple());
        let lock = lock(&name).inspect_err(|error| {
            // An unlocked file would say that the monitor is free to be cleared.
            forget(&name);
            tracing::info!(%error, "monitor {name} cannot be marked as this process's");
        });
        Self {
            lock: lock.ok(),
            name,
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Ends the claim to a monitor that is gone.
    pub fn end(self) {
        drop(self.lock);
        forget(&self.name);
    }
}

fn lock(name: &str) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let path = path(name).ok_or(io::ErrorKind::InvalidInput)?;
    let file = options.write(true).create_new(true).open(path)?;
    file.try_lock()?;
    Ok(file)
}

/// The file of one of our monitors. The server may put a schema before the name.
fn path(id: &str) -> Option<PathBuf> {
    let name = id.rsplit('.').next()?;
    let random = name.strip_prefix(PREFIX)?;
    let ours = !random.is_empty() && random.bytes().all(|byte| byte.is_ascii_hexdigit());
    ours.then(|| std::env::temp_dir().join(format!("{name}.lock")))
}

pub(super) fn state(id: &str) -> MonitorState {
    let Some(path) = path(id) else {
        return MonitorState::Foreign;
    };
    if !fs::symlink_metadata(&path).is_ok_and(|found| found.is_file()) {
        return MonitorState::Unknown;
    }
    match File::open(path).map(|file| file.try_lock_shared()) {
        Ok(Ok(())) => MonitorState::Abandoned,
        Ok(Err(TryLockError::WouldBlock)) => MonitorState::InUse,
        _ => MonitorState::Unknown,
    }
}

pub(super) fn forget(id: &str) {
    if let Some(path) = path(id) {
        let _ = fs::remove_file(path);
    }
}
