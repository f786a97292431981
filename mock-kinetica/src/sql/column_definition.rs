//! One column of a `CREATE TABLE` statement.

use datafusion::sql::sqlparser::tokenizer::Token;

use super::tokens::Cursor;
use crate::error::{Result, refuse};
use crate::types::{Column, Kind};
use crate::version::Version;

/// Where one name begins another, the longer comes first.
const TYPES: [(&[&str], Kind); 19] = [
    (&["BOOLEAN", "BOOL"], Kind::Boolean),
    (&["TINYINT", "BYTE"], Kind::Int8),
    (&["SMALLINT"], Kind::Int16),
    (&["INTEGER", "INT"], Kind::Int),
    (&["BIGINT", "LONG"], Kind::Long),
    (&["UNSIGNED BIGINT", "UNSIGNED LONG"], Kind::ULong),
    (&["REAL", "FLOAT"], Kind::Float),
    (&["DOUBLE PRECISION", "DOUBLE"], Kind::Double),
    (&["DECIMAL", "NUMERIC"], Kind::BareDecimal),
    (&["VARCHAR", "CHAR", "STRING", "TEXT"], Kind::String),
    (&["BLOB", "BINARY", "BYTES", "VARBINARY"], Kind::Bytes),
    (&["DATE"], Kind::Date),
    (&["TIME"], Kind::Time),
    (&["DATETIME"], Kind::DateTime),
    (&["TIMESTAMP"], Kind::Timestamp),
    (&["UUID"], Kind::Uuid),
    (&["IPV4"], Kind::Ipv4),
    (&["GEOMETRY", "WKT"], Kind::Wkt),
    (&["JSON"], Kind::Json),
];

pub(super) fn read(mut cursor: Cursor, version: Version) -> Result<Column> {
    let name = cursor.ident()?.value;
    let named = TYPES
        .iter()
        .find(|(names, _)| names.iter().any(|name| cursor.eat(name)));
    let kind = match named {
        Some((_, kind)) => *kind,
        None if cursor.eat("VECTOR") => Kind::Vector(0),
        None => return cursor.expected(&format!("the type of column '{name}'")),
    };

    // Sizes and properties share the parentheses, which may stand on either side of `[n]`.
    let mut arguments = cursor
        .group(Token::LParen)
        .map(Cursor::split)
        .unwrap_or_default();
    let array_length = cursor.group(Token::LBracket).map(text);
    arguments.extend(
        cursor
            .group(Token::LParen)
            .map(Cursor::split)
            .unwrap_or_default(),
    );
    let (mut sizes, mut properties) = (Vec::new(), Vec::new());
    for argument in arguments
        .into_iter()
        .map(|argument| text(argument).to_lowercase())
    {
        match argument.parse::<u32>() {
            Ok(size) => sizes.push(size),
            Err(_) => properties.push(argument),
        }
    }
    let kind = match array_length {
        Some(length) if !sizes.is_empty() => {
            refuse!("Column '{name}': an array of [{length}] takes no other size")
        }
        Some(length) if length.is_empty() => Kind::parse(&format!("array({kind})"))?,
        Some(length) => Kind::parse(&format!("array({kind},{length})"))?,
        None => sized(kind, &sizes, version)?,
    };

    let mut nullable = true;
    while !cursor.0.is_empty() {
        if cursor.eat("NOT NULL") {
            nullable = false;
        } else if cursor.eat("PRIMARY KEY") {
            properties.push("primary_key".into());
        } else if cursor.eat("DEFAULT") {
            properties.push(format!(
                "default({})",
                default_text(cursor.until("NOT NULL"))
            ));
        } else if !cursor.eat("NULL") {
            return cursor.expected(&format!("the end of column '{name}'"));
        }
    }
    Column::new(name, kind, nullable).with_properties(&properties)
}

fn text(cursor: Cursor) -> String {
    cursor.0.iter().map(Token::to_string).collect()
}

fn default_text(cursor: Cursor) -> String {
    match cursor.0 {
        [Token::SingleQuotedString(text)] => format!("'{}'", text.replace('\'', "''")),
        _ => text(cursor),
    }
}

fn sized(kind: Kind, sizes: &[u32], version: Version) -> Result<Kind> {
    Ok(match (kind, sizes) {
        (Kind::BareDecimal, []) => Kind::Long,
        (Kind::BareDecimal, [_] | [_, _]) if version < Version::SIZED_DECIMALS => Kind::BareDecimal,
        (Kind::BareDecimal, [precision]) => Kind::parse(&format!("decimal({precision},0)"))?,
        (Kind::BareDecimal, [precision, scale]) => {
            Kind::parse(&format!("decimal({precision},{scale})"))?
        }
        (Kind::String, [width @ 1..=256]) => Kind::Char(width.next_power_of_two() as u16),
        (Kind::String, [257..=u32::MAX]) => Kind::String,
        (Kind::Vector(_), [length]) => Kind::parse(&format!("vector({length})"))?,
        (Kind::Vector(_), _) => refuse!("VECTOR takes one size, its length"),
        (_, []) => kind,
        _ => refuse!("Invalid size {sizes:?} for type {kind}"),
    })
}
