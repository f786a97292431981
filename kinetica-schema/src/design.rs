//! From an input's Arrow schema and the user's wishes to a new table's columns.

use std::collections::{BTreeSet, HashMap};

use arrow_schema::{Field, Schema};

use crate::arrow::value_type;
use crate::column::{DICT, KEY_PROPERTIES, PRIMARY_KEY, SHARD_KEY, split_property};
use crate::{
    Column, ColumnType, Error, Result, ServerVersion, Sizes, TableName, TableSchema,
    quote_identifier,
};

#[derive(Debug, Clone)]
enum Wish {
    Type(ColumnType),
    Inferred(ColumnType),
    NotNull,
    Property(String),
    Index,
}

/// All that is asked for one column.
#[derive(Debug, Clone, Default)]
pub(crate) struct Wishes<'a> {
    pub chosen: Option<ColumnType>,
    pub inferred: Option<ColumnType>,
    not_null: bool,
    properties: Vec<&'a str>,
    index: bool,
}

/// How a table is made from an input's schema: keys, types, properties and sizes.
///
/// Columns are nullable unless asked otherwise. Names match exactly, or else ignoring case, and a name
/// that matches no column is an error.
#[derive(Debug, Clone, Default)]
pub struct TableDesign {
    wishes: Vec<(String, Wish)>,
    sizes: Option<Sizes>,
    pub(crate) size_integers: bool,
    replicated: bool,
    all_not_null: bool,
    all_dict: bool,
    server: Option<ServerVersion>,
}

impl TableDesign {
    /// Makes these columns the primary key.
    pub fn primary_key(self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.property(PRIMARY_KEY, columns)
    }

    /// Makes these columns the shard key.
    pub fn shard_key(self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.property(SHARD_KEY, columns)
    }

    /// Makes these columns NOT NULL.
    pub fn not_null(self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.wish(Wish::NotNull, columns)
    }

    /// Makes every column NOT NULL.
    pub fn all_not_null(self, all_not_null: bool) -> Self {
        Self {
            all_not_null,
            ..self
        }
    }

    /// Gives these columns a property such as `dict` or `text_search`. It must suit their types.
    pub fn property(self, property: &str, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        let (name, parameters) = split_property(property);
        self.wish(Wish::Property(name + parameters), columns)
    }

    /// Gives dictionary encoding to every column that can take it: `charN`, signed integers and dates.
    pub fn all_dict(self, all_dict: bool) -> Self {
        Self { all_dict, ..self }
    }

    /// Gives each of these columns an index of its own.
    pub fn index(self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.wish(Wish::Index, columns)
    }

    /// Gives a column this type, whatever its Arrow type and its sizes.
    pub fn column_type(self, column: impl Into<String>, ty: ColumnType) -> Self {
        self.wish(Wish::Type(ty), [column])
    }

    /// The type that a text column's values were found to have.
    ///
    /// It yields to [`column_type`](Self::column_type) and to a type in the field's metadata. An integer type
    /// is still subject to [`size_integers`](Self::size_integers), and [`ColumnType::String`] is sized like any
    /// text. If the [server](Self::for_server) has no type that holds it, the column stays text.
    pub fn inferred_type(self, column: impl Into<String>, ty: ColumnType) -> Self {
        self.wish(Wish::Inferred(ty), [column])
    }

    /// Makes the table replicated on every worker, not sharded.
    pub fn replicated(self, replicated: bool) -> Self {
        Self { replicated, ..self }
    }

    /// Makes text columns just long enough for the measured data. Without sizes they are unrestricted.
    pub fn sized_for(self, sizes: Sizes) -> Self {
        Self {
            sizes: Some(sizes),
            ..self
        }
    }

    /// Also makes integer columns just wide enough for the measured data.
    pub fn size_integers(self, size_integers: bool) -> Self {
        Self {
            size_integers,
            ..self
        }
    }

    /// Uses only the types that a server of this version has, as [`TableSchema::for_server`] does.
    pub fn for_server(self, version: ServerVersion) -> Self {
        Self {
            server: Some(version),
            ..self
        }
    }

    /// Whether the table is to be replicated.
    pub fn is_replicated(&self) -> bool {
        self.replicated
    }

    /// The measures of the data, if it has been measured.
    pub fn sizes(&self) -> Option<&Sizes> {
        self.sizes.as_ref()
    }

