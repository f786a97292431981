//! What a client asks when it connects.

use std::collections::BTreeMap;

use crate::Reading;
use crate::call::Call;
use crate::error::{Result, refuse};
use crate::monitor::ABSENCE;
use crate::protocol::{Reply, Request};
use crate::state::lock;
use crate::types::split_list;

/// The fifth part of a version, which the vendor's Rust client requires.
const BUILD_TIME: &str = "20260101000000";

pub(super) fn status(call: &Call, _: &Request) -> Result<Reply> {
    let mut status = BTreeMap::from([("system", r#"{"status":"running"}"#)]);
    if call.shared.is_draining() {
        status.insert("ha_status", r#"{"drained":"draining"}"#);
    } else if !call.shared.ring.is_empty() {
        status.insert("ha_status", r#"{"drained":"drained"}"#);
    }
    Ok(Reply::default().with("status_map", status))
}

pub(super) fn properties(call: &Call, _: &Request) -> Result<Reply> {
    let (settings, ring) = (&call.shared.settings, &call.shared.ring);
    let (mut urls, advertised) = (
        call.shared.urls.clone(),
        lock(&call.shared.advertised).clone(),
    );
    let is_real = advertised.head.is_none() && advertised.workers.is_none();
    if let Some(entry) = advertised.head {
        urls[0] = entry;
    }
    if let Some(entries) = advertised.workers {
        urls.splice(1.., entries);
    }
    let switch = |on: bool| if on { "TRUE" } else { "FALSE" }.to_owned();
    let mut properties = BTreeMap::from([
        (
            "version.gpudb_core_version",
            format!("{}.{BUILD_TIME}", settings.version),
        ),
        ("conf.enable_worker_http_servers", switch(urls.len() > 1)),
        ("conf.worker_http_server_urls", urls.join(";")),
        ("conf.number_of_hosts", "1".into()),
        (
            "conf.host0_public_urls",
            settings.origin(call.shared.is_second),
        ),
        (
            "conf.max_get_records_size",
            settings.max_page_rows.to_string(),
        ),
        (
            "conf.require_authentication",
            switch(!settings.users.is_empty()),
        ),
        ("conf.enable_ha", switch(!ring.is_empty())),
        ("conf.enable_httpd_proxy", switch(advertised.is_proxy)),
        ("conf.use_https", switch(settings.scheme == "https")),
    ]);
    if !ring.is_empty() {
        properties.insert("conf.ha_ring_head_nodes_full", ring.join(";"));
    }
    if !call.reads(Reading::MonitorPortNotAdvertised) {
        let port = ABSENCE.map_or(call.shared.publisher.port.into(), |_| -1);
        properties.insert("conf.set_monitor_port", i32::to_string(&port));
    }
    if is_real {
        let ports: Vec<String> = call.shared.ports.iter().map(u16::to_string).collect();
        properties.insert(
            "conf.worker_http_server_ips",
            vec!["127.0.0.1"; ports.len()].join(";"),
        );
        properties.insert("conf.worker_http_server_ports", ports.join(";"));
    }
    if let Some(wanted) = call.options.text("properties").map(split_list) {
        if let Some(unknown) = wanted.iter().find(|name| !properties.contains_key(**name)) {
            refuse!("The mock does not implement system property '{unknown}'");
        }
        properties.retain(|name, _| wanted.contains(name));
    }
    Ok(Reply::default().with("property_map", properties))
}

pub(super) fn shards(call: &Call, _: &Request) -> Result<Reply> {
    let map = call.shared.shard_map();
    Ok(Reply::default()
        .with("version", map.version)
        .with(
            "rank",
            map.ranks
                .iter()
                .map(|rank| *rank as i32)
                .collect::<Vec<_>>(),
        )
        .with("tom", vec![0_i32; map.ranks.len()]))
}
