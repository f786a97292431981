//! Writing batches as CSV, JSON lines, Avro, Parquet and Arrow.

mod avro;
mod cells;
mod encoder;
mod output;
mod place;
mod rolling;
mod text;
mod writer;

pub use output::Output;
pub use rolling::RollingWriter;
pub use writer::{Writer, Written};

use std::io;

use crate::{Error, ErrorKind};

fn unwritable(cause: io::Error) -> Error {
    match cause.kind() {
        io::ErrorKind::BrokenPipe => Error::caused(ErrorKind::Closed, "the reader has gone", cause),
        _ => Error::caused(ErrorKind::Io, "cannot be written", cause),
    }
}

/// A format's library has refused the rows.
fn unencodable(cause: impl std::error::Error + Send + Sync + 'static) -> Error {
    Error::caused(ErrorKind::Unsupported, "the rows cannot be encoded", cause)
}

/// Keeps the files of two writers apart.
fn random_tag() -> crate::Result<String> {
    let bytes: [u8; 4] = ring::rand::generate(&ring::rand::SystemRandom::new())
        .map_err(|_| Error::new(ErrorKind::Io, "the system gives no random numbers"))?
        .expose();
    Ok(hex::encode(bytes))
}
