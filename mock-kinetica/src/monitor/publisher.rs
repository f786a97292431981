//! A cluster's stream port, which any thread may publish on, close and reopen.

use std::sync::Mutex;

use super::Message;
use super::socket::Socket;
use crate::Error;
use crate::http::Port;
use crate::state::lock;

pub(crate) struct Publisher {
    pub port: u16,
    queue: i32,
    state: Mutex<State>,
}

struct State {
    /// `None` while the port is closed.
    socket: Option<Socket>,
    /// `None` once the cluster has stopped.
    claim: Option<Port>,
    /// Late messages, each with the number of others that are still to go before it.
    held: Vec<(u32, Message)>,
}

impl State {
    fn send(&mut self, message: &Message) {
        if let Some(socket) = &mut self.socket {
            socket.send(message);
        }
    }

    fn send_due(&mut self) {
        let due: Vec<_> = self.held.extract_if(.., |(left, _)| *left == 0).collect();
        due.iter().for_each(|(_, message)| self.send(message));
    }

    fn open(&mut self, queue: i32) {
        if let (None, Some(claim)) = (&self.socket, &self.claim) {
            // The port is still ours, so only a process that is out of sockets gets here.
            let socket = Socket::bind(claim, queue)
                .unwrap_or_else(|error| panic!("cannot reopen the stream port: {error}"));
            self.socket = Some(socket);
        }
    }
}

impl Publisher {
    pub fn start(port: u16, queue: usize) -> Result<Self, Error> {
        let claim = Port::claim(port)?;
        let queue = i32::try_from(queue).unwrap_or(i32::MAX);
        let socket =
            Socket::bind(&claim, queue).map_err(|source| Error::Listen { port, source })?;
        Ok(Self {
            port: claim.number(),
            queue,
            state: Mutex::new(State {
                socket: Some(socket),
                claim: Some(claim),
                held: Vec::new(),
            }),
        })
    }

    pub fn url(&self) -> String {
        format!("tcp://127.0.0.1:{}", self.port)
    }

    pub fn send(&self, message: &Message) {
        let mut state = lock(&self.state);
        state.send(message);
        state.held.iter_mut().for_each(|(left, _)| *left -= 1);
        state.send_due();
    }

    /// Sends a message once this many others have gone.
    pub fn hold(&self, message: Message, others: u32) {
        let mut state = lock(&self.state);
        state.held.push((others, message));
        state.send_due();
    }

    pub fn release_held(&self) {
        let mut state = lock(&self.state);
        state.held.iter_mut().for_each(|(left, _)| *left = 0);
        state.send_due();
    }

    pub fn forget_held(&self) {
        lock(&self.state).held.clear();
    }

    pub fn has_subscriber(&self, topic: &str) -> bool {
        let socket = &mut lock(&self.state).socket;
        (socket.as_mut()).is_some_and(|socket| socket.has_subscriber(topic))
    }

    /// Closes the connections, and leaves the port open or closed as it was.
    pub fn drop_subscribers(&self) {
        let mut state = lock(&self.state);
        let was_open = state.socket.take().is_some();
        if was_open {
            state.open(self.queue);
        }
    }

    pub fn close(&self) {
        lock(&self.state).socket = None;
    }

    pub fn open(&self) {
        lock(&self.state).open(self.queue);
    }

    /// Gives the port up for good. The other cluster of a pair may keep this value alive.
    pub fn stop(&self) {
        let mut state = lock(&self.state);
        (state.socket, state.claim) = (None, None);
    }
}
