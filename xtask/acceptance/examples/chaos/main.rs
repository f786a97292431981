//! Runs writes, reads and streams under seeded faults, and holds what they report to the mock's rows.

mod read;
mod schedule;
mod stream;
mod table;
mod write;

use std::collections::{BTreeMap, BTreeSet};
use std::error::Error;
use std::fmt::Debug;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::Parser;
use futures::StreamExt;
use mock_kinetica::FiredFault;

use crate::schedule::{Schedule, Work};
use crate::stream::{Script, Tally};

/// Schedules mostly wait, so several share a core.
const AT_ONCE: usize = 6;
const HANG: Duration = Duration::from_secs(180);
/// Below this many schedules, a control may get through by luck.
const ENOUGH_FOR_CONTROL: usize = 8;

/// Runs seeded fault schedules over direct writes, staged writes, partitioned reads and streams
#[derive(Parser)]
#[command(name = "cargo xtask chaos")]
struct Arguments {
    /// How many seeds to run, from 0. Each has a write or a read, and every third a stream too
    #[arg(long, default_value_t = 1000, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    seeds: u64,
    /// Replay this one seed, and describe it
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
    let schedules: Vec<Schedule> = seeds.clone().map(Schedule::new).collect();
    let scripts: Vec<Script> = seeds.filter_map(Script::new).collect();
    if arguments.seed.is_some() {
        println!("{:#?}", schedules[0]);
        scripts.iter().for_each(|script| println!("{script:?}"));
    }

    let mut failed = BTreeSet::new();
    let writes_are_checked = writes_and_reads(&schedules, &mut failed).await;
    let streams_are_checked = streams(&scripts, &mut failed).await;
    let failed = failed.len();
    println!(
        "chaos: {} passed, {failed} failed",
        schedules.len() - failed
    );
    if failed == 0 && writes_are_checked && streams_are_checked {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}

/// Adds the seeds that fail to `failed`, and says whether the control was caught.
async fn writes_and_reads(schedules: &[Schedule], failed: &mut BTreeSet<u64>) -> bool {
    let mut endings = BTreeMap::<_, [usize; 4]>::new();
    for (schedule, outcome) in run_all(schedules, |schedule| run(schedule, false)).await {
        match outcome {
            Ok(ending) => {
                endings
                    .entry((schedule.work, !schedule.faults_pass))
                    .or_default()[ending as usize] += 1
            }
            Err(error) => report(schedule.seed, schedule.work, &error, failed),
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

    let keyless = schedules
        .iter()
        .filter(|one| one.work == Work::DirectKeyless);
    let keyless: Vec<Schedule> = keyless.cloned().collect();
    let outcomes = run_all(&keyless, |schedule| run(schedule, true)).await;
    control::<table::Doubled, _, _>(
        "a writer that resends blindly was caught doubling rows",
        &outcomes,
    )
}

/// As [`writes_and_reads`].
async fn streams(scripts: &[Script], failed: &mut BTreeSet<u64>) -> bool {
    let mut tallies = BTreeMap::<_, Tally>::new();
    for (script, outcome) in run_all(scripts, stream::run).await {
        match outcome {
            Ok(tally) => tallies.entry(script.work).or_default().add(&tally),
            Err(error) => report(script.seed, script.work, &error, failed),
        }
    }
    println!("stream           runs  faults  rows delivered  gaps  rows in gaps");
    for (
        work,
        Tally {
            streams,
            faults,
            delivered,
            gaps,
            in_gaps,
        },
    ) in tallies
    {
        let work = format!("{work:?}");
        println!("{work:16} {streams:4} {faults:7} {delivered:15} {gaps:5} {in_gaps:13}");
    }

    let unfilled = scripts
        .iter()
        .filter(|one| one.work == stream::Work::Unfilled);
    let lossy: Vec<Script> = unfilled.cloned().map(Script::with_silent_loss).collect();
    let outcomes = run_all(&lossy, stream::run).await;
    control::<stream::Unreported, _, _>(
        "silent drops with no increasing column were caught losing rows",
        &outcomes,
    )
}

fn report(seed: u64, work: impl Debug, error: &anyhow::Error, failed: &mut BTreeSet<u64>) {
    failed.insert(seed);
    println!("FAILED {work:?}: {error:#}\n  replay: cargo xtask chaos --seed {seed}");
}

/// Prints how many runs that should fail with `Caught` did, and says whether that is enough.
fn control<Caught: Error + Send + Sync + 'static, S, T>(
    what: &str,
    outcomes: &[(S, Result<T>)],
) -> bool {
    let errors = outcomes
        .iter()
        .filter_map(|(_, outcome)| outcome.as_ref().err());
    let caught = errors.filter(|error| error.is::<Caught>()).count();
    println!(
        "control: {what} in {caught} of {} schedules",
        outcomes.len()
    );
    caught > 0 || outcomes.len() < ENOUGH_FOR_CONTROL
}

async fn run_all<S: Clone, T: Send + 'static, F>(
    schedules: &[S],
    run: impl Fn(S) -> F,
) -> Vec<(&S, Result<T>)>
where
    F: Future<Output = Result<T>> + Send + 'static,
{
    let runs = futures::stream::iter(schedules).map(async |schedule| {
        let task = tokio::spawn(tokio::time::timeout(HANG, run(schedule.clone())));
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
    outcome.with_context(|| after(&mock.fired_faults()))
}

fn after(faults: &[FiredFault]) -> String {
    let lines = faults.iter().map(|fired| format!("\n    {fired:?}"));
    format!("after these faults:{}\n  ", lines.collect::<String>())
}
