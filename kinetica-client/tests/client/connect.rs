//! URLs, logins and the checks made on connecting.

use std::time::Duration;

use kinetica_client::{Client, ErrorKind, ServerVersion};
use mock_kinetica::{Cluster, User};
use serde_json::json;
use wiremock::ResponseTemplate;

use crate::support::{
    PROPERTIES, STATUS, Scripted, WRITE, closed_port, failures, header, silent_port,
};

#[tokio::test]
async fn endpoints_are_appended_to_the_base_path() {
    let server = Scripted::start().await;
    for path in ["/gpudb-0", "/gpudb-0/"] {
        let client = Client::connect(server.url() + path).await.unwrap();
        assert_eq!(client.url(), server.url() + "/gpudb-0");
        assert_eq!(client.version(), ServerVersion::new(7, 2, 3, 24));
        let request = server.last_request(STATUS).await;
        assert_eq!(request.url.path(), "/gpudb-0/show/system/status");
    }
}

#[tokio::test]
async fn a_token_outranks_a_password_which_outranks_the_url() {
    let server = Scripted::start().await;
    let with_login = || Client::builder(server.url().replace("//", "//a%40b:p%2F+w@"));
    let cases = [
        (server.builder(), None),
        (server.builder().basic_auth("", ""), None),
        (with_login(), Some("Basic YUBiOnAvK3c=")),
        (with_login().basic_auth("", ""), Some("Basic YUBiOnAvK3c=")),
        (
            with_login().basic_auth("ann", "pé"),
            Some("Basic YW5uOnDDqQ=="),
        ),
        (
            with_login().bearer_token("t0k\n").basic_auth("a", "b"),
            Some("Bearer t0k"),
        ),
    ];
    for (builder, expected) in cases {
        let client = builder.connect().await.unwrap();
        assert_eq!(client.url(), server.url());
        let request = server.last_request(PROPERTIES).await;
        assert_eq!(header(&request, "authorization"), expected);
        assert_eq!(request.headers.get_all("authorization").iter().nth(1), None);
    }
}

#[tokio::test]
async fn secrets_are_never_shown() {
    let server = Scripted::start().await;
    let encoded = "YW5uOmh1bnRlcjIy";
    let builders = [
        Client::builder(server.url().replace("//", "//ann:hunter22@")).retry_count(0),
        server.builder().basic_auth("ann", "hunter22"),
        server.builder().bearer_token("hunter22"),
    ];
    for builder in builders {
        let mut shown = format!("{builder:?}");
        let client = builder.connect().await.unwrap();
        let request = server.last_request(STATUS).await;
        let echo = format!("<p>Got {}</p>", header(&request, "authorization").unwrap());
        server.reply(WRITE, ResponseTemplate::new(502).set_body_string(echo));
        let (error, _) = failures(&client).await;
        shown += &format!("{client:?} {} {error} {error:?}", client.url());
        assert!(shown.contains("Got B"), "{shown}");
        assert!(
            !shown.contains("hunter") && !shown.contains(encoded),
            "{shown}"
        );
    }
}

#[tokio::test]
async fn bad_settings_are_refused_before_anything_is_sent() {
    let server = Scripted::start().await;
    let url = |form: &str| Client::builder(form.replace("HOST", &server.url()[7..]));
    let cases = [
        (url(""), "http://"),
        (url("HOST"), "http://"),
        (url("ann:hunter22@HOST"), "http://"),
        (url("ftp://ann:hunter22@HOST"), "http://"),
        (url("http://ann:hunter22/x@HOST"), "port"),
        (url("http://HOST/hunter22@HOST"), "percent-encode"),
        (url("http://HOST/clear/table?password=hunter22"), "query"),
        (url("http://HOST#hunter22"), "fragment"),
        (url("http://HOST,"), "port"),
        (url("http://HOST/gpudb-0,HOST/gpudb-0"), "comma"),
        (url("https://HOST,http://HOST"), "mix https and http"),
        (
            url("http://a:hunter22@HOST,http://b:hunter22@HOST"),
            "different logins",
        ),
        (
            server.builder().primary_url("ann:hunter22@x"),
            "primary URL",
        ),
        (
            server.builder().retry_wait(Duration::MAX, Duration::ZERO),
            "retry wait",
        ),
        (server.builder().basic_auth("a:b", "hunter22"), "colon"),
        (server.builder().bearer_token("hunter22\r\nX: y"), "token"),
        (server.builder().bearer_token(""), "token"),
        (server.builder().ip_regex("172.("), "IP regex '172.('"),
        (server.builder().ip_regex("a)|(b"), "IP regex"),
        (server.builder().timeout(Duration::ZERO), "timeout"),
        (server.builder().connect_timeout(Duration::ZERO), "timeout"),
    ];
    for (builder, text) in cases {
        let error = builder.connect().await.unwrap_err();
        let line = error.to_string();
        assert_eq!(error.kind(), ErrorKind::InvalidInput, "{line}");
        assert!(line.contains(text), "{line}");
        assert!(!line.contains("hunter") && !line.contains('\n'), "{line}");
    }
    assert!(server.requests("").await.is_empty());
}

