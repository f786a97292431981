//! `DECIMAL()` and the division of decimals, which both cut off the digits that do not fit.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float32Type, Float64Type};
use arrow_array::{ArrayRef, Decimal128Array};
use arrow_cast::cast;
use arrow_schema::{DataType, Field, FieldRef};
use datafusion::common::{DFSchema, Result, ScalarValue, exec_datafusion_err, plan_err};
use datafusion::logical_expr::planner::{ExprPlanner, PlannerResult, RawBinaryExpr};
use datafusion::logical_expr::{
    ColumnarValue, ExprSchemable, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl,
    Signature, Volatility, lit,
};
use datafusion::sql::sqlparser::ast::BinaryOperator;

use crate::error::excerpt;
use crate::types::Kind;

const DEFAULT_PRECISION: u8 = 18;
const DEFAULT_SCALE: i8 = 4;

pub(super) fn function() -> ScalarUDF {
    ScalarUDF::from(Decimal(Signature::variadic_any(Volatility::Immutable)))
}

/// `DECIMAL(value)` or `DECIMAL(value, precision, scale)`.
#[derive(Debug, PartialEq, Eq, Hash)]
struct Decimal(Signature);

impl ScalarUDFImpl for Decimal {
    fn name(&self) -> &str {
        "decimal"
    }

    fn signature(&self) -> &Signature {
        &self.0
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(DataType::Decimal128(DEFAULT_PRECISION, DEFAULT_SCALE))
    }

    fn return_field_from_args(&self, call: ReturnFieldArgs) -> Result<FieldRef> {
        use ScalarValue::Int64;
        let (most_digits, most_places) = (Kind::MAX_PRECISION, Kind::MAX_SCALE);
        let (value, data_type) = match (call.arg_fields, call.scalar_arguments) {
            ([value], _) => (value, self.return_type(&[])?),
            ([value, ..], [_, Some(Int64(Some(precision))), Some(Int64(Some(scale)))])
                if (1..=most_digits.into()).contains(precision)
                    && (0..=*precision.min(&most_places.into())).contains(scale) =>
            {
                (value, DataType::Decimal128(*precision as u8, *scale as i8))
            }
            _ => {
                return plan_err!(
                    "DECIMAL takes a value, or a value, a precision of up to {most_digits} and a scale \
                     of up to {most_places} within it"
                );
            }
        };
        let given = value.data_type();
        if !(given.is_numeric() || given.is_string() || given.is_null())
            && *given != DataType::Boolean
        {
            return plan_err!("DECIMAL does not take a value of type {given}");
        }
        let field = Field::new(self.name(), data_type, value.is_nullable());
        Ok(Arc::new(field))
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let (Some(values), &DataType::Decimal128(precision, scale)) =
            (call.args.first(), call.return_type())
        else {
            return plan_err!("DECIMAL takes a value");
        };
        let convert = |text: String| {
            truncate(&text, precision, scale.unsigned_abs()).ok_or_else(|| {
                let text = excerpt(&text);
                exec_datafusion_err!("'{text}' is not a value of DECIMAL({precision},{scale})")
            })
        };
        let texts = digits(&values.to_array(call.number_rows)?)?.into_iter();
        let decimals: Decimal128Array = texts
            .map(|text| text.map(convert).transpose())
            .collect::<Result<_>>()?;
        let decimals = decimals.with_precision_and_scale(precision, scale)?;
        Ok(ColumnarValue::Array(Arc::new(decimals)))
    }
}

/// A float counts as the shortest digits that name it, so 0.29 is not taken for 0.28999...
fn digits(values: &ArrayRef) -> Result<Vec<Option<String>>> {
    fn texts(values: impl Iterator<Item = Option<impl ToString>>) -> Vec<Option<String>> {
        values.map(|value| Some(value?.to_string())).collect()
    }
    Ok(match values.data_type() {
        DataType::Float32 => texts(values.as_primitive::<Float32Type>().iter()),
        DataType::Float64 => texts(values.as_primitive::<Float64Type>().iter()),
        DataType::Boolean => digits(&cast(values, &DataType::Int8)?)?,
        _ => texts(cast(values, &DataType::Utf8)?.as_string::<i32>().iter()),
    })
}

/// The number in units of its last place, or `None` if it is no number or has too many whole digits.
fn truncate(text: &str, precision: u8, scale: u8) -> Option<i128> {
    let text = text.trim();
    if text.contains(['e', 'E']) {
        return truncate(&text.parse::<f64>().ok()?.to_string(), precision, scale);
    }
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    if !text.contains(|sign: char| sign.is_ascii_digit())
        || !fraction.bytes().all(|digit| digit.is_ascii_digit())
    {
        return None;
    }
    let places = usize::from(scale);
    let (sign, whole) = whole.split_at(usize::from(whole.starts_with(['-', '+'])));
    let units: i128 = format!("{sign}0{whole}{fraction:0<places$.places$}")
        .parse()
        .ok()?;
    (units.unsigned_abs() < 10_u128.pow(precision.into())).then_some(units)
}

/// Gives the quotient of a decimal and an exact number the dividend's scale, or 4 if that is more.
#[derive(Debug)]
pub(crate) struct Quotients;

impl ExprPlanner for Quotients {
    fn plan_binary_op(
        &self,
        expr: RawBinaryExpr,
        schema: &DFSchema,
    ) -> Result<PlannerResult<RawBinaryExpr>> {
        if expr.op != BinaryOperator::Divide {
            return Ok(PlannerResult::Original(expr));
        }
        match (expr.left.get_type(schema), expr.right.get_type(schema)) {
            (Ok(DataType::Decimal128(_, scale)), Ok(divisor))
                if scale <= Kind::MAX_SCALE.cast_signed()
                    && (divisor.is_integer() || divisor.is_decimal()) =>
            {
                Ok(PlannerResult::Planned(function().call(vec![
                    expr.left / expr.right,
                    lit(i64::from(Kind::MAX_PRECISION)),
                    lit(i64::from(scale.max(DEFAULT_SCALE))),
                ])))
            }
            _ => Ok(PlannerResult::Original(expr)),
        }
    }
}
