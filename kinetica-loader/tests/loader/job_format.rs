use kinetica_loader::{Job, Settings};
use mock_kinetica::Cluster;

use crate::support::{count, frozen, run};

#[tokio::test]
async fn version_1_still_runs() {
    let cluster = Cluster::start(1).await.unwrap();
    let mut settings = Settings::default();
    settings
        .set("database.url", cluster.url())
        .set("source.data_path", frozen("job-v1/data.tsv"));
    settings
        .read_job_file(frozen("job-v1/job.properties"))
        .unwrap();

    assert_eq!(run(Job::new(settings.clone())).await.summary().inserted, 2);
    let rows = "\"frozen\".\"caf\u{e9}\" WHERE (id = 1 AND zone = 'Astoria' AND fare = 12.5) OR (id = 2 AND fare IS NULL)";
    assert_eq!(count(&cluster, rows).await, 2);
    // The primary key refuses a second copy.
    assert_eq!(
        run(Job::new(settings)).await.error().summary().unwrap().bad,
        2
    );
}
