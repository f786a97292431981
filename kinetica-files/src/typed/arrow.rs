//! Arrow's IPC files and streams.
//!
//! Arrow's readers allocate whatever length a file declares. So the messages are framed here, and
//! Arrow decodes one at a time.

use std::collections::HashMap;
use std::io::Read;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_buffer::Buffer;
use arrow_ipc::reader::{read_dictionary, read_footer_length, read_record_batch};
use arrow_ipc::{self as ipc, MessageHeader};
use arrow_schema::SchemaRef;

use super::columnar::batch_rows;
use super::undecodable;
use crate::chunk::Parsed;
use crate::input::Handle;
use crate::options::Options;
use crate::reader::Sink;
use crate::{Error, Result};

pub(crate) const FILE_SIGNATURE: &[u8] = b"ARROW1";
pub(crate) const STREAM_SIGNATURE: &[u8] = &[0xff; 4];

/// The most that the compressed buffers of one message may grow to.
const MOST_BYTES: u64 = 4 << 30;
/// The most rows in one message. Columns of nulls take no bytes that would vouch for their length.
const MOST_ROWS: usize = i32::MAX as usize;

fn corrupt(what: &str) -> Error {
    Error::corrupt(format!("the file is cut off or corrupt: {what}"))
}

struct Message {
    header: bytes::Bytes,
    body: Buffer,
    /// Where the next one starts.
    end: u64,
}

impl Message {
    /// `None` at the mark that ends a stream.
    fn at(file: &Handle, mut offset: u64) -> Result<Option<Self>> {
        let mut word = || {
            let mut bytes = [0; 4];
            (&*file.read_at(offset, 4)?)
                .read_exact(&mut bytes)
                .map_err(Error::io)?;
            offset += 4;
            Ok::<_, Error>(u32::from_le_bytes(bytes))
        };
        let length = match word()? {
            u32::MAX => word()?,
            length => length,
        };
        if length == 0 {
            return Ok(None);
        }
        let header = file.read_at(offset, length.into())?;
        let body_length = parse(&header)?.bodyLength().cast_unsigned();
        let start = offset + u64::from(length);
        let body = file.read_at(start, body_length)?.into();
        Ok(Some(Self {
            header,
            body,
            end: start + body_length,
        }))
    }

    fn check_buffers(&self, batch: ipc::RecordBatch<'_>) -> Result<()> {
        let mut unpacked = 0_u64;
        for buffer in batch.buffers().into_iter().flatten() {
            let (start, length) = (
                usize::try_from(buffer.offset()),
                usize::try_from(buffer.length()),
            );
            let bytes = start.ok().zip(length.ok());
            let bytes = bytes.and_then(|(start, length)| self.body.get(start..)?.get(..length));
            let bytes = bytes.ok_or_else(|| corrupt("a buffer lies outside its message"))?;
            if let (Some(_), Some(&declared)) = (batch.compression(), bytes.first_chunk()) {
                unpacked =
                    unpacked.saturating_add(i64::from_le_bytes(declared).max(0).cast_unsigned());
            }
        }
        if unpacked > MOST_BYTES
            || !usize::try_from(batch.length()).is_ok_and(|rows| rows <= MOST_ROWS)
        {
            return Err(corrupt(
                "a batch declares more than 4 GiB or 2 billion rows",
            ));
        }
        Ok(())
    }
}

fn parse(header: &[u8]) -> Result<ipc::Message<'_>> {
    ipc::root_as_message(header).map_err(|_| corrupt("a message is garbled"))
}

enum Messages {
    /// Where those of a file start, dictionaries first.
    Listed(std::vec::IntoIter<u64>),
    /// Where the next one of a stream starts.
    From(u64),
}

struct Batches {
    file: Handle,
    schema: SchemaRef,
    messages: Messages,
    dictionaries: HashMap<i64, ArrayRef>,
}

