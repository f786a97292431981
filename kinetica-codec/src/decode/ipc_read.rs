//! Reads an Arrow stream, with a quicker check of text than Arrow's own, which costs more than the download.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, RecordBatch, StringArray};
use arrow_buffer::Buffer;
use arrow_ipc::reader::{FileDecoder, StreamReader};
use arrow_schema::{ArrowError, DataType, SchemaRef};

use super::ipc_check::Framed;

pub(super) fn batches(stream: Framed<'_>) -> Result<(SchemaRef, Vec<RecordBatch>), ArrowError> {
    let reader = StreamReader::try_new(stream.bytes(), None)?;
    let schema = reader.schema();
    let mut types = schema.fields().iter().map(|field| field.data_type());
    if types.any(|ty| matches!(ty, DataType::Dictionary(..))) {
        return Ok((schema, reader.collect::<Result<_, _>>()?));
    }
    // The stream's reader would fill each body with zeros before it copies it, and the file's decoder does not.
    let checked = stream.batches().iter().map(|message| {
        let decoder = FileDecoder::new(Arc::clone(&schema), message.version);
        // SAFETY: `Framed` vouches that the types are flat or lists of floats, and that every buffer is long enough
        // for its rows. With no dictionaries to join, the decoder only wraps those buffers and reads no value. Each
        // array is checked below before anything else can see it.
        #[expect(unsafe_code)]
        let decoder = unsafe { decoder.with_skip_validation(true) };
        let aligned = Buffer::from_slice_ref(message.bytes);
        let batch = decoder.read_record_batch(&message.block, &aligned)?;
        let batch = batch.ok_or_else(|| ArrowError::IpcError("a batch is missing".into()))?;
        batch.columns().iter().try_for_each(|array| check(array))?;
        RecordBatch::try_new(batch.schema(), batch.columns().to_vec())
    });
    let batches = checked.collect::<Result<_, _>>()?;
    Ok((schema, batches))
}

fn check(array: &dyn Array) -> Result<(), ArrowError> {
    let data = array.to_data();
    match array.as_string_opt() {
        Some(texts) if is_ascii_in_order(texts) => {
            data.validate().and_then(|()| data.validate_nulls())
        }
        _ => data.validate_full(),
    }
}

/// Then every value lies within the bytes, and starts and ends on a character.
fn is_ascii_in_order(texts: &StringArray) -> bool {
    let (offsets, bytes) = (texts.value_offsets(), texts.value_data());
    let [first, .., last] = *offsets else {
        return false;
    };
    // No early exit, so that the loop is vectorised.
    let pairs = offsets.iter().zip(&offsets[1..]);
    let in_order = pairs.fold(true, |all, (start, end)| all & (start <= end));
    in_order && first >= 0 && last as usize <= bytes.len() && bytes.is_ascii()
}
