//! The server version that the mock acts as.

use std::fmt;

use crate::error::{Error, Result, refuse};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Version([u32; 4]);

impl Version {
    pub const V6_2: Self = Self([6, 2, 0, 0]);
    pub const V7_0: Self = Self([7, 0, 0, 0]);
    pub const V7_1: Self = Self([7, 1, 0, 0]);
    pub const V7_2: Self = Self([7, 2, 0, 0]);
    pub const CLEAR_TABLES: Self = Self([7, 2, 3, 0]);
    pub const SIZED_DECIMALS: Self = Self([7, 2, 3, 2]);
    pub const REQUEST_SCHEMA: Self = Self([7, 2, 3, 18]);
    pub const ARROW: Self = Self([7, 2, 3, 24]);

    pub fn parse(text: &str) -> Result<Self, Error> {
        let parts: Option<Vec<u32>> = text.split('.').map(|part| part.parse().ok()).collect();
        match parts.as_deref() {
            Some(parts @ ([6, 2, ..] | [7, 0..=2, ..])) if parts.len() <= 4 => {
                Ok(Self(std::array::from_fn(|i| {
                    parts.get(i).copied().unwrap_or(0)
                })))
            }
            _ => Err(Error::Settings(format!(
                "server version {text:?} is not a 6.2, 7.0, 7.1 or 7.2 release such as 7.1.9.0"
            ))),
        }
    }

    /// The release line, such as `7.1`.
    pub fn line(self) -> String {
        format!("{}.{}", self.0[0], self.0[1])
    }

    /// Before schemas, table names were global and tables were grouped in collections.
    pub fn has_schemas(self) -> bool {
        self >= Self::V7_1
    }

    pub fn require(self, since: Self, what: impl fmt::Display) -> Result<()> {
        if self < since {
            refuse!("{what} is not supported by server version {self}");
        }
        Ok(())
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [major, minor, patch, build] = self.0;
        write!(f, "{major}.{minor}.{patch}.{build}")
    }
}
