//! Avro container files.
//!
//! `arrow-avro` ends quietly on a cut block, compares no sync marker and never ends on a block with
//! more data than it declares. So the blocks are framed here, and it decodes one at a time.

use std::io::{self, BufRead, BufReader, Read};
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_avro::reader::ReaderBuilder;
use arrow_schema::{Fields, Schema, SchemaRef};
use arrow_select::concat::concat_batches;

use super::{Original, cast_exactly, undecodable};
use crate::chunk::Parsed;
use crate::options::Options;
use crate::reader::Sink;
use crate::{Error, Result};

const SYNC_BYTES: usize = 16;

/// The stored bytes in one job. They may be compressed, and grow tenfold.
const JOB_BYTES: usize = 256 << 10;

/// The longest header or block; writers make blocks of under a megabyte.
const MOST_BYTES: u64 = 1 << 30;

/// The largest number, as Avro writes it.
const ENDLESS: [u8; 10] = [0xfe, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x01];

/// Reads the parts of a container, keeping their bytes.
struct Framer(BufReader<Box<dyn Read + Send>>);

impl Framer {
    fn copy(&mut self, length: u64, out: &mut Vec<u8>) -> Result<()> {
        if length > MOST_BYTES {
            return Err(Error::corrupt(format!(
                "the file is corrupt: it declares a block of {length} bytes"
            )));
        }
        let copied = self
            .0
            .by_ref()
            .take(length)
            .read_to_end(out)
            .map_err(Error::from_stream)?;
        if (copied as u64) < length {
            return Err(Error::corrupt("the file is cut off inside an Avro block"));
        }
        Ok(())
    }

    fn number(&mut self, out: &mut Vec<u8>) -> Result<i64> {
        let mut zigzag = 0_u64;
        for shift in (0..64).step_by(7) {
            self.copy(1, out)?;
            let byte = out.last().copied().unwrap_or(0);
            zigzag |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64));
            }
        }
        Err(Error::corrupt("the file is corrupt: a number never ends"))
    }

    fn count(&mut self, out: &mut Vec<u8>) -> Result<u64> {
        u64::try_from(self.number(out)?)
            .map_err(|_| Error::corrupt("the file is corrupt: a length is negative"))
    }

    fn sized(&mut self, out: &mut Vec<u8>) -> Result<()> {
        let length = self.count(out)?;
        self.copy(length, out)
    }

    /// The signature, the map of metadata and the sync marker, and the schema's JSON among them.
    fn header(&mut self) -> Result<(Vec<u8>, Vec<u8>)> {
        let (mut header, mut schema) = (Vec::new(), Vec::new());
        self.copy(4, &mut header)?;
        loop {
            let entries = self.number(&mut header)?;
            if entries == 0 {
                self.copy(SYNC_BYTES as u64, &mut header)?;
                return Ok((header, schema));
            }
            if entries < 0 {
                self.number(&mut header)?;
            }
            for _ in 0..entries.unsigned_abs() {
                self.sized(&mut header)?;
                let is_schema = header.ends_with(b"avro.schema");
                let length = self.count(&mut header)?;
                let start = header.len();
                self.copy(length, &mut header)?;
                if is_schema {
                    schema = header[start..].to_vec();
                }
            }
        }
    }

    fn block(&mut self, header: &[u8]) -> Result<Option<Block>> {
        if self.0.fill_buf().map_err(Error::from_stream)?.is_empty() {
            return Ok(None);
        }
        let rows = self.count(&mut Vec::new())?;
        let mut body = Vec::new();
        self.sized(&mut body)?;
        self.copy(SYNC_BYTES as u64, &mut body)?;
        if body.last_chunk::<SYNC_BYTES>() != header.last_chunk() {
            return Err(Error::corrupt(
                "the file is corrupt: an Avro block does not end in the sync marker",
            ));
        }
        let rows = usize::try_from(rows)
            .ok()
            .filter(|&rows| rows as u64 <= MOST_BYTES)
            .ok_or_else(miscounted)?;
        Ok(Some(Block { rows, body }))
    }
}

struct Block {
    rows: usize,
    /// The length, the data and the sync marker.
    body: Vec<u8>,
}

