//! TLS in front of a plain server, as a proxy would put it there.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use p12_keystore::{Certificate, KeyStore, KeyStoreEntry, PrivateKey, PrivateKeyChain};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::{RootCertStore, ServerConfig};
use tokio::io::{copy, copy_bidirectional, sink};
use tokio::net::TcpStream;
use tokio_rustls::TlsAcceptor;

use crate::certificates::Leaf;
use crate::support::silent_port;

pub const HOST: &str = "127.0.0.1";

pub struct Front {
    pub url: String,
    connections: Arc<AtomicUsize>,
}

impl Front {
    /// With `clients`, the PEM of a CA, a client must have a certificate from it.
    pub async fn start(plain_url: &str, leaf: &Leaf, clients: Option<&str>) -> Self {
        #[allow(deprecated)]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let builder = ServerConfig::builder_with_provider(provider.clone());
        let builder = builder.with_safe_default_protocol_versions().unwrap();
        let builder = match clients {
            Some(ca) => {
                let mut roots = RootCertStore::empty();
                roots.add(der(ca)).unwrap();
                let verifier = WebPkiClientVerifier::builder_with_provider(roots.into(), provider);
                builder.with_client_cert_verifier(verifier.build().unwrap())
            }
            None => builder.with_no_client_auth(),
        };
        let config = builder.with_single_cert(vec![der(&leaf.certificate)], key(leaf));
        let acceptor = TlsAcceptor::from(Arc::new(config.unwrap()));

        let (listener, url) = silent_port().await;
        let target = plain_url.replace("http://", "");
        let connections = Arc::new(AtomicUsize::new(0));
        let count = connections.clone();
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                count.fetch_add(1, Ordering::Relaxed);
                tokio::spawn(relay(acceptor.clone(), stream, target.clone()));
            }
        });
        let url = url.replace("http", "https");
        Self { url, connections }
    }

    pub fn connections(&self) -> usize {
        self.connections.load(Ordering::Relaxed)
    }
}

async fn relay(acceptor: TlsAcceptor, stream: TcpStream, target: String) -> std::io::Result<()> {
    match acceptor.accept(stream).into_fallible().await {
        Ok(mut inbound) => {
            let mut outbound = TcpStream::connect(target).await?;
            copy_bidirectional(&mut inbound, &mut outbound)
                .await
                .map(drop)
        }
        // Closing with input unread would reset the connection and could lose the alert.
        Err((_, mut refused)) => copy(&mut refused, &mut sink()).await.map(drop),
    }
}

fn der(pem: &str) -> CertificateDer<'static> {
    CertificateDer::from_pem_slice(pem.as_bytes()).unwrap()
}

fn key(leaf: &Leaf) -> PrivateKeyDer<'static> {
    PrivateKeyDer::from_pem_slice(leaf.key.as_bytes()).unwrap()
}

/// A PKCS#12 file with these keys and these trusted certificates.
pub fn pkcs12(keys: &[&Leaf], trusted: &[&str], password: &str) -> Vec<u8> {
    let certificate = |pem: &str| Certificate::from_der(&der(pem)).unwrap();
    let mut store = KeyStore::new();
    for (id, leaf) in keys.iter().enumerate() {
        let key = PrivateKey::from_der(key(leaf).secret_der()).unwrap();
        let chain = PrivateKeyChain::new(vec![id as u8], key, [certificate(&leaf.certificate)]);
        store.add_entry(&format!("key{id}"), KeyStoreEntry::PrivateKeyChain(chain));
    }
    for (id, pem) in trusted.iter().enumerate() {
        store.add_entry(
            &format!("ca{id}"),
            KeyStoreEntry::Certificate(certificate(pem)),
        );
    }
    let writer = store.writer(password).encryption_iterations(8);
    writer.mac_iterations(8).write().unwrap()
}
