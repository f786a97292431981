//! What a set of flights comes to: a count, a fingerprint of every value, and July by day.

use std::collections::BTreeMap;
use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use anyhow::{Context, Result, bail};
use arrow_array::cast::AsArray;
use arrow_array::{Array, RecordBatch};
use arrow_schema::{DataType, Schema};

const DAYS: [&str; 7] = [
    "Monday",
    "Tuesday",
    "Wednesday",
    "Thursday",
    "Friday",
    "Saturday",
    "Sunday",
];
const HEADINGS: [&str; 4] = [
    "DayOfWeek",
    "TotalFlights",
    "TotalDiverted",
    "TotalCancelled",
];

/// Rows, in any order.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Rows {
    pub count: u64,
    fingerprint: u64,
}

/// Flights, diversions and cancellations for each day of the week, from Monday as 1.
#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct ByDay(pub BTreeMap<usize, [u64; 3]>);

#[derive(Debug)]
pub struct Summary {
    pub all: Rows,
    pub july: Rows,
    pub july_by_day: ByDay,
    /// The positions of Month, DayOfWeek, Diverted and Cancelled.
    positions: [usize; 4],
    /// Numbers are compared by value, so that `5.0` in the file equals a stored 5.
    is_number: Vec<bool>,
}

pub fn positions_in<'a>(names: impl Iterator<Item = &'a str> + Clone) -> Result<[usize; 4]> {
    let position = |name: &str| {
        let found = names.clone().position(|known| known.trim() == name);
        found.with_context(|| {
            format!("the file is not in the airline layout: it has no column {name}")
        })
    };
    Ok([
        position("Month")?,
        position("DayOfWeek")?,
        position("Diverted")?,
        position("Cancelled")?,
    ])
}

pub fn csv_reader(path: &Path) -> Result<csv::Reader<Box<dyn std::io::Read>>> {
    Ok(csv::Reader::from_reader(kinetica_acceptance::open(path)?))
}

impl Summary {
    pub fn new(table: &Schema) -> Result<Self> {
        let fields = table.fields();
        Ok(Self {
            all: Rows::default(),
            july: Rows::default(),
            july_by_day: ByDay::default(),
            positions: positions_in(fields.iter().map(|field| field.name().as_str()))?,
            is_number: fields
                .iter()
                .map(|field| field.data_type().is_numeric())
                .collect(),
        })
    }

    /// The plain pass: it shares no code with the loader.
    pub fn add_file(&mut self, path: &Path) -> Result<()> {
        let (mut reader, mut record) = (csv_reader(path)?, csv::StringRecord::new());
        while reader
            .read_record(&mut record)
            .with_context(|| format!("cannot read {}", path.display()))?
        {
            let line = record.position().map_or(0, csv::Position::line);
            self.add_row(&record.iter().collect::<Vec<_>>())
                .with_context(|| format!("{}, line {line}", path.display()))?;
        }
        Ok(())
    }

    pub fn add_batch(&mut self, batch: &RecordBatch) -> Result<()> {
        for_each_row(batch, |fields| self.add_row(fields))
    }

    fn add_row(&mut self, fields: &[&str]) -> Result<()> {
        let mut hasher = DefaultHasher::new();
        for (field, &is_number) in fields.iter().zip(&self.is_number) {
            match is_number
                .then(|| field.trim())
                .map(|number| (number, number.parse::<f64>()))
            {
                Some((_, Ok(number))) => number.to_bits().hash(&mut hasher),
                Some((other, Err(_))) => other.hash(&mut hasher),
                None => field.hash(&mut hasher),
            }
        }
        self.all.add(hasher.finish());
        let number = |at: usize| {
            fields
                .get(at)
                .and_then(|field| field.trim().parse::<f64>().ok())
                .unwrap_or(0.0) as u64
        };
        let [month, day, diverted, cancelled] = self.positions.map(number);
        if month == 7 {
            if !(1..=7).contains(&day) {
                bail!("DayOfWeek is {:?}, not 1 to 7", fields[self.positions[1]]);
            }
            self.july.add(hasher.finish());
            let totals = self.july_by_day.0.entry(day as usize).or_default();
            *totals = [totals[0] + 1, totals[1] + diverted, totals[2] + cancelled];
        }
        Ok(())
    }
}

/// Visits each row as text, with an empty field for a null.
pub fn for_each_row(
    batch: &RecordBatch,
    mut visit: impl FnMut(&[&str]) -> Result<()>,
) -> Result<()> {
    let columns = batch
        .columns()
        .iter()
        .map(|column| arrow_cast::cast(column, &DataType::Utf8));
    let columns = columns.collect::<Result<Vec<_>, _>>()?;
    let columns: Vec<_> = columns
        .iter()
        .map(|column| column.as_string::<i32>())
        .collect();
    (0..batch.num_rows()).try_for_each(|row| {
        visit(
            &columns
                .iter()
                .map(|column| {
                    if column.is_null(row) {
                        ""
                    } else {
                        column.value(row)
                    }
                })
                .collect::<Vec<_>>(),
        )
    })
}

impl Rows {
    fn add(&mut self, row_hash: u64) {
        *self = Self {
            count: self.count + 1,
            fingerprint: self.fingerprint.wrapping_add(row_hash),
        };
    }
}

impl ByDay {
    /// Reads the same table from a CSV file.
    pub fn from_csv(path: &Path) -> Result<Self> {
        let day = |row: csv::Result<(String, u64, u64, u64)>| {
            let (name, flights, diverted, cancelled) = row?;
            Ok((
                1 + DAYS
                    .iter()
                    .position(|day| *day == name)
                    .context("no such day")?,
                [flights, diverted, cancelled],
            ))
        };
        csv_reader(path)?
            .deserialize()
            .map(day)
            .collect::<Result<_>>()
            .map(Self)
    }
}

impl fmt::Display for ByDay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [day_width, widths @ ..] = HEADINGS.map(str::len);
        writeln!(f, "{}", HEADINGS.join("  "))?;
        for (day, totals) in &self.0 {
            write!(f, "{:day_width$}", DAYS[day - 1])?;
            totals
                .iter()
                .zip(widths)
                .try_for_each(|(total, width)| write!(f, "  {total:width$}"))?;
            writeln!(f)?;
        }
        Ok(())
    }
}
