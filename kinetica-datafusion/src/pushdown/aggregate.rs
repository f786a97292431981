//! `COUNT`, `MIN`, `MAX`, `SUM` and `AVG`, over groups or over a window.

use datafusion::arrow::datatypes::DataType;
use datafusion::logical_expr::expr::AggregateFunction;
use datafusion::logical_expr::{Expr, cast, lit};
use kinetica_schema::ServerVersion;

use super::value::{Bounds, Kind, Scope, Value};

/// A sum of values within this cannot overflow 64 bits in fewer than 2^32 rows.
const NARROW: Bounds = Bounds(-(1 << 31), 1 << 31);
const HALF_WORD: i64 = 1 << 32;
/// The first server with decimals wider than 64 bits.
const WIDE_DECIMALS: ServerVersion = ServerVersion::new(7, 2, 3, 2);
const WIDEST: u8 = 27;

/// How the server computes an aggregate.
pub(super) enum Computed {
    Whole(Value),
    /// The server gives two exact parts for each group, and DataFusion's arithmetic joins them.
    Parts(Finish, [Value; 2]),
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Finish {
    /// The sums of the high and low halves of 64-bit integers, which wrap as DataFusion's sum would.
    Sum,
    /// A sum of decimals of this scale and their count, which are divided as DataFusion's mean would be.
    Mean { scale: i8 },
}

impl Finish {
    pub fn part_types(self) -> [DataType; 2] {
        match self {
            Self::Sum => [DataType::Int64, DataType::Int64],
            Self::Mean { scale } => [DataType::Decimal128(34, scale), DataType::Decimal128(20, 0)],
        }
    }

    pub fn apply(self, [first, second]: [Expr; 2], result: &DataType) -> Expr {
        match self {
            Self::Sum => first * lit(HALF_WORD) + second,
            Self::Mean { .. } => cast(first / second, result.clone()),
        }
    }
}

/// A call of an aggregate function.
pub(super) struct Call<'a> {
    pub name: &'a str,
    pub args: &'a [Expr],
    pub distinct: bool,
    pub filter: Option<&'a Expr>,
    pub result: DataType,
    /// The `OVER` clause with a space before it, or nothing.
    pub over: &'a str,
}

impl Scope<'_> {
    pub(super) fn aggregate(self, expr: &Expr, version: ServerVersion) -> Option<Computed> {
        let AggregateFunction { func, params } = match expr {
            Expr::Alias(alias) => return self.aggregate(&alias.expr, version),
            Expr::AggregateFunction(function) => function,
            _ => return None,
        };
        let call = Call {
            name: func.name(),
            args: &params.args,
            distinct: params.distinct,
            filter: params.filter.as_deref(),
            result: self.data_type(expr)?,
            over: "",
        };
        self.call(&call, version)
    }

    pub(super) fn call(self, call: &Call, version: ServerVersion) -> Option<Computed> {
        let [argument] = call.args else {
            return None;
        };
        let filter = match call.filter {
            Some(filter) => Some(self.condition(filter)?),
            None => None,
        };
        if call.name == "count" {
            return self.count(call, argument, filter).map(Computed::Whole);
        }
        let is_summed = matches!(call.name, "sum" | "avg");
        let mut value = self.summed(is_summed).value(argument)?;
        if let Some(filter) = filter {
            let is_number = matches!(value.kind, Kind::Integer(_)) || value.kind.is_float();
            value.sql = is_number.then(|| format!("CASE WHEN {filter} THEN {} END", value.sql))?;
        }
        match call.name {
            "min" | "max" => extreme(call, value).map(Computed::Whole),
            _ if is_summed && !call.distinct => total(call, value, version),
            _ => None,
        }
    }

    fn count(self, call: &Call, argument: &Expr, filter: Option<String>) -> Option<Value> {
        let counted = match (argument, filter) {
            (Expr::Literal(scalar, _), _) if scalar.is_null() || call.distinct => return None,
            (Expr::Literal(..), None) => "*".to_owned(),
            (Expr::Literal(..), Some(filter)) => format!("CASE WHEN {filter} THEN 1 END"),
            (_, filter) => {
                let Value { sql, kind } = self.value(argument)?;
                // The server's aggregates take no unrestricted text.
                let is_taken = filter.is_none() && !matches!(kind, Kind::Text | Kind::Other);
                let filter = filter.map(|filter| filter + " AND ").unwrap_or_default();
                match (is_taken, call.distinct) {
                    (true, false) => sql,
                    (true, true) if kind.has_equality() => format!("DISTINCT {sql}"),
                    (false, false) => format!("CASE WHEN {filter}{sql} IS NOT NULL THEN 1 END"),
                    (_, true) => return None,
                }
            }
        };
        let sql = format!("COUNT({counted}){}", call.over);
        Some(Value::new(sql, Kind::Integer(Bounds::COUNT)))
    }
}

