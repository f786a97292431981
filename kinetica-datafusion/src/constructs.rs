//! One example query for each construct that is pushed down, to check a server against.
//!
//! Make a schema, and send each statement of [`SETUP`] with it as the current schema. Then run each of
//! [`ALL`] through [`sql`](crate::sql) with that schema as `database`, with push-down on and off.
//! The rows must be equal, and in the same order if [`Construct::is_ordered`].

/// A construct on the allow-list.
#[derive(Debug, Clone, Copy)]
pub struct Construct {
    name: &'static str,
    manual: &'static str,
    query: &'static str,
    sent: &'static str,
}

impl Construct {
    /// What is pushed, in a few words.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The page of Kinetica's 7.2 manual that gives its meaning, as a path under the manual's `content`.
    pub fn manual(&self) -> &'static str {
        self.manual
    }

    /// A query in DataFusion's SQL that uses it.
    pub fn query(&self) -> &'static str {
        self.query
    }

    /// Text that the query's plan holds if the construct is pushed. An old server may not be sent it.
    pub fn sent(&self) -> &'static str {
        self.sent
    }

    /// Whether the query fixes the order of its rows.
    pub fn is_ordered(&self) -> bool {
        let outermost = self.query.rsplit(')').next();
        outermost.is_some_and(|end| end.contains("ORDER BY"))
    }
}

/// Statements in Kinetica's SQL, for 7.1 or later, that make and fill the tables `items` and `kinds`.
///
/// The floats are such that their sums are exact in any order.
pub const SETUP: &[&str] = &[
    "CREATE TABLE items (id INTEGER NOT NULL, kind INTEGER, big BIGINT, weight DOUBLE, ratio REAL, \
     price DECIMAL(18, 4), code VARCHAR(8), note VARCHAR, sold BOOLEAN, made DATE, opens TIME, \
     seen DATETIME, sent TIMESTAMP)",
    "INSERT INTO items VALUES \
     (1, 1, 9223372036854775807, 1.5, 0.1, 10.5, 'a', 'it''s', 1, '2024-02-29', '08:30:00.000', '2024-02-29 23:59:59.999', '2024-02-29 23:59:59.999'), \
     (2, 1, 9223372036854775807, -2.25, 0.5, -0.0001, 'B', '', 0, '1969-12-31', '00:00:00.000', '1969-12-31 23:59:59.999', '1969-12-31 23:59:59.999'), \
     (3, 2, -4294967297, 0, 2.5, 99999999999999.9999, '', 'a', 1, '2000-01-01', '23:59:59.999', '2000-01-01 00:00:00.000', '2000-01-01 00:00:00.000'), \
     (4, 2, 7, 'NaN', 'NaN', 10.5, 'é', 'A', 0, '2024-03-01', '12:00:00.001', '2024-03-01 00:00:00.000', '2024-03-01 00:00:00.000'), \
     (5, 2147483647, -7, 1024, -1, 3.3333, 'a ', 'a ', 1, '2024-12-31', '12:00:00.000', '2024-12-31 12:34:56.789', '2024-12-31 12:34:56.789'), \
     (6, 2147483647, 0, 1.5, 0, 0, 'a%b', '100%', 0, '2024-02-29', '08:30:00.000', '2024-02-29 00:00:00.001', '2024-02-29 00:00:00.001'), \
     (7, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL)",
    "CREATE TABLE kinds (kind INTEGER, label VARCHAR(16))",
    "INSERT INTO kinds VALUES (1, 'one'), (1, 'a'), (3, 'three'), (NULL, 'none')",
];

macro_rules! constructs {
    ($($name:literal, $manual:literal, $sent:literal, $query:literal;)*) => {
        &[$(Construct { name: $name, manual: $manual, query: $query, sent: $sent }),*]
    };
}

