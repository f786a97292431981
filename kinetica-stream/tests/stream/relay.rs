//! A network between the receiver and the publisher, which can hold bytes back.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Condvar, Mutex};

#[derive(Default)]
struct State {
    /// Holds what the subscriber sends, from its first subscription on.
    hold_subscriptions: bool,
    /// Connections before this one pass nothing more.
    frozen_before: usize,
    connections: usize,
    ended: bool,
}

#[derive(Default)]
struct Shared(Mutex<State>, Condvar);

pub struct Relay {
    port: u16,
    shared: Arc<Shared>,
}

impl Relay {
    pub fn to(publisher: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let relay = Self {
            port: listener.local_addr().unwrap().port(),
            shared: Arc::default(),
        };
        let shared = Arc::clone(&relay.shared);
        std::thread::spawn(move || {
            for near in listener.incoming().flatten() {
                let mut state = shared.0.lock().unwrap();
                if state.ended {
                    return;
                }
                let number = state.connections;
                state.connections += 1;
                let far = TcpStream::connect(("127.0.0.1", publisher)).unwrap();
                for (from, to, outward) in [(&near, &far, true), (&far, &near, false)] {
                    let (from, to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
                    let shared = Arc::clone(&shared);
                    std::thread::spawn(move || pass(&shared, number, from, to, outward));
                }
            }
        });
        relay
    }

    pub fn url(&self) -> String {
        format!("tcp://127.0.0.1:{}", self.port)
    }

    pub fn hold_subscriptions(&self, hold: bool) {
        self.change(|state| state.hold_subscriptions = hold);
    }

    /// The present connections stay open, and carry nothing more.
    pub fn freeze(&self) {
        self.change(|state| state.frozen_before = state.connections);
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.shared.0.lock().unwrap());
        self.shared.1.notify_all();
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.change(|state| state.ended = true);
        let _ = TcpStream::connect(("127.0.0.1", self.port));
    }
}

fn pass(shared: &Shared, number: usize, mut from: TcpStream, mut to: TcpStream, outward: bool) {
    let mut buffer = [0; 4096];
    let mut subscribing = false;
    loop {
        let length = from.read(&mut buffer).unwrap_or(0);
        let bytes = &buffer[..length];
        subscribing |= outward && bytes.windows(9).any(|word| word == b"kinetica_");
        let held = |state: &mut State| {
            !state.ended
                && (number < state.frozen_before || subscribing && state.hold_subscriptions)
        };
        drop(shared.1.wait_while(shared.0.lock().unwrap(), held));
        if length == 0 || to.write_all(bytes).is_err() {
            let _ = to.shutdown(Shutdown::Both);
            return;
        }
    }
}
