//! What these crates depend on, and no check can safely bring about.

use crate::verdict::{Check, check, not_tried};

#[rustfmt::skip]
const FACTS: &[(&str, &str)] = &[
    ("outage", "whether an insert that meets an outage is applied shows only when a server is stopped"),
    ("rebalance", "what workers do with rows while shards move shows only in a rebalance of the whole cluster"),
    ("failover", "what an HA ring replicates, and when, shows only when a cluster is taken down"),
    ("restart", "whether monitors outlive a restart shows only in one"),
    ("rename-while-in-use", "whether a rename waits for a statement shows only under one long enough to burden the server"),
    ("largest-request", "finding the server's limit on a body could exhaust its memory"),
    ("unreadable-request", "its HTTP status shows only if malformed bytes are sent"),
    ("refused-login", "whether it is HTTP 401 or 403 shows only after a wrong password, which could lock the account"),
];

pub(super) fn checks<'a>() -> Vec<Check<'a>> {
    let listed = |&(name, why): &(&str, &'static str)| {
        check(format!("unsafe/{name}"), async move { not_tried(why) })
    };
    FACTS.iter().map(listed).collect()
}
