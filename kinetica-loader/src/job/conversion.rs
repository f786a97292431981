//! From properties to the way in which values are converted.

use kinetica_codec::{Conversion, DateOrder, DecimalMark, TextFormat};

use crate::input::Shape;
use crate::property::keys::*;
use crate::settings::Values;
use crate::{Error, ErrorKind, Property, Result};

/// `formats` has an entry for each of the input's columns.
pub(crate) fn conversion(
    values: &Values,
    shape: &Shape,
    zone: &str,
    formats: &[TextFormat],
) -> Result<Conversion> {
    let zone = zone
        .parse()
        .map_err(|error| Error::caused(ErrorKind::Input, error))?;
    let conversion = Conversion::default()
        .zone(zone)
        .truncate_text(values.flag(&TRUNCATE_TO_SIZE));
    let columns = shape.schema.fields().iter().zip(formats);
    Ok(columns.fold(conversion, |conversion, (field, &format)| {
        conversion.column_format(field.name(), format)
    }))
}

/// The value of a property for each column: its own, or else that for all.
pub(crate) fn by_column<'a>(
    values: &'a Values,
    shape: &Shape,
    property: &Property,
) -> Result<Vec<Option<&'a str>>> {
    let mut found = vec![values.text(property); shape.headers.len()];
    for (name, given) in values.members(property) {
        let unknown = || {
            Error::settings(format!(
                "{}: the input has no such column; it has {:?}",
                given.place, shape.headers
            ))
        };
        found[shape.column(name).ok_or_else(unknown)?] = Some(&given.value);
    }
    Ok(found
        .into_iter()
        .map(|value| value.filter(|value| *value != "auto"))
        .collect())
}

pub(crate) fn text_format(order: Option<&str>, mark: Option<&str>) -> TextFormat {
    let format = TextFormat::default().blank_is_null(true);
    let format = match order {
        Some("month-first") => format.date_order(DateOrder::MonthFirst),
        Some("day-first") => format.date_order(DateOrder::DayFirst),
        _ => format,
    };
    match mark {
        Some("point") => format.decimal_mark(DecimalMark::Point),
        Some("comma") => format.decimal_mark(DecimalMark::Comma),
        _ => format,
    }
}
