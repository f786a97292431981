//! Options, as Python passes them.

use std::path::PathBuf;

use kinetica_loader::{Options, Property, Purpose, Settings};
use pyo3::prelude::*;

use crate::error::Result;
use crate::notices::Notices;

/// `kinetica_connector._options.Given`. It holds secrets.
#[derive(Clone, FromPyObject)]
pub struct Given {
    options: Vec<(String, String)>,
    /// Each with the name of where it came from.
    defaults: Vec<(String, String, String)>,
    job_file: Option<PathBuf>,
    environment: bool,
}

/// The name of the property that a key or alias spells.
#[pyfunction]
pub fn property_name(key: &str) -> Option<&'static str> {
    Property::find(key).map(Property::name)
}

/// The known key that is most like an unknown one.
#[pyfunction]
pub fn nearest_key(key: &str) -> Option<String> {
    Property::nearest(key)
}

impl Given {
    pub fn settings(&self) -> Result<Settings> {
        let mut settings = Settings::default();
        for (key, value) in &self.options {
            settings.set(key, value);
        }
        for (key, value, origin) in &self.defaults {
            settings.set_default(key, value, origin);
        }
        if self.environment {
            settings.read_environment();
        }
        if let Some(path) = &self.job_file {
            settings.read_job_file(path)?;
        }
        Ok(settings)
    }

    pub fn options(&self, purposes: &[Purpose], notices: &Notices) -> Result<Options> {
        Ok(self.settings()?.options(purposes, notices.handler())?)
    }
}
