//! What stands in for the ZeroMQ socket in a build without the `monitor` feature.

use std::io;

use super::Message;
use crate::http::Port;

/// Nothing listens, and no monitor can be created to send anything.
pub(super) struct Socket;

impl Socket {
    pub fn bind(_: &Port, _queue: i32) -> io::Result<Self> {
        Ok(Self)
    }

    pub fn has_subscriber(&mut self, _topic: &str) -> bool {
        false
    }

    pub fn send(&mut self, _: &Message) {}
}
