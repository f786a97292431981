//! A nested array, indexed so that any one of its flat rows can be found without making the others.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, OffsetSizeTrait, downcast_run_array};
use arrow_buffer::NullBuffer;
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_schema::{DataType, Field};

use super::Shape;

/// Why an array cannot be flattened.
type Reason = String;

#[derive(Debug)]
pub(super) struct Node {
    pub kind: Kind,
    nulls: Option<NullBuffer>,
    /// The flat rows that each value gives, saturating. `None` where no list lies below, and each gives one.
    rows: Option<Vec<u64>>,
}

#[derive(Debug)]
pub(super) enum Kind {
    Leaf(ArrayRef),
    Struct(Vec<Node>),
    List {
        spans: Vec<Range<usize>>,
        items: Box<Node>,
        /// The flat rows before each item, and after the last. `None` if each item gives one.
        starts: Option<Vec<u128>>,
    },
    Map {
        spans: Vec<Range<usize>>,
        /// For each entry, the place of its key in `keys`.
        entry_keys: Vec<usize>,
        keys: Vec<String>,
        values: Box<Node>,
    },
    /// Dictionary or run-end encoded: each value is the one at a position of another array.
    Encoded {
        positions: Vec<usize>,
        values: Box<Node>,
    },
}

impl Node {
    pub fn new(field: &Field, array: &ArrayRef) -> Result<Self, Reason> {
        Self::shaped(Shape::of(field), array)
    }

    pub fn of_members(members: Vec<Self>, nulls: Option<NullBuffer>, len: usize) -> Self {
        let multiplying: Vec<&Self> = members
            .iter()
            .filter(|member| member.rows.is_some())
            .collect();
        let rows_at = |at| product(multiplying.iter().map(|member| member.rows(at)));
        let rows = (!multiplying.is_empty()).then(|| (0..len).map(rows_at).collect());
        Self {
            kind: Kind::Struct(members),
            nulls,
            rows,
        }
    }

    /// Whether a struct, list or map is null here. A leaf's nulls stay in its array.
    pub fn is_null(&self, at: usize) -> bool {
        self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(at))
    }

    /// How many flat rows the value gives; at least one.
    pub fn rows(&self, at: usize) -> u64 {
        match &self.rows {
            Some(rows) if !self.is_null(at) => rows[at],
            _ => 1,
        }
    }

    pub fn has_maps(&self) -> bool {
        match &self.kind {
            Kind::Leaf(_) => false,
            Kind::Struct(members) => members.iter().any(Self::has_maps),
            Kind::List { items: inner, .. } | Kind::Encoded { values: inner, .. } => {
                inner.has_maps()
            }
            Kind::Map { .. } => true,
        }
    }

    fn shaped(shape: Shape<'_>, array: &ArrayRef) -> Result<Self, Reason> {
        match (shape, array.data_type()) {
            (_, DataType::RunEndEncoded(..)) => {
                let runs = array.as_ref();
                let (positions, values) = downcast_run_array!(
                    runs => ((0..runs.len()).map(|at| runs.get_physical_index(at)).collect(), runs.values()),
                    other => return Err(format!("{other} is not a valid type")),
                );
                Ok(Self::encoded(positions, None, Self::shaped(shape, values)?))
            }
            (Shape::Leaf(_), _) => Ok(Self {
                kind: Kind::Leaf(Arc::clone(array)),
                nulls: None,
                rows: None,
            }),
            (_, DataType::Dictionary(..)) => {
                let dictionary = array.as_any_dictionary();
                let values = Self::shaped(shape, dictionary.values())?;
                let positions = if dictionary.values().is_empty() {
                    vec![0; array.len()]
                } else {
                    dictionary.normalized_keys()
                };
                Ok(Self::encoded(positions, array.nulls().cloned(), values))
            }
            (Shape::Struct(fields), _) => {
                let members = fields.iter().zip(array.as_struct().columns());
                let members = members.map(|(field, array)| Self::new(field, array));
                Ok(Self::of_members(
                    members.collect::<Result<_, _>>()?,
                    array.nulls().cloned(),
                    array.len(),
                ))
            }
            (Shape::List(item), _) => Self::list(item, array),
            (Shape::Map(value), _) => Self::map(value, array),
        }
    }

    fn encoded(positions: Vec<usize>, nulls: Option<NullBuffer>, values: Self) -> Self {
        let rows_at = |&at: &usize| {
            let is_present = values.rows.as_ref().is_some_and(|rows| at < rows.len());
            if is_present { values.rows(at) } else { 1 }
        };
        let rows = values
            .rows
            .is_some()
            .then(|| positions.iter().map(rows_at).collect());
        Self {
            kind: Kind::Encoded {
                positions,
                values: Box::new(values),
            },
            nulls,
            rows,
        }
    }

    fn list(item: &Field, array: &ArrayRef) -> Result<Self, Reason> {
        let (spans, items) = elements(array)?;
        let count = items.len();
        let items = Self::new(item, &items)?;
        let starts: Option<Vec<u128>> = items.rows.is_some().then(|| {
            let ends = (0..count).scan(0, |total, at| {
                *total += u128::from(items.rows(at));
                Some(*total)
            });
            std::iter::once(0).chain(ends).collect()
        });
        let rows_of = |span: &Range<usize>| {
            let rows = starts.as_ref().map_or(span.len() as u128, |starts| {
                starts[span.end] - starts[span.start]
            });
            u64::try_from(rows).unwrap_or(u64::MAX).max(1)
        };
        Ok(Self {
            rows: Some(spans.iter().map(rows_of).collect()),
            nulls: array.nulls().cloned(),
            kind: Kind::List {
                spans,
                items: Box::new(items),
                starts,
            },
        })
    }

    fn map(value: &Field, array: &ArrayRef) -> Result<Self, Reason> {
        let (spans, entries) = elements(array)?;
        let entries = entries.as_struct();
        let (keys, entry_keys) = distinct_texts(entries.column(0))?;
        let mut in_one_map = HashSet::new();
        for span in &spans {
            in_one_map.clear();
            if let Some(&key) = entry_keys[span.clone()]
                .iter()
                .find(|&&key| !in_one_map.insert(key))
            {
                return Err(format!("one map has the key {:?} twice", keys[key]));
            }
        }
        let values = Self::new(value, entries.column(1))?;
        let rows_of = |span: &Range<usize>| product(span.clone().map(|at| values.rows(at)));
        Ok(Self {
            rows: values
                .rows
                .is_some()
                .then(|| spans.iter().map(rows_of).collect()),
            nulls: array.nulls().cloned(),
            kind: Kind::Map {
                spans,
                entry_keys,
                keys,
                values: Box::new(values),
            },
        })
    }
}

