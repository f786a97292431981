//! The rules about remote and https heads, which no server on loopback can act out. They are pure
//! functions, so their module is compiled in here; nothing is contacted.

#[path = "../../src/address.rs"]
mod address;

use address::Address;
use regex::Regex;

fn parse(url: &str) -> Address {
    Address::parse(url).unwrap().0
}

#[test]
fn loopback_has_many_spellings() {
    for host in [
        "127.0.0.1",
        "127.8.9.1",
        "LocalHost",
        "db.localhost.",
        "[::1]",
        "[::ffff:127.0.0.1]",
        "0.0.0.0",
    ] {
        assert!(parse(&format!("http://{host}:1")).is_loopback(), "{host}");
    }
    for host in [
        "192.0.2.1",
        "localhost.example",
        "notlocalhost",
        "[2001:db8::1]",
    ] {
        assert!(!parse(&format!("http://{host}:1")).is_loopback(), "{host}");
    }
}

#[test]
fn only_plain_http_to_another_machine_is_exposed() {
    assert!(parse("http://head.example").is_exposed());
    assert!(!parse("https://head.example").is_exposed());
    assert!(!parse("http://127.0.0.1").is_exposed());
}

#[test]
fn a_worker_is_ruled_out_by_tls_place_or_regex() {
    let cases = [
        ("https://head.example", "https://w.example", None, None),
        ("http://head.example", "https://w.example", None, None),
        (
            "https://head.example",
            "http://w.example",
            None,
            Some("not https"),
        ),
        (
            "https://head.example",
            "http://w.example",
            Some(".*"),
            Some("not https"),
        ),
        (
            "http://head.example",
            "http://127.0.0.1",
            None,
            Some("loopback"),
        ),
        (
            "http://head.example",
            "http://127.0.0.1",
            Some("^127.*$"),
            None,
        ),
        ("http://localhost", "http://127.0.0.1", None, None),
        ("http://localhost", "http://[::1]:1", Some("^::1$"), None),
        (
            "http://localhost",
            "http://w.example",
            Some("^w$"),
            Some("regex"),
        ),
    ];
    for (head, worker, regex, expected) in cases {
        let regex = regex.map(|pattern| Regex::new(pattern).unwrap());
        match (
            parse(worker).ruled_out(&parse(head), regex.as_ref()),
            expected,
        ) {
            (Some(why), Some(text)) => assert!(why.contains(text), "{why}"),
            (why, expected) => assert_eq!(why, expected, "{worker} from {head}"),
        }
    }
}
