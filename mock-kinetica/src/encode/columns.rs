//! The column-major reply: an array for each column, then the names, then the types.

use std::sync::Arc;

use apache_avro::Schema;
use apache_avro::types::Value;
use apache_avro::writer::datum::GenericDatumWriter;
use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, BinaryArray};

use super::wire_value;
use crate::error::Result;
use crate::protocol::json;
use crate::store::Relation;
use crate::types::{Column, Kind, Layout, geometry};

pub(crate) fn response_schema(layout: &Layout) -> String {
    let field = |name: &str, items: serde_json::Value| {
        format!(r#"{{"name":"{name}","type":{{"type":"array","items":{items}}}}}"#)
    };
    let data = (1..).zip(&layout.columns);
    let fields: Vec<String> = data
        .map(|(number, column)| field(&format!("column_{number}"), Layout::avro_type(column)))
        .chain(["column_headers", "column_datatypes"].map(|name| field(name, "string".into())))
        .collect();
    format!(
        r#"{{"type":"record","name":"generic_response","fields":[{}]}}"#,
        fields.join(",")
    )
}

fn fields(page: &Relation) -> Result<Vec<(String, Value)>> {
    let columns = &page.layout.columns;
    let mut fields = Vec::new();
    for (index, column) in columns.iter().enumerate() {
        let values = page
            .rows
            .column(index)?
            .into_iter()
            .map(|cell| wire_value(column, cell));
        fields.push((
            format!("column_{}", index + 1),
            Value::Array(values.collect()),
        ));
    }
    let texts = |text: fn(&Column) -> String| {
        Value::Array(
            columns
                .iter()
                .map(|column| Value::String(text(column)))
                .collect(),
        )
    };
    fields.push(("column_headers".into(), texts(|column| column.name.clone())));
    fields.push((
        "column_datatypes".into(),
        texts(|column| column.kind.to_string()),
    ));
    Ok(fields)
}

pub(crate) fn avro_columns(page: &Relation) -> Result<Vec<u8>> {
    let schema = Schema::parse_str(&response_schema(&page.layout))?;
    let writer = GenericDatumWriter::builder(&schema)
        .validate(false)
        .build()?;
    Ok(writer.write_value_to_vec(Value::Record(fields(page)?))?)
}

pub(crate) fn json_columns(page: &Relation) -> Result<String> {
    Ok(json::record_text(fields(page)?))
}

/// The page with every WKT column turned into WKB.
pub(crate) fn geometry_as_wkb(page: &Relation) -> Result<Relation> {
    let mut columns = page.layout.columns.clone();
    let rows = page.rows.map(|_, arrays| {
        let convert = |(array, column): (&ArrayRef, &Column)| -> Result<ArrayRef> {
            if column.kind != Kind::Wkt {
                return Ok(Arc::clone(array));
            }
            let texts = array.as_string::<i32>().iter();
            let shapes = texts.map(|text| text.map(geometry::wkt_to_wkb).transpose());
            Ok(Arc::new(shapes.collect::<Result<BinaryArray>>()?))
        };
        arrays.iter().zip(&columns).map(convert).collect()
    })?;
    for column in columns.iter_mut().filter(|column| column.kind == Kind::Wkt) {
        column.kind = Kind::Wkb;
    }
    Ok(Relation {
        layout: Arc::new(Layout::of_result(columns)),
        rows,
    })
}
