//! What has been seen at each place of the records, and the Arrow fields that hold it.

use std::collections::HashMap;

use arrow_schema::{DataType, Field, Fields};

use super::value::{Members, Value};
use crate::options::Options;
use crate::{Result, TextKind};

#[derive(Default)]
pub(super) struct Shape {
    /// The kind of the values that were not taken apart.
    text: Option<TextKind>,
    is_object: bool,
    members: Vec<(String, Shape)>,
    positions: HashMap<String, usize>,
    items: Option<Box<Shape>>,
}

impl Shape {
    /// `columns` counts the keys of the whole record's shape.
    pub fn add_members(
        &mut self,
        members: Members,
        columns: &mut usize,
        options: &Options,
    ) -> Result<()> {
        self.is_object = true;
        for (index, (key, value)) in members.into_iter().enumerate() {
            // Most records have their keys in the same order, which spares the hashing.
            let position = match self.members.get(index) {
                Some((usual, _)) if *usual == key => index,
                _ => {
                    *columns += usize::from(!self.positions.contains_key(&*key));
                    options.check_columns(*columns)?;
                    self.position(&key)
                }
            };
            self.members[position].1.add(value, columns, options)?;
        }
        Ok(())
    }

    fn add(&mut self, value: Value, columns: &mut usize, options: &Options) -> Result<()> {
        if options.nested_json && value.is_object() {
            self.add_members(value.members()?, columns, options)
        } else if options.nested_json && value.is_array() {
            let items = self.items.get_or_insert_default();
            value
                .items()?
                .try_for_each(|item| items.add(item, columns, options))
        } else {
            self.add_text(value.kind(options)?);
            Ok(())
        }
    }

    fn add_text(&mut self, kind: TextKind) {
        if kind != TextKind::Null {
            self.text = Some(self.text.map_or(kind, |seen| seen.merge(kind)));
        }
    }

    fn position(&mut self, key: &str) -> usize {
        self.positions.get(key).copied().unwrap_or_else(|| {
            self.positions.insert(key.to_owned(), self.members.len());
            self.members.push((key.to_owned(), Self::default()));
            self.members.len() - 1
        })
    }

    /// Adds what was seen in later records.
    pub fn merge(&mut self, later: Self) {
        self.add_text(later.text.unwrap_or(TextKind::Null));
        self.is_object |= later.is_object;
        for (key, shape) in later.members {
            let position = self.position(&key);
            self.members[position].1.merge(shape);
        }
        if let Some(items) = later.items {
            self.items.get_or_insert_default().merge(*items);
        }
    }

    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.members.iter().map(|(key, _)| key.as_str())
    }

    /// The number of keys at all depths.
    pub fn columns(&self) -> usize {
        let in_members: usize = self
            .members
            .iter()
            .map(|(_, shape)| 1 + shape.columns())
            .sum();
        in_members + self.items.as_ref().map_or(0, |items| items.columns())
    }

    pub fn fields(&self) -> Fields {
        self.members
            .iter()
            .map(|(key, shape)| shape.field(key))
            .collect()
    }

    fn field(&self, name: &str) -> Field {
        match (self.text, self.is_object, &self.items) {
            (text, false, None) => text.unwrap_or(TextKind::Null).field(name),
            (Some(_), _, _) => TextKind::String.field(name),
            (None, true, None) if !self.members.is_empty() => {
                Field::new(name, DataType::Struct(self.fields()), true)
            }
            (None, false, Some(items)) => {
                Field::new_list(name, items.field(Field::LIST_FIELD_DEFAULT_NAME), true)
            }
            // Objects that are always empty, or objects in some rows and arrays in others.
            (None, true, _) => TextKind::Json.field(name),
        }
    }
}
