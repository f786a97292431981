//! Checks an Arrow stream's framing before Arrow reads it.
//!
//! Arrow's reader trusts lengths and type codes: a garbled one makes it panic or allocate without bound.
//! Only the types that a server sends are let through.

use std::collections::HashMap;

use arrow_ipc::{self as ipc, MessageHeader, Type};

use crate::error::Reason;

const CUT_SHORT: Reason = "ends too early";
const GARBLED: Reason = "is garbled";
const CONTINUATION: [u8; 4] = [0xff; 4];
/// How much a compressed message may grow: this many times, and this many bytes besides.
const MAX_GROWTH: (usize, usize) = (1000, 64 << 20);
/// The most rows in an array that has no buffers to vouch for its length.
const MAX_UNBACKED_ROWS: usize = 1 << 24;

/// The buffers of one array, after its validity bitmap.
#[derive(Clone, Copy)]
enum Layout {
    /// No buffers, not even validity.
    Null,
    /// Values of this many bits.
    Fixed(usize),
    /// Offsets of this many bytes, then data.
    Variable(usize),
    /// No more buffers; the next array holds this many values for each row.
    List(usize),
}

#[derive(Default)]
struct Layouts {
    batch: Vec<Layout>,
    dictionaries: HashMap<i64, Vec<Layout>>,
}

/// A stream whose framing has been checked.
pub(super) struct Framed<'a> {
    bytes: &'a [u8],
    batches: Vec<BatchMessage<'a>>,
}

/// The message of one record batch, from its length to the end of its body.
pub(super) struct BatchMessage<'a> {
    pub bytes: &'a [u8],
    pub block: ipc::Block,
    pub version: ipc::MetadataVersion,
}

impl<'a> Framed<'a> {
    pub fn new(bytes: &'a [u8]) -> Result<Self, Reason> {
        check(bytes).map(|batches| Self { bytes, batches })
    }

    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    pub fn batches(&self) -> &[BatchMessage<'a>] {
        &self.batches
    }
}

fn check(mut stream: &[u8]) -> Result<Vec<BatchMessage<'_>>, Reason> {
    let (mut layouts, mut batches) = (None, Vec::new());
    while !stream.is_empty() {
        let (length, rest) = stream
            .strip_prefix(&CONTINUATION)
            .unwrap_or(stream)
            .split_first_chunk()
            .ok_or(CUT_SHORT)?;
        let (header, rest) = split(rest, i32::from_le_bytes(*length).into())?;
        if header.is_empty() {
            return if rest.is_empty() {
                Ok(batches)
            } else {
                Err("has bytes after its end")
            };
        }
        let message = ipc::root_as_message(header).map_err(|_| GARBLED)?;
        let (body, rest) = split(rest, message.bodyLength())?;
        let bytes = &stream[..stream.len() - rest.len()];
        stream = rest;
        match (message.header_type(), &layouts) {
            (MessageHeader::Schema, None) => {
                let read = message.header_as_schema().and_then(layouts_of);
                layouts = Some(read.ok_or("has a column type that Kinetica does not send")?);
            }
            (MessageHeader::RecordBatch, Some(layouts)) => {
                message
                    .header_as_record_batch()
                    .and_then(|batch| check_batch(batch, body, &layouts.batch))
                    .ok_or(GARBLED)?;
                let before_body = i32::try_from(bytes.len() - body.len()).map_err(|_| GARBLED)?;
                batches.push(BatchMessage {
                    bytes,
                    block: ipc::Block::new(0, before_body, message.bodyLength()),
                    version: message.version(),
                });
            }
            (MessageHeader::DictionaryBatch, Some(layouts)) => {
                let dictionary = message.header_as_dictionary_batch().ok_or(GARBLED)?;
                let parts = dictionary
                    .data()
                    .zip(layouts.dictionaries.get(&dictionary.id()));
                parts
                    .and_then(|(batch, layouts)| check_batch(batch, body, layouts))
                    .ok_or(GARBLED)?;
            }
            _ => return Err(GARBLED),
        }
    }
    Ok(batches)
}

fn split(bytes: &[u8], at: i64) -> Result<(&[u8], &[u8]), Reason> {
    bytes
        .split_at_checked(at.try_into().map_err(|_| GARBLED)?)
        .ok_or(CUT_SHORT)
}

fn layouts_of(schema: ipc::Schema<'_>) -> Option<Layouts> {
    let mut layouts = Layouts::default();
    for field in schema
        .fields()
        .filter(|_| schema.endianness() == ipc::Endianness::Little)?
    {
        field.name()?;
        let mut own = vec![layout_of(field)?];
        if let Layout::List(_) = own[0] {
            let child = field
                .children()
                .filter(|children| children.len() == 1)?
                .get(0);
            child.name().filter(|_| {
                child.dictionary().is_none() && child.type_type() == Type::FloatingPoint
            })?;
            own.push(layout_of(child)?);
        }
        match field.dictionary() {
            Some(dictionary) => {
                layouts.batch.push(integer_layout(dictionary.indexType()?)?);
                layouts
                    .dictionaries
                    .insert(dictionary.id(), own)
                    .is_none()
                    .then_some(())?;
            }
            None => layouts.batch.extend(own),
        }
    }
    Some(layouts)
}

