//! The narrow table: a shard key, a time and a reading, all generated.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};

use anyhow::Result;
use arrow_array::{Float64Array, Int64Array, RecordBatch};
use gpudb_api::{KineticaRecord, ShardKeyExtractor, ShardKeyValue, ShardKeyValues};
use kinetica_ingest::schema::{Column, ColumnType, TableSchema};
use rand::{Rng, SeedableRng};
use serde::Serialize;

use crate::ingest::{BATCH_ROWS, Workload};

const ROWS: i64 = 5_000_000;

static COLUMNS: LazyLock<TableSchema> = LazyLock::new(|| {
    let columns = [
        Column::new("id", ColumnType::Long).shard_key(),
        Column::new("at", ColumnType::Long),
        Column::new("value", ColumnType::Double),
    ];
    TableSchema::new(columns.map(Column::not_null)).expect("the names differ")
});

#[derive(Serialize)]
pub struct Reading {
    id: i64,
    at: i64,
    value: f64,
}

impl KineticaRecord for Reading {
    fn avro_schema(&self) -> &'static str {
        COLUMNS.avro_schema().leak()
    }

    fn type_properties() -> HashMap<String, Vec<String>> {
        COLUMNS.properties().into_iter().collect()
    }
}

impl ShardKeyExtractor for Reading {
    fn shard_key_values(&self) -> ShardKeyValues<'_> {
        let mut key = ShardKeyValues::new();
        key.push(("id", ShardKeyValue::Long(self.id)));
        key
    }
}

pub fn workload() -> Result<Workload<Reading>> {
    let mut random = rand::rngs::StdRng::seed_from_u64(1);
    let reading = |id| Reading {
        id,
        at: 1_700_000_000_000 + random.random_range(0..1 << 32),
        value: random.random(),
    };
    let records: Vec<_> = (0..ROWS).map(reading).map(Arc::new).collect();
    let schema = Arc::new(COLUMNS.to_arrow());
    let batch = |rows: &[Arc<Reading>]| {
        let longs = |field: fn(&Reading) -> i64| {
            Arc::new(Int64Array::from_iter_values(
                rows.iter().map(|row| field(row)),
            ))
        };
        let values = Arc::new(Float64Array::from_iter_values(
            rows.iter().map(|row| row.value),
        ));
        RecordBatch::try_new(
            Arc::clone(&schema),
            vec![longs(|row| row.id), longs(|row| row.at), values],
        )
    };
    let batches = records
        .chunks(BATCH_ROWS)
        .map(batch)
        .collect::<Result<_, _>>()?;
    Ok(Workload {
        data: "generated readings",
        columns: COLUMNS.clone(),
        batches,
        records,
        repeats: 4,
    })
}
