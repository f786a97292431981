//! Work that runs as a task of its own.

use tokio::task::{JoinError, JoinSet};
use tracing::Instrument;

use crate::cleanup::Outstanding;
use crate::{Error, ErrorKind, Result};

/// Lets pages be decoded on several threads. Dropping the future stops the task.
pub(crate) async fn cancellable<T: Send + 'static>(
    work: impl Future<Output = Result<T>> + Send + 'static,
) -> Result<T> {
    let mut task = JoinSet::new();
    task.spawn(work.in_current_span());
    outcome(task.join_next().await)
}

/// For work that makes a table, which cannot be dropped until the server has answered. Dropping the future
/// leaves the task to finish, and its result then cleans up after itself.
pub(crate) async fn to_completion<T: Send + 'static>(
    work: impl Future<Output = Result<T>> + Send + 'static,
) -> Result<T> {
    let outstanding = Outstanding::new();
    let work = async move {
        let _outstanding = outstanding;
        work.await
    };
    outcome(Some(tokio::spawn(work.in_current_span()).await))
}

fn outcome<T>(joined: Option<std::result::Result<Result<T>, JoinError>>) -> Result<T> {
    match joined {
        Some(Ok(result)) => result,
        _ => Err(Error::new(
            ErrorKind::Request,
            "the task that called the server was interrupted",
        )),
    }
}
