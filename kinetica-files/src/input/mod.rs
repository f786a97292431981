//! Finding files and getting at their bytes.

mod credentials;
mod handle;
mod list;
mod names;
mod remote;
mod stored;

pub(crate) use handle::{Handle, Sequential};
pub(crate) use list::{Listing, file_url_path, list, scheme};
pub(crate) use names::Folder;
pub(crate) use remote::{Store, failure_to, parse_key, without_secrets};
pub(crate) use stored::{Content, Stored};
