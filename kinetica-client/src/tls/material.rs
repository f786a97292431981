//! Reading certificates and keys. Errors name the file and never quote it.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use p12_keystore::{Certificate, KeyStore, KeyStoreEntry, Pkcs12ImportPolicy};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, PrivatePkcs8KeyDer};

use super::jks;
use crate::error::excerpt;
use crate::login::Secret;
use crate::{Error, Result};

pub(super) type Certificates = Vec<CertificateDer<'static>>;

/// Far above any bundle of roots.
const MAX_FILE: u64 = 16 << 20;

#[derive(Debug, Clone)]
pub(super) enum Pem {
    File(PathBuf),
    Text(Secret<String>),
}

impl Pem {
    fn bytes(&self) -> Result<Vec<u8>, String> {
        match self {
            Self::File(path) => read_file(path),
            Self::Text(text) => Ok(text.0.clone().into_bytes()),
        }
    }

    fn certificates(&self) -> Result<Certificates, String> {
        match CertificateDer::pem_slice_iter(&self.bytes()?).collect::<Result<Vec<_>, _>>() {
            Ok(found) if found.is_empty() => Err("it holds no PEM certificate".into()),
            Ok(found) => Ok(found),
            Err(_) => Err("it is not valid PEM".into()),
        }
    }

    fn key(&self) -> Result<PrivateKeyDer<'static>, String> {
        let bytes = self.bytes()?;
        if String::from_utf8_lossy(&bytes).contains("ENCRYPTED") {
            return Err("the key is encrypted; decrypt it, or use a PKCS#12 file".into());
        }
        PrivateKeyDer::from_pem_slice(&bytes).map_err(|_| "it holds no PEM private key".into())
    }
}

impl fmt::Display for Pem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => write!(f, "file '{}'", shown(path)),
            Self::Text(_) => f.write_str("text"),
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Store {
    path: PathBuf,
    password: Secret<String>,
}

impl Store {
    pub(super) fn new(path: PathBuf, password: String) -> Self {
        let password = Secret(password);
        Self { path, password }
    }

    fn open_pkcs12(&self, bytes: &[u8], policy: Pkcs12ImportPolicy) -> Result<KeyStore, String> {
        use p12_keystore::error::Error::{DerError, MacError};
        KeyStore::from_pkcs12(bytes, &self.password.0, policy).map_err(|error| match error {
            MacError(_) => jks::WRONG_PASSWORD.into(),
            DerError(_) => "it is damaged, or is not a PKCS#12 file".into(),
            other => excerpt(&other.to_string()),
        })
    }

    /// As in Java, these are the entries marked as trusted and the certificate of each key.
    fn trusted(&self) -> Result<Certificates, String> {
        let bytes = read_file(&self.path)?;
        if jks::is_jks(&bytes) {
            return Ok(jks::trusted(&bytes, &self.password.0)?);
        }
        let certificates = |policy| -> Result<Certificates, String> {
            let store = self.open_pkcs12(&bytes, policy)?;
            let found = store.entries().filter_map(|(_, entry)| match entry {
                KeyStoreEntry::Certificate(certificate) => Some(certificate),
                KeyStoreEntry::PrivateKeyChain(chain) => chain.certs().first(),
                KeyStoreEntry::Secret(_) => None,
            });
            Ok(found.map(der).collect())
        };
        match certificates(Pkcs12ImportPolicy::Strict)? {
            // OpenSSL does not write Java's mark.
            marked if marked.is_empty() => certificates(Pkcs12ImportPolicy::Raw),
            marked => Ok(marked),
        }
    }

    fn identity(&self) -> Result<(Certificates, PrivateKeyDer<'static>), String> {
        let bytes = read_file(&self.path)?;
        if jks::is_jks(&bytes) {
            return Err("it is JKS; convert it to PKCS#12 with keytool -importkeystore".into());
        }
        let store = self.open_pkcs12(&bytes, Pkcs12ImportPolicy::Strict)?;
        let chains = store.entries().filter_map(|(_, entry)| match entry {
            KeyStoreEntry::PrivateKeyChain(chain) => Some(chain),
            _ => None,
        });
        match chains.collect::<Vec<_>>().as_slice() {
            [chain] => {
                let key = PrivatePkcs8KeyDer::from(chain.key().as_der().to_vec());
                Ok((chain.certs().iter().map(der).collect(), key.into()))
            }
            [] => Err("it holds no key with a certificate".into()),
            several => Err(format!("it holds {} keys, not one", several.len())),
        }
    }
}

/// A source of trusted certificates.
#[derive(Debug, Clone)]
pub(super) enum Trust {
    Pem(Pem),
    Store(Store),
}

impl Trust {
    pub(super) fn read(&self) -> Result<Certificates> {
        match self {
            Self::Pem(pem) => pem.certificates(),
            Self::Store(store) => store.trusted(),
        }
        .map_err(|why| unusable(self, why))
    }
}

impl fmt::Display for Trust {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pem(pem) => write!(f, "the CA {pem}"),
            Self::Store(store) => write!(f, "the trust store '{}'", shown(&store.path)),
        }
    }
}

/// The client's certificate and key.
#[derive(Debug, Clone)]
pub(super) enum Identity {
    Pkcs12(Store),
    Pem { chain: Pem, key: Pem },
}

impl Identity {
    pub(super) fn read(&self) -> Result<(Certificates, PrivateKeyDer<'static>)> {
        match self {
            Self::Pkcs12(store) => store.identity().map_err(|why| unusable(self, why)),
            Self::Pem { chain, key } => {
                let bad_chain = |why| unusable(format!("the client certificate {chain}"), why);
                let bad_key = |why| unusable(format!("the client key {key}"), why);
                let chain = chain.certificates().map_err(bad_chain)?;
                Ok((chain, key.key().map_err(bad_key)?))
            }
        }
    }
}

impl fmt::Display for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pkcs12(store) => write!(f, "the key store '{}'", shown(&store.path)),
            Self::Pem { chain, key } => write!(f, "the client certificate {chain} and key {key}"),
        }
    }
}

pub(super) fn unusable(what: impl fmt::Display, why: impl fmt::Display) -> Error {
    Error::invalid(format!("cannot use {what}: {why}"))
}

fn der(certificate: &Certificate) -> CertificateDer<'static> {
    certificate.as_der().to_vec().into()
}

/// PEM text given in place of a path can hold a key.
fn shown(path: &Path) -> String {
    match path.to_string_lossy() {
        text if text.contains("-----BEGIN") => "<PEM text, not a path>".into(),
        text => excerpt(&text),
    }
}

fn read_file(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_FILE + 1).read_to_end(&mut bytes));
    match read {
        Ok(size) if size as u64 > MAX_FILE => Err("it is too large to hold certificates".into()),
        Ok(_) => Ok(bytes),
        Err(error) => Err(error.to_string()),
    }
}