impl Block {
    /// The decoder is told that the block has endless rows, so that it goes by the data and any
    /// surplus shows as a second batch.
    fn decode(&self, header: &[u8]) -> Result<Option<RecordBatch>> {
        let file = header.chain(ENDLESS.as_slice()).chain(self.body.as_slice());
        let mut reader = ReaderBuilder::new()
            .with_batch_size(self.rows.max(1))
            .build(file)
            .map_err(undecodable)?;
        let batch = reader.next().transpose().map_err(undecodable)?;
        if batch.as_ref().map_or(0, RecordBatch::num_rows) != self.rows || reader.next().is_some() {
            return Err(miscounted());
        }
        Ok(batch)
    }
}

fn miscounted() -> Error {
    Error::corrupt("the file is corrupt: an Avro block does not hold the records that it declares")
}

pub(super) fn schema(input: Box<dyn Read + Send>) -> Result<SchemaRef> {
    let (header, json) = Framer(BufReader::new(input)).header()?;
    let json: serde_json::Value = serde_json::from_slice(&json).unwrap_or_default();
    let stored = ReaderBuilder::new()
        .build(io::Cursor::new(header))
        .map_err(undecodable)?
        .schema();
    let fields = stored.fields().iter().enumerate().map(|(at, field)| {
        Original::restore(field, &json["fields"][at]).map_or_else(|| field.clone(), Arc::new)
    });
    Ok(Arc::new(Schema::new(fields.collect::<Fields>())))
}

pub(super) fn read(fields: &Fields, options: &Options, sink: &mut Sink) -> Result<()> {
    let mut framer = Framer(BufReader::new(sink.stream()?));
    let header: Arc<[u8]> = framer.header()?.0.into();
    let (mut blocks, mut rows, mut bytes, mut done) = (Vec::new(), 0, 0, 0);
    loop {
        let next = framer.block(&header)?;
        let full = next
            .as_ref()
            .is_none_or(|next| rows + next.rows > options.batch_size || bytes >= JOB_BYTES);
        if full && !blocks.is_empty() {
            submit(
                std::mem::take(&mut blocks),
                &header,
                fields,
                done,
                options,
                sink,
            )?;
            (done, rows, bytes) = (done + rows as u64, 0, 0);
        }
        let Some(block) = next else {
            return Ok(());
        };
        rows += block.rows;
        bytes += block.body.len();
        blocks.push(block);
    }
}

/// Queues `blocks`, which follow `done` records.
fn submit(
    blocks: Vec<Block>,
    header: &Arc<[u8]>,
    fields: &Fields,
    done: u64,
    options: &Options,
    sink: &mut Sink,
) -> Result<()> {
    let weight = blocks.iter().map(|block| block.body.len() * 4).sum();
    let oversized = blocks.iter().any(|block| block.rows > options.batch_size);
    let (header, fields) = (header.clone(), fields.clone());
    let decode = move || {
        let batches = blocks
            .iter()
            .filter_map(|block| block.decode(&header).transpose())
            .collect::<Result<Vec<_>>>()?;
        batches
            .first()
            .map(|first| {
                let stored = concat_batches(first.schema_ref(), &batches)?;
                let columns = stored.columns().iter().zip(&fields);
                let columns =
                    columns.map(|(values, field)| cast_exactly(values, field.data_type()));
                let columns = columns.collect::<Result<_, _>>()?;
                RecordBatch::try_new(Arc::new(Schema::new(fields.clone())), columns)
            })
            .transpose()
            .map_err(undecodable)
    };
    if !oversized {
        return sink.submit(weight, move || {
            Ok(decode()?.map_or_else(Parsed::default, |batch| {
                Parsed::records(batch.columns(), batch.num_rows(), done)
            }))
        });
    }
    // One job makes one chunk, so a block of several is decoded here and passed on in slices.
    let Some(batch) = decode()? else {
        return Ok(());
    };
    for start in (0..batch.num_rows()).step_by(options.batch_size) {
        let slice = batch.slice(start, options.batch_size.min(batch.num_rows() - start));
        sink.submit(weight, move || {
            Ok(Parsed::records(
                slice.columns(),
                slice.num_rows(),
                done + start as u64,
            ))
        })?;
    }
    Ok(())
}
