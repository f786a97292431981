//! Objects in a store. Each is a multipart upload, which nobody sees until it is completed.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use object_store::{MultipartUpload, ObjectStore, ObjectStoreExt, PutPayload};

use super::{Place, check_entries, exists};
use crate::input::{Store, failure_to, parse_key};
use crate::write::{Output, random_tag};
use crate::{Error, ErrorKind, Result};

/// The size of each request. A store takes 10,000 of them for one object.
const PIECE_BYTES: usize = 16 << 20;
/// How long a writer that has failed waits for the store to forget an upload.
const ABORT_WAIT: Duration = Duration::from_secs(10);
/// Says that a directory is whole, as it does for Spark and Hadoop.
const MARKER: &str = "_SUCCESS";

enum Layout {
    File,
    /// The end of each part's name, which no earlier part has.
    Directory(String),
}

pub(super) struct Objects {
    store: Arc<Store>,
    base: String,
    /// The object's key, or the directory's prefix with its slash.
    key: String,
    layout: Layout,
    overwrite: bool,
    uploads: VecDeque<(String, Box<dyn MultipartUpload>)>,
    unsent: Vec<u8>,
    has_sent: bool,
}

impl Objects {
    pub fn file(scheme: &str, url: &str, output: &Output) -> Result<Box<dyn Place>> {
        let objects = Self::new(scheme, url, Layout::File, output)?;
        if objects.key.is_empty() || objects.key.ends_with('/') {
            return Err(Error::new(
                ErrorKind::InvalidSetting,
                "names a directory, not a file",
            ));
        }
        objects.old_keys()?;
        Ok(Box::new(objects))
    }

    pub fn directory(scheme: &str, url: &str, output: &Output) -> Result<Box<dyn Place>> {
        let layout = Layout::Directory(format!("{}.{}", random_tag()?, output.extension()));
        let mut objects = Self::new(scheme, url, layout, output)?;
        if !objects.key.is_empty() && !objects.key.ends_with('/') {
            objects.key.push('/');
        }
        objects.old_keys()?;
        Ok(Box::new(objects))
    }

    fn new(scheme: &str, url: &str, layout: Layout, output: &Output) -> Result<Self> {
        let rest = url.split_once("://").map_or(url, |(_, rest)| rest);
        let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
        let base = format!("{scheme}://{bucket}");
        Ok(Self {
            store: Arc::new(Store::connect(scheme, &base, &output.store_options)?),
            base,
            key: key.to_owned(),
            layout,
            overwrite: output.overwrite,
            uploads: VecDeque::new(),
            unsent: Vec::new(),
            has_sent: false,
        })
    }

    /// The objects to remove once the new ones are there. Fails if any is in the way.
    fn old_keys(&self) -> Result<Vec<String>> {
        if let Layout::File = self.layout {
            return match self.overwrite || self.store.find(&self.key)?.is_none() {
                true => Ok(Vec::new()),
                false => Err(exists()),
            };
        }
        let objects = self.store.list(&self.key)?;
        let keys: Vec<String> = objects
            .iter()
            .map(|object| object.key().to_owned())
            .collect();
        let name = |key: &String| key.strip_prefix(&self.key).unwrap_or(key).to_owned();
        check_entries(&keys.iter().map(name).collect::<Vec<_>>(), self.overwrite)?;
        Ok(keys)
    }

    fn call<T: Send + 'static, F: Future<Output = object_store::Result<T>> + Send + 'static>(
        &self,
        key: &str,
        request: impl FnOnce(Arc<dyn ObjectStore>, object_store::path::Path) -> F,
    ) -> Result<T> {
        let request = request(self.store.client(), parse_key(key)?);
        self.store.wait(request)?.map_err(unwritable)
    }

    fn delete(&self, key: &str) -> Result<()> {
        self.call(key, |client, path| async move {
            match client.delete(&path).await {
                Err(object_store::Error::NotFound { .. }) => Ok(()),
                outcome => outcome,
            }
        })
    }

    fn mark(&self, marker: &str) -> Result<()> {
        self.call(marker, |client, path| async move {
            client.put(&path, PutPayload::new()).await.map(drop)
        })
    }

