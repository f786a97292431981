//! Matches the columns of files by name.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use arrow_schema::{Field, Fields, Schema, SchemaRef};

use super::mapping::{Mapping, Origin};
use super::widen::widen_field;
use super::{measure, name_list};
use crate::error::excerpt;
use crate::input::Folder;
use crate::options::Options;
use crate::{Error, ErrorKind, Notice, Result, Setting, TextKind};

/// What one file brings to the schema.
pub(crate) struct Member<'a> {
    pub name: &'a str,
    pub fields: Fields,
    pub folders: &'a [Folder],
}

struct Column<'a> {
    field: Field,
    /// The file that gave the column its present type.
    typed_by: &'a str,
}

#[derive(Default)]
struct Union<'a> {
    columns: Vec<Column<'a>>,
    by_name: HashMap<String, usize>,
    by_lower_name: HashMap<String, usize>,
}

impl<'a> Union<'a> {
    fn push(&mut self, field: Field, typed_by: &'a str) -> usize {
        let position = self.columns.len();
        self.by_name.insert(field.name().clone(), position);
        self.by_lower_name
            .entry(field.name().to_lowercase())
            .or_insert(position);
        self.columns.push(Column { field, typed_by });
        position
    }

    /// Adds a file's own columns, and says which of them fills each column of the union.
    fn add(
        &mut self,
        member: &Member<'a>,
        notices: &mut Vec<Notice>,
    ) -> Result<HashMap<usize, Origin>> {
        let mut claimed: HashSet<usize> = member
            .fields
            .iter()
            .filter_map(|field| self.by_name.get(field.name()).copied())
            .collect();
        let (mut origins, mut recased) = (HashMap::new(), Vec::new());
        for (index, field) in member.fields.iter().enumerate() {
            let known = self.by_name.get(field.name()).copied().or_else(|| {
                let position = self
                    .by_lower_name
                    .get(&field.name().to_lowercase())
                    .copied()
                    .filter(|&position| claimed.insert(position))?;
                recased.push(field.name());
                Some(position)
            });
            let position = match known {
                Some(position) => self
                    .widen(position, field, member.name)
                    .map(|()| position)?,
                None => self.push(field.as_ref().clone(), member.name),
            };
            claimed.insert(position);
            origins.insert(position, Origin::Column(index));
        }
        if !recased.is_empty() {
            let message = format!(
                "matched to columns of other files in spite of their letter case: {}",
                name_list(&recased)
            );
            notices.push(Notice::new(None, message).in_file(member.name));
        }
        Ok(origins)
    }

    fn widen(&mut self, position: usize, field: &Field, file: &'a str) -> Result<()> {
        let column = &mut self.columns[position];
        let Some(wider) = widen_field(&column.field, field) else {
            let message = format!(
                "column {} is {} here but {} in {}, and no type holds both without loss",
                excerpt(field.name()),
                field.data_type(),
                column.field.data_type(),
                column.typed_by
            );
            return Err(Error::new(ErrorKind::Schema, message).in_file(file));
        };
        if wider.data_type() != column.field.data_type() {
            column.typed_by = file;
        }
        column.field = wider;
        Ok(())
    }

    /// Adds the column of a folder key, under another name if files have a column of that one.
    fn add_folder(&mut self, key: &str, file: &'a str, notices: &mut Vec<Notice>) -> usize {
        let mut name = key.to_owned();
        while self.by_lower_name.contains_key(&name.to_lowercase()) {
            name.push_str("_folder");
        }
        if name != key {
            let message = format!(
                "there is a column {} already, so that of the folders is called {}",
                excerpt(key),
                excerpt(&name)
            );
            notices.push(Notice::new(Setting::FolderColumns, message));
        }
        self.push(TextKind::Any.field(name), file)
    }
}

/// The schema that holds all `members`, and how each maps to it.
pub(crate) fn unite(
    members: &[Member],
    options: &Options,
    notices: &mut Vec<Notice>,
) -> Result<(SchemaRef, Vec<Mapping>)> {
    let mut union = Union::default();
    let mut origins = Vec::new();
    for member in members {
        origins.push(union.add(member, notices)?);
        let leaves = union
            .columns
            .iter()
            .map(|column| measure(column.field.data_type()).0)
            .sum();
        options
            .check_columns(leaves)
            .map_err(|error| error.in_file(member.name))?;
    }
    if union.columns.is_empty() {
        let error = Error::new(
            ErrorKind::NoColumns,
            "the input is empty: it has no columns",
        );
        return Err(members
            .first()
            .into_iter()
            .fold(error, |error, member| error.in_file(member.name)));
    }
    let mut folder_columns: HashMap<(String, usize), usize> = HashMap::new();
    for (member, origins) in members.iter().zip(&mut origins) {
        for (index, folder) in member.folders.iter().enumerate() {
            // A key that comes twice in one path makes two columns.
            let key = folder.key.to_lowercase();
            let repeat = member.folders[..index]
                .iter()
                .filter(|above| above.key.to_lowercase() == key)
                .count();
            let position = *folder_columns
                .entry((key, repeat))
                .or_insert_with(|| union.add_folder(&folder.key, member.name, notices));
            origins.insert(position, Origin::Folder(folder.value.clone()));
        }
    }
    let mut mappings = Vec::new();
    for (member, origins) in members.iter().zip(origins) {
        let mut missing = Vec::new();
        for (position, column) in union.columns.iter_mut().enumerate() {
            if !origins.contains_key(&position) {
                column.field.set_nullable(true);
                missing.push(column.field.name().as_str());
            }
        }
        if member.fields.is_empty() {
            notices.push(Notice::new(None, "the file has no columns").in_file(member.name));
        } else if !missing.is_empty() {
            let message = format!("missing columns are read as null: {}", name_list(&missing));
            notices.push(Notice::new(None, message).in_file(member.name));
        }
        mappings.push(Mapping::new(origins));
    }
    let fields: Fields = union
        .columns
        .into_iter()
        .map(|column| column.field)
        .collect();
    Ok((Arc::new(Schema::new(fields)), mappings))
}
