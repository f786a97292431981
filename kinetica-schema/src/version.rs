use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::Error;

/// A server's version, and what it can do. Servers advertise no capabilities, so the number decides.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ServerVersion([u32; 4]);

impl ServerVersion {
    /// The version `major.minor.revision.build`.
    pub const fn new(major: u32, minor: u32, revision: u32, build: u32) -> Self {
        Self([major, minor, revision, build])
    }

    pub(crate) fn at_least(self, major: u32, minor: u32) -> bool {
        self >= Self::new(major, minor, 0, 0)
    }

    /// Whether tables live in schemas, not in collections.
    pub fn has_schemas(self) -> bool {
        self.at_least(7, 1)
    }

    /// Whether `/execute/sql` runs SQL.
    pub fn has_sql(self) -> bool {
        self.at_least(7, 0)
    }

    /// Whether SQL takes bound parameters and a current schema.
    pub fn has_sql_parameters(self) -> bool {
        self.at_least(7, 1)
    }

    /// Whether an insert can store its good rows and list the bad ones.
    pub fn has_row_errors(self) -> bool {
        self.at_least(7, 0)
    }

    /// Whether an insert takes `ignore_existing_pk`.
    pub fn has_ignore_existing(self) -> bool {
        self.at_least(7, 1)
    }

    /// Whether an insert can state the layout of its rows.
    pub fn has_request_schema(self) -> bool {
        self >= Self::new(7, 2, 3, 18)
    }

    /// Whether reads can be answered in Arrow.
    pub fn has_arrow_replies(self) -> bool {
        self >= Self::new(7, 2, 3, 24)
    }
}

/// Reads two to four numbers. Later parts, such as the build time, are ignored.
impl FromStr for ServerVersion {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let invalid = || Error::InvalidVersion(text.to_owned());
        if !text.contains('.') {
            return Err(invalid());
        }
        let mut numbers = [0; 4];
        for (number, part) in numbers.iter_mut().zip(text.trim().split('.')) {
            *number = part.parse().map_err(|_| invalid())?;
        }
        Ok(Self(numbers))
    }
}

impl fmt::Display for ServerVersion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [major, minor, revision, build] = self.0;
        write!(f, "{major}.{minor}.{revision}.{build}")
    }
}
