//! Asking a cluster whether it can be used.

use std::time::Duration;

use crate::address::Address;
use crate::api::{Options, Request, ShowSystemProperties, ShowSystemStatus};
use crate::error::excerpt;
use crate::transport::Transport;
use crate::{Error, ErrorKind, Result, ServerVersion};

/// The version and properties of a cluster that is running and not draining.
pub(crate) async fn examine(
    transport: &Transport,
    head: &Address,
    timeout: Duration,
) -> Result<(ServerVersion, Options)> {
    let request = ShowSystemStatus::default();
    let status = transport.call(head, &request, timeout).await?;
    check_running(&status.status_map).map_err(|e| e.at(ShowSystemStatus::PATH, head))?;
    let request = ShowSystemProperties::default();
    let properties = transport.call(head, &request, timeout).await?.property_map;
    let version =
        server_version(&properties).map_err(|e| e.at(ShowSystemProperties::PATH, head))?;
    Ok((version, properties))
}

/// One error for several heads that all failed. It is transient if any of them is.
pub(crate) fn all_failed(mut errors: Vec<Error>) -> Error {
    errors.sort_by_key(|error| !error.is_transient());
    let joined = |first: Error, other| first.noting(format!("and {other}"));
    let error = errors.into_iter().reduce(joined);
    error.unwrap_or_else(|| Error::invalid("there is no cluster to connect to"))
}

fn check_running(status: &Options) -> Result<()> {
    let field = |entry: &str, name: &str| {
        let json: serde_json::Value = serde_json::from_str(status.get(entry)?).ok()?;
        Some(json.get(name)?.as_str()?.to_owned())
    };
    let cause = match (field("system", "status"), field("ha_status", "drained")) {
        (Some(state), _) if state != "running" => {
            format!("the server is not running: it is '{}'", excerpt(&state))
        }
        (_, Some(queue)) if queue == "draining" => "the cluster is draining its HA queue".into(),
        _ => return Ok(()),
    };
    Err(Error::new(ErrorKind::Unavailable, cause))
}

fn server_version(properties: &Options) -> Result<ServerVersion> {
    let Some(text) = properties.get("version.gpudb_core_version") else {
        let cause = "the server does not give its version";
        return Err(Error::new(ErrorKind::Protocol, cause));
    };
    text.parse().map_err(|error| {
        let cause = format!("the server's version '{}' cannot be read", excerpt(text));
        Error::new(ErrorKind::Protocol, cause).with_source(error)
    })
}
