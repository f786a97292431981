//! Conditions. The manual says when a predicate matches, but not whether one that fails is false or null.
//! So `NOT` is moved into the comparisons, and a condition is never used as a value.

use datafusion::common::ScalarValue;
use datafusion::logical_expr::expr::InList;
use datafusion::logical_expr::{Between, BinaryExpr, Expr, Like, Operator};

use super::literal;
use super::value::{Kind, Scope, Value};

impl Scope<'_> {
    /// SQL that is true for exactly the rows for which `expr` is. It may stand beside `AND` as it is.
    pub(super) fn condition(self, expr: &Expr) -> Option<String> {
        self.summed(false).is(expr, true)
    }

    /// SQL that is true when `expr` is `truth`, and so not when it is null.
    fn is(mut self, expr: &Expr, truth: bool) -> Option<String> {
        self = self.deeper()?;
        match expr {
            Expr::Alias(alias) => self.is(&alias.expr, truth),
            Expr::Not(inner) => self.is(inner, !truth),
            Expr::IsNull(inner) => self.is_null(inner, truth),
            Expr::IsNotNull(inner) => self.is_null(inner, !truth),
            Expr::IsTrue(inner) => Some(holds(self.is(inner, true)?, truth)),
            Expr::IsFalse(inner) => Some(holds(self.is(inner, false)?, truth)),
            Expr::IsNotTrue(inner) => Some(holds(self.is(inner, true)?, !truth)),
            Expr::IsNotFalse(inner) => Some(holds(self.is(inner, false)?, !truth)),
            Expr::BinaryExpr(binary) => self.binary(binary, truth),
            Expr::Between(between) => self.between(between, truth),
            Expr::InList(list) => self.in_list(list, truth),
            Expr::Like(like) => self.like(like, truth),
            Expr::Column(_) => against(self.value(expr)?, Operator::Eq, &truth.into()),
            _ => None,
        }
    }

    fn is_null(self, expr: &Expr, truth: bool) -> Option<String> {
        Some(format!("{} IS {}NULL", self.value(expr)?.sql, not(truth)))
    }

    fn binary(self, binary: &BinaryExpr, truth: bool) -> Option<String> {
        let (left, op, right) = (&*binary.left, binary.op, &*binary.right);
        match op {
            Operator::And | Operator::Or => {
                let mut terms = Vec::new();
                // A long chain is deep, so it is walked without recursion.
                let mut pending = vec![right, left];
                while let Some(term) = pending.pop() {
                    match term {
                        Expr::BinaryExpr(inner) if inner.op == op => {
                            pending.extend([&*inner.right, &*inner.left]);
                        }
                        _ => terms.push(self.is(term, truth)?),
                    }
                }
                Some(joined(&terms, (op == Operator::And) == truth))
            }
            Operator::IsDistinctFrom | Operator::IsNotDistinctFrom => {
                let equal = self.compare(left, Operator::Eq, right)?;
                let same = match (self.is_null(left, true), self.is_null(right, true)) {
                    (Some(left), Some(right)) => format!("({equal} OR ({left} AND {right}))"),
                    _ => equal,
                };
                Some(holds(same, (op == Operator::IsNotDistinctFrom) == truth))
            }
            _ => self.compare(left, if truth { op } else { op.negate()? }, right),
        }
    }

    fn compare(self, left: &Expr, op: Operator, right: &Expr) -> Option<String> {
        match (left, right) {
            (_, Expr::Literal(scalar, _)) => against(self.value(left)?, op, scalar),
            (Expr::Literal(scalar, _), _) => against(self.value(right)?, op.swap()?, scalar),
            _ => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                let sql = format!("{} {} {}", left.sql, symbol(op)?, right.sql);
                (agrees(op, left.kind) && left.kind.is_like(right.kind)).then_some(sql)
            }
        }
    }

    fn between(self, between: &Between, truth: bool) -> Option<String> {
        let is_inside = between.negated != truth;
        let (low, high) = match is_inside {
            true => (Operator::GtEq, Operator::LtEq),
            false => (Operator::Lt, Operator::Gt),
        };
        let low = self.compare(&between.expr, low, &between.low)?;
        let high = self.compare(&between.expr, high, &between.high)?;
        Some(joined(&[low, high], is_inside))
    }

    /// A null in the list is declined, like any other null constant.
    fn in_list(self, list: &InList, truth: bool) -> Option<String> {
        let value = self.value(&list.expr)?;
        let item = |item: &Expr| literal::of_kind(item.as_literal()?, value.kind);
        let items = list.list.iter().map(item).collect::<Option<Vec<_>>>()?;
        let is_pushed = value.kind.has_equality() && value.kind != Kind::Boolean;
        let not = not(list.negated != truth);
        (is_pushed && !items.is_empty())
            .then(|| format!("{} {not}IN ({})", value.sql, items.join(", ")))
    }

    /// Only `%` is special to both alike. The server reads `[a-z]` as a set, has no default escape,
    /// and may take a byte for `_`.
    fn like(self, like: &Like, truth: bool) -> Option<String> {
        let (value, pattern) = (self.value(&like.expr)?, like.pattern.as_literal()?);
        let (Kind::Char(_), Some(Some(pattern))) = (value.kind, pattern.try_as_str()) else {
            return None;
        };
        if like.case_insensitive || like.escape_char.is_some() || pattern.contains(['_', '[', ']'])
        {
            return None;
        }
        let (not, pattern) = (not(like.negated != truth), literal::text(pattern, 256)?);
        Some(format!("{} {not}LIKE {pattern}", value.sql))
    }
}

fn not(truth: bool) -> &'static str {
    if truth { "" } else { "NOT " }
}

fn joined(terms: &[String], needs_all: bool) -> String {
    format!("({})", terms.join(if needs_all { " AND " } else { " OR " }))
}

/// SQL that says whether `condition` is true, counting null as false.
fn holds(condition: String, truth: bool) -> String {
    match truth {
        true => condition,
        false => format!("CASE WHEN {condition} THEN 1 ELSE 0 END = 0"),
    }
}

fn symbol(op: Operator) -> Option<&'static str> {
    match op {
        Operator::Eq => Some("="),
        Operator::NotEq => Some("<>"),
        Operator::Lt => Some("<"),
        Operator::LtEq => Some("<="),
        Operator::Gt => Some(">"),
        Operator::GtEq => Some(">="),
        _ => None,
    }
}

fn agrees(op: Operator, kind: Kind) -> bool {
    match op {
        Operator::Eq | Operator::NotEq => kind.has_equality(),
        _ => kind.has_order(),
    }
}

/// Compares a value with a constant.
fn against(value: Value, op: Operator, scalar: &ScalarValue) -> Option<String> {
    let wide = value.clone().widened();
    let subject = match wide.kind {
        Kind::Boolean => wide.cast("INTEGER"),
        _ => wide.sql,
    };
    let constant = literal::of_kind(scalar, wide.kind)?;
    let comparison = format!("{subject} {} {constant}", symbol(op)?);
    // To DataFusion, NaN is above every number. The server's own answer for it is overruled.
    match (wide.kind, op) {
        (Kind::Double, Operator::Gt | Operator::GtEq | Operator::NotEq) => {
            Some(format!("({comparison} OR IS_NAN({}) = 1)", value.sql))
        }
        (Kind::Double, _) => Some(format!("({comparison} AND IS_NAN({}) = 0)", value.sql)),
        (kind, _) => agrees(op, kind).then_some(comparison),
    }
}
