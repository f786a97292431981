//! A column: its type, its properties, and the values that the server fills in.

use super::{Base, Cell, Kind, fit::fit, temporal};
use crate::error::{Result, failure, refuse};

/// Properties that tune storage or search, and so change nothing that the mock can show.
const TUNING: [&str; 4] = ["dict", "text_search", "store_only", "disk_optimized"];

#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub name: String,
    pub kind: Kind,
    pub nullable: bool,
    /// The properties other than `data`, `nullable` and the one that names the type.
    pub traits: Vec<String>,
}

impl Column {
    pub fn new(name: impl Into<String>, kind: Kind, nullable: bool) -> Self {
        Self {
            name: name.into(),
            kind,
            nullable,
            traits: Vec::new(),
        }
    }

    /// Adds properties. `nullable` is not among those that count: the caller decides that.
    pub fn with_properties<S: AsRef<str>>(mut self, properties: &[S]) -> Result<Self> {
        let base = self.kind.base();
        let mut refined = None;
        for property in properties.iter().map(|property| property.as_ref().trim()) {
            let named =
                Kind::from_property(property).and_then(|k| k.map(|k| k.over(base)).transpose());
            match named.map_err(|error| failure!("Column '{}': {error}", self.name))? {
                Some(kind) if refined.is_some_and(|earlier| earlier != kind) => {
                    refuse!("Column '{}' has more than one type property", self.name)
                }
                Some(kind) => refined = Some(kind),
                None if ["data", "nullable"].contains(&property) || self.has(property) => {}
                None => self.traits.push(property.to_owned()),
            }
        }
        self.kind = refined.unwrap_or(self.kind);
        Ok(self)
    }

    /// Refuses properties that are unknown or do not suit the type.
    pub fn check_traits(&self) -> Result<()> {
        let name = &self.name;
        for property in &self.traits {
            let suits = match property.as_str() {
                "primary_key" | "soft_primary_key" | "shard_key" => self.kind.key_width().is_some(),
                "init_with_now" => {
                    matches!(
                        self.kind,
                        Kind::Date | Kind::Time | Kind::DateTime | Kind::Timestamp
                    )
                }
                "init_with_uuid" => self.kind == Kind::Uuid,
                "normalize" => matches!(self.kind, Kind::Vector(_)),
                other if TUNING.contains(&other) || other.starts_with("compress(") => true,
                other if default_expression(other).is_some() => self.generate().map(|_| true)?,
                other => refuse!("Column '{name}': the mock does not implement property '{other}'"),
            };
            if !suits {
                refuse!(
                    "Column '{name}': property '{property}' does not apply to {}",
                    self.kind
                );
            }
        }
        if self.nullable && self.has("primary_key") {
            refuse!("Column '{name}' is part of the primary key, so it cannot be nullable");
        }
        Ok(())
    }

    pub fn has(&self, property: &str) -> bool {
        self.traits.iter().any(|own| own == property)
    }

    /// The properties as the server lists them.
    pub fn properties(&self) -> Vec<String> {
        let mut properties = vec!["data".to_owned()];
        if self.kind != self.kind.base().plain() {
            properties.push(self.kind.to_string());
        }
        properties.extend(self.traits.iter().cloned());
        if self.nullable {
            properties.push("nullable".into());
        }
        properties
    }

    pub fn base(&self) -> Base {
        self.kind.base()
    }

    /// Checks a value and converts it to the form in which the column stores it.
    pub fn admit(&self, cell: Cell, truncate: bool) -> Result<Cell> {
        let admitted = match cell {
            Cell::Null if self.nullable => return Ok(Cell::Null),
            Cell::Null => Err(failure!("null in a column that is not nullable")),
            cell => fit(self.kind, cell, truncate),
        };
        match admitted {
            Ok(Cell::Bytes(vector)) if self.has("normalize") => Ok(Cell::Bytes(normalize(&vector))),
            Ok(cell) => Ok(cell),
            Err(error) => refuse!("Invalid value for column '{}': {error}", self.name),
        }
    }

    /// Whether the server replaces an empty or invalid value with one of its own.
    pub fn replaces_invalid(&self) -> bool {
        self.has("init_with_now") || self.has("init_with_uuid")
    }

    /// The value of a column that a row leaves out.
    pub fn generate(&self) -> Result<Cell> {
        let cell = if self.has("init_with_now") {
            Cell::Instant(temporal::now())
        } else if self.has("init_with_uuid") {
            Cell::Text(uuid::Uuid::new_v4().to_string())
        } else if let Some(expression) = self.traits.iter().find_map(|p| default_expression(p)) {
            self.constant(expression)?
        } else if self.nullable {
            Cell::Null
        } else {
            refuse!(
                "No value for column '{}', which is not nullable and has no default",
                self.name
            )
        };
        self.admit(cell, false)
    }

    fn constant(&self, expression: &str) -> Result<Cell> {
        let quoted = expression
            .strip_prefix('\'')
            .and_then(|rest| rest.strip_suffix('\''));
        match quoted {
            Some(text) if !text.replace("''", "").contains('\'') => {
                Ok(Cell::Text(text.replace("''", "'")))
            }
            _ if expression.eq_ignore_ascii_case("null") => Ok(Cell::Null),
            _ => Cell::from_number(expression).ok_or_else(|| {
                let name = &self.name;
                failure!(
                    "Column '{name}': the mock implements only constant defaults, not {expression}"
                )
            }),
        }
    }
}

fn default_expression(property: &str) -> Option<&str> {
    let rest = property
        .strip_prefix("default(")
        .or_else(|| property.strip_prefix("default_sql("))?;
    rest.strip_suffix(')').map(str::trim)
}

/// Scales a vector of little-endian f32 to length 1.
fn normalize(vector: &[u8]) -> Vec<u8> {
    let values = || {
        vector
            .as_chunks()
            .0
            .iter()
            .map(|bytes| f64::from(f32::from_le_bytes(*bytes)))
    };
    let length = values().map(|value| value * value).sum::<f64>().sqrt();
    let divisor = if length > 0.0 { length } else { 1.0 };
    values()
        .flat_map(|value| ((value / divisor) as f32).to_le_bytes())
        .collect()
}

/// Splits at the commas that are outside parentheses and quotes.
pub(crate) fn split_list(list: &str) -> Vec<&str> {
    let (mut depth, mut quoted) = (0_i64, false);
    let items = list.split(move |character| {
        match character {
            '\'' => quoted = !quoted,
            '(' if !quoted => depth += 1,
            ')' if !quoted => depth -= 1,
            _ => {}
        }
        character == ',' && depth == 0 && !quoted
    });
    items
        .map(str::trim)
        .filter(|item| !item.is_empty())
        .collect()
}
