//! A cluster whose every rank speaks mutual TLS itself.

use kinetica_ingest::Client;
use kinetica_ingest::client::{ErrorKind, Tls};
use mock_kinetica::{Cluster, ClusterBuilder, User};

use crate::certificates::{Authority, named};
use crate::round_trip::{HOST, load_and_read, mutual_tls, ranks_used};

fn secured(ca: &Authority) -> ClusterBuilder {
    let leaf = ca.issue(named(HOST));
    let user = User::new("ann", "secret").token("t0ken");
    let cluster = Cluster::builder().workers(2).max_page_rows(700).user(user);
    cluster.tls(leaf.certificate, leaf.key).client_ca(ca.pem())
}

async fn connect(cluster: &Cluster, tls: Tls) -> kinetica_ingest::client::Result<Client> {
    let builder = Client::builder(cluster.url()).bearer_token("t0ken");
    builder.tls(tls).connect().await
}

#[tokio::test]
async fn rows_go_straight_to_each_worker_and_come_back() {
    let ca = Authority::new();
    let cluster = secured(&ca).strict_routing(true).start().await.unwrap();
    load_and_read(&connect(&cluster, mutual_tls(&ca, &ca)).await.unwrap()).await;
    assert_eq!(ranks_used(&cluster), [1, 2]);
}

#[tokio::test]
async fn workers_that_fail_verification_get_no_rows() {
    let ca = Authority::new();
    let untrusted = Authority::new().issue(named(HOST));
    let cluster = secured(&ca).worker_tls(untrusted.certificate, untrusted.key);
    let cluster = cluster.start().await.unwrap();
    load_and_read(&connect(&cluster, mutual_tls(&ca, &ca)).await.unwrap()).await;
    assert_eq!(ranks_used(&cluster), [0]);
}

#[tokio::test]
async fn a_client_without_a_certificate_is_told_so() {
    let ca = Authority::new();
    let cluster = secured(&ca).start().await.unwrap();
    let error = connect(&cluster, Tls::new().ca_pem(ca.pem()))
        .await
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Certificate, "{error}");
}
