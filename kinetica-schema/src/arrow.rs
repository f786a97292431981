//! Kinetica's types to and from Arrow's. What Arrow cannot say travels as field metadata.

use std::collections::HashMap;

use arrow_schema::{DataType, Field, Schema, TimeUnit};

use crate::{Column, ColumnType, Error, Result, TableSchema};

/// Field metadata: the column's type, such as `char8` or `ipv4`.
pub const TYPE_KEY: &str = "kinetica.type";
/// Field metadata: the column's properties, joined by commas.
pub const PROPERTIES_KEY: &str = "kinetica.properties";
/// Field metadata: `false` for a NOT NULL column.
pub const NULLABLE_KEY: &str = "kinetica.nullable";

impl ColumnType {
    /// The Arrow type that a read gives. Geometry is always well-known binary.
    pub fn arrow_type(self) -> DataType {
        match self {
            Self::Boolean => DataType::Boolean,
            Self::Int8 => DataType::Int8,
            Self::Int16 => DataType::Int16,
            Self::Int => DataType::Int32,
            Self::Long => DataType::Int64,
            Self::ULong => DataType::UInt64,
            Self::Float => DataType::Float32,
            Self::Double => DataType::Float64,
            Self::Decimal { precision, scale } => {
                DataType::Decimal128(precision, scale.cast_signed())
            }
            // The largest 64-bit integer has 19 digits.
            Self::FixedDecimal => DataType::Decimal128(19, 4),
            Self::String | Self::Char(_) | Self::Ipv4 | Self::Json | Self::Array { .. } => {
                DataType::Utf8
            }
            Self::Bytes | Self::Wkt | Self::Wkb => DataType::Binary,
            Self::Date => DataType::Date32,
            Self::Time => DataType::Time32(TimeUnit::Millisecond),
            Self::DateTime => DataType::Timestamp(TimeUnit::Millisecond, None),
            Self::Timestamp => DataType::Timestamp(TimeUnit::Millisecond, Some("UTC".into())),
            Self::Uuid => DataType::FixedSizeBinary(16),
            Self::Vector(length) => {
                DataType::new_fixed_size_list(DataType::Float32, length.into(), true)
            }
        }
    }

    /// The type that stores `field`: the one its metadata names, or else one that holds its every value.
    pub fn from_field(field: &Field) -> Result<Self> {
        match Self::declared_by(field)? {
            Some(ty) => Ok(ty),
            None => natural_type(field.data_type()).ok_or_else(|| {
                let reason = format!(
                    "no Kinetica type holds Arrow's {}; cast it or choose a type for it",
                    field.data_type()
                );
                Error::column(field.name(), reason)
            }),
        }
    }

    /// The type that the field's metadata or extension name asks for, if any.
    pub fn declared_by(field: &Field) -> Result<Option<Self>> {
        if let Some(name) = field.metadata().get(TYPE_KEY) {
            let parsed = name
                .parse()
                .map_err(|error| Error::column(field.name(), format!("{TYPE_KEY}: {error}")));
            return parsed.map(Some);
        }
        Ok(match field.extension_type_name() {
            Some("arrow.uuid") => Some(Self::Uuid),
            Some("arrow.json") => Some(Self::Json),
            Some("geoarrow.wkb") => Some(Self::Wkb),
            Some("geoarrow.wkt") => Some(Self::Wkt),
            _ => None,
        })
    }
}

/// The type of the values, without dictionary or run-end encoding.
pub(crate) fn value_type(mut data_type: &DataType) -> &DataType {
    loop {
        data_type = match data_type {
            DataType::Dictionary(_, values) => values,
            DataType::RunEndEncoded(_, values) => values.data_type(),
            _ => return data_type,
        }
    }
}

/// The field of a list's elements, in any layout.
pub(crate) fn list_item(data_type: &DataType) -> Option<&Field> {
    use DataType as D;
    match data_type {
        D::List(item)
        | D::LargeList(item)
        | D::ListView(item)
        | D::LargeListView(item)
        | D::FixedSizeList(item, _) => Some(item),
        _ => None,
    }
}

