//! Learns from the input's values what the write needs to know, and reads no further than that takes.

use arrow_array::{ArrayRef, StringArray};
use arrow_schema::{DataType, Field};
use kinetica_codec::{Ambiguity, DateOrder, DecimalMark, TextFormat, TextProfile};
use kinetica_files::TextKind;
use kinetica_schema::{ColumnType, MatchBy, Sizes, TableDesign, TableSchema};
use rayon::prelude::*;

use super::outlier;
use crate::background::Wanted;
use crate::event::Listener;
use crate::input::{Input, Origin, Piece};
use crate::job::conversion::{by_column, text_format};
use crate::job::target;
use crate::property::keys::*;
use crate::settings::Values;
use crate::{Error, Result, Stage};

/// What a scan is for.
pub(crate) struct Scan<'a> {
    pub input: &'a Input,
    pub values: &'a Values,
    /// The columns that the input will meet, and how; `None` if they are to be made from it.
    pub existing: Option<(&'a TableSchema, MatchBy)>,
    /// Read to the end in any case.
    pub whole: bool,
}

pub(crate) struct Findings {
    pub design: TableDesign,
    /// How the text of each input column is read.
    pub formats: Vec<TextFormat>,
}

struct Column<'a> {
    field: &'a Field,
    kind: Option<TextKind>,
    /// The type that it goes into, unless that is to be inferred or the table ignores it.
    target: Option<ColumnType>,
    /// It makes a new column, or may widen one, so all of its values count.
    is_measured: bool,
    given: TextFormat,
    /// For text whose values matter.
    profile: Option<TextProfile>,
    /// The value that made it text, if the others looked like something else.
    outlier: Option<String>,
}

impl Scan<'_> {
    /// Blocks. `inspect` sees each piece that is read.
    pub fn run(
        &self,
        listener: &Listener,
        wanted: &Wanted,
        mut inspect: impl FnMut(&Piece),
    ) -> Result<Findings> {
        let mut columns = self.columns()?;
        let sizes_integers = self.existing.is_some() || self.values.flag(&SIZE_INTEGERS);
        let has_size = |column: &Column| match column.field.data_type() {
            DataType::Dictionary(..) | DataType::RunEndEncoded(..) => true,
            other => {
                column.kind.is_none()
                    && (other.is_string() || (sizes_integers && other.is_integer()))
            }
        };
        let typed: Vec<usize> = (0..columns.len())
            .filter(|&at| columns[at].is_measured && has_size(&columns[at]))
            .collect();
        let whole = self.whole
            || !typed.is_empty()
            || columns.iter().any(|c| c.is_measured && c.profile.is_some());
        let comma_likely = self.input.origin.decimal_comma_likely();

        let (mut sizes, mut read_all) = (Sizes::default(), true);
        if whole || columns.iter().any(|column| column.profile.is_some()) {
            for piece in self.input.read(Stage::Scan, wanted) {
                let piece = piece?;
                inspect(&piece);
                let profiled = columns.par_iter_mut().zip(piece.batch.columns());
                profiled.for_each(|(column, array)| column.observe(array, &piece));
                sizes.observe(&piece.batch.project(&typed)?);
                if !whole && columns.iter().all(|column| column.is_settled(comma_likely)) {
                    read_all = false;
                    break;
                }
            }
        }

        let (mut design, mut formats) = (TableDesign::default(), Vec::new());
        let all_unrestricted = target::names_all(self.values, &UNRESTRICTED);
        for column in &columns {
            let (name, ty) = (
                column.field.name(),
                column.target.or_else(|| column.inferred_type()),
            );
            formats.push(column.format(ty, read_all, listener)?);
            if let Some(profile) = column.profile.as_ref().filter(|_| column.is_measured) {
                sizes.observe_text(name, profile.longest_bytes());
                if let Some(range) = profile.integer_range() {
                    sizes.observe_integers(name, *range.start(), *range.end());
                }
            }
            let is_new_text = column.is_measured
                && column.target.is_none()
                && ty.map_or(column.field.data_type().is_string(), |ty| {
                    ty == ColumnType::String
                });
            if let Some(value) = column.outlier.as_ref().filter(|_| is_new_text) {
                listener.note(format!("column {name:?} is text because of {value}"));
            }
            if is_new_text && (all_unrestricted || column.kind == Some(TextKind::Json)) {
                design = design.column_type(name, ColumnType::String);
            } else if let Some(ty) = ty.filter(|_| column.kind.is_some()) {
                design = design.inferred_type(name, ty);
            }
        }
        if columns.iter().any(|column| column.is_measured) {
            design = design.sized_for(sizes);
        }
        let design = target::design(design, self.values, &self.input.shape);
        Ok(Findings { design, formats })
    }

    fn columns(&self) -> Result<Vec<Column<'_>>> {
        let shape = &self.input.shape;
        let mut chosen = vec![None; shape.headers.len()];
        for (name, ty) in target::chosen_types(self.values) {
            if let Some(at) = shape.column(&name) {
                chosen[at] = Some(ty);
            }
        }
        let orders = by_column(self.values, shape, &DATE_ORDER)?;
        let marks = by_column(self.values, shape, &DECIMAL_MARK)?;
        let is_measured = self.existing.is_none() || self.values.flag(&EVOLVE);
        let comma_likely = self.input.origin.decimal_comma_likely();
        let mut columns = Vec::new();
        for (at, field) in shape.schema.fields().iter().enumerate() {
            let existing = self.existing.and_then(|(table, by)| match by {
                MatchBy::Position => table.columns().get(at),
                _ => table.columns().get(table.index_of(field.name())?),
            });
            let target = existing
                .map(|column| column.column_type())
                .or(chosen[at].filter(|_| is_measured));
            let kind = TextKind::of(field);
            let stored = match &self.input.origin {
                Origin::Rejects(rejects) => rejects.header.columns.get(at),
                Origin::Files(_) | Origin::Batches(_) => None,
            };
            let order = orders[at].or_else(|| stored?.date_order.as_deref());
            let mark = match kind {
                Some(TextKind::Number) => Some("point"),
                _ => marks[at].or_else(|| stored?.decimal_mark.as_deref()),
            };
            let needs_values = target.is_some_and(|ty| match ty {
                ColumnType::Date | ColumnType::DateTime | ColumnType::Timestamp => order.is_none(),
                // Beside decimal commas, `1.000` is a thousand.
                _ if is_integer(ty) => mark.is_none() && comma_likely,
                _ => mark.is_none() && has_fraction(ty),
            });
            let given = text_format(order, mark).hex_bytes(kind.is_some());
            let is_profiled =
                (is_measured && kind.is_some()) || (needs_values && field.data_type().is_string());
            let profile =
                is_profiled.then(|| TextProfile::new(given).decimal_comma_likely(comma_likely));
            columns.push(Column {
                field,
                kind,
                target,
                is_measured,
                given,
                profile,
                outlier: None,
            });
        }
        Ok(columns)
    }
}

