//! Random queries over the generated tables. Each has one right answer, and mixes what is pushed with what is not.

use kinetica_schema::quote_literal;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use crate::data::{DATES, DECIMALS, INSTANTS, INTEGERS, LONGS, TEXTS};

const COLUMNS: &[&str] = &["i", "b", "n", "f", "r", "d", "c", "s", "ok", "dt", "ts"];
const KEYS: &[&str] = &[
    "i",
    "b",
    "c",
    "s",
    "ok",
    "d",
    "dt",
    "n",
    "i + 1",
    "date_part('hour', ts)",
];
const AGGREGATES: &[&str] = &[
    "COUNT(*)",
    "COUNT(s)",
    "COUNT(f)",
    "SUM(i)",
    "SUM(b)",
    "SUM(n)",
    "SUM(n * i)",
    "SUM(d)",
    "AVG(i)",
    "AVG(n)",
    "AVG(d)",
    "MIN(b)",
    "MAX(n)",
    "MIN(d)",
    "MAX(c)",
    "MIN(s)",
    "MAX(ts)",
];

pub struct Query {
    pub text: String,
    pub is_ordered: bool,
}

pub struct Generator(StdRng);

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self(StdRng::seed_from_u64(seed))
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices.choose(&mut self.0).unwrap()
    }

    fn below(&mut self, end: u32) -> u32 {
        self.0.random_range(0..end)
    }

    fn constant(&mut self, column: &str) -> String {
        match column {
            _ if self.below(25) == 0 => "NULL".to_owned(),
            "b" => self.pick(LONGS).to_owned(),
            "n" | "f" | "r" | "g" => self.pick(&["0", "0.1", "-1.25", "2", "1e300"]).to_owned(),
            "d" if self.below(4) == 0 => self.pick(&["0.005", "3", "1e12"]).to_owned(),
            "d" => self.pick(DECIMALS).to_owned(),
            "c" | "s" | "e" | "z" if self.below(10) == 0 => "'ab, and far too long'".to_owned(),
            "c" | "s" | "e" | "z" => quote_literal(self.pick(TEXTS)),
            "ok" => self.pick(&["true", "false"]).to_owned(),
            "dt" => quote_literal(self.pick(DATES)),
            "ts" if self.below(3) == 0 => self
                .pick(&[
                    "'2024-02-29 00:00:00.0005'",
                    "'2024-03-01T01:30:00+02:00'",
                    "DATE '2024-02-29'",
                    "TIMESTAMP '2024-02-29 00:00:00.001'",
                ])
                .to_owned(),
            "ts" => quote_literal(self.pick(INSTANTS)),
            _ => self.pick(INTEGERS).to_owned(),
        }
    }

    fn comparison(&mut self) -> &'static str {
        self.pick(&["=", "<>", "<", "<=", ">", ">="])
    }

    fn test(&mut self, columns: &[&'static str]) -> String {
        let (column, not) = (self.pick(columns), self.pick(&["", "NOT "]));
        let [a, b, c, d] = [(); 4].map(|()| self.constant(column));
        let op = self.comparison();
        match (self.below(10), column) {
            (0, _) => format!("{column} IS {not}NULL"),
            (1, _) => format!("{column} {not}IN ({a}, {b}, {c}, {d})"),
            (2, _) => format!("{column} {not}BETWEEN {a} AND {b}"),
            (3, _) => format!("({column} IS {not}DISTINCT FROM {a})"),
            (4..=6, "c" | "s" | "e" | "z") => {
                let patterns = ["a%", "%", "%b", "a_", "[a]%", "a\\%", "_", "% ", "%'%"];
                let (like, pattern) = (self.pick(&["LIKE", "LIKE", "ILIKE"]), self.pick(&patterns));
                format!("{column} {not}{like} {}", quote_literal(pattern))
            }
            (4 | 5, "i" | "j" | "b") => {
                let step = self.pick(&["+ 1", "* 3", "- 5", "/ 2", "% 2", "* 9999999999"]);
                format!("{column} {step} {op} {a}")
            }
            (6, "i") => format!("i {op} {}", self.pick(&["b", "n", "d", "i + i"])),
            (4, "ok") => "ok".to_owned(),
            _ => format!("{column} {op} {a}"),
        }
    }

    fn condition(&mut self, columns: &[&'static str], depth: u32) -> String {
        let shape = if depth == 0 { 9 } else { self.below(8) };
        let mut inner = || self.condition(columns, depth - 1);
        match shape {
            0 => format!("({} AND {})", inner(), inner()),
            1 | 2 => format!("({} OR {})", inner(), inner()),
            3 => format!("(NOT ({}))", inner()),
            4 => format!("(({}) IS NOT TRUE)", inner()),
            _ => self.test(columns),
        }
    }

    fn filter(&mut self, columns: &[&'static str]) -> String {
        match self.below(3) {
            0 => String::new(),
            _ => format!(" WHERE {}", self.condition(columns, 2)),
        }
    }

    fn direction(&mut self) -> String {
        let nulls = self.pick(&["", " NULLS FIRST", " NULLS LAST"]);
        format!("{}{nulls}", self.pick(&["", " DESC"]))
    }

    /// An order with no ties, if `unique` is.
    fn order(&mut self, columns: &[&'static str], unique: &str) -> String {
        let (first, direction) = (self.pick(columns), self.direction());
        format!(" ORDER BY {first}{direction}, {unique}")
    }

    fn limit(&mut self) -> String {
        match self.below(4) {
            0 => String::new(),
            1 => format!(" LIMIT {} OFFSET {}", self.below(9), self.below(5)),
            2 => format!(" OFFSET {}", self.below(5)),
            _ => format!(" LIMIT {}", 1 + self.below(20)),
        }
    }

    fn aggregate(&mut self) -> String {
        match self.below(10) {
            0 => format!("COUNT(DISTINCT {})", self.pick(&["i", "c", "s", "n"])),
            1 => format!("SUM(CASE WHEN {} THEN 1 ELSE 0 END)", self.test(COLUMNS)),
            2 => format!("SUM(i) FILTER (WHERE {})", self.test(COLUMNS)),
            _ => self.pick(AGGREGATES).to_owned(),
        }
    }

    /// The table `t`, or something else with its columns.
    fn source(&mut self) -> String {
        match self.below(6) {
            0 => {
                let (order, rows) = (self.order(COLUMNS, "id"), 5 + self.below(40));
                format!("(SELECT * FROM t{order} LIMIT {rows}) t")
            }
            1 => format!("(SELECT * FROM t{}) t", self.filter(COLUMNS)),
            _ => "t".to_owned(),
        }
    }

    fn join(&mut self) -> String {
        let kind = self.pick(&["INNER", "LEFT", "RIGHT", "FULL"]);
        let keys = [
            "i = j", "i = j", "c = e", "s = z", "b = j", "c = z", "f = g",
        ];
        let (left, keys) = (self.source(), self.pick(&keys));
        let right = self.pick(&[
            "u",
            "(SELECT * FROM u WHERE j > 0) u",
            "(SELECT id, CASE WHEN j IS NULL THEN 1 ELSE j END AS j, g, e, z FROM u) u",
        ]);
        let extra = match self.below(3) {
            0 => format!(" AND {}", self.condition(&["i", "c", "j", "e"], 1)),
            _ => String::new(),
        };
        let filter = self.filter(&["i", "s", "j", "e", "g"]);
        format!("{left} {kind} JOIN {right} ON {keys}{extra}{filter}")
    }

    fn window(&mut self) -> String {
        let partition = self.pick(&[
            "",
            "PARTITION BY ok",
            "PARTITION BY s",
            "PARTITION BY i, dt",
        ]);
        let tied = format!(" ORDER BY {}{}", self.pick(COLUMNS), self.direction());
        let total = self.order(COLUMNS, "id");
        let aggregate = self.pick(AGGREGATES);
        let frame = self.pick(&[
            "2 PRECEDING AND CURRENT ROW",
            "UNBOUNDED PRECEDING AND 1 FOLLOWING",
            "CURRENT ROW AND UNBOUNDED FOLLOWING",
            "3 PRECEDING AND 2 PRECEDING",
        ]);
        match self.below(7) {
            0 => format!("ROW_NUMBER() OVER ({partition}{total})"),
            1 => format!("RANK() OVER ({partition}{tied})"),
            2 => format!("DENSE_RANK() OVER ({partition}{tied})"),
            3 => {
                let call = self.pick(&["LAG(c)", "LEAD(f, 2)", "LAG(i, 1, 9)", "LAG(i, -1)"]);
                format!("{call} OVER ({partition}{total})")
            }
            4 => format!("{aggregate} OVER ({partition})"),
            5 => format!("{aggregate} OVER ({partition}{tied})"),
            _ => format!("{aggregate} OVER ({partition}{total} ROWS BETWEEN {frame})"),
        }
    }

    pub fn query(&mut self) -> Query {
        let (source, filter) = (self.source(), self.filter(COLUMNS));
        let (key, a, b) = (self.pick(KEYS), self.aggregate(), self.aggregate());
        let having = self.pick(&[
            "",
            " HAVING COUNT(*) > 2",
            " HAVING MAX(i) > 0 AND SUM(b) < 0",
        ]);
        let grouped = format!(
            "SELECT {key} AS k, {a} AS x, {b} AS y FROM {source}{filter} GROUP BY 1{having}"
        );
        let shown = self.pick(&[
            "*",
            "id, c",
            "upper(s), id",
            "id, i + 1, b * 2",
            "id, i > 0",
        ]);
        let (body, order) = match self.below(11) {
            0 | 1 => {
                let condition = self.condition(COLUMNS, 3);
                (
                    format!("SELECT {shown} FROM {source} WHERE {condition}"),
                    None,
                )
            }
            2 | 3 => {
                let body = format!("SELECT {shown} FROM {source}{filter}");
                (body, Some(self.order(COLUMNS, "id")))
            }
            4 => (
                format!("SELECT {a} AS x, {b} AS y FROM {source}{filter}"),
                None,
            ),
            5 => (grouped, None),
            6 => (grouped, Some(self.order(&["x", "y"], "k"))),
            7 => {
                let body = format!("SELECT t.id AS x, u.id AS y, c, j FROM {}", self.join());
                (
                    body,
                    (self.below(2) == 0).then(|| self.order(&["c", "j"], "x, y")),
                )
            }
            8 => (
                format!("SELECT e, {a} FROM {} GROUP BY e", self.join()),
                None,
            ),
            9 => {
                let (window, keep) = (
                    self.window(),
                    self.pick(&["true", "id > 9", "w IS NOT NULL"]),
                );
                let inner = format!("SELECT id, {window} AS w FROM {source}{filter}");
                (format!("SELECT * FROM ({inner}) v WHERE {keep}"), None)
            }
            _ => {
                let inner = format!("SELECT j FROM u{}", self.filter(&["j", "e"]));
                let test = self.pick(&["i IN", "i NOT IN", "EXISTS"]);
                (
                    format!("SELECT id FROM {source} WHERE {test} ({inner})"),
                    None,
                )
            }
        };
        Query {
            is_ordered: order.is_some(),
            text: match order {
                Some(order) => format!("{body}{order}{}", self.limit()),
                None => body,
            },
        }
    }
}
