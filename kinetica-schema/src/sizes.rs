//! Measures data, so that a table can be made just large enough for it.

use std::collections::HashMap;

use arrow_array::cast::AsArray;
use arrow_array::{Array, RecordBatch, downcast_integer_array, downcast_run_array};
use arrow_schema::{DataType, Schema};
use serde::{Deserialize, Serialize};

use crate::arrow::value_type;

/// The longest text, in UTF-8 bytes, and the range of integers seen in each column.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sizes {
    text_bytes: HashMap<String, usize>,
    integers: HashMap<String, (i128, i128)>,
}

impl Sizes {
    /// Takes account of every row of `batch`.
    pub fn observe(&mut self, batch: &RecordBatch) {
        for (field, array) in batch.schema_ref().fields().iter().zip(batch.columns()) {
            self.observe_array(field.name(), array);
        }
    }

    /// Takes account of text of this many bytes and of integers of every size, in each column that
    /// [`observe`](Self::observe) would measure: a bound on data that is yet to come.
    pub fn observe_bound(&mut self, schema: &Schema, text_bytes: usize) {
        for field in schema.fields() {
            match value_type(field.data_type()) {
                text if text.is_string() => self.observe_text(field.name(), text_bytes),
                number if number.is_integer() => {
                    self.observe_integers(field.name(), i64::MIN.into(), u64::MAX.into());
                }
                _ => {}
            }
        }
    }

    /// Takes account of a text value of this many bytes.
    pub fn observe_text(&mut self, column: &str, bytes: usize) {
        let longest = self.text_bytes.entry(column.to_owned()).or_default();
        *longest = bytes.max(*longest);
    }

    /// Takes account of integers from `min` to `max`.
    pub fn observe_integers(&mut self, column: &str, min: i128, max: i128) {
        let range = self.integers.entry(column.to_owned()).or_insert((min, max));
        *range = (range.0.min(min), range.1.max(max));
    }

    /// Takes account of all that was measured elsewhere.
    pub fn merge(&mut self, other: &Self) {
        for (column, &bytes) in &other.text_bytes {
            self.observe_text(column, bytes);
        }
        for (column, &(min, max)) in &other.integers {
            self.observe_integers(column, min, max);
        }
    }

    pub(crate) fn text_bytes(&self, column: &str) -> Option<usize> {
        self.text_bytes.get(column).copied()
    }

    pub(crate) fn integers(&self, column: &str) -> Option<(i128, i128)> {
        self.integers.get(column).copied()
    }

    fn observe_array(&mut self, column: &str, array: &dyn Array) {
        fn longest<'a>(values: impl Iterator<Item = Option<&'a str>>) -> usize {
            values.flatten().map(str::len).max().unwrap_or(0)
        }
        match array.data_type() {
            DataType::Utf8 => self.observe_text(column, longest(array.as_string::<i32>().iter())),
            DataType::LargeUtf8 => {
                self.observe_text(column, longest(array.as_string::<i64>().iter()))
            }
            DataType::Utf8View => self.observe_text(column, longest(array.as_string_view().iter())),
            DataType::Dictionary(..) => {
                // A dictionary may hold values that no row uses.
                let dictionary = array.as_any_dictionary();
                let used = arrow_select::take::take(dictionary.values(), dictionary.keys(), None);
                self.observe_array(column, used.as_ref().unwrap_or(dictionary.values()));
            }
            DataType::RunEndEncoded(..) => downcast_run_array!(
                array => self.observe_array(column, &array.values_slice()),
                _ => {}
            ),
            _ => downcast_integer_array!(
                array => {
                    let values = || array.iter().flatten();
                    if let (Some(min), Some(max)) = (values().min(), values().max()) {
                        self.observe_integers(column, min.into(), max.into());
                    }
                }
                _ => {}
            ),
        }
    }
}
