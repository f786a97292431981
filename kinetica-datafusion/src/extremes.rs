//! Gives `MIN` and `MAX` of floats one answer in each group, which is also the answer that is pushed.
//!
//! Without groups DataFusion counts NaN as the greatest value. Its faster code for groups forgets
//! whatever came before a NaN, so this rule keeps floats away from that code.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{DFSchema, Result};
use datafusion::functions_aggregate::min_max::{max_udaf, min_udaf};
use datafusion::logical_expr::function::AccumulatorArgs;
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, Expr, ExprSchemable, LogicalPlan, Signature,
    Volatility,
};
use datafusion::optimizer::AnalyzerRule;

#[derive(Debug)]
pub(crate) struct FloatExtremes;

impl AnalyzerRule for FloatExtremes {
    fn name(&self) -> &str {
        "kinetica_float_extremes"
    }

    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
        let rewritten = plan.transform_up_with_subqueries(|node| match &node {
            LogicalPlan::Aggregate(aggregate) if !aggregate.group_expr.is_empty() => {
                let schema = Arc::clone(aggregate.input.schema());
                node.map_expressions(|expr| expr.transform_up(|expr| Ok(by_group(expr, &schema))))
            }
            _ => Ok(Transformed::no(node)),
        });
        rewritten.data()
    }
}

fn by_group(mut expr: Expr, schema: &DFSchema) -> Transformed<Expr> {
    let is_float = |arg: &Expr| arg.get_type(schema).is_ok_and(|ty| ty.is_floating());
    if let Expr::AggregateFunction(call) = &mut expr
        && [min_udaf(), max_udaf()].contains(&call.func)
        && matches!(&call.params.args[..], [only] if is_float(only))
        && call.params.order_by.is_empty()
    {
        call.func = Arc::new(AggregateUDF::new_from_impl(OneGroupAtATime {
            function: Arc::clone(&call.func),
            signature: Signature::any(1, Volatility::Immutable),
        }));
        return Transformed::yes(expr);
    }
    Transformed::no(expr)
}

/// The same function, without its accumulator for many groups.
#[derive(Debug, PartialEq, Eq, Hash)]
struct OneGroupAtATime {
    function: Arc<AggregateUDF>,
    signature: Signature,
}

impl AggregateUDFImpl for OneGroupAtATime {
    fn name(&self) -> &str {
        self.function.name()
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, arguments: &[DataType]) -> Result<DataType> {
        self.function.return_type(arguments)
    }

    fn accumulator(&self, arguments: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        self.function.accumulator(arguments)
    }
}
