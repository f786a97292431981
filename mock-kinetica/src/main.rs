//! The `mock-kinetica` command.

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;
use mock_kinetica::{Cluster, Error, Permission, User};

/// Runs a mock Kinetica cluster on loopback until it is interrupted.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    /// The head's port; 0 picks a free one, as workers always do
    #[arg(long, default_value_t = 9191, value_name = "N")]
    port: u16,
    /// The number of workers; 0 turns multi-head ingest off
    #[arg(long, default_value_t = 2, value_name = "N")]
    workers: usize,
    /// The 6.2, 7.0, 7.1 or 7.2 release to act as
    #[arg(long, default_value = "7.2.3.24", value_name = "V")]
    server_version: String,
    /// The most rows in one reply
    #[arg(long, default_value_t = 20_000, value_name = "N")]
    max_page_rows: usize,
    /// Make workers refuse rows that they do not own
    #[arg(long)]
    strict_routing: bool,
    /// Count inserted rows and discard them, for benchmarks
    #[arg(long)]
    sink: bool,
    /// Add a login, and refuse everyone else (repeatable)
    #[arg(long, value_name = "NAME:PASSWORD")]
    user: Vec<String>,
    /// Let a user log in with a Bearer token too (repeatable)
    #[arg(long, value_name = "NAME:TOKEN")]
    token: Vec<String>,
    /// Allow a user only what is granted (repeatable)
    #[arg(long, value_name = "NAME")]
    restrict: Vec<String>,
    /// Grant read, insert, update, delete or admin on a table (repeatable)
    #[arg(long, value_name = "NAME:PERMISSION:TABLE")]
    grant: Vec<String>,
}

impl Arguments {
    /// Messages name the flag and never its value, which may hold a secret.
    fn users(&self) -> Result<Vec<User>, String> {
        let mut users = Vec::new();
        for login in &self.user {
            let (name, password) = login.split_once(':').ok_or("--user takes NAME:PASSWORD")?;
            users.push((name, User::new(name, password)));
        }
        let mut amend = |flag: &str, name: &str, change: &dyn Fn(User) -> User| {
            let found = users.iter_mut().find(|(known, _)| *known == name);
            let (_, user) = found.ok_or(format!("{flag} names a user that no --user gives"))?;
            *user = change(user.clone());
            Ok::<_, String>(())
        };
        for token in &self.token {
            let (name, token) = token.split_once(':').ok_or("--token takes NAME:TOKEN")?;
            amend("--token", name, &|user| user.token(token))?;
        }
        for name in &self.restrict {
            amend("--restrict", name, &User::restricted)?;
        }
        for grant in &self.grant {
            let (name, permission, table) = parse_grant(grant).ok_or(
                "--grant takes NAME:PERMISSION:TABLE, with read, insert, update, delete or admin",
            )?;
            amend("--grant", name, &|user| user.grant(table, permission))?;
        }
        Ok(users.into_iter().map(|(_, user)| user).collect())
    }
}

fn parse_grant(grant: &str) -> Option<(&str, Permission, &str)> {
    let (name, rest) = grant.split_once(':')?;
    let (permission, table) = rest.split_once(':')?;
    let permission = match permission {
        "read" => Permission::Read,
        "insert" => Permission::Insert,
        "update" => Permission::Update,
        "delete" => Permission::Delete,
        "admin" => Permission::Admin,
        _ => return None,
    };
    Some((name, permission, table))
}

/// Starts listening for the signals at once, and returns a future that ends with the first.
#[cfg(unix)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async {
        tokio::signal::ctrl_c().await.ok();
    })
}

async fn run(arguments: Arguments) -> Result<(), Box<dyn std::error::Error>> {
    let mut builder = Cluster::builder()
        .port(arguments.port)
        .workers(arguments.workers)
        .server_version(&arguments.server_version)
        .max_page_rows(arguments.max_page_rows)
        .strict_routing(arguments.strict_routing)
        .sink(arguments.sink);
    for user in arguments.users().map_err(Error::Settings)? {
        builder = builder.user(user);
    }
    let stopped = stop_signal()?;
    let cluster = builder.start().await?;
    writeln!(std::io::stdout(), "listening on {}", cluster.url())?;
    std::io::stdout().flush()?;
    stopped.await;
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let Err(error) = run(Arguments::parse()).await else {
        return ExitCode::SUCCESS;
    };
    match error.source() {
        Some(cause) => eprintln!("error: {error}: {cause}"),
        None => eprintln!("error: {error}"),
    }
    let is_wrong_call = matches!(error.downcast_ref(), Some(Error::Settings(_)));
    ExitCode::from(if is_wrong_call { 2 } else { 1 })
}
