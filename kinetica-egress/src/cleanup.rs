//! Counts what this process has yet to take off a server.

use std::sync::LazyLock;

use tokio::sync::watch;

static OUTSTANDING: LazyLock<watch::Sender<usize>> = LazyLock::new(|| watch::Sender::new(0));

/// Stands for a result table, or for a call that may make one.
#[derive(Debug)]
pub(crate) struct Outstanding(());

impl Outstanding {
    pub fn new() -> Self {
        OUTSTANDING.send_modify(|count| *count += 1);
        Self(())
    }
}

impl Drop for Outstanding {
    fn drop(&mut self) {
        OUTSTANDING.send_modify(|count| *count -= 1);
    }
}

/// Completes once no read or statement of this process holds a result table or may be making one.
///
/// Cancelled reads drop their tables in the background. A program that is about to exit drops its
/// scans and streams, and then waits here.
pub async fn cleaned_up() {
    // The sender is never dropped.
    let _ = OUTSTANDING.subscribe().wait_for(|&count| count == 0).await;
}
