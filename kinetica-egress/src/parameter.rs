use serde_json::Value;

/// A value bound to `$1`, `$2` and so on. It is sent beside the statement, never pasted into it.
///
/// Booleans, integers, floats, text and options of them convert into it. Give dates and times as text.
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
