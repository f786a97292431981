//! Random tables of every column type, written and read back.

use std::cell::RefCell;
use std::collections::HashSet;
use std::fmt::Debug;
use std::mem::discriminant;
use std::ops::RangeInclusive;
use std::sync::Arc;

use arrow_array::types::*;
use arrow_array::*;
use kinetica_egress::Read;
use kinetica_ingest::schema::{Column, ElementType, TableSchema};
use kinetica_ingest::{Client, ColumnType as T, Ingest};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::json;

use crate::support::*;

const DAYS: RangeInclusive<i128> = -354_285..=340_040;
const MOMENTS: RangeInclusive<i128> = -30_610_224_000_000..=29_379_542_399_999;
const KINDS_OF_TYPE: usize = 24;

fn column_type() -> impl Strategy<Value = T> {
    use ElementType as E;
    let plain = vec![
        T::Boolean,
        T::Int8,
        T::Int16,
        T::Int,
        T::Long,
        T::ULong,
        T::Float,
        T::Double,
        T::FixedDecimal,
        T::String,
        T::Bytes,
        T::Date,
        T::Time,
        T::DateTime,
        T::Timestamp,
        T::Uuid,
        T::Ipv4,
        T::Wkt,
        T::Wkb,
        T::Json,
    ];
    let elements = select(vec![
        E::Boolean,
        E::Int,
        E::Long,
        E::ULong,
        E::Float,
        E::Double,
        E::String,
    ]);
    prop_oneof![
        20 => select(plain),
        2 => (0..=8_u16).prop_map(|power| T::Char(1 << power)),
        2 => (1..=27_u8, 0..=18_u8).prop_map(|(precision, scale)| T::Decimal { precision, scale: scale.min(precision) }),
        2 => (elements, proptest::option::of(1..5_u32)).prop_map(|(element, length)| T::Array { element, length }),
        1 => (1..6_u16).prop_map(T::Vector),
    ]
}

/// Any integer of the range, its ends and those near zero more often than others.
fn integer(range: RangeInclusive<i128>) -> impl Strategy<Value = i128> {
    let (min, max) = (*range.start(), *range.end());
    prop_oneof![Just(min), Just(max), min.max(-1)..=1, range.clone(), range]
}

fn double() -> impl Strategy<Value = f64> {
    let extremes = vec![
        f64::NAN,
        f64::INFINITY,
        f64::NEG_INFINITY,
        -0.0,
        f64::MIN,
        f64::MAX,
        5e-324,
    ];
    prop_oneof![select(extremes), any::<f64>()]
}

fn float() -> impl Strategy<Value = f32> {
    prop_oneof![
        double().prop_map(|wide| wide as f32),
        Just(f32::MAX),
        any::<f32>()
    ]
}

fn text(max_bytes: usize) -> impl Strategy<Value = String> {
    let cut = move |text: String| text[..text.floor_char_boundary(max_bytes)].to_owned();
    prop_oneof![
        Just(String::new()),
        Just("x".repeat(max_bytes)),
        "[^\0]{0,12}".prop_map(cut)
    ]
}

/// A point or a line, as well-known binary.
fn geometry() -> impl Strategy<Value = Vec<u8>> {
    vec([-180.0..180.0_f64, -90.0..90.0], 1..4).prop_map(|points| {
        let head: &[u8] = match points.len() {
            1 => &[1, 1, 0, 0, 0],
            count => &[1, 2, 0, 0, 0, count as u8, 0, 0, 0],
        };
        let coordinates = points
            .iter()
            .flatten()
            .flat_map(|value| value.to_le_bytes());
        head.iter().copied().chain(coordinates).collect()
    })
}

fn json_array(element: ElementType) -> impl Strategy<Value = String> {
    let item = match (element, element.column_type().integer_range()) {
        (ElementType::Boolean, _) => any::<bool>().prop_map(|flag| flag.to_string()).boxed(),
        (ElementType::String, _) => text(20).prop_map(|text| json!(text).to_string()).boxed(),
        (_, Some(range)) => integer(range).prop_map(|value| value.to_string()).boxed(),
        (_, None) => (-99..99).prop_map(|whole| format!("{whole}.5")).boxed(),
    };
    vec(item, 0..4).prop_map(|items| format!("[{}]", items.join(",")))
}

