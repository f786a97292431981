//! Every column type with its extreme values. Each is written out twice, as the vendor's clients hold it
//! and as Arrow does, so that no expectation passes through our codec.

use std::sync::Arc;

use arrow_array::types::{
    Date32Type, Float32Type, Float64Type, Int8Type, Int16Type, Int32Type, Int64Type,
    Time32MillisecondType, TimestampMillisecondType, UInt64Type,
};
use arrow_array::{
    ArrayRef, ArrowPrimitiveType, BinaryArray, BooleanArray, Decimal128Array, FixedSizeBinaryArray,
    FixedSizeListArray, PrimitiveArray, StringArray, TimestampMillisecondArray,
};
use arrow_select::filter::filter;

use crate::cell::Cell;

/// A column type and some values of it, none null.
#[derive(Debug, Clone)]
pub struct Sample {
    /// The type as Kinetica's API spells it, except for `wkb`, which is `wkt` on bytes.
    pub ty: String,
    pub base: &'static str,
    pub cells: Vec<Cell>,
    pub array: ArrayRef,
}

impl Sample {
    pub fn new<C: Into<Cell>>(
        ty: &str,
        base: &'static str,
        cells: impl IntoIterator<Item = C>,
        array: ArrayRef,
    ) -> Self {
        let cells: Vec<Cell> = cells.into_iter().map(Into::into).collect();
        assert_eq!(cells.len(), array.len(), "the two forms of {ty}");
        let ty = ty.to_owned();
        Self {
            ty,
            base,
            cells,
            array,
        }
    }

    /// The property that refines the base type.
    pub fn property(&self) -> Option<&str> {
        match self.ty.as_str() {
            "wkb" => Some("wkt"),
            ty => (ty != self.base).then_some(ty),
        }
    }

    pub fn filter(self, keep: impl Fn(&Cell) -> bool) -> Self {
        let kept: BooleanArray = self.cells.iter().map(|cell| Some(keep(cell))).collect();
        let array = filter(&self.array, &kept).unwrap();
        let cells = self.cells.into_iter().filter(keep);
        Self::new(&self.ty, self.base, cells, array)
    }

    pub fn came_with_7_2(&self) -> bool {
        let types = ["array(", "decimal(", "json", "vector("];
        types.iter().any(|start| self.ty.starts_with(start))
    }
}

pub fn all() -> Vec<Sample> {
    [numbers(), decimals(), texts(), moments(), others()].concat()
}

fn primitive<T: ArrowPrimitiveType>(
    ty: &str,
    base: &'static str,
    pairs: &[(impl Into<Cell> + Clone, T::Native)],
) -> Sample {
    let array = PrimitiveArray::<T>::from_iter_values(pairs.iter().map(|pair| pair.1));
    let cells = pairs.iter().map(|pair| pair.0.clone());
    Sample::new(ty, base, cells, Arc::new(array))
}

/// A type whose values are the same numbers in both forms.
pub fn number<T: ArrowPrimitiveType<Native: Into<Cell>>>(
    ty: &'static str,
    values: &[T::Native],
) -> Sample {
    let pairs: Vec<_> = values.iter().map(|value| (*value, *value)).collect();
    primitive::<T>(ty, ty, &pairs)
}

/// A type whose values are the same text in both forms.
pub fn text(ty: &str, values: &[&str]) -> Sample {
    let array = Arc::new(StringArray::from(values.to_vec()));
    Sample::new(ty, "string", values.iter().copied(), array)
}

pub fn decimal(ty: &str, (precision, scale): (u8, i8), pairs: &[(&str, i128)]) -> Sample {
    let array = Decimal128Array::from_iter_values(pairs.iter().map(|pair| pair.1));
    let array = array.with_precision_and_scale(precision, scale).unwrap();
    let cells = pairs.iter().map(|pair| pair.0);
    Sample::new(ty, "string", cells, Arc::new(array))
}

pub fn uuids(pairs: &[(&str, u128)]) -> Sample {
    let array = FixedSizeBinaryArray::try_from_iter(pairs.iter().map(|pair| pair.1.to_be_bytes()));
    let cells = pairs.iter().map(|pair| pair.0);
    Sample::new("uuid", "string", cells, Arc::new(array.unwrap()))
}

