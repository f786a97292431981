//! `/mock/...`, through which a test in another process watches and disturbs the cluster.

use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::http::header::CONTENT_TYPE;
use axum::http::{Method, StatusCode};
use serde_json::json;

use super::answer::Answer;
use crate::Error;
use crate::monitor::ABSENCE;
use crate::state::Shared;

const MAX_PLAN_BYTES: usize = 1 << 20;
const KNOWN: &str = "The mock has GET /mock/stats, and POST /mock/faults, /mock/settle, \
    /mock/drain, /mock/resume, /mock/drop-subscribers, /mock/close-stream, /mock/open-stream, \
    /mock/restart and /mock/lose-monitors";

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
            if ABSENCE.is_none() {
                stats["stream_url"] = json!(shared.publisher.url());
                stats["monitors"] = json!(shared.monitors());
            }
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
        _ => match (
            stream_action(name).filter(|_| method == Method::POST),
            ABSENCE,
        ) {
            (Some(act), None) => act(shared),
            (Some(_), Some(reason)) => return Answer::plain((StatusCode::BAD_REQUEST, reason)),
            (None, _) => return Answer::plain((StatusCode::NOT_FOUND, KNOWN)),
        },
    }
    Answer::plain(StatusCode::NO_CONTENT)
}

fn stream_action(name: &str) -> Option<fn(&Shared)> {
    Some(match name {
        "drop-subscribers" => |shared| shared.publisher.drop_subscribers(),
        "close-stream" => |shared| shared.publisher.close(),
        "open-stream" => |shared| shared.publisher.open(),
        "restart" => Shared::restart,
        "lose-monitors" => Shared::lose_monitors,
        _ => return None,
    })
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
