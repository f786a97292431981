use arrow_schema::Field;
use kinetica_schema::ColumnType;

/// A value of a geometry column as well-known text.
///
/// `None` for any other column, and for a geometry that the text could not hold whole.
pub fn geometry_text(field: &Field, value: &[u8]) -> Option<String> {
    match ColumnType::declared_by(field) {
        Ok(Some(ColumnType::Wkt | ColumnType::Wkb)) => kinetica_codec::geometry_text(value),
        _ => None,
    }
}
