//! Random tables, as Arrow and as the Avro values that the protocol prescribes, made without the codec.

use std::sync::Arc;

use apache_avro::types::Value as Avro;
use arrow_array::builder::{FixedSizeListBuilder, Float32Builder};
use arrow_array::*;
use chrono::{DateTime, NaiveTime};
use kinetica_schema::{Column, ColumnType, TableSchema};
use proptest::prelude::*;

const TYPES: [&str; 27] = [
    "boolean",
    "int8",
    "int16",
    "int",
    "long",
    "ulong",
    "float",
    "double",
    "decimal",
    "decimal(10,2)",
    "decimal(27,18)",
    "decimal(5,0)",
    "string",
    "char1",
    "char16",
    "char256",
    "bytes",
    "date",
    "time",
    "datetime",
    "timestamp",
    "uuid",
    "ipv4",
    "wkb",
    "json",
    "array(long)",
    "vector(2)",
];
const MOMENTS: std::ops::RangeInclusive<i64> = -30_610_224_000_000..=29_379_542_399_999;

/// Raw material from which a value of any type is made.
#[derive(Debug, Clone)]
struct Seed {
    number: i128,
    text: String,
}

#[derive(Debug, Clone)]
pub struct Sample {
    pub table: TableSchema,
    pub batch: RecordBatch,
    /// By column, then by row.
    pub avro: Vec<Vec<Avro>>,
}

pub fn samples() -> impl Strategy<Value = Sample> {
    let rows = prop_oneof![4 => 0..12_usize, 1 => 100..300_usize];
    rows.prop_flat_map(|rows| prop::collection::vec(columns(rows), 1..6))
        .prop_map(|columns| {
            let named = |(index, (ty, nullable, _)): (usize, &(ColumnType, bool, _))| {
                let column = Column::new(format!("c{index}"), *ty);
                if *nullable { column } else { column.not_null() }
            };
            let table = TableSchema::new(columns.iter().enumerate().map(named)).unwrap();
            let (arrays, avro) = columns
                .iter()
                .map(|(ty, nullable, seeds)| column(*ty, *nullable, seeds))
                .unzip();
            Sample {
                batch: RecordBatch::try_new(Arc::new(table.to_arrow()), arrays).unwrap(),
                table,
                avro,
            }
        })
}

/// Each column has its own magnitude and text length, as the encoder picks its loops by those.
fn columns(rows: usize) -> impl Strategy<Value = (ColumnType, bool, Vec<Option<Seed>>)> {
    let shape = (
        prop::sample::select(&TYPES[..]),
        0..3_u8,
        prop_oneof![60..128_u32, Just(0)],
        prop::sample::select(&[4, 20, 90][..]),
    );
    shape.prop_flat_map(move |(ty, nulls, shift, chars)| {
        let number = prop_oneof![8 => any::<i128>().prop_map(move |n| n >> shift), 1 => prop::sample::select(&[i128::MIN, i128::MAX, 0, -1][..])];
        let text = prop::collection::vec(prop::sample::select(&['a', 'Z', ' ', '"', '\0', 'é', '日', '😀'][..]), 0..chars);
        let seed = (number, text).prop_map(|(number, text)| Seed { number, text: text.into_iter().collect() });
        let cell = (seed, 0..4_u8).prop_map(move |(seed, draw)| (nulls < 2 || draw > 0).then_some(seed));
        prop::collection::vec(cell, rows).prop_map(move |seeds| (ty.parse().unwrap(), nulls > 0, seeds))
    })
}

/// The number if it is in range; an end of the range for the extremes; otherwise wrapped into it.
fn within(seed: &Seed, min: i128, max: i128) -> i128 {
    match seed.number {
        i128::MIN => min,
        i128::MAX => max,
        number if (min..=max).contains(&number) => number,
        number => min + number.rem_euclid(max - min + 1),
    }
}

