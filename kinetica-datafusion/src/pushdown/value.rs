//! Expressions that give a value, and what the server knows that value as.

use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::common::DFSchema;
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::{BinaryExpr, Case, Expr, ExprSchemable, Operator};
use kinetica_schema::ColumnType;

use super::literal;

/// An expression nested deeper than this stays local, which bounds the recursion.
const MAX_DEPTH: usize = 64;
/// A column's SQL is repeated wherever it is named, so through subqueries it could double at each step.
const MAX_BYTES: usize = 16 * 1024;

/// The least and greatest values that an integer can have.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Bounds(pub i128, pub i128);

impl Bounds {
    pub const COUNT: Self = Self(0, i64::MAX as i128);
    pub const LONG: Self = Self(i64::MIN as i128, i64::MAX as i128);

    pub fn of(data_type: &DataType) -> Option<Self> {
        let bits = u32::try_from(data_type.primitive_width()? * 8).ok()?;
        match data_type {
            _ if data_type.is_signed_integer() => {
                Some(Self(-(1 << (bits - 1)), (1 << (bits - 1)) - 1))
            }
            _ if data_type.is_unsigned_integer() => Some(Self(0, (1 << bits) - 1)),
            _ => None,
        }
    }

    pub fn holds(self, other: Self) -> bool {
        self.0 <= other.0 && other.1 <= self.1
    }

    fn around(values: impl IntoIterator<Item = i128> + Clone) -> Option<Self> {
        let least = values.clone().into_iter().min()?;
        Some(Self(least, values.into_iter().max()?))
    }
}

/// A value's type on the server, as far as it decides what may be done with it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Boolean,
    Integer(Bounds),
    Unsigned,
    /// Widened to a double wherever it is used.
    Float,
    Double,
    Decimal {
        precision: u8,
        scale: u8,
    },
    /// Text of up to this many bytes.
    Char(u16),
    /// Unrestricted text, which the server only tests for equality.
    Text,
    Date,
    Time,
    DateTime,
    Timestamp,
    /// A UUID or an address: equal to the server when it is equal here, but in an order of its own.
    Identifier(ColumnType),
    /// It can be returned and tested for null, and no more.
    Other,
}

impl Kind {
    pub fn of(field: &Field) -> Self {
        use ColumnType as Type;
        let Ok(Some(declared)) = Type::declared_by(field) else {
            return Self::Other;
        };
        match declared {
            Type::Boolean => Self::Boolean,
            Type::Int8 | Type::Int16 | Type::Int | Type::Long => {
                Bounds::of(field.data_type()).map_or(Self::Other, Self::Integer)
            }
            Type::ULong => Self::Unsigned,
            Type::Float => Self::Float,
            Type::Double => Self::Double,
            Type::Decimal { precision, scale } => Self::Decimal { precision, scale },
            Type::FixedDecimal => Self::Decimal {
                precision: 18,
                scale: 4,
            },
            Type::Char(bytes) => Self::Char(bytes),
            Type::String => Self::Text,
            Type::Date => Self::Date,
            Type::Time => Self::Time,
            Type::DateTime => Self::DateTime,
            Type::Timestamp => Self::Timestamp,
            Type::Uuid | Type::Ipv4 => Self::Identifier(declared),
            _ => Self::Other,
        }
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::Float | Self::Double)
    }

    /// Whether the server's `=` and grouping are DataFusion's. NaN makes floats differ.
    pub fn has_equality(self) -> bool {
        !self.is_float() && self != Self::Other
    }

    /// Whether the server's `<` and sorting are DataFusion's.
    pub fn has_order(self) -> bool {
        self.has_equality() && !matches!(self, Self::Text | Self::Identifier(_))
    }

    /// Whether the server compares the two without a conversion that could lose something.
    pub fn is_like(self, other: Self) -> bool {
        match (self, other) {
            (Self::Integer(_), Self::Integer(_)) | (Self::Char(_), Self::Char(_)) => true,
            (Self::Decimal { scale, .. }, Self::Decimal { scale: other, .. }) => scale == other,
            _ => self == other,
        }
    }
}

