//! The encoder, the shard keys and the decoders, on generated rows and with no I/O.

use std::hint::black_box;
use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use kinetica_codec::{Conversion, Decoder, Encoded, Encoder, Keep, Routes};
use kinetica_schema::{Column, ColumnType, Mapping, MatchBy, TableSchema};

const ROWS: u64 = 20_000;

/// Types of the columns; the first is the shard key.
const TABLES: [(&str, &[&str]); 3] = [
    ("narrow", &["long", "long", "double"]),
    (
        "short_text",
        &[
            "char4", "int", "char4", "char4", "int16", "char8", "char4", "int", "char4", "string",
        ],
    ),
    ("printed", &["datetime", "date", "decimal(10,2)", "ulong"]),
];

struct Case {
    table: TableSchema,
    batch: RecordBatch,
    encoder: Encoder,
}

impl Case {
    fn new(types: &[&str]) -> Self {
        let columns = types.iter().enumerate().map(|(at, ty)| {
            let column = Column::new(format!("c{at}"), ty.parse().unwrap());
            if at == 0 { column.shard_key() } else { column }
        });
        let table = TableSchema::new(columns).unwrap();
        let arrays = table
            .columns()
            .iter()
            .zip(1..)
            .map(|(column, seed)| values(column.column_type(), seed));
        let batch = RecordBatch::try_new(Arc::new(table.to_arrow()), arrays.collect()).unwrap();
        let mapping = Mapping::new(&batch.schema(), &table, MatchBy::Name).unwrap();
        let encoder =
            Encoder::new(&batch.schema(), &table, &mapping, &Conversion::default()).unwrap();
        Self {
            table,
            batch,
            encoder,
        }
    }

    fn encode(&self, routes: &Routes) -> Encoded {
        self.encoder
            .encode(std::slice::from_ref(&self.batch), routes, Keep::All)
            .unwrap()
    }

    /// The column-major reply: each column's values are its one-column rows, joined.
    fn column_major(&self) -> (String, Vec<u8>) {
        let array = |items: Vec<Vec<u8>>| [long(items.len()), items.concat(), long(0)].concat();
        let texts = |text: fn(&Column) -> String| {
            let texts = self.table.columns().iter().map(text);
            array(
                texts
                    .map(|text| [long(text.len()), text.into_bytes()].concat())
                    .collect(),
            )
        };
        let (mut fields, mut reply) = (Vec::new(), Vec::new());
        for column in self.table.columns() {
            let (table, input) = (
                self.table.select(&[column.name()]).unwrap(),
                self.batch.schema(),
            );
            let mapping = Mapping::new(&input, &table, MatchBy::Name).unwrap();
            let encoder = Encoder::new(&input, &table, &mapping, &Conversion::default()).unwrap();
            let encoded = encoder
                .encode(
                    std::slice::from_ref(&self.batch),
                    &Routes::single(),
                    Keep::All,
                )
                .unwrap();
            reply.extend(array(encoded.lanes[0].iter().map(<[u8]>::to_vec).collect()));
            fields.push((
                column.name(),
                serde_json::json!([column.column_type().base(), "null"]),
            ));
        }
        reply.extend(texts(|column| column.name().to_owned()));
        reply.extend(texts(|column| column.column_type().to_string()));
        fields.extend(["column_headers", "column_datatypes"].map(|name| (name, "string".into())));
        let field = |(name, items)| serde_json::json!({ "name": name, "type": { "type": "array", "items": items } });
        (
            serde_json::json!({ "fields": fields.into_iter().map(field).collect::<Vec<_>>() })
                .to_string(),
            reply,
        )
    }
}

fn long(value: usize) -> Vec<u8> {
    let writer =
        apache_avro::writer::datum::GenericDatumWriter::builder(&apache_avro::Schema::Long)
            .build()
            .unwrap();
    writer.write_value_to_vec(value as i64).unwrap()
}

fn values(ty: ColumnType, seed: u64) -> ArrayRef {
    let random = (1..=ROWS)
        .map(|row| ((row * seed).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 24).cast_signed());
    let plain: ArrayRef = match ty {
        ColumnType::Double => Arc::new(Float64Array::from_iter_values(
            random.map(|n| n as f64 / 7.0),
        )),
        ColumnType::String | ColumnType::Char(_) => Arc::new(StringArray::from_iter_values(
            random.map(|n| (n % 2400).to_string()),
        )),
        ColumnType::Long | ColumnType::ULong | ColumnType::DateTime => {
            Arc::new(Int64Array::from_iter_values(random))
        }
        _ => Arc::new(Int64Array::from_iter_values(random.map(|n| n % 5000))),
    };
    arrow_cast::cast(&plain, &ty.arrow_type()).unwrap()
}

fn codec(criterion: &mut Criterion) {
    let eight_workers = Routes::by_slot((0..16_384).map(|slot| slot % 8)).unwrap();
    for (name, types) in TABLES {
        let case = Case::new(types);
        let (decoder, rows, (schema, reply)) = (
            Decoder::new(&case.table),
            case.encode(&Routes::single()),
            case.column_major(),
        );
        let mut stream =
            arrow_ipc::writer::StreamWriter::try_new(Vec::new(), &case.batch.schema()).unwrap();
        stream.write(&case.batch).unwrap();
        let stream = stream.into_inner().unwrap();
        let key_column = Case::new(&types[..1]);

        let mut group = criterion.benchmark_group(name);
        group.throughput(Throughput::Elements(ROWS));
        group.bench_function("encode", |bench| {
            bench.iter(|| case.encode(&Routes::single()))
        });
        group.bench_function("encode_and_route", |bench| {
            bench.iter(|| case.encode(&eight_workers))
        });
        group.bench_function("shard_keys", |bench| {
            bench.iter(|| {
                let keys = key_column.encoder.shard_keys(&key_column.batch).unwrap();
                (0..).map_while(|row| keys.slot(row, 16_384)).sum::<usize>()
            })
        });
        group.bench_function("decode_rows", |bench| {
            bench.iter(|| decoder.rows(rows.lanes[0].iter()).unwrap())
        });
        group.bench_function("decode_columns", |bench| {
            bench.iter(|| decoder.columns(&schema, black_box(&reply)).unwrap())
        });
        group.bench_function("decode_arrow", |bench| {
            bench.iter(|| decoder.arrow(black_box(&stream)).unwrap())
        });
        group.finish();
    }
}

criterion_group!(benches, codec);
criterion_main!(benches);
