//! Searching all that the client says for the secrets that it was given.

use std::error::Error as _;
use std::process::Command;

use base64::prelude::{BASE64_STANDARD, Engine};
use kinetica_client::{ClientBuilder, Error, Tls};
use wiremock::ResponseTemplate;

use crate::certificates::{Authority, named};
use crate::resent_rows::{INSERT, insert};
use crate::support::{STATUS, Scripted, closed_port, failures, header, quick};
use crate::tls_front::{Front, HOST, pkcs12};

const PASSWORD: &str = "secret-of-the-user";
const TOKEN: &str = "secret-in-the-token";
const TRUST_PASSWORD: &str = "secret-of-the-trust-store";
const KEY_PASSWORD: &str = "secret-of-the-key-store";
const IN_CHILD: &str = "KINETICA_TEST_SAY_EVERYTHING";

/// Loggers belong to the process, so the test runs itself in another and reads what that prints.
#[tokio::test]
async fn no_secret_is_in_logs_errors_or_debug_output() {
    if std::env::var_os(IN_CHILD).is_some() {
        return say_everything().await;
    }
    let mut command = Command::new(std::env::current_exe().unwrap());
    let this_test = "secrets::no_secret_is_in_logs_errors_or_debug_output";
    command.args(["--exact", this_test, "--nocapture"]);
    let output = command.env(IN_CHILD, "1").output().unwrap();
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(output.status.success(), "{said}");

    for expected in [
        "TRACE rustls",
        "reqwest",
        "trying again",
        "host name check is off",
        "Got Basic <hidden>",
        "Got Bearer <hidden>",
        "the password is wrong",
    ] {
        assert!(said.contains(expected), "{expected} is missing from {said}");
    }
    let basic = BASE64_STANDARD.encode(format!("ann:{PASSWORD}"));
    for secret in [
        PASSWORD,
        TOKEN,
        TRUST_PASSWORD,
        KEY_PASSWORD,
        &basic,
        "PRIVATE KEY",
    ] {
        let as_list = format!("{:?}", secret.as_bytes()).replace(['[', ']'], "");
        let as_hex: String = secret.bytes().map(|byte| format!("{byte:02x}")).collect();
        for form in [secret, &as_list, &as_hex] {
            assert_eq!(said.lines().find(|line| line.contains(form)), None);
        }
    }
}

/// Prints the records of the libraries that use `log` rather than `tracing`.
struct Printer;

impl log::Log for Printer {
    fn enabled(&self, _: &log::Metadata) -> bool {
        true
    }

    fn log(&self, record: &log::Record) {
        println!("{} {} {}", record.level(), record.target(), record.args());
    }

    fn flush(&self) {}
}

fn say(error: &Error) {
    println!("{error} {error:?} {:?}", error.server_message());
    for cause in std::iter::successors(error.source(), |&cause| cause.source()) {
        println!("{cause} {cause:?}");
    }
}

async fn say_everything() {
    log::set_logger(&Printer).unwrap();
    log::set_max_level(log::LevelFilter::Trace);
    tracing_subscriber::fmt()
        .with_max_level(tracing::Level::TRACE)
        .init();

    let (ca, server) = (Authority::new(), Scripted::start().await);
    let front = Front::start(&server.url(), &ca.issue(named(HOST)), Some(&ca.pem())).await;
    let me = ca.issue(named("me"));
    let trust = ca.write("trust.p12", pkcs12(&[], &[&ca.pem()], TRUST_PASSWORD));
    let keys = ca.write("me.p12", pkcs12(&[&me], &[], KEY_PASSWORD));
    let tls = Tls::new().trust_store(&trust, TRUST_PASSWORD);
    let tls = tls
        .identity_pkcs12(&keys, KEY_PASSWORD)
        .danger_skip_host_name_check(true);

    let (_socket, closed) = closed_port();
    let with_login = |url: &str| url.replace("//", &format!("//ann:{PASSWORD}@"));
    let dead_primary = with_login(&closed.replace("http", "https"));
    let logins = [
        quick(with_login(&front.url)).primary_url(dead_primary),
        quick(&front.url).basic_auth("ann", PASSWORD),
        quick(&front.url).bearer_token(TOKEN),
    ];
    for builder in logins {
        for wrong in [
            Tls::new().trust_store(&trust, KEY_PASSWORD),
            tls.clone().identity_pkcs12(&keys, TRUST_PASSWORD),
            tls.clone().identity_pem(&me.key, &me.key),
            Tls::new().ca_pem(ca.pem()),
        ] {
            let builder = builder.clone().tls(wrong);
            println!("{builder:?}");
            say(&builder.connect().await.unwrap_err());
        }
        use_and_fail(builder.tls(tls.clone()), &server).await;
    }
}

async fn use_and_fail(builder: ClientBuilder, server: &Scripted) {
    println!("{builder:?}");
    let client = builder.connect().await.unwrap();
    let request = server.last_request(STATUS).await;
    let echo = format!("Got {}", header(&request, "authorization").unwrap());
    server.reply(INSERT, ResponseTemplate::new(502).set_body_string(echo));
    say(&insert(&client, None, true).await.unwrap_err());
    say(&failures(&client).await.0);
    let (topology, clusters) = (client.topology().await, client.clusters());
    println!(
        "{client:?} {topology:?} {clusters:?} {:?}",
        client.warnings()
    );
}
