//! Reading the watched table by ranges of keys. Each request stands alone, so writes between
//! requests cannot shift a page.

use arrow_array::{BooleanArray, RecordBatch};
use arrow_select::filter::filter_record_batch;
use kinetica_client::api::{GetRecords, GetRecordsByColumn};
use kinetica_client::{Client, Options, TableInfo, TableName};
use kinetica_codec::Decoder;

use super::key::{self, Key, KeyColumn};
use super::position::Subject;
use crate::frames::Frames;
use crate::layouts::{Layouts, Piece};
use crate::{Error, ErrorKind, Result, Watch};

const PAGE_ROWS: i64 = 10_000;

/// The keys above `after`, up to and including `through`. `None` is no bound.
#[derive(Clone, Copy, Default)]
pub(super) struct Span {
    pub after: Option<Key>,
    pub through: Option<Key>,
}

/// The first keys of a span in some order, and how many rows the span has.
pub(super) struct KeyPage {
    pub keys: Vec<Key>,
    pub total: u64,
}

impl KeyPage {
    pub fn is_whole(&self) -> bool {
        self.keys.len() as u64 >= self.total
    }
}

/// The first rows of a span, and what is left of it.
pub(super) struct RowPage {
    pub batches: Vec<RecordBatch>,
    pub rest: Option<Span>,
}

pub(super) struct Source {
    client: Client,
    table: TableName,
    pub subject: Subject,
}

impl Source {
    pub fn new(watch: &Watch, client: &Client, table: &TableInfo) -> Result<Self> {
        let Some(column) = &watch.increasing_column else {
            return Err(Error::invalid("a replay needs stream.increasing_column"));
        };
        Ok(Self {
            client: client.clone(),
            table: table.name().clone(),
            subject: Subject {
                table: table.name().to_string(),
                column: KeyColumn::find(table.schema(), column)?,
                filter: watch.filter.clone(),
            },
        })
    }

    pub async fn lowest_keys(&self, span: Span) -> Result<KeyPage> {
        self.keys(span, Some("ascending"), PAGE_ROWS).await
    }

    pub async fn highest_keys(&self) -> Result<KeyPage> {
        self.keys(Span::default(), Some("descending"), PAGE_ROWS)
            .await
    }

    pub async fn highest_key(&self, after: Option<Key>) -> Result<Option<Key>> {
        let span = Span {
            after,
            through: None,
        };
        Ok(self.keys(span, Some("descending"), 1).await?.keys.pop())
    }

    pub async fn count(&self, span: Span) -> Result<u64> {
        Ok(self.keys(span, None, 1).await?.total)
    }

    async fn keys(&self, span: Span, order: Option<&str>, limit: i64) -> Result<KeyPage> {
        let request = GetRecordsByColumn {
            table_name: self.client.wire_name(&self.table),
            column_names: vec![self.subject.column.name.clone()],
            offset: 0,
            limit,
            encoding: "binary".into(),
            options: self.options(span, order),
        };
        let reply = self.client.call(&request).await?;
        let (schema, data) = (&reply.response_schema_str, &reply.binary_encoded_response);
        let batch = Decoder::for_columns(schema, data)
            .and_then(|decoder| decoder.columns(schema, data))
            .map_err(Error::decoding)?;
        let [column] = batch.columns() else {
            return Err(self.contradiction());
        };
        let total = reply.total_number_of_records;
        let keys = self.checked(key::keys(column)?, span, total)?;
        let descends = order == Some("descending");
        if !keys.is_sorted_by(|a, b| if descends { a >= b } else { a <= b }) {
            return Err(self.contradiction());
        }
        let total = total.unsigned_abs();
        Ok(KeyPage { keys, total })
    }

    pub async fn rows(&self, span: Span, layouts: &mut Layouts) -> Result<RowPage> {
        let request = GetRecords {
            table_name: self.client.wire_name(&self.table),
            offset: 0,
            limit: PAGE_ROWS,
            encoding: "binary".into(),
            options: self.options(span, Some("ascending")),
        };
        let reply = self.client.call(&request).await?;
        let mut frames = Frames::default();
        reply.records_binary.iter().for_each(|row| frames.push(row));
        let batches = self.decode(&frames, layouts).await?;

        let mut keys = Vec::new();
        for batch in &batches {
            keys.extend(self.subject.column.of(batch)?);
        }
        let total = reply.total_number_of_records;
        let keys = self.checked(keys, span, total)?;
        if !keys.is_sorted() {
            return Err(self.contradiction());
        }
        let after = keys.last().copied();
        let rest = ((keys.len() as i64) < total).then_some(Span { after, ..span });
        Ok(RowPage { batches, rest })
    }

    async fn decode(&self, frames: &Frames, layouts: &mut Layouts) -> Result<Vec<RecordBatch>> {
        if let Some(batch) = layouts.decode_current(frames, 0..frames.len()) {
            return Ok(vec![batch]);
        }
        layouts.learn(self.client.describe_table(&self.table).await?.schema());
        let pieces = layouts.decode(frames, 0..frames.len()).into_iter();
        let batches = pieces.map(|piece| match piece {
            Piece::Rows(batch) => Ok(batch),
            Piece::Undecodable { why, .. } => Err(Error::new(
                ErrorKind::Decode,
                format!("a row of table '{}' cannot be read: {why}", self.table),
            )),
        });
        batches.collect()
    }

    fn options(&self, span: Span, order: Option<&str>) -> Options {
        let (column, name) = (&self.subject.column, &self.subject.column.name);
        let bounds = [(">", span.after), ("<=", span.through)].into_iter();
        let mut conditions: Vec<String> = bounds
            .filter_map(|(sign, key)| Some(format!("{name} {sign} {}", column.literal(key?))))
            .collect();
        if conditions.is_empty() {
            conditions.push(format!("{name} IS NOT NULL"));
        }
        conditions.extend(self.subject.filter.iter().map(|text| format!("({text})")));
        let mut options = Options::from([("expression".to_owned(), conditions.join(" AND "))]);
        if let Some(order) = order {
            options.insert("sort_by".into(), name.clone());
            options.insert("sort_order".into(), order.into());
        }
        options
    }

    /// Paging by a reply that is not what was asked for could skip rows, or never end.
    fn checked(&self, keys: Vec<Option<Key>>, span: Span, total: i64) -> Result<Vec<Key>> {
        let counted = total >= keys.len() as i64 && (total == 0 || !keys.is_empty());
        let within =
            |&key: &Key| Some(key) > span.after && span.through.is_none_or(|end| key <= end);
        let keys: Option<Vec<Key>> = keys.into_iter().map(|key| key.filter(within)).collect();
        keys.filter(|_| counted).ok_or_else(|| self.contradiction())
    }

    fn contradiction(&self) -> Error {
        let (table, name) = (&self.table, &self.subject.column.name);
        let message = format!(
            "the server's rows of table '{table}' do not match the range, order or count of \
             column {name:?} that was asked for"
        );
        Error::new(ErrorKind::Decode, message)
    }
}

/// The rows for which `keep` is true, if there are any.
pub(super) fn select(batch: &RecordBatch, keep: Vec<bool>) -> Result<Option<RecordBatch>> {
    if !keep.contains(&true) {
        return Ok(None);
    }
    let kept = filter_record_batch(batch, &BooleanArray::from(keep));
    kept.map(Some).map_err(Error::decoding)
}