fn product(factors: impl Iterator<Item = u64>) -> u64 {
    factors.fold(1, u64::saturating_mul)
}

/// The elements of a list or map array, cut down to the part in use, and each value's span of them.
fn elements(array: &ArrayRef) -> Result<(Vec<Range<usize>>, ArrayRef), Reason> {
    fn between<O: OffsetSizeTrait>(offsets: &[O]) -> Vec<Range<usize>> {
        offsets
            .windows(2)
            .map(|pair| pair[0].as_usize()..pair[1].as_usize())
            .collect()
    }
    fn list<O: OffsetSizeTrait>(array: &ArrayRef) -> (Vec<Range<usize>>, ArrayRef) {
        let list = array.as_list::<O>();
        (between(list.offsets()), Arc::clone(list.values()))
    }
    fn view<O: OffsetSizeTrait>(array: &ArrayRef) -> (Vec<Range<usize>>, ArrayRef) {
        let view = array.as_list_view::<O>();
        let spans = view.offsets().iter().zip(view.sizes());
        let spans = spans.map(|(start, size)| start.as_usize()..start.as_usize() + size.as_usize());
        (spans.collect(), Arc::clone(view.values()))
    }
    let (mut spans, values) = match array.data_type() {
        DataType::List(_) => list::<i32>(array),
        DataType::LargeList(_) => list::<i64>(array),
        DataType::ListView(_) => view::<i32>(array),
        DataType::LargeListView(_) => view::<i64>(array),
        DataType::FixedSizeList(_, size) => {
            let size = usize::try_from(*size).unwrap_or(0);
            let spans = (0..array.len()).map(|at| at * size..(at + 1) * size);
            (
                spans.collect(),
                Arc::clone(array.as_fixed_size_list().values()),
            )
        }
        DataType::Map(..) => {
            let map = array.as_map();
            (
                between(map.offsets()),
                Arc::new(map.entries().clone()) as ArrayRef,
            )
        }
        other => return Err(format!("{other} has no elements")),
    };
    // What lies under a null is not data.
    let holds_data = |at: usize, span: &Range<usize>| array.is_valid(at) && !span.is_empty();
    let used = spans
        .iter()
        .enumerate()
        .filter(|(at, span)| holds_data(*at, span));
    let used = used
        .map(|(_, span)| span.clone())
        .reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
    let used = used.unwrap_or(0..0);
    for (at, span) in spans.iter_mut().enumerate() {
        *span = if holds_data(at, span) {
            span.start - used.start..span.end - used.start
        } else {
            0..0
        };
    }
    Ok((spans, values.slice(used.start, used.len())))
}

/// The distinct values as text, and the place of each value among them.
fn distinct_texts(array: &ArrayRef) -> Result<(Vec<String>, Vec<usize>), Reason> {
    let unprintable = |error| format!("a map key cannot be written as text: {error}");
    let formatter = ArrayFormatter::try_new(array, &FormatOptions::new()).map_err(unprintable)?;
    let (mut texts, mut known, mut text) = (Vec::new(), HashMap::new(), String::new());
    let mut places = Vec::new();
    for at in 0..array.len() {
        text.clear();
        formatter.value(at).write(&mut text).map_err(unprintable)?;
        places.push(known.get(&text).copied().unwrap_or_else(|| {
            known.insert(text.clone(), texts.len());
            texts.push(text.clone());
            texts.len() - 1
        }));
    }
    Ok((texts, places))
}
