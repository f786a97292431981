//! The column types.

use std::fmt;

use arrow_schema::{DataType, TimeUnit};

use crate::error::{Result, failure, refuse};
use crate::version::Version;

/// The Avro type that carries a column on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Base {
    Int,
    Long,
    Float,
    Double,
    String,
    Bytes,
}

impl Base {
    pub const ALL: [Self; 6] = [
        Self::Int,
        Self::Long,
        Self::Float,
        Self::Double,
        Self::String,
        Self::Bytes,
    ];

    pub fn name(self) -> &'static str {
        ["int", "long", "float", "double", "string", "bytes"][self as usize]
    }

    /// The type of a column that no property refines.
    pub fn plain(self) -> Kind {
        [
            Kind::Int,
            Kind::Long,
            Kind::Float,
            Kind::Double,
            Kind::String,
            Kind::Bytes,
        ][self as usize]
    }

    pub fn parse(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|base| base.name() == name)
    }
}

const ELEMENTS: [&str; 7] = [
    "boolean", "int", "long", "ulong", "float", "double", "string",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Boolean,
    Int8,
    Int16,
    Int,
    Long,
    Timestamp,
    Float,
    Double,
    String,
    Char(u16),
    Date,
    Time,
    DateTime,
    /// `decimal` without parameters: an i64 scaled by 10^4.
    BareDecimal,
    Decimal {
        precision: u8,
        scale: u8,
    },
    ULong,
    Uuid,
    Ipv4,
    Wkt,
    Json,
    Array {
        element: &'static str,
        length: Option<u32>,
    },
    Bytes,
    Wkb,
    Vector(u16),
}

const NAMED: [(&str, Kind); 13] = [
    ("boolean", Kind::Boolean),
    ("int8", Kind::Int8),
    ("int16", Kind::Int16),
    ("timestamp", Kind::Timestamp),
    ("date", Kind::Date),
    ("time", Kind::Time),
    ("datetime", Kind::DateTime),
    ("decimal", Kind::BareDecimal),
    ("ulong", Kind::ULong),
    ("uuid", Kind::Uuid),
    ("ipv4", Kind::Ipv4),
    ("wkt", Kind::Wkt),
    ("json", Kind::Json),
];

impl Kind {
    pub const MAX_PRECISION: u8 = 27;
    pub const MAX_SCALE: u8 = 18;

    /// The type that a column property names, or `None` for a property of another sort.
    pub fn from_property(property: &str) -> Result<Option<Self>> {
        if let Some((_, kind)) = NAMED.iter().find(|(name, _)| *name == property) {
            return Ok(Some(*kind));
        }
        let invalid = || failure!("Invalid column type '{property}'");
        if let Some(width) = property.strip_prefix("char") {
            let width = width
                .parse()
                .ok()
                .filter(|n: &u16| n.is_power_of_two() && *n <= 256);
            return width.map(|n| Some(Self::Char(n))).ok_or_else(invalid);
        }
        let Some((name, rest)) = property.split_once('(') else {
            return Ok(None);
        };
        let arguments: Vec<&str> = rest
            .strip_suffix(')')
            .ok_or_else(invalid)?
            .split(',')
            .map(str::trim)
            .collect();
        let kind = match name {
            "decimal" => Self::decimal(&arguments),
            "array" => Self::array(&arguments),
            "vector" => Self::vector(&arguments),
            _ => return Ok(None),
        };
        kind.map(Some).ok_or_else(invalid)
    }

    fn decimal(arguments: &[&str]) -> Option<Self> {
        let [precision, scale] = arguments else {
            return None;
        };
        let (precision, scale) = (precision.parse().ok()?, scale.parse().ok()?);
        ((1..=Self::MAX_PRECISION).contains(&precision) && scale <= Self::MAX_SCALE.min(precision))
            .then_some(Self::Decimal { precision, scale })
    }

    fn array(arguments: &[&str]) -> Option<Self> {
        let (element, length) = match arguments {
            [element] | [element, "-1"] => (element, None),
            [element, length] => (element, Some(length.parse().ok()?)),
            _ => return None,
        };
        Some(Self::Array {
            element: ELEMENTS.into_iter().find(|name| name == element)?,
            length,
        })
    }

