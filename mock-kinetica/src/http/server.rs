//! One rank's listener, on a thread and runtime of its own so that dropping it closes every socket.

use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::Duration;

use axum::body::Body;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{mpsc, oneshot, watch};
use tokio::task::JoinSet;
use tokio::time::sleep;
use tokio_rustls::TlsAcceptor;

use super::Port;
use super::exchange::{Rank, respond};
use crate::job::STACK_BYTES;

/// Requests beyond this wait their turn, which bounds the memory spent on decoding.
const HANDLER_THREADS: usize = 16;

/// The wait before listening or accepting again, when the process is out of sockets.
const RETRY: Duration = Duration::from_millis(20);

/// Close the port: for a time, or for good.
pub(crate) struct Closure {
    time: Option<Duration>,
    done: oneshot::Sender<()>,
}

/// Closes a rank's port from any thread.
pub(crate) struct Gate {
    closures: mpsc::UnboundedSender<Closure>,
    stopped: AtomicBool,
}

impl Gate {
    pub fn new() -> (Self, mpsc::UnboundedReceiver<Closure>) {
        let (closures, receiver) = mpsc::unbounded_channel();
        let stopped = AtomicBool::new(false);
        (Self { closures, stopped }, receiver)
    }

    pub fn is_running(&self) -> bool {
        !self.stopped.load(Ordering::SeqCst)
    }

    /// Returns once the port is closed. Each connection closes when it has no request left.
    pub async fn refuse(&self, time: Duration) {
        self.close(Some(time)).await;
    }

    /// Returns once the port and its connections are closed. Handlers at work are not waited for.
    pub async fn stop(&self) {
        self.stopped.store(true, Ordering::SeqCst);
        self.close(None).await;
    }

    async fn close(&self, time: Option<Duration>) {
        let (done, closed) = oneshot::channel();
        // Either fails only if the rank is gone, and then its port is closed too.
        self.closures.send(Closure { time, done }).ok();
        closed.await.ok();
    }
}

pub(crate) struct RankServer(Option<(oneshot::Sender<()>, JoinHandle<()>)>);

impl RankServer {
    pub fn start(
        rank: Rank,
        port: Port,
        tls: Option<TlsAcceptor>,
        closures: mpsc::UnboundedReceiver<Closure>,
    ) -> io::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .thread_stack_size(STACK_BYTES)
            .max_blocking_threads(HANDLER_THREADS)
            .build()?;
        let runtime = Detaching(Some(runtime));
        let listener = {
            let _context = runtime.0.as_ref().map(|runtime| runtime.enter());
            port.listen()?
        };
        let (stop, stopped) = oneshot::channel();
        let name = format!("mock-rank-{}", rank.number);
        let serving = serve(Arc::new(rank), port, listener, tls, closures);
        let thread = std::thread::Builder::new().name(name).spawn(move || {
            runtime.run(async {
                tokio::select! {
                    () = serving => {}
                    _ = stopped => {}
                }
            });
        })?;
        Ok(Self(Some((stop, thread))))
    }
}

impl Drop for RankServer {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            thread.join().ok();
        }
    }
}

/// A runtime that does not wait for its handlers when dropped, so async code may drop it too.
struct Detaching(Option<tokio::runtime::Runtime>);

impl Detaching {
    fn run(self, work: impl Future<Output = ()>) {
        if let Some(runtime) = &self.0 {
            runtime.block_on(work);
        }
    }
}

impl Drop for Detaching {
    fn drop(&mut self) {
        if let Some(runtime) = self.0.take() {
            runtime.shutdown_background();
        }
    }
}

async fn serve(
    rank: Arc<Rank>,
    port: Port,
    listener: TcpListener,
    tls: Option<TlsAcceptor>,
    mut closures: mpsc::UnboundedReceiver<Closure>,
) {
    let (mut listener, mut is_stopped) = (Some(listener), false);
    let mut reopening = pin!(sleep(Duration::ZERO));
    let mut connections = JoinSet::new();
    let closing = watch::Sender::new(());
    loop {
        tokio::select! {
            Some(accepted) = async { Some(listener.as_ref()?.accept().await) } => match accepted {
                Ok((stream, _)) => {
                    let closing = closing.subscribe();
                    connections.spawn(connect(Arc::clone(&rank), stream, tls.clone(), closing));
                }
                Err(_) => sleep(RETRY).await,
            },
            Some(_) = connections.join_next() => {}
            () = &mut reopening, if listener.is_none() && !is_stopped => {
                listener = port.listen().ok();
                reopening.set(sleep(RETRY));
            }
            closure = closures.recv() => {
                let Some(Closure { time, done }) = closure else { return };
                listener = None;
                match time {
                    Some(time) => {
                        reopening.set(sleep(time));
                        closing.send_replace(());
                        // Lets the idle connections close before anyone is told.
                        tokio::task::yield_now().await;
                    }
                    None => {
                        is_stopped = true;
                        connections.shutdown().await;
                    }
                }
                done.send(()).ok();
            }
        }
    }
}

async fn connect(
    rank: Arc<Rank>,
    stream: TcpStream,
    tls: Option<TlsAcceptor>,
    closing: watch::Receiver<()>,
) {
    // Without it replies are only slower.
    stream.set_nodelay(true).ok();
    match tls {
        None => converse(rank, stream, closing).await,
        Some(tls) => {
            if let Ok(stream) = tls.accept(stream).await {
                converse(rank, stream, closing).await;
            }
        }
    }
}

/// Serves one connection. However it ends, the client is the one to notice.
async fn converse(
    rank: Arc<Rank>,
    stream: impl AsyncRead + AsyncWrite + Unpin,
    mut closing: watch::Receiver<()>,
) {
    let service = service_fn(|request: hyper::Request<Incoming>| {
        respond(Arc::clone(&rank), request.map(Body::new))
    });
    let mut connection =
        pin!(http1::Builder::new().serve_connection(TokioIo::new(stream), service));
    tokio::select! {
        biased;
        _ = &mut connection => return,
        _ = closing.changed() => connection.as_mut().graceful_shutdown(),
    }
    connection.await.ok();
}
