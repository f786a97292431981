//! What makes a run the same job as an earlier one, and its input the same input.
//!
//! Stages on a server are named after these digests, so a release that changed them would not find its stages.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use ring::digest::{Context, SHA256};

use super::Load;
use crate::Result;
use crate::input::Origin;
use crate::property::keys::*;
use crate::settings::Values;

pub(super) struct Identity {
    /// The inputs' names and the table.
    pub job: String,
    /// The job, with the server and what it does there. Runs that differ in this never meet in a stage.
    pub command: String,
    /// The inputs' contents, and the settings that make rows of them.
    pub input_version: String,
}

impl Identity {
    /// Blocks while it reads the input. `None` if a load of it cannot be resumed.
    pub fn of(load: &Load, origin: &Origin) -> Result<Option<Self>> {
        let Some(contents) = origin.fingerprint()? else {
            return Ok(None);
        };
        let names = load
            .inputs
            .iter()
            .map(|input| lasting_name(input).unwrap_or_else(|| contents.clone().into()));
        let job = digest(names.chain([load.table.to_string().into()]));

        let mut clusters = load.client.clusters();
        clusters.sort();
        let assignments = load.values.text(&ON_DUPLICATE_KEY_SQL).unwrap_or_default();
        let command = digest([
            job.as_str(),
            &clusters.join(","),
            &load.mode.intent(),
            assignments,
        ]);

        let version = [contents, load.reading.detects.to_string()].into_iter();
        let input_version = digest(version.chain(row_settings(&load.values)));
        Ok(Some(Self {
            job,
            command,
            input_version,
        }))
    }
}

/// An input's name from any working directory, without secrets. `None` if only its contents tell it from
/// others, as with a pipe.
fn lasting_name(input: &OsStr) -> Option<Vec<u8>> {
    if let Some((scheme, rest)) = input.to_str().and_then(|text| text.split_once("://")) {
        if !matches!(scheme.to_ascii_lowercase().as_str(), "http" | "https") {
            return Some(input.as_encoded_bytes().to_vec());
        }
        let (authority, path) = rest.split_once('/').unwrap_or((rest, ""));
        let host = authority.rsplit('@').next().unwrap_or_default();
        // A query may hold a signature, or choose the data.
        return (!rest.contains('?')).then(|| format!("{scheme}://{host}/{path}").into());
    }
    let path = Path::new(input);
    let is_pipe = path
        .metadata()
        .is_ok_and(|found| !found.is_file() && !found.is_dir());
    if input == "-" || is_pipe {
        return None;
    }
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let plain: PathBuf = absolute.components().collect();
    Some(plain.into_os_string().into_encoded_bytes())
}

/// The given settings that decide which rows are made and what they hold, in a fixed order.
fn row_settings(values: &Values) -> Vec<String> {
    let locating = [DATA_PATH.name(), STORE_OPTION.name()];
    let fitting = [BY_NAME.name(), TRUNCATE_TO_SIZE.name()];
    let deciding = values.iter().filter(|(key, _)| {
        let name = key.property.name();
        fitting.contains(&name)
            || (key.property.is_under(&["Source", "New tables"]) && !locating.contains(&name))
    });
    let mut settings: Vec<String> = deciding
        .map(|(key, given)| {
            let member = key.member.as_deref().unwrap_or_default();
            format!("{}\0{member}\0{}", key.property.name(), given.value)
        })
        .collect();
    settings.sort();
    settings
}

fn digest(parts: impl IntoIterator<Item: AsRef<[u8]>>) -> String {
    let mut digest = Context::new(&SHA256);
    for part in parts {
        digest.update(&(part.as_ref().len() as u64).to_le_bytes());
        digest.update(part.as_ref());
    }
    hex::encode(digest.finish())
}
