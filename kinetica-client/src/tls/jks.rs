//! The certificates in a JKS file.
//!
//! The `jks` crate is not used because it allocates whatever lengths a damaged file claims, and
//! refuses passwords outside ASCII.

use bytes::Buf;
use ring::digest::{Context, SHA1_FOR_LEGACY_USE_ONLY, SHA1_OUTPUT_LEN};

use super::material::Certificates;

pub(super) const WRONG_PASSWORD: &str = "the password is wrong, or the file is damaged";
const DAMAGED: &str = "it is a damaged JKS file";

const MAGIC: [u8; 4] = [0xfe, 0xed, 0xfe, 0xed];
const KEY_ENTRY: u32 = 1;
const TRUSTED_ENTRY: u32 = 2;
/// The format hashes this between the password and the contents.
const DIGEST_SALT: &[u8] = b"Mighty Aphrodite";

pub(super) fn is_jks(file: &[u8]) -> bool {
    file.starts_with(&MAGIC)
}

/// The trusted entries, and the first certificate of each key entry.
pub(super) fn trusted(file: &[u8], password: &str) -> Result<Certificates, &'static str> {
    let (contents, digest) = file.split_last_chunk::<SHA1_OUTPUT_LEN>().ok_or(DAMAGED)?;
    if !password.is_empty() {
        let mut hash = Context::new(&SHA1_FOR_LEGACY_USE_ONLY);
        for unit in password.encode_utf16() {
            hash.update(&unit.to_be_bytes());
        }
        hash.update(DIGEST_SALT);
        hash.update(contents);
        if hash.finish().as_ref() != digest {
            return Err(WRONG_PASSWORD);
        }
    }
    entries(contents).ok_or(DAMAGED)
}

fn entries(mut input: &[u8]) -> Option<Certificates> {
    let input = &mut input;
    input.split_off(..MAGIC.len())?;
    let version = input.try_get_u32().ok().filter(|v| matches!(v, 1 | 2))?;
    let mut found = Vec::new();
    for _ in 0..input.try_get_u32().ok()? {
        let kind = input.try_get_u32().ok()?;
        let _alias = text(input)?;
        let _created = input.try_get_u64().ok()?;
        let certificates = match kind {
            KEY_ENTRY => {
                let _key = blob(input)?;
                input.try_get_u32().ok()?
            }
            TRUSTED_ENTRY => 1,
            _ => return None,
        };
        for place in 0..certificates {
            if version == 2 {
                let _format = text(input)?;
            }
            let certificate = blob(input)?;
            if place == 0 {
                found.push(certificate.to_vec().into());
            }
        }
    }
    input.is_empty().then_some(found)
}

fn text<'a>(input: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = input.try_get_u16().ok()?;
    input.split_off(..usize::from(length))
}

fn blob<'a>(input: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = input.try_get_u32().ok()?;
    input.split_off(..usize::try_from(length).ok()?)
}