impl Batches {
    fn open(file: Handle) -> Result<Self> {
        let convert = |schema: Option<ipc::Schema<'_>>| {
            let schema = schema.filter(|schema| schema.fields().is_some());
            match schema.ok_or_else(|| corrupt("it has no schema"))? {
                schema if schema.endianness().equals_to_target_endianness() => {
                    Ok(Arc::new(ipc::convert::fb_to_schema(schema)))
                }
                _ => Err(corrupt("its numbers are in another byte order")),
            }
        };
        let (schema, messages) = if file.read_at(0, 6)? == FILE_SIGNATURE {
            let (mut tail, end) = ([0; 10], file.size().saturating_sub(10));
            (&*file.read_at(end, 10)?)
                .read_exact(&mut tail)
                .map_err(Error::io)?;
            let length = read_footer_length(tail).map_err(undecodable)? as u64;
            let footer = file.read_at(end.saturating_sub(length), length)?;
            let footer =
                ipc::root_as_footer(&footer).map_err(|_| corrupt("its footer is garbled"))?;
            let blocks = [footer.dictionaries(), footer.recordBatches()]
                .into_iter()
                .flatten();
            let starts: Vec<u64> = blocks
                .flatten()
                .map(|block| block.offset().cast_unsigned())
                .collect();
            (
                convert(footer.schema())?,
                Messages::Listed(starts.into_iter()),
            )
        } else {
            let first = Message::at(&file, 0)?.ok_or_else(|| corrupt("it has no schema"))?;
            let schema = convert(parse(&first.header)?.header_as_schema())?;
            (schema, Messages::From(first.end))
        };
        Ok(Self {
            file,
            schema,
            messages,
            dictionaries: HashMap::new(),
        })
    }

    fn next_message(&mut self) -> Result<Option<Message>> {
        match &mut self.messages {
            Messages::Listed(starts) => {
                let missing = || corrupt("its footer lists a batch that is not there");
                let read = |start| Message::at(&self.file, start)?.ok_or_else(missing);
                starts.next().map(read).transpose()
            }
            Messages::From(start) => match Message::at(&self.file, *start)? {
                None if self.file.size() - *start > 8 => Err(corrupt("it goes on after its end")),
                message => Ok(message.inspect(|message| *start = message.end)),
            },
        }
    }

    /// A batch, and where in the file it ends.
    fn next(&mut self) -> Result<Option<(RecordBatch, u64)>> {
        while let Some(message) = self.next_message()? {
            let (header, body) = (parse(&message.header)?, &message.body);
            let (version, garbled) = (header.version(), || corrupt("a message is out of place"));
            if header.header_type() == MessageHeader::DictionaryBatch {
                let dictionary = header.header_as_dictionary_batch().ok_or_else(garbled)?;
                message.check_buffers(dictionary.data().ok_or_else(garbled)?)?;
                read_dictionary(
                    body,
                    dictionary,
                    &self.schema,
                    &mut self.dictionaries,
                    &version,
                )
                .map_err(undecodable)?;
                continue;
            }
            let batch = header.header_as_record_batch().ok_or_else(garbled)?;
            message.check_buffers(batch)?;
            let schema = self.schema.clone();
            let batch = read_record_batch(body, batch, schema, &self.dictionaries, None, &version);
            return Ok(Some((batch.map_err(undecodable)?, message.end)));
        }
        Ok(None)
    }
}

pub(super) fn schema(file: Handle) -> Result<SchemaRef> {
    Ok(Batches::open(file)?.schema)
}

pub(super) fn read(options: &Options, sink: &mut Sink) -> Result<()> {
    let mut batches = Batches::open(sink.local_copy()?)?;
    let mut done = 0;
    while let Some((batch, end)) = batches.next()? {
        let sizes = batch
            .columns()
            .iter()
            .map(|column| column.to_data().get_slice_memory_size());
        let row_bytes = sizes.flatten().sum::<usize>() / batch.num_rows().max(1);
        let step = batch_rows(row_bytes as u64, options);
        sink.set_progress(end, batches.file.size());
        for start in (0..batch.num_rows()).step_by(step) {
            let rows = step.min(batch.num_rows() - start);
            let parsed = Parsed::records(batch.slice(start, rows).columns(), rows, done);
            sink.submit(rows * row_bytes, move || Ok(parsed))?;
            done += rows as u64;
        }
    }
    Ok(())
}
