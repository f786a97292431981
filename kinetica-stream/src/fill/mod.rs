//! Delivering each row once, given a unique and increasing column. Its values are called keys.

mod checkpoint;
mod filler;
mod format;
mod key;
mod key_set;
mod position;
mod replay;
mod search;
mod source;

pub(crate) use self::checkpoint::Checkpoint;
pub(crate) use self::filler::Filler;
pub use self::position::Position;
pub(crate) use self::position::Settled;
pub use self::replay::Replay;
