//! `/delete/records` and `/update/records`.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array};

use super::insert;
use super::select::Selection;
use crate::Permission;
use crate::call::Call;
use crate::encode::RecordReader;
use crate::error::{Result, refuse};
use crate::protocol::{Reply, Request};
use crate::store::{Change, Load, Relation};
use crate::types::{Cell, Column, Kind, Layout};

/// The mock has no checks for `bypass_safety_checks` to lift: any predicate may update a key.
pub(super) const UPDATE_OPTIONS: &[&str] = &[
    "global_expression",
    "bypass_safety_checks",
    "update_on_existing_pk",
    "ignore_existing_pk",
    "truncate_strings",
    "use_expressions_in_new_values_maps",
];

/// The extra column of [`numbered`]. No real column can have this name.
pub(crate) const POSITION: &str = "#position";

/// The rows with their positions in an extra column, so that a query can say which it matched.
pub(crate) fn numbered(relation: &Relation) -> Result<Relation> {
    let columns = [
        &relation.layout.columns[..],
        &[Column::new(POSITION, Kind::Long, false)],
    ]
    .concat();
    let rows = relation.rows.map(|start, arrays| {
        let positions = (start as i64..).take(arrays[0].len());
        Ok([
            arrays,
            &[Arc::new(Int64Array::from_iter_values(positions)) as ArrayRef],
        ]
        .concat())
    })?;
    Ok(Relation {
        layout: Arc::new(Layout::of_result(columns)),
        rows,
    })
}

/// Reads a result of positions followed by new values for the columns `computed`, and adds the
/// `constant` values to each row.
pub(crate) fn changes(
    matched: &Relation,
    computed: &[usize],
    constant: &Change,
) -> Result<BTreeMap<usize, Change>> {
    if matched.layout.columns.len() != computed.len() + 1 {
        refuse!("A column can be set to one value only");
    }
    let mut changes = BTreeMap::new();
    matched.rows.for_each(|row| {
        let mut cells = row.into_iter();
        if let Some(Cell::Int(position)) = cells.next() {
            let change = computed
                .iter()
                .copied()
                .zip(cells)
                .chain(constant.iter().cloned());
            changes.insert(position as usize, change.collect());
        }
        Ok(())
    })?;
    Ok(changes)
}

/// The positions of the rows that match, each followed by the values of `computed`.
fn matching(
    call: &Call,
    source: &Relation,
    expression: &str,
    computed: &[&str],
) -> Result<Relation> {
    let selection = Selection {
        columns: [&[POSITION], computed].concat(),
        filters: std::iter::once(expression)
            .chain(call.options.text("global_expression"))
            .collect(),
        ..Selection::default()
    };
    selection.run(call, &numbered(source)?)
}

pub(super) fn delete(call: &Call, request: &Request) -> Result<Reply> {
    let (name, expressions) = (request.text("table_name"), request.texts("expressions"));
    let table = call.open(name, Permission::Delete)?;
    if call.options.flag("delete_all_records")? != expressions.is_empty() {
        refuse!("Give either expressions or option 'delete_all_records'");
    }
    let counts = if expressions.is_empty() {
        vec![table.truncate()? as i64]
    } else {
        call.require_rows(name)?;
        table.edit(|contents| {
            let (mut doomed, mut counts) = (BTreeSet::new(), Vec::new());
            for expression in expressions {
                let matched = matching(call, &contents.relation, expression, &[])?;
                let before = doomed.len();
                doomed.extend(changes(&matched, &[], &Vec::new())?.into_keys());
                counts.push((doomed.len() - before) as i64);
            }
            contents.delete(doomed)?;
            Ok(counts)
        })?
    };
    Ok(Reply::default()
        .with("count_deleted", counts.iter().sum::<i64>())
        .with("counts_deleted", counts))
}

/// The changes that one expression and its map of new values ask for.
fn requested_changes(
    call: &Call,
    source: &Relation,
    expression: &str,
    values: &BTreeMap<String, Option<String>>,
) -> Result<BTreeMap<usize, Change>> {
    let are_expressions = call.options.flag("use_expressions_in_new_values_maps")?;
    let (mut computed, mut formulas, mut constant) = (Vec::new(), Vec::new(), Change::new());
    for (name, value) in values {
        let column = source.layout.position_ignoring_case(name)?;
        match value {
            Some(formula) if are_expressions => {
                computed.push(column);
                formulas.push(formula.as_str());
            }
            value => constant.push((column, value.clone().map_or(Cell::Null, Cell::Text))),
        }
    }
    changes(
        &matching(call, source, expression, &formulas)?,
        &computed,
        &constant,
    )
}

pub(super) fn update(call: &Call, request: &Request) -> Result<Reply> {
    let (name, expressions) = (request.text("table_name"), request.texts("expressions"));
    let maps = request.maps("new_values_maps");
    let fields = [
        "record_encoding",
        "records_to_insert",
        "records_to_insert_str",
    ];
    let fallbacks = insert::encoded(request, fields)?;
    if maps.len() != expressions.len() || ![0, expressions.len()].contains(&fallbacks.len()) {
        refuse!("Each expression needs one map of new values, and one record to insert if any has");
    }
    let policy = insert::policy(call.options)?;
    let table = call.open(name, Permission::Update)?;
    if !fallbacks.is_empty() {
        call.open(name, Permission::Insert)?;
    }
    call.require_rows(name)?;

    let (updated, inserted) = table.edit(|contents| {
        // Every expression sees the table as it was; where two match a row, the later one wins.
        let (mut all, mut matches) = (BTreeMap::<usize, Change>::new(), Vec::new());
        for (expression, values) in expressions.iter().zip(&maps) {
            let changes = requested_changes(call, &contents.relation, expression, values)?;
            matches.push(changes.keys().copied().collect::<Vec<_>>());
            for (position, change) in changes {
                all.entry(position).or_default().extend(change);
            }
        }
        let (mut next, changed) = contents.updated(&all, policy)?;
        let was_changed = |position: &&usize| changed.binary_search(position).is_ok();
        let mut updated: Vec<i64> = matches
            .iter()
            .map(|rows| rows.iter().filter(was_changed).count() as i64)
            .collect();

        let mut inserted = vec![0_i64; expressions.len()];
        let layout = Arc::clone(&next.relation.layout);
        let reader = RecordReader::new(&layout, &layout.columns)?;
        for (index, row) in reader
            .rows(fallbacks)?
            .enumerate()
            .filter(|(i, _)| matches[*i].is_empty())
        {
            let mut load = Load::new(Arc::clone(&layout), policy);
            load.push(Ok(load.admit(row?)?));
            let outcome = load.apply(&mut next)?.accepted()?;
            inserted[index] = outcome.inserted as i64;
            updated[index] = outcome.updated as i64;
        }
        *contents = next;
        Ok((updated, inserted))
    })?;
    Ok(Reply::default()
        .with("count_updated", updated.iter().sum::<i64>())
        .with("counts_updated", updated)
        .with("count_inserted", inserted.iter().sum::<i64>())
        .with("counts_inserted", inserted))
}
