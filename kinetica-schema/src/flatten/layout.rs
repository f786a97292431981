//! The map keys of an input, and the flat columns that follow from them.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema, SchemaRef};
use serde::{Deserialize, Serialize};

use super::Shape;
use super::node::{Kind, Node};
use crate::{Error, Result, legal_column_name};

/// The keys seen in one field and below it. A list shares this with its elements.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Keys {
    members: Vec<Keys>,
    entries: BTreeMap<String, Keys>,
}

impl Keys {
    pub fn of_members(&mut self, count: usize) -> &mut [Self] {
        self.members.resize_with(count, Self::default);
        &mut self.members
    }

    /// Adds the keys that were seen elsewhere. `admit` is asked before each new one.
    pub fn merge(&mut self, other: &Self, admit: &mut dyn FnMut() -> Result<()>) -> Result<()> {
        let count = self.members.len().max(other.members.len());
        for (own, other) in self.of_members(count).iter_mut().zip(&other.members) {
            own.merge(other, admit)?;
        }
        for (key, below) in &other.entries {
            if !self.entries.contains_key(key) {
                admit()?;
            }
            let own = self.entries.entry(key.clone()).or_default();
            own.merge(below, admit)?;
        }
        Ok(())
    }

    /// Adds the keys of one value. `admit` is asked before each new one.
    pub fn collect(
        &mut self,
        node: &Node,
        at: usize,
        admit: &mut dyn FnMut() -> Result<()>,
    ) -> Result<()> {
        match &node.kind {
            _ if node.is_null(at) => {}
            Kind::Leaf(_) => {}
            Kind::Encoded { positions, values } => self.collect(values, positions[at], admit)?,
            Kind::Struct(members) => {
                for (member, keys) in members.iter().zip(self.of_members(members.len())) {
                    keys.collect(member, at, admit)?;
                }
            }
            Kind::List { spans, items, .. } => {
                if items.has_maps() {
                    spans[at]
                        .clone()
                        .try_for_each(|item| self.collect(items, item, admit))?;
                }
            }
            Kind::Map {
                spans,
                entry_keys,
                keys,
                values,
            } => {
                for entry in spans[at].clone() {
                    let key = &keys[entry_keys[entry]];
                    match self.entries.get_mut(key) {
                        Some(below) => below.collect(values, entry, admit)?,
                        None => {
                            admit()?;
                            self.entries
                                .entry(key.clone())
                                .or_default()
                                .collect(values, entry, admit)?;
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

/// The flat schema, and where each leaf goes in it.
#[derive(Debug)]
pub(super) struct Layout {
    pub schema: SchemaRef,
    pub root: Place,
}

/// Where the leaves of one field go. A list shares this with its elements.
#[derive(Debug)]
pub(super) enum Place {
    Column(usize),
    Members(Vec<Place>),
    Entries {
        path: String,
        by_key: HashMap<String, Place>,
    },
}

#[derive(Default)]
struct Builder {
    fields: Vec<Field>,
    /// The path that gave each name.
    paths: HashMap<String, Vec<String>>,
    path: Vec<String>,
}

impl Layout {
    pub fn new(input: &Schema, keys: &Keys) -> Result<Self> {
        let mut builder = Builder::default();
        let root = builder.members(input.fields(), keys, false)?;
        let schema = Schema::new_with_metadata(builder.fields, input.metadata().clone());
        Ok(Self {
            schema: Arc::new(schema),
            root,
        })
    }
}

impl Builder {
    fn members(&mut self, fields: &[Arc<Field>], keys: &Keys, nested: bool) -> Result<Place> {
        let none = Keys::default();
        let places = fields.iter().enumerate().map(|(index, field)| {
            self.step(
                field.name(),
                field,
                keys.members.get(index).unwrap_or(&none),
                nested,
            )
        });
        places.collect::<Result<_>>().map(Place::Members)
    }

    fn step(&mut self, name: &str, field: &Field, keys: &Keys, nested: bool) -> Result<Place> {
        self.path.push(name.to_owned());
        let place = self.place(field, keys, nested);
        self.path.pop();
        place
    }

    fn place(&mut self, field: &Field, keys: &Keys, nested: bool) -> Result<Place> {
        match Shape::of(field) {
            Shape::Leaf(data_type) => self.column(field, data_type, nested),
            Shape::Struct(fields) => self.members(fields, keys, true),
            Shape::List(item) => self.place(item, keys, true),
            Shape::Map(value) => {
                let entries = keys.entries.iter();
                let entries = entries
                    .map(|(key, below)| Ok((key.clone(), self.step(key, value, below, true)?)));
                let by_key = entries.collect::<Result<_>>()?;
                Ok(Place::Entries {
                    path: self.path.join("_"),
                    by_key,
                })
            }
        }
    }

    fn column(&mut self, leaf: &Field, data_type: &DataType, nested: bool) -> Result<Place> {
        let name = match self.path.as_slice() {
            [name] => name.clone(),
            path => legal_column_name(&path.join("_")),
        };
        if matches!(data_type, DataType::Union(..)) {
            return Err(Error::column(&name, "a union cannot be flattened"));
        }
        if let Some(earlier) = self.paths.insert(name.clone(), self.path.clone()) {
            let reason = format!(
                "flattening gives this name to both {earlier:?} and {:?}",
                self.path
            );
            return Err(Error::column(&name, reason));
        }
        let nullable = nested || leaf.is_nullable() || data_type != leaf.data_type();
        let field = Field::new(name, data_type.clone(), nullable);
        self.fields
            .push(field.with_metadata(leaf.metadata().clone()));
        Ok(Place::Column(self.fields.len() - 1))
    }
}
