//! Formats that declare their types: Avro, ORC, Parquet and Arrow.

mod arrow;
mod avro;
mod columnar;
mod orc;
mod original;
mod parquet;

pub(crate) use arrow::{FILE_SIGNATURE, STREAM_SIGNATURE};
pub(crate) use original::{Original, cast_exactly};

use arrow_schema::{Fields, SchemaRef};

use crate::input::Content;
use crate::options::Options;
use crate::reader::Sink;
use crate::schema::{measure, unique_names};
use crate::{Error, ErrorKind, Format, Notice, Result};

/// About how much decoded data makes a chunk, where rows are too long for a full batch.
const CHUNK_BYTES: u64 = 4 << 20;

pub(crate) struct Layout {
    format: Format,
    pub fields: Fields,
}

pub(crate) fn examine(
    content: &Content,
    format: Format,
    options: &Options,
    notices: &mut Vec<Notice>,
) -> Result<Layout> {
    let schema: SchemaRef = match format {
        Format::Avro => avro::schema(content.stream()?)?,
        Format::Orc => orc::schema(content.ranges()?)?,
        Format::Arrow => arrow::schema(content.ranges()?)?,
        _ => parquet::schema(&content.ranges()?)?,
    };
    options.check_columns(schema.fields().len())?;
    schema
        .fields()
        .iter()
        .try_for_each(|field| options.check_depth(measure(field.data_type()).1))?;
    let names = unique_names(
        schema
            .fields()
            .iter()
            .map(|field| field.name().clone())
            .collect(),
        notices,
    );
    let fields = schema
        .fields()
        .iter()
        .zip(names)
        .map(|(field, name)| field.as_ref().clone().with_name(name))
        .collect();
    Ok(Layout { format, fields })
}

pub(crate) fn read(layout: &Layout, options: &Options, sink: &mut Sink) -> Result<()> {
    match layout.format {
        Format::Avro => avro::read(&layout.fields, options, sink),
        Format::Arrow => arrow::read(options, sink),
        Format::Orc => columnar::read(orc::readers(sink.local_copy()?, options)?, sink),
        _ => columnar::read(parquet::readers(&sink.local_copy()?, options)?, sink),
    }
}

/// The error of a format's library, unless it only passes on one of the storage's.
fn undecodable(cause: impl std::error::Error + Send + Sync + 'static) -> Error {
    let mut link: Option<&(dyn std::error::Error + 'static)> = Some(&cause);
    while let Some(error) = link {
        let inner = error
            .downcast_ref::<std::io::Error>()
            .and_then(|io| io.get_ref());
        if let Some(ours) = inner.and_then(|inner| inner.downcast_ref::<Error>()) {
            return Error::new(ours.kind(), ours.message());
        }
        link = error.source();
    }
    Error::caused(
        ErrorKind::Corrupt,
        "the file is cut off, corrupt or uses an unsupported feature",
        cause,
    )
}
