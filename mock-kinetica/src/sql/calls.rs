//! Kinetica's functions that are other spellings of an expression that DataFusion has.

use datafusion::sql::sqlparser::ast::helpers::attached_token::AttachedToken;
use datafusion::sql::sqlparser::ast::{
    BinaryOperator, CaseWhen, DataType, DateTimeField, ExactNumberInfo, Expr, Function,
    FunctionArg, FunctionArgExpr, FunctionArgumentList, FunctionArguments, Ident, ObjectName,
    TimezoneInfo, Value,
};

use super::dialect::cast;
use super::functions::{POINT_IN_SHAPE, SHAPE};

/// The equivalent of a call, if it needs one.
pub(super) fn equivalent(function: &Function) -> Option<Expr> {
    let FunctionArguments::List(list) = &function.args else {
        return None;
    };
    let arguments = list.args.iter().map(|argument| match argument {
        FunctionArg::Unnamed(FunctionArgExpr::Expr(expr)) => Some(expr),
        _ => None,
    });
    let arguments: Vec<&Expr> = arguments.collect::<Option<_>>()?;
    let name = function.name.to_string().to_lowercase();
    Some(match (name.as_str(), &arguments[..]) {
        ("is_null" | "isnull", &[value]) => Expr::IsNull(Box::new(value.clone())),
        ("is_nan" | "isnan", &[value]) => cast(call("isnan", [value.clone()]), DataType::Int(None)),
        ("mod", &[dividend, divisor]) => Expr::BinaryOp {
            left: Box::new(dividend.clone()),
            op: BinaryOperator::Modulo,
            right: Box::new(divisor.clone()),
        },
        ("if", &[condition, then, otherwise]) => Expr::Case {
            case_token: AttachedToken::empty(),
            end_token: AttachedToken::empty(),
            operand: None,
            conditions: vec![CaseWhen {
                condition: cast(condition.clone(), DataType::Boolean),
                result: then.clone(),
            }],
            else_result: Some(Box::new(otherwise.clone())),
        },
        ("stxy_intersects", &[x, y, geometry]) => call(
            POINT_IN_SHAPE,
            [x.clone(), y.clone(), call(SHAPE, [geometry.clone()])],
        ),
        (_, &[value]) => {
            let data_type = conversion(&name)?;
            cast(value.clone(), data_type)
        }
        _ => return None,
    })
}

/// The type that a function of this name converts to.
fn conversion(name: &str) -> Option<DataType> {
    Some(match name {
        "int" => DataType::Int(None),
        "long" => DataType::BigInt(None),
        "float" => DataType::Real,
        "double" => DataType::Double(ExactNumberInfo::None),
        "date" => DataType::Date,
        "time" => DataType::Time(None, TimezoneInfo::None),
        "datetime" => DataType::Datetime(None),
        "timestamp" => DataType::Timestamp(None, TimezoneInfo::None),
        _ => return None,
    })
}

/// `EXTRACT` is another spelling of the function for each part. DataFusion's differs in weeks and seconds.
pub(super) fn extraction(field: &DateTimeField, value: &Expr) -> Option<Expr> {
    use DateTimeField::{
        Day, Epoch, Hour, Millisecond, Minute, Month, Quarter, Second, Week, Year,
    };
    let name = match field {
        Year | Quarter | Month | Week(None) | Day | Hour | Minute | Second => {
            field.to_string().to_lowercase()
        }
        Millisecond => "msec".into(),
        Epoch => "secs_since_epoch".into(),
        _ => return None,
    };
    Some(call(&name, [value.clone()]))
}

/// DataFusion's times are in nanoseconds, and it does not compare them with the stored ones.
pub(super) fn time_in_milliseconds(time: &Expr) -> Expr {
    let stored_type = Expr::value(Value::SingleQuotedString("Time32(ms)".into()));
    call("arrow_cast", [time.clone(), stored_type])
}

/// A test that gives 1 or 0 may also stand where a condition is due.
pub(super) fn as_condition(expr: &mut Expr) {
    let is_number = match expr {
        Expr::Nested(inner) => return as_condition(inner),
        Expr::Function(function) => function.name == name(POINT_IN_SHAPE),
        Expr::Cast { data_type, .. } => *data_type == DataType::Int(None),
        _ => false,
    };
    if is_number {
        *expr = cast(expr.clone(), DataType::Boolean);
    }
}

fn name(text: &str) -> ObjectName {
    ObjectName::from(vec![Ident::new(text)])
}

fn call(function: &str, arguments: impl IntoIterator<Item = Expr>) -> Expr {
    let unnamed = |expr| FunctionArg::Unnamed(FunctionArgExpr::Expr(expr));
    Expr::Function(Function {
        name: name(function),
        uses_odbc_syntax: false,
        parameters: FunctionArguments::None,
        args: FunctionArguments::List(FunctionArgumentList {
            duplicate_treatment: None,
            args: arguments.into_iter().map(unnamed).collect(),
            clauses: Vec::new(),
        }),
        filter: None,
        null_treatment: None,
        over: None,
        within_group: Vec::new(),
    })
}
