//! What the messages of one monitor mean.

use arrow_array::cast::AsArray;
use arrow_array::types::UInt64Type;
use arrow_schema::DataType;
use kinetica_codec::Decoder;
use kinetica_schema::TableSchema;

use crate::frames::Frames;
use crate::inbox::Item;
use crate::{Change, Error, ErrorKind, Event, Gap, GapCause, Result};

const COUNT: &str = "count";

type CountEvent = fn(u64) -> Event;

pub(super) struct Topic {
    pub id: String,
    /// `None` for inserted rows.
    count: Option<(Decoder, CountEvent)>,
}

impl Topic {
    /// `type_schema` is the Avro schema that the server gave for the monitor's messages.
    pub fn new(id: String, change: Change, type_schema: &str) -> Result<Self> {
        let event: CountEvent = match change {
            Change::Insert => return Ok(Self { id, count: None }),
            Change::Update => Event::Updated,
            Change::Delete => Event::Deleted,
        };
        let schema = TableSchema::from_avro(type_schema, &Default::default()).ok();
        match schema.filter(|schema| schema.index_of(COUNT).is_some()) {
            Some(schema) => Ok(Self {
                id,
                count: Some((Decoder::new(&schema), event)),
            }),
            None => Err(Error::new(
                ErrorKind::Unsupported,
                format!("the server's {change} events hold no count that can be read"),
            )),
        }
    }

    /// Passes on the items of a message, given the frames after its topic.
    pub fn read(&self, frames: &Frames, mut pass: impl FnMut(Item)) {
        let Some((decoder, event)) = &self.count else {
            if frames.len() > 0 {
                pass(Item::Rows(frames.copy_from(0)));
            }
            return;
        };
        for frame in frames.get(0..frames.len()) {
            pass(match count(decoder, frame) {
                Some(count) => Item::Count(event(count)),
                None => Item::Gap(Gap {
                    counts: true,
                    ..Gap::new(GapCause::Undecodable, Some(0), "a count cannot be decoded")
                }),
            });
        }
    }
}

fn count(decoder: &Decoder, frame: &[u8]) -> Option<u64> {
    let batch = decoder.rows([frame]).ok()?;
    let counts = arrow_cast::cast(batch.column_by_name(COUNT)?, &DataType::UInt64).ok()?;
    counts.as_primitive_opt::<UInt64Type>()?.iter().next()?
}
