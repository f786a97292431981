//! What stands in for the SQL engine in a build without the `sql` feature.

use crate::call::Call;
use crate::endpoints::execute::Executed;
use crate::endpoints::select::Selection;
use crate::error::{Result, refuse};
use crate::store::Relation;

pub(crate) fn execute(_: &Call, _statement: &str, _resumes: bool) -> Result<Executed> {
    refuse!("SQL needs the mock's `sql` feature, and this build is without it")
}

pub(crate) fn select(_: &Call, _source: &Relation, _: &Selection) -> Result<Relation> {
    refuse!("Expressions and sorting need the mock's `sql` feature, and this build is without it")
}
