//! Turns inputs into a list of files.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use url::Url;

use super::handle::{Handle, read_piece};
use super::names::{Selector, Verdict, folders, is_litter};
use super::remote::{self, Store, without_secrets};
use super::stored::Stored;
use crate::{Error, ErrorKind, Notice, Result, Setting};

#[derive(Default)]
pub(crate) struct Listing {
    pub files: Vec<Stored>,
    pub notices: Vec<Notice>,
}

pub(crate) fn list(inputs: &[OsString], store_options: &[(String, String)]) -> Result<Listing> {
    if inputs.is_empty() {
        return Err(Error::new(ErrorKind::InvalidSetting, "no input was given"));
    }
    let mut lister = Lister {
        store_options,
        ..Lister::default()
    };
    for input in inputs {
        let text = input.to_string_lossy();
        let name = match scheme(&text) {
            Some(_) => without_secrets(&text),
            None => text.into_owned(),
        };
        lister.matches = 0;
        lister
            .add_input(input, &name)
            .map_err(|error| error.in_file(&name))?;
        if lister.matches == 0 {
            return Err(Error::new(ErrorKind::NotFound, "no file matches").in_file(&name));
        }
    }
    if !store_options.is_empty() && !lister.used_store {
        let message = "the store options do not apply, since no input is in an object store";
        lister
            .listing
            .notices
            .push(Notice::new(Setting::StoreOption, message));
    }
    Ok(lister.listing)
}

pub(crate) fn file_url_path(url: &str) -> Result<PathBuf> {
    // In a URL these would start a query and a fragment.
    let url = Url::parse(&url.replace('?', "%3F").replace('#', "%23")).ok();
    url.and_then(|url| url.to_file_path().ok()).ok_or_else(|| {
        Error::new(
            ErrorKind::InvalidSetting,
            "a file URL has the form file:///path",
        )
    })
}

pub(crate) fn scheme(input: &str) -> Option<String> {
    let (scheme, _) = input.split_once("://")?;
    (scheme.len() > 1 && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric()))
        .then(|| scheme.to_ascii_lowercase())
}

#[derive(Default)]
struct Lister<'a> {
    store_options: &'a [(String, String)],
    used_store: bool,
    listing: Listing,
    /// The canonical path or URL of every file so far.
    seen: HashSet<OsString>,
    /// How many files the current input has matched.
    matches: usize,
}

