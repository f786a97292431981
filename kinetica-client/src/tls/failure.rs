//! Telling a refused certificate from a lost connection.

use std::error::Error;
use std::io;

use rustls::{AlertDescription as Alert, CertificateError};

use crate::error::excerpt;

/// What was wrong, if either side refused the other's certificate. The server has then read no
/// request, even if one was sent.
pub(crate) fn certificate_failure(error: &(dyn Error + 'static)) -> Option<String> {
    let mut causes = std::iter::successors(Some(error), |&error| cause_of(error));
    match causes.find_map(|cause| cause.downcast_ref::<rustls::Error>())? {
        rustls::Error::InvalidCertificate(why) => {
            let why = match why {
                CertificateError::UnknownIssuer | CertificateError::BadSignature => {
                    "no trusted CA issued it; give its CA or a trust store".into()
                }
                other => excerpt(&other.to_string()),
            };
            Some(format!("the server's certificate is not accepted: {why}"))
        }
        rustls::Error::NoCertificatesPresented => Some("the server has no certificate".into()),
        rustls::Error::AlertReceived(alert) => {
            let why = match alert {
                Alert::CertificateRequired => "the server requires a client certificate",
                Alert::HandshakeFailure => {
                    "the server ended the TLS handshake; it may require a client certificate"
                }
                Alert::AccessDenied
                | Alert::BadCertificate
                | Alert::CertificateExpired
                | Alert::CertificateRevoked
                | Alert::CertificateUnknown
                | Alert::DecryptError
                | Alert::UnknownCA
                | Alert::UnsupportedCertificate => "the server refuses the client certificate",
                _ => return None,
            };
            Some(format!("{why} ({alert:?})"))
        }
        _ => None,
    }
}

/// The `source` of an I/O error skips the error that it wraps.
fn cause_of<'a>(error: &'a (dyn Error + 'static)) -> Option<&'a (dyn Error + 'static)> {
    match error.downcast_ref::<io::Error>() {
        Some(wrapper) => wrapper.get_ref().map(|inner| inner as _),
        None => error.source(),
    }
}
