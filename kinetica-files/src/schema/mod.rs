//! One schema for many files.

mod mapping;
mod union;
mod widen;

use std::collections::{HashMap, HashSet};

use arrow_schema::{DataType, FieldRef};

pub(crate) use mapping::Mapping;
pub(crate) use union::{Member, unite};

use crate::Notice;
use crate::error::excerpt;

/// Gives empty names their `_cN`, and repeated ones a number that no other column has.
pub(crate) fn unique_names(names: Vec<String>, notices: &mut Vec<Notice>) -> Vec<String> {
    let written: HashSet<String> = names.iter().cloned().collect();
    let mut taken = HashSet::new();
    let mut renamed = Vec::new();
    let mut numbers = HashMap::new();
    let unique = |(index, name): (usize, String)| {
        let stem = if name.is_empty() {
            format!("_c{index}")
        } else {
            name.clone()
        };
        let mut unique = stem.clone();
        while taken.contains(&unique) || (unique != name && written.contains(&unique)) {
            let number = numbers.entry(stem.clone()).or_insert(1);
            *number += 1;
            unique = format!("{stem}_{number}");
        }
        if unique != stem {
            renamed.push(unique.clone());
        }
        taken.insert(unique.clone());
        unique
    };
    let names = names.into_iter().enumerate().map(unique).collect();
    if !renamed.is_empty() {
        notices.push(Notice::new(
            None,
            format!(
                "columns that repeat a name are called {}",
                name_list(&renamed)
            ),
        ));
    }
    names
}

/// The first few of `names`, for a message.
fn name_list(names: &[impl AsRef<str>]) -> String {
    let shown: Vec<String> = names
        .iter()
        .take(8)
        .map(|name| excerpt(name.as_ref()))
        .collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// The number of leaves in a type, and how deep they lie.
pub(crate) fn measure(data_type: &DataType) -> (usize, usize) {
    let children: Vec<&FieldRef> = match data_type {
        DataType::Struct(fields) => fields.iter().collect(),
        DataType::Union(fields, _) => fields.iter().map(|(_, field)| field).collect(),
        DataType::List(item) | DataType::LargeList(item) | DataType::FixedSizeList(item, _) => {
            vec![item]
        }
        // A map's entries are a struct, but not a level of their own.
        DataType::Map(entries, _) => return measure(entries.data_type()),
        _ => return (1, 0),
    };
    let measures = children.into_iter().map(|child| measure(child.data_type()));
    measures.fold((0, 1), |(leaves, depth), child| {
        (leaves + child.0, depth.max(child.1 + 1))
    })
}
