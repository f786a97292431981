//! What the user should be told although nothing failed.

use std::sync::{Mutex, PoisonError};

/// A long-lived client must not grow without end. Later warnings are still logged.
const MAX_KEPT: usize = 100;

#[derive(Default)]
pub(crate) struct Warnings(Mutex<Vec<String>>);

impl Warnings {
    pub(crate) fn add(&self, warning: String) {
        tracing::warn!("{warning}");
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if kept.len() < MAX_KEPT {
            kept.push(warning);
        }
    }

    pub(crate) fn all(&self) -> Vec<String> {
        let kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        kept.clone()
    }
}
