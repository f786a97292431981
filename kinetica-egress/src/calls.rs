//! Calls that reads share.

use kinetica_client::api::HasTable;
use kinetica_client::{Client, Request, Result};

/// A client bound to a cluster that serves requests. Another of the ring could order the rows
/// differently, and would lack the result table.
pub(crate) async fn pin(client: &Client) -> Result<Client> {
    // Not the status, which a draining cluster gives too. Any answer will do.
    if client.clusters().len() > 1
        && let Err(error) = exists(client, "kinetica_read_probe").await
        && error.is_transient()
    {
        return Err(error);
    }
    Ok(client.pinned())
}

pub(crate) async fn exists(client: &Client, table: &str) -> Result<bool> {
    let request = HasTable {
        table_name: table.to_owned(),
        ..Default::default()
    };
    Ok(client.call(&request).await?.table_exists)
}

/// Sends a request that is harmless to repeat, though the client cannot tell that.
pub(crate) async fn call_repeatable<R: Request>(
    client: &Client,
    request: &R,
) -> Result<R::Response> {
    let mut backoff = client.backoff();
    loop {
        match client.call(request).await {
            Err(error) if error.may_have_applied() && backoff.wait().await => {
                tracing::info!(%error, "trying again");
            }
            outcome => return outcome,
        }
    }
}
