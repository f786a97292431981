//! The functions that Kinetica has and DataFusion lacks.

mod calendar;
mod decimal;
mod geometry;
mod spatial_join;

pub(super) use decimal::Quotients;
pub(super) use geometry::{POINT_IN_SHAPE, SHAPE, shape_functions};
pub(super) use spatial_join::ShapesBeforeJoins;

use datafusion::logical_expr::ScalarUDF;

/// Those that keep no state, and so serve every query.
pub(super) fn shared() -> impl Iterator<Item = ScalarUDF> {
    calendar::functions().chain([decimal::function(), geometry::geodist()])
}
