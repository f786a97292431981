//! Faults of the vendor's clients. Each test asserts that the fault happens, and that we do not share it.
//! The misrouted keys also show that strict routing does refuse a wrong hash.

use kinetica_egress::Sql;
use serde_json::json;

use crate::samples::{self, Sample};
use crate::setup::{PLAIN, Setup, Side};
use crate::table::{SHARD_KEY, Table};
use crate::vendor::Language;

async fn create_keyed_by(setup: &mut Setup, key: &Sample) -> Table {
    let table = Table::new("keyed", key.cells.len(), &[]).with(key, &[SHARD_KEY]);
    setup.vendor.create(&table).await.unwrap();
    table
}

/// Strict routing refuses the faulty client's rows, and takes the same from the other client and from us.
async fn assert_misroutes(faulty: Option<Language>, sound: Option<Language>, key: Sample) {
    if let Some(language) = faulty {
        let mut setup = Setup::start(&language, PLAIN, 1000).await;
        let table = create_keyed_by(&mut setup, &key).await;
        setup.write(Side::Ours, &table).await;
        let error = setup.vendor.insert(&table).await.unwrap_err();
        assert!(error.contains("Strict routing"), "{error}");
        assert!(setup.cluster.rows_refused().iter().any(|rows| *rows > 0));
    }
    if let Some(language) = sound {
        let mut setup = Setup::start(&language, PLAIN, 1000).await;
        let table = create_keyed_by(&mut setup, &key).await;
        setup.write(Side::Theirs, &table).await;
    }
}

async fn assert_python_misroutes(key: Sample) {
    assert_misroutes(Language::python(), Some(Language::Rust), key).await;
}

async fn assert_rust_misroutes(key: Sample) {
    assert_misroutes(Some(Language::Rust), Language::python(), key).await;
}

/// It pads and reverses characters, not bytes.
#[tokio::test]
async fn python_misroutes_char_keys_that_are_not_ascii() {
    let cities = ["Malmö", "Łódź", "東京", "Αθήνα", "São Paulo", "Québec"];
    assert_python_misroutes(samples::text("char16", &cities)).await;
}

/// It hashes zeros, as it does in the next case.
#[tokio::test]
async fn python_misroutes_uuid_keys_without_hyphens() {
    let ids = [0xa1, 0xb2, 0xc3, 0xd4, 0xe5, 0xf6].map(|id: u128| (format!("{id:032x}"), id));
    let pairs: Vec<_> = ids.iter().map(|(text, id)| (text.as_str(), *id)).collect();
    assert_python_misroutes(samples::uuids(&pairs)).await;
}

#[tokio::test]
async fn python_misroutes_decimal_keys_whose_digits_are_all_fraction() {
    let pairs = [
        ("0.1000", 1000),
        ("0.2500", 2500),
        ("-0.5000", -5000),
        ("0.9999", 9999),
    ];
    assert_python_misroutes(samples::decimal("decimal(4,4)", (4, 4), &pairs)).await;
}

/// It hashes zeros, as it does in the next case.
#[tokio::test]
async fn rust_misroutes_time_keys_with_a_short_fraction() {
    let pairs = [
        ("00:00:01.5", 1500),
        ("00:00:02.25", 2250),
        ("00:01:00.1", 60_100),
        ("01:00:00.75", 3_600_750),
    ];
    assert_rust_misroutes(samples::times(&pairs)).await;
}

#[tokio::test]
async fn rust_misroutes_datetime_keys_without_a_time() {
    let pairs = [
        ("1969-12-31", -86_400_000),
        ("1970-01-01", 0),
        ("1970-01-02", 86_400_000),
        ("2000-02-29", 951_782_400_000),
    ];
    assert_rust_misroutes(samples::datetimes(&pairs)).await;
}

/// `execute` stores its parameters in a default argument, where later calls find them.
#[tokio::test]
async fn python_reuses_the_parameters_of_an_earlier_statement() {
    let Some(python) = Language::python() else {
        return;
    };
    let mut setup = Setup::start(&python, PLAIN, 1000).await;
    let table = Table::new("numbers", 0, &[]);
    setup.vendor.create(&table).await.unwrap();

    let insert = "INSERT INTO judged.numbers VALUES ($1)";
    assert!(setup.vendor.execute(insert, &[]).await.is_err());
    assert_eq!(setup.vendor.execute(insert, &[json!(7)]).await, Ok(1));
    assert_eq!(setup.vendor.execute(insert, &[]).await, Ok(1));

    Sql::new(insert).bind(8).run(&setup.client).await.unwrap();
    assert!(Sql::new(insert).run(&setup.client).await.is_err());
    let stored = setup.vendor.read_records(&table).await.unwrap();
    assert_eq!(stored, [[7.into()], [7.into()], [8.into()]]);
}