fn natural_type(data_type: &DataType) -> Option<ColumnType> {
    use DataType as D;
    Some(match data_type {
        D::Null => ColumnType::Char(1),
        D::Boolean => ColumnType::Boolean,
        D::Int8 => ColumnType::Int8,
        D::Int16 | D::UInt8 => ColumnType::Int16,
        D::Int32 | D::UInt16 => ColumnType::Int,
        D::Int64 | D::UInt32 => ColumnType::Long,
        D::UInt64 => ColumnType::ULong,
        D::Float16 | D::Float32 => ColumnType::Float,
        D::Float64 => ColumnType::Double,
        D::Decimal32(p, s) | D::Decimal64(p, s) | D::Decimal128(p, s) | D::Decimal256(p, s) => {
            let whole_digits = usize::try_from(i32::from(*p) - i32::from(*s)).unwrap_or(0);
            ColumnType::decimal_for(whole_digits, usize::try_from(*s).unwrap_or(0))?
        }
        D::Utf8 | D::LargeUtf8 | D::Utf8View => ColumnType::String,
        D::FixedSizeBinary(16) => ColumnType::Uuid,
        D::Binary | D::LargeBinary | D::BinaryView | D::FixedSizeBinary(_) => ColumnType::Bytes,
        D::Date32 | D::Date64 => ColumnType::Date,
        D::Time32(_) | D::Time64(_) => ColumnType::Time,
        D::Timestamp(_, None) => ColumnType::DateTime,
        D::Timestamp(_, Some(_)) => ColumnType::Timestamp,
        D::FixedSizeList(item, length @ 1..) if item.data_type() == &D::Float32 => {
            u16::try_from(*length).map_or(ColumnType::String, ColumnType::Vector)
        }
        // Nested values are stored as JSON text.
        D::List(_) | D::LargeList(_) | D::ListView(_) | D::LargeListView(_) => ColumnType::String,
        D::FixedSizeList(..) | D::Struct(_) | D::Map(..) => ColumnType::String,
        D::Dictionary(_, values) => natural_type(values)?,
        D::RunEndEncoded(_, values) => natural_type(values.data_type())?,
        D::Duration(_) | D::Interval(_) | D::Union(..) => return None,
    })
}

impl Column {
    /// The Arrow field, with the type and properties as metadata.
    pub fn to_field(&self) -> Field {
        let metadata = HashMap::from([
            (TYPE_KEY.to_owned(), self.ty.to_string()),
            (PROPERTIES_KEY.to_owned(), self.properties.join(",")),
            (NULLABLE_KEY.to_owned(), self.nullable.to_string()),
        ]);
        Field::new(&self.name, self.ty.arrow_type(), self.nullable).with_metadata(metadata)
    }

    /// The column of type `ty` for `field`, with the properties that its metadata gives.
    ///
    /// Arrow's own nullability is not used: it often describes only the batch at hand.
    pub(crate) fn from_field(field: &Field, ty: ColumnType) -> Self {
        let metadata = |key| field.metadata().get(key).map_or("", String::as_str);
        let declared_not_null =
            metadata(NULLABLE_KEY).eq_ignore_ascii_case("false") && !field.is_nullable();
        let column = Self {
            nullable: !declared_not_null,
            ..Self::new(field.name(), ty)
        };
        column.with_known_properties(split_list(metadata(PROPERTIES_KEY)))
    }
}

/// Splits at commas outside parentheses and quotes.
fn split_list(list: &str) -> impl Iterator<Item = &str> {
    let (mut depth, mut quoted) = (0_i32, false);
    list.split(move |c| {
        match c {
            '\'' => quoted = !quoted,
            '(' if !quoted => depth += 1,
            ')' if !quoted => depth -= 1,
            _ => {}
        }
        c == ',' && depth == 0 && !quoted
    })
}

impl TableSchema {
    /// The Arrow schema that a read of the table gives.
    pub fn to_arrow(&self) -> Schema {
        Schema::new(
            self.columns()
                .iter()
                .map(Column::to_field)
                .collect::<Vec<_>>(),
        )
    }

    /// The table that stores `schema`. [`TableDesign`](crate::TableDesign) adds keys and sizes.
    pub fn from_arrow(schema: &Schema) -> Result<Self> {
        let column = |field: &Field| Ok(Column::from_field(field, ColumnType::from_field(field)?));
        Self::new(
            schema
                .fields()
                .iter()
                .map(|field| column(field))
                .collect::<Result<Vec<_>>>()?,
        )
    }
}
