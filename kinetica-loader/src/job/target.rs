//! From properties to the settings of the write.

use kinetica_ingest::{Ingest, OnExistingKey, SaveMode};
use kinetica_schema::{ColumnType, MatchBy, TableDesign, TableName};

use crate::event::Listener;
use crate::input::Shape;
use crate::property::keys::*;
use crate::property::split_list;
use crate::settings::Values;
use crate::{Error, Property, Result};

/// What a load does to the rows that its table has.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Mode {
    save: SaveMode,
    truncate: bool,
    on_existing_key: OnExistingKey,
}

impl Mode {
    pub fn new(values: &Values, listener: &Listener) -> Result<Self> {
        let mode = values.text(&SAVE_MODE).unwrap_or_default();
        let behavior = match (
            values.given(&OVERWRITE_BEHAVIOR),
            values.flag(&OVERWRITE_TRUNCATES),
        ) {
            _ if mode != "overwrite" => "",
            (None, true) => "truncate",
            _ => values.text(&OVERWRITE_BEHAVIOR).unwrap_or_default(),
        };
        let idle = values
            .all(&OVERWRITE_BEHAVIOR)
            .chain(values.all(&OVERWRITE_TRUNCATES));
        for given in idle.filter(|_| mode != "overwrite") {
            listener.warn(format!(
                "{} is unused: the save mode is not overwrite",
                given.place
            ));
        }
        let on_existing_key = match (
            mode == "ignore",
            values.flag(&UPSERT) || behavior == "merge",
        ) {
            (true, true) => {
                return Err(Error::settings(format!(
                    "save mode ignore keeps the rows that {} would replace; choose one",
                    UPSERT.name()
                )));
            }
            (true, false) => OnExistingKey::Ignore,
            (false, true) => OnExistingKey::Update,
            (false, false) => OnExistingKey::Reject,
        };
        if let Some(assignments) = values.given(&ON_DUPLICATE_KEY_SQL) {
            let place = &assignments.place;
            if on_existing_key != OnExistingKey::Reject {
                return Err(Error::settings(format!(
                    "{place} cannot be combined with an upsert, a merge or save mode ignore; choose one"
                )));
            }
            if let Some(direct) = values.given(&STAGED).filter(|_| !values.flag(&STAGED)) {
                return Err(Error::settings(format!(
                    "{place} needs a staged load, which {} turns off",
                    direct.place
                )));
            }
        }
        Ok(Self {
            save: match (mode, behavior) {
                ("error" | "errorifexists", _) => SaveMode::ErrorIfExists,
                (_, "dropAndCreate" | "truncate") => SaveMode::Overwrite,
                _ => SaveMode::Append,
            },
            truncate: values.flag(&TRUNCATE) || behavior == "truncate",
            on_existing_key,
        })
    }

    /// What it does to the table. Loads that differ in this never share a stage.
    pub fn intent(self) -> String {
        format!(
            "{:?}",
            (
                self.save == SaveMode::Overwrite,
                self.truncate,
                self.on_existing_key
            )
        )
    }

    /// Whether a row is bad if its primary key is taken.
    pub fn refuses_taken_keys(self) -> bool {
        self.on_existing_key == OnExistingKey::Reject
    }

    /// Whether it deletes the table's rows.
    pub fn destroys(self) -> bool {
        self.truncate || self.save == SaveMode::Overwrite
    }
}

/// The table that a job names, in the job's schema if it has none of its own.
pub(crate) fn table_name(name: &str, schema: Option<&str>) -> Result<TableName> {
    let qualified = name
        .parse()
        .and_then(|name: TableName| TableName::new(name.schema().or(schema), name.table()));
    qualified.map_err(|error| Error::settings(error.to_string()))
}

/// The count of bad rows that fails the job, and the property that says so.
pub(crate) fn bad_row_limit(values: &Values) -> Option<(u64, &'static Property)> {
    match values.flag(&FAIL_ON_ERRORS) {
        true => Some((1, &FAIL_ON_ERRORS)),
        false => values
            .number(&MAX_ERRORS)
            .filter(|&max| max > 0)
            .map(|max| (max, &MAX_ERRORS)),
    }
}