fn column(ty: ColumnType, nullable: bool, seeds: &[Option<Seed>]) -> (ArrayRef, Vec<Avro>) {
    use ColumnType as T;
    macro_rules! both {
        ($array:expr, $value:expr, $avro:expr) => {{
            let values: Vec<_> = seeds.iter().map(|seed| seed.as_ref().map($value)).collect();
            (
                Arc::new($array(values.clone())) as ArrayRef,
                values.into_iter().map(|value| value.map($avro)).collect(),
            )
        }};
    }
    let (scale, range) = ty
        .decimal_range()
        .or(ty.integer_range().map(|range| (0, range)))
        .unwrap_or((0, 0..=0));
    let exact = |seed: &Seed| within(seed, *range.start(), *range.end());
    let moment =
        |seed: &Seed| within(seed, (*MOMENTS.start()).into(), (*MOMENTS.end()).into()) as i64;
    let printed = |ms: i64, format: &str| {
        Avro::String(
            DateTime::from_timestamp_millis(ms)
                .unwrap()
                .format(format)
                .to_string(),
        )
    };
    let (array, values): (ArrayRef, Vec<Option<Avro>>) = match ty {
        T::Boolean => both!(BooleanArray::from, |s| exact(s) == 1, |v| Avro::Int(
            v.into()
        )),
        T::Int8 => both!(Int8Array::from, |s| exact(s) as i8, |v| Avro::Int(v.into())),
        T::Int16 => both!(Int16Array::from, |s| exact(s) as i16, |v| Avro::Int(
            v.into()
        )),
        T::Int => both!(Int32Array::from, |s| exact(s) as i32, Avro::Int),
        T::Long => both!(Int64Array::from, |s| exact(s) as i64, Avro::Long),
        T::ULong => both!(UInt64Array::from, |s| exact(s) as u64, |v| Avro::String(
            v.to_string()
        )),
        T::Float => both!(
            Float32Array::from,
            |s| f32::from_bits(s.number as u32),
            Avro::Float
        ),
        T::Double => both!(
            Float64Array::from,
            |s| f64::from_bits(s.number as u64),
            Avro::Double
        ),
        T::Decimal { .. } | T::FixedDecimal => {
            both!(
                |v| Decimal128Array::from(v).with_data_type(ty.arrow_type()),
                exact,
                |v| Avro::String(decimal(v, scale))
            )
        }
        T::String | T::Char(_) => {
            let fit = |s: &Seed| {
                s.text[..s
                    .text
                    .floor_char_boundary(ty.char_capacity().unwrap_or(usize::MAX))]
                    .to_owned()
            };
            both!(StringArray::from, fit, Avro::String)
        }
        T::Bytes | T::Wkb => both!(
            BinaryArray::from_iter,
            |s| s.text.clone().into_bytes(),
            Avro::Bytes
        ),
        T::Date => {
            both!(
                Date32Array::from,
                |s| moment(s).div_euclid(86_400_000) as i32,
                |v| printed(i64::from(v) * 86_400_000, "%Y-%m-%d")
            )
        }
        T::Time => both!(
            Time32MillisecondArray::from,
            |s| within(s, 0, 86_399_999) as i32,
            |v| {
                Avro::String(
                    (NaiveTime::MIN + chrono::TimeDelta::milliseconds(v.into()))
                        .format("%H:%M:%S%.3f")
                        .to_string(),
                )
            }
        ),
        T::DateTime => both!(TimestampMillisecondArray::from, moment, |v| printed(
            v,
            "%Y-%m-%d %H:%M:%S%.3f"
        )),
        T::Timestamp => both!(
            |v| TimestampMillisecondArray::from(v).with_timezone("UTC"),
            moment,
            Avro::Long
        ),
        T::Uuid => both!(uuids, |s| s.number.to_be_bytes(), |v| Avro::String(
            uuid::Uuid::from_bytes(v).to_string()
        )),
        T::Ipv4 => both!(
            StringArray::from,
            |s| std::net::Ipv4Addr::from(s.number as u32).to_string(),
            Avro::String
        ),
        T::Json => both!(
            StringArray::from,
            |s| serde_json::json!({ "k": s.text }).to_string(),
            Avro::String
        ),
        T::Array { .. } => both!(
            StringArray::from,
            |s| format!("[{},0]", s.number as i64),
            Avro::String
        ),
        _ => both!(vectors, |s| [s.number as f32, -0.5], |v| Avro::Bytes(
            v.iter().flat_map(|f| f.to_le_bytes()).collect()
        )),
    };
    let in_union = |value: Option<Avro>| match value {
        Some(value) if nullable => Avro::Union(0, Box::new(value)),
        Some(value) => value,
        None => Avro::Union(1, Box::new(Avro::Null)),
    };
    (array, values.into_iter().map(in_union).collect())
}

