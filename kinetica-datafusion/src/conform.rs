//! Gives the server's rows the types that the plan promised.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, RecordBatch, RecordBatchOptions};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Field, Float32Type, Float64Type, SchemaRef};
use datafusion::common::{Result, exec_err};

/// The columns of `batch` at `positions`, as `schema`.
pub(crate) fn conform(
    batch: &RecordBatch,
    schema: &SchemaRef,
    positions: &[usize],
) -> Result<RecordBatch> {
    let column = |(field, at): (&Arc<Field>, &usize)| match batch.columns().get(*at) {
        Some(array) => exactly(&with_one_nan(array), field),
        None => exec_err!("Kinetica sent no column for {:?}", field.name()),
    };
    let columns = schema.fields().iter().zip(positions).map(column);
    let rows = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
    let batch = RecordBatch::try_new_with_options(
        Arc::clone(schema),
        columns.collect::<Result<_>>()?,
        &rows,
    );
    Ok(batch?)
}

/// The server picks its own types for what it computes, so a value may change type, but never value.
fn exactly(array: &ArrayRef, field: &Field) -> Result<ArrayRef> {
    let (sent, planned) = (array.data_type(), field.data_type());
    if sent == planned {
        return Ok(Arc::clone(array));
    }
    match cast(array, planned) {
        Ok(converted) if cast(&converted, sent).is_ok_and(|back| *back == **array) => Ok(converted),
        _ => exec_err!(
            "Kinetica sent {:?} as {sent}, with values that the planned {planned} does not hold",
            field.name()
        ),
    }
}

/// DataFusion orders NaNs by their bits, some below all numbers and some above. The server knows one NaN.
fn with_one_nan(array: &ArrayRef) -> ArrayRef {
    macro_rules! unify {
        ($arrow:ty, $nan:expr) => {{
            let floats = array.as_primitive::<$arrow>();
            match floats.values().iter().any(|value| value.is_nan()) {
                true => Arc::new(floats.unary::<_, $arrow>(|v| if v.is_nan() { $nan } else { v })),
                false => Arc::clone(array),
            }
        }};
    }
    match array.data_type() {
        DataType::Float32 => unify!(Float32Type, f32::NAN),
        DataType::Float64 => unify!(Float64Type, f64::NAN),
        _ => Arc::clone(array),
    }
}