impl Column<'_> {
    fn observe(&mut self, array: &ArrayRef, piece: &Piece) {
        let Some(profile) = &mut self.profile else {
            return;
        };
        let is_open =
            self.target.is_none() && self.kind == Some(TextKind::Any) && !outlier::is_text(profile);
        let before = is_open.then(|| profile.clone());
        profile.observe(array);
        if let Some(before) = before.filter(|_| outlier::is_text(profile)) {
            self.outlier = outlier::find(&before, array, piece);
        }
    }

    fn is_settled(&self, comma_likely: bool) -> bool {
        match (&self.profile, self.target) {
            (Some(profile), Some(ty)) if comma_likely && is_integer(ty) => {
                profile.is_settled_for(ColumnType::Double)
            }
            (Some(profile), Some(ty)) => profile.is_settled_for(ty),
            _ => true,
        }
    }

    fn inferred_type(&self) -> Option<ColumnType> {
        use ColumnType::{Date, DateTime, String, Time, Timestamp};
        let found = self.profile.as_ref()?.column_type();
        Some(match (self.kind?, found) {
            (TextKind::String, Date | DateTime | Time | Timestamp) => found,
            (TextKind::String | TextKind::Json, _) => String,
            _ => found,
        })
    }

    fn format(
        &self,
        ty: Option<ColumnType>,
        read_all: bool,
        listener: &Listener,
    ) -> Result<TextFormat> {
        let (Some(profile), Some(ty)) = (&self.profile, ty) else {
            return Ok(self.given);
        };
        let name = self.field.name();
        let format = profile.format_for(ty).map_err(|doubt| {
            let (property, choices) = match doubt {
                Ambiguity::DateOrder(_) => (DATE_ORDER, "month-first or day-first"),
                _ => (DECIMAL_MARK, "point or comma"),
            };
            let key = property.name();
            Error::input(format!(
                "column {name:?}: {doubt}; set {key}, or {key}.{name}, to {choices}"
            ))
        })?;
        if !read_all && has_fraction(ty) && would_doubt_a_comma(profile, ty) {
            // With no mark, such a value in the unread part is a bad row instead of a guess.
            return Ok(self.given);
        }
        for (reading, words) in [
            (
                self.given.date_order(DateOrder::MonthFirst),
                "dates are month-first",
            ),
            (
                self.given.date_order(DateOrder::DayFirst),
                "dates are day-first",
            ),
            (
                self.given.decimal_mark(DecimalMark::Comma),
                "numbers have a decimal comma",
            ),
        ] {
            if format == reading && format != self.given {
                listener.note(format!("column {name:?}: its {words}"));
            }
        }
        Ok(format)
    }
}

/// Whether no value so far has shown which the decimal mark is.
fn would_doubt_a_comma(profile: &TextProfile, ty: ColumnType) -> bool {
    let mut profile = profile.clone();
    profile.observe(&StringArray::from(vec!["1,234"]));
    profile.format_for(ty).is_err()
}

fn is_integer(ty: ColumnType) -> bool {
    ty != ColumnType::Boolean && ty.integer_range().is_some()
}

fn has_fraction(ty: ColumnType) -> bool {
    ty.decimal_range().is_some() || matches!(ty, ColumnType::Float | ColumnType::Double)
}
