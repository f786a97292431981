//! Runs writes and reads under seeded fault schedules, and holds what they report to the mock's rows.

mod read;
mod schedule;
mod table;
mod write;

use std::collections::BTreeMap;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::Parser;
use futures::{StreamExt, stream};

use crate::schedule::{Schedule, Work};

/// Schedules mostly wait, so several share a core.
const AT_ONCE: usize = 6;
const HANG: Duration = Duration::from_secs(180);
/// Below this many schedules, a blind writer may get through by luck.
const ENOUGH_FOR_CONTROL: usize = 8;

/// Runs seeded fault schedules over direct writes, staged writes and partitioned reads
#[derive(Parser)]
#[command(name = "cargo xtask chaos")]
struct Arguments {
    /// How many schedules to run, with seeds from 0
    #[arg(long, default_value_t = 1000, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    seeds: u64,
    /// Replay this one schedule, and describe it
    #[arg(long, value_name = "SEED", conflicts_with = "seeds")]
    seed: Option<u64>,
}

/// How a schedule that passed its checks ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Ending {
    Succeeded,
    /// It failed, and running it again with no faults finished it.
    Resumed,
    InDoubt,
    /// It failed, with nothing in doubt.
    Stopped,
}

#[tokio::main]
async fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let seeds = arguments
        .seed
        .map_or(0..=arguments.seeds - 1, |seed| seed..=seed);
    let schedules: Vec<Schedule> = seeds.map(Schedule::new).collect();
    if arguments.seed.is_some() {
        println!("{:#?}", schedules[0]);
    }

    let (mut endings, mut failed) = (BTreeMap::<_, [usize; 4]>::new(), 0);
    for (schedule, outcome) in run_all(&schedules, false).await {
        match outcome {
            Ok(ending) => {
                endings
                    .entry((schedule.work, !schedule.faults_pass))
                    .or_default()[ending as usize] += 1
            }
            Err(error) => {
                failed += 1;
                println!(
                    "FAILED {:?}: {error:#}\n  replay: cargo xtask chaos --seed {}",
                    schedule.work, schedule.seed
                );
            }
        }
    }
    println!("work             faults   succeeded  resumed  in doubt  stopped");
    for ((work, lasting), [succeeded, resumed, in_doubt, stopped]) in endings {
        let faults = if lasting { "lasting" } else { "passing" };
        println!(
            "{:16} {faults} {succeeded:11} {resumed:8} {in_doubt:9} {stopped:8}",
            format!("{work:?}")
        );
    }

    let keyless: Vec<Schedule> = schedules
        .iter()
        .filter(|schedule| schedule.work == Work::DirectKeyless)
        .cloned()
        .collect();
    let outcomes = run_all(&keyless, true).await;
    let caught = outcomes
        .iter()
        .filter(|(_, outcome)| {
            outcome
                .as_ref()
                .is_err_and(|error| error.is::<table::Doubled>())
        })
        .count();
    println!(
        "control: a writer that resends blindly was caught doubling rows in {caught} of {} schedules",
        keyless.len()
    );
    println!(
        "chaos: {} passed, {failed} failed",
        schedules.len() - failed
    );
    if failed == 0 && (caught > 0 || keyless.len() < ENOUGH_FOR_CONTROL) {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}

async fn run_all(schedules: &[Schedule], resend_blindly: bool) -> Vec<(&Schedule, Result<Ending>)> {
    let runs = stream::iter(schedules).map(async |schedule| {
        let task = tokio::spawn(tokio::time::timeout(
            HANG,
            run(schedule.clone(), resend_blindly),
        ));
        (schedule, async { task.await?.context("it hung")? }.await)
    });
    runs.buffer_unordered(AT_ONCE).collect().await
}

async fn run(schedule: Schedule, resend_blindly: bool) -> Result<Ending> {
    let (mock, client) = schedule.start().await?;
    let outcome = match schedule.work {
        Work::Read | Work::FilteredRead => read::run(&schedule, &mock, &client).await,
        _ if resend_blindly => write::run_blindly(&schedule, &mock, &client).await,
        _ => write::run(&schedule, &mock, &client).await,
    };
    let fired = || {
        mock.fired_faults()
            .iter()
            .map(|fired| format!("\n    {fired:?}"))
            .collect::<String>()
    };
    outcome.with_context(|| format!("after these faults:{}\n  ", fired()))
}