pub fn times(pairs: &[(&str, i32)]) -> Sample {
    primitive::<Time32MillisecondType>("time", "string", pairs)
}

pub fn datetimes(pairs: &[(&str, i64)]) -> Sample {
    primitive::<TimestampMillisecondType>("datetime", "string", pairs)
}

fn numbers() -> Vec<Sample> {
    let booleans = Arc::new(BooleanArray::from(vec![false, true]));
    vec![
        Sample::new("boolean", "int", [0, 1], booleans),
        primitive::<Int8Type>("int8", "int", &[(-128, -128), (-1, -1), (0, 0), (127, 127)]),
        primitive::<Int16Type>(
            "int16",
            "int",
            &[(-32768, -32768), (-1, -1), (0, 0), (32767, 32767)],
        ),
        number::<Int32Type>("int", &[i32::MIN, -65, -64, 0, 63, 64, i32::MAX]),
        number::<Int64Type>("long", &[i64::MIN, -1, 0, 9_007_199_254_740_993, i64::MAX]),
        primitive::<UInt64Type>(
            "ulong",
            "string",
            &[
                ("0", 0),
                ("9223372036854775807", (1 << 63) - 1),
                ("9223372036854775808", 1 << 63),
                ("18446744073709551615", u64::MAX),
            ],
        ),
        number::<Float32Type>(
            "float",
            &[
                [f32::NEG_INFINITY, f32::MIN, -0.0, 0.0, 1e-45],
                [f32::MIN_POSITIVE, 0.1, f32::MAX, f32::INFINITY, f32::NAN],
            ]
            .concat(),
        ),
        number::<Float64Type>(
            "double",
            &[
                [f64::NEG_INFINITY, f64::MIN, -0.0, 0.0, 5e-324],
                [f64::MIN_POSITIVE, 0.1, f64::MAX, f64::INFINITY, f64::NAN],
            ]
            .concat(),
        ),
    ]
}

/// Keys are 8 bytes wide up to 18 digits, and 12 from 19 on.
fn decimals() -> Vec<Sample> {
    let nines = |digits| 10_i128.pow(digits) - 1;
    vec![
        decimal(
            "decimal",
            (19, 4),
            &[
                ("-922337203685477.5808", -9_223_372_036_854_775_808),
                ("-0.0001", -1),
                ("0.0000", 0),
                ("1.5000", 15_000),
                ("922337203685477.5807", 9_223_372_036_854_775_807),
            ],
        ),
        decimal("decimal(1,0)", (1, 0), &[("-9", -9), ("0", 0), ("9", 9)]),
        decimal(
            "decimal(4,4)",
            (4, 4),
            &[("-0.9999", -9999), ("0.0000", 0), ("0.9999", 9999)],
        ),
        decimal(
            "decimal(18,2)",
            (18, 2),
            &[
                ("-9999999999999999.99", -nines(18)),
                ("-0.05", -5),
                ("12.30", 1230),
                ("9999999999999999.99", nines(18)),
            ],
        ),
        decimal(
            "decimal(19,0)",
            (19, 0),
            &[
                ("-9999999999999999999", -nines(19)),
                ("-1", -1),
                ("9999999999999999999", nines(19)),
            ],
        ),
        decimal(
            "decimal(27,18)",
            (27, 18),
            &[
                ("-999999999.999999999999999999", -nines(27)),
                ("-0.000000000000000001", -1),
                ("0.000000000000000000", 0),
                ("999999999.999999999999999999", nines(27)),
            ],
        ),
    ]
}

fn texts() -> Vec<Sample> {
    let long = "long ".repeat(4000);
    let unbounded = ["", " ", "Malmö 東京 🛫", "'\"\\\n\t", "a\0b", &long];
    let mut samples = vec![text("string", &unbounded)];
    for width in [1, 2, 4, 8, 16, 32, 64, 128, 256] {
        let full: String = ('a'..='z').cycle().take(width).collect();
        let (two_byte, four_byte) = ("é".repeat(width / 2), "🛫".repeat(width / 4));
        let mut values = vec!["", " ", "Z", &full, &two_byte, &four_byte];
        values.sort_unstable();
        values.dedup();
        samples.push(text(&format!("char{width}"), &values));
    }
    samples
}

