//! Keys that are understood, but ask for something that a load cannot do.

use super::Property;
use super::keys::*;

#[derive(Clone, Copy)]
enum When {
    Given,
    Unless(&'static str),
    List,
}

const NO_TLS_OPTIONS: &str = "the server's certificate is always checked against the system's trusted \
                              roots, or those in the PEM file that SSL_CERT_FILE names";
const NO_FAILOVER: &str = "a load takes no list of clusters for failover, so give one URL";

#[rustfmt::skip]
static REFUSED: &[(&Property, When, &str)] = &[
    (&SQL_FILE, When::Given, "loading a query's result is not supported, so export it to a file first"),
    (&QUERY, When::Given, "a load writes to a table, not to a query"),
    (&ON_DUPLICATE_KEY_SQL, When::Given, "it needs a staged load, which is not supported, and a plain upsert would store other values"),
    (&STAGED, When::Unless("false"), "staged loads are not supported, so rows go straight to the table"),
    (&URL, When::List, NO_FAILOVER),
    (&PRIMARY_URL, When::Given, NO_FAILOVER),
    (&RETRY_COUNT, When::Unless("0"), "a load retries as often as the client sees fit, or with 0 not at all"),
    (&TRUSTSTORE, When::Given, NO_TLS_OPTIONS),
    (&SERVER_CERTIFICATE, When::Given, NO_TLS_OPTIONS),
    (&BYPASS_CERT_CHECK, When::Unless("false"), NO_TLS_OPTIONS),
    (&BYPASS_HOST_CHECK, When::Unless("false"), NO_TLS_OPTIONS),
    (&KEYSTORE, When::Given, "client certificates are not supported"),
    (&SORT_KEY, When::Given, "Kinetica has no sort key"),
    (&UNIQUE_KEY, When::Given, "Kinetica has no unique key but the primary key"),
];

/// Why this value cannot be honoured, if it cannot.
pub(crate) fn reason(property: &Property, value: &str) -> Option<&'static str> {
    let (when, why) = entry(property)?;
    let applies = match when {
        When::Given => true,
        When::Unless(harmless) => value != harmless,
        // A comma before an `@`, or among a JDBC URL's settings, may belong to a password.
        When::List => {
            let address = value
                .rsplit('@')
                .next()
                .and_then(|rest| rest.split(';').next());
            address.is_some_and(|address| address.contains(',')) || value.contains(",http")
        }
    };
    applies.then_some(why)
}

/// The refusal, as help states it.
pub(super) fn remark(property: &Property) -> Option<String> {
    match entry(property)? {
        (When::List, _) => None,
        (When::Unless(harmless), why) => Some(format!("Refused unless {harmless}: {why}.")),
        (When::Given, why) => Some(format!("Refused: {why}.")),
    }
}

fn entry(property: &Property) -> Option<(When, &'static str)> {
    let found = REFUSED
        .iter()
        .find(|(refused, ..)| refused.name == property.name);
    found.map(|&(_, when, why)| (when, why))
}
