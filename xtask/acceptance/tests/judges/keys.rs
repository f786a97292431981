//! Keys of every type: the extreme values, and enough generated ones that a wrong hash cannot pass by luck.

use std::sync::Arc;

use arrow_array::{ArrayRef, FixedSizeBinaryArray, Float64Array, Int64Array, StringArray};
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::DataType;
use arrow_select::concat::concat;

use crate::cell::Cell;
use crate::samples::{self, Sample};
use crate::vendor::Language;

const GENERATED: i64 = 24;

/// Distinct keys of each type that can be one, less those that this client is known to misroute.
pub fn all(language: &Language) -> Vec<Sample> {
    let samples = samples::all().into_iter().filter(can_be_key).map(widen);
    match language {
        Language::Python(_) => samples.filter_map(without_python_faults).collect(),
        Language::Rust => samples.collect(),
    }
}

fn can_be_key(sample: &Sample) -> bool {
    let ty = sample.ty.as_str();
    sample.base != "bytes" && !matches!(ty, "wkt" | "json") && !ty.starts_with("array")
}

/// What is left out here has a test in `faults`.
fn without_python_faults(sample: Sample) -> Option<Sample> {
    let is_char = sample.ty.starts_with("char");
    let is_sound = |cell: &Cell| !matches!(cell, Cell::Text(text) if is_char && !text.is_ascii());
    (sample.ty != "decimal(4,4)").then(|| sample.filter(is_sound))
}

fn widen(mut sample: Sample) -> Sample {
    for n in 1..=GENERATED {
        let cell = generate(&sample.ty, n);
        if !sample.cells.contains(&cell) {
            let value = to_arrow(&cell, sample.array.data_type());
            sample.array = concat(&[&sample.array, &value]).unwrap();
            sample.cells.push(cell);
        }
    }
    sample
}

fn generate(ty: &str, n: i64) -> Cell {
    let sign = if n % 2 == 0 { "-" } else { "" };
    let date = format!("{}-{:02}-{:02}", 1000 + n * 79, n % 12 + 1, n + 4);
    let time = format!("{:02}:{:02}:{:02}.{:03}", n - 1, n * 2, 59 - n, n * 41);
    let scattered = (n as u128).wrapping_mul(0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835);
    match ty {
        "boolean" => (n % 2).into(),
        "int8" => (scattered as i8 as i64).into(),
        "int16" => (scattered as i16 as i64).into(),
        "int" => (scattered as i32).into(),
        "long" => (scattered as i64).into(),
        "ulong" => (scattered as u64).to_string().into(),
        "float" => (scattered as i32 as f32 / 7.0).into(),
        "double" => (scattered as i64 as f64 / 7.0).into(),
        "decimal" => format!("{sign}{}.{n:04}", n * 1013).into(),
        "decimal(1,0)" => (n % 19 - 9).to_string().into(),
        "decimal(4,4)" => format!("{sign}0.{:04}", n * 401).into(),
        "decimal(18,2)" => format!("{sign}{}.{n:02}", n.pow(11)).into(),
        "decimal(19,0)" => format!("{sign}{}", n.pow(13)).into(),
        "decimal(27,18)" => format!("{sign}{}.{:018}", n.pow(6), n.pow(12)).into(),
        "date" => date.into(),
        "time" => time.into(),
        "datetime" => format!("{date} {time}").into(),
        "timestamp" => ((n - 12) * 2_345_678_901_234).into(),
        "uuid" => uuid::Uuid::from_u128(scattered).to_string().into(),
        "ipv4" => std::net::Ipv4Addr::from(scattered as u32)
            .to_string()
            .into(),
        // Every length that the hash treats apart: a short tail, a long one, and whole blocks.
        "string" => letters(n, n * 3 / 2).into(),
        _ => {
            let width: i64 = ty.strip_prefix("char").unwrap().parse().unwrap();
            letters(n, n * 11 % width + 1).into()
        }
    }
}

fn letters(first: i64, length: i64) -> String {
    let alphabet = ('A'..='Z').cycle();
    alphabet
        .skip(first as usize)
        .take(length as usize)
        .collect()
}

/// Converts with Arrow's own casts.
fn to_arrow(cell: &Cell, data_type: &DataType) -> ArrayRef {
    let array: ArrayRef = match (cell, data_type) {
        (Cell::Text(text), DataType::FixedSizeBinary(_)) => {
            let bytes = hex::decode(text.replace('-', "")).unwrap();
            Arc::new(FixedSizeBinaryArray::try_from_iter([bytes].iter()).unwrap())
        }
        (Cell::Text(text), _) => Arc::new(StringArray::from(vec![text.as_str()])),
        (Cell::Int(value), _) => Arc::new(Int64Array::from(vec![*value])),
        (Cell::Real(real), _) => Arc::new(Float64Array::from(vec![real.0])),
        (other, _) => panic!("{other:?} is never generated"),
    };
    let checked = CastOptions {
        safe: false,
        ..Default::default()
    };
    cast_with_options(&array, data_type, &checked).unwrap()
}
