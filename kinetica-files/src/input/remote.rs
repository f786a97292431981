//! Object stores, behind blocking calls that are safe on any thread.

use std::collections::HashSet;
use std::ops::Range;
use std::str::FromStr;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt};
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::azure::{AzureConfigKey, MicrosoftAzureBuilder};
use object_store::gcp::{GcpCredential, GoogleCloudStorageBuilder, GoogleConfigKey};
use object_store::http::HttpBuilder;
use object_store::path::Path;
use object_store::{
    ClientConfigKey, ClientOptions, GetOptions, ObjectMeta, ObjectStore, ObjectStoreExt,
    StaticCredentialProvider,
};
use tokio::runtime::{Builder, Runtime};

use super::credentials::{Config, INSTANCE_CREDENTIALS, Provider, SignIn, overlay};
use super::handle::{Handle, changed};
use crate::pipeline::{no_thread, stopped};
use crate::{Error, ErrorKind, Result, Setting};

/// How long a download may go without a byte.
const STALL: Duration = Duration::from_secs(120);

pub(crate) struct Store {
    client: Arc<dyn ObjectStore>,
    /// A runtime of our own, since the caller may have none or may be blocking its only thread.
    runtime: Option<Runtime>,
}

impl Store {
    fn new(client: Arc<dyn ObjectStore>) -> Result<Self> {
        let runtime = Builder::new_multi_thread()
            .worker_threads(1)
            .thread_name("files-store")
            .enable_all()
            .build();
        Ok(Self {
            client,
            runtime: Some(runtime.map_err(no_thread)?),
        })
    }

    /// Prepares a client for the bucket at `base`. Nothing is sent yet.
    pub fn connect(scheme: &str, base: &str, options: &[(String, String)]) -> Result<Self> {
        let unusable = |cause: object_store::Error| {
            Error::invalid(Setting::StoreOption, without_secrets(&cause.to_string()))
        };
        let sign_in = |provider: Provider, config: &Config| {
            provider
                .sign_in(config)
                .map_err(|message| Error::invalid(Setting::StoreOption, message))
        };
        let client: Arc<dyn ObjectStore> = match scheme {
            "s3" | "s3a" if base.contains('@') => {
                return Err(Error::invalid(
                    Setting::StoreOption,
                    "credentials belong in the store options, not in the URL",
                ));
            }
            "s3" | "s3a" => {
                let config = configuration::<AmazonS3ConfigKey>(Some("AWS_"), options)?;
                sign_in(Provider::Amazon, &config)?;
                let builder = configure(
                    AmazonS3Builder::new().with_url(base),
                    &config,
                    AmazonS3Builder::with_config,
                );
                Arc::new(builder.build().map_err(unusable)?)
            }
            "gs" => {
                let mut config = configuration::<GoogleConfigKey>(Some("GOOGLE_"), options)?;
                if let Some(path) = gcloud_login() {
                    config
                        .entry("google_application_credentials".to_owned())
                        .or_insert(path);
                }
                let mut builder = GoogleCloudStorageBuilder::new().with_url(base);
                if sign_in(Provider::Google, &config)? == SignIn::Anonymous {
                    let nobody = GcpCredential {
                        bearer: String::new(),
                    };
                    builder =
                        builder.with_credentials(Arc::new(StaticCredentialProvider::new(nobody)));
                }
                Arc::new(
                    configure(builder, &config, GoogleCloudStorageBuilder::with_config)
                        .build()
                        .map_err(unusable)?,
                )
            }
            "az" | "azure" | "adl" | "abfs" | "abfss" => {
                let config = configuration::<AzureConfigKey>(Some("AZURE_"), options)?;
                sign_in(Provider::Azure, &config)?;
                let builder = configure(
                    MicrosoftAzureBuilder::new().with_url(base),
                    &config,
                    MicrosoftAzureBuilder::with_config,
                );
                Arc::new(builder.build().map_err(unusable)?)
            }
            _ => {
                let message = format!(
                    "{scheme} URLs are not supported; use file, s3, gs, az, abfss, http or https"
                );
                return Err(Error::new(ErrorKind::InvalidSetting, message));
            }
        };
        Self::new(client)
    }

    pub fn client(&self) -> Arc<dyn ObjectStore> {
        self.client.clone()
    }

