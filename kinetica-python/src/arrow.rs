//! Arrow data to and from Python, by the PyCapsule interface. It needs no pyarrow.

use arrow_array::ffi::FFI_ArrowArray;
use arrow_array::ffi_stream::{ArrowArrayStreamReader, FFI_ArrowArrayStream};
use arrow_array::{Array, RecordBatch, RecordBatchIterator, RecordBatchReader, StructArray};
use arrow_pyarrow::FromPyArrow;
use arrow_schema::Schema;
use arrow_schema::ffi::FFI_ArrowSchema;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::error::Result;

pub type Capsule<'py> = Bound<'py, PyCapsule>;

/// One Arrow record batch.
#[pyclass(frozen, module = "kinetica_connector._native")]
pub struct Batch(RecordBatch);

impl Batch {
    pub fn new(batch: RecordBatch) -> Self {
        Self(batch)
    }
}

// The interface lets a producer ignore the schema that is asked for; the consumer then casts.
#[pymethods]
impl Batch {
    #[getter]
    fn column_names(&self) -> Vec<&str> {
        let fields = self.0.schema_ref().fields().iter();
        fields.map(|field| field.name().as_str()).collect()
    }

    fn __len__(&self) -> usize {
        self.0.num_rows()
    }

    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> Result<Capsule<'py>> {
        let schema: &Schema = self.0.schema_ref();
        let schema = FFI_ArrowSchema::try_from(schema)?;
        Ok(PyCapsule::new_with_value(py, schema, c"arrow_schema")?)
    }

    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_array__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> Result<(Capsule<'py>, Capsule<'py>)> {
        drop(requested_schema);
        let array = FFI_ArrowArray::new(&StructArray::from(self.0.clone()).into_data());
        let array = PyCapsule::new_with_value(py, array, c"arrow_array")?;
        Ok((self.__arrow_c_schema__(py)?, array))
    }

    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Capsule<'py>> {
        drop(requested_schema);
        let only = [Ok(self.0.clone())];
        export_stream(py, RecordBatchIterator::new(only, self.0.schema()))
    }
}

/// The stream of anything that has `__arrow_c_stream__`. Pull it without the GIL, which the producer may need.
pub fn import_stream(source: &Bound<'_, PyAny>) -> Result<ArrowArrayStreamReader> {
    Ok(ArrowArrayStreamReader::from_pyarrow_bound(source)?)
}

/// The schema of anything that has `__arrow_c_schema__`.
pub fn import_schema(source: &Bound<'_, PyAny>) -> Result<Schema> {
    Ok(Schema::from_pyarrow_bound(source)?)
}

/// The reader must not panic, nor put a NUL in an error: either would end the process.
pub fn export_stream(
    py: Python<'_>,
    reader: impl RecordBatchReader + Send + 'static,
) -> PyResult<Capsule<'_>> {
    let stream = FFI_ArrowArrayStream::new(Box::new(reader));
    PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
}
