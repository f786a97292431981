//! `kinetica tail`.

mod copy;
mod definition;
mod files;
mod follow;

use clap::ArgMatches;
use kinetica_loader::Purpose;
use kinetica_stream::ErrorKind;

use self::copy::TableCopy;
use self::definition::PROPERTIES;
pub use self::definition::definition;
use self::files::FileCopy;
use self::follow::Follower;
use crate::arguments::Arguments;
use crate::console::Console;
use crate::{Failure, session, signals};

pub fn run(matches: &ArgMatches, arguments: &Arguments, console: &Console) -> Result<(), Failure> {
    let settings = session::settings(matches, arguments, PROPERTIES)?;
    let target = matches.get_one::<String>("copy-to");
    let purposes = match target {
        Some(_) => &[Purpose::Stream, Purpose::Write][..],
        None => &[Purpose::Stream],
    };
    let options = session::options(&settings, purposes, console)?;
    let mut watch = options.watch()?;
    if let Some(&rows) = matches.get_one::<u64>("max-rows") {
        watch = watch.max_rows(rows);
    }
    let table = target.map(|name| TableCopy::new(name, &options, console));
    let table = table.transpose()?;
    let files = FileCopy::new(matches, &options);

    let cannot_start = |error| Failure::Job(format!("cannot start: {error}"));
    let runtime = tokio::runtime::Runtime::new().map_err(cannot_start)?;
    let outcome = runtime.block_on(async {
        let client = options.connect().await?;
        // From here on there may be a monitor to remove, so a signal no longer ends the process.
        let cut_off = "cut off; the copies may lack rows, and `kinetica monitors clear` removes any monitor left";
        let interruption =
            signals::interruption_or(console.clone(), cut_off).map_err(cannot_start)?;
        let receiver = watch.open(&client).await?;
        let follower = Follower::new(receiver, matches, &options, console, interruption);
        follower.run(&client, table, files).await
    });
    // A thread may still be stuck on standard output.
    runtime.shutdown_background();
    outcome
}

impl From<kinetica_stream::Error> for Failure {
    fn from(error: kinetica_stream::Error) -> Self {
        match error.kind() {
            ErrorKind::InvalidInput => Self::Call(error.to_string()),
            _ => Self::Job(error.to_string()),
        }
    }
}
