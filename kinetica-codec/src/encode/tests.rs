//! Every set of instructions that this processor has must write what the Avro library writes.

use std::sync::Arc;

use apache_avro::types::Value;
use arrow_array::{
    Array, ArrayRef, Float32Array, Float64Array, Int32Array, Int64Array, RecordBatch, StringArray,
};
use kinetica_schema::{Column, ColumnType, Mapping, MatchBy, TableSchema};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Encoder, Instructions, Keep, Routes};
use crate::Conversion;

/// A column's type, whether it is nullable, how many bits its values lose, and their source.
type Recipe = (u8, bool, u32, Vec<i64>);

/// The first few kinds are numbers and tiny texts, which share pieces.
const KINDS: u8 = 8;

fn recipes() -> impl Strategy<Value = Vec<Recipe>> {
    let column = |kinds, rows| (0..kinds, any::<bool>(), 0..64_u32, vec(any::<i64>(), rows));
    (1..=KINDS, 1..200_usize).prop_flat_map(move |(kinds, rows)| vec(column(kinds, rows), 1..40))
}

fn column_of(at: usize, (kind, nullable, shift, seeds): &Recipe) -> (Column, ArrayRef, Vec<Value>) {
    fn made<T: Clone, A: From<Vec<Option<T>>>>(
        values: impl Iterator<Item = Option<T>>,
        avro: fn(T) -> Value,
    ) -> (Arc<A>, Vec<Value>) {
        let values: Vec<_> = values.collect();
        let cell = |value: &Option<T>| value.clone().map_or(Value::Null, avro);
        let cells = values.iter().map(cell).collect();
        (Arc::new(values.into()), cells)
    }
    let has_nulls = *nullable && seeds[0] % 3 != 0;
    let seeds = (seeds.iter()).map(|&seed| (!has_nulls || seed % 5 != 0).then_some(seed));
    let (ty, array, mut cells): (_, ArrayRef, _) = match kind {
        1 => {
            let int = |seed: i64| seed as i32 >> (shift / 2);
            let (array, cells) = made::<_, Int32Array>(seeds.map(|seed| seed.map(int)), Value::Int);
            (ColumnType::Int, array, cells)
        }
        2 => {
            let floats = seeds.map(|seed| seed.map(|seed| seed as f32));
            let (array, cells) = made::<_, Float32Array>(floats, Value::Float);
            (ColumnType::Float, array, cells)
        }
        3 => {
            let longs = seeds.map(|seed| seed.map(|seed| seed >> shift >> (seed & 15)));
            let (array, cells) = made::<_, Int64Array>(longs, Value::Long);
            (ColumnType::Long, array, cells)
        }
        4 => {
            let of_one_length = |seed: i64| (seed & i64::MAX | 1 << 62) >> shift;
            let longs = seeds.map(|seed| seed.map(of_one_length));
            let (array, cells) = made::<_, Int64Array>(longs, Value::Long);
            (ColumnType::Long, array, cells)
        }
        5 => {
            let doubles = seeds.map(|seed| seed.map(|seed| seed as f64));
            let (array, cells) = made::<_, Float64Array>(doubles, Value::Double);
            (ColumnType::Double, array, cells)
        }
        _ => {
            let longest = u64::from(match kind {
                0 => shift % 5,
                6 => shift % 35,
                _ => shift * shift / 32,
            });
            let text = |seed: i64| {
                let length = seed.unsigned_abs() % (longest + 1);
                (seed.to_string().chars().cycle().take(length as usize)).collect::<String>()
            };
            // Arrow lets a null keep bytes, which must not be sent.
            let filled = seeds.clone().map(|seed| text(seed.unwrap_or(-77)));
            let (offsets, bytes, _) = StringArray::from_iter_values(filled).into_parts();
            let texts = seeds.map(|seed| seed.map(text));
            let (array, cells) = made::<_, StringArray>(texts, Value::String);
            let array = StringArray::new(offsets, bytes, array.nulls().cloned());
            (ColumnType::String, Arc::new(array), cells)
        }
    };
    let column = Column::new(format!("c{at}"), ty);
    let column = if at == 0 { column.shard_key() } else { column };
    if !nullable {
        return (column.not_null(), array, cells);
    }
    for cell in &mut cells {
        *cell = Value::Union((*cell == Value::Null).into(), Box::new(cell.clone()));
    }
    (column, array, cells)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(8),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_set_of_instructions_gives_the_same_rows_and_lanes(recipes in recipes(), skip in 0..3_usize, lanes in 1..9_u16) {
        let (columns, arrays, cells): (Vec<_>, Vec<_>, Vec<_>) =
            recipes.iter().enumerate().map(|(at, recipe)| column_of(at, recipe)).collect();
        let table = TableSchema::new(columns).unwrap();
        let batch = RecordBatch::try_new(Arc::new(table.to_arrow()), arrays).unwrap();
        let skip = skip % batch.num_rows();
        let batch = batch.slice(skip, batch.num_rows() - skip);
        let mapping = Mapping::new(&batch.schema(), &table, MatchBy::Name).unwrap();
        let mut encoder = Encoder::new(&batch.schema(), &table, &mapping, &Conversion::default()).unwrap();

        let schema = apache_avro::Schema::parse_str(&table.avro_schema()).unwrap();
        let writer = apache_avro::writer::datum::GenericDatumWriter::builder(&schema).build().unwrap();
        let keys = encoder.shard_keys(&batch).unwrap();
        let mut expected = vec![Vec::new(); lanes.into()];
        for row in 0..batch.num_rows() {
            let fields = cells.iter().enumerate().map(|(at, cells)| (format!("c{at}"), cells[skip + row].clone()));
            let bytes = writer.write_value_to_vec(Value::Record(fields.collect())).unwrap();
            expected[keys.slot(row, lanes.into()).unwrap()].push(bytes);
        }

        let routes = Routes::by_slot(0..lanes).unwrap();
        for instructions in Instructions::available() {
            encoder.instructions = instructions;
            let encoded = encoder.encode(std::slice::from_ref(&batch), &routes, Keep::All).unwrap();
            let lanes: Vec<Vec<_>> = encoded.lanes.iter().map(|lane| lane.iter().collect()).collect();
            prop_assert_eq!(&lanes, &expected, "{:?}", instructions);
        }
    }
}
