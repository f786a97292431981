//! Serving TLS, with certificates that the tests make.

use mock_kinetica::Cluster;
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};

use crate::ha::properties;
use crate::support::{Client, assert_refused};

pub struct Authority(CertifiedIssuer<'static, KeyPair>);

impl Authority {
    pub fn new(name: &str) -> Self {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.distinguished_name.push(DnType::CommonName, name);
        Self(CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap())
    }

    pub fn pem(&self) -> String {
        self.0.pem()
    }

    /// A certificate for loopback, and its key.
    pub fn issue(&self) -> (String, String) {
        let key = KeyPair::generate().unwrap();
        let params = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
        (
            params.signed_by(&key, &self.0).unwrap().pem(),
            key.serialize_pem(),
        )
    }

    /// A client that trusts this authority alone.
    pub fn client(&self, url: &str, identity: Option<(String, String)>) -> Client {
        let root = reqwest::Certificate::from_pem(self.pem().as_bytes()).unwrap();
        let mut http = reqwest::Client::builder()
            .no_proxy()
            .tls_built_in_root_certs(false)
            .add_root_certificate(root);
        if let Some((certificate, key)) = identity {
            http = http
                .identity(reqwest::Identity::from_pem((certificate + &key).as_bytes()).unwrap());
        }
        Client {
            http: http.build().unwrap(),
            ..Client::new(url)
        }
    }
}

pub async fn is_greeted(client: &Client) -> bool {
    client
        .http
        .get(&client.url)
        .send()
        .await
        .is_ok_and(|reply| reply.status() == 200)
}

#[tokio::test]
async fn every_rank_serves_and_advertises_https() {
    let authority = Authority::new("ours");
    let (certificate, key) = authority.issue();
    let cluster = Cluster::builder()
        .workers(1)
        .tls(certificate, key)
        .start()
        .await
        .unwrap();
    let (head, worker) = (
        authority.client(&cluster.url(), None),
        &cluster.worker_urls()[0],
    );
    assert!(head.url.starts_with("https://") && worker.starts_with("https://"));
    // A client that never starts its handshake keeps nobody waiting.
    let _silent = std::net::TcpStream::connect(&head.url["https://".len()..]).unwrap();
    let properties = properties(&head.at(worker)).await;
    assert_eq!(
        properties["conf.worker_http_server_urls"],
        format!("{};{worker}", head.url)
    );
    assert_eq!(properties["conf.use_https"], "TRUE");
    assert!(!is_greeted(&Authority::new("theirs").client(&head.url, None)).await);
    assert!(!is_greeted(&head.at(&head.url.replace("https", "http"))).await);
    assert!(is_greeted(&head).await);
}

#[tokio::test]
async fn workers_may_have_another_certificate_and_clients_may_need_one() {
    let [heads, workers, clients] = ["heads", "workers", "clients"].map(Authority::new);
    let (head, worker) = (heads.issue(), workers.issue());
    let builder = Cluster::builder()
        .tls(head.0, head.1)
        .worker_tls(worker.0, worker.1);
    let cluster = builder.client_ca(clients.pem()).start().await.unwrap();
    for (url, trusted, other) in [
        (&cluster.url(), &heads, &workers),
        (&cluster.worker_urls()[1], &workers, &heads),
    ] {
        assert!(is_greeted(&trusted.client(url, Some(clients.issue()))).await);
        assert!(!is_greeted(&other.client(url, Some(clients.issue()))).await);
        assert!(!is_greeted(&trusted.client(url, Some(trusted.issue()))).await);
        assert!(!is_greeted(&trusted.client(url, None)).await);
    }
}

#[tokio::test]
async fn unusable_certificates_fail_at_the_start_and_show_no_key() {
    let authority = Authority::new("ours");
    let ((certificate, key), (_, other_key)) = (authority.issue(), authority.issue());
    let secure = Cluster::builder().tls(&certificate, &key);
    let bytes = format!("{:?}", &key.as_bytes()[..9]);
    let shown = format!("{secure:?}");
    assert!(!shown.contains("PRIVATE KEY") && !shown.contains(bytes.trim_end_matches(']')));
    for (builder, reason) in [
        (
            Cluster::builder().tls(&key, &key),
            "head's certificate is not",
        ),
        (
            Cluster::builder().tls(&certificate, &certificate),
            "private key",
        ),
        (
            Cluster::builder().tls(&certificate, other_key),
            "cannot serve TLS",
        ),
        (
            secure.clone().worker_tls("", &key),
            "workers' certificate is not",
        ),
        (secure.client_ca("nonsense"), "client CA is not"),
        (Cluster::builder().client_ca(authority.pem()), "needs TLS"),
    ] {
        assert_refused(
            builder.start().await.map_err(|error| error.to_string()),
            reason,
        );
    }
}
