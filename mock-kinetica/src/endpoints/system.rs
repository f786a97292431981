//! What a client asks when it connects.

use std::collections::BTreeMap;

use crate::error::{Result, refuse};
use crate::protocol::{Reply, Request};
use crate::state::Call;
use crate::types::split_list;

/// The fifth part of a version, which the vendor's Rust client requires.
const BUILD_TIME: &str = "20260101000000";

pub(super) fn status(_: &Call, _: &Request) -> Result<Reply> {
    let status = BTreeMap::from([("system", r#"{"status":"running"}"#)]);
    Ok(Reply::default().with("status_map", status))
}

pub(super) fn properties(call: &Call, _: &Request) -> Result<Reply> {
    let (settings, mut urls) = (&call.shared.settings, call.shared.urls());
    if let Some(entries) = &settings.advertised_workers {
        urls.splice(1.., entries.iter().cloned());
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
        ("conf.host0_public_urls", "http://127.0.0.1".into()),
        (
            "conf.max_get_records_size",
            settings.max_page_rows.to_string(),
        ),
        (
            "conf.require_authentication",
            switch(!settings.users.is_empty()),
        ),
        ("conf.enable_ha", switch(false)),
        ("conf.enable_httpd_proxy", switch(false)),
        ("conf.use_https", switch(false)),
    ]);
    if settings.advertised_workers.is_none() {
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
