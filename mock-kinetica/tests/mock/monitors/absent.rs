//! A build without the `monitor` feature.

use mock_kinetica::{Cluster, Fault, Rule};
use serde_json::json;

use crate::ha::properties;
use crate::support::{assert_refused, start};

#[tokio::test]
async fn whatever_concerns_monitors_is_refused() {
    let (cluster, head) = start(Cluster::builder()).await;
    for path in [
        "/create/tablemonitor",
        "/show/tablemonitors",
        "/clear/tablemonitor",
    ] {
        assert_refused(head.call(path, json!({})).await, "`monitor` feature");
    }
    let set = cluster.set_faults(Rule::new(Fault::DropMessage));
    assert_refused(set.map_err(|error| error.to_string()), "`monitor` feature");
    assert_eq!(properties(&head).await["conf.set_monitor_port"], "-1");
}
