//! Verifying heads and workers, and being verified.

use kinetica_client::{Client, ErrorKind, Result, Tls};
use rcgen::{BasicConstraints, IsCa, KeyPair, date_time_ymd};
use serde_json::json;

use crate::certificates::{Authority, Leaf, named};
use crate::discovery::head_of;
use crate::support::{NEWEST, PROPERTIES, Scripted, quick};
use crate::tls_front::{Front, HOST, pkcs12};

pub async fn connect(front: &Front, tls: Tls) -> Result<Client> {
    quick(&front.url).tls(tls).connect().await
}

/// Checks that the connection is refused for a certificate, at the first attempt.
async fn assert_refused(front: &Front, tls: Tls, why: &str) {
    let before = front.connections();
    let error = connect(front, tls).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Certificate, "{error}");
    assert!(
        !error.is_transient() && error.to_string().contains(why),
        "{error}"
    );
    assert_eq!(front.connections(), before + 1, "{error}");
}

#[tokio::test]
async fn a_server_needs_a_trusted_current_certificate_for_its_name() {
    let (ca, server) = (Authority::new(), Scripted::start().await);
    let front = async |params| Front::start(&server.url(), &ca.issue(params), None).await;
    let trusting = || Tls::new().ca_pem(ca.pem());
    let mut expired = named(HOST);
    expired.not_after = date_time_ymd(2001, 1, 1);

    let good = front(named(HOST)).await;
    let other_ca = Tls::new().ca_pem(Authority::new().pem());
    assert_refused(&good, other_ca.clone(), "no trusted CA").await;
    assert_refused(
        &front(named("other")).await,
        trusting(),
        "not valid for name",
    )
    .await;
    assert_refused(&front(expired).await, trusting(), "expired").await;
    let by_default = connect(&good, Tls::new()).await.unwrap_err();
    assert_eq!(by_default.kind(), ErrorKind::Certificate, "{by_default}");
    assert!(server.requests("").await.is_empty());

    for tls in [trusting(), other_ca.ca_file(ca.write("ca.pem", ca.pem()))] {
        assert_eq!(connect(&good, tls).await.unwrap().warnings(), [""; 0]);
    }
}

#[tokio::test]
async fn a_self_signed_certificate_is_accepted_only_if_given_current_and_rightly_named() {
    let server = Scripted::start().await;
    let self_signed = async |host, last_year| {
        let (mut params, key) = (named(host), KeyPair::generate().unwrap());
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.not_after = date_time_ymd(last_year, 1, 1);
        let leaf = Leaf {
            certificate: params.self_signed(&key).unwrap().pem(),
            key: key.serialize_pem(),
        };
        let front = Front::start(&server.url(), &leaf, None).await;
        (front, Tls::new().ca_pem(leaf.certificate))
    };
    let (good, trusting_good) = self_signed(HOST, 4000).await;
    connect(&good, trusting_good.clone()).await.unwrap();

    let (lookalike, _) = self_signed(HOST, 4000).await;
    assert_refused(&lookalike, trusting_good, "not accepted").await;
    let (expired, tls) = self_signed(HOST, 2001).await;
    assert_refused(&expired, tls, "expired").await;
    let (misnamed, tls) = self_signed("other", 4000).await;
    assert_refused(&misnamed, tls, "not valid for name").await;
}

#[tokio::test]
async fn each_opt_out_warns_and_skipping_the_name_still_checks_the_chain() {
    let (ca, server) = (Authority::new(), Scripted::start().await);
    let front = Front::start(&server.url(), &ca.issue(named("other")), None).await;
    let any_name = || Tls::new().danger_skip_host_name_check(true);
    assert_refused(
        &front,
        any_name().ca_pem(Authority::new().pem()),
        "no trusted CA",
    )
    .await;

    for (tls, check) in [
        (any_name().ca_pem(ca.pem()), "host name check is off"),
        (
            Tls::new().danger_skip_certificate_check(true),
            "certificate check is off",
        ),
    ] {
        let warnings = connect(&front, tls).await.unwrap().warnings();
        assert!(
            matches!(&warnings[..], [one] if one.contains(check)),
            "{warnings:?}"
        );
    }
}

