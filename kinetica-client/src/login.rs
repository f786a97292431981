//! The `Authorization` header.

use std::fmt;

use base64::prelude::{BASE64_STANDARD, Engine};
use reqwest::header::HeaderValue;

use crate::{Error, Result};

/// A value that `Debug` does not show.
#[derive(Clone)]
pub(crate) struct Secret<T>(pub T);

impl<T> fmt::Debug for Secret<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<hidden>")
    }
}

/// How the client identifies itself; by default it does not.
#[derive(Default)]
pub(crate) struct Login(Option<HeaderValue>);

impl Login {
    pub(crate) fn basic(user: &[u8], password: &[u8]) -> Result<Self> {
        if user.is_empty() && password.is_empty() {
            return Ok(Self::default());
        }
        if user.contains(&b':') {
            return Err(Error::invalid("a user name cannot contain a colon"));
        }
        let pair = BASE64_STANDARD.encode([user, b":", password].concat());
        Self::with_scheme("Basic", &pair)
    }

    pub(crate) fn bearer(token: &str) -> Result<Self> {
        // Tokens read from a file tend to end in a newline.
        let token = token.trim();
        if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(Error::invalid(
                "a bearer token must be one or more printable ASCII characters, without spaces",
            ));
        }
        Self::with_scheme("Bearer", token)
    }

    fn with_scheme(scheme: &str, credential: &str) -> Result<Self> {
        let mut header = HeaderValue::try_from(format!("{scheme} {credential}"))
            .map_err(|_| Error::invalid("the login cannot be sent in an HTTP header"))?;
        header.set_sensitive(true);
        Ok(Self(Some(header)))
    }

    pub(crate) fn header(&self) -> Option<&HeaderValue> {
        self.0.as_ref()
    }

    pub(crate) fn is_token(&self) -> bool {
        let header = self.header();
        header.is_some_and(|header| header.as_bytes().starts_with(b"Bearer "))
    }

    /// Removes the credential from a reply that repeats the request's headers.
    pub(crate) fn redact(&self, text: &str) -> String {
        // A shorter credential would match ordinary words, and the gaps would give it away.
        const SHORTEST: usize = 8;
        let header = self.header().and_then(|header| header.to_str().ok());
        match header.and_then(|header| Some((header, header.split_once(' ')?.1))) {
            Some((_, credential)) if credential.len() >= SHORTEST => {
                text.replace(credential, "<hidden>")
            }
            Some((header, _)) => text.replace(header, "<hidden>"),
            None => text.to_owned(),
        }
    }
}
