//! Turns the batches of one file into its bytes.
//!
//! The formats' libraries write to memory. So an error of the destination stays its own, and an
//! encoder that is dropped cannot close a cut file as if it were whole.

use std::io::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};

use arrow_array::RecordBatch;
use arrow_avro::compression::CompressionCodec;
use arrow_avro::writer::format::AvroOcfFormat;
use arrow_avro::writer::{AvroWriter, WriterBuilder};
use arrow_ipc::writer::FileWriter;
use arrow_schema::SchemaRef;
use parquet::arrow::ArrowWriter;
use parquet::file::properties::WriterProperties;

use super::text::{Csv, json_lines};
use super::{Output, Written, avro, unencodable, unwritable};
use crate::typed::cast_exactly;
use crate::{Compression, Format, Result};

/// A row group is held in memory until it has this many rows, or this many encoded bytes.
const ROW_GROUP: (usize, usize) = (128 << 10, 32 << 20);

#[derive(Clone, Default)]
struct Encoded(Arc<Mutex<Vec<u8>>>);

impl Encoded {
    fn take(&self) -> Vec<u8> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Write for Encoded {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A compressor ends its stream when it is dropped, which in memory cannot fail.
type Packer = Box<dyn Write + Send>;

enum Inner {
    Csv(Box<Csv>, Packer),
    Json(Box<Output>, Packer),
    Avro(Box<AvroWriter<Encoded>>, SchemaRef),
    Parquet(Box<ArrowWriter<Encoded>>),
    Arrow(Box<FileWriter<Encoded>>),
}

pub(super) struct Encoder {
    schema: SchemaRef,
    inner: Inner,
    encoded: Encoded,
}

impl Encoder {
    pub fn new(output: &Output, schema: &SchemaRef, written: &mut Written) -> Result<Self> {
        let encoded = Encoded::default();
        let out = encoded.clone();
        let inner = match output.format {
            Format::Csv => {
                let csv = Csv::new(output, schema, written);
                let mut packer = packer(output.compression, out)?;
                packer
                    .write_all(csv.header.as_bytes())
                    .map_err(unwritable)?;
                Inner::Csv(Box::new(csv), packer)
            }
            Format::Json => Inner::Json(Box::new(output.clone()), packer(output.compression, out)?),
            Format::Avro => {
                let stored = avro::stored_schema(schema)?;
                // The one codec that every Avro reader must have.
                let writer = WriterBuilder::new(stored.as_ref().clone())
                    .with_compression(Some(CompressionCodec::Deflate))
                    .build::<_, AvroOcfFormat>(out);
                Inner::Avro(Box::new(writer.map_err(unencodable)?), stored)
            }
            Format::Arrow => Inner::Arrow(Box::new(
                FileWriter::try_new(out, schema).map_err(unencodable)?,
            )),
            _ => {
                let properties = WriterProperties::builder()
                    .set_compression(parquet::basic::Compression::SNAPPY)
                    .set_max_row_group_row_count(Some(ROW_GROUP.0))
                    .set_max_row_group_bytes(Some(ROW_GROUP.1));
                let writer = ArrowWriter::try_new(out, schema.clone(), Some(properties.build()));
                Inner::Parquet(Box::new(writer.map_err(unencodable)?))
            }
        };
        Ok(Self {
            schema: schema.clone(),
            inner,
            encoded,
        })
    }

    /// The bytes that are ready so far.
    pub fn take(&self) -> Vec<u8> {
        self.encoded.take()
    }

    pub fn encode(&mut self, batch: &RecordBatch, written: &mut Written) -> Result<()> {
        let pack = |text: String, packer: &mut Packer| {
            packer.write_all(text.as_bytes()).map_err(unwritable)
        };
        match &mut self.inner {
            Inner::Csv(csv, packer) => pack(csv.rows(&self.schema, batch, written)?, packer),
            Inner::Json(output, packer) => pack(json_lines(output, &self.schema, batch)?, packer),
            Inner::Avro(writer, stored) => {
                let columns = batch.columns().iter().zip(stored.fields());
                let columns =
                    columns.map(|(values, field)| cast_exactly(values, field.data_type()));
                let batch = columns
                    .collect::<std::result::Result<_, _>>()
                    .and_then(|columns| RecordBatch::try_new(stored.clone(), columns));
                writer
                    .write(&batch.map_err(unencodable)?)
                    .map_err(unencodable)
            }
            Inner::Parquet(writer) => writer.write(batch).map_err(unencodable),
            Inner::Arrow(writer) => writer.write(batch).map_err(unencodable),
        }
    }

    /// The file's last bytes.
    pub fn finish(self) -> Result<Vec<u8>> {
        match self.inner {
            Inner::Csv(_, packer) | Inner::Json(_, packer) => drop(packer),
            Inner::Avro(mut writer, _) => writer.finish().map_err(unencodable)?,
            Inner::Parquet(writer) => drop(writer.close().map_err(unencodable)?),
            Inner::Arrow(mut writer) => writer.finish().map_err(unencodable)?,
        }
        Ok(self.encoded.take())
    }
}

fn packer(compression: Compression, out: Encoded) -> Result<Packer> {
    Ok(match compression {
        Compression::None => Box::new(out),
        Compression::Gzip => Box::new(flate2::write::GzEncoder::new(out, Default::default())),
        Compression::Bzip2 => Box::new(bzip2::write::BzEncoder::new(out, Default::default())),
        Compression::Zstd => {
            let mut encoder = zstd::Encoder::new(out, 0).map_err(unwritable)?;
            encoder.include_checksum(true).map_err(unwritable)?;
            Box::new(encoder.auto_finish())
        }
    })
}