impl Lister<'_> {
    fn add_input(&mut self, input: &OsStr, name: &str) -> Result<()> {
        let text = input.to_string_lossy();
        match scheme(&text).as_deref() {
            None if input == "-" => self.add_pipe(input, "standard input", &mut io::stdin().lock()),
            None => self.add_path(Path::new(input)),
            Some("file") => self.add_path(&file_url_path(&text)?),
            Some("http" | "https") => {
                self.used_store = true;
                if self.is_new(input, name) {
                    let handle = remote::download(&text, self.store_options)?;
                    self.push(Stored::spooled(name.to_owned(), handle), &[]);
                }
                Ok(())
            }
            Some(scheme) => {
                self.used_store = true;
                self.add_objects(scheme, &text)
            }
        }
    }

    fn add_path(&mut self, path: &Path) -> Result<()> {
        let missing = match fs::metadata(path) {
            Ok(metadata) if metadata.is_dir() => {
                return self.walk(path, &Selector::default(), &mut Vec::new(), &mut Vec::new());
            }
            Ok(metadata) if metadata.is_file() => return self.add_file(path, &[]),
            Ok(_) => {
                let mut pipe = File::open(path).map_err(Error::io)?;
                return self.add_pipe(path.as_os_str(), &path.display().to_string(), &mut pipe);
            }
            Err(cause) => Error::io(cause),
        };
        let text = path.to_string_lossy();
        let (root, selector) =
            Selector::split(&text, |start| Path::new(start).exists())?.ok_or(missing)?;
        self.walk(Path::new(root), &selector, &mut Vec::new(), &mut Vec::new())
    }

    /// `names` lead from the input's root to `directory`; `above` holds the directories on the way.
    fn walk(
        &mut self,
        directory: &Path,
        selector: &Selector,
        names: &mut Vec<String>,
        above: &mut Vec<PathBuf>,
    ) -> Result<()> {
        let readable = if directory.as_os_str().is_empty() {
            Path::new(".")
        } else {
            directory
        };
        let failed = |cause| Error::io(cause).in_file(&readable.display().to_string());
        let canonical = readable.canonicalize().map_err(failed)?;
        // A link back to a parent would never end, and holds nothing new.
        if above.contains(&canonical) {
            return Ok(());
        }
        let entries = fs::read_dir(readable)
            .map_err(failed)?
            .map(|entry| Ok(entry?.file_name()));
        let mut entries = entries.collect::<io::Result<Vec<_>>>().map_err(failed)?;
        entries.sort();
        above.push(canonical);
        for entry in entries {
            let path = directory.join(&entry);
            names.push(entry.to_string_lossy().into_owned());
            match selector.judge(names) {
                Verdict::Take | Verdict::Descend if path.is_dir() => {
                    self.walk(&path, selector, names, above)?
                }
                Verdict::Take => self.add_file(&path, names)?,
                Verdict::Hidden => self.note_hidden(&path.display().to_string(), names),
                Verdict::Descend | Verdict::Leave => {}
            }
            names.pop();
        }
        above.pop();
        Ok(())
    }

    fn add_file(&mut self, path: &Path, names: &[String]) -> Result<()> {
        let name = path.display().to_string();
        let metadata = fs::metadata(path).map_err(|cause| Error::io(cause).in_file(&name))?;
        if !metadata.is_file() {
            return Err(Error::new(ErrorKind::Unsupported, "not a regular file").in_file(&name));
        }
        // A redirected descriptor such as /dev/stdin may stand for a file that has no name left.
        let canonical = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        if self.is_new(canonical.as_os_str(), &name) {
            self.push(Stored::local(path, canonical, &metadata), names);
        }
        Ok(())
    }

    fn add_pipe(&mut self, identity: &OsStr, name: &str, pipe: &mut dyn Read) -> Result<()> {
        if self.is_new(identity, name) {
            let handle = Handle::spool(|| read_piece(pipe).map_err(Error::io))
                .map_err(|error| error.in_file(name))?;
            self.push(Stored::spooled(name.to_owned(), handle), &[]);
        }
        Ok(())
    }

    fn add_objects(&mut self, scheme: &str, url: &str) -> Result<()> {
        let rest = url.split_once("://").map_or(url, |(_, rest)| rest);
        let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
        let base = format!("{scheme}://{bucket}");
        let store = Arc::new(Store::connect(scheme, &base, self.store_options)?);
        let exact = if key.is_empty() || key.ends_with('/') {
            None
        } else {
            store.find(key)?
        };
        let (root, selector, objects) = match exact {
            // An empty object may be the mere marker of a folder.
            Some(object) if object.size() > 0 => (key, Selector::default(), vec![object]),
            marker => {
                let (root, selector) =
                    Selector::split(key, |_| false)?.unwrap_or((key, Selector::default()));
                let objects = store.list(root)?;
                (
                    root,
                    selector,
                    if objects.is_empty() {
                        marker.into_iter().collect()
                    } else {
                        objects
                    },
                )
            }
        };
        let depth = root.split('/').filter(|name| !name.is_empty()).count();
        for object in objects {
            let name = format!("{base}/{}", object.key());
            let names: Vec<String> = object
                .key()
                .split('/')
                .skip(depth)
                .map(String::from)
                .collect();
            match selector.judge(&names) {
                Verdict::Take if self.is_new(name.as_ref(), &name) => {
                    self.push(Stored::object(name, object), &names)
                }
                Verdict::Hidden => self.note_hidden(&name, &names),
                _ => {}
            }
        }
        Ok(())
    }

    /// Overlapping inputs must not double any row.
    fn is_new(&mut self, identity: &OsStr, name: &str) -> bool {
        self.matches += 1;
        let new = self.seen.insert(identity.to_owned());
        if !new {
            self.listing
                .notices
                .push(Notice::new(None, "named more than once, and read once").in_file(name));
        }
        new
    }

    fn push(&mut self, mut file: Stored, names: &[String]) {
        file.folders = folders(names);
        self.listing.files.push(file);
    }

    fn note_hidden(&mut self, name: &str, names: &[String]) {
        if !is_litter(names) {
            self.listing
                .notices
                .push(Notice::new(None, "skipped, since its name starts with '_'").in_file(name));
        }
    }
}
