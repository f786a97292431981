//! Rewrites of what Kinetica's SQL says differently from DataFusion's.

use std::collections::HashMap;
use std::convert::Infallible;
use std::ops::ControlFlow;

use datafusion::sql::sqlparser::ast::{
    BinaryOperator, CastKind, DataType, ExactNumberInfo, Expr, JoinConstraint, JoinOperator, Query,
    Select, TableFactor, TableWithJoins, TimezoneInfo, UnaryOperator, Value, VisitMut, VisitorMut,
};

use super::calls::{self, as_condition};
use super::names::named_column;
use crate::types::Kind;

/// The type of each column name that has only one among the query's tables.
pub(super) type Kinds = HashMap<String, Option<Kind>>;

pub(super) fn rewrite(query: &mut Query, kinds: &Kinds) {
    let ControlFlow::Continue(()) = VisitMut::visit(query, &mut Rewriter(kinds));
}

struct Rewriter<'a>(&'a Kinds);

impl VisitorMut for Rewriter<'_> {
    type Break = Infallible;

    fn post_visit_expr(&mut self, expr: &mut Expr) -> ControlFlow<Infallible> {
        let kinds = self.0;
        let replacement = match expr {
            Expr::Function(function) => calls::equivalent(function),
            Expr::Extract { field, expr, .. } => calls::extraction(field, expr),
            _ => None,
        };
        if let Some(replacement) = replacement {
            *expr = replacement;
        }
        match expr {
            Expr::Cast {
                data_type: DataType::Time(..),
                ..
            } => *expr = calls::time_in_milliseconds(expr),
            Expr::TypedString(typed) if matches!(typed.data_type, DataType::Time(..)) => {
                *expr = calls::time_in_milliseconds(expr);
            }
            Expr::Cast { data_type, .. } => in_milliseconds(data_type),
            Expr::TypedString(typed) => in_milliseconds(&mut typed.data_type),
            Expr::BinaryOp { left, op, right } if is_comparison(op) => {
                adapt(right, left, kinds);
                adapt(left, right, kinds);
            }
            Expr::BinaryOp {
                left,
                op: BinaryOperator::And | BinaryOperator::Or,
                right,
            } => {
                as_condition(left);
                as_condition(right);
            }
            Expr::UnaryOp {
                op: UnaryOperator::Not,
                expr,
            } => as_condition(expr),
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
    }

    fn post_visit_select(&mut self, select: &mut Select) -> ControlFlow<Infallible> {
        let clauses = select.selection.iter_mut().chain(&mut select.having);
        clauses.for_each(as_condition);
        select.from.iter_mut().for_each(join_conditions);
        ControlFlow::Continue(())
    }

    fn post_visit_table_factor(&mut self, factor: &mut TableFactor) -> ControlFlow<Infallible> {
        if let TableFactor::NestedJoin {
            table_with_joins, ..
        } = factor
        {
            join_conditions(table_with_joins);
        }
        ControlFlow::Continue(())
    }
}

fn join_conditions(tables: &mut TableWithJoins) {
    use JoinOperator::{FullOuter, Inner, Join, Left, LeftOuter, LeftSemi, Right, RightOuter};
    for join in &mut tables.joins {
        if let Join(on) | Inner(on) | Left(on) | LeftOuter(on) | Right(on) | RightOuter(on)
        | FullOuter(on) | LeftSemi(on) = &mut join.join_operator
            && let JoinConstraint::On(condition) = on
        {
            as_condition(condition);
        }
    }
}

pub(super) fn cast(expr: Expr, data_type: DataType) -> Expr {
    Expr::Cast {
        kind: CastKind::Cast,
        expr: Box::new(expr),
        data_type,
        array: false,
        format: None,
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
