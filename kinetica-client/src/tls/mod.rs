//! TLS settings, and the rustls configuration made from them.

mod failure;
mod jks;
mod material;
mod verifier;

use std::path::PathBuf;
use std::sync::Arc;

use rustls::ClientConfig;

pub(crate) use self::failure::certificate_failure;
use self::material::{Identity, Pem, Store, Trust};
use self::verifier::{Checks, Verifier};
use crate::address::Address;
use crate::login::Secret;
use crate::warnings::Warnings;
use crate::{Error, Result};

/// How https connections to heads and workers are secured, for
/// [`ClientBuilder::tls`](crate::ClientBuilder::tls).
///
/// By default a server's certificate must lead to one of the system's roots and name the host.
/// Certificates given here add up, and replace the system's roots. Files are read on connecting.
///
/// ```
/// use kinetica_client::{Client, Tls};
///
/// let tls = Tls::new().ca_file("ca.pem").identity_pkcs12("loader.p12", "its password");
/// let builder = Client::builder("https://localhost:8082/gpudb-0").tls(tls);
/// assert!(!format!("{builder:?}").contains("its password"));
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Tls {
    trust: Vec<Trust>,
    identity: Option<Identity>,
    skip_certificate_check: bool,
    skip_host_name_check: bool,
}

impl Tls {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Trusts the certificates in a PEM file.
    pub fn ca_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.trust.push(Trust::Pem(Pem::File(path.into())));
        self
    }

    /// Trusts the certificates in PEM text.
    pub fn ca_pem(mut self, text: impl Into<String>) -> Self {
        self.trust.push(Trust::Pem(Pem::Text(Secret(text.into()))));
        self
    }

    /// Trusts the certificates in a Java trust store, which may be JKS or PKCS#12 whatever its
    /// name. As in Java, a JKS file can be read with no password, and is then not checked for damage.
    pub fn trust_store(mut self, path: impl Into<PathBuf>, password: impl Into<String>) -> Self {
        let store = Store::new(path.into(), password.into());
        self.trust.push(Trust::Store(store));
        self
    }

    /// Identifies the client, for mutual TLS, by the one key in a PKCS#12 file.
    pub fn identity_pkcs12(
        mut self,
        path: impl Into<PathBuf>,
        password: impl Into<String>,
    ) -> Self {
        self.identity = Some(Identity::Pkcs12(Store::new(path.into(), password.into())));
        self
    }

    /// Identifies the client by PEM files, which may be the same file: its certificate followed by
    /// any intermediates, and its unencrypted key.
    pub fn identity_pem_files(
        mut self,
        chain: impl Into<PathBuf>,
        key: impl Into<PathBuf>,
    ) -> Self {
        let (chain, key) = (Pem::File(chain.into()), Pem::File(key.into()));
        self.identity = Some(Identity::Pem { chain, key });
        self
    }

    /// Like [`identity_pem_files`](Self::identity_pem_files), from PEM text.
    pub fn identity_pem(mut self, chain: impl Into<String>, key: impl Into<String>) -> Self {
        let [chain, key] = [chain.into(), key.into()].map(|text| Pem::Text(Secret(text)));
        self.identity = Some(Identity::Pem { chain, key });
        self
    }

    /// Accepts any certificate, for any host, with a warning. Anyone on the network path can then
    /// read the login and the rows.
    pub fn danger_skip_certificate_check(mut self, skip: bool) -> Self {
        self.skip_certificate_check = skip;
        self
    }

    /// Accepts a trusted certificate that names another host, with a warning.
    pub fn danger_skip_host_name_check(mut self, skip: bool) -> Self {
        self.skip_host_name_check = skip;
        self
    }

    /// Refuses or warns of settings that would not protect `head` as the user may think.
    pub(crate) fn review(&self, head: &Address, warnings: &Warnings) -> Result<()> {
        if !head.is_https() && (!self.trust.is_empty() || self.identity.is_some()) {
            return Err(Error::invalid(format!(
                "TLS certificates are set, but {head} is not https, so nothing would be encrypted"
            )));
        }
        let skipped = [
            (self.skip_certificate_check, "certificate", "anyone"),
            (
                self.skip_host_name_check,
                "host name",
                "anyone with a trusted certificate",
            ),
        ];
        for (_, check, who) in skipped.into_iter().filter(|(skip, ..)| *skip) {
            let effect = match head.is_https() {
                true => format!("{who} can pose as the server"),
                false => format!("{head} is not https and does not use TLS at all"),
            };
            warnings.add(format!("the TLS {check} check is off: {effect}"));
        }
        Ok(())
    }

    /// Reads files, so it blocks.
    pub(crate) fn load(&self) -> Result<ClientConfig> {
        let checks = match (self.skip_certificate_check, self.skip_host_name_check) {
            (true, _) => Checks::None,
            (false, true) => Checks::Chain,
            (false, false) => Checks::ChainAndName,
        };
        // Deprecated only for lacking post-quantum key exchange. It is the one that reqwest builds.
        #[allow(deprecated)]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let verifier = Verifier::new(&self.trust, checks, &provider)?;
        let builder = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(|error| Error::invalid(format!("cannot set up TLS: {error}")))?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier));
        let Some(identity) = &self.identity else {
            return Ok(builder.with_no_client_auth());
        };
        let (chain, key) = identity.read()?;
        builder.with_client_auth_cert(chain, key).map_err(|error| {
            let why = match &error {
                rustls::Error::InconsistentKeys(_) => {
                    "the key is not that of the certificate".into()
                }
                other => other.to_string(),
            };
            Error::invalid(format!("cannot use {identity}: {why}")).with_source(error)
        })
    }
}
