//! For each request: which servers have it, whether it writes, whether it may be repeated, and
//! when it is refused.

use super::sealed::Rules;
use super::*;

macro_rules! rules {
    (writes: $writes:literal, since: $since:expr, $($request:ty),+) => {
        $(impl Rules for $request {
            const SINCE: Option<(u8, u8)> = $since;

            fn writes(&self) -> bool {
                $writes
            }
        })+
    };
}

rules! {
    writes: false, since: None,
    AdminShowShards, AggregateMinMax, GetRecords, GetRecordsByColumn, HasTable, HasType,
    ShowSecurity, ShowSystemProperties, ShowSystemStatus, ShowTable, ShowTypes
}
rules! { writes: false, since: Some((7, 1)), HasPermission, HasSchema, ShowSchema, ShowTableMonitors }
rules! {
    writes: true, since: None,
    AlterTable, ClearTableMonitor, CreateProjection, CreateTableMonitor, InsertRecords, UpdateRecords
}
rules! { writes: true, since: Some((7, 0)), AlterTableColumns }
rules! { writes: true, since: Some((7, 1)), InsertRecordsFromPayload }

/// Writes that an option makes repeatable.
macro_rules! repeatable_with {
    ($option:literal) => {
        fn writes(&self) -> bool {
            true
        }

        fn repeatable(&self) -> bool {
            is_on(&self.options, $option)
        }
    };
}

fn is_on(options: &Options, key: &str) -> bool {
    options.get(key).is_some_and(|value| value == "true")
}

impl Rules for CreateType {
    fn writes(&self) -> bool {
        true
    }

    fn repeatable(&self) -> bool {
        true
    }
}

impl Rules for CreateTable {
    fn writes(&self) -> bool {
        true
    }

    /// A temporary table gets a new name each time.
    fn repeatable(&self) -> bool {
        is_on(&self.options, "no_error_if_exists") && !is_on(&self.options, "create_temp_table")
    }
}

impl Rules for CreateSchema {
    const SINCE: Option<(u8, u8)> = Some((7, 1));

    repeatable_with!("no_error_if_exists");
}

impl Rules for DropSchema {
    const SINCE: Option<(u8, u8)> = Some((7, 1));

    repeatable_with!("no_error_if_not_exists");

    fn destroys(&self) -> Option<String> {
        Some(self.schema_name.clone())
    }
}

/// A filter is not repeated, since it can depend on the time or on other rows.
impl Rules for DeleteRecords {
    repeatable_with!("delete_all_records");

    fn destroys(&self) -> Option<String> {
        Some(self.table_name.clone())
    }
}

impl Rules for ClearTable {
    repeatable_with!("no_error_if_not_exists");

    fn destroys(&self) -> Option<String> {
        Some(self.table_name.clone())
    }

    fn refusal(&self) -> Option<&'static str> {
        names_no_table(&self.table_name).then_some(DROPS_EVERYTHING)
    }
}

impl Rules for ClearTables {
    const SINCE: Option<(u8, u8)> = Some((7, 2));

    repeatable_with!("no_error_if_not_exists");

    fn destroys(&self) -> Option<String> {
        Some(self.table_names.join(", "))
    }

    fn refusal(&self) -> Option<&'static str> {
        let names = &self.table_names;
        (names.is_empty() || names.iter().any(|name| names_no_table(name)))
            .then_some(DROPS_EVERYTHING)
    }
}

const DROPS_EVERYTHING: &str = "a table name is missing, which could drop every table";

/// Whether nothing is left of the table's own name once a server has trimmed and unquoted it.
fn names_no_table(name: &str) -> bool {
    let table = name.rsplit('.').next().unwrap_or(name);
    table.chars().all(|c| {
        c.is_whitespace() || c.is_control() || matches!(c, '"' | '*' | '\u{200b}' | '\u{feff}')
    })
}

impl Rules for ExecuteSql {
    /// 6.2 has the path, but for an unrelated call.
    const SINCE: Option<(u8, u8)> = Some((7, 0));

    /// Anything that is not plainly one `SELECT` counts as a write.
    fn writes(&self) -> bool {
        let statement = self.statement.trim_end().trim_end_matches(';');
        let mut words = statement
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .filter(|word| !word.is_empty());
        let starts_with_word = statement.trim_start().starts_with(char::is_alphabetic);
        let selects = words
            .next()
            .is_some_and(|word| word.eq_ignore_ascii_case("select"));
        !(starts_with_word && selects)
            || statement.contains(';')
            || words.any(|word| word.eq_ignore_ascii_case("into"))
    }
}

impl Rules for Filter {
    fn writes(&self) -> bool {
        !self.view_name.is_empty() || self.options.contains_key("create_temp_table")
    }
}

impl Rules for AggregateGroupBy {
    fn writes(&self) -> bool {
        self.options.contains_key("result_table") || self.options.contains_key("create_temp_table")
    }
}
