//! Whether a column holds every value of a declared type.

use std::ops::RangeInclusive;

use arrow_schema::{DataType, Field, Schema};

use crate::arrow::{list_item, value_type};
use crate::{ColumnType, Error, Mapping, Result, TableDesign, TableSchema};

impl ColumnType {
    /// Whether storing `field` in a column of this type keeps or widens its declared type.
    ///
    /// What no declaration settles is left to the check of each value: the length and form of text and
    /// binary values, the years 1000 to 2900, and digits below the millisecond, which no column keeps.
    pub fn holds(self, field: &Field) -> bool {
        use {ColumnType as T, DataType as D};
        let declared = Self::declared_by(field).ok().flatten();
        let fits_as_text =
            |bytes: usize| self == T::String || self.char_capacity().is_some_and(|n| n >= bytes);
        let is_moment = matches!(self, T::DateTime | T::Timestamp);
        match value_type(field.data_type()) {
            _ if declared == Some(self) => true,
            D::Null => true,
            D::Boolean => {
                self.holds_numbers(&(0..=1), 0) || fits_as_text("false".len()) || self == T::Json
            }
            D::Float16 | D::Float32 if self == T::Float => true,
            D::Float16 | D::Float32 | D::Float64 => self == T::Double || fits_as_text(24),
            D::Utf8 | D::LargeUtf8 | D::Utf8View => {
                let is_number = self.integer_range().is_some() || self.decimal_range().is_some();
                !is_number && !matches!(self, T::Float | T::Double | T::Vector(_))
            }
            D::FixedSizeBinary(16) if declared != Some(T::Bytes) => {
                matches!(self, T::Uuid | T::Bytes) || fits_as_text(36)
            }
            D::Binary | D::LargeBinary | D::BinaryView | D::FixedSizeBinary(_) => {
                let is_geometry = matches!(declared, Some(T::Wkt | T::Wkb));
                matches!(self, T::Bytes | T::Wkt | T::Wkb) || (is_geometry && self == T::String)
            }
            D::Date32 | D::Date64 => {
                is_moment || matches!(self, T::Date | T::Long) || fits_as_text(10)
            }
            D::Time32(_) | D::Time64(_) => self == T::Time || fits_as_text(12),
            D::Timestamp(..) => is_moment || self == T::Long || fits_as_text(24),
            D::Union(..) => false,
            nested if nested.is_nested() => self.holds_nested(nested),
            other => {
                exact_numbers(other).is_some_and(|(range, scale)| {
                    let is_epoch_ms =
                        is_moment && other.is_integer() && T::Long.holds_numbers(&range, 0);
                    // A sign, and for a fraction the point and a zero before it.
                    let digits = range.end().to_string().len().max(scale as usize);
                    let printed =
                        digits + usize::from(*range.start() < 0) + if scale > 0 { 2 } else { 0 };
                    self.holds_numbers(&range, scale)
                        || is_epoch_ms
                        || fits_as_text(printed)
                        || self == T::Json
                }) || (other.is_numeric() && matches!(self, T::String | T::Json))
            }
        }
    }

    /// Whether it holds every integer of `range` divided by ten to the power of `scale`.
    fn holds_numbers(self, range: &RangeInclusive<i128>, scale: u32) -> bool {
        let whole = |bits: u32| (0, -(1_i128 << bits)..=1_i128 << bits);
        let own = match self {
            Self::Float => Some(whole(f32::MANTISSA_DIGITS)),
            Self::Double => Some(whole(f64::MANTISSA_DIGITS)),
            _ => self
                .decimal_range()
                .or_else(|| Some((0, self.integer_range()?))),
        };
        own.is_some_and(|(own_scale, own)| {
            let factor = u32::from(own_scale)
                .checked_sub(scale)
                .and_then(|shift| 10_i128.checked_pow(shift));
            let holds = |end: &i128| {
                factor
                    .and_then(|f| end.checked_mul(f))
                    .is_some_and(|end| own.contains(&end))
            };
            holds(range.start()) && holds(range.end())
        })
    }

    fn holds_nested(self, nested: &DataType) -> bool {
        match (self, list_item(nested)) {
            (Self::String | Self::Json, _) => true,
            (Self::Vector(length), Some(item)) => {
                let other_length =
                    matches!(nested, DataType::FixedSizeList(_, n) if *n != i32::from(length));
                !other_length && value_type(item.data_type()) == &DataType::Float32
            }
            (Self::Array { element, .. }, Some(item)) => {
                // Elements travel as JSON, where a number is never a string or a boolean.
                let (element, held) = (element.column_type(), value_type(item.data_type()));
                match element {
                    _ if held.is_null() => true,
                    Self::String => held.is_string(),
                    Self::Boolean => held == &DataType::Boolean,
                    _ => (held.is_integer() || held.is_floating()) && element.holds(item),
                }
            }
            _ => false,
        }
    }
}

/// The values of an integer or decimal type, as integers at a scale. `None` also if they pass 128 bits.
fn exact_numbers(data_type: &DataType) -> Option<(RangeInclusive<i128>, u32)> {
    use DataType as D;
    if let D::Decimal32(p, s) | D::Decimal64(p, s) | D::Decimal128(p, s) | D::Decimal256(p, s) =
        *data_type
    {
        let zeros = 10_i128.checked_pow(s.min(0).unsigned_abs().into())?;
        let max = (10_i128.checked_pow(p.into())? - 1).checked_mul(zeros)?;
        return Some((-max..=max, s.max(0).unsigned_abs().into()));
    }
    let bits = 8 * data_type
        .primitive_width()
        .filter(|_| data_type.is_integer())?;
    Some(if data_type.is_signed_integer() {
        (-(1 << (bits - 1))..=(1 << (bits - 1)) - 1, 0)
    } else {
        (0..=(1 << bits) - 1, 0)
    })
}

impl TableDesign {
    /// Refuses an input with a column that the table does not [hold](ColumnType::holds), and names them all.
    ///
    /// A column is left to the check of each value if this design gives it the table's type or an inferred
    /// one, or if it sizes integers and the measured ones fit.
    pub fn check_lossless(
        &self,
        input: &Schema,
        table: &TableSchema,
        mapping: &Mapping,
    ) -> Result<()> {
        let mut narrowed = Vec::new();
        let wishes = self.wishes_that_match(input);
        for (column, source) in table.columns().iter().zip(mapping.sources()) {
            let Some((field, wishes)) =
                source.and_then(|at| input.fields().get(at).zip(wishes.get(at)))
            else {
                continue;
            };
            let ty = column.column_type();
            let sizes = self
                .sizes()
                .filter(|_| self.size_integers && value_type(field.data_type()).is_integer());
            let measured_to_fit = sizes.zip(ty.integer_range()).is_some_and(|(sizes, range)| {
                sizes
                    .integers(field.name())
                    .is_none_or(|(min, max)| range.contains(&min) && range.contains(&max))
            });
            let is_chosen = wishes
                .chosen
                .is_some_and(|chosen| chosen.to_string() == ty.to_string());
            if !(ty.holds(field) || measured_to_fit || is_chosen || wishes.inferred.is_some()) {
                narrowed.push(format!(
                    "{:?} ({}) into {:?} ({ty})",
                    field.name(),
                    field.data_type(),
                    column.name()
                ));
            }
        }
        if narrowed.is_empty() {
            Ok(())
        } else {
            Err(Error::Narrowing(narrowed))
        }
    }
}