#[tokio::test]
async fn a_timeout_can_be_endless() {
    let server = Scripted::start().await;
    let builder = server.builder().timeout(Duration::MAX);
    let client = builder.connect_timeout(Duration::MAX).connect().await;
    assert_eq!(client.unwrap().url(), server.url());
}

#[tokio::test]
async fn a_closed_port_is_unreachable() {
    let (_socket, url) = closed_port();
    let error = Client::connect(&url).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unreachable);
    let line = error.to_string();
    assert!(line.contains(&url) && line.contains("refused"), "{line}");
    assert!(line.ends_with("of 2s"), "{line}");
}

#[tokio::test]
async fn a_silent_server_fails_within_the_connect_timeout() {
    let (_listener, url) = silent_port().await;
    // Over https the handshake never ends, so no request leaves.
    let https = url.replace("http", "https");
    for (url, kind) in [(url, ErrorKind::Timeout), (https, ErrorKind::Unreachable)] {
        let builder = Client::builder(url).connect_timeout(Duration::from_secs(1));
        let error = builder.retry_count(0).connect().await.unwrap_err();
        assert_eq!(error.kind(), kind, "{error}");
        assert!(error.to_string().ends_with("within 1s"), "{error}");
    }
}

#[tokio::test]
async fn a_server_that_is_not_ready_or_has_no_version_is_refused() {
    let status = |map| (STATUS, json!({"status_map": map}), ErrorKind::Unavailable);
    let properties = |map| {
        (
            PROPERTIES,
            json!({"property_map": map}),
            ErrorKind::Protocol,
        )
    };
    let cases = [
        (
            status(json!({"system": r#"{"status":"starting"}"#})),
            "starting",
        ),
        (
            status(json!({"ha_status": r#"{"drained":"draining"}"#})),
            "draining",
        ),
        (properties(json!({})), "version"),
        (
            properties(json!({"version.gpudb_core_version": "new"})),
            "'new'",
        ),
    ];
    for ((path, fields, kind), text) in cases {
        let server = Scripted::start().await;
        server.answer(path, fields);
        let error = server.builder().connect().await.unwrap_err();
        assert_eq!(error.kind(), kind, "{error}");
        assert!(error.to_string().contains(text), "{error}");
    }
}

#[tokio::test]
async fn the_mock_takes_the_right_login_only() {
    let user = User::new("ann", "secret").token("t0ken");
    let cluster = Cluster::builder().workers(1).user(user).start().await;
    let cluster = cluster.unwrap();
    let builder = || Client::builder(cluster.url());
    for right in [
        builder().basic_auth("ann", "secret"),
        builder().bearer_token("t0ken"),
    ] {
        let topology = right.connect().await.unwrap().topology().await;
        assert_eq!(topology.unwrap().workers().len(), 1);
    }
    for wrong in [
        builder(),
        builder().basic_auth("ann", "x"),
        builder().bearer_token("x"),
    ] {
        let error = wrong.connect().await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Authentication, "{error}");
    }
}

/// The environment belongs to the process, so this runs another test in a process of its own.
#[tokio::test]
async fn loopback_is_not_sent_through_a_proxy() {
    let proxy = Scripted::start().await;
    let mut command = std::process::Command::new(std::env::current_exe().unwrap());
    command.args([
        "--exact",
        "connect::endpoints_are_appended_to_the_base_path",
    ]);
    command.env_remove("NO_PROXY").env_remove("no_proxy");
    command.envs(["HTTP_PROXY", "http_proxy", "ALL_PROXY"].map(|key| (key, proxy.url())));
    let output = tokio::task::spawn_blocking(move || command.output()).await;
    let report = String::from_utf8(output.unwrap().unwrap().stdout).unwrap();
    assert!(report.contains("ok. 1 passed"), "{report}");
    assert!(proxy.requests("").await.is_empty());
}
