//! Text in any encoding, as UTF-8 with line numbers.

mod decoder;
mod encoding;
mod stream;

pub use encoding::Encoding;
pub(crate) use stream::{TextStream, count_lines, line_end};
