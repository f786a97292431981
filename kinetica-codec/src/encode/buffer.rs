//! Buffers of encoded rows, reused so that a long write touches no fresh memory.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use crate::decode::Reader;

/// A buffer this small is always worth keeping.
const SMALL_BYTES: usize = 64 << 10;

#[derive(Default)]
pub(super) struct Pool(Mutex<Vec<Vec<u8>>>);

/// Encoded rows, each behind its length, as the `list` of an insert request holds them.
#[derive(Default)]
pub struct RowBuffer {
    /// Initialised beyond `used`, so that a value can be stored with one fixed-size move.
    bytes: Vec<u8>,
    used: usize,
    rows: usize,
    pool: Weak<Pool>,
}

impl Pool {
    fn spare(&self) -> MutexGuard<'_, Vec<Vec<u8>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl RowBuffer {
    pub(super) fn new(pool: &Arc<Pool>) -> Self {
        Self {
            bytes: Vec::new(),
            used: 0,
            rows: 0,
            pool: Arc::downgrade(pool),
        }
    }

    /// How many rows it holds.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Each row without its length.
    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        let mut reader = Reader::new(self.as_ref());
        std::iter::from_fn(move || reader.bytes().ok())
    }

    /// Cuts the rows into even runs of at most `max_rows`, and gives the rows and the bytes of each run.
    #[doc(hidden)]
    pub fn runs(&self, max_rows: usize) -> Vec<(usize, usize)> {
        let count = self.rows.div_ceil(max_rows.max(1));
        if count == 1 {
            return vec![(self.rows, self.used)];
        }
        let mut reader = Reader::new(self.as_ref());
        let run = |index| {
            let (rows, before) = (
                self.rows / count + usize::from(index < self.rows % count),
                reader.remaining(),
            );
            (
                (0..rows).map_while(|_| reader.bytes().ok()).count(),
                before - reader.remaining(),
            )
        };
        (0..count).map(run).collect()
    }

    /// The `bytes` after the last row, to write more rows in.
    #[inline(always)]
    pub(super) fn room(&mut self, bytes: usize) -> &mut [u8] {
        let end = self.used + bytes;
        if self.bytes.len() < end {
            self.grow(end);
        }
        &mut self.bytes[self.used..end]
    }

    /// Takes in the `rows` that were written in the first `bytes` of the room.
    #[inline(always)]
    pub(super) fn keep(&mut self, rows: usize, bytes: usize) {
        self.rows += rows;
        self.used += bytes;
    }

    #[cold]
    fn grow(&mut self, needed: usize) {
        if self.bytes.is_empty() {
            self.bytes = self
                .pool
                .upgrade()
                .and_then(|pool| pool.spare().pop())
                .unwrap_or_default();
        }
        // Only what is initialised counts as memory in use, so it grows in small steps.
        if self.bytes.len() < needed {
            self.bytes.resize(needed + needed.min(SMALL_BYTES), 0);
        }
    }
}

impl AsRef<[u8]> for RowBuffer {
    fn as_ref(&self) -> &[u8] {
        &self.bytes[..self.used]
    }
}

impl Drop for RowBuffer {
    fn drop(&mut self) {
        // Keeping oversized buffers would let skewed keys grow every one of them to the largest size.
        if let Some(pool) = self.pool.upgrade()
            && (1..=2 * (self.used + SMALL_BYTES)).contains(&self.bytes.len())
        {
            pool.spare().push(std::mem::take(&mut self.bytes));
        }
    }
}

impl fmt::Debug for RowBuffer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RowBuffer({} rows, {} bytes)", self.rows, self.used)
    }
}

impl fmt::Debug for Pool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Pool({} buffers)", self.spare().len())
    }
}