#[tokio::test]
async fn tls_settings_with_an_http_url_are_not_ignored() {
    let (ca, server) = (Authority::new(), Scripted::start().await);
    for tls in [
        Tls::new().ca_pem(ca.pem()),
        Tls::new().identity_pkcs12("a.p12", ""),
    ] {
        let error = server.builder().tls(tls).connect().await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        assert!(error.to_string().contains("is not https"), "{error}");
    }
    assert!(server.requests("").await.is_empty());

    let tls = Tls::new().danger_skip_certificate_check(true);
    let client = server.builder().tls(tls).connect().await.unwrap();
    assert!(client.warnings()[0].contains("is not https"));
}

#[tokio::test]
async fn a_client_is_identified_by_pem_or_pkcs12() {
    let (ca, server) = (Authority::new(), Scripted::start().await);
    let front = Front::start(&server.url(), &ca.issue(named(HOST)), Some(&ca.pem())).await;
    let trusting = || Tls::new().ca_pem(ca.pem());
    assert_refused(&front, trusting(), "requires a client certificate").await;
    let stranger = Authority::new().issue(named("loader"));
    let tls = trusting().identity_pem(stranger.certificate, stranger.key);
    assert_refused(&front, tls, "refuses the client certificate").await;

    let me = ca.issue(named("loader"));
    let both = ca.write("me.pem", format!("{}{}", me.key, me.certificate));
    let store = ca.write("me.p12", pkcs12(&[&me], &[], "pässword"));
    for tls in [
        trusting().identity_pem(&me.certificate, &me.key),
        trusting().identity_pem_files(&both, &both),
        trusting().identity_pkcs12(store, "pässword"),
    ] {
        connect(&front, tls).await.unwrap();
    }
}

#[tokio::test]
async fn a_worker_or_cluster_that_is_unverified_or_plain_never_sees_the_login() {
    let (ca, good, bad) = (
        Authority::new(),
        Scripted::start().await,
        Scripted::start().await,
    );
    let front = async |server: &Scripted, host| {
        Front::start(&server.url(), &ca.issue(named(host)), None).await
    };
    let (verified, misnamed) = (front(&good, HOST).await, front(&bad, "other").await);
    let workers = format!("{};{};{}", verified.url, misnamed.url, bad.url());
    let head = head_of(&workers, &[1, 2, 3]).await;
    let builder = quick(front(&head, HOST).await.url).bearer_token("t0ken");
    let builder = builder.tls(Tls::new().ca_pem(ca.pem()));

    let client = builder.clone().connect().await.unwrap();
    let topology = client.topology().await.unwrap();
    assert!(matches!(topology.workers(), [one] if one.url() == verified.url));
    let [second, third] = topology.unreachable() else {
        panic!("{topology:?}");
    };
    assert!(second.contains("failed verification"), "{second}");
    assert!(third.contains("is not https"), "{third}");

    let properties = json!({
        "version.gpudb_core_version": NEWEST,
        "conf.enable_ha": "TRUE",
        "conf.ha_ring_head_nodes_full": format!("{};{}", bad.url(), misnamed.url),
    });
    head.answer(PROPERTIES, json!({"property_map": properties}));
    let client = builder.connect().await.unwrap();
    assert!(client.warnings()[0].contains("is not https"));
    assert_eq!(client.clusters(), [client.cluster(), misnamed.url.clone()]);
    let error = client.pinned_to(&misnamed.url).unwrap().topology().await;
    assert_eq!(error.unwrap_err().kind(), ErrorKind::Certificate);
    assert!(bad.requests("").await.is_empty());
}
