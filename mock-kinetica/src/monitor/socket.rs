//! The ZeroMQ socket. To a subscriber it is a PUB; being an XPUB, it also knows the subscriptions.

use std::collections::BTreeSet;
use std::io;
use std::time::{Duration, Instant};

use super::Message;
use crate::http::Port;

/// A process that another thread is starting holds a copy of the old listener until it has started.
const BIND_PATIENCE: Duration = Duration::from_secs(10);

/// It has a context to itself, so that dropping it waits until its port and connections are closed.
pub(super) struct Socket {
    socket: zmq::Socket,
    prefixes: BTreeSet<Vec<u8>>,
}

impl Socket {
    /// `queue` is the messages kept for each subscriber, beyond which they are dropped.
    pub fn bind(port: &Port, queue: i32) -> io::Result<Self> {
        let socket = zmq::Context::new().socket(zmq::XPUB)?;
        socket.set_linger(0)?;
        socket.set_sndhwm(queue)?;
        let address = format!("tcp://127.0.0.1:{}", port.number());
        let started = Instant::now();
        while let Err(error) = port.lend(|| uninterrupted(|| socket.bind(&address)))? {
            if error != zmq::Error::EADDRINUSE || started.elapsed() > BIND_PATIENCE {
                return Err(error.into());
            }
            std::thread::sleep(Duration::from_millis(2));
        }
        let prefixes = BTreeSet::new();
        Ok(Self { socket, prefixes })
    }

    pub fn has_subscriber(&mut self, topic: &str) -> bool {
        self.take_subscriptions();
        let covers = |prefix: &Vec<u8>| topic.as_bytes().starts_with(prefix);
        self.prefixes.iter().any(covers)
    }

    pub fn send(&mut self, message: &Message) {
        // Sending alone looks for new subscriptions only now and then.
        self.take_subscriptions();
        for (sent, frame) in (1..).zip(message) {
            let more = if sent < message.len() {
                zmq::SNDMORE
            } else {
                0
            };
            // A publisher drops what it cannot queue, and has no other error while it is open.
            uninterrupted(|| self.socket.send(frame.as_slice(), more)).ok();
        }
    }

    /// The socket reports the first subscription to a prefix, and the end of the last.
    fn take_subscriptions(&mut self) {
        while let Ok(notice) = uninterrupted(|| self.socket.recv_bytes(zmq::DONTWAIT)) {
            match notice.split_first() {
                Some((1, prefix)) => self.prefixes.insert(prefix.to_vec()),
                Some((0, prefix)) => self.prefixes.remove(prefix),
                _ => continue,
            };
        }
    }
}

fn uninterrupted<T>(call: impl Fn() -> zmq::Result<T>) -> zmq::Result<T> {
    loop {
        match call() {
            Err(zmq::Error::EINTR) => {}
            result => return result,
        }
    }
}
