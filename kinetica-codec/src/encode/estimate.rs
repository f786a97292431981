//! The size of encoded rows, guessed without encoding them.

use arrow_array::cast::AsArray;
use arrow_array::{Array, OffsetSizeTrait};
use arrow_schema::DataType;
use kinetica_schema::ColumnType;

pub(super) fn encoded_bytes(array: &dyn Array, ty: ColumnType) -> usize {
    use ColumnType as T;
    let per_row = match ty {
        T::Boolean | T::Int8 => 2,
        T::Int16 | T::Int => 3,
        T::Float => 5,
        T::Long | T::Timestamp => 6,
        T::Double => 9,
        T::Date | T::Time | T::Ipv4 | T::Decimal { .. } | T::FixedDecimal | T::ULong => 14,
        T::DateTime => 25,
        T::Uuid => 38,
        _ => return 2 * array.len() + value_bytes(array),
    };
    per_row * array.len()
}

fn value_bytes(array: &dyn Array) -> usize {
    fn span<O: OffsetSizeTrait>(offsets: &[O]) -> usize {
        offsets
            .last()
            .zip(offsets.first())
            .map_or(0, |(last, first)| last.as_usize() - first.as_usize())
    }
    let repeated =
        |values: &dyn Array| (value_bytes(values) / values.len().max(1) + 1) * array.len();
    match array.data_type() {
        DataType::Utf8 => span(array.as_string::<i32>().value_offsets()),
        DataType::LargeUtf8 => span(array.as_string::<i64>().value_offsets()),
        DataType::Binary => span(array.as_binary::<i32>().value_offsets()),
        DataType::LargeBinary => span(array.as_binary::<i64>().value_offsets()),
        DataType::Utf8View => array
            .as_string_view()
            .lengths()
            .map(|bytes| bytes as usize)
            .sum(),
        DataType::BinaryView => array
            .as_binary_view()
            .lengths()
            .map(|bytes| bytes as usize)
            .sum(),
        DataType::Dictionary(..) => repeated(array.as_any_dictionary().values()),
        DataType::RunEndEncoded(..) => repeated(array.as_any_ree().values()),
        // Printed as text, a value takes about twice its memory.
        _ => {
            2 * array
                .to_data()
                .get_slice_memory_size()
                .unwrap_or_else(|_| array.get_array_memory_size())
        }
    }
}
