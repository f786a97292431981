//! How column types are spelt, in Kinetica's API and in its SQL.

use std::{fmt, str::FromStr};

use crate::{ColumnType, ElementType, Error};

/// Types without parameters: the API's name, the SQL name, then aliases.
const SPELLINGS: [(ColumnType, &str, &str, &[&str]); 20] = [
    (ColumnType::Boolean, "boolean", "BOOLEAN", &["bool"]),
    (ColumnType::Int8, "int8", "TINYINT", &["byte"]),
    (ColumnType::Int16, "int16", "SMALLINT", &[]),
    (ColumnType::Int, "int", "INTEGER", &[]),
    (ColumnType::Long, "long", "BIGINT", &[]),
    (
        ColumnType::ULong,
        "ulong",
        "UNSIGNED BIGINT",
        &["unsigned long"],
    ),
    (ColumnType::Float, "float", "REAL", &[]),
    (ColumnType::Double, "double", "DOUBLE", &[]),
    // A bare DECIMAL would mean BIGINT.
    (ColumnType::FixedDecimal, "decimal", "DECIMAL(18,4)", &[]),
    (ColumnType::String, "string", "VARCHAR", &["text", "char"]),
    (ColumnType::Bytes, "bytes", "BLOB", &["binary", "varbinary"]),
    (ColumnType::Date, "date", "DATE", &[]),
    (ColumnType::Time, "time", "TIME", &[]),
    (ColumnType::DateTime, "datetime", "DATETIME", &[]),
    (ColumnType::Timestamp, "timestamp", "TIMESTAMP", &[]),
    (ColumnType::Uuid, "uuid", "UUID", &[]),
    (ColumnType::Ipv4, "ipv4", "IPV4", &[]),
    (ColumnType::Wkt, "wkt", "GEOMETRY", &[]),
    (ColumnType::Wkb, "wkb", "BLOB(WKT)", &[]),
    (ColumnType::Json, "json", "JSON", &[]),
];

impl ColumnType {
    /// The type as `CREATE TABLE` spells it.
    pub fn sql(self) -> String {
        match self {
            Self::Char(bytes) => format!("VARCHAR({bytes})"),
            Self::Array { element, length } => {
                let length = length.map(|n| n.to_string()).unwrap_or_default();
                format!("{}[{length}]", element.column_type().sql())
            }
            _ => self
                .spelling()
                .map_or_else(|| self.to_string().to_uppercase(), |(_, sql)| sql.into()),
        }
    }

    /// The property that refines the base type into this one.
    pub(crate) fn property(self) -> Option<String> {
        match self {
            Self::Wkb => Some(Self::Wkt.to_string()),
            _ => (self != self.base().column_type()).then(|| self.to_string()),
        }
    }

    fn spelling(self) -> Option<(&'static str, &'static str)> {
        SPELLINGS
            .iter()
            .find(|(ty, ..)| *ty == self)
            .map(|&(_, api, sql, _)| (api, sql))
    }
}

impl fmt::Display for ColumnType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Char(_) => write!(f, "char{}", self.char_capacity().unwrap_or_default()),
            Self::Decimal { precision, scale } => write!(f, "decimal({precision},{scale})"),
            Self::Vector(length) => write!(f, "vector({length})"),
            Self::Array {
                element,
                length: None,
            } => write!(f, "array({})", element.column_type()),
            Self::Array {
                element,
                length: Some(n),
            } => write!(f, "array({},{n})", element.column_type()),
            _ => f.write_str(self.spelling().map_or("", |(api, _)| api)),
        }
    }
}

impl FromStr for ColumnType {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let name = text.trim().to_ascii_lowercase();
        with_parameters(&name)
            .or_else(|| plain(&name))
            .filter(|ty| ty.is_valid())
            .ok_or_else(|| Error::UnknownType(text.to_owned()))
    }
}

fn plain(name: &str) -> Option<ColumnType> {
    SPELLINGS
        .iter()
        .find(|(_, api, sql, aliases)| {
            name == *api || name.eq_ignore_ascii_case(sql) || aliases.contains(&name)
        })
        .map(|(ty, ..)| *ty)
}

fn with_parameters(name: &str) -> Option<ColumnType> {
    if let Some(Ok(bytes)) = name.strip_prefix("char").map(str::parse) {
        return Some(ColumnType::Char(bytes));
    }
    if let Some((element, length)) = name.strip_suffix(']').and_then(|rest| rest.split_once('[')) {
        return array(element.trim(), length.trim());
    }
    let (head, parameters) = name.strip_suffix(')')?.split_once('(')?;
    let parameters: Vec<&str> = parameters.split(',').map(str::trim).collect();
    match (head.trim(), parameters.as_slice()) {
        ("varchar" | "char", [bytes]) => Some(ColumnType::text_for(bytes.parse().ok()?)),
        ("decimal" | "numeric", [precision]) => Some(ColumnType::Decimal {
            precision: precision.parse().ok()?,
            scale: 0,
        }),
        ("decimal" | "numeric", [precision, scale]) => Some(ColumnType::Decimal {
            precision: precision.parse().ok()?,
            scale: scale.parse().ok()?,
        }),
        ("vector", [length]) => Some(ColumnType::Vector(length.parse().ok()?)),
        ("array", [element] | [element, "-1"]) => array(element, ""),
        ("array", [element, length]) => array(element, length),
        _ => None,
    }
}

fn array(element: &str, length: &str) -> Option<ColumnType> {
    let ty = plain(element)?;
    Some(ColumnType::Array {
        element: ElementType::ALL
            .into_iter()
            .find(|element| element.column_type() == ty)?,
        length: if length.is_empty() {
            None
        } else {
            Some(length.parse().ok()?)
        },
    })
}

impl TryFrom<String> for ColumnType {
    type Error = Error;

    fn try_from(name: String) -> Result<Self, Error> {
        name.parse()
    }
}

impl From<ColumnType> for String {
    fn from(ty: ColumnType) -> Self {
        ty.to_string()
    }
}
