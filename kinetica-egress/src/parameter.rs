use std::str::FromStr;

use chrono::{NaiveDate, NaiveDateTime, NaiveTime};
use serde_json::Value;

use crate::{Error, ErrorKind, Result};

/// A value bound to a `?`, or to `$1`, `$2` and so on. It is sent beside the statement, never pasted into it.
///
/// Booleans, integers, floats, text and options of them convert into it. Give dates and times as text.
///
/// It also parses from `TYPE:VALUE`, where the type is `text`, `int`, `float`, `bool`, `date`, `time`,
/// `timestamp` or `null`. With no type, `true`, `false` and plainly written numbers are taken as such,
/// and all else, `007` included, as text.
#[derive(Debug, Clone, PartialEq)]
pub struct Parameter(
    /// `None` for a float that JSON cannot carry.
    pub(crate) Option<Value>,
);

macro_rules! from_json {
    ($($ty:ty),*) => {$(
        impl From<$ty> for Parameter {
            fn from(value: $ty) -> Self {
                Self(Some(value.into()))
            }
        }
    )*};
}

from_json!(bool, i8, i16, i32, i64, u8, u16, u32, u64, &str, String);

impl From<&String> for Parameter {
    fn from(value: &String) -> Self {
        value.as_str().into()
    }
}

impl From<f64> for Parameter {
    fn from(value: f64) -> Self {
        Self(serde_json::Number::from_f64(value).map(Value::Number))
    }
}

impl From<f32> for Parameter {
    fn from(value: f32) -> Self {
        f64::from(value).into()
    }
}

impl<T: Into<Self>> From<Option<T>> for Parameter {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self(Some(Value::Null)), Into::into)
    }
}

impl FromStr for Parameter {
    type Err = Error;

    fn from_str(written: &str) -> Result<Self> {
        let moment = |text: &str| {
            let moment = NaiveDateTime::parse_from_str(&text.replacen('T', " ", 1), "%F %T%.f");
            moment.ok().map(|moment| moment.to_string())
        };
        let (parsed, form) = match written.split_once(':') {
            Some(("text", text)) => return Ok(text.into()),
            Some(("int", text)) => (integer(text), "a whole number of up to 64 bits"),
            Some(("float", text)) => (float(text), "a finite number"),
            Some(("bool", text)) => (text.parse::<bool>().ok().map(Self::from), "true or false"),
            Some(("date", text)) => (
                text.parse::<NaiveDate>()
                    .ok()
                    .map(|date| date.to_string().into()),
                "a date such as 2024-01-31",
            ),
            Some(("time", text)) => (
                text.parse::<NaiveTime>()
                    .ok()
                    .map(|time| time.to_string().into()),
                "a time such as 13:45:00.250",
            ),
            Some(("timestamp", text)) => (
                moment(text).map(Self::from),
                "a date and time such as 2024-01-31 13:45:00, with no zone",
            ),
            Some(("null", text)) => (
                text.is_empty().then_some(Self(Some(Value::Null))),
                "nothing",
            ),
            _ => return Ok(untyped(written)),
        };
        // The value is not shown, since it may be a secret.
        parsed.ok_or_else(|| {
            let message = format!("a parameter of this type takes {form}");
            Error::new(ErrorKind::InvalidInput, message)
        })
    }
}

fn integer(text: &str) -> Option<Parameter> {
    let signed = text.parse::<i64>().map(Parameter::from);
    signed
        .or_else(|_| text.parse::<u64>().map(Parameter::from))
        .ok()
}

fn float(text: &str) -> Option<Parameter> {
    let value = text.parse::<f64>().ok().filter(|value| value.is_finite());
    value.map(Parameter::from)
}

/// A number only where that loses no digit.
fn untyped(text: &str) -> Parameter {
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let is_whole = |part: &str| is_digits(part) && (part == "0" || !part.starts_with('0'));
    let digits = text.strip_prefix('-').unwrap_or(text);
    let parsed = match digits.split_once('.') {
        None if is_whole(digits) => integer(text),
        Some((whole, fraction))
            if is_whole(whole)
                && is_digits(fraction)
                && whole.len() + fraction.len() <= f64::DIGITS as usize =>
        {
            float(text)
        }
        _ => text.parse::<bool>().ok().map(Parameter::from),
    };
    parsed.unwrap_or_else(|| text.into())
}
