//! The options of a request. None is ignored: each is implemented or refused.

use std::collections::BTreeMap;

use super::Endpoint;
use crate::error::{Result, excerpt, failure, refuse};
use crate::store::parse_ttl;
use crate::version::Version;

/// The 7.2 API no longer lists this option, but the vendor's `GPUdbTable` always sends it.
const RETIRED_DEFAULT: (&str, &str, &str) =
    ("/create/table", "disallow_homogeneous_tables", "false");

pub(crate) struct Options(pub BTreeMap<String, String>);

impl Options {
    /// Refuses an option that the server version lacks, and one outside `implemented` unless it
    /// only spells out the default.
    pub fn check(&self, endpoint: &Endpoint, implemented: &[&str]) -> Result<()> {
        let Endpoint { path, version, .. } = endpoint;
        for (key, value) in &self.0 {
            if (*path, key.as_str(), value.as_str()) == RETIRED_DEFAULT {
                continue;
            }
            if !endpoint.option_keys.contains(key) {
                let key = excerpt(key);
                refuse!("Option '{key}' of {path} is not supported by server version {version}");
            }
            let default = endpoint.option_defaults.get(key);
            if default.is_some_and(|default| default.parse::<bool>().is_ok()) {
                self.flag(key)?;
            }
            if !implemented.contains(&key.as_str()) && default != Some(value) {
                refuse!(
                    "The mock does not implement option '{key}' = '{}' of {path}",
                    excerpt(value)
                );
            }
        }
        Ok(())
    }

    /// Forgets the options that the server version lacks.
    pub fn drop_unknown(&mut self, endpoint: &Endpoint) {
        self.0.retain(|key, _| {
            endpoint.option_keys.contains(key)
                && (key != "request_schema_str" || endpoint.version >= Version::REQUEST_SCHEMA)
        });
    }

    /// The value of an option, where an empty one counts as absent.
    pub fn text(&self, key: &str) -> Option<&str> {
        self.0
            .get(key)
            .map(String::as_str)
            .filter(|value| !value.is_empty())
    }

    pub fn parsed<T: std::str::FromStr>(&self, key: &str) -> Result<Option<T>> {
        let parse = |value: &String| value.parse().map_err(|_| self.invalid(key));
        self.0.get(key).map(parse).transpose()
    }

    /// A boolean option that is off by default.
    pub fn flag(&self, key: &str) -> Result<bool> {
        Ok(self.parsed(key)?.unwrap_or(false))
    }

    pub fn ttl(&self, key: &str, default: Option<u64>) -> Result<Option<u64>> {
        self.text(key).map_or(Ok(default), parse_ttl)
    }

    pub fn invalid(&self, key: &str) -> crate::error::Failure {
        failure!(
            "Invalid value '{}' for option '{key}'",
            excerpt(self.text(key).unwrap_or(""))
        )
    }
}
