//! Finding files and getting at their bytes.

mod credentials;
mod handle;
mod list;
mod names;
mod remote;
mod stored;

pub(crate) use handle::{Handle, Sequential};
pub(crate) use list::{Listing, list};
pub(crate) use names::Folder;
pub(crate) use stored::{Content, Stored};