pub(crate) fn match_by(values: &Values) -> MatchBy {
    match values.flag(&BY_NAME) {
        true => MatchBy::Name,
        false => MatchBy::Position,
    }
}

/// All of the write's settings that do not depend on the input's values.
pub(crate) fn ingest(values: &Values, table: &TableName, mode: Mode, match_by: MatchBy) -> Ingest {
    let mut ingest = Ingest::to_table(table.to_string())
        .create(values.flag(&CREATE))
        .mode(mode.save)
        .truncate(mode.truncate)
        .on_existing_key(mode.on_existing_key)
        .evolve(values.flag(&EVOLVE))
        .use_templates(values.flag(&USE_TEMPLATES))
        .match_by(match_by)
        .multi_head(values.flag(&MULTI_HEAD));
    if values.given(&STAGED).is_some() {
        ingest = ingest.staged(values.flag(&STAGED));
    }
    if let Some(assignments) = values.text(&ON_DUPLICATE_KEY_SQL) {
        ingest = ingest.on_duplicate_key_sql(assignments);
    }
    if let Some(rows) = values.size(&BATCH_SIZE) {
        ingest = ingest.max_request_rows(rows);
    }
    if let Some(threads) = values.size(&THREADS) {
        ingest = ingest.threads(threads);
    }
    if let Some((limit, _)) = bad_row_limit(values) {
        ingest = ingest.max_bad_rows(limit - 1);
    }
    ingest
}

/// The types that the job gives columns. Of two for one column, the later counts.
pub(crate) fn chosen_types(values: &Values) -> Vec<(String, ColumnType)> {
    let lists = [
        (&UNRESTRICTED, ColumnType::String),
        (&WKT, ColumnType::Wkt),
        (&IPV4, ColumnType::Ipv4),
    ];
    let listed = lists
        .into_iter()
        .filter(|(property, _)| !names_all(values, property));
    let listed = listed.flat_map(|(property, ty)| {
        values
            .list(property)
            .into_iter()
            .map(move |name| (name, ty))
    });
    let named = values
        .members(&COLUMN_TYPE)
        .filter_map(|(name, ty)| Some((name.to_owned(), ty.value.parse().ok()?)));
    listed.chain(named).collect()
}

pub(crate) fn names_all(values: &Values, property: &Property) -> bool {
    let takes_all = [&UNRESTRICTED, &NOT_NULL, &DICTIONARY]
        .iter()
        .any(|known| known.name() == property.name());
    takes_all && values.text(property).is_some_and(|list| list.trim() == "*")
}

/// Adds what the job asks of a new table to what was found in the input.
pub(crate) fn design(found: TableDesign, values: &Values, shape: &Shape) -> TableDesign {
    let column = |name: String| {
        shape
            .column(&name)
            .map_or(name, |at| shape.schema.field(at).name().clone())
    };
    let columns = |property| -> Vec<String> {
        let lists = values
            .counting(property)
            .filter(|_| !names_all(values, property));
        lists
            .flat_map(|list| split_list(&list.value))
            .map(column)
            .collect()
    };
    let design = found
        .replicated(values.flag(&REPLICATED))
        .size_integers(values.flag(&SIZE_INTEGERS))
        .primary_key(columns(&PRIMARY_KEY))
        .shard_key(columns(&SHARD_KEY))
        .index(columns(&INDEX))
        .not_null(columns(&NOT_NULL))
        .all_not_null(names_all(values, &NOT_NULL))
        .property("dict", columns(&DICTIONARY))
        .all_dict(names_all(values, &DICTIONARY))
        .property("text_search", columns(&TEXT_SEARCH))
        .property("store_only", columns(&STORE_ONLY))
        .property("disk_optimized", columns(&DISK_OPTIMIZED));
    let types = chosen_types(values).into_iter();
    types.fold(design, |design, (name, ty)| {
        design.column_type(column(name), ty)
    })
}
