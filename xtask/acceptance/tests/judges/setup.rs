//! A strictly routing mock, with a vendor's client and ours connected to it.

use kinetica_ingest::Client;
use mock_kinetica::{Cluster, ClusterBuilder};

use crate::ours;
use crate::samples::Sample;
use crate::table::Table;
use crate::vendor::{Language, Login, Vendor};

const WORKERS: usize = 3;

#[derive(Debug, Clone, Copy)]
pub struct Mode {
    pub version: &'static str,
    pub snappy: bool,
}

pub const PLAIN: Mode = Mode {
    version: "7.2.3.24",
    snappy: false,
};
pub const SNAPPY: Mode = Mode {
    snappy: true,
    ..PLAIN
};
pub const OLDER: Mode = Mode {
    version: "7.1.9.0",
    snappy: true,
};

impl Mode {
    pub fn mock(self) -> ClusterBuilder {
        let mock = Cluster::builder().workers(WORKERS).strict_routing(true);
        mock.server_version(self.version)
    }

    pub fn has(self, sample: &Sample) -> bool {
        self.version.starts_with("7.2") || !sample.came_with_7_2()
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Side {
    Theirs,
    Ours,
}

pub struct Setup {
    pub vendor: Vendor,
    pub client: Client,
    pub cluster: Cluster,
}

impl Setup {
    pub async fn start(language: &Language, mode: Mode, max_page_rows: usize) -> Self {
        let mock = mode.mock().max_page_rows(max_page_rows);
        let cluster = mock.start().await.unwrap();
        let connected = Vendor::connect(language, &cluster, Login::default(), mode.snappy).await;
        let (vendor, version) = connected.unwrap();
        assert!(version.starts_with(mode.version), "{version}");
        let client = Client::builder(cluster.url()).snappy(mode.snappy);
        Self {
            vendor,
            client: client.connect().await.unwrap(),
            cluster,
        }
    }

    /// Has one side write the table's rows, which must all be stored. Returns how many each rank received.
    pub async fn write(&mut self, side: Side, table: &Table) -> Vec<u64> {
        let context = format!("{}, {side:?}", table.name);
        let stored = |cluster: &Cluster| cluster.row_count(&table.name).unwrap_or(0);
        let cluster = &self.cluster;
        let before = (
            cluster.rows_received(),
            cluster.rows_refused(),
            stored(cluster),
        );
        match side {
            Side::Theirs => assert_eq!(self.vendor.insert(table).await, Ok(()), "{context}"),
            Side::Ours => ours::write(&self.client, table).await,
        }
        let rows = table.row_count() as u64;
        let received = cluster.rows_received().into_iter().zip(before.0);
        let received: Vec<u64> = received.map(|(now, before)| now - before).collect();
        assert_eq!(cluster.rows_refused(), before.1, "{context}: rows refused");
        assert_eq!(received.iter().sum::<u64>(), rows, "{context}: rows sent");
        assert_eq!(stored(cluster) - before.2, rows, "{context}: rows stored");
        received
    }

    /// As [`write`](Self::write), and the head must receive no rows, and every worker some.
    pub async fn write_multi_head(&mut self, side: Side, table: &Table) {
        let received = self.write(side, table).await;
        assert!(
            received[0] == 0 && !received[1..].contains(&0),
            "{}, {side:?}: the ranks received {received:?}",
            table.name
        );
    }
}
