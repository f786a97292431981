//! Taxi trips: times, floats and a text shard key.

use std::collections::HashMap;
use std::io::Read;
use std::sync::{Arc, LazyLock};

use anyhow::Result;
use arrow_array::RecordBatch;
use chrono::{DateTime, NaiveDateTime};
use gpudb_api::{KineticaRecord, ShardKeyExtractor, ShardKeyValue, ShardKeyValues};
use kinetica_acceptance::sample_folder;
use kinetica_ingest::schema::ColumnType::{Char, Float, Int, Timestamp};
use kinetica_ingest::schema::{Column, TableSchema};
use rand::{Rng, SeedableRng};
use serde::{Deserialize, Deserializer, Serialize};

use crate::ingest::{BATCH_ROWS, Workload};

const SAMPLE: &str = "nyctaxi_2016_01_sample.csv.gz";
const SAMPLE_ROWS: usize = 50_000;
/// The sample is copied, so that neither side has its input in the cache.
const COPIES: usize = 10;
const TIME_FORMAT: &str = "%Y-%m-%d %H:%M:%S";

macro_rules! trip {
    ($($name:ident: $rust:ty = $kinetica:expr),* $(,)?) => {
        #[derive(Serialize, Deserialize)]
        pub struct Trip {
            vendor_id: String,
            #[serde(deserialize_with = "millis")]
            pickup_datetime: i64,
            #[serde(deserialize_with = "millis")]
            dropoff_datetime: i64,
            $($name: $rust),*
        }

        static COLUMNS: LazyLock<TableSchema> = LazyLock::new(|| {
            let columns = [
                Column::new("vendor_id", Char(4)).shard_key(),
                Column::new("pickup_datetime", Timestamp),
                Column::new("dropoff_datetime", Timestamp),
                $(Column::new(stringify!($name), $kinetica)),*
            ];
            TableSchema::new(columns.map(Column::not_null)).expect("the names differ")
        });
    };
}

trip! {
    passenger_count: i32 = Int, trip_distance: f32 = Float, pickup_longitude: f32 = Float,
    pickup_latitude: f32 = Float, ratecodeid: i32 = Int, store_and_fwd_flag: String = Char(1),
    dropoff_longitude: f32 = Float, dropoff_latitude: f32 = Float, payment_type: i32 = Int,
    fare_amount: f32 = Float, extra: f32 = Float, mta_tax: f32 = Float, tip_amount: f32 = Float,
    tolls_amount: f32 = Float, improvement_surcharge: f32 = Float, total_amount: f32 = Float,
}

fn millis<'de, D: Deserializer<'de>>(text: D) -> Result<i64, D::Error> {
    let moment = NaiveDateTime::parse_from_str(&String::deserialize(text)?, TIME_FORMAT);
    Ok((moment.map_err(serde::de::Error::custom)?.and_utc()).timestamp_millis())
}

impl KineticaRecord for Trip {
    fn avro_schema(&self) -> &'static str {
        COLUMNS.avro_schema().leak()
    }

    fn type_properties() -> HashMap<String, Vec<String>> {
        COLUMNS.properties().into_iter().collect()
    }
}

impl ShardKeyExtractor for Trip {
    fn shard_key_values(&self) -> ShardKeyValues<'_> {
        let mut key = ShardKeyValues::new();
        key.push(("vendor_id", ShardKeyValue::String(&self.vendor_id)));
        key
    }
}

/// The lines of the real sample if it is at hand, or else of generated trips; and which they are.
fn lines() -> Result<(String, &'static str)> {
    let Some(folder) = sample_folder()? else {
        return Ok((generated(), "generated trips"));
    };
    let mut text = String::new();
    flate2::read::GzDecoder::new(std::fs::File::open(folder.join(SAMPLE))?)
        .read_to_string(&mut text)?;
    let lines = text.split_once('\n').unwrap_or_default().1;
    Ok((lines.to_owned(), "real trips"))
}

fn generated() -> String {
    let mut random = rand::rngs::StdRng::seed_from_u64(2);
    let mut cell = |column: &Column| match column.column_type() {
        Char(1) => "N".to_owned(),
        Char(_) => ["CMT", "VTS"][random.random_range(0..2)].to_owned(),
        Int => random.random_range(1..6).to_string(),
        Float => random.random_range(0.0..80.0_f32).to_string(),
        _ => {
            let second = 1_451_606_400 + random.random_range(0..31 * 86_400);
            let moment = DateTime::from_timestamp(second, 0).unwrap_or_default();
            moment.naive_utc().to_string()
        }
    };
    let line = |_| {
        let cells: Vec<_> = COLUMNS.columns().iter().map(&mut cell).collect();
        cells.join(",") + "\n"
    };
    (0..SAMPLE_ROWS).map(line).collect()
}

pub fn workload() -> Result<Workload<Trip>> {
    let (lines, data) = lines()?;
    let lines = lines.repeat(COPIES);
    let mut trips = csv::ReaderBuilder::new();
    let trips = trips.has_headers(false).from_reader(lines.as_bytes());
    let batches = arrow_csv::ReaderBuilder::new(Arc::new(COLUMNS.to_arrow()))
        .with_batch_size(BATCH_ROWS)
        .build(lines.as_bytes())?;
    Ok(Workload {
        data,
        columns: COLUMNS.clone(),
        batches: batches.collect::<Result<Vec<RecordBatch>, _>>()?,
        records: (trips.into_deserialize().map(|trip| trip.map(Arc::new)))
            .collect::<Result<_, _>>()?,
        repeats: 10,
    })
}
