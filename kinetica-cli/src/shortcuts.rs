//! Short flags for the common properties.

/// Another name for a property on the command line.
pub struct Shortcut {
    pub flag: &'static str,
    pub letter: Option<char>,
    pub key: &'static str,
    pub takes: Takes,
    pub help: &'static str,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Takes {
    /// Nothing: the flag sets its property to this.
    Nothing(&'static str),
    Value(&'static str),
    /// `COLUMN=VALUE`, for a property that is set column by column.
    ColumnValue(&'static str),
}

const fn switch(flag: &'static str, key: &'static str, help: &'static str) -> Shortcut {
    Shortcut {
        flag,
        letter: None,
        key,
        takes: Takes::Nothing("true"),
        help,
    }
}

const fn option(
    flag: &'static str,
    value: &'static str,
    key: &'static str,
    help: &'static str,
) -> Shortcut {
    Shortcut {
        takes: Takes::Value(value),
        ..switch(flag, key, help)
    }
}

#[rustfmt::skip]
pub const SHORTCUTS: &[Shortcut] = &[
    option("url", "URL", "database.url", "The head node or a list of them, or else KINETICA_URL"),
    Shortcut { letter: Some('u'), ..option("user", "NAME", "database.username", "The login, or else KINETICA_USER; set its password in KINETICA_PASSWORD") },
    Shortcut { letter: Some('t'), ..option("table", "TABLE", "table.name", "The target, as table or schema.table") },
    Shortcut { letter: Some('c'), ..switch("create", "table.create", "Create the table if it is missing") },
    Shortcut { letter: Some('m'), ..option("mode", "MODE", "table.save_mode", "For an existing table: append, overwrite, ignore or error") },
    switch("truncate", "table.truncate", "Empty the table first"),
    switch("upsert", "table.update_on_existing_pk", "Replace rows that have the same primary key"),
    switch("evolve", "table.append_new_columns", "Add and widen columns to fit the input"),
    switch("flatten", "ingester.flatten_source_schema", "Make columns and rows of nested values"),
    switch("replicated", "table.is_replicated", "Create the table replicated"),
    option("primary-key", "COLUMNS", "table.primary_key", "A new table's primary key"),
    option("shard-key", "COLUMNS", "table.shard_key", "A new table's shard key"),
    Shortcut { takes: Takes::ColumnValue("COLUMN=TYPE"), ..switch("type", "table.column_type", "A new column's type, such as geom=WKT; may be repeated") },
    Shortcut { letter: Some('f'), ..option("format", "FORMAT", "source.data_format", "csv, tsv, json, avro, orc, parquet or arrow") },
    option("compression", "CODEC", "source.compression", "none, gzip, bzip2 or zstd"),
    option("encoding", "ENCODING", "source.encoding", "The encoding of text, such as windows-1252"),
    Shortcut { letter: Some('s'), ..option("separator", "CHARACTER", "source.csv_separator", "What stands between CSV fields: a character, tab or space") },
    switch("header", "source.csv_header", "The first CSV row names the columns"),
    Shortcut { takes: Takes::Nothing("false"), ..switch("no-header", "source.csv_header", "The first CSV row is data") },
    option("skip-lines", "N", "source.skip_lines", "Lines to skip at the top of each file"),
    option("null", "WORDS", "source.null_values", "Words that mean null, such as NA,NULL"),
    option("date-order", "ORDER", "source.date_order", "month-first or day-first"),
    option("decimal-mark", "MARK", "source.decimal_mark", "point or comma"),
    option("timezone", "ZONE", "ingester.use_timezone", "The zone that values with a zone are moved to"),
    option("max-errors", "N", "ingester.max_errors", "Fail at this many bad rows"),
    option("rejects", "PATH", "ingester.rejects_path", "Keep all bad rows in a file that can be mended and loaded"),
    option("report", "PATH", "ingester.report_path", "Write the counts as JSON"),
    switch("staged", "ingester.staged", "Load each row once, through a staging table; the same command finishes a load that was cut off"),
];

impl Shortcut {
    /// The shortcut that `--flag` or `-f` names.
    pub fn find(written: &str) -> Option<&'static Self> {
        SHORTCUTS
            .iter()
            .find(|shortcut| match written.strip_prefix("--") {
                Some(flag) => flag == shortcut.flag,
                None => shortcut
                    .letter
                    .is_some_and(|letter| written.chars().eq(['-', letter])),
            })
    }
}
