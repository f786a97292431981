//! Native reads.

use super::page::{Encoding, Page};
use super::select::Selection;
use crate::Permission;
use crate::call::Call;
use crate::encode::{avro_records, geometry_as_wkb, json_records};
use crate::error::{Result, refuse};
use crate::protocol::{Reply, Request};
use crate::store::Relation;
use crate::types::Cell;

/// `fast_index_lookup` changes only how a server finds the rows.
pub(super) const RECORDS_OPTIONS: &[&str] =
    &["expression", "sort_by", "sort_order", "fast_index_lookup"];
pub(super) const BY_COLUMN_OPTIONS: &[&str] = &[
    "expression",
    "sort_by",
    "sort_order",
    "order_by",
    "convert_wkts_to_wkbs",
];

/// The rows that the called rank can see: all of them on the head, and its own on a worker.
fn visible_rows(call: &Call, table: &str) -> Result<Relation> {
    let Relation { layout, mut rows } = call.read(table)?;
    if call.rank != 0 && !call.open(table, Permission::Read)?.replicated {
        if layout.shard_key.is_empty() {
            refuse!("Workers serve key lookups, and '{table}' has no shard key");
        }
        let (shards, mut owned) = (call.shared.shard_map(), Vec::new());
        rows.for_each(|row| {
            owned.push(shards.owner(&layout, &row) == call.rank);
            Ok(())
        })?;
        rows = rows.filter(&owned)?;
    }
    Ok(Relation { layout, rows })
}

fn select(call: &Call, source: &Relation, columns: Vec<&str>, page: &Page) -> Result<Relation> {
    let selection = Selection::new(columns, call.options).sorted(call.options)?;
    Selection {
        resumes: page.offset > 0,
        ..selection
    }
    .run(call, source)
}

pub(super) fn records(call: &Call, request: &Request) -> Result<Reply> {
    let (table, page) = (request.text("table_name"), Page::requested(call, request)?);
    let source = visible_rows(call, table)?;
    let selected = select(call, &source, vec!["*"], &page)?.rows;
    let (rows, reply) = page.cut(&Relation {
        layout: source.layout,
        rows: selected,
    });
    let (binary, json) = match page.encoding {
        Encoding::Binary => (avro_records(&rows)?, Vec::new()),
        Encoding::Json => (Vec::new(), json_records(&rows)?),
        Encoding::Arrow => refuse!("The mock does not implement encoding 'arrow' for /get/records"),
    };
    Ok(reply
        .with("table_name", table)
        .with("type_name", rows.layout.type_id())
        .with("type_schema", rows.layout.definition())
        .with("records_binary", binary)
        .with("records_json", json))
}

pub(super) fn by_column(call: &Call, request: &Request) -> Result<Reply> {
    let (table, page) = (request.text("table_name"), Page::requested(call, request)?);
    let result = select(
        call,
        &visible_rows(call, table)?,
        request.texts("column_names"),
        &page,
    )?;
    let (mut rows, reply) = page.cut(&result);
    if call.options.flag("convert_wkts_to_wkbs")? {
        rows = geometry_as_wkb(&rows)?;
    }
    Ok(page.encode((rows, reply))?.with("table_name", table))
}

pub(super) fn min_max(call: &Call, request: &Request) -> Result<Reply> {
    let column = request.text("column_name");
    let selection = Selection {
        columns: vec![column],
        ..Selection::default()
    };
    let result = selection.run(call, &call.read(request.text("table_name"))?)?;
    // Both skip NaN, which is also what remains when there is no value.
    let (mut min, mut max) = (f64::NAN, f64::NAN);
    for cell in result.rows.column(0)? {
        let value = match cell {
            Cell::Null => continue,
            Cell::Int(value) | Cell::Instant(value) => value as f64,
            Cell::ULong(value) => value as f64,
            Cell::Float(value) => value.into(),
            Cell::Double(value) => value,
            Cell::Decimal(unscaled, scale) => unscaled as f64 / 10_f64.powi(scale.into()),
            _ => refuse!("Column '{column}' is not numeric"),
        };
        (min, max) = (min.min(value), max.max(value));
    }
    Ok(Reply::default().with("min", min).with("max", max))
}