/// SQL that needs no parentheses around it. Its value equals DataFusion's, though its type may be narrower.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Value {
    pub sql: String,
    pub kind: Kind,
}

impl Value {
    pub fn new(sql: impl Into<String>, kind: Kind) -> Self {
        let sql = sql.into();
        Self { sql, kind }
    }

    /// In the type that comparisons and literals are written for.
    pub fn widened(self) -> Self {
        match self.kind {
            Kind::Float => Self::new(self.cast("DOUBLE"), Kind::Double),
            _ => self,
        }
    }

    pub fn cast(&self, to: &str) -> String {
        format!("CAST({} AS {to})", self.sql)
    }
}

/// The columns that an expression may name, and the SQL of each.
#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    schema: &'a DFSchema,
    columns: &'a [Value],
    /// Whether the result goes into a sum of floats, whose last bits are not fixed in any case.
    is_summed: bool,
    depth: usize,
}

impl<'a> Scope<'a> {
    pub fn new(schema: &'a DFSchema, columns: &'a [Value]) -> Self {
        Self {
            schema,
            columns,
            is_summed: false,
            depth: 0,
        }
    }

    pub fn summed(self, is_summed: bool) -> Self {
        Self { is_summed, ..self }
    }

    /// The scope for the parts of an expression.
    pub fn deeper(self) -> Option<Self> {
        let depth = self.depth + 1;
        (depth <= MAX_DEPTH).then_some(Self { depth, ..self })
    }

    pub fn data_type(self, expr: &Expr) -> Option<DataType> {
        expr.get_type(self.schema).ok()
    }

    /// Never a bare literal, which `GROUP BY` and `ORDER BY` would take for a position.
    pub fn value(self, expr: &Expr) -> Option<Value> {
        let value = self.deeper()?.translate(expr)?;
        (value.sql.len() <= MAX_BYTES).then_some(value)
    }

    fn translate(self, expr: &Expr) -> Option<Value> {
        match expr {
            Expr::Alias(alias) => self.value(&alias.expr),
            Expr::Column(column) => {
                let at = self.schema.maybe_index_of_column(column)?;
                self.columns.get(at).cloned()
            }
            Expr::Cast(cast) => self.cast(&cast.expr, cast.field.data_type()),
            Expr::BinaryExpr(binary) => self.arithmetic(binary, &self.data_type(expr)?),
            Expr::Case(case) => self.case(case),
            Expr::ScalarFunction(call) => self.date_part(call),
            _ => None,
        }
    }

    /// A value or a numeric literal.
    fn operand(self, expr: &Expr) -> Option<Value> {
        match expr {
            Expr::Literal(scalar, _) => literal::number(scalar),
            _ => self.value(expr).map(Value::widened),
        }
    }

    /// A cast that keeps every value needs no SQL, since the rows are given their types on arrival.
    fn cast(self, expr: &Expr, to: &DataType) -> Option<Value> {
        use DataType::{Decimal128, Float64, LargeUtf8, Utf8, Utf8View};
        let (value, from) = (self.value(expr)?, self.data_type(expr)?);
        let whole_digits = |precision: &u8, scale: &i8| i16::from(*precision) - i16::from(*scale);
        let keeps_value = match (value.kind, &from, to) {
            (Kind::Integer(_), _, Float64) if from.is_integer() => {
                return Some(Value::new(value.cast("DOUBLE"), Kind::Double));
            }
            (Kind::DateTime | Kind::Timestamp, _, DataType::Date32) => {
                return Some(Value::new(value.cast("DATE"), Kind::Date));
            }
            (Kind::Float | Kind::Double, _, Float64) => true,
            (Kind::Char(_) | Kind::Text, _, Utf8 | LargeUtf8 | Utf8View) => true,
            (Kind::Decimal { .. }, Decimal128(p, s), Decimal128(to_p, to_s)) => {
                to_s >= s && whole_digits(to_p, to_s) >= whole_digits(p, s)
            }
            (Kind::Integer(_) | Kind::Unsigned, _, Decimal128(p, s)) if from.is_integer() => {
                let digits = Bounds::of(&from)?.1.ilog10() + 1;
                *s >= 0 && i64::from(whole_digits(p, s)) >= i64::from(digits)
            }
            (Kind::Integer(bounds), _, _) => Bounds::of(to)?.holds(bounds),
            _ => false,
        };
        keeps_value.then_some(value)
    }

