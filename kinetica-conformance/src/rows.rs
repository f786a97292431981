//! Rows as text, so that they can be compared and shown.

use datafusion::arrow::array::{Array, AsArray, RecordBatch};
use datafusion::arrow::datatypes::Field;
use datafusion::arrow::util::display::array_value_to_string;
use kinetica_schema::ColumnType;
use serde_json::Value;

use crate::verdict::{Result, wrong};

pub(crate) type Row = Vec<Option<String>>;

pub(crate) fn rows_of(batches: &[RecordBatch]) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for batch in batches {
        for at in 0..batch.num_rows() {
            let columns = batch.schema_ref().fields().iter().zip(batch.columns());
            let cells = columns.map(|(field, array)| cell(field, array.as_ref(), at));
            rows.push(cells.collect::<Result<Row>>()?);
        }
    }
    Ok(rows)
}

/// A server may spell geometry, JSON and arrays in its own way.
fn cell(field: &Field, array: &dyn Array, at: usize) -> Result<Option<String>> {
    if array.is_null(at) {
        return Ok(None);
    }
    let text = array_value_to_string(array, at)?;
    let respelt = match ColumnType::from_field(field) {
        Ok(ColumnType::Wkt | ColumnType::Wkb) => (array.as_binary_opt::<i32>())
            .and_then(|shapes| kinetica_codec::geometry_text(shapes.value(at))),
        Ok(ColumnType::Json) => serde_json::from_str::<Value>(&text)
            .ok()
            .map(|json| json.to_string()),
        Ok(ColumnType::Array { .. }) => {
            serde_json::from_str::<Vec<Value>>(&text).ok().map(|items| {
                let as_number =
                    |item: Value| item.as_bool().map_or(item, |flag| u8::from(flag).into());
                items
                    .into_iter()
                    .map(as_number)
                    .collect::<Value>()
                    .to_string()
            })
        }
        _ => None,
    };
    Ok(Some(respelt.unwrap_or(text)))
}

pub(crate) fn same_rows(mut got: Vec<Row>, mut wanted: Vec<Row>) -> Result<()> {
    got.sort();
    wanted.sort();
    same_rows_in_order(&got, &wanted)
}

pub(crate) fn same_rows_in_order(got: &[Row], wanted: &[Row]) -> Result<()> {
    let mut places = 0..got.len().max(wanted.len());
    let Some(at) = places.find(|&at| got.get(at) != wanted.get(at)) else {
        return Ok(());
    };
    let difference = format!(
        "got {}, expected {}",
        shown(got.get(at)),
        shown(wanted.get(at))
    );
    match got.len() == wanted.len() {
        true => wrong(difference),
        false => wrong(format!(
            "{} rows in place of {}; {difference}",
            got.len(),
            wanted.len()
        )),
    }
}

fn shown(row: Option<&Row>) -> String {
    const LONGEST_CELL: usize = 48;
    let cell = |cell: &Option<String>| match cell {
        None => "NULL".to_owned(),
        Some(text) if text.chars().count() > LONGEST_CELL => {
            let start: String = text.chars().take(LONGEST_CELL).collect();
            format!("{start:?}... of {} bytes", text.len())
        }
        Some(text) => format!("{text:?}"),
    };
    match row {
        Some(row) => format!("({})", row.iter().map(cell).collect::<Vec<_>>().join(", ")),
        None => "no row".to_owned(),
    }
}