fn layout_of(field: ipc::Field<'_>) -> Option<Layout> {
    let fixed = |bits: i32, valid: bool| {
        usize::try_from(bits)
            .ok()
            .filter(|_| valid)
            .map(Layout::Fixed)
    };
    match field.type_type() {
        Type::Null => Some(Layout::Null),
        Type::Bool => Some(Layout::Fixed(1)),
        Type::Utf8 | Type::Binary => Some(Layout::Variable(4)),
        Type::LargeUtf8 | Type::LargeBinary => Some(Layout::Variable(8)),
        Type::Int => integer_layout(field.type_as_int()?),
        Type::FloatingPoint => match field.type_as_floating_point()?.precision() {
            ipc::Precision::SINGLE => Some(Layout::Fixed(32)),
            other => fixed(64, other == ipc::Precision::DOUBLE),
        },
        Type::Date => fixed(32, field.type_as_date()?.unit() == ipc::DateUnit::DAY),
        Type::Time => field.type_as_time().and_then(|time| {
            fixed(
                32,
                (time.bitWidth(), time.unit()) == (32, ipc::TimeUnit::MILLISECOND),
            )
        }),
        Type::Timestamp => fixed(
            64,
            ipc::TimeUnit::ENUM_VALUES.contains(&field.type_as_timestamp()?.unit()),
        ),
        Type::Decimal => {
            let decimal = field.type_as_decimal()?;
            let digits_fit = (1..=38).contains(&decimal.precision())
                && (0..=decimal.precision()).contains(&decimal.scale());
            fixed(
                decimal.bitWidth(),
                digits_fit && [32, 64, 128].contains(&decimal.bitWidth()),
            )
        }
        Type::FixedSizeBinary => fixed(128, field.type_as_fixed_size_binary()?.byteWidth() == 16),
        Type::FixedSizeList => {
            let length = u16::try_from(field.type_as_fixed_size_list()?.listSize())
                .ok()
                .filter(|&length| length > 0);
            length.map(|length| Layout::List(length.into()))
        }
        _ => None,
    }
}

fn integer_layout(int: ipc::Int<'_>) -> Option<Layout> {
    [8, 16, 32, 64]
        .into_iter()
        .find(|&bits| bits as i32 == int.bitWidth())
        .map(Layout::Fixed)
}

fn check_batch(batch: ipc::RecordBatch<'_>, body: &[u8], layouts: &[Layout]) -> Option<()> {
    let nodes = batch.nodes().filter(|nodes| nodes.len() == layouts.len())?;
    batch
        .variadicBufferCounts()
        .is_none_or(|counts| counts.is_empty())
        .then_some(())?;
    let mut sizes = buffer_sizes(batch, body)?.into_iter();
    let batch_rows = usize::try_from(batch.length()).ok()?;
    let mut rows = batch_rows;
    for (node, layout) in nodes.iter().zip(layouts) {
        let nulls = usize::try_from(node.null_count()).ok()?;
        let mut valid = usize::try_from(node.length()) == Ok(rows) && nulls <= rows;
        if !matches!(layout, Layout::Null) {
            valid &= sizes.next()? >= rows.div_ceil(8) || nulls == 0;
        }
        valid &= match *layout {
            Layout::Null => rows <= MAX_UNBACKED_ROWS,
            Layout::List(_) => true,
            Layout::Fixed(bits) => sizes.next().is_some_and(|size| {
                size % bits.div_ceil(8) == 0 && size.saturating_mul(8) / bits >= rows
            }),
            Layout::Variable(width) => {
                let (offsets, _data) = (sizes.next()?, sizes.next()?);
                offsets % width == 0 && (rows == 0 || offsets / width > rows)
            }
        };
        valid.then_some(())?;
        rows = if let Layout::List(length) = *layout {
            rows.checked_mul(length)?
        } else {
            batch_rows
        };
    }
    Some(())
}

/// The size of each buffer once it is decompressed.
fn buffer_sizes(batch: ipc::RecordBatch<'_>, body: &[u8]) -> Option<Vec<usize>> {
    let mut allowance = body
        .len()
        .saturating_mul(MAX_GROWTH.0)
        .saturating_add(MAX_GROWTH.1);
    let size = |buffer: &ipc::Buffer| {
        let (start, length) = (
            usize::try_from(buffer.offset()).ok()?,
            usize::try_from(buffer.length()).ok()?,
        );
        let bytes = body
            .get(start..)
            .filter(|_| start % 8 == 0)?
            .get(..length)?;
        let size = match batch.compression() {
            Some(_) if !bytes.is_empty() => match i64::from_le_bytes(*bytes.first_chunk()?) {
                -1 => length - 8,
                stated => stated.try_into().ok()?,
            },
            _ => length,
        };
        allowance = allowance.checked_sub(size)?;
        Some(size)
    };
    batch.buffers()?.iter().map(size).collect()
}
