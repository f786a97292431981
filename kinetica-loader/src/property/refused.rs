//! Keys that are understood, but ask for something that a load cannot do.

use super::Property;
use super::keys::*;

#[rustfmt::skip]
static REFUSED: &[(&Property, &str)] = &[
    (&SQL_FILE, "loading a query's result is not supported, so export it to a file first"),
    (&QUERY, "a load writes to a table, not to a query"),
    (&SORT_KEY, "Kinetica has no sort key"),
    (&UNIQUE_KEY, "Kinetica has no unique key but the primary key"),
];

/// Why a property cannot be honoured, if it cannot.
pub(crate) fn reason(property: &Property) -> Option<&'static str> {
    let found = REFUSED
        .iter()
        .find(|(refused, _)| refused.name == property.name);
    found.map(|&(_, why)| why)
}
