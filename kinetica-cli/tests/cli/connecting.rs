//! TLS, failover and retries, as the properties set them.

use mock_kinetica::{Cluster, User};
use p12_keystore::{Certificate, KeyStore, KeyStoreEntry, PrivateKey, PrivateKeyChain};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};

use crate::support::{Bench, ran};

const IDENTITY: &str = "--ssl.keystore_p12 me.p12 --ssl.keystore_password hunter2-key";
const LOGIN: &str = "-u ann --password hunter2";

fn named(host: &str) -> CertificateParams {
    let mut params = CertificateParams::new([host.to_owned()]).unwrap();
    params.distinguished_name.push(DnType::CommonName, host);
    params
}

fn pkcs12(entry: KeyStoreEntry, password: &str) -> Vec<u8> {
    let mut store = KeyStore::new();
    store.add_entry("only", entry);
    store
        .writer(password)
        .encryption_iterations(8)
        .mac_iterations(8)
        .write()
        .unwrap()
}

/// A cluster that has a certificate for `host` and asks for the client's, with `ca.pem`, `ca.p12` and `me.p12`.
fn mutual_tls(host: &str) -> Bench {
    let mut params = named("authority");
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    let authority = CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap();
    let [(server, server_key), (client, client_key)] = [host, "ann"].map(|name| {
        let key = KeyPair::generate().unwrap();
        (named(name).signed_by(&key, &authority).unwrap(), key)
    });
    let cluster = Cluster::builder()
        .tls(server.pem(), server_key.serialize_pem())
        .client_ca(authority.pem())
        .user(User::new("ann", "hunter2").token("hunter2-token"));
    let key = PrivateKey::from_der(&client_key.serialize_der()).unwrap();
    let chain = PrivateKeyChain::new(vec![1], key, [Certificate::from_der(client.der()).unwrap()]);
    let trusted = Certificate::from_der(authority.der()).unwrap();
    let bench = Bench::with(cluster);
    bench
        .write("ca.pem", authority.pem())
        .write(
            "ca.p12",
            pkcs12(KeyStoreEntry::Certificate(trusted), "hunter2-trust"),
        )
        .write(
            "me.p12",
            pkcs12(KeyStoreEntry::PrivateKeyChain(chain), "hunter2-key"),
        );
    bench
}

#[test]
fn mutual_tls_takes_its_files_from_the_ssl_keys_and_shows_no_password() {
    let bench = mutual_tls("127.0.0.1");
    bench.write("data.csv", "id\n1\n");
    let store = "--ssl.truststore_jks ca.p12 --ssl.truststore_password";
    for (options, status) in [
        (format!("{LOGIN} {IDENTITY} {store} hunter2-trust"), 0),
        (
            format!("{LOGIN} {IDENTITY} --ssl.ca_pem ca.pem --staged"),
            0,
        ),
        (format!("{LOGIN} {IDENTITY} --serverSslCert ${{env:CA}}"), 0),
        (
            format!("--credentialType jwt --password hunter2-token {IDENTITY} --ssl.ca_pem ca.pem"),
            0,
        ),
        (format!("{LOGIN} {IDENTITY}"), 1),
        (
            format!(
                "{LOGIN} --ssl.ca_pem ca.pem --ssl.keystore_password hunter2-key --database.retry_count 0"
            ),
            1,
        ),
        (format!("{LOGIN} {IDENTITY} {store} hunter2-wrong"), 2),
        (format!("{LOGIN} {IDENTITY}-wrong --ssl.ca_pem ca.pem"), 2),
    ] {
        let mut load = bench.command(&format!(
            "load data.csv -t t -c --report report.json {options}"
        ));
        let ran = ran(load.env("CA", bench.read("ca.pem")));
        let shown = format!(
            "{}{}{}",
            ran.exits(status).err,
            ran.out,
            bench.read("report.json")
        );
        assert!(!shown.contains("hunter2"), "{options}: {shown}");
    }
    assert_eq!(
        (
            bench.cluster.row_count("t"),
            bench.cluster.rows_received()[0]
        ),
        (Some(4), 0)
    );
    bench
        .run(&format!(
            "stages list {LOGIN} {IDENTITY} --ssl.ca_pem ca.pem"
        ))
        .exits(0);
}

#[test]
fn each_check_that_is_turned_off_warns_once() {
    let bench = mutual_tls("elsewhere.example");
    let load = |options: &str| bench.load("id\n1\n", &format!("-c {LOGIN} {IDENTITY} {options}"));
    load("--ssl.ca_pem ca.pem").exits(1);
    load("--ssl.bypass_host_check true").exits(1);
    for options in [
        "--ssl.ca_pem ca.pem --disableSslHostnameVerification true",
        "--ssl.bypass_cert_check true",
    ] {
        let ran = load(options);
        assert_eq!(
            ran.loads(1, 0).err.matches("check is off").count(),
            1,
            "{}",
            ran.err
        );
    }
}

#[test]
fn a_load_goes_to_the_primary_or_else_the_first_cluster_that_is_not_draining() {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let (first, second) = runtime
        .block_on(Cluster::builder().replicate(false).start_ha_pair())
        .unwrap();
    let (bench, list) = (Bench::new(), format!("{},{}", first.url(), second.url()));
    let load = |options: String| {
        bench.load("id\n1\n", &format!("-c {options}")).loads(1, 0);
        [&first, &second].map(|cluster| cluster.row_count("t").unwrap_or(0))
    };
    assert_eq!(load(format!("--url {list}")), [1, 0]);
    assert_eq!(
        load(format!(
            "--url {list} --database.primary_url {}",
            second.url()
        )),
        [1, 1]
    );
    first.drain();
    // Otherwise the search for an unfinished run waits out the drain.
    let staged = format!("--url {list} --staged --database.retry_count 0");
    assert_eq!(load(staged), [1, 2]);
    assert_eq!(
        load(format!("--url {}", list.replace("http://", ""))),
        [1, 3]
    );
}

#[test]
fn a_lost_reply_is_retried_only_if_that_is_safe_and_allowed() {
    for (fault, options, status) in [
        ("drop:after", "--upsert", 0),
        ("hold:after", "--upsert --database.timeout_ms 4000", 0),
        ("drop:after", "--upsert --database.retry_count 0", 1),
        ("drop:after", "--database.retry_count 5", 1),
    ] {
        let bench = Bench::new();
        bench
            .sql("CREATE TABLE t (id INT NOT NULL, PRIMARY KEY (id))")
            .faults(&format!("{fault} endpoint=/insert/records"));
        let ran = bench.load("id\n1\n", options);
        assert_eq!(
            ran.exits(status).err.contains("1 in doubt"),
            status == 1,
            "{}",
            ran.err
        );
        assert_eq!(
            bench.rows_received(),
            if status == 0 { 2 } else { 1 },
            "{options}"
        );
        assert_eq!(bench.rows("t"), ["1"]);
    }
}
