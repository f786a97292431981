//! The types of values, and what makes one valid.

use kinetica_codec::Zone;
use kinetica_files::Encoding;
use kinetica_schema::{ColumnType, TableName};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Flag,
    /// A whole number that is at least this.
    Number(i64),
    Choice(&'static [&'static str]),
    /// A list of one or more of these.
    Choices(&'static [&'static str]),
    /// Free text, with the word that help shows for it.
    Text(&'static str),
    /// Text that is never shown.
    Secret(&'static str),
    Duration,
    Encoding,
    Separator,
    Table,
    Type,
    Zone,
}

impl Kind {
    pub const PATH: Self = Self::Text("PATH");
    pub const COLUMNS: Self = Self::Text("COLUMNS");
    pub const PASSWORD: Self = Self::Secret("PASSWORD");
    /// A URL can hold a password.
    pub const URL: Self = Self::Secret("URL");

    pub fn name(self) -> String {
        match self {
            Self::Choice(choices) => return choices.join("|"),
            Self::Choices(_) => "WORDS",
            Self::Flag => "true|false",
            Self::Number(_) => "N",
            Self::Text(name) | Self::Secret(name) => name,
            Self::Duration => "DURATION",
            Self::Encoding => "ENCODING",
            Self::Separator => "CHARACTER",
            Self::Table => "TABLE",
            Self::Type => "TYPE",
            Self::Zone => "ZONE",
        }
        .to_owned()
    }

    /// Whether an empty value stands for none, as in `database.username =`.
    pub fn may_be_empty(self) -> bool {
        matches!(
            self,
            Self::Text(_) | Self::Secret(_) | Self::Table | Self::Zone
        )
    }

    /// The value in its one spelling, or what it should have been. The complaint does not repeat the value.
    pub fn check(self, value: &str) -> Result<String, String> {
        let word = value.trim();
        let one_of = |choices: &[&str], word: &str| {
            let found = choices
                .iter()
                .find(|known| known.eq_ignore_ascii_case(word));
            found.map(|known| (*known).to_owned())
        };
        let valid = |is_valid: bool, expected: &str| match is_valid {
            true => Ok(word.to_owned()),
            false => Err(expected.to_owned()),
        };
        match self {
            Self::Flag => {
                one_of(&["true", "false"], word).ok_or_else(|| "true or false".to_owned())
            }
            Self::Choice(choices) => {
                one_of(choices, word).ok_or_else(|| format!("one of {}", choices.join(", ")))
            }
            Self::Choices(choices) => {
                let items = split_list(word).into_iter();
                let items: Option<Vec<String>> = items.map(|item| one_of(choices, &item)).collect();
                let list = items
                    .filter(|items| !items.is_empty())
                    .map(|items| items.join(","));
                list.ok_or_else(|| format!("one or more of {}", choices.join(", ")))
            }
            Self::Number(least) => match word.parse::<i64>() {
                Ok(number) if number >= least => Ok(number.to_string()),
                _ if least == i64::MIN => Err("a whole number".to_owned()),
                _ => Err(format!("a whole number, {least} or more")),
            },
            Self::Text(_) | Self::Secret(_) => Ok(value.to_owned()),
            Self::Encoding | Self::Separator if word.eq_ignore_ascii_case("auto") => {
                Ok("auto".to_owned())
            }
            Self::Duration => valid(
                humantime::parse_duration(word).is_ok(),
                "a time with its unit, such as 100ms, 10s or 5min",
            ),
            Self::Encoding => valid(
                word.parse::<Encoding>().is_ok(),
                "auto or an encoding such as utf-8, utf-16le or windows-1252",
            ),
            Self::Separator => match separator(value) {
                Some(_) => Ok(value.to_owned()),
                None => Err("auto, tab, space or one ASCII sign other than a quote".to_owned()),
            },
            Self::Table if word.starts_with('(') => valid(
                super::subquery(word).is_some(),
                "a table, or one query in parentheses with at most an alias after it",
            ),
            Self::Table => valid(
                word.parse::<TableName>().is_ok(),
                "table or schema.table, each part up to 200 letters, digits, spaces and _#{}[]():- \
                 that start with a letter, a digit or _",
            ),
            Self::Type => valid(
                word.parse::<ColumnType>().is_ok(),
                "a column type such as BIGINT, VARCHAR(16) or DECIMAL(10,2)",
            ),
            Self::Zone => valid(
                word.parse::<Zone>().is_ok(),
                "UTC, a region such as America/New_York, or an offset such as GMT-05",
            ),
        }
    }
}

pub(crate) fn separator(value: &str) -> Option<u8> {
    match value.to_ascii_lowercase().as_bytes() {
        b"tab" | b"\\t" => Some(b'\t'),
        b"space" => Some(b' '),
        &[b'"' | b'\r' | b'\n'] => None,
        &[sign] => (!sign.is_ascii_alphanumeric()).then_some(sign),
        _ => None,
    }
}

/// Splits at commas. Backticks quote an item, and are doubled inside one.
pub(crate) fn split_list(list: &str) -> Vec<String> {
    let mut quoted = false;
    let items = list.split(move |sign| {
        quoted ^= sign == '`';
        sign == ',' && !quoted
    });
    let unquoted = |item: &str| match item
        .strip_prefix('`')
        .and_then(|rest| rest.strip_suffix('`'))
    {
        Some(inner) => inner.replace("``", "`"),
        None => item.to_owned(),
    };
    let items = items.map(str::trim).filter(|item| !item.is_empty());
    items.map(unquoted).collect()
}
