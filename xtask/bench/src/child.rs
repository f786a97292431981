//! Parts of a benchmark that need a process of their own, for its memory or to keep out of ours.

use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use crate::{export, load, memory, sink};

pub async fn play(part: &[String]) -> Result<()> {
    match part.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["sink", workers, delay_ms] => {
            sink::serve(workers.parse()?, Duration::from_millis(delay_ms.parse()?)).await
        }
        ["export", url, table, path, rows] => export::run(url, table, path, rows.parse()?).await,
        ["writer", url, table, batches] => memory::write(url, table, batches.parse()?).await,
        ["stalled", url, table] => memory::write_until_stalled(url, table).await,
        ["loader", url, table, file, measure] => load::run_job(url, table, file, measure).await,
        _ => bail!("there is no part {part:?}"),
    }
}

pub fn command(part: &[&str]) -> Result<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    command.arg("--child").args(part);
    Ok(command)
}

/// Runs a program that ends by printing one number.
pub fn number_from(mut command: Command) -> Result<f64> {
    let output = command
        .output()
        .with_context(|| format!("cannot run {}", command.get_program().display()))?;
    ensure!(
        output.status.success(),
        "{command:?} failed: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(String::from_utf8(output.stdout)?.trim().parse()?)
}
