//! What the user should know that is no gap and no error.

use std::sync::{Arc, Mutex, PoisonError};

/// A stream may run for months, and each reconnection may have something to say.
const MAX_KEPT: usize = 100;

#[derive(Clone, Default)]
pub(crate) struct Warnings(Arc<Mutex<Vec<String>>>);

impl Warnings {
    pub fn add(&self, warning: String) {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if !all.contains(&warning) {
            tracing::warn!("{warning}");
            if all.len() < MAX_KEPT {
                all.push(warning);
            }
        }
    }

    pub fn all(&self) -> Vec<String> {
        let all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        all.clone()
    }
}