fn decimal(value: i128, scale: u8) -> String {
    let (unit, width, sign) = (
        10_i128.pow(scale.into()),
        usize::from(scale),
        if value < 0 { "-" } else { "" },
    );
    if scale == 0 {
        value.to_string()
    } else {
        format!(
            "{sign}{}.{:0width$}",
            value.abs() / unit,
            value.abs() % unit
        )
    }
}

fn uuids(values: Vec<Option<[u8; 16]>>) -> FixedSizeBinaryArray {
    FixedSizeBinaryArray::try_from_sparse_iter_with_size(values.into_iter(), 16).unwrap()
}

fn vectors(values: Vec<Option<[f32; 2]>>) -> FixedSizeListArray {
    let mut builder = FixedSizeListBuilder::new(Float32Builder::new(), 2);
    for value in values {
        builder.values().append_slice(&value.unwrap_or_default());
        builder.append(value.is_some());
    }
    builder.finish()
}

fn datum(schema: &str, record: Vec<(String, Avro)>) -> Vec<u8> {
    let schema = apache_avro::Schema::parse_str(schema).unwrap();
    let writer = apache_avro::writer::datum::GenericDatumWriter::builder(&schema)
        .build()
        .unwrap();
    writer.write_value_to_vec(Avro::Record(record)).unwrap()
}

impl Sample {
    /// Each row as the Avro library writes it.
    pub fn rows(&self) -> Vec<Vec<u8>> {
        let record = |row: usize| {
            self.table
                .columns()
                .iter()
                .zip(&self.avro)
                .map(move |(c, values)| (c.name().to_owned(), values[row].clone()))
        };
        let schema = self.table.avro_schema();
        (0..self.batch.num_rows())
            .map(|row| datum(&schema, record(row).collect()))
            .collect()
    }

    /// A column-major reply and its schema, as the Avro library writes it.
    pub fn column_major(&self) -> (String, Vec<u8>) {
        let row_schema: serde_json::Value =
            serde_json::from_str(&self.table.avro_schema()).unwrap();
        let texts = |text: fn(&Column) -> String| {
            self.table
                .columns()
                .iter()
                .map(|column| Avro::String(text(column)))
                .collect()
        };
        let mut columns: Vec<_> = (self.avro.iter().enumerate())
            .map(|(at, values)| {
                (
                    format!("column_{}", at + 1),
                    row_schema["fields"][at]["type"].clone(),
                    values.clone(),
                )
            })
            .collect();
        columns.push((
            "column_headers".into(),
            "string".into(),
            texts(|column| column.name().to_owned()),
        ));
        columns.push((
            "column_datatypes".into(),
            "string".into(),
            texts(|column| column.column_type().to_string().replace("wkb", "wkt")),
        ));
        let field = |(name, items, _): &(_, _, _)| serde_json::json!({ "name": name, "type": { "type": "array", "items": items } });
        let fields: Vec<_> = columns.iter().map(field).collect();
        let schema =
            serde_json::json!({ "type": "record", "name": "generic_response", "fields": fields })
                .to_string();
        let reply = datum(
            &schema,
            columns
                .into_iter()
                .map(|(name, _, values)| (name, Avro::Array(values)))
                .collect(),
        );
        (schema, reply)
    }
}

pub fn arrow_stream(
    batches: &[RecordBatch],
    compression: Option<arrow_ipc::CompressionType>,
) -> Vec<u8> {
    let options = arrow_ipc::writer::IpcWriteOptions::default()
        .try_with_compression(compression)
        .unwrap();
    let mut writer = arrow_ipc::writer::StreamWriter::try_new_with_options(
        Vec::new(),
        &batches[0].schema(),
        options,
    )
    .unwrap();
    batches
        .iter()
        .for_each(|batch| writer.write(batch).unwrap());
    writer.into_inner().unwrap()
}
