//! Certificates and keys, turned into what accepts TLS connections.

use std::fmt;
use std::sync::Arc;

use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{RootCertStore, ServerConfig, crypto};

use crate::Error;

/// A certificate chain and its private key, both as PEM.
#[derive(Clone)]
pub(crate) struct Identity {
    chain: Vec<u8>,
    key: Vec<u8>,
}

impl Identity {
    pub fn new(chain: &[u8], key: &[u8]) -> Self {
        Self {
            chain: chain.to_vec(),
            key: key.to_vec(),
        }
    }

    /// With `client_ca`, a client must show a certificate that it has signed. `whose` is for errors.
    pub fn acceptor(&self, whose: &str, client_ca: Option<&[u8]>) -> Result<TlsAcceptor, Error> {
        let unusable = |cause: &dyn fmt::Display| {
            Error::Settings(format!(
                "cannot serve TLS with the {whose} certificate: {cause}"
            ))
        };
        #[allow(
            deprecated,
            reason = "a loopback mock needs no post-quantum key exchange"
        )]
        let provider = Arc::new(crypto::ring::default_provider());
        let verifier = match client_ca {
            None => WebPkiClientVerifier::no_client_auth(),
            Some(pem) => WebPkiClientVerifier::builder_with_provider(roots(pem)?, provider.clone())
                .build()
                .map_err(|error| unusable(&error))?,
        };
        let chain = certificates(&self.chain, &format!("the {whose} certificate"))?;
        // The parser's own message may quote a line of the key.
        let key = PrivateKeyDer::from_pem_slice(&self.key)
            .map_err(|_| unusable(&"its key is not an unencrypted private key in PEM"))?;
        let config = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .and_then(|builder| {
                let builder = builder.with_client_cert_verifier(verifier);
                builder.with_single_cert(chain, key)
            })
            .map_err(|error| unusable(&error))?;
        Ok(TlsAcceptor::from(Arc::new(config)))
    }
}

impl fmt::Debug for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Identity").finish_non_exhaustive()
    }
}

fn certificates(pem: &[u8], what: &str) -> Result<Vec<CertificateDer<'static>>, Error> {
    match CertificateDer::pem_slice_iter(pem).collect::<Result<Vec<_>, _>>() {
        Ok(certificates) if !certificates.is_empty() => Ok(certificates),
        _ => Err(Error::Settings(format!(
            "{what} is not a certificate in PEM"
        ))),
    }
}

fn roots(pem: &[u8]) -> Result<Arc<RootCertStore>, Error> {
    let mut roots = RootCertStore::empty();
    for certificate in certificates(pem, "the client CA")? {
        roots
            .add(certificate)
            .map_err(|error| Error::Settings(format!("the client CA is unusable: {error}")))?;
    }
    Ok(Arc::new(roots))
}
