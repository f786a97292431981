//! The checks, a group in each module.

mod monitors;
mod paging;
mod protocol;
mod routing;
mod row_errors;
mod sql;
mod staged;
mod stream;
mod types;
mod untried;

use crate::lab::Lab;
use crate::verdict::Check;

pub(crate) fn all(lab: &Lab) -> Vec<Check<'_>> {
    let groups = [
        protocol::checks(lab),
        types::checks(lab),
        routing::checks(lab),
        paging::checks(lab),
        row_errors::checks(lab),
        staged::checks(lab),
        sql::checks(lab),
        monitors::checks(lab),
        stream::checks(lab),
        untried::checks(),
    ];
    groups.into_iter().flatten().collect()
}