struct Shape {
    ty: T,
    rows: usize,
    nullable: bool,
}

impl Shape {
    fn of<V: Debug + Clone + 'static, A: Array + 'static>(
        &self,
        value: impl Strategy<Value = V> + 'static,
        build: impl Fn(Vec<Option<V>>) -> A + 'static,
    ) -> BoxedStrategy<ArrayRef> {
        let nullable = self.nullable;
        let cell =
            (value, 0..4).prop_map(move |(value, dice)| (dice > 0 || !nullable).then_some(value));
        vec(cell, self.rows)
            .prop_map(move |cells| Arc::new(build(cells)) as ArrayRef)
            .boxed()
    }

    fn integers<P: ArrowPrimitiveType<Native: TryFrom<i128>>>(
        &self,
        range: RangeInclusive<i128>,
    ) -> BoxedStrategy<ArrayRef> {
        let data_type = self.ty.arrow_type();
        let value = integer(range).prop_map(|value| P::Native::try_from(value).ok().unwrap());
        self.of(value, move |cells| {
            PrimitiveArray::<P>::from_iter(cells).with_data_type(data_type.clone())
        })
    }

    fn array(&self) -> BoxedStrategy<ArrayRef> {
        let whole = || self.ty.integer_range().unwrap();
        match self.ty {
            T::Boolean => self.of(any::<bool>(), BooleanArray::from),
            T::Int8 => self.integers::<Int8Type>(whole()),
            T::Int16 => self.integers::<Int16Type>(whole()),
            T::Int => self.integers::<Int32Type>(whole()),
            T::Long => self.integers::<Int64Type>(whole()),
            T::ULong => self.integers::<UInt64Type>(whole()),
            T::Float => self.of(float(), Float32Array::from),
            T::Double => self.of(double(), Float64Array::from),
            T::Decimal { .. } | T::FixedDecimal => {
                self.integers::<Decimal128Type>(self.ty.decimal_range().unwrap().1)
            }
            T::String => self.of(text(300), StringArray::from),
            T::Char(bytes) => self.of(text(bytes.into()), StringArray::from),
            T::Bytes => self.of(vec(any::<u8>(), 0..80), BinaryArray::from_iter),
            T::Date => self.integers::<Date32Type>(DAYS),
            T::Time => self.integers::<Time32MillisecondType>(0..=86_399_999),
            T::DateTime | T::Timestamp => self.integers::<TimestampMillisecondType>(MOMENTS),
            T::Uuid => self.of(
                prop_oneof![Just([0; 16]), Just([255; 16]), any::<[u8; 16]>()],
                |cells| {
                    FixedSizeBinaryArray::try_from_sparse_iter_with_size(cells.into_iter(), 16)
                        .unwrap()
                },
            ),
            T::Ipv4 => {
                let dotted = |bits| std::net::Ipv4Addr::from_bits(bits as u32).to_string();
                self.of(
                    integer(0..=u32::MAX.into()).prop_map(dotted),
                    StringArray::from,
                )
            }
            T::Wkt | T::Wkb => self.of(geometry(), BinaryArray::from_iter),
            T::Json => self.of(
                text(20).prop_map(|text| json!({"a": [text, 1, null]}).to_string()),
                StringArray::from,
            ),
            T::Array { element, .. } => self.of(json_array(element), StringArray::from),
            T::Vector(length) => self.of(
                vec(any::<f32>().prop_map(Some), usize::from(length)),
                move |cells| {
                    FixedSizeListArray::from_iter_primitive::<Float32Type, _, _>(
                        cells,
                        length.into(),
                    )
                },
            ),
            other => panic!("no values are generated for {other}"),
        }
    }
}

