//! A monitor with a subscriber. No test waits for silence: it reads up to a mark that it publishes.

use std::time::Duration;

use mock_kinetica::Cluster;
use serde_json::{Value as Json, json};

use crate::support::{Answer, Client, decode, parse};

const PATIENCE: Duration = Duration::from_secs(60);
const MARK: &[u8] = b"the mark";

pub async fn create(head: &Client, table: &str, options: Json) -> Answer {
    let request = json!({"table_name": table, "options": options});
    head.call("/create/tablemonitor", request).await
}

pub struct Subscriber<'a> {
    cluster: &'a Cluster,
    socket: zmq::Socket,
    pub topic: String,
    pub schema: Json,
}

impl<'a> Subscriber<'a> {
    /// Creates a monitor on table `t`. Every other monitor of the cluster must have a subscriber.
    pub async fn start(cluster: &'a Cluster, options: Json) -> Self {
        let created = create(&Client::new(&cluster.url()), "t", options)
            .await
            .unwrap();
        let topic = created["topic_id"].as_str().unwrap().to_owned();
        let socket = zmq::Context::new().socket(zmq::SUB).unwrap();
        socket.set_linger(0).unwrap();
        socket.set_reconnect_ivl(5).unwrap();
        socket.set_rcvtimeo(PATIENCE.as_millis() as i32).unwrap();
        socket.set_subscribe(topic.as_bytes()).unwrap();
        socket.connect(&cluster.stream_url()).unwrap();
        let schema = parse(&created["type_schema"]);
        let subscriber = Self {
            cluster,
            socket,
            topic,
            schema,
        };
        subscriber.wait_until_live().await;
        subscriber
    }

    pub async fn wait_until_live(&self) {
        let all = self
            .cluster
            .wait_for_subscribers(self.cluster.monitors().len());
        // A socket subscribes again after a reconnect only while it is in use.
        let in_use = async {
            loop {
                self.socket.get_events().unwrap();
                tokio::time::sleep(Duration::from_millis(2)).await;
            }
        };
        tokio::select! {
            live = tokio::time::timeout(PATIENCE, all) => live.unwrap(),
            () = in_use => {}
        }
    }

    /// The messages since the last call, without their topics.
    pub fn frames(&self) -> Vec<Vec<Vec<u8>>> {
        self.cluster.publish(&[self.topic.as_bytes(), MARK]);
        let next = || {
            let mut frames = self.socket.recv_multipart(0).unwrap();
            assert_eq!(frames.remove(0), self.topic.as_bytes());
            Some(frames).filter(|frames| *frames != [MARK])
        };
        std::iter::from_fn(next).collect()
    }

    /// The messages since the last call, each as a list of records.
    pub fn messages(&self) -> Json {
        self.each_record(|record| record)
    }

    /// As [`messages`](Self::messages), with one field standing for each record.
    pub fn values(&self, field: &str) -> Json {
        self.each_record(|mut record| record[field].take())
    }

    fn each_record(&self, pick: impl Fn(Json) -> Json) -> Json {
        let records = |frames: Vec<Vec<u8>>| -> Json {
            (frames.iter().map(|frame| pick(decode(&self.schema, frame)))).collect()
        };
        self.frames().into_iter().map(records).collect()
    }
}