fn extreme(call: &Call, value: Value) -> Option<Value> {
    let (name, over) = (call.name.to_uppercase(), call.over);
    if !value.kind.is_float() {
        let is_pushed = value.kind.has_order() && value.kind != Kind::Boolean;
        return is_pushed.then(|| Value::new(format!("{name}({}){over}", value.sql), value.kind));
    }
    // NaN is the greatest value. A sum of the NaNs alone is NaN if there are any, and else null.
    let (stored, wide) = (value.sql.clone(), value.widened().sql);
    let nan = format!("SUM(CASE WHEN IS_NAN({stored}) = 1 THEN {wide} END){over}");
    let number = format!("{name}(CASE WHEN IS_NAN({stored}) = 0 THEN {wide} END){over}");
    let sql = match call.name {
        "max" => format!("COALESCE({nan}, {number})"),
        _ => format!("COALESCE({number}, {nan})"),
    };
    Some(Value::new(sql, Kind::Double))
}

/// The manual gives no result types, so the argument is cast to one that holds the sum.
fn total(call: &Call, value: Value, version: ServerVersion) -> Option<Computed> {
    let (name, over) = (call.name.to_uppercase(), call.over);
    let sum = |sql: String, kind| Value::new(format!("SUM({sql}){over}"), kind);
    let long = Kind::Integer(Bounds::LONG);
    match (value.kind, &call.result) {
        (Kind::Float | Kind::Double, DataType::Float64) => {
            let sql = format!("{name}({}){over}", value.widened().sql);
            Some(Computed::Whole(Value::new(sql, Kind::Double)))
        }
        (Kind::Integer(bounds), DataType::Int64) if NARROW.holds(bounds) => {
            Some(Computed::Whole(sum(value.cast("BIGINT"), long)))
        }
        (Kind::Integer(_), DataType::Int64) => {
            // The division leaves no remainder, so it does not matter how the server rounds.
            let low = format!("MOD({}, {HALF_WORD})", value.sql);
            let high = format!("CAST(({} - {low}) / {HALF_WORD} AS BIGINT)", value.sql);
            let parts = [sum(high, long), sum(low, long)];
            Some(Computed::Parts(Finish::Sum, parts))
        }
        (Kind::Decimal { precision, scale }, DataType::Decimal128(_, result_scale))
            if precision <= 18 && version >= WIDE_DECIMALS =>
        {
            let wide = value.cast(&format!("DECIMAL({WIDEST}, {scale})"));
            let precision = WIDEST;
            let sum = sum(wide, Kind::Decimal { precision, scale });
            if call.name == "sum" {
                return Some(Computed::Whole(sum));
            }
            let count = format!("COUNT({}){over}", value.sql);
            let parts = [sum, Value::new(count, Kind::Integer(Bounds::COUNT))];
            let scale = scale.cast_signed();
            // Dividing decimals adds four places, as the mean does unless its argument was cast.
            (*result_scale == scale + 4).then_some(Computed::Parts(Finish::Mean { scale }, parts))
        }
        _ => None,
    }
}
