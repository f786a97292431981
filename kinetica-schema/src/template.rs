//! Where a table's templates are, and which of them is the newest.

use crate::{ServerVersion, TableName};

impl TableName {
    /// The schemas or collections that may hold this table's templates; the first that has one decides.
    ///
    /// For `test.trips` they are `test_template` and, where a name can hold a dot, `test.template`. A name
    /// without a schema has none.
    #[doc(hidden)]
    pub fn template_places(&self, version: ServerVersion) -> Vec<String> {
        let separators = if version.has_schemas() { "_" } else { "_." };
        let place = |separator| Some(format!("{}{separator}template", self.schema()?));
        separators.chars().filter_map(place).collect()
    }

    /// The position of this table's newest template among the unqualified names of one place's tables.
    ///
    /// For `test.trips` a template is `trips_<version starting with a digit>` or `trips.<version>`. The
    /// newest has the last version in plain string order.
    #[doc(hidden)]
    pub fn newest_template<'a>(&self, names: impl IntoIterator<Item = &'a str>) -> Option<usize> {
        let version = |name: &'a str| match name.strip_prefix(self.table())?.split_at_checked(1)? {
            ("_", version) if version.starts_with(|c: char| c.is_ascii_digit()) => Some(version),
            (".", version) if !version.is_empty() => Some(version),
            _ => None,
        };
        let templates = names
            .into_iter()
            .enumerate()
            .filter_map(|(at, name)| Some((version(name)?, name, at)));
        templates.max().map(|(.., at)| at)
    }
}