    /// DataFusion wraps integers, and the manual does not say what the server does. So none may overflow.
    fn arithmetic(self, binary: &BinaryExpr, result: &DataType) -> Option<Value> {
        let apply = match binary.op {
            Operator::Plus => i128::checked_add,
            Operator::Minus => i128::checked_sub,
            Operator::Multiply => i128::checked_mul,
            _ => return None,
        };
        if !binary.left.any_column_refs() && !binary.right.any_column_refs() {
            return None;
        }
        let (left, right) = (self.operand(&binary.left)?, self.operand(&binary.right)?);
        let (left, kind) = match (left.kind, right.kind) {
            (Kind::Integer(a), Kind::Integer(b)) => {
                let corners = [(a.0, b.0), (a.0, b.1), (a.1, b.0), (a.1, b.1)];
                let corners = corners.into_iter().map(|(a, b)| apply(a, b));
                let bounds = Bounds::around(corners.collect::<Option<Vec<_>>>()?)?;
                let fits = Bounds::of(result)?.holds(bounds) && Bounds::LONG.holds(bounds);
                (left.cast("BIGINT"), fits.then_some(Kind::Integer(bounds))?)
            }
            (Kind::Double, Kind::Double) if self.is_summed && *result == DataType::Float64 => {
                (left.sql, Kind::Double)
            }
            _ => return None,
        };
        let sql = format!("({left} {} {})", binary.op, right.sql);
        Some(Value::new(sql, kind))
    }

    /// Only numbers: for text and decimals the server would choose a width that the manual does not give.
    fn case(self, case: &Case) -> Option<Value> {
        let mut kinds = Vec::new();
        let mut result = |expr: &Expr| {
            if matches!(expr, Expr::Literal(scalar, _) if scalar.is_null()) {
                return Some("NULL".to_owned());
            }
            let value = self.operand(expr)?;
            kinds.push(value.kind);
            Some(value.sql)
        };
        let mut sql = "CASE".to_owned();
        for (when, then) in &case.when_then_expr {
            let test = match &case.expr {
                Some(subject) => self.condition(&Expr::clone(subject).eq(Expr::clone(when)))?,
                None => self.condition(when)?,
            };
            sql += &format!(" WHEN {test} THEN {}", result(then)?);
        }
        if let Some(otherwise) = &case.else_expr {
            sql += &format!(" ELSE {}", result(otherwise)?);
        }
        let wider = |a: Kind, b: &Kind| match (a, *b) {
            (Kind::Integer(a), Kind::Integer(b)) => {
                Some(Kind::Integer(Bounds(a.0.min(b.0), a.1.max(b.1))))
            }
            (Kind::Double, Kind::Double) => Some(Kind::Double),
            _ => None,
        };
        let kind = kinds.iter().try_fold(*kinds.first()?, wider)?;
        Some(Value::new(sql + " END", kind))
    }

    /// The columns that pass are in UTC or have no zone, since no cast to another zone is pushed.
    fn date_part(self, call: &ScalarFunction) -> Option<Value> {
        let ("date_part", [Expr::Literal(part, _), source]) = (call.name(), &call.args[..]) else {
            return None;
        };
        let (part, source) = (part.try_as_str()??.to_uppercase(), self.value(source)?);
        let has_time = matches!(source.kind, Kind::DateTime | Kind::Timestamp);
        let is_there = match part.as_str() {
            "YEAR" | "QUARTER" | "MONTH" | "DAY" => has_time || source.kind == Kind::Date,
            "HOUR" | "MINUTE" => has_time,
            _ => false,
        };
        let sql = format!("{part}({})", source.sql);
        is_there.then(|| Value::new(sql, Kind::Integer(Bounds(0, 9999))))
    }
}