    pub fn wait<T: Send + 'static>(
        &self,
        request: impl Future<Output = T> + Send + 'static,
    ) -> Result<T> {
        let (done, answer) = mpsc::sync_channel(1);
        self.runtime
            .as_ref()
            .ok_or_else(stopped)?
            .spawn(async move { drop(done.send(request.await)) });
        answer.recv().map_err(|_| stopped())
    }

    /// The object with exactly this key.
    pub fn find(self: &Arc<Self>, key: &str) -> Result<Option<Object>> {
        let (client, path) = (self.client.clone(), parse_key(key)?);
        match self.wait(async move { client.head(&path).await })? {
            Ok(meta) => Ok(Some(Object {
                store: self.clone(),
                meta,
            })),
            Err(object_store::Error::NotFound { .. }) => Ok(None),
            Err(cause) => Err(failure(&cause)),
        }
    }

    /// The objects below `prefix` in the order of a directory walk, without markers of folders.
    pub fn list(self: &Arc<Self>, prefix: &str) -> Result<Vec<Object>> {
        let listing = self.client.list(Some(&parse_key(prefix)?));
        let mut metas: Vec<ObjectMeta> = self
            .wait(listing.try_collect())?
            .map_err(|cause| failure(&cause))?;
        metas.sort_by(|a, b| a.location.parts().cmp(b.location.parts()));
        let mut folders = HashSet::from([prefix.trim_end_matches('/').to_owned()]);
        for key in metas.iter().map(|meta| meta.location.as_ref()) {
            folders.extend(key.match_indices('/').map(|(at, _)| key[..at].to_owned()));
        }
        let is_marker = |object: &Object| {
            object.size() == 0
                && (folders.contains(object.key()) || object.key().ends_with("_$folder$"))
        };
        Ok(metas
            .into_iter()
            .map(|meta| Object {
                store: self.clone(),
                meta,
            })
            .filter(|object| !is_marker(object))
            .collect())
    }
}

impl Drop for Store {
    // A plain drop waits for the runtime's thread, which panics inside another runtime.
    fn drop(&mut self) {
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}

/// One version of an object.
pub(crate) struct Object {
    store: Arc<Store>,
    meta: ObjectMeta,
}

impl Object {
    pub fn key(&self) -> &str {
        self.meta.location.as_ref()
    }

    pub fn size(&self) -> u64 {
        self.meta.size
    }

    /// What the store changes whenever the object is written.
    pub fn version(&self) -> String {
        let ObjectMeta {
            e_tag,
            version,
            last_modified,
            ..
        } = &self.meta;
        let [e_tag, version] = [e_tag, version].map(|text| text.as_deref().unwrap_or_default());
        format!(
            "{}\n{e_tag}\n{version}\n{}",
            self.key(),
            last_modified.timestamp_millis()
        )
    }

