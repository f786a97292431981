//! Which server a job names, in any of its spellings, and how it logs in.

use std::time::Duration;

use kinetica_client::{Client, ClientBuilder, Tls};

use super::pool::PoolKeys;
use crate::event::Listener;
use crate::property::keys::*;
use crate::settings::{Given, Layer, Values};
use crate::{Error, Property, Result};

/// The timers of an async runtime do not reach to the end of time.
const NO_TIME_LIMIT: Duration = Duration::from_secs(365 * 24 * 60 * 60);

/// A server's URL, with what a JDBC URL says besides.
#[derive(Default)]
struct Address {
    url: String,
    user: Option<String>,
    password: Option<String>,
    schema: Option<String>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Connection {
    /// `None` if the job names no server.
    pub client: Option<ClientBuilder>,
    /// The schema of a bare table name.
    pub schema: Option<String>,
}

impl Connection {
    pub fn new(values: &Values, listener: &Listener) -> Result<Self> {
        let schema = values.text(&SCHEMA).map(str::to_owned);
        let Some(address) = address(values, listener)? else {
            return Ok(Self {
                client: None,
                schema,
            });
        };
        let login = |property, from_url: Option<String>| match (values.given(property), from_url) {
            (Some(given), Some(from_url)) if given.layer == Layer::Default => from_url,
            (Some(given), _) => given.value.clone(),
            (None, from_url) => from_url.unwrap_or_default(),
        };
        let (user, password) = (
            login(&USER, address.user),
            login(&PASSWORD, address.password),
        );
        let is_https = starts_with(&address.url, "https://");
        let wants_token = values.text(&CREDENTIAL_TYPE) == Some("jwt");
        let needs_https = [
            (&USE_SSL, values.flag(&USE_SSL)),
            (&CREDENTIAL_TYPE, wants_token),
        ];
        for (property, needs_https) in needs_https {
            if let Some(given) = values.given(property).filter(|_| needs_https && !is_https) {
                return Err(Error::settings(format!(
                    "{} needs an https URL",
                    given.place
                )));
            }
        }

        let timeout = values
            .number(&TIMEOUT)
            .filter(|&ms| ms > 0)
            .map(Duration::from_millis);
        let snappy = match (values.given(&SNAPPY), values.text(&LOAD_COMPRESSION)) {
            (None, Some(compression)) => compression != "Skip",
            _ => values.flag(&SNAPPY),
        };
        let primary = values
            .text(&PRIMARY_URL)
            .map(|url| completed(url.trim(), values, false));
        let client = Client::builder(address.url)
            .timeout(timeout.map_or(NO_TIME_LIMIT, |timeout| timeout.min(NO_TIME_LIMIT)))
            .primary_url(primary.unwrap_or_default())
            .tls(tls(values, listener))
            .pool(PoolKeys::DRIVER.pool(values))
            .snappy(snappy)
            .ip_regex(values.text(&IP_REGEX).unwrap_or_default());
        let client = match values.number(&RETRY_COUNT) {
            Some(count) => client.retry_count(count.try_into().unwrap_or(u32::MAX)),
            None => client,
        };
        let client = match wants_token {
            true => client.bearer_token(password),
            // A password alone, as one left in the environment, is no login.
            false if user.is_empty() => {
                if let Some(given) = values
                    .given(&PASSWORD)
                    .filter(|given| given.layer != Layer::Default)
                {
                    listener.warn(format!(
                        "{} is unused: there is no {}",
                        given.place,
                        USER.name()
                    ));
                }
                client
            }
            false => client.basic_auth(user, password),
        };
        Ok(Self {
            client: Some(client),
            schema: schema.or(address.schema),
        })
    }

    pub fn builder(&self) -> Result<ClientBuilder> {
        self.client.clone().ok_or_else(|| {
            Error::settings(format!(
                "no server is named; set {}, --url or KINETICA_URL",
                URL.name()
            ))
        })
    }
}

/// Passes on the client's warnings so far. The listener tells each once.
pub(crate) fn tell_warnings(client: &Client, listener: &Listener) {
    for warning in client.warnings() {
        listener.warn(warning);
    }
}

fn tls(values: &Values, listener: &Listener) -> Tls {
    let store = |file: &Property, password: &Property| {
        let (path, password) = (values.text(file), values.given(password));
        if let (None, Some(password)) = (path, password) {
            listener.warn(format!(
                "{} is unused: there is no {}",
                password.place,
                file.name()
            ));
        }
        path.map(|path| (path, password.map_or("", |given| given.value.as_str())))
    };
    let mut tls = Tls::new()
        .danger_skip_certificate_check(values.flag(&BYPASS_CERT_CHECK))
        .danger_skip_host_name_check(values.flag(&BYPASS_HOST_CHECK));
    if let Some((path, password)) = store(&TRUSTSTORE, &TRUSTSTORE_PASSWORD) {
        tls = tls.trust_store(path, password);
    }
    if let Some((path, password)) = store(&KEYSTORE, &KEYSTORE_PASSWORD) {
        tls = tls.identity_pkcs12(path, password);
    }
    match values.text(&SERVER_CERTIFICATE) {
        Some(text) if text.contains("-----BEGIN") => tls.ca_pem(text),
        Some(path) => tls.ca_file(path),
        None => tls,
    }
}

/// The keys for the server and the login that have no say, because another names them.
pub(crate) fn overruled(values: &Values) -> Result<Vec<&'static Property>> {
    let (Some(chosen), Some(address)) = (
        chosen_address(values),
        address(values, &Listener::new(|_| {}))?,
    ) else {
        return Ok(Vec::new());
    };
    let servers = [&URL, &HOST, &JDBC_URL].into_iter();
    let servers = servers.filter(|key| !values.all(key).any(|given| std::ptr::eq(given, chosen)));
    let is_default = |key| {
        values
            .given(key)
            .is_some_and(|given| given.layer == Layer::Default)
    };
    let login = [(&USER, address.user), (&PASSWORD, address.password)].into_iter();
    let login = login.filter_map(|(key, in_url)| in_url.filter(|_| is_default(key)).map(|_| key));
    Ok(servers.chain(login).collect())
}

