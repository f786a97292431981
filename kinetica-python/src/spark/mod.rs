//! What `kinetica_connector.spark` calls.
//!
//! Spark plans, runs and commits a job in different processes. Each makes a [`Job`] from the same options, and
//! what passes between them is JSON that holds no secret.

mod filter;
mod read;
mod stream;
mod task;
mod types;
mod write;

use std::sync::{Arc, Mutex, PoisonError};

use kinetica_loader::{Event, Options, Purpose};
use pyo3::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Failure, Kind, Result};
use crate::settings::Given;

/// Adds the submodule `spark`.
pub fn register(parent: &Bound<'_, PyModule>) -> PyResult<()> {
    let module = PyModule::new(parent.py(), "spark")?;
    module.add_class::<read::Source>()?;
    module.add_class::<stream::Monitor>()?;
    module.add_class::<write::Sink>()?;
    module.add_function(wrap_pyfunction!(job_file, &module)?)?;
    parent.add("spark", module)
}

/// Checked options, and what the user has yet to hear about them.
#[derive(Clone)]
struct Job {
    options: Options,
    remarks: Arc<Mutex<Vec<String>>>,
}

impl Job {
    fn new(given: &Given, purposes: &[Purpose], on_executor: bool) -> Result<Self> {
        let remarks = Arc::new(Mutex::new(Vec::new()));
        let kept = Arc::clone(&remarks);
        let keep = move |event: &Event| {
            if let Event::Note(text) | Event::Warning(text) = event {
                let mut kept = kept.lock().unwrap_or_else(PoisonError::into_inner);
                kept.push(text.clone());
            }
        };
        let purposes = [purposes, &[Purpose::Spark]].concat();
        let options = given.settings()?.options(&purposes, keep)?;
        let options = match on_executor {
            true => options.on_executor(),
            false => options,
        };
        Ok(Self { options, remarks })
    }

    fn warn(&self, warnings: impl IntoIterator<Item = String>) {
        for warning in warnings {
            self.options.tell(Event::Warning(warning));
        }
    }

    fn take_remarks(&self) -> Vec<String> {
        std::mem::take(&mut *self.remarks.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

type Pairs = Vec<(String, String)>;

/// The properties of a job file and a command line under their own names, secrets included, and any warnings.
#[pyfunction]
fn job_file(given: Given, arguments: Pairs) -> Result<(Pairs, Vec<String>)> {
    let mut settings = given.settings()?;
    for (key, value) in &arguments {
        settings.set_argument(key, value);
    }
    // Keys that are unused are named by the write, which sees only those that Spark has not used itself.
    let (heard, warnings) = std::sync::mpsc::channel();
    let purposes = [Purpose::Write, Purpose::Job, Purpose::Files, Purpose::Spark];
    settings.options(&purposes, move |event| {
        if let Event::Warning(text) = event {
            drop(heard.send(text.clone()));
        }
    })?;
    Ok((settings.resolved()?, warnings.try_iter().collect()))
}

fn to_json(value: &impl Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(|error| Failure::new(Kind::Other, error.to_string()))
}

fn from_json<T: DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| {
        let message = format!("cannot read what another process of this job sent: {error}");
        Failure::new(Kind::Other, message)
    })
}

/// A Python class must be `Sync`, and its `&mut self` methods already have the value to themselves.
fn alone<T>(value: &mut Mutex<T>) -> &mut T {
    value.get_mut().unwrap_or_else(PoisonError::into_inner)
}
