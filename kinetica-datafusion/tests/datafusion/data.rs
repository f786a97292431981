//! Generated tables with nulls, ties and awkward values, in SQL that the mock and DuckDB both read.

use kinetica_schema::quote_literal;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

pub const INTEGERS: &[&str] = &["0", "1", "2", "3", "-1", "-7", "2147483647", "-2147483648"];
pub const LONGS: &[&str] = &[
    "0",
    "2",
    "-3",
    "4294967296",
    "-4294967297",
    "9223372036854775807",
    "-9223372036854775807",
];
/// Their sums are exact in any order.
pub const NUMBERS: &[&str] = &["0.0", "0.5", "-1.25", "2.0", "1024.0"];
pub const FLOATS: &[&str] = &["0.0", "-0.0", "0.1", "-1.25", "2.0", "NaN", "inf", "-inf"];
pub const DECIMALS: &[&str] = &["0.00", "0.01", "-0.01", "10.50", "3.33", "99999999.99"];
pub const TEXTS: &[&str] = &[
    "", " ", "a", "a ", "A", "ab", "b", "a%", "a_", "[a]", "a\\", "it's", "\"", "é", "日本", "--",
    "$1", "?", "a\nb",
];
pub const DATES: &[&str] = &["1969-12-31", "1970-01-01", "2024-02-29", "2024-12-31"];
pub const INSTANTS: &[&str] = &[
    "1969-12-31 23:59:59.999",
    "2024-02-29 00:00:00",
    "2024-02-29 00:00:00.001",
    "2024-02-29 23:30:00",
];

/// Each column's name, type and values. Both tables also have a unique `id`.
const T: &[(&str, &str, &[&str])] = &[
    ("i", "INTEGER", INTEGERS),
    ("b", "BIGINT", LONGS),
    ("n", "DOUBLE", NUMBERS),
    ("f", "DOUBLE", FLOATS),
    ("r", "REAL", FLOATS),
    ("d", "DECIMAL(10, 2)", DECIMALS),
    ("c", "VARCHAR(8)", TEXTS),
    ("s", "VARCHAR", TEXTS),
    ("ok", "BOOLEAN", &["1", "0"]),
    ("dt", "DATE", DATES),
    ("ts", "TIMESTAMP", INSTANTS),
];
const U: &[(&str, &str, &[&str])] = &[
    ("j", "INTEGER", INTEGERS),
    ("g", "DOUBLE", FLOATS),
    ("e", "VARCHAR(16)", TEXTS),
    ("z", "VARCHAR", TEXTS),
];

/// The statements that make and fill `t` and `u`.
pub fn tables() -> Vec<String> {
    let mut random = StdRng::seed_from_u64(2008);
    let mut statements = Vec::new();
    for (table, columns, rows) in [("t", T, 60), ("u", U, 14)] {
        let defined = columns.iter().map(|(name, ty, _)| format!(", {name} {ty}"));
        let defined: String = defined.collect();
        statements.push(format!(
            "CREATE TABLE {table} (id INTEGER NOT NULL{defined})"
        ));
        let row = |id| {
            let cell = |(_, _, values): &(_, _, &[&str])| match random.random_ratio(1, 6) {
                true => ", NULL".to_owned(),
                false => format!(", {}", quote_literal(values.choose(&mut random).unwrap())),
            };
            format!("({id}{})", columns.iter().map(cell).collect::<String>())
        };
        let values: Vec<String> = (0..rows).map(row).collect();
        statements.push(format!("INSERT INTO {table} VALUES {}", values.join(", ")));
    }
    statements
}