fn chosen_address(values: &Values) -> Option<&Given> {
    let plain = values.all(&URL).chain(values.given(&HOST));
    match (
        plain.min_by_key(|given| given.layer),
        values.given(&JDBC_URL),
    ) {
        (Some(plain), Some(jdbc)) if plain.layer == Layer::Default && jdbc.layer < plain.layer => {
            Some(jdbc)
        }
        (plain, jdbc) => plain.or(jdbc),
    }
}

fn address(values: &Values, listener: &Listener) -> Result<Option<Address>> {
    let (host, jdbc) = (values.given(&HOST), values.given(&JDBC_URL));
    let Some(chosen) = chosen_address(values) else {
        return Ok(None);
    };
    let is_chosen = |given: &Given| std::ptr::eq(given, chosen);
    let port = values.given(&PORT).filter(|_| !host.is_some_and(is_chosen));
    for other in values.all(&URL).chain(host).chain(port).chain(jdbc) {
        let message = format!(
            "{} is unused: {} names the server",
            other.place, chosen.place
        );
        match other.layer {
            _ if other.value == chosen.value => {}
            Layer::Default if chosen.layer == Layer::Override => {}
            layer if layer == Layer::Default || layer < chosen.layer => listener.warn(message),
            _ => listener.note(message),
        }
    }

    let text = chosen.value.trim();
    if starts_with(text, "jdbc:") || jdbc.is_some_and(is_chosen) {
        let address = from_jdbc(text, scheme(values)).ok_or_else(|| {
            Error::settings(format!(
                "{} must be jdbc:kinetica://HOST:PORT, jdbc:kinetica:URL=URL or jdbc:simba://HOST:PORT;URL=URL",
                chosen.place
            ))
        });
        return address.map(Some);
    }
    Ok(Some(Address {
        url: completed(text, values, host.is_some_and(is_chosen)),
        ..Address::default()
    }))
}

fn scheme(values: &Values) -> &'static str {
    if values.flag(&USE_SSL) {
        "https"
    } else {
        "http"
    }
}

/// Gives a scheme and a port to each address of a list that is a bare host.
fn completed(list: &str, values: &Values, always_takes_port: bool) -> String {
    let port = values.text(&PORT).unwrap_or_default();
    let complete = |text: &str| match text.contains("://") {
        true if always_takes_port => with_port(text, port),
        true => text.to_owned(),
        false => with_port(&format!("{}://{text}", scheme(values)), port),
    };
    // A comma may belong to a password, so the client splits such a list, by its schemes.
    if list.contains('@') {
        return complete(list);
    }
    let addresses = list
        .split(',')
        .map(str::trim)
        .filter(|text| !text.is_empty());
    addresses.map(complete).collect::<Vec<_>>().join(",")
}

fn from_jdbc(text: &str, scheme: &str) -> Option<Address> {
    let mut parts = text.splitn(3, ':');
    let (_jdbc, driver, rest) = (parts.next()?, parts.next()?.to_lowercase(), parts.next()?);
    let (host, options) = match rest.strip_prefix("//") {
        Some(rest) => rest.split_once(';').unwrap_or((rest, "")),
        None => ("", rest),
    };
    let option = |name: &str| {
        let mut pairs = options.split(';').filter_map(|pair| pair.split_once('='));
        let found =
            pairs.find(|(key, value)| key.trim().eq_ignore_ascii_case(name) && !value.is_empty());
        found.map(|(_, value)| value.to_owned())
    };
    let default_port = PORT.default_value()?;
    let url = match (driver.as_str(), option("URL")) {
        ("kinetica" | "simba", Some(url)) => url,
        _ if host.is_empty() => return None,
        ("kinetica", None) => with_port(&format!("{scheme}://{host}"), default_port),
        // The port here is that of the ODBC server.
        ("simba", None) => format!("{scheme}://{}:{default_port}", without_port(host)),
        _ => return None,
    };
    Some(Address {
        url,
        user: option("UID"),
        password: option("PWD"),
        schema: option("ParentSet"),
    })
}

fn without_port(address: &str) -> &str {
    match address.rsplit_once(':') {
        Some((host, port)) if port.parse::<u16>().is_ok() => host,
        _ => address,
    }
}

/// Adds the port to a URL that has neither a port nor a path.
fn with_port(url: &str, port: &str) -> String {
    let url = url.trim_end_matches('/');
    match without_port(url) == url && url.matches('/').count() == 2 {
        true => format!("{url}:{port}"),
        false => url.to_owned(),
    }
}

fn starts_with(text: &str, prefix: &str) -> bool {
    (text.get(..prefix.len())).is_some_and(|start| start.eq_ignore_ascii_case(prefix))
}
