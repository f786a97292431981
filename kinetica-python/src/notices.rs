//! Notes and warnings, kept until the calling thread can hand them to Python.

use std::sync::{Arc, Mutex, PoisonError};

use kinetica_loader::Event;
use pyo3::prelude::*;

use crate::runtime::Visit;

#[derive(Clone, Default)]
pub struct Notices(Arc<Mutex<Vec<Event>>>);

impl Notices {
    pub fn handler(&self) -> impl Fn(&Event) + Send + Sync + 'static {
        let notices = self.clone();
        move |event| notices.keep(event.clone())
    }

    pub fn warn(&self, text: impl Into<String>) {
        self.keep(Event::Warning(text.into()));
    }

    /// Logs the notes and issues the warnings. It fails if the user has made warnings errors.
    pub fn deliver(&self, py: Python<'_>) -> PyResult<()> {
        let events = std::mem::take(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner));
        let _visit = Visit::begin(py);
        for event in events {
            let (function, text) = match event {
                Event::Note(text) => ("note", text),
                Event::Warning(text) => ("warn", text),
                _ => continue,
            };
            let module = py.import("kinetica_connector._notices")?;
            module.call_method1(function, (text,))?;
        }
        Ok(())
    }

    fn keep(&self, event: Event) {
        let mut events = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        events.push(event);
    }
}
