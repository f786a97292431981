//! A cluster whose ranks are all behind one nginx, which speaks TLS 1.2.

use kinetica_ingest::Client;
use kinetica_ingest::client::{ClientBuilder, ErrorKind, Tls};
use mock_kinetica::{Cluster, User};

use crate::certificates::Authority;
use crate::nginx::{Nginx, Port};
use crate::round_trip::{load_and_read, mutual_tls, ranks_used};

struct Proxied {
    _nginx: Nginx,
    cluster: Cluster,
    port: Port,
    ca: Authority,
}

impl Proxied {
    async fn start() -> Option<Self> {
        let (port, ca) = (Port::reserve(), Authority::new());
        let cluster = Cluster::builder()
            .workers(2)
            .user(User::new("ann", "secret"))
            .max_page_rows(700)
            .advertise_proxy(port.url());
        let cluster = cluster.start().await.unwrap();
        let ranks = [vec![cluster.url()], cluster.worker_urls()].concat();
        Some(Self {
            _nginx: Nginx::start(&port, &ca, &ranks).await?,
            cluster,
            port,
            ca,
        })
    }

    fn builder(&self) -> ClientBuilder {
        let builder = Client::builder(self.port.url() + "/gpudb-0").basic_auth("ann", "secret");
        builder.tls(mutual_tls(&self.ca, &self.ca))
    }
}

#[tokio::test]
async fn rows_go_straight_to_each_worker_and_come_back() {
    let Some(proxied) = Proxied::start().await else {
        return;
    };
    load_and_read(&proxied.builder().connect().await.unwrap()).await;
    assert_eq!(ranks_used(&proxied.cluster), [1, 2]);
    assert_eq!(proxied.cluster.rows_rerouted(), 0);
}

#[tokio::test]
async fn the_rows_of_a_worker_that_the_proxy_cannot_reach_go_through_the_head() {
    let Some(proxied) = Proxied::start().await else {
        return;
    };
    proxied.cluster.stop_worker(2).await;
    let client = proxied.builder().connect().await.unwrap();
    let topology = client.topology().await.unwrap();
    assert!(
        topology.unreachable()[0].contains("HTTP 502"),
        "{topology:?}"
    );

    load_and_read(&client).await;
    assert_eq!(ranks_used(&proxied.cluster)[0], 0);
}

#[tokio::test]
async fn a_client_without_the_right_certificate_is_told_so() {
    let Some(proxied) = Proxied::start().await else {
        return;
    };
    let ca = &proxied.ca;
    for tls in [
        Tls::new().ca_pem(ca.pem()),
        mutual_tls(ca, &Authority::new()),
    ] {
        let error = proxied.builder().tls(tls).connect().await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Certificate, "{error}");
    }
    assert_eq!(proxied.cluster.calls("/show/system/status"), 0);
}
