//! The parts of a date or time: `YEAR`, `HOUR` and their like.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{ArrayRef, Int32Array, Int64Array, StringArray};
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::{DataType, TimeUnit};
use chrono::{DateTime, Datelike, Month, Timelike, Utc};
use datafusion::common::{Result, exec_datafusion_err, plan_err};
use datafusion::logical_expr::{
    ColumnarValue, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, Volatility,
};

type Moment = DateTime<Utc>;

#[derive(Clone, Copy)]
enum Reading {
    Date(fn(Moment) -> u32),
    /// A time with no date has it too.
    Clock(fn(Moment) -> u32),
    SinceEpoch(fn(Moment) -> i64),
    Name(fn(Moment) -> Option<&'static str>),
}

const PARTS: [(&[&str], Reading); 15] = [
    (&["year"], Reading::Date(|at| at.year_ce().1)),
    (&["quarter"], Reading::Date(|at| at.month0() / 3 + 1)),
    (&["month"], Reading::Date(|at| at.month())),
    (&["week"], Reading::Date(week)),
    (&["dayofmonth", "day"], Reading::Date(|at| at.day())),
    (
        &["dayofweek", "day_of_week"],
        Reading::Date(|at| at.weekday().number_from_sunday()),
    ),
    (
        &["dayofyear", "day_of_year"],
        Reading::Date(|at| at.ordinal()),
    ),
    (&["hour"], Reading::Clock(|at| at.hour())),
    (&["minute"], Reading::Clock(|at| at.minute())),
    (&["second", "sec"], Reading::Clock(|at| at.second())),
    (&["msec"], Reading::Clock(|at| at.timestamp_subsec_millis())),
    (
        &["secs_since_epoch", "unix_timestamp"],
        Reading::SinceEpoch(|at| at.timestamp()),
    ),
    (
        &["msecs_since_epoch"],
        Reading::SinceEpoch(|at| at.timestamp_millis()),
    ),
    (&["dayname"], Reading::Name(day_name)),
    (&["monthname"], Reading::Name(month_name)),
];

/// Weeks start on Sunday, and the first is the one that holds 1 January.
fn week(at: Moment) -> u32 {
    (at.ordinal0() + 6 - at.weekday().num_days_from_sunday()) / 7 + 1
}

fn day_name(at: Moment) -> Option<&'static str> {
    let names = [
        "Sunday",
        "Monday",
        "Tuesday",
        "Wednesday",
        "Thursday",
        "Friday",
        "Saturday",
    ];
    names
        .get(at.weekday().num_days_from_sunday() as usize)
        .copied()
}

fn month_name(at: Moment) -> Option<&'static str> {
    Some(Month::try_from(u8::try_from(at.month()).ok()?).ok()?.name())
}

pub(super) fn functions() -> impl Iterator<Item = ScalarUDF> {
    PARTS.into_iter().flat_map(|(names, reading)| {
        names.iter().map(move |name| {
            ScalarUDF::from(Part {
                name,
                reading,
                signature: Signature::any(1, Volatility::Immutable),
            })
        })
    })
}

struct Part {
    name: &'static str,
    reading: Reading,
    signature: Signature,
}

impl ScalarUDFImpl for Part {
    fn name(&self) -> &str {
        self.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, arguments: &[DataType]) -> Result<DataType> {
        let takes = |argument: &DataType| match argument {
            DataType::Time32(_) | DataType::Time64(_) => matches!(self.reading, Reading::Clock(_)),
            DataType::Null | DataType::Date32 | DataType::Date64 | DataType::Timestamp(..) => true,
            other => other.is_string() || other.is_integer(),
        };
        if let Some(argument) = arguments.iter().find(|argument| !takes(argument)) {
            let name = self.name.to_uppercase();
            return plan_err!("{name} does not take a value of type {argument}");
        }
        Ok(match self.reading {
            Reading::Date(_) | Reading::Clock(_) => DataType::Int32,
            Reading::SinceEpoch(_) => DataType::Int64,
            Reading::Name(_) => DataType::Utf8,
        })
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let [argument] = &call.args[..] else {
            return plan_err!("{} takes one argument", self.name.to_uppercase());
        };
        let has_clock = matches!(self.reading, Reading::Clock(_));
        let moments = moments(&argument.to_array(call.number_rows)?, has_clock)?.into_iter();
        let parts: ArrayRef = match self.reading {
            Reading::Date(read) | Reading::Clock(read) => Arc::new(Int32Array::from_iter(
                moments.map(|at| Some(read(at?).cast_signed())),
            )),
            Reading::SinceEpoch(read) => {
                Arc::new(Int64Array::from_iter(moments.map(|at| at.map(read))))
            }
            Reading::Name(read) => Arc::new(StringArray::from_iter(moments.map(|at| read(at?)))),
        };
        Ok(ColumnarValue::Array(parts))
    }
}

/// A number is milliseconds since the epoch, and a time falls on the epoch's day.
fn moments(values: &ArrayRef, takes_times: bool) -> Result<Vec<Option<Moment>>> {
    let checked = CastOptions {
        safe: false,
        ..CastOptions::default()
    };
    let through = |steps: &[DataType]| {
        let mut steps = steps.iter().chain([&DataType::Int64]);
        steps.try_fold(Arc::clone(values), |values, step| {
            cast_with_options(&values, step, &checked)
        })
    };
    let time = [DataType::Time32(TimeUnit::Millisecond), DataType::Int32];
    let timestamp = [DataType::Timestamp(TimeUnit::Millisecond, None)];
    let millis = match values.data_type() {
        DataType::Time32(_) | DataType::Time64(_) => through(&time),
        text if text.is_string() && takes_times => through(&time).or_else(|_| through(&timestamp)),
        _ => through(&timestamp),
    }?;
    let moment = |millis| {
        DateTime::from_timestamp_millis(millis)
            .ok_or_else(|| exec_datafusion_err!("{millis} is beyond the calendar"))
    };
    let millis = millis.as_primitive::<Int64Type>().iter();
    millis.map(|at| at.map(moment).transpose()).collect()
}

impl std::fmt::Debug for Part {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name)
    }
}

impl PartialEq for Part {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Part {}

impl std::hash::Hash for Part {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}
