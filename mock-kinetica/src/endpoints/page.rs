//! The part of a result that one reply carries.

use apache_avro::types::Value;

use crate::Reading;
use crate::call::Call;
use crate::encode::{arrow_stream, avro_columns, json_columns, response_schema};
use crate::error::{Result, refuse};
use crate::protocol::{Reply, Request};
use crate::store::Relation;
use crate::version::Version;

/// The limit that means "as many as the server allows".
const END_OF_SET: i64 = -9999;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Binary,
    Json,
    Arrow,
}

pub(super) struct Page {
    pub offset: usize,
    pub limit: usize,
    pub encoding: Encoding,
    /// Whether the reply denies that rows follow the page.
    pub hides_rest: bool,
}

/// Checks an offset and a limit.
pub(super) fn range(offset: i64, limit: i64) -> Result<(usize, usize)> {
    if !(0..=i32::MAX.into()).contains(&offset) {
        refuse!(
            "Invalid offset {offset}: it must be between 0 and {}",
            i32::MAX
        );
    }
    match usize::try_from(limit) {
        Ok(limit) => Ok((offset as usize, limit)),
        Err(_) if limit == END_OF_SET => Ok((offset as usize, usize::MAX)),
        Err(_) => refuse!("Invalid limit {limit}: it must be {END_OF_SET} or not negative"),
    }
}

impl Page {
    pub fn requested(call: &Call, request: &Request) -> Result<Self> {
        let (offset, limit) = range(request.long("offset"), request.long("limit"))?;
        let encoding = match request.text("encoding") {
            "binary" => Encoding::Binary,
            "json" => Encoding::Json,
            "arrow" => {
                call.version().require(Version::ARROW, "Encoding 'arrow'")?;
                Encoding::Arrow
            }
            other => refuse!("The mock does not implement encoding '{other}'"),
        };
        Ok(Self {
            offset,
            limit: limit.min(call.shared.settings.max_page_rows),
            encoding,
            hides_rest: call.reads(Reading::NoMoreRecordsAtLimit)
                && limit <= call.shared.settings.max_page_rows,
        })
    }

    /// The page's rows, and a reply that says where they stand in the result.
    pub fn cut(&self, result: &Relation) -> (Relation, Reply) {
        let (total, rows) = (
            result.rows.len(),
            result.rows.slice(self.offset, self.limit),
        );
        let reply = Reply::default()
            .with("total_number_of_records", total as i64)
            .with(
                "has_more_records",
                !self.hides_rest && self.offset + rows.len() < total,
            );
        (
            Relation {
                layout: result.layout.clone(),
                rows,
            },
            reply,
        )
    }

    /// Adds a page's rows to its reply, column by column.
    pub fn encode(&self, (rows, reply): (Relation, Reply)) -> Result<Reply> {
        let (binary, json) = match self.encoding {
            Encoding::Binary => (avro_columns(&rows)?, String::new()),
            Encoding::Arrow => (arrow_stream(&rows)?, String::new()),
            Encoding::Json => (Vec::new(), json_columns(&rows)?),
        };
        Ok(reply
            .with("response_schema_str", response_schema(&rows.layout))
            .with("binary_encoded_response", Value::Bytes(binary))
            .with("json_encoded_response", json))
    }
}
