//! Rewrites of what Kinetica's SQL says differently from DataFusion's.

use std::collections::HashMap;
use std::convert::Infallible;
use std::ops::ControlFlow;

use datafusion::sql::sqlparser::ast::{
    BinaryOperator, CastKind, DataType, ExactNumberInfo, Expr, Function, FunctionArg,
    FunctionArgExpr, FunctionArguments, Query, TimezoneInfo, UnaryOperator, Value,
    visit_expressions_mut,
};

use super::names::named_column;
use crate::types::Kind;

/// The type of each column name that has only one among the query's tables.
pub(super) type Kinds = HashMap<String, Option<Kind>>;

pub(super) fn rewrite(query: &mut Query, kinds: &Kinds) {
    let ControlFlow::<Infallible>::Continue(()) = visit_expressions_mut(query, |expr| {
        match expr {
            Expr::Function(function) => {
                if let Some(replacement) = call(function) {
                    *expr = replacement;
                }
            }
            Expr::Cast { data_type, .. } => in_milliseconds(data_type),
            Expr::TypedString(typed) => in_milliseconds(&mut typed.data_type),
            Expr::BinaryOp { left, op, right } if is_comparison(op) => {
                adapt(right, left, kinds);
                adapt(left, right, kinds);
            }
            Expr::Between {
                expr, low, high, ..
            } => {
                adapt(low, expr, kinds);
                adapt(high, expr, kinds);
            }
            Expr::InList { expr, list, .. } => {
                list.iter_mut().for_each(|item| adapt(item, expr, kinds))
            }
            _ => {}
        }
        ControlFlow::Continue(())
    });
}

/// The equivalent of a call to a function that only Kinetica has.
fn call(function: &Function) -> Option<Expr> {
    let FunctionArguments::List(list) = &function.args else {
        return None;
    };
    let arguments = list.args.iter().map(|argument| match argument {
        FunctionArg::Unnamed(FunctionArgExpr::Expr(expr)) => Some(expr),
        _ => None,
    });
    let arguments: Vec<&Expr> = arguments.collect::<Option<_>>()?;
    match (
        function.name.to_string().to_lowercase().as_str(),
        &arguments[..],
    ) {
        ("is_null" | "isnull", [value]) => Some(Expr::IsNull(Box::new((*value).clone()))),
        _ => None,
    }
}

/// DataFusion's default is nanoseconds, which reach only from 1677 to 2262.
fn in_milliseconds(data_type: &mut DataType) {
    match data_type {
        DataType::Datetime(_) => *data_type = timestamp_type(Kind::DateTime),
        DataType::Timestamp(..) => *data_type = timestamp_type(Kind::Timestamp),
        _ => {}
    }
}

fn timestamp_type(kind: Kind) -> DataType {
    let zone = if kind == Kind::Timestamp {
        TimezoneInfo::WithTimeZone
    } else {
        TimezoneInfo::None
    };
    DataType::Timestamp(Some(3), zone)
}

fn is_comparison(op: &BinaryOperator) -> bool {
    use BinaryOperator::{Eq, Gt, GtEq, Lt, LtEq, NotEq};
    matches!(op, Eq | NotEq | Lt | LtEq | Gt | GtEq)
}

/// Gives a literal the type of the column that it is compared with, where DataFusion would refuse
/// the pair or lose digits.
fn adapt(literal: &mut Expr, column: &Expr, kinds: &Kinds) {
    let Some(Some(kind)) = named_column(column).and_then(|name| kinds.get(&name.value)) else {
        return;
    };
    let (sign, value) = match &*literal {
        Expr::Value(value) => ("", &value.value),
        Expr::UnaryOp {
            op: UnaryOperator::Minus,
            expr,
        } => match &**expr {
            Expr::Value(value) => ("-", &value.value),
            _ => return,
        },
        _ => return,
    };
    let cast = |expr: Expr, data_type| Expr::Cast {
        kind: CastKind::Cast,
        expr: Box::new(expr),
        data_type,
        array: false,
        format: None,
    };
    *literal = match (kind, value) {
        (Kind::Boolean, Value::Number(digit, _))
            if sign.is_empty() && (digit == "0" || digit == "1") =>
        {
            Expr::value(Value::Boolean(digit == "1"))
        }
        (Kind::Timestamp | Kind::DateTime, Value::Number(..) | Value::SingleQuotedString(_)) => {
            cast(literal.clone(), timestamp_type(*kind))
        }
        (Kind::BareDecimal | Kind::Decimal { .. }, Value::Number(digits, _)) => {
            let Some((_, fraction)) = digits.split_once('.') else {
                return;
            };
            if digits.len() > 38 || digits.contains(['e', 'E']) {
                return;
            }
            let size =
                ExactNumberInfo::PrecisionAndScale(digits.len() as u64, fraction.len() as i64);
            cast(
                Expr::value(Value::SingleQuotedString(format!("{sign}{digits}"))),
                DataType::Decimal(size),
            )
        }
        _ => return,
    };
}
