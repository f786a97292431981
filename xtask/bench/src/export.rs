//! The peak memory of an export.

use anyhow::{Context, Result, ensure};
use futures::TryStreamExt;
use kinetica_acceptance::generate_flights;
use kinetica_egress::{Client, Read};
use kinetica_files::Output;

use crate::figure::Figure;
use crate::prepared::Prepared;
use crate::{child, flights, memory};

const BASE_ROWS: usize = 300_000;

pub async fn peak_memory(extension: &str) -> Result<Figure> {
    let (server, folder) = (Prepared::start().await?, tempfile::tempdir()?);
    let batches = flights::batches(&generate_flights(BASE_ROWS))?;
    for scale in [1, 10] {
        let copies: Vec<_> = std::iter::repeat_n(batches.clone(), scale)
            .flatten()
            .collect();
        server
            .store(&format!("bench.flights_{scale}"), &copies)
            .await?;
    }
    let path = folder.path().join("flights").with_extension(extension);
    memory::growth(format!("{BASE_ROWS} generated flights"), async |scale| {
        let (table, rows) = (format!("bench.flights_{scale}"), BASE_ROWS * scale);
        let export = child::command(&[
            "export",
            &server.url,
            &table,
            &path.to_string_lossy(),
            &rows.to_string(),
        ])?;
        tokio::task::spawn_blocking(|| child::number_from(export)).await?
    })
    .await
}

/// The child's part: what `kinetica export` does, and then its peak.
pub async fn run(url: &str, table: &str, path: &str, rows: u64) -> Result<()> {
    let scan = Read::table(table)
        .open(&Client::connect(url).await?)
        .await?;
    let output = Output::for_name(path).context("the name has no format")?;
    let mut writer = output.overwrite(true).file(path, scan.schema())?;
    let mut batches = scan.into_stream();
    while let Some(batch) = batches.try_next().await? {
        writer.write(&batch)?;
    }
    let written = writer.finish()?.rows();
    ensure!(written == rows, "{written} of {rows} rows were exported");
    println!("{}", memory::peak()?);
    Ok(())
}
