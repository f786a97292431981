//! `GEODIST` and `STXY_INTERSECTS`.
//!
//! The latter is evaluated in two steps: one turns a geometry into the number of its parsed shape, and one
//! tests a point against that. The first can run before a join, so that a polygon's text is neither parsed
//! nor copied for each point.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, UInt64Type};
use arrow_array::{Array, ArrayRef, Float64Array, Int32Array, UInt64Array};
use arrow_cast::cast;
use arrow_schema::DataType::{Binary, Float64, Int32, UInt64, Utf8};
use datafusion::common::{Result, exec_datafusion_err, exec_err};
use datafusion::logical_expr::{
    ColumnarValue, ScalarUDF, Signature, SimpleScalarUDF, Volatility, create_udf,
};
use geo::{BoundingRect, Distance, Geometry, HaversineMeasure, Intersects, Point};

use crate::types::geometry::parse_wkt;

/// No SQL text can call these by accident.
pub(crate) const SHAPE: &str = "#shape";
pub(crate) const POINT_IN_SHAPE: &str = "#stxy_intersects";

const EARTH_RADIUS_METRES: f64 = 6_371_000.0;

pub(super) fn geodist() -> ScalarUDF {
    let measure = |arguments: &[ColumnarValue]| {
        let [x1, y1, x2, y2] = &ColumnarValue::values_to_arrays(arguments)?[..] else {
            return exec_err!("GEODIST takes two longitudes and latitudes");
        };
        let earth = HaversineMeasure::new(EARTH_RADIUS_METRES);
        let pairs = points(x1, y1).zip(points(x2, y2));
        let metres = pairs.map(|(from, to)| Some(earth.distance(from?, to?)));
        Ok(ColumnarValue::Array(Arc::new(Float64Array::from_iter(
            metres,
        ))))
    };
    let (arguments, measure) = (vec![Float64; 4], Arc::new(measure));
    create_udf(
        "geodist",
        arguments,
        Float64,
        Volatility::Immutable,
        measure,
    )
}

fn points<'a>(x: &'a ArrayRef, y: &'a ArrayRef) -> impl Iterator<Item = Option<Point>> + 'a {
    let (x, y) = (
        x.as_primitive::<Float64Type>(),
        y.as_primitive::<Float64Type>(),
    );
    x.iter().zip(y).map(|(x, y)| Some(Point::new(x?, y?)))
}

/// The two steps, with a store of shapes for one query.
pub(crate) fn shape_functions() -> [ScalarUDF; 2] {
    let shapes = Arc::new(Mutex::new(Shapes::default()));
    let step = |work: fn(&mut Shapes, &[ArrayRef]) -> Result<ArrayRef>| {
        let shapes = Arc::clone(&shapes);
        Arc::new(move |arguments: &[ColumnarValue]| {
            let mut shapes = shapes.lock().unwrap_or_else(PoisonError::into_inner);
            work(&mut shapes, &ColumnarValue::values_to_arrays(arguments)?).map(ColumnarValue::from)
        })
    };
    let any_value = Signature::any(1, Volatility::Immutable);
    [
        SimpleScalarUDF::new_with_signature(SHAPE, any_value, UInt64, step(Shapes::number)).into(),
        create_udf(
            POINT_IN_SHAPE,
            vec![Float64, Float64, UInt64],
            Int32,
            Volatility::Immutable,
            step(Shapes::test),
        ),
    ]
}

#[derive(Default)]
struct Shapes {
    numbers: HashMap<String, u64>,
    parsed: Vec<Shape>,
}

impl Shapes {
    fn number(&mut self, arguments: &[ArrayRef]) -> Result<ArrayRef> {
        let numbers: Result<UInt64Array> = match arguments {
            [wkb] if *wkb.data_type() == Binary => {
                let mut number = |bytes| self.number_of(&wkb_as_text(bytes)?);
                let values = wkb.as_binary::<i32>().iter();
                values.map(|wkb| wkb.map(&mut number).transpose()).collect()
            }
            [wkt] if wkt.data_type().is_string() || wkt.data_type().is_null() => {
                let texts = cast(wkt, &Utf8)?;
                let number = |text: Option<&str>| text.map(|text| self.number_of(text)).transpose();
                texts.as_string::<i32>().iter().map(number).collect()
            }
            _ => exec_err!("The last argument of STXY_INTERSECTS must be a geometry"),
        };
        Ok(Arc::new(numbers?))
    }

    fn number_of(&mut self, text: &str) -> Result<u64> {
        if let Some(&number) = self.numbers.get(text) {
            return Ok(number);
        }
        let number = self.parsed.len() as u64;
        self.parsed.push(Shape::parse(text)?);
        self.numbers.insert(text.to_owned(), number);
        Ok(number)
    }

    /// A join calls it for every pair of rows, so it reads the buffers, and leaves nulls to their masks.
    fn test(&mut self, arguments: &[ArrayRef]) -> Result<ArrayRef> {
        let [x, y, shapes] = arguments else {
            return exec_err!("STXY_INTERSECTS takes x, y and a geometry");
        };
        let masks = [x.nulls(), y.nulls(), shapes.nulls()];
        let nulls = masks.into_iter().fold(None, |all, mask| {
            arrow_buffer::NullBuffer::union(all.as_ref(), mask)
        });
        let x: &[f64] = x.as_primitive::<Float64Type>().values();
        let y: &[f64] = y.as_primitive::<Float64Type>().values();
        let numbers: &[u64] = shapes.as_primitive::<UInt64Type>().values();
        let mut hits = vec![0; numbers.len()];
        for (row, hit) in hits.iter_mut().enumerate() {
            if let Some(shape) = self.parsed.get(numbers[row] as usize) {
                *hit = i32::from(shape.intersects(x[row], y[row]));
            }
        }
        Ok(Arc::new(Int32Array::new(hits.into(), nulls)))
    }
}

fn wkb_as_text(bytes: &[u8]) -> Result<String> {
    let not_wkb = |error: &dyn std::fmt::Display| exec_datafusion_err!("Invalid WKB: {error}");
    let geometry = wkb::reader::read_wkb(bytes).map_err(|error| not_wkb(&error))?;
    let mut text = String::new();
    wkt::to_wkt::write_geometry(&mut text, &geometry).map_err(|error| not_wkb(&error))?;
    Ok(text)
}

/// A geometry with the box around it, which is far quicker to test.
struct Shape {
    geometry: Geometry,
    /// West, south, east and north; `None` for an empty geometry.
    bounds: Option<[f64; 4]>,
}

impl Shape {
    fn parse(text: &str) -> Result<Self> {
        let wkt = parse_wkt(text).map_err(|failure| exec_datafusion_err!("{}", failure.0))?;
        let geometry = Geometry::try_from(wkt)
            .map_err(|error| exec_datafusion_err!("Invalid geometry: {error}"))?;
        let corners = geometry.bounding_rect().map(|at| (at.min(), at.max()));
        let bounds = corners.map(|(min, max)| [min.x, min.y, max.x, max.y]);
        Ok(Self { geometry, bounds })
    }

    fn intersects(&self, x: f64, y: f64) -> bool {
        let Some([west, south, east, north]) = self.bounds else {
            return false;
        };
        (west <= x && x <= east && south <= y && y <= north)
            && self.geometry.intersects(&Point::new(x, y))
    }
}
