//! JSON objects as rows. The whole input is scanned for its columns when a source is opened.

mod build;
mod shape;
mod split;
mod value;

use std::collections::HashSet;
use std::sync::Arc;

use arrow_schema::Fields;

use shape::Shape;
use split::{Block, Framing, Splitter, is_open_object};
use value::{Fault, Members, parse_record};

use crate::chunk::Parsed;
use crate::error::excerpt;
use crate::input::Content;
use crate::options::Options;
use crate::pipeline::{Feed, Ordered};
use crate::reader::Sink;
use crate::text::TextStream;
use crate::{BadRecord, Error, Result};

/// The most values, null or not, in a block. Sparse objects take little text but a slot in every column.
const BLOCK_VALUES: usize = 1 << 20;

/// How one JSON file is read.
pub(crate) struct Layout {
    pub framing: Framing,
    /// The file's own keys, with the types that fit all files.
    pub fields: Fields,
}

impl Layout {
    /// The fields are left for [`find_columns`].
    pub fn detect(text: &TextStream) -> Self {
        Self {
            framing: Framing::detect(text.rest(), text.ended()),
            fields: Fields::empty(),
        }
    }
}

/// Passes each good record of `block` to `row`, and returns the bad ones.
fn for_each_record(
    block: &Block,
    options: &Options,
    mut row: impl FnMut(u64, Members) -> Result<()>,
) -> Result<Vec<BadRecord>> {
    let mut bad_records = Vec::new();
    for (record, raw) in block.records() {
        let outcome = match parse_record(raw, options) {
            Ok(members) => row(record.number, members),
            Err(Fault::Refused(error)) => Err(error),
            Err(_) if record.ends_file && is_open_object(raw) => {
                Err(Error::corrupt("the file is cut off inside its last record"))
            }
            Err(fault) => {
                bad_records.push(BadRecord::new(
                    block.framing.place(record.number),
                    fault.reason(),
                    raw,
                ));
                Ok(())
            }
        };
        outcome.map_err(|error| error.at_line(record.line))?;
    }
    Ok(bad_records)
}

/// What one block shows: the index of its file, its shape and its first bad record.
type Finding = (usize, Shape, Option<BadRecord>);

/// Reads all `files` through, and gives each layout its fields.
pub(crate) fn find_columns(
    mut files: Vec<(&Content, &mut Layout)>,
    options: &Arc<Options>,
) -> Result<()> {
    if files.is_empty() {
        return Ok(());
    }
    let work: Vec<_> = files
        .iter()
        .map(|(content, layout)| ((*content).clone(), layout.framing))
        .collect();
    let shared = options.clone();
    let findings = Ordered::start(options.threads, move |feed| {
        work.iter()
            .enumerate()
            .try_for_each(|(index, (content, framing))| {
                scan(index, content, *framing, &shared, feed).map_err(|error| content.blame(error))
            })
    });
    let mut whole = Shape::default();
    let mut keys = vec![HashSet::new(); files.len()];
    let mut first_bad = None;
    for finding in findings {
        let (index, shape, bad) = finding?;
        let name = &files[index].0.stored.name;
        keys[index].extend(shape.keys().map(String::from));
        whole.merge(shape);
        options
            .check_columns(whole.columns())
            .map_err(|error| error.in_file(name))?;
        first_bad = first_bad.or(bad.map(|bad| (name, bad)));
    }
    let fields = whole.fields();
    if let Some((name, bad)) = first_bad.filter(|_| fields.is_empty()) {
        let message = format!(
            "no record is a good JSON object; {} is {}: {}",
            bad.place(),
            excerpt(bad.raw()),
            bad.reason()
        );
        return Err(Error::corrupt(message).in_file(name));
    }
    for ((_, layout), keys) in files.iter_mut().zip(keys) {
        layout.fields = fields
            .iter()
            .filter(|field| keys.contains(field.name()))
            .cloned()
            .collect();
    }
    Ok(())
}

fn scan(
    index: usize,
    content: &Content,
    framing: Framing,
    options: &Arc<Options>,
    feed: &mut Feed<Finding>,
) -> Result<()> {
    let mut splitter = Splitter::open(content.stream()?, framing, options)?;
    while let Some(block) = splitter.next_block(options.batch_size)? {
        let (content, options) = (content.clone(), options.clone());
        feed.submit(block.bytes(), move || {
            let mut shape = Shape::default();
            let mut columns = 0;
            let bad = for_each_record(&block, &options, |_, members| {
                shape.add_members(members, &mut columns, &options)
            });
            Ok((
                index,
                shape,
                bad.map_err(|error| content.blame(error))?
                    .into_iter()
                    .next(),
            ))
        })?;
    }
    Ok(())
}

pub(crate) fn read(layout: &Layout, options: &Arc<Options>, sink: &mut Sink) -> Result<()> {
    let leaves: usize = layout
        .fields
        .iter()
        .map(|field| crate::schema::measure(field.data_type()).0)
        .sum();
    let rows = (BLOCK_VALUES / leaves.max(1)).clamp(1, options.batch_size);
    let mut splitter = Splitter::open(sink.stream()?, layout.framing, options)?;
    while let Some(block) = splitter.next_block(rows)? {
        let (fields, options, notice) = (
            layout.fields.clone(),
            options.clone(),
            splitter.take_notice(),
        );
        // The offsets of a wide, sparse block outweigh its text.
        sink.submit(block.bytes().max(block.len() * leaves * 4), move || {
            let mut columns = build::Object::new(&fields);
            let mut numbers = Vec::new();
            let bad_records = for_each_record(&block, &options, |number, members| {
                numbers.push(number);
                columns.push(members, &options)
            })?;
            let notices = notice.into_iter().collect();
            Ok(Parsed {
                columns: columns.finish()?,
                numbers,
                bad_records,
                blank_rows: block.blank_lines,
                notices,
                ..Parsed::default()
            })
        })?;
    }
    Ok(())
}
