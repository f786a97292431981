//! Reading the bytes of an open file, by range or in sequence.

use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use bytes::{Buf, Bytes};

use super::remote::Object;
use crate::{Error, ErrorKind, Result};

/// An open file of a known size. Clones share no position.
#[derive(Clone)]
pub(crate) struct Handle {
    size: u64,
    access: Access,
}

#[derive(Clone)]
enum Access {
    File(Arc<Mutex<File>>),
    Object(Arc<Object>),
}

impl Handle {
    pub fn file(file: File, size: u64) -> Self {
        Self {
            size,
            access: Access::File(Arc::new(Mutex::new(file))),
        }
    }

    pub fn object(object: Arc<Object>) -> Self {
        Self {
            size: object.size(),
            access: Access::Object(object),
        }
    }

    /// Collects the pieces that `next` gives, up to an empty one, in a nameless temporary file.
    pub fn spool(mut next: impl FnMut() -> Result<Bytes>) -> Result<Self> {
        let failed = |cause| {
            Error::caused(
                ErrorKind::Io,
                "cannot be copied to the temporary folder",
                cause,
            )
        };
        let mut file = tempfile::tempfile().map_err(failed)?;
        let mut size = 0;
        loop {
            let piece = next()?;
            if piece.is_empty() {
                return Ok(Self::file(file, size));
            }
            file.write_all(&piece).map_err(failed)?;
            size += piece.len() as u64;
        }
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    pub fn is_local(&self) -> bool {
        matches!(self.access, Access::File(_))
    }

    /// Lengths come from the metadata of files that may be corrupt, so the range is checked first.
    pub fn read_at(&self, offset: u64, length: u64) -> Result<Bytes> {
        let Some(end) = offset.checked_add(length).filter(|&end| end <= self.size) else {
            return Err(Error::corrupt(
                "the file is cut off or corrupt: it refers to data past its end",
            ));
        };
        let bytes = match &self.access {
            _ if length == 0 => Bytes::new(),
            Access::Object(object) => object.read(offset..end)?,
            Access::File(file) => {
                let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                let mut bytes = Vec::with_capacity(length.min(64 << 20) as usize);
                file.seek(SeekFrom::Start(offset)).map_err(Error::io)?;
                (&mut *file)
                    .take(length)
                    .read_to_end(&mut bytes)
                    .map_err(Error::io)?;
                bytes.into()
            }
        };
        if bytes.len() as u64 != length {
            return Err(changed());
        }
        Ok(bytes)
    }

    pub fn read_from(&self, offset: u64, consumed: Arc<AtomicU64>) -> Sequential {
        let step = if self.is_local() { 4 << 10 } else { 512 << 10 };
        Sequential {
            handle: self.clone(),
            offset,
            buffered: Bytes::new(),
            step,
            consumed,
        }
    }
}

pub(super) fn changed() -> Error {
    Error::new(
        ErrorKind::Changed,
        "the file has changed since it was opened",
    )
}

/// Up to a megabyte of `input`; empty at its end.
pub(super) fn read_piece(input: &mut dyn Read) -> io::Result<Bytes> {
    let mut piece = Vec::new();
    input.take(1 << 20).read_to_end(&mut piece)?;
    Ok(piece.into())
}

/// Reads on from an offset in growing steps, so that a look at a header stays cheap.
pub(crate) struct Sequential {
    handle: Handle,
    offset: u64,
    buffered: Bytes,
    step: u64,
    consumed: Arc<AtomicU64>,
}

impl BufRead for Sequential {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.buffered.is_empty() && self.offset < self.handle.size {
            let length = self.step.min(self.handle.size - self.offset);
            self.buffered = self
                .handle
                .read_at(self.offset, length)
                .map_err(io::Error::other)?;
            self.offset += length;
            let longest = if self.handle.is_local() {
                256 << 10
            } else {
                8 << 20
            };
            self.step = (self.step * 4).min(longest);
        }
        Ok(&self.buffered)
    }

    fn consume(&mut self, amount: usize) {
        self.buffered.advance(amount);
        self.consumed.fetch_add(amount as u64, Ordering::Relaxed);
    }
}

impl Read for Sequential {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let amount = self.fill_buf()?.read(out)?;
        self.consume(amount);
        Ok(amount)
    }
}
