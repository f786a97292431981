//! The 29 airline columns, with the types that loading the 2008 file gives them. The table has no key.

use std::collections::HashMap;
use std::io::Read;
use std::sync::{Arc, LazyLock};

use anyhow::Result;
use arrow_array::RecordBatch;
use gpudb_api::{KineticaRecord, ShardKeyExtractor, ShardKeyValues};
use kinetica_acceptance::{SAMPLE, generate_flights, open, sample_folder};
use kinetica_ingest::schema::ColumnType::{Char, Int};
use kinetica_ingest::schema::{Column, TableSchema};
use serde::{Deserialize, Serialize};

use crate::ingest::{BATCH_ROWS, Workload};

macro_rules! flight {
    ($($name:ident: $rust:ty = $kinetica:expr),* $(,)?) => {
        #[derive(Serialize, Deserialize)]
        #[expect(non_snake_case, reason = "the fields are the file's columns")]
        pub struct Flight {
            $($name: Option<$rust>),*
        }

        pub static COLUMNS: LazyLock<TableSchema> =
            LazyLock::new(|| TableSchema::new([$(Column::new(stringify!($name), $kinetica)),*]).expect("the names differ"));
    };
}

flight! {
    Year: i32 = Int, Month: i32 = Int, DayofMonth: i32 = Int, DayOfWeek: i32 = Int,
    DepTime: String = Char(4), CRSDepTime: i32 = Int, ArrTime: String = Char(4), CRSArrTime: i32 = Int,
    UniqueCarrier: String = Char(2), FlightNum: i32 = Int, TailNum: String = Char(8),
    ActualElapsedTime: String = Char(4), CRSElapsedTime: String = Char(4), AirTime: String = Char(4),
    ArrDelay: String = Char(4), DepDelay: String = Char(4), Origin: String = Char(4), Dest: String = Char(4),
    Distance: i32 = Int, TaxiIn: String = Char(4), TaxiOut: String = Char(4),
    Cancelled: i32 = Int, CancellationCode: String = Char(1), Diverted: i32 = Int,
    CarrierDelay: String = Char(4), WeatherDelay: String = Char(4), NASDelay: String = Char(4),
    SecurityDelay: String = Char(4), LateAircraftDelay: String = Char(4),
}

impl KineticaRecord for Flight {
    fn avro_schema(&self) -> &'static str {
        COLUMNS.avro_schema().leak()
    }

    fn type_properties() -> HashMap<String, Vec<String>> {
        COLUMNS.properties().into_iter().collect()
    }
}

impl ShardKeyExtractor for Flight {
    fn shard_key_values(&self) -> ShardKeyValues<'_> {
        ShardKeyValues::new()
    }
}

/// The CSV text of the real sample if it is at hand, or else of generated flights; and which it is.
pub fn csv() -> Result<(String, &'static str)> {
    let Some(folder) = sample_folder()? else {
        return Ok((generate_flights(400_000), "generated flights"));
    };
    let mut text = String::new();
    open(&folder.join(SAMPLE))?.read_to_string(&mut text)?;
    Ok((text, "real flights"))
}

pub fn batches(csv: &str) -> Result<Vec<RecordBatch>> {
    let reader = arrow_csv::ReaderBuilder::new(Arc::new(COLUMNS.to_arrow()))
        .with_header(true)
        .with_batch_size(BATCH_ROWS);
    Ok(reader.build(csv.as_bytes())?.collect::<Result<_, _>>()?)
}

pub fn workload() -> Result<Workload<Flight>> {
    let (csv, data) = csv()?;
    let records = csv::Reader::from_reader(csv.as_bytes())
        .into_deserialize()
        .map(|flight| flight.map(Arc::new));
    Ok(Workload {
        data,
        columns: COLUMNS.clone(),
        batches: batches(&csv)?,
        records: records.collect::<Result<_, _>>()?,
        repeats: 10,
    })
}
