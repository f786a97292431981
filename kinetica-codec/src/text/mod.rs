//! Values written as text: how they are read, and how Kinetica wants them printed.

pub(crate) mod moment;
pub(crate) mod number;
pub(crate) mod token;
mod zone;

pub use zone::Zone;

/// Which of day and month comes first in a date such as `01/02/2024`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// 2 January.
    MonthFirst,
    /// 1 February.
    DayFirst,
}

/// What stands before the fraction of a number. The other sign, or a space, may group thousands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// How text is read as a number or date. By default, text with two readings is a bad value.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct TextFormat {
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) decimal_mark: Option<DecimalMark>,
    pub(crate) blank_is_null: bool,
    pub(crate) hex_bytes: bool,
}

impl TextFormat {
    /// Reads dates that end in the year in this order.
    pub fn date_order(self, order: DateOrder) -> Self {
        Self {
            date_order: Some(order),
            ..self
        }
    }

    /// Reads numbers with this mark, and allows their thousands to be grouped.
    pub fn decimal_mark(self, mark: DecimalMark) -> Self {
        Self {
            decimal_mark: Some(mark),
            ..self
        }
    }

    /// Takes empty or all-space text as null in columns that do not hold text.
    pub fn blank_is_null(self, blank_is_null: bool) -> Self {
        Self {
            blank_is_null,
            ..self
        }
    }

    /// Takes `\x` and pairs of hexadecimal digits as those bytes in `bytes` and geometry columns.
    pub fn hex_bytes(self, hex_bytes: bool) -> Self {
        Self { hex_bytes, ..self }
    }
}
