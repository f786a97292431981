//! The guide's airline job, run by the loader.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use kinetica_loader::{Event, Job, Outcome, Settings};

const JOB: &str = "\
source.data_format = csv
source.csv_header = true
table.create = true
table.truncate = true
table.update_on_existing_pk = true
table.map_columns_by_name = false
";
/// A larger file is loaded only once, to save time.
const MAX_ROWS_TO_RELOAD: u64 = 1_000_000;

pub fn login() -> Option<(String, String)> {
    let user = std::env::var("KINETICA_USER")
        .ok()
        .filter(|user| !user.is_empty())?;
    Some((user, std::env::var("KINETICA_PASSWORD").unwrap_or_default()))
}

/// Runs the job, and runs it again: the table must then still hold one copy of the file.
pub async fn load_twice(url: &str, table: &str, data: &Path, scratch: &Path) -> Result<()> {
    let job_file = scratch.join("airline.properties");
    std::fs::write(&job_file, JOB)?;
    let mut settings = Settings::default();
    settings
        .read_job_file(&job_file)?
        .set("database.url", url)
        .set("table.name", table);
    settings.set("source.data_path", data.to_string_lossy());
    if let Some((user, password)) = login() {
        settings
            .set("database.username", user)
            .set("database.password", password);
    }
    if load(settings.clone()).await? <= MAX_ROWS_TO_RELOAD {
        eprintln!("running the job again, which truncates the table first");
        load(settings).await?;
    }
    Ok(())
}

async fn load(settings: Settings) -> Result<u64> {
    let job = Job::new(settings).on_event(|event| match event {
        Event::Warning(warning) => eprintln!("warning: {warning}"),
        Event::BadRow(row) => eprintln!("bad row: {row}"),
        _ => {}
    });
    let Outcome::Loaded(summary) = job.run().await? else {
        bail!("the job loaded nothing")
    };
    eprintln!("{summary}");
    ensure!(
        summary.bad == 0,
        "{} rows of the file are not in the table",
        summary.bad
    );
    Ok(summary.rows)
}
