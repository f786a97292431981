//! One connection to the publisher, on a thread of its own.
//!
//! libzmq would reconnect, and drop messages at its high-water mark, without a word. Here it does
//! neither: a lost connection ends the thread, and the thread empties libzmq's queue into the inbox
//! however slow the consumer is.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use tokio::sync::watch;

use super::address::Address;
use super::connection::{Connection, Incoming};
use super::topic::Topic;
use crate::inbox::Inbox;
use crate::{Error, ErrorKind, Result, Watch};

/// How long the socket must be silent before a request to stop is heeded, and the longest that a
/// busy one is read after it.
const QUIET: Duration = Duration::from_millis(50);
const MAX_DRAIN: Duration = Duration::from_secs(1);
const STOPPED: &str = "it was asked to stop";

#[derive(Clone, PartialEq, PartialOrd)]
enum Stage {
    Dialling,
    Connected,
    /// A message of the probe has come.
    Proven,
    /// Everything received is in the inbox. The text says why there is no more.
    Ended(String),
}

struct Subscriptions {
    topics: Vec<Topic>,
    probe: Option<String>,
}

/// The handle of the thread, which ends when this is dropped.
pub(super) struct Socket {
    pub address: Address,
    subscriptions: mpsc::Sender<Subscriptions>,
    stage: watch::Receiver<Stage>,
    stop: Arc<AtomicBool>,
}

impl Socket {
    /// Connects, and shakes hands with the publisher.
    pub async fn dial(address: Address, watch: &Watch, inbox: &Arc<Inbox>) -> Result<Self> {
        let (subscriptions, orders) = mpsc::channel();
        let (stages, stage) = watch::channel(Stage::Dialling);
        let stop = Arc::new(AtomicBool::new(false));
        let worker = Worker {
            address: address.clone(),
            timeout: watch.connect_timeout,
            heartbeat: watch.heartbeat,
            inbox: Arc::clone(inbox),
            orders,
            stages,
            stop: Arc::clone(&stop),
        };
        let mut socket = Self {
            address,
            subscriptions,
            stage,
            stop,
        };
        let thread = std::thread::Builder::new().name("kinetica-stream".into());
        if let Err(error) = thread.spawn(move || worker.run()) {
            return Err(socket.unreachable(&format!("no thread can be started: {error}")));
        }
        // The thread keeps its own time, except while it looks up the name.
        let limit = watch.connect_timeout * 2;
        match tokio::time::timeout(limit, socket.reach(Stage::Connected)).await {
            Ok(Ok(())) => Ok(socket),
            Ok(Err(why)) => Err(socket.unreachable(&why)),
            Err(_) => Err(socket.unreachable(&format!("no answer came in {limit:?}"))),
        }
    }

    pub fn unreachable(&self, why: &str) -> Error {
        let address = &self.address;
        let message = format!(
            "cannot subscribe at {address}: {why}; set database.stream_url (--stream-url) to the \
             server's table monitor port"
        );
        Error::new(ErrorKind::Unreachable, message)
    }

    /// Subscribes to the topics and then to the probe. The publisher applies them in that order.
    pub fn subscribe(&self, topics: Vec<Topic>, probe: Option<String>) {
        let _ = self.subscriptions.send(Subscriptions { topics, probe });
    }

    /// Waits for a message of the probe, or says why none can come.
    pub async fn proven(&mut self) -> std::result::Result<(), String> {
        self.reach(Stage::Proven).await
    }

    /// Waits for the connection to end, and says why it did.
    pub async fn ended(&mut self) -> String {
        let end = self.reach(Stage::Ended(String::new())).await;
        end.err().unwrap_or_default()
    }

    /// Takes in what is still arriving, and disconnects. The error says why the connection had ended
    /// by itself.
    pub async fn finish(mut self) -> std::result::Result<(), String> {
        self.stop.store(true, Ordering::Relaxed);
        let why = self.ended().await;
        if why == STOPPED { Ok(()) } else { Err(why) }
    }

    async fn reach(&mut self, wanted: Stage) -> std::result::Result<(), String> {
        match self.stage.wait_for(|now| *now >= wanted).await.as_deref() {
            Ok(Stage::Ended(why)) => Err(why.clone()),
            Ok(_) => Ok(()),
            Err(_) => Err("its thread has stopped".into()),
        }
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
    }
}

struct Worker {
    address: Address,
    timeout: Duration,
    heartbeat: Option<Duration>,
    inbox: Arc<Inbox>,
    orders: mpsc::Receiver<Subscriptions>,
    stages: watch::Sender<Stage>,
    stop: Arc<AtomicBool>,
}

impl Worker {
    fn run(self) {
        let why = match self.dial() {
            Ok(connection) => {
                self.stages.send_replace(Stage::Connected);
                match self.listen(&connection) {
                    Ok(why) => why.to_owned(),
                    Err(error) => format!("the socket failed: {error}"),
                }
            }
            Err(why) => why,
        };
        self.stages.send_replace(Stage::Ended(why));
    }

    fn dial(&self) -> std::result::Result<Connection, String> {
        let peers = (self.address.resolve()).map_err(|error| error.to_string())?;
        let share = self.timeout / u32::try_from(peers.len()).unwrap_or(u32::MAX).max(1);
        let mut why = "the host has no address".to_owned();
        for peer in peers {
            let attempt = Connection::open(peer, self.heartbeat)
                .and_then(|connection| Ok((connection.greet(share)?, connection)));
            why = match attempt {
                Ok((None, connection)) => return Ok(connection),
                Ok((Some(refusal), _)) => refusal,
                Err(error) => error.to_string(),
            };
        }
        Err(why)
    }

    fn listen(&self, connection: &Connection) -> zmq::Result<&'static str> {
        let Ok(wanted) = self.orders.recv() else {
            return Ok(STOPPED);
        };
        let ids = wanted.topics.iter().map(|topic| &topic.id);
        for id in ids.chain(&wanted.probe) {
            connection.subscribe(id)?;
        }
        let mut message = Incoming::new();
        let mut asked_to_stop = None;
        let mut stopping_for = || {
            let asked = self.stop.load(Ordering::Relaxed);
            asked.then(|| asked_to_stop.get_or_insert_with(Instant::now).elapsed())
        };
        loop {
            let stopping = stopping_for().is_some();
            let quiet = !connection.wait(QUIET)?;
            // Asked first, so that all that came before the loss is read before leaving.
            let lost = connection.is_lost()?;
            while message.receive(connection)? {
                self.pass_on(&message, &wanted);
                if stopping_for() > Some(MAX_DRAIN) {
                    return Ok(STOPPED);
                }
            }
            if lost {
                return Ok("the connection was lost");
            } else if quiet && stopping {
                return Ok(STOPPED);
            }
        }
    }

    fn pass_on(&self, message: &Incoming, wanted: &Subscriptions) {
        // A subscription also brings every topic that merely starts with it.
        let is = |id: &String| id.as_bytes() == &*message.topic;
        if let Some(topic) = wanted.topics.iter().find(|topic| is(&topic.id)) {
            topic.read(&message.frames, |item| self.inbox.offer(item));
        } else if wanted.probe.as_ref().is_some_and(is) {
            self.stages.send_replace(Stage::Proven);
        }
    }
}
