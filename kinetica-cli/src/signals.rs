//! Ctrl-C, and its like from a process manager.

use std::io;

use tokio::sync::oneshot;

use crate::console::Console;

/// Completes at the first signal. The second ends the process, in case the server never answers.
pub fn interruption(console: Console) -> io::Result<impl Future<Output = ()>> {
    interruption_or(
        console,
        "the job was cut off, so it is not known which rows were stored",
    )
}

/// As [`interruption`], with the message for the second signal.
pub fn interruption_or(
    console: Console,
    cut_off: &'static str,
) -> io::Result<impl Future<Output = ()>> {
    let mut signals = Signals::listen()?;
    let (sender, receiver) = oneshot::channel();
    tokio::spawn(async move {
        signals.next().await;
        console.say(
            "note",
            "stopping once the server has answered; press Ctrl-C again to leave at once",
        );
        let _ = sender.send(());
        signals.next().await;
        console.end_progress();
        console.say("error", cut_off);
        std::process::exit(1);
    });
    Ok(async {
        let _ = receiver.await;
    })
}

#[cfg(unix)]
struct Signals([tokio::signal::unix::Signal; 2]);

#[cfg(unix)]
impl Signals {
    fn listen() -> io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        Ok(Self([
            signal(SignalKind::interrupt())?,
            signal(SignalKind::terminate())?,
        ]))
    }

    async fn next(&mut self) {
        let [interrupt, terminate] = &mut self.0;
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    }
}

#[cfg(windows)]
struct Signals(tokio::signal::windows::CtrlC);

#[cfg(windows)]
impl Signals {
    fn listen() -> io::Result<Self> {
        tokio::signal::windows::ctrl_c().map(Self)
    }

    async fn next(&mut self) {
        self.0.recv().await;
    }
}