    fn send(&mut self) -> Result<()> {
        self.has_sent = true;
        let Some((_, upload)) = self.uploads.back_mut() else {
            return Ok(());
        };
        let request = upload.put_part(std::mem::take(&mut self.unsent).into());
        self.store.wait(request)?.map_err(unwritable)
    }

    /// Adds each key to `tried` first, since an upload whose reply is lost may be complete.
    fn complete(&mut self, tried: &mut Vec<String>) -> Result<()> {
        while let Some((key, mut upload)) = self.uploads.pop_front() {
            tried.push(key.clone());
            let (outcome, upload) = self
                .store
                .wait(async move { (upload.complete().await, upload) })?;
            if let Err(cause) = outcome {
                self.uploads.push_front((key, upload));
                return Err(unwritable(cause));
            }
        }
        Ok(())
    }

    /// A store cannot rename a directory. So the marker is away while parts come and go.
    fn publish_parts(&mut self, mut old: Vec<String>, new: &mut Vec<String>) -> Result<()> {
        let marker = format!("{}{MARKER}", self.key);
        let was_marked = old.contains(&marker);
        old.retain(|key| *key != marker);
        if was_marked {
            self.delete(&marker)?;
        }
        if let Err(error) = self.complete(new) {
            let undone = new.iter().try_for_each(|key| self.delete(key));
            return Err(
                match undone.and_then(|()| {
                    if was_marked {
                        self.mark(&marker)
                    } else {
                        Ok(())
                    }
                }) {
                    Ok(()) => error,
                    Err(_) => Error::caused(ErrorKind::Io, "some new parts may remain", error),
                },
            );
        }
        old.iter()
            .try_for_each(|key| self.delete(key))
            .map_err(|error| {
                Error::caused(
                    ErrorKind::Io,
                    "the new parts are written, but old ones remain",
                    error,
                )
            })?;
        self.mark(&marker)
    }
}

fn unwritable(cause: object_store::Error) -> Error {
    match cause {
        object_store::Error::NotFound { .. } => Error::new(ErrorKind::NotFound, "no such bucket"),
        _ => failure_to("written", &cause),
    }
}

impl Place for Objects {
    fn begin(&mut self) -> Result<()> {
        let key = match &self.layout {
            Layout::File => self.key.clone(),
            Layout::Directory(end) => format!("{}part-{:05}-{end}", self.key, self.uploads.len()),
        };
        let upload = self.call(&key, |client, path| async move {
            client.put_multipart(&path).await
        })?;
        self.uploads.push_back((key, upload));
        self.has_sent = false;
        Ok(())
    }

    fn append(&mut self, mut bytes: &[u8]) -> Result<()> {
        // Some stores want all pieces but the last to be of one size.
        while let Some(filling) = bytes.split_off(..PIECE_BYTES - self.unsent.len()) {
            self.unsent.extend_from_slice(filling);
            self.send()?;
        }
        self.unsent.extend_from_slice(bytes);
        Ok(())
    }

    fn end(&mut self) -> Result<()> {
        match self.has_sent && self.unsent.is_empty() {
            true => Ok(()),
            false => self.send(),
        }
    }

    fn publish(mut self: Box<Self>) -> Result<Vec<String>> {
        let (old, mut new) = (self.old_keys()?, Vec::new());
        match self.layout {
            Layout::File => self.complete(&mut new)?,
            Layout::Directory(_) => self.publish_parts(old, &mut new)?,
        }
        Ok(new
            .iter()
            .map(|key| format!("{}/{key}", self.base))
            .collect())
    }
}

impl Drop for Objects {
    fn drop(&mut self) {
        let uploads = std::mem::take(&mut self.uploads).into_iter();
        let aborts = uploads.map(|(_, mut upload)| async move { upload.abort().await });
        let all = futures::future::join_all(aborts);
        // What is not aborted stays unseen, for the bucket's own rules to remove.
        let _ = self
            .store
            .wait(async move { tokio::time::timeout(ABORT_WAIT, all).await });
    }
}