/// Every construct that is pushed down.
pub const ALL: &[Construct] = constructs! {
    "Projection", "sql/query", "columns=[id, code]",
        "SELECT code, id FROM items";
    "Integer comparison", "sql/query#sql-pred-op", "\"kind\" >= 2",
        "SELECT id FROM items WHERE kind >= 2 AND big <> 7";
    "Comparison of two columns", "sql/query#sql-pred-op", "\"kind\" < \"t1\".\"id\"",
        "SELECT id FROM items WHERE id > kind";
    "Float comparison", "sql/query#sql-math-functions", "OR IS_NAN(",
        "SELECT id FROM items WHERE weight > 1.25 OR ratio <= 0.1";
    "Decimal comparison", "sql/query#sql-conversion-functions", "AS DECIMAL(18, 4))",
        "SELECT id FROM items WHERE price >= 10.5 OR price < 0";
    "Boolean column", "concepts/types", "AS INTEGER) = 0",
        "SELECT id FROM items WHERE NOT sold";
    "Text equality", "sql/query#sql-pred-op", "'it''s'",
        "SELECT id FROM items WHERE note = 'it''s' OR note = 'a' OR code = 'é'";
    "Empty text", "concepts/types", "= ''",
        "SELECT id FROM items WHERE note = '' OR code = ''";
    "Text comparison", "sql/query#sql-string-functions", "> 'B'",
        "SELECT id FROM items WHERE code > 'B'";
    "Date and time comparison", "sql/query#sql-constants", "TIME '12:00:00.000'",
        "SELECT id FROM items WHERE made < '2000-01-01' OR opens > '12:00:00'";
    "Timestamp comparison", "sql/query#sql-constants", "TIMESTAMP '2024-02-29 23:59:59.999'",
        "SELECT id FROM items WHERE sent >= '2024-03-01T01:59:59.999+02:00' OR seen < '1970-01-01'";
    "IN", "sql/query#sql-pred-op", " NOT IN (",
        "SELECT id FROM items WHERE kind NOT IN (1, 3, 4, 5) AND code IN ('', 'a', 'b', 'é')";
    "AND, OR and NOT", "sql/query#sql-pred-op", " OR ",
        "SELECT id FROM items WHERE NOT (kind = 2 AND (big BETWEEN 0 AND 10 OR code = 'a'))";
    "IS NULL", "concepts/nulls", "IS NULL",
        "SELECT id FROM items WHERE note IS NULL OR code IS NULL";
    "IS DISTINCT FROM and IS TRUE", "sql/query#sql-conditional-functions", "ELSE 0 END = 0",
        "SELECT id FROM items WHERE (kind IS DISTINCT FROM 2) AND ((big > 0) IS NOT TRUE)";
    "LIKE", "sql/query#sql-string-functions-like", "LIKE 'a%'",
        "SELECT id FROM items WHERE code LIKE 'a%' AND code NOT LIKE '%b'";
    "Integer arithmetic", "sql/query#sql-expressions", "AS BIGINT) * 3)",
        "SELECT id FROM items WHERE kind * 3 - 1 > 4294967296";
    "CASE", "sql/query#sql-conditional-functions", "THEN 1 ELSE 0 END",
        "SELECT SUM(CASE WHEN kind < 2 THEN 1 ELSE 0 END) FROM items";
    "Parts of dates", "sql/query#sql-datetime-functions-base", "QUARTER(",
        "SELECT DISTINCT date_part('year', made), date_part('quarter', made), date_part('month', seen), \
         date_part('day', sent), date_part('hour', sent), date_part('minute', seen), CAST(sent AS DATE) FROM items";
    "ORDER BY", "sql/query", "DESC NULLS FIRST",
        "SELECT id FROM items ORDER BY kind DESC, made, id";
    "ORDER BY text", "sql/query#sql-string-functions", "\"code\" ASC NULLS LAST",
        "SELECT code FROM items ORDER BY code";
    "ORDER BY a float", "sql/query#sql-math-functions", "ORDER BY CASE WHEN IS_NAN(",
        "SELECT id FROM items ORDER BY weight DESC NULLS LAST, id";
    "LIMIT and OFFSET", "sql/query", "LIMIT 2, 3",
        "SELECT id FROM items ORDER BY id LIMIT 3 OFFSET 2";
    "GROUP BY and DISTINCT", "sql/query#sql-aggregation", "GROUP BY",
        "SELECT DISTINCT kind, code, note FROM items";
    "HAVING", "sql/query", "HAVING COUNT(*) > 1",
        "SELECT kind FROM items GROUP BY kind HAVING COUNT(*) > 1";
    "COUNT", "concepts/nulls", "COUNT(DISTINCT",
        "SELECT COUNT(*), COUNT(kind), COUNT(note), COUNT(DISTINCT kind), COUNT(DISTINCT code) FROM items";
    "Aggregates of no rows", "concepts/nulls", "COUNT(*)",
        "SELECT COUNT(*), SUM(kind), MIN(code), AVG(weight) FROM items WHERE id < 0";
    "MIN and MAX", "sql/query#sql-math-functions-agg", "MAX(\"t1\".\"code\")",
        "SELECT MIN(big), MAX(code), MIN(price), MAX(made), MIN(opens), MAX(sent) FROM items";
    "MIN and MAX of floats", "sql/query#sql-null-functions", "COALESCE(",
        "SELECT MIN(weight), MAX(weight), MIN(ratio), MAX(ratio) FROM items";
    "SUM of integers", "sql/query#sql-math-functions-agg", "SUM(CAST(",
        "SELECT SUM(kind) FROM items";
    "SUM of 64-bit integers", "sql/query#sql-math-functions", "SUM(MOD(",
        "SELECT kind, SUM(big) FROM items GROUP BY kind";
    "SUM and AVG of floats", "sql/query#sql-math-functions-agg", "AVG(",
        "SELECT kind, SUM(weight * 2), AVG(weight), AVG(id) FROM items GROUP BY kind";
    "SUM and AVG of decimals", "concepts/types", "AS DECIMAL(27, 4))",
        "SELECT kind, SUM(price), AVG(price) FROM items GROUP BY kind";
    "Inner join", "sql/query#sql-join", "INNER JOIN",
        "SELECT id, label FROM items JOIN kinds ON items.kind = kinds.kind";
    "Left join", "sql/query#sql-join", "LEFT JOIN",
        "SELECT id, label FROM items LEFT JOIN kinds ON items.kind = kinds.kind AND code <> label";
    "Right join", "sql/query#sql-join", "RIGHT JOIN",
        "SELECT id, label FROM items RIGHT JOIN kinds ON code = label";
    "Full join", "sql/query#sql-join", "FULL OUTER JOIN",
        "SELECT id, label FROM items FULL JOIN kinds ON items.kind = kinds.kind";
    "Semi join", "sql/query#sql-join", "LEFT SEMI JOIN",
        "SELECT id FROM items WHERE kind IN (SELECT kind FROM kinds)";
    "ROW_NUMBER and RANK", "sql/query#sql-window-types-rank", "RANK() OVER",
        "SELECT id, ROW_NUMBER() OVER (PARTITION BY kind ORDER BY id DESC), RANK() OVER (ORDER BY kind) FROM items";
    "LAG and LEAD", "sql/query#sql-window-types-rank", "RESPECT NULLS",
        "SELECT id, LAG(code) OVER (ORDER BY id), LEAD(kind, 2) OVER (ORDER BY id) FROM items";
    "Aggregates over windows", "sql/query#sql-window-types-agg", "ROWS BETWEEN 1 PRECEDING",
        "SELECT id, COUNT(*) OVER (PARTITION BY kind), SUM(id) OVER (ORDER BY kind), \
         MAX(id) OVER (ORDER BY id ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING) FROM items";
};
