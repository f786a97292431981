//! `/mock/...`, through which a test in another process watches and disturbs the cluster.

use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::http::header::CONTENT_TYPE;
use axum::http::{Method, StatusCode};
use serde_json::json;

use super::answer::Answer;
use crate::Error;
use crate::state::Shared;

const MAX_PLAN_BYTES: usize = 1 << 20;

pub(super) async fn respond(
    shared: &Arc<Shared>,
    method: &Method,
    name: &str,
    body: Body,
) -> Answer {
    match (method, name) {
        (&Method::GET, "stats") => {
            let mut stats = json!(*shared.stats());
            stats["fired_faults"] = json!(shared.injector().fired);
            stats["urls"] = json!(shared.urls);
            return Answer::plain(([(CONTENT_TYPE, "application/json")], stats.to_string()));
        }
        (&Method::POST, "faults") => {
            if let Err(error) = set_faults(shared, body).await {
                return Answer::plain((StatusCode::BAD_REQUEST, error.to_string()));
            }
        }
        (&Method::POST, "settle") => shared.settle().await,
        (&Method::POST, "drain") => shared.drain(Duration::MAX),
        (&Method::POST, "resume") => shared.drain(Duration::ZERO),
        _ => {
            let known = "The mock has GET /mock/stats, and POST /mock/faults, /mock/settle, \
                         /mock/drain and /mock/resume";
            return Answer::plain((StatusCode::NOT_FOUND, known));
        }
    }
    Answer::plain(StatusCode::NO_CONTENT)
}

async fn set_faults(shared: &Shared, body: Body) -> Result<(), Error> {
    let bytes = axum::body::to_bytes(body, MAX_PLAN_BYTES).await.ok();
    let text = bytes
        .as_deref()
        .and_then(|bytes| str::from_utf8(bytes).ok());
    let text = text.ok_or(Error::Settings(
        "a plan is up to 1 MiB of UTF-8 text".into(),
    ))?;
    shared.set_faults(text.parse()?)
}
