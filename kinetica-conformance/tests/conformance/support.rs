//! A cluster, runs against it, and ways to look at a report.

use std::time::Duration;

use kinetica_client::api::ShowSchema;
use kinetica_conformance::{Client, Conformance, Finding, Outcome, Report};
use mock_kinetica::{Cluster, ClusterBuilder, FaultPlan};

/// Only a test that has already failed waits this long.
pub const PATIENCE: Duration = Duration::from_secs(180);

pub struct Server {
    pub cluster: Cluster,
    pub client: Client,
}

/// With pages that are quick to fill.
pub fn mock() -> ClusterBuilder {
    Cluster::builder().max_page_rows(300)
}

/// It never retries, so that one fault fails one check, and sends bytes that a proxy can read.
pub async fn connect(url: String) -> Client {
    let builder = Client::builder(url)
        .snappy(false)
        .retry_count(0)
        .connect_timeout(PATIENCE);
    builder.connect().await.unwrap()
}

impl Server {
    pub async fn start(builder: ClusterBuilder) -> Self {
        let cluster = builder.start().await.unwrap();
        let client = connect(cluster.url()).await;
        Self { cluster, client }
    }

    pub async fn with_faults(plan: &str) -> Self {
        let server = Self::start(mock()).await;
        server
            .cluster
            .set_faults(plan.parse::<FaultPlan>().unwrap())
            .unwrap();
        server
    }

    /// These checks, or with no name all.
    pub fn only(&self, names: &[&str]) -> Conformance {
        let all = Conformance::new()
            .stream_url(self.cluster.stream_url())
            .time_limit(PATIENCE);
        names.iter().fold(all, |run, name| run.only(*name))
    }

    /// Runs them, and checks that nothing is left.
    pub async fn run(&self, names: &[&str]) -> Report {
        let before = self.contents().await;
        let report = self.only(names).run(&self.client).await;
        assert_eq!(self.contents().await, before, "{report}");
        assert_eq!(report.left_behind(), None, "{report}");
        report
    }

    /// Every table, monitor and schema.
    pub async fn contents(&self) -> Vec<String> {
        let mut names = [self.cluster.table_names(), self.cluster.monitors()].concat();
        if self.client.version().has_schemas() {
            names.extend(
                self.client
                    .call(&ShowSchema::default())
                    .await
                    .unwrap()
                    .schema_names,
            );
        }
        names
    }
}

pub fn names(report: &Report, outcome: Outcome) -> Vec<&str> {
    let findings = report.findings().iter();
    findings
        .filter(|finding| finding.outcome() == outcome)
        .map(Finding::name)
        .collect()
}

#[track_caller]
pub fn assert_finds(report: &Report, name: &str, outcome: Outcome, words: &str) {
    let found = report
        .findings()
        .iter()
        .find(|finding| finding.name() == name);
    let is_so =
        found.is_some_and(|found| found.outcome() == outcome && found.detail().contains(words));
    assert!(is_so, "{name} is not {outcome:?} with {words:?}:\n{report}");
}

#[track_caller]
pub fn assert_fails(report: &Report, failed: &[&str]) {
    assert_eq!(names(report, Outcome::Failed), failed, "{report}");
    assert_eq!(report.passed(), failed.is_empty(), "{report}");
}
