//! Table and column names, and quoting for SQL.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::{Error, Result};

const MAX_NAME_CHARS: usize = 200;
const TABLE_SYMBOLS: &str = "_ #{}[]():-";
const COLUMN_SYMBOLS: &str = "_{}[]:.";

/// A valid `table` or `schema.table`. A bare name lies in the user's default schema.
///
/// It displays unquoted, as endpoints take it; SQL takes [`quoted`](Self::quoted).
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct TableName {
    schema: Option<String>,
    table: String,
}

impl TableName {
    /// Checks both parts against Kinetica's naming rules.
    pub fn new(schema: Option<&str>, table: &str) -> Result<Self> {
        if let Some(schema) = schema {
            check_name("schema", schema, TABLE_SYMBOLS)?;
        }
        check_name("table", table, TABLE_SYMBOLS)?;
        Ok(Self {
            schema: schema.map(str::to_owned),
            table: table.to_owned(),
        })
    }

    /// The schema, if the name has one.
    pub fn schema(&self) -> Option<&str> {
        self.schema.as_deref()
    }

    /// The name without its schema.
    pub fn table(&self) -> &str {
        &self.table
    }

    /// The name for SQL, each part quoted.
    pub fn quoted(&self) -> String {
        let table = quote_identifier(&self.table);
        match &self.schema {
            Some(schema) => format!("{}.{table}", quote_identifier(schema)),
            None => table,
        }
    }
}

impl FromStr for TableName {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.split_once('.') {
            None => Self::new(None, name),
            Some((schema, table)) if !table.contains('.') => Self::new(Some(schema), table),
            Some(_) => Err(Error::InvalidName {
                role: "table",
                name: name.to_owned(),
                reason: "it has more than one dot; write table or schema.table".into(),
            }),
        }
    }
}

impl TryFrom<String> for TableName {
    type Error = Error;

    fn try_from(name: String) -> Result<Self> {
        name.parse()
    }
}

impl From<TableName> for String {
    fn from(name: TableName) -> Self {
        name.to_string()
    }
}

impl fmt::Display for TableName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(schema) = &self.schema {
            write!(f, "{schema}.")?;
        }
        f.write_str(&self.table)
    }
}

/// Quotes one identifier for SQL. In a native `expression` option the result would be a string instead.
pub fn quote_identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Quotes text as a SQL string literal.
pub fn quote_literal(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

/// A valid column name for a header: `First Name` gives `First_Name`, and `fare ($)` gives `fare`.
///
/// A valid name is unchanged. Otherwise each run of characters that are not allowed becomes one `_`, or
/// nothing at either end, and the name is cut to 200 characters. Different headers can give one name.
pub fn legal_column_name(header: &str) -> String {
    let words = header.split(|c: char| !c.is_alphanumeric() && !COLUMN_SYMBOLS.contains(c));
    let name = words
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("_");
    let prefix = if name.starts_with(can_start_name) {
        ""
    } else {
        "_"
    };
    prefix
        .chars()
        .chain(name.chars())
        .take(MAX_NAME_CHARS)
        .collect()
}

fn can_start_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

pub(crate) fn check_column_name(name: &str) -> Result<()> {
    check_name("column", name, COLUMN_SYMBOLS)
}

fn check_name(role: &'static str, name: &str, symbols: &str) -> Result<()> {
    let reason = if name.is_empty() {
        "it is empty".to_owned()
    } else if name.chars().count() > MAX_NAME_CHARS {
        format!("it is longer than {MAX_NAME_CHARS} characters")
    } else if !name.starts_with(can_start_name) {
        "it must start with a letter, a digit or _".to_owned()
    } else if let Some(c) = name
        .chars()
        .find(|&c| !c.is_alphanumeric() && !symbols.contains(c))
    {
        format!("it holds {c:?}; letters, digits and {symbols:?} are allowed")
    } else {
        return Ok(());
    };
    Err(Error::InvalidName {
        role,
        name: name.to_owned(),
        reason,
    })
}
