//! One rank's listener, on a thread and runtime of its own so that stopping it closes every socket.

use std::io;
use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use axum::Router;
use axum::serve::ListenerExt;
use tokio::sync::oneshot;

use super::exchange::{Rank, respond};
use crate::state::{Shared, lock};

/// Planning a query recurses deeply, above all in an unoptimised build.
const HANDLER_STACK_BYTES: usize = 32 << 20;

/// Requests beyond this wait their turn, which bounds the memory spent on decoding.
const HANDLER_THREADS: usize = 16;

pub(crate) struct RankServer(Mutex<Option<(oneshot::Sender<()>, JoinHandle<()>)>>);

impl RankServer {
    pub fn start(shared: Arc<Shared>, rank: usize, listener: TcpListener) -> io::Result<Self> {
        listener.set_nonblocking(true)?;
        let (stop, stopped) = oneshot::channel();
        let (report, started) = std::sync::mpsc::channel();
        let name = format!("mock-rank-{rank}");
        let thread = std::thread::Builder::new().name(name).spawn(move || {
            let prepared = tokio::runtime::Builder::new_current_thread()
                .enable_all()
                .thread_stack_size(HANDLER_STACK_BYTES)
                .max_blocking_threads(HANDLER_THREADS)
                .build()
                .and_then(|runtime| {
                    let listener =
                        runtime.block_on(async { tokio::net::TcpListener::from_std(listener) })?;
                    Ok((runtime, listener))
                });
            match prepared {
                Ok((runtime, listener)) => {
                    report.send(Ok(())).ok();
                    runtime.block_on(serve(Rank::new(shared, rank), listener, stopped));
                    runtime.shutdown_background();
                }
                Err(error) => drop(report.send(Err(error))),
            }
        })?;
        started.recv().map_err(io::Error::other)??;
        Ok(Self(Mutex::new(Some((stop, thread)))))
    }

    pub fn is_running(&self) -> bool {
        lock(&self.0).is_some()
    }

    /// Returns once the port and its connections are closed. Handlers at work are not waited for.
    pub fn stop(&self) {
        if let Some((stop, thread)) = lock(&self.0).take() {
            drop(stop);
            thread.join().ok();
        }
    }
}

impl Drop for RankServer {
    fn drop(&mut self) {
        self.stop();
    }
}

async fn serve(rank: Rank, listener: tokio::net::TcpListener, stopped: oneshot::Receiver<()>) {
    let listener = listener.tap_io(|stream| {
        // Without it replies are only slower.
        stream.set_nodelay(true).ok();
    });
    let router = Router::new().fallback(respond).with_state(Arc::new(rank));
    tokio::select! {
        _ = axum::serve(listener, router).into_future() => {}
        _ = stopped => {}
    }
}
