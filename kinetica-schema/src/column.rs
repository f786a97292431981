use serde::{Deserialize, Serialize};

use crate::name::check_column_name;
use crate::{BaseType, ColumnType, Error, Result, ServerVersion};

pub(crate) const PRIMARY_KEY: &str = "primary_key";
pub(crate) const SOFT_PRIMARY_KEY: &str = "soft_primary_key";
pub(crate) const SHARD_KEY: &str = "shard_key";
pub(crate) const DICT: &str = "dict";
pub(crate) const KEY_PROPERTIES: [&str; 3] = [PRIMARY_KEY, SOFT_PRIMARY_KEY, SHARD_KEY];

/// Properties other than a type or `nullable`, by the name before any parenthesis.
const KNOWN_PROPERTIES: [&str; 15] = [
    PRIMARY_KEY,
    SOFT_PRIMARY_KEY,
    SHARD_KEY,
    DICT,
    "text_search",
    "compress",
    "normalize",
    "init_with_now",
    "init_with_uuid",
    "update_with_now",
    "update_with_user",
    "default",
    "default_sql",
    "store_only",
    "disk_optimized",
];

/// One column of a table.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Column {
    pub(crate) name: String,
    #[serde(rename = "type")]
    pub(crate) ty: ColumnType,
    pub(crate) nullable: bool,
    pub(crate) properties: Vec<String>,
}

impl Column {
    /// A nullable column with no properties.
    pub fn new(name: impl Into<String>, ty: ColumnType) -> Self {
        Self {
            name: name.into(),
            ty,
            nullable: true,
            properties: Vec::new(),
        }
    }

    /// A column as a server describes it. Unknown properties are ignored.
    pub(crate) fn from_wire(
        name: &str,
        base: BaseType,
        nullable: bool,
        properties: &[String],
    ) -> Self {
        let ty = properties
            .iter()
            .find_map(|property| base.refined_by(property));
        let column = Self::new(name, ty.unwrap_or(base.column_type()));
        // Only the Avro union says how rows are laid out, whatever the properties claim.
        Self {
            nullable,
            ..column.with_known_properties(properties.iter().map(String::as_str))
        }
    }

    pub(crate) fn with_known_properties<'a>(
        self,
        properties: impl Iterator<Item = &'a str>,
    ) -> Self {
        properties
            .filter(|property| is_known_property(property))
            .fold(self, Self::with_property)
    }

    /// Makes it NOT NULL.
    pub fn not_null(self) -> Self {
        Self {
            nullable: false,
            ..self
        }
    }

    /// Makes it part of the primary key, and so NOT NULL.
    pub fn primary_key(self) -> Self {
        self.with_property(PRIMARY_KEY)
    }

    /// Makes it part of the shard key.
    pub fn shard_key(self) -> Self {
        self.with_property(SHARD_KEY)
    }

    /// Adds a property such as `dict`, `text_search` or `compress(lz4)`.
    pub fn with_property(mut self, property: &str) -> Self {
        let (name, parameters) = split_property(property);
        let property = format!("{name}{parameters}");
        self.nullable &= property != PRIMARY_KEY;
        if !self.properties.contains(&property) {
            self.properties.push(property);
        }
        self
    }

    /// The column's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The column's type.
    pub fn column_type(&self) -> ColumnType {
        self.ty
    }

    /// Whether it takes nulls.
    pub fn is_nullable(&self) -> bool {
        self.nullable
    }

    /// Whether it has the property of this name, with any parameters.
    pub fn has_property(&self, name: &str) -> bool {
        self.properties
            .iter()
            .any(|property| property.split('(').next() == Some(name))
    }

    /// Whether the server replaces an empty value with the time or a new UUID.
    pub fn is_filled_by_server(&self) -> bool {
        use ColumnType::{Date, DateTime, Time, Timestamp, Uuid};
        match self.ty {
            Date | Time | DateTime | Timestamp => self.has_property("init_with_now"),
            Uuid => self.has_property("init_with_uuid"),
            _ => false,
        }
    }

    /// Every property as the API takes them, the type and `nullable` included.
    pub fn wire_properties(&self) -> Vec<String> {
        let nullable = self.nullable.then(|| "nullable".to_owned());
        self.ty
            .property()
            .into_iter()
            .chain(self.properties.iter().cloned())
            .chain(nullable)
            .collect()
    }

    pub(crate) fn for_server(self, version: ServerVersion) -> Result<Self> {
        match self.ty.on_server(version) {
            Some(ty) => Ok(Self { ty, ..self }),
            None => {
                let reason = format!(
                    "server {version} has no type that holds {} exactly; choose a type for it",
                    self.ty
                );
                Err(Error::column(&self.name, reason))
            }
        }
    }

    /// Checks the name, and that each property is well formed and suits the type.
    pub(crate) fn check_creatable(&self) -> Result<()> {
        check_column_name(&self.name)?;
        for property in &self.properties {
            let (name, parameters) = split_property(property);
            let is_well_formed = match name.as_str() {
                "compress" | "default" | "default_sql" => is_one_group(parameters),
                _ => parameters.is_empty() && is_known_property(property),
            };
            let reason = if !is_well_formed {
                format!("{property:?} is not a column property")
            } else if suits(&name, self.ty) {
                continue;
            } else if KEY_PROPERTIES.contains(&name.as_str()) {
                format!("a {} column cannot be part of a key", self.ty)
            } else {
                format!("{property:?} does not apply to type {}", self.ty)
            };
            return Err(Error::column(&self.name, reason));
        }
        Ok(())
    }
}

/// Whether any server version allows the pair.
fn suits(property: &str, ty: ColumnType) -> bool {
    use ColumnType as T;
    match property {
        PRIMARY_KEY | SOFT_PRIMARY_KEY | SHARD_KEY => ty.can_be_key(),
        DICT => !matches!(
            ty,
            T::Array { .. } | T::Wkt | T::Wkb | T::Json | T::Vector(_)
        ),
        "text_search" => matches!(
            ty,
            T::String | T::Char(_) | T::Date | T::Time | T::DateTime | T::Ipv4 | T::Uuid
        ),
        "normalize" => matches!(ty, T::Vector(_)),
        "init_with_now" | "update_with_now" => {
            matches!(ty, T::Date | T::Time | T::DateTime | T::Timestamp)
        }
        "init_with_uuid" => ty == T::Uuid,
        "update_with_user" => matches!(ty, T::String | T::Char(_)),
        _ => true,
    }
}

/// Whether the text lies within one pair of parentheses, so that it cannot reach past its place in SQL.
fn is_one_group(text: &str) -> bool {
    let (mut depth, mut quoted) = (0_i64, false);
    let end = text.find(|c| {
        match c {
            '\'' => quoted = !quoted,
            '(' if !quoted => depth += 1,
            ')' if !quoted => depth -= 1,
            _ => {}
        }
        depth == 0
    });
    text.starts_with('(') && end == Some(text.len() - 1)
}

fn is_known_property(property: &str) -> bool {
    KNOWN_PROPERTIES.contains(&split_property(property).0.as_str())
}

/// A property's name in lower case, and its parameters as written.
pub(crate) fn split_property(property: &str) -> (String, &str) {
    let property = property.trim();
    let (name, parameters) = property.split_at(property.find('(').unwrap_or(property.len()));
    (name.trim_end().to_ascii_lowercase(), parameters)
}