    /// Ranges keep each request short, so that none times out while the consumer is busy.
    pub fn read(&self, range: Range<u64>) -> Result<Bytes> {
        let (client, path) = (self.store.client.clone(), self.meta.location.clone());
        let options = GetOptions {
            range: Some(range.into()),
            if_match: self.meta.e_tag.clone(),
            ..GetOptions::default()
        };
        let answer = self.store.wait(async move {
            let object = client.get_opts(&path, options).await?;
            Ok((object.meta.size, object.bytes().await?))
        })?;
        match answer {
            Ok((size, bytes)) if size == self.meta.size => Ok(bytes),
            Ok(_)
            | Err(
                object_store::Error::Precondition { .. } | object_store::Error::NotFound { .. },
            ) => Err(changed()),
            Err(cause) => Err(failure(&cause)),
        }
    }
}

/// Fetches a file once and whole, since web servers need not serve ranges or keep versions.
pub(super) fn download(url: &str, options: &[(String, String)]) -> Result<Handle> {
    let client = ClientOptions::new()
        .with_allow_http(true)
        .with_timeout_disabled();
    let config = configuration::<ClientConfigKey>(None, options)?;
    let builder = configure(
        HttpBuilder::new().with_url(url).with_client_options(client),
        &config,
        HttpBuilder::with_config,
    );
    let store = Store::new(Arc::new(builder.build().map_err(|cause| failure(&cause))?))?;
    let stalled = |_| {
        Error::new(
            ErrorKind::Io,
            format!("the server sent nothing for {} seconds", STALL.as_secs()),
        )
    };
    let client = store.client.clone();
    let answer = store
        .wait(async move { tokio::time::timeout(STALL, client.get(&Path::default())).await })?;
    let pieces = answer
        .map_err(stalled)?
        .map_err(|cause| failure(&cause))?
        .into_stream();
    let mut body = Some(pieces.try_filter(|piece| std::future::ready(!piece.is_empty())));
    Handle::spool(|| {
        let mut pieces = body.take().ok_or_else(stopped)?;
        let (piece, rest) = store
            .wait(async move { (tokio::time::timeout(STALL, pieces.next()).await, pieces) })?;
        body = Some(rest);
        piece
            .map_err(stalled)?
            .unwrap_or_else(|| Ok(Bytes::new()))
            .map_err(|cause| failure(&cause))
    })
}

/// The environment variables with `prefix` and the explicit options, under the canonical keys of `K`.
fn configuration<K: FromStr + AsRef<str>>(
    prefix: Option<&str>,
    options: &[(String, String)],
) -> Result<Config> {
    let canonical = |key: &str| match key.to_ascii_lowercase() {
        key if key == INSTANCE_CREDENTIALS => Some(key),
        key => key.parse::<K>().ok().map(|key| key.as_ref().to_owned()),
    };
    let environment = std::env::vars_os().filter_map(|(key, value)| {
        let key = key
            .to_str()
            .filter(|key| prefix.is_some_and(|prefix| key.starts_with(prefix)))?;
        Some((
            canonical(key)?,
            value.into_string().ok().filter(|value| !value.is_empty())?,
        ))
    });
    let explicit = options.iter().map(|(key, value)| {
        let unknown = || {
            Error::invalid(
                Setting::StoreOption,
                format!("{key:?} is not an option of this store"),
            )
        };
        Ok((canonical(key).ok_or_else(unknown)?, value.clone()))
    });
    let mut config = overlay(environment.collect(), explicit.collect::<Result<_>>()?);
    let endpoints = [
        "aws_endpoint",
        "aws_endpoint_url_s3",
        "azure_storage_endpoint",
        "google_base_url",
    ];
    if endpoints.iter().any(|&key| {
        config
            .get(key)
            .is_some_and(|url| url.starts_with("http://"))
    }) {
        config
            .entry("allow_http".to_owned())
            .or_insert_with(|| "true".to_owned());
    }
    Ok(config)
}

fn configure<B, K: FromStr>(builder: B, config: &Config, set: impl Fn(B, K, String) -> B) -> B {
    let known = config
        .iter()
        .filter_map(|(key, value)| Some((key.parse().ok()?, value.clone())));
    known.fold(builder, |builder, (key, value)| set(builder, key, value))
}

/// The file that `gcloud auth application-default login` leaves, if it is there.
fn gcloud_login() -> Option<String> {
    let folder = match cfg!(windows) {
        true => std::env::var("APPDATA").ok()?,
        false => std::env::var("HOME").ok()? + "/.config",
    };
    let path = folder + "/gcloud/application_default_credentials.json";
    std::path::Path::new(&path).exists().then_some(path)
}

pub(crate) fn parse_key(key: &str) -> Result<Path> {
    Path::parse(key)
        .map_err(|cause| Error::caused(ErrorKind::InvalidSetting, "not a valid object name", cause))
}

fn failure(cause: &object_store::Error) -> Error {
    failure_to("read", cause)
}

/// The cause is kept as text alone, because it quotes URLs that may be signed.
pub(crate) fn failure_to(done: &str, cause: &object_store::Error) -> Error {
    let text = without_secrets(&cause.to_string());
    match cause {
        object_store::Error::NotFound { .. } => Error::new(ErrorKind::NotFound, "no such file"),
        object_store::Error::PermissionDenied { .. }
        | object_store::Error::Unauthenticated { .. } => {
            Error::new(ErrorKind::Io, format!("access was denied: {text}"))
                .settled_by(Setting::StoreOption)
        }
        _ => Error::new(ErrorKind::Io, format!("cannot be {done}: {text}")),
    }
}

/// `text` without the passwords of its URLs, and without the queries of its web URLs.
pub(crate) fn without_secrets(text: &str) -> String {
    let clean = |word: &str| {
        let Some((scheme, rest)) = word.split_once("://") else {
            return word.to_owned();
        };
        let is_web = ["http", "https"]
            .iter()
            .any(|web| scheme.to_ascii_lowercase().ends_with(web));
        let rest = rest
            .split_once('?')
            .filter(|_| is_web)
            .map_or(rest, |(before, _)| before);
        // A secret key may hold a slash, so the user's part cannot be taken to end at the first.
        let rest = match rest.rsplit_once('@') {
            Some((user, host))
                if user
                    .split('/')
                    .next()
                    .is_some_and(|first| first.contains(':') || (is_web && first == user)) =>
            {
                host
            }
            _ => rest,
        };
        format!("{scheme}://{rest}")
    };
    text.split(' ').map(clean).collect::<Vec<_>>().join(" ")
}