fn moments() -> Vec<Sample> {
    let instants = [
        ("1000-01-01 00:00:00.000", -30_610_224_000_000),
        ("1899-12-31 23:59:59.999", -2_208_988_800_001),
        ("1969-12-31 23:59:59.999", -1),
        ("1970-01-01 00:00:00.000", 0),
        ("2000-02-29 12:34:56.007", 951_827_696_007),
        ("2900-12-31 23:59:59.999", 29_379_542_399_999),
    ];
    let millis = instants.map(|(_, millis)| millis);
    let timestamps = TimestampMillisecondArray::from(millis.to_vec()).with_timezone("UTC");
    vec![
        primitive::<Date32Type>(
            "date",
            "string",
            &[
                ("1000-01-01", -354_285),
                // A day that only the proleptic Gregorian calendar has.
                ("1582-10-10", -141_432),
                ("1899-12-31", -25_568),
                ("1969-12-31", -1),
                ("1970-01-01", 0),
                ("2000-02-29", 11_016),
                ("2900-12-31", 340_040),
            ],
        ),
        times(&[
            ("00:00:00.000", 0),
            ("00:00:00.001", 1),
            ("12:34:56.780", 45_296_780),
            ("23:59:59.999", 86_399_999),
        ]),
        datetimes(&instants),
        Sample::new("timestamp", "long", millis, Arc::new(timestamps)),
    ]
}

fn unhex(digits: &str) -> Vec<u8> {
    hex::decode(digits.replace(' ', "")).unwrap()
}

fn binary(values: &[Vec<u8>]) -> ArrayRef {
    Arc::new(BinaryArray::from_iter_values(values))
}

fn others() -> Vec<Sample> {
    let blobs = [vec![], vec![0], (0..=255).collect()];
    let wkt = ["POINT(1 -2.5)", "LINESTRING(-180 -90,180 90)"];
    let wkb = [
        "01 01000000 000000000000f03f 00000000000004c0",
        "01 02000000 02000000 00000000008066c0 00000000008056c0 0000000000806640 0000000000805640",
    ]
    .map(unhex);
    let vectors = [[1.0, -2.5, 0.0], [f32::MIN, f32::MAX, -0.0]].map(|v| Some(v.map(Some)));
    let vectors = FixedSizeListArray::from_iter_primitive::<Float32Type, _, _>(vectors, 3);
    let vector_bytes = ["0000803f 000020c0 00000000", "ffff7fff ffff7f7f 00000080"].map(unhex);
    vec![
        uuids(&[
            ("00000000-0000-0000-0000-000000000000", 0),
            (
                "00112233-4455-6677-8899-aabbccddeeff",
                0x0011_2233_4455_6677_8899_aabb_ccdd_eeff,
            ),
            ("ffffffff-ffff-ffff-ffff-ffffffffffff", u128::MAX),
        ]),
        text(
            "ipv4",
            &["0.0.0.0", "1.2.3.4", "128.0.0.1", "255.255.255.255"],
        ),
        Sample::new("bytes", "bytes", blobs.clone(), binary(&blobs)),
        Sample::new("wkt", "string", wkt, binary(&wkb)),
        Sample::new("wkb", "bytes", wkb.clone(), binary(&wkb)),
        Sample::new("vector(3)", "bytes", vector_bytes, Arc::new(vectors)),
        text(
            "json",
            &["{}", "[]", r#"{"z":[1,null,{"é":"\"\n"}],"a":1e308}"#],
        ),
        text("array(boolean)", &["[]", "[true,false]"]),
        text("array(int)", &["[]", "[-2147483648,0,2147483647]"]),
        text("array(int,2)", &["[1,2]", "[1,2,3]"]),
        text(
            "array(long)",
            &["[]", "[-9223372036854775808,9223372036854775807]"],
        ),
        text("array(ulong)", &["[]", "[0,18446744073709551615]"]),
        text("array(float)", &["[]", "[-3.4028235e38,0.1]"]),
        text("array(double)", &["[]", "[5e-324,1.7976931348623157e308]"]),
        text("array(string)", &["[]", r#"["","a,b","\"é\""]"#]),
    ]
}
