//! Trust stores and key stores, sound and unsound.

use std::path::Path;
use std::process::Command;

use kinetica_client::{ErrorKind, Tls};

use crate::certificates::{Authority, named};
use crate::support::{Scripted, closed_port, quick};
use crate::tls::connect;
use crate::tls_front::{Front, HOST, pkcs12};

/// The error for settings that are refused before any connection is tried.
async fn refusal(tls: Tls) -> String {
    let (_socket, url) = closed_port();
    let builder = quick(url.replace("http", "https")).tls(tls);
    let error = builder.connect().await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidInput, "{error}");
    error.to_string()
}

#[tokio::test]
async fn a_bad_file_is_named_with_its_fault() {
    let ca = Authority::new();
    let (me, other) = (ca.issue(named("me")), ca.issue(named("other")));
    let certificate = ca.write("me.pem", &me.certificate);
    let junk = ca.write("junk", "hunter22");
    let one_key = ca.write("one.p12", pkcs12(&[&me], &[], "pw"));
    let two_keys = ca.write("two.p12", pkcs12(&[&me, &other], &[], "pw"));
    let empty = ca.write("empty.p12", pkcs12(&[], &[], "pw"));
    let jks = ca.write("cut.jks", [0xfe, 0xed, 0xfe, 0xed, 0]);
    let locked = me.key.replace("PRIVATE", "ENCRYPTED PRIVATE");
    let hollow = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n";
    let tls = Tls::new;
    let with_key = |name, key: &str| tls().identity_pem_files(&certificate, ca.write(name, key));
    let cases = [
        (
            tls().ca_file(ca.path("absent.pem")),
            "absent.pem': No such file",
        ),
        (tls().ca_file(&junk), "junk': it holds no PEM certificate"),
        (tls().ca_file(&me.key), "<PEM text, not a path>"),
        (
            tls().ca_pem(&me.certificate[..80]),
            "CA text: it is not valid PEM",
        ),
        (
            tls().ca_pem(hollow),
            "CA text: it holds no valid certificate",
        ),
        (tls().trust_store(&junk, "pw"), "junk': it is damaged"),
        (
            tls().trust_store(&jks, "pw"),
            "cut.jks': it is a damaged JKS",
        ),
        (
            tls().trust_store(&empty, "pw"),
            "empty.p12': it holds no valid certificate",
        ),
        (
            tls().trust_store(&one_key, "hunter22"),
            "one.p12': the password is wrong",
        ),
        (
            tls().identity_pkcs12(&one_key, "hunter22"),
            "one.p12': the password is wrong",
        ),
        (
            tls().identity_pkcs12(&two_keys, "pw"),
            "two.p12': it holds 2 keys",
        ),
        (
            tls().identity_pkcs12(&empty, "pw"),
            "empty.p12': it holds no key",
        ),
        (tls().identity_pkcs12(&jks, "pw"), "cut.jks': it is JKS"),
        (
            with_key("a.key", "hunter22"),
            "a.key': it holds no PEM private key",
        ),
        (with_key("b.key", &locked), "b.key': the key is encrypted"),
        (
            with_key("c.key", &other.key),
            "c.key': the key is not that of the certificate",
        ),
        (
            tls().danger_skip_certificate_check(true).ca_file(&junk),
            "junk'",
        ),
    ];
    for (tls, expected) in cases {
        // A trusted CA, so that no case depends on the system's.
        let line = refusal(tls.ca_pem(ca.pem())).await;
        assert!(
            line.contains(expected) && !line.contains("hunter"),
            "{line}"
        );
    }
}

/// Runs Java's `keytool` in a folder. False, having said so, if it is not installed.
fn keytool(folder: &Path, arguments: &str) -> bool {
    let mut command = Command::new("keytool");
    command.current_dir(folder).env("LC_ALL", "C.UTF-8");
    match command.args(arguments.split(' ')).output() {
        Ok(output) => assert!(output.status.success(), "{output:?}"),
        Err(error) => {
            // Past the test harness, which hides what a passing test prints.
            let note = format!("skipped: keytool cannot be run ({error})\n");
            std::io::Write::write_all(&mut std::io::stderr(), note.as_bytes()).unwrap();
            return false;
        }
    }
    true
}

#[tokio::test]
async fn trust_stores_written_by_keytool_are_read() {
    let (ca, server) = (Authority::new(), Scripted::start().await);
    let front = Front::start(&server.url(), &ca.issue(named(HOST)), None).await;
    ca.write("ca.pem", ca.pem());
    ca.write("me.p12", pkcs12(&[&ca.issue(named("me"))], &[], "secret"));
    let import = "-importcert -noprompt -alias ca -file ca.pem -keystore";
    for arguments in [
        "-importkeystore -srckeystore me.p12 -srcstorepass secret -destkeystore old.jks \
         -deststoretype JKS -deststorepass pässword"
            .to_owned(),
        format!("{import} old.jks -storepass pässword"),
        format!("{import} new.jks -storepass secret"),
    ] {
        if !keytool(&ca.path(""), &arguments) {
            return;
        }
    }
    for (file, password) in [
        ("old.jks", "pässword"),
        ("old.jks", ""),
        ("new.jks", "secret"),
    ] {
        let store = |password| Tls::new().trust_store(ca.path(file), password);
        connect(&front, store(password)).await.unwrap();
        let line = refusal(store("wrong")).await;
        assert!(
            line.contains(&format!("{file}': the password is wrong")),
            "{line}"
        );
    }

    // With no password there is no digest to catch damage before the lengths are read.
    let whole = std::fs::read(ca.path("old.jks")).unwrap();
    assert!(whole.starts_with(&[0xfe, 0xed]));
    let cut = (4..whole.len())
        .step_by(7)
        .map(|length| whole[..length].to_vec());
    let endless_count = [&whole[..8], &[0xff; 4], &whole[12..]].concat();
    for damaged in cut.chain([endless_count]) {
        let line = refusal(Tls::new().trust_store(ca.write("bad.jks", damaged), "")).await;
        assert!(line.contains("damaged JKS"), "{line}");
    }
}

#[tokio::test]
async fn a_key_store_written_by_keytool_identifies_the_client() {
    let (ca, server) = (Authority::new(), Scripted::start().await);
    let store = "-alias me -keystore me.p12 -storepass secret";
    if !keytool(
        &ca.path(""),
        &format!("-genkeypair -keyalg RSA -dname CN=me {store}"),
    ) {
        return;
    }
    assert!(keytool(
        &ca.path(""),
        &format!("-exportcert -rfc -file me.pem {store}")
    ));
    let me = std::fs::read_to_string(ca.path("me.pem")).unwrap();
    let front = Front::start(&server.url(), &ca.issue(named(HOST)), Some(&me)).await;
    let tls = Tls::new().ca_pem(ca.pem());
    connect(&front, tls.identity_pkcs12(ca.path("me.p12"), "secret"))
        .await
        .unwrap();
}
