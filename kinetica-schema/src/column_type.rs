//! The column types, their limits, and which servers have them.

use serde::{Deserialize, Serialize};

use crate::ServerVersion;

const MAX_CHAR_BYTES: u16 = 256;
const MAX_PRECISION: u8 = 27;
const MAX_SCALE: u8 = 18;

/// A Kinetica column type.
///
/// It displays as Kinetica's API spells it (`char8`, `decimal(10,2)`), and parses from that or from SQL
/// (`VARCHAR(8)`, `BIGINT`).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub enum ColumnType {
    /// True or false.
    Boolean,
    /// An 8-bit integer.
    Int8,
    /// A 16-bit integer.
    Int16,
    /// A 32-bit integer.
    Int,
    /// A 64-bit integer.
    Long,
    /// An unsigned 64-bit integer.
    ULong,
    /// A 32-bit float.
    Float,
    /// A 64-bit float.
    Double,
    /// A decimal number.
    Decimal {
        /// All digits, at most 27.
        precision: u8,
        /// Digits after the point, at most 18.
        scale: u8,
    },
    /// The bare `decimal` of every server version: any 64-bit integer, in ten-thousandths.
    FixedDecimal,
    /// Text of any length.
    String,
    /// Text of up to this many UTF-8 bytes, 1 to 256. The server rounds it up to a power of two.
    Char(u16),
    /// Raw bytes.
    Bytes,
    /// A day of the years 1000 to 2900.
    Date,
    /// A time of day, in milliseconds.
    Time,
    /// A date and time with no zone, in milliseconds.
    DateTime,
    /// Milliseconds since 1970, UTC.
    Timestamp,
    /// A UUID.
    Uuid,
    /// An IPv4 address.
    Ipv4,
    /// Geometry, sent as well-known text.
    Wkt,
    /// Geometry, sent as well-known binary.
    Wkb,
    /// JSON text.
    Json,
    /// An array, sent as JSON text.
    Array {
        /// The type of its elements.
        element: ElementType,
        /// The declared length, which the server does not enforce.
        length: Option<u32>,
    },
    /// This many 32-bit floats.
    Vector(u16),
}

/// What an array column holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each is the column type of the same name")]
pub enum ElementType {
    Boolean,
    Int,
    Long,
    ULong,
    Float,
    Double,
    String,
}

/// The Avro type that carries a column on the wire.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[expect(missing_docs, reason = "each is the Avro type of the same name")]
pub enum BaseType {
    Int,
    Long,
    Float,
    Double,
    String,
    Bytes,
}

impl ElementType {
    pub(crate) const ALL: [Self; 7] = [
        Self::Boolean,
        Self::Int,
        Self::Long,
        Self::ULong,
        Self::Float,
        Self::Double,
        Self::String,
    ];

    /// The column type of one element.
    pub fn column_type(self) -> ColumnType {
        match self {
            Self::Boolean => ColumnType::Boolean,
            Self::Int => ColumnType::Int,
            Self::Long => ColumnType::Long,
            Self::ULong => ColumnType::ULong,
            Self::Float => ColumnType::Float,
            Self::Double => ColumnType::Double,
            Self::String => ColumnType::String,
        }
    }
}

impl BaseType {
    /// The column type that no property refines.
    pub fn column_type(self) -> ColumnType {
        match self {
            Self::Int => ColumnType::Int,
            Self::Long => ColumnType::Long,
            Self::Float => ColumnType::Float,
            Self::Double => ColumnType::Double,
            Self::String => ColumnType::String,
            Self::Bytes => ColumnType::Bytes,
        }
    }

    /// The column type that `property` makes of this base type, if it is a type property that applies.
    pub fn refined_by(self, property: &str) -> Option<ColumnType> {
        match (self, property.parse().ok()?) {
            (Self::Bytes, ColumnType::Wkt) => Some(ColumnType::Wkb),
            (_, refined) => {
                (refined.base() == self && refined != self.column_type()).then_some(refined)
            }
        }
    }
}

impl ColumnType {
    /// The smallest text type that holds `bytes` UTF-8 bytes.
    pub(crate) fn text_for(bytes: usize) -> Self {
        match u16::try_from(bytes) {
            Ok(bytes @ ..=MAX_CHAR_BYTES) => Self::Char(bytes.max(1)),
            _ => Self::String,
        }
    }

