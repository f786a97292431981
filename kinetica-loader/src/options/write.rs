//! From properties to the settings of a write whose rows the caller sends.

use std::collections::BTreeSet;
use std::path::Path;

use arrow_schema::{DataType, Field, Schema};
use kinetica_client::TableName;
use kinetica_codec::Conversion;
use kinetica_ingest::Ingest;
use kinetica_schema::{ColumnType, Flattener, TableDesign};

use super::Options;
use crate::input::{Flattening, Shape};
use crate::job::conversion::{by_column, conversion, text_format};
use crate::job::target::{self, Mode};
use crate::property::keys::*;
use crate::{Error, Property, Purpose, Result};

impl Options {
    /// The write of rows with this schema to a table.
    ///
    /// Nothing looks at the rows beforehand, so a new table's text is unrestricted, and analysing is refused.
    /// [`Job::batches`](crate::Job::batches) does both. With [`Purpose::Spark`] they are left to the caller.
    pub fn ingest(&self, table: &TableName, input: &Schema) -> Result<Ingest> {
        let values = &*self.values;
        let needs_a_look = |property: &Property| {
            let is_on = values.flag(property) && !values.purposes.contains(&Purpose::Spark);
            values
                .given(property)
                .filter(|_| is_on)
                .map(|given| &given.place)
        };
        if let Some(place) = needs_a_look(&ANALYZE_ONLY) {
            return Err(Error::settings(format!(
                "{place} is refused: this would write rows, and only a load can analyse them instead"
            )));
        }
        if let Some(place) = needs_a_look(&SIZE_INTEGERS) {
            self.listener.warn(format!(
                "{place} is unused: the rows are not measured beforehand"
            ));
        }
        let flattener = self.flattener(input);
        let flat = flattener.as_ref().map(Flattener::schema).transpose()?;
        let shape = Shape::unchanged(flat.as_deref().unwrap_or(input));
        let has_more_columns = flattener.as_ref().is_some_and(Flattener::needs_scan);

        let is_unrestricted = |field: &&Field| {
            target::names_all(values, &UNRESTRICTED)
                && ColumnType::from_field(field).is_ok_and(|ty| ty == ColumnType::String)
        };
        let unrestricted = shape
            .schema
            .fields()
            .iter()
            .map(AsRef::as_ref)
            .filter(is_unrestricted);
        let design = unrestricted.fold(TableDesign::default(), |design, field| {
            design.column_type(field.name(), ColumnType::String)
        });
        let mode = Mode::new(values, &self.listener)?;
        Ok(
            target::ingest(values, table, mode, target::match_by(values))
                .flatten(values.flag(&FLATTEN))
                .design(target::design(design, values, &shape))
                .conversion(self.conversion(&shape, has_more_columns)?),
        )
    }

    /// What flattens rows of this schema, within the `limit.*` keys. It is `None` if flattening is off, or
    /// nothing is nested.
    pub fn flattener(&self, input: &Schema) -> Option<Flattener> {
        Flattening::new(&self.values).flattener(input)
    }

    /// Whether bad rows are to be skipped because a key says so, and not just by default: for a front end
    /// whose own default is to fail.
    pub fn skips_bad_rows(&self) -> bool {
        let mut keys = [&FAIL_ON_ERRORS, &MAX_ERRORS].into_iter();
        !self.values.flag(&FAIL_ON_ERRORS) && keys.any(|key| self.values.given(key).is_some())
    }

    /// Whether the input is only to be analysed.
    pub fn analyze_only(&self) -> bool {
        self.values.flag(&ANALYZE_ONLY)
    }

    /// The file for bad rows.
    pub fn rejects_path(&self) -> Option<&Path> {
        self.values.text(&REJECTS).map(Path::new)
    }

    /// The file for the counts.
    pub fn report_path(&self) -> Option<&Path> {
        self.values.text(&REPORT).map(Path::new)
    }

    /// With `has_more_columns`, a key may name a column that only the keys of a map will make.
    fn conversion(&self, shape: &Shape, has_more_columns: bool) -> Result<Conversion> {
        let values = &*self.values;
        let mut fields = shape.schema.fields().to_vec();
        let named = values
            .members(&DATE_ORDER)
            .chain(values.members(&DECIMAL_MARK));
        let unseen = named.filter(|(name, _)| has_more_columns && shape.column(name).is_none());
        let unseen: BTreeSet<&str> = unseen.map(|(name, _)| name).collect();
        fields.extend(
            unseen
                .into_iter()
                .map(|name| Field::new(name, DataType::Utf8, true).into()),
        );
        let shape = Shape::unchanged(&Schema::new(fields));

        let orders = by_column(values, &shape, &DATE_ORDER)?;
        let marks = by_column(values, &shape, &DECIMAL_MARK)?;
        let columns = orders.into_iter().zip(marks);
        let formats: Vec<_> = columns
            .map(|(order, mark)| text_format(order, mark))
            .collect();
        let zone = values.text(&TIME_ZONE).unwrap_or_default();
        let for_others = text_format(values.text(&DATE_ORDER), values.text(&DECIMAL_MARK));
        Ok(conversion(values, &shape, zone, &formats)?.text_format(for_others))
    }
}