/// A table whose first column numbers its rows, and those rows.
fn table() -> impl Strategy<Value = (TableSchema, RecordBatch)> {
    let column = (column_type(), any::<bool>(), 0..4);
    (vec(column, 1..9), any::<bool>(), 0..20_usize).prop_flat_map(
        |(wishes, has_primary_key, rows)| {
            let in_key = |column: Column| {
                if has_primary_key {
                    column.primary_key()
                } else {
                    column
                }
            };
            let mut columns = vec![in_key(Column::new("id", T::Long))];
            for (at, (ty, nullable, role)) in wishes.into_iter().enumerate() {
                let column = Column::new(format!("c{at}"), ty);
                let column = if nullable { column } else { column.not_null() };
                columns.push(match role {
                    0 if ty.can_be_key() => in_key(column).shard_key(),
                    1 if ty.can_be_key() => in_key(column),
                    _ => column,
                });
            }
            let array = |column: &Column| {
                Shape {
                    ty: column.column_type(),
                    rows,
                    nullable: column.is_nullable(),
                }
                .array()
            };
            let arrays: Vec<_> = columns[1..].iter().map(array).collect();
            let table = TableSchema::new(columns).unwrap();
            arrays.prop_map(move |mut arrays| {
                arrays.insert(0, Arc::new(Int64Array::from_iter_values(0..rows as i64)));
                (
                    table.clone(),
                    RecordBatch::try_new(Arc::new(table.to_arrow()), arrays).unwrap(),
                )
            })
        },
    )
}

async fn read_in_order(client: &Client, settings: Read) -> RecordBatch {
    use arrow_array::cast::AsArray;
    let rows = read(client, settings.page_rows(7)).await;
    let mut order: Vec<u32> = (0..rows.num_rows() as u32).collect();
    order.sort_by_key(|&row| rows["id"].as_primitive::<Int64Type>().value(row as usize));
    arrow_select::take::take_record_batch(&rows, &UInt32Array::from(order)).unwrap()
}

/// Each column's name, type, nullability and sorted properties.
fn definition(table: &TableSchema) -> Vec<(&str, T, bool, Vec<String>)> {
    let columns = table.columns().iter().map(|column| {
        let mut properties = column.wire_properties();
        properties.sort();
        (
            column.name(),
            column.column_type(),
            column.is_nullable(),
            properties,
        )
    });
    columns.collect()
}

#[test]
fn a_write_and_a_read_give_back_the_input_and_a_copy_keeps_the_definition() {
    let runtime = runtime();
    let (cluster, client) = runtime.block_on(start(strict()));
    let seen = RefCell::new(HashSet::new());
    let write = async |name: &str, rows: RecordBatch| {
        client.drop_table(&name.parse().unwrap()).await.unwrap();
        let report = Ingest::to_table(name)
            .create(true)
            .load(&client, &[rows])
            .await
            .unwrap();
        assert_eq!(
            (report.rejected_rows, report.adjusted, report.warnings),
            Default::default()
        );
        columns(&client, name).await
    };

    let run = seeded(64).run(
        &(table(), 0..4, any::<bool>()),
        |((table, input), dice, last_by_arrow)| {
            seen.borrow_mut().extend(
                table
                    .columns()
                    .iter()
                    .map(|column| discriminant(&column.column_type())),
            );
            runtime.block_on(async {
                let created = write("original", input.clone()).await;
                prop_assert_eq!(definition(&created), definition(&table));
                for arrow_replies in [!last_by_arrow, last_by_arrow] {
                    let settings = |name| Read::table(name).arrow_replies(arrow_replies);
                    let back =
                        read_in_order(&client, settings("original").snapshot(dice == 0)).await;
                    prop_assert_eq!(
                        back.columns(),
                        input.columns(),
                        "by Arrow: {}",
                        arrow_replies
                    );
                    if arrow_replies == last_by_arrow {
                        let copied = write("copy", back).await;
                        prop_assert_eq!(definition(&copied), definition(&table));
                        let again = read_in_order(&client, settings("copy")).await;
                        prop_assert_eq!(again.columns(), input.columns());
                    }
                }
                Ok(())
            })
        },
    );
    run.unwrap();
    assert_eq!(seen.borrow().len(), KINDS_OF_TYPE);
    assert_eq!(
        (cluster.rows_received()[0], cluster.rows_refused()),
        (0, vec![0; 4])
    );
}
