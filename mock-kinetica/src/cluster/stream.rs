//! What a test can ask of a cluster's table monitors and their port.

use std::time::Duration;

use super::Cluster;

/// Needs the `monitor` feature.
impl Cluster {
    /// Where the table monitors publish, such as `tcp://127.0.0.1:40124`.
    pub fn stream_url(&self) -> String {
        self.shared.publisher.url()
    }

    /// The port of [`stream_url`](Self::stream_url).
    pub fn stream_port(&self) -> u16 {
        self.shared.publisher.port
    }

    /// The topic ids of this cluster's table monitors, by table and then by age.
    pub fn monitors(&self) -> Vec<String> {
        let monitors = self.shared.monitors().into_iter();
        monitors.map(|monitor| monitor.topic).collect()
    }

    /// Waits until at least this many monitors have a subscriber, who then gets every later message.
    pub async fn wait_for_subscribers(&self, monitors: usize) {
        while (self.shared.monitors().iter().filter(|one| one.subscribed)).count() < monitors {
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
    }

    /// Publishes any message. The first frame is the topic.
    pub fn publish(&self, frames: &[&[u8]]) {
        let message = frames.iter().map(|frame| frame.to_vec()).collect();
        self.shared.publisher.send(&message);
    }

    /// Closes the subscribers' connections, and loses what is queued for them. They may reconnect.
    pub fn drop_subscribers(&self) {
        self.shared.publisher.drop_subscribers();
    }

    /// Drops the subscribers and refuses connections until [`open_stream`](Self::open_stream).
    /// Every message in between is lost.
    pub fn close_stream(&self) {
        self.shared.publisher.close();
    }

    /// Reopens the stream port.
    pub fn open_stream(&self) {
        self.shared.publisher.open();
    }

    /// Loses what a server holds in memory: its subscribers, late messages, views, result tables
    /// and paging tables. Ordinary tables and their monitors stay, and so do HTTP connections.
    pub fn restart(&self) {
        self.shared.restart();
    }

    /// A [restart](Self::restart) that the monitors do not outlive.
    pub fn lose_monitors(&self) {
        self.shared.lose_monitors();
    }
}