    fn vector(arguments: &[&str]) -> Option<Self> {
        let [length] = arguments else { return None };
        length.parse().ok().filter(|n| *n > 0).map(Self::Vector)
    }

    /// The type that a base type or a type property names.
    pub fn parse(name: &str) -> Result<Self> {
        match Base::parse(name) {
            Some(base) => Ok(base.plain()),
            None => {
                Self::from_property(name)?.ok_or_else(|| failure!("Invalid column type '{name}'"))
            }
        }
    }

    /// Applies a type property to a column of the given base type.
    pub fn over(self, base: Base) -> Result<Self> {
        match self {
            Self::Wkt if base == Base::Bytes => Ok(Self::Wkb),
            _ if self.base() == base => Ok(self),
            _ => refuse!("Property '{self}' does not apply to type {}", base.name()),
        }
    }

    pub fn base(self) -> Base {
        match self {
            Self::Boolean | Self::Int8 | Self::Int16 | Self::Int => Base::Int,
            Self::Long | Self::Timestamp => Base::Long,
            Self::Float => Base::Float,
            Self::Double => Base::Double,
            Self::Bytes | Self::Wkb | Self::Vector(_) => Base::Bytes,
            _ => Base::String,
        }
    }

    /// The first server version with this type.
    pub fn since(self) -> Version {
        match self {
            Self::ULong => Version::V7_0,
            Self::Uuid | Self::Boolean => Version::V7_1,
            Self::Array { .. } | Self::Json | Self::Vector(_) => Version::V7_2,
            Self::Decimal { .. } => Version::SIZED_DECIMALS,
            _ => Version::V6_2,
        }
    }

    /// The bytes that the type takes in a key, if it can be part of one.
    pub fn key_width(self) -> Option<usize> {
        Some(match self {
            Self::Boolean | Self::Int8 => 1,
            Self::Int16 => 2,
            Self::Int | Self::Float | Self::Date | Self::Time | Self::Ipv4 => 4,
            Self::Decimal {
                precision: 19.., ..
            } => 12,
            Self::Long | Self::ULong | Self::Double | Self::String => 8,
            Self::Timestamp | Self::DateTime | Self::BareDecimal | Self::Decimal { .. } => 8,
            Self::Uuid => 16,
            Self::Char(width) => width.into(),
            Self::Wkt | Self::Json | Self::Array { .. } => return None,
            Self::Bytes | Self::Wkb | Self::Vector(_) => return None,
        })
    }

    /// How the mock stores the type. UUIDs and geometry stay text, which SQL can compare.
    pub fn stored_as(self) -> DataType {
        match self {
            Self::Boolean => DataType::Boolean,
            Self::Int8 => DataType::Int8,
            Self::Int16 => DataType::Int16,
            Self::Int => DataType::Int32,
            Self::Long => DataType::Int64,
            Self::ULong => DataType::UInt64,
            Self::Float => DataType::Float32,
            Self::Double => DataType::Float64,
            Self::Date => DataType::Date32,
            Self::Time => DataType::Time32(TimeUnit::Millisecond),
            Self::DateTime => DataType::Timestamp(TimeUnit::Millisecond, None),
            Self::Timestamp => DataType::Timestamp(TimeUnit::Millisecond, Some("UTC".into())),
            Self::BareDecimal => DataType::Decimal128(19, 4),
            Self::Decimal { precision, scale } => DataType::Decimal128(precision, scale as i8),
            Self::Bytes | Self::Wkb | Self::Vector(_) => DataType::Binary,
            _ => DataType::Utf8,
        }
    }
}

/// The type property, or the base type where there is none.
impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Char(width) => write!(f, "char{width}"),
            Self::Decimal { precision, scale } => write!(f, "decimal({precision},{scale})"),
            Self::Array {
                element,
                length: None,
            } => write!(f, "array({element})"),
            Self::Array {
                element,
                length: Some(n),
            } => write!(f, "array({element},{n})"),
            Self::Vector(length) => write!(f, "vector({length})"),
            Self::Wkb => f.write_str("wkt"),
            _ => {
                let named = NAMED.iter().find(|(_, kind)| kind == self);
                f.write_str(named.map_or(self.base().name(), |(name, _)| name))
            }
        }
    }
}
