//! The calls to libzmq. All of them may block.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use zmq::SocketEvent;

use crate::frames::Frames;

/// A length that is garbage must not be allocated.
const MAX_FRAME_BYTES: i64 = 1 << 30;
/// The protocol carries a heartbeat's time to live in 16 bits of tenths of a second.
const MAX_HEARTBEAT: Duration = Duration::from_secs(6000);
const KEEPALIVE_SECONDS: i32 = 30;

/// A subscriber's socket, and the one on which libzmq reports what becomes of it.
pub(super) struct Connection {
    data: zmq::Socket,
    events: zmq::Socket,
}

impl Connection {
    pub fn open(peer: SocketAddr, heartbeat: Option<Duration>) -> zmq::Result<Self> {
        const EVENTS: &str = "inproc://events";
        // A context of its own shares no thread with another stream, or with a parent process.
        let context = zmq::Context::new();
        let (data, events) = (context.socket(zmq::SUB)?, context.socket(zmq::PAIR)?);
        data.set_linger(0)?;
        events.set_linger(0)?;
        data.set_rcvhwm(0)?;
        data.set_maxmsgsize(MAX_FRAME_BYTES)?;
        // Turning reconnection off would discard what has been received and not yet read.
        data.set_reconnect_ivl(i32::MAX / 4)?;
        data.set_ipv6(peer.is_ipv6())?;
        data.set_tcp_keepalive(1)?;
        data.set_tcp_keepalive_idle(KEEPALIVE_SECONDS)?;
        data.set_tcp_keepalive_intvl(KEEPALIVE_SECONDS)?;
        if let Some(limit) = heartbeat {
            let millis = limit.min(MAX_HEARTBEAT).as_millis() as i32;
            data.set_heartbeat_ivl(millis / 4)?;
            data.set_heartbeat_timeout(millis)?;
            // The publisher hangs up on a frozen process, for which it would drop messages unseen.
            data.set_heartbeat_ttl(millis)?;
        }
        data.monitor(EVENTS, SocketEvent::ALL.to_raw().into())?;
        events.connect(EVENTS)?;
        data.connect(&format!("tcp://{peer}"))?;
        Ok(Self { data, events })
    }

    /// Waits for the handshake. The text says why there was none.
    pub fn greet(&self, limit: Duration) -> zmq::Result<Option<String>> {
        let (start, mut accepted) = (Instant::now(), false);
        loop {
            let left = limit.saturating_sub(start.elapsed());
            let wait = left.as_millis().min(i32::MAX as u128) as i64;
            retrying(|| self.events.poll(zmq::POLLIN, wait))?;
            let why = match self.event()? {
                Some(event) if event == SocketEvent::HANDSHAKE_SUCCEEDED.to_raw() => {
                    return Ok(None);
                }
                Some(event) if event == SocketEvent::CONNECTED.to_raw() => {
                    accepted = true;
                    continue;
                }
                Some(event) if ends(event) && accepted => {
                    "what listens there is not a ZeroMQ publisher".to_owned()
                }
                Some(event) if ends(event) => "the connection was refused".to_owned(),
                None if left.is_zero() => format!("no publisher answered in {limit:?}"),
                _ => continue,
            };
            return Ok(Some(why));
        }
    }

    pub fn subscribe(&self, topic: &str) -> zmq::Result<()> {
        retrying(|| self.data.set_subscribe(topic.as_bytes()))
    }

    /// Waits for a message or an event. False if neither came.
    pub fn wait(&self, limit: Duration) -> zmq::Result<bool> {
        let mut both = [&self.data, &self.events].map(|socket| socket.as_poll_item(zmq::POLLIN));
        Ok(retrying(|| zmq::poll(&mut both, limit.as_millis() as i64))? > 0)
    }

    pub fn is_lost(&self) -> zmq::Result<bool> {
        while let Some(event) = self.event()? {
            if ends(event) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The next event's number, if one is waiting.
    fn event(&self) -> zmq::Result<Option<u16>> {
        match retrying(|| self.events.recv_multipart(zmq::DONTWAIT)) {
            Ok(parts) => {
                let number = parts.first().and_then(|part| part.first_chunk());
                Ok(number.copied().map(u16::from_ne_bytes))
            }
            Err(zmq::Error::EAGAIN) => Ok(None),
            Err(error) => Err(error),
        }
    }
}

impl Drop for Connection {
    /// libzmq's thread would block for good on reporting an event to a closed socket.
    fn drop(&mut self) {
        let _ = self.data.monitor("inproc://no-events", 0);
    }
}

fn ends(event: u16) -> bool {
    let endings = [SocketEvent::DISCONNECTED, SocketEvent::CONNECT_RETRIED];
    endings.iter().any(|ending| ending.to_raw() == event)
}

/// Repeats a call that a signal interrupted.
fn retrying<T>(mut call: impl FnMut() -> zmq::Result<T>) -> zmq::Result<T> {
    loop {
        match call() {
            Err(zmq::Error::EINTR) => {}
            outcome => return outcome,
        }
    }
}

/// The latest message, in buffers that are used again.
pub(super) struct Incoming {
    pub topic: zmq::Message,
    part: zmq::Message,
    pub frames: Frames,
}

impl Incoming {
    pub fn new() -> Self {
        Self {
            topic: zmq::Message::new(),
            part: zmq::Message::new(),
            frames: Frames::default(),
        }
    }

    /// False if no message is waiting. libzmq hands over a message only once it is whole.
    pub fn receive(&mut self, connection: &Connection) -> zmq::Result<bool> {
        let socket = &connection.data;
        match retrying(|| socket.recv(&mut self.topic, zmq::DONTWAIT)) {
            Err(zmq::Error::EAGAIN) => return Ok(false),
            outcome => outcome?,
        }
        self.frames.clear();
        let mut more = self.topic.get_more();
        while more {
            retrying(|| socket.recv(&mut self.part, zmq::DONTWAIT))?;
            self.frames.push(&self.part);
            more = self.part.get_more();
        }
        Ok(true)
    }
}
