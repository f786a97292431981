//! Keeps runs of one command on one machine from taking each other's stage for an abandoned one.
//!
//! Each run locks a numbered file, which the system unlocks however the process ends. The file is empty
//! unless the last run that held it is unfinished.

use std::fs::{File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::{Error, ErrorKind, Result};

pub(super) struct Slot {
    number: u64,
    file: File,
}

impl Slot {
    /// Takes the first free slot that has unfinished work, or else the first free one.
    pub fn claim(command: &str) -> Result<Self> {
        let temporary = std::env::temp_dir();
        let claimed =
            private_folder(&temporary).and_then(|folder| Self::claim_in(&folder, command));
        claimed.map_err(|error| {
            let message = format!(
                "a staged load cannot lock its job in {}: {error}",
                temporary.display()
            );
            Error::new(ErrorKind::Output, message)
        })
    }

    fn claim_in(folder: &Path, command: &str) -> io::Result<Self> {
        let (mut idle, mut number) = (None, 0);
        let mut slot = loop {
            number += 1;
            let path = folder.join(format!("{command}-{number}"));
            if let Some(slot) = idle.take_if(|_| !path.exists()) {
                break slot;
            }
            let file = File::options()
                .write(true)
                .create(true)
                .truncate(false)
                .open(path)?;
            match file.try_lock() {
                Ok(()) if file.metadata()?.len() > 0 => break Self { number, file },
                Ok(()) => idle = idle.or(Some(Self { number, file })),
                Err(TryLockError::WouldBlock) => {}
                Err(TryLockError::Error(error)) => return Err(error),
            }
        };
        slot.file.write_all(b"unfinished\n")?;
        Ok(slot)
    }

    /// The name of the job that runs in this slot.
    pub fn name(&self, job: &str) -> String {
        match self.number {
            1 => job.to_owned(),
            number => format!("{job}#{number}"),
        }
    }

    /// Marks the work as done. If that fails, a later run merely finds no stage to resume.
    pub fn finish(self) {
        let _ = self.file.set_len(0);
    }
}

/// The temporary folder is shared, so another user may have taken the name.
#[cfg(unix)]
fn private_folder(temporary: &Path) -> io::Result<PathBuf> {
    use std::os::unix::fs::{DirBuilderExt, MetadataExt};
    let user = tempfile::tempfile_in(temporary)?.metadata()?.uid();
    let folder = temporary.join(format!("kinetica-jobs-{user}"));
    std::fs::DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(&folder)?;
    let found = folder.symlink_metadata()?;
    if !found.is_dir() || found.uid() != user {
        return Err(io::Error::other(format!(
            "{} is not this user's own folder",
            folder.display()
        )));
    }
    Ok(folder)
}

#[cfg(not(unix))]
fn private_folder(temporary: &Path) -> io::Result<PathBuf> {
    let folder = temporary.join("kinetica-jobs");
    std::fs::create_dir_all(&folder).map(|()| folder)
}
