//! Writing structs through serde.

use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{DataType, FieldRef, Schema};
use kinetica_client::Client;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_arrow::schema::{SchemaLike, TracingOptions};

use crate::{Error, ErrorKind, Ingest, Report, Result, Writer};

impl Ingest {
    /// Writes structs that are all at hand, a field to a column. Dates and UUIDs serialise as text, which
    /// an existing table's columns parse; for a new table, name their types in the [`design`](Self::design).
    ///
    /// ```
    /// # use kinetica_ingest::{Client, Ingest};
    /// #[derive(serde::Serialize)]
    /// struct Trip {
    ///     id: i64,
    ///     fare: Option<f64>,
    /// }
    /// # #[tokio::main]
    /// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let cluster = mock_kinetica::Cluster::start(2).await?;
    /// # let client = Client::connect(cluster.url()).await?;
    /// let trips = [Trip { id: 1, fare: Some(7.5) }, Trip { id: 2, fare: None }];
    /// let report = Ingest::to_table("trips").create(true).load_records(&client, &trips).await?;
    /// assert_eq!(report.inserted, 2);
    /// # Ok(())
    /// # }
    /// ```
    pub async fn load_records<T: Serialize>(
        self,
        client: &Client,
        records: &[T],
    ) -> Result<Report> {
        self.load(client, to_batch(records)?.as_slice()).await
    }

    /// Opens a writer for structs of type `T`, to be given to [`Writer::write_records`].
    pub async fn open_for<T: DeserializeOwned>(self, client: &Client) -> Result<Writer> {
        let fields = Vec::<FieldRef>::from_type::<T>(tracing_options());
        let fields = fields.map_err(|error| Error::caused(ErrorKind::Schema, error))?;
        self.open(client, Arc::new(Schema::new(fields))).await
    }
}

impl Writer {
    /// Takes structs whose fields are the columns that the writer was opened for.
    pub async fn write_records<T: Serialize>(&mut self, records: &[T]) -> Result<()> {
        match to_batch(records)? {
            Some(batch) => self.write(&batch).await,
            None => Ok(()),
        }
    }
}

fn tracing_options() -> TracingOptions {
    TracingOptions::default()
        .allow_null_fields(true)
        .enums_without_data_as_strings(true)
        .map_as_struct(false)
}

/// The types come from the values themselves, so that none is narrowed before the encoder can check it.
fn to_batch<T: Serialize>(records: &[T]) -> Result<Option<RecordBatch>> {
    let convert = || {
        let traced = Vec::<FieldRef>::from_samples(records, tracing_options())?;
        let fields: Vec<_> = traced.iter().map(with_enums_as_text).collect();
        serde_arrow::to_record_batch(&fields, &records)
    };
    (!records.is_empty())
        .then(convert)
        .transpose()
        .map_err(|error| Error::caused(ErrorKind::Input, error))
}

/// An enum without data is traced as a union unless the values at hand show its earlier variants too.
fn with_enums_as_text(field: &FieldRef) -> FieldRef {
    let data_type = match field.data_type() {
        DataType::Union(variants, _)
            if variants.iter().all(|(_, data)| data.data_type().is_null()) =>
        {
            DataType::LargeUtf8
        }
        DataType::Struct(fields) => {
            DataType::Struct(fields.iter().map(with_enums_as_text).collect())
        }
        DataType::LargeList(item) => DataType::LargeList(with_enums_as_text(item)),
        DataType::Map(entries, sorted) => DataType::Map(with_enums_as_text(entries), *sorted),
        _ => return Arc::clone(field),
    };
    Arc::new(field.as_ref().clone().with_data_type(data_type))
}