    /// The columns of the table for `input`, checked against the server's rules.
    pub fn apply(&self, input: &Schema) -> Result<TableSchema> {
        let (wishes, unmatched) = self.resolve(&field_names(input), |_| true);
        if let Some(error) = unmatched.into_iter().next() {
            return Err(error);
        }
        let columns = input
            .fields()
            .iter()
            .zip(&wishes)
            .map(|(field, wishes)| self.column(field, wishes));
        let table = TableSchema::new(columns.collect::<Result<Vec<_>>>()?)?;
        table.check_creatable(self.replicated)?;
        Ok(table)
    }

    /// The columns of `table` that are to have an index.
    pub fn indexes<'a>(&self, table: &'a TableSchema) -> Vec<&'a str> {
        let names = table.names();
        let (wishes, _) = self.resolve(&names, |_| true);
        names
            .into_iter()
            .zip(wishes)
            .filter(|(_, wishes)| wishes.index)
            .map(|(name, _)| name)
            .collect()
    }

    /// The statement that creates `table`, as [`apply`](Self::apply) gave it, with its replication and indexes.
    pub fn create_table_sql(&self, table: &TableSchema, name: &TableName) -> String {
        let indexes = self.indexes(table).into_iter();
        let indexes: String = indexes
            .map(|column| format!("\nINDEX ({})", quote_identifier(column)))
            .collect();
        table.create_table_sql(name, self.replicated) + &indexes
    }

    /// What this design asks for that a table made some other way does not have, a phrase for each.
    /// Indexes are left out, as columns do not show them.
    #[doc(hidden)]
    pub fn unmet_by(&self, table: &TableSchema, replicated: bool) -> Vec<String> {
        let (wishes, unmatched) =
            self.resolve(&table.names(), |wish| !matches!(wish, Wish::Inferred(_)));
        let mut unmet: Vec<String> = unmatched.iter().map(Error::to_string).collect();
        if self.replicated && !replicated {
            unmet.push("it is not replicated".into());
        }
        let columns = || table.columns().iter().zip(&wishes);
        for key in KEY_PROPERTIES {
            let asked = columns().filter(|(_, wishes)| wishes.properties.contains(&key));
            let asked: Vec<&str> = asked.map(|(column, _)| column.name()).collect();
            let actual = if key == SHARD_KEY && !replicated {
                table.routing_key()
            } else {
                table.positions_with(key)
            };
            let actual: Vec<&str> = actual
                .into_iter()
                .map(|at| table.columns()[at].name())
                .collect();
            if !asked.is_empty() && asked != actual {
                unmet.push(format!(
                    "its {} is {actual:?}, not {asked:?}",
                    key.replace('_', " ")
                ));
            }
        }
        for (column, wishes) in columns() {
            let (name, ty) = (column.name(), column.ty);
            let chosen = wishes
                .chosen
                .map(|chosen| self.on_server(chosen).unwrap_or(chosen));
            if let Some(chosen) = chosen.filter(|chosen| chosen.to_string() != ty.to_string()) {
                unmet.push(format!("column {name:?} is {ty}, not {chosen}"));
            }
            if column.nullable && (wishes.not_null || self.all_not_null) {
                unmet.push(format!("column {name:?} is nullable"));
            }
            let dict = (self.all_dict && ty.takes_dict()).then_some(DICT);
            let asked: BTreeSet<&str> = wishes.properties.iter().copied().chain(dict).collect();
            let lacks = |asked: &&str| {
                !KEY_PROPERTIES.contains(asked) && !column.properties.iter().any(|own| own == asked)
            };
            unmet.extend(
                asked
                    .into_iter()
                    .filter(lacks)
                    .map(|asked| format!("column {name:?} lacks {asked:?}")),
            );
        }
        unmet
    }

    /// The wishes for each input column. Those for other columns may be meant for an existing table's.
    pub(crate) fn wishes_that_match(&self, input: &Schema) -> Vec<Wishes<'_>> {
        self.resolve(&field_names(input), |_| true).0
    }

    pub(crate) fn column(&self, field: &Field, wishes: &Wishes<'_>) -> Result<Column> {
        let ty = wishes
            .chosen
            .map_or_else(|| self.sized_type(field, wishes.inferred), Ok)?;
        let mut column = Column::from_field(field, ty);
        if let Some(version) = self.server {
            column = column.for_server(version)?;
        }
        // Keys asked for here replace those that came along as metadata.
        column.properties.retain(|property| {
            !(KEY_PROPERTIES.contains(&property.as_str()) && self.names_a_key()
                || self.replicated && property == SHARD_KEY)
        });
        if wishes.properties.contains(&DICT) && !column.ty.takes_dict() {
            let reason = format!(
                "\"dict\" needs a charN, signed integer or date column, and this is {}",
                column.ty
            );
            return Err(Error::column(field.name(), reason));
        }
        column.nullable &= !(wishes.not_null || self.all_not_null);
        let dict = (self.all_dict && column.ty.takes_dict()).then_some(DICT);
        Ok(wishes
            .properties
            .iter()
            .copied()
            .chain(dict)
            .fold(column, Column::with_property))
    }

    fn wish(mut self, wish: Wish, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.wishes.extend(
            columns
                .into_iter()
                .map(|column| (column.into(), wish.clone())),
        );
        self
    }

    /// The wishes that `counts` for each of `names`, and an error for each that finds no column.
    fn resolve(&self, names: &[&str], counts: fn(&Wish) -> bool) -> (Vec<Wishes<'_>>, Vec<Error>) {
        let exact: HashMap<&str, usize> = names.iter().copied().zip(0..).collect();
        let (mut all, mut unmatched) = (vec![Wishes::default(); names.len()], Vec::new());
        for (name, wish) in self.wishes.iter().filter(|(_, wish)| counts(wish)) {
            let found = exact
                .get(name.as_str())
                .map_or_else(|| find_ignoring_case(names, name), |&at| Ok(at));
            match (found.map(|at| &mut all[at]), wish) {
                (Ok(wishes), Wish::Type(ty)) => wishes.chosen = Some(*ty),
                (Ok(wishes), Wish::Inferred(ty)) => wishes.inferred = Some(*ty),
                (Ok(wishes), Wish::NotNull) => wishes.not_null = true,
                (Ok(wishes), Wish::Property(property)) => wishes.properties.push(property),
                (Ok(wishes), Wish::Index) => wishes.index = true,
                (Err(error), _) => unmatched.push(error),
            }
        }
        (all, unmatched)
    }

    fn names_a_key(&self) -> bool {
        let is_key = |wish: &Wish| matches!(wish, Wish::Property(name) if KEY_PROPERTIES.contains(&name.as_str()));
        self.wishes.iter().any(|(_, wish)| is_key(wish))
    }

    fn on_server(&self, ty: ColumnType) -> Option<ColumnType> {
        self.server
            .map_or(Some(ty), |version| ty.on_server(version))
    }

    fn sized_type(&self, field: &Field, inferred: Option<ColumnType>) -> Result<ColumnType> {
        if let Some(declared) = ColumnType::declared_by(field)? {
            return Ok(declared);
        }
        let measured_text = self
            .sizes
            .as_ref()
            .map(|sizes| sizes.text_bytes(field.name()));
        let ty = match inferred {
            Some(ty) if self.on_server(ty).is_none() => {
                return Ok(measured_text
                    .flatten()
                    .map_or(ColumnType::String, ColumnType::text_for));
            }
            Some(ty) => ty,
            None => ColumnType::from_field(field)?,
        };
        // Text that is printed from something else, such as a struct, has not been measured.
        if ty == ColumnType::String && value_type(field.data_type()).is_string() {
            return Ok(measured_text.map_or(ty, |bytes| ColumnType::text_for(bytes.unwrap_or(0))));
        }
        let is_integer = ty.integer_range().is_some() && ty != ColumnType::Boolean;
        let sizes = self
            .sizes
            .as_ref()
            .filter(|_| self.size_integers && is_integer);
        let range = sizes.and_then(|sizes| sizes.integers(field.name()));
        Ok(range
            .and_then(|(min, max)| ColumnType::integer_for(min, max))
            .unwrap_or(ty))
    }
}

fn field_names(schema: &Schema) -> Vec<&str> {
    schema
        .fields()
        .iter()
        .map(|field| field.name().as_str())
        .collect()
}

fn find_ignoring_case(names: &[&str], name: &str) -> Result<usize> {
    let lower_case = name.to_lowercase();
    let mut alike = (0..names.len()).filter(|&at| names[at].to_lowercase() == lower_case);
    match (alike.next(), alike.next()) {
        (Some(at), None) => Ok(at),
        (Some(_), Some(_)) => Err(Error::column(
            name,
            "several columns differ from it only in case",
        )),
        (None, _) => Err(Error::column(
            name,
            format!("no such column; there are {names:?}"),
        )),
    }
}