    /// The smallest integer type that holds `min` to `max`, if any does.
    pub fn integer_for(min: i128, max: i128) -> Option<Self> {
        [Self::Int8, Self::Int16, Self::Int, Self::Long, Self::ULong]
            .into_iter()
            .find(|ty| {
                ty.integer_range()
                    .is_some_and(|range| range.contains(&min) && range.contains(&max))
            })
    }

    /// The decimal type with these digits, if Kinetica has one.
    pub fn decimal_for(whole_digits: usize, scale: usize) -> Option<Self> {
        let decimal = Self::Decimal {
            precision: whole_digits.checked_add(scale)?.max(1).try_into().ok()?,
            scale: scale.try_into().ok()?,
        };
        decimal.is_valid().then_some(decimal)
    }

    /// The Avro type that carries it.
    pub fn base(self) -> BaseType {
        match self {
            Self::Boolean | Self::Int8 | Self::Int16 | Self::Int => BaseType::Int,
            Self::Long | Self::Timestamp => BaseType::Long,
            Self::Float => BaseType::Float,
            Self::Double => BaseType::Double,
            Self::Bytes | Self::Wkb | Self::Vector(_) => BaseType::Bytes,
            _ => BaseType::String,
        }
    }

    /// The bytes that a `charN` column really holds.
    pub fn char_capacity(self) -> Option<usize> {
        match self {
            Self::Char(bytes) => Some(usize::from(bytes).next_power_of_two()),
            _ => None,
        }
    }

    /// The values of an integer or boolean type.
    pub fn integer_range(self) -> Option<std::ops::RangeInclusive<i128>> {
        Some(match self {
            Self::Boolean => 0..=1,
            Self::Int8 => i8::MIN.into()..=i8::MAX.into(),
            Self::Int16 => i16::MIN.into()..=i16::MAX.into(),
            Self::Int => i32::MIN.into()..=i32::MAX.into(),
            Self::Long => i64::MIN.into()..=i64::MAX.into(),
            Self::ULong => 0..=u64::MAX.into(),
            _ => return None,
        })
    }

    /// The scale of a decimal type, and its values as integers at that scale.
    pub fn decimal_range(self) -> Option<(u8, std::ops::RangeInclusive<i128>)> {
        match self {
            Self::FixedDecimal => Some((4, i64::MIN.into()..=i64::MAX.into())),
            Self::Decimal { precision, scale } => {
                let max = 10_i128.checked_pow(precision.into())? - 1;
                Some((scale, -max..=max))
            }
            _ => None,
        }
    }

    /// Whether it may be part of a primary or shard key.
    pub fn can_be_key(self) -> bool {
        !matches!(
            self,
            Self::Bytes | Self::Wkt | Self::Wkb | Self::Json | Self::Array { .. } | Self::Vector(_)
        )
    }

    /// Whether every server version can dictionary-encode it.
    pub(crate) fn takes_dict(self) -> bool {
        matches!(
            self,
            Self::Char(_) | Self::Int8 | Self::Int16 | Self::Int | Self::Long | Self::Date
        )
    }

    pub(crate) fn is_valid(self) -> bool {
        match self {
            Self::Char(bytes) => (1..=MAX_CHAR_BYTES).contains(&bytes),
            Self::Vector(length) => length > 0,
            Self::Decimal { precision, scale } => {
                (1..=MAX_PRECISION).contains(&precision) && scale <= MAX_SCALE.min(precision)
            }
            _ => true,
        }
    }

    /// This type, or one that `version` has and that holds the same values exactly.
    pub(crate) fn on_server(self, version: ServerVersion) -> Option<Self> {
        match self {
            Self::Boolean if !version.at_least(7, 1) => Some(Self::Int8),
            Self::Uuid if !version.at_least(7, 1) => Some(Self::Char(36)),
            Self::ULong if !version.at_least(7, 0) => None,
            Self::Json | Self::Array { .. } | Self::Vector(_) if !version.at_least(7, 2) => {
                Some(Self::String)
            }
            Self::Decimal { precision, scale } if version < ServerVersion::new(7, 2, 3, 2) => {
                match (precision.saturating_sub(scale), scale) {
                    (..=14, ..=4) => Some(Self::FixedDecimal),
                    (..=18, 0) => Some(Self::Long),
                    _ => None,
                }
            }
            _ => Some(self),
        }
    }
}
