//! The `mock-kinetica` command.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use mock_kinetica::{Cluster, ClusterBuilder, Error, FaultPlan, Permission, Reading, User};

/// The ports of a real server.
const HEAD_PORT: u16 = 9191;
const STREAM_PORT: u16 = 9002;

/// Runs a mock Kinetica cluster on loopback until it is interrupted.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    /// The head's port; 0 picks a free one, as workers always do
    #[arg(long, default_value_t = HEAD_PORT, value_name = "N")]
    port: u16,
    /// The port on which table monitors publish [default: 9002 if the head's is 9191, else a free one]
    #[arg(long, value_name = "N")]
    stream_port: Option<u16>,
    /// The messages queued for a slow subscriber, beyond which they are dropped
    #[arg(long, default_value_t = 100_000, value_name = "N")]
    stream_queue: usize,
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
    /// Grant read, insert, update, delete or admin on a table, or create in a schema (repeatable)
    #[arg(long, value_name = "NAME:PERMISSION:TABLE")]
    grant: Vec<String>,
    /// Inject faults, such as "drop:after endpoint=/insert/records nth=2; delay:50ms times=9"
    #[arg(long, value_name = "PLAN")]
    faults: Option<FaultPlan>,
    /// Act out another reading of the vendor's sources, such as errors-as-400 (repeatable)
    #[arg(long, value_name = "NAME")]
    reading: Vec<Reading>,
    /// Start a second cluster, and advertise the two as an HA ring
    #[arg(long)]
    ha_pair: bool,
    /// Keep each cluster's writes from the other
    #[arg(long, requires = "ha_pair")]
    no_replication: bool,
    /// Advertise each rank N as URL/gpudb-N
    #[arg(long, value_name = "URL")]
    advertise_proxy: Option<String>,
    /// Serve https with this PEM certificate chain
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The PEM private key of --tls-cert
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Give the workers another PEM certificate chain
    #[arg(long, value_name = "FILE", requires = "worker_tls_key")]
    worker_tls_cert: Option<PathBuf>,
    /// The PEM private key of --worker-tls-cert
    #[arg(long, value_name = "FILE", requires = "worker_tls_cert")]
    worker_tls_key: Option<PathBuf>,
    /// Demand client certificates signed by an authority in this PEM file
    #[arg(long, value_name = "FILE")]
    client_ca: Option<PathBuf>,
}

impl Arguments {
    fn builder(&self) -> Result<ClusterBuilder, String> {
        let is_as_real = cfg!(feature = "monitor") && self.port == HEAD_PORT;
        let mut builder = Cluster::builder()
            .port(self.port)
            .stream_port(
                self.stream_port
                    .unwrap_or(if is_as_real { STREAM_PORT } else { 0 }),
            )
            .stream_queue(self.stream_queue)
            .workers(self.workers)
            .server_version(&self.server_version)
            .max_page_rows(self.max_page_rows)
            .strict_routing(self.strict_routing)
            .sink(self.sink)
            .faults(self.faults.clone().unwrap_or_default())
            .replicate(!self.no_replication);
        for user in self.users()? {
            builder = builder.user(user);
        }
        for reading in &self.reading {
            builder = builder.reading(*reading);
        }
        if let Some(base) = &self.advertise_proxy {
            builder = builder.advertise_proxy(base);
        }
        if let (Some(chain), Some(key)) = (&self.tls_cert, &self.tls_key) {
            builder = builder.tls(read("--tls-cert", chain)?, read("--tls-key", key)?);
        }
        if let (Some(chain), Some(key)) = (&self.worker_tls_cert, &self.worker_tls_key) {
            let chain = read("--worker-tls-cert", chain)?;
            builder = builder.worker_tls(chain, read("--worker-tls-key", key)?);
        }
        if let Some(authorities) = &self.client_ca {
            builder = builder.client_ca(read("--client-ca", authorities)?);
        }
        Ok(builder)
    }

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
            if let [name, "create", schema] = grant.splitn(3, ':').collect::<Vec<_>>()[..] {
                amend("--grant", name, &|user| user.grant_create(schema))?;
                continue;
            }
            let (name, permission, table) = parse_grant(grant).ok_or(
                "--grant takes NAME:PERMISSION:TABLE, with read, insert, update, delete or admin, \
                 or NAME:create:SCHEMA",
            )?;
            amend("--grant", name, &|user| user.grant(table, permission))?;
        }
        Ok(users.into_iter().map(|(_, user)| user).collect())
    }
}

/// The message leaves out the path, in case a key itself was given in its place.
fn read(flag: &str, path: &Path) -> Result<Vec<u8>, String> {
    std::fs::read(path).map_err(|error| format!("cannot read the file of {flag}: {error}"))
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
    let builder = arguments.builder().map_err(Error::Settings)?;
    let stopped = stop_signal()?;
    let (cluster, second) = if arguments.ha_pair {
        let (first, second) = builder.start_ha_pair().await?;
        (first, Some(second))
    } else {
        (builder.start().await?, None)
    };
    let mut lines = format!("listening on {}\n", cluster.url());
    #[cfg(feature = "monitor")]
    lines.push_str(&format!("monitor on {}\n", cluster.stream_url()));
    if let Some(second) = &second {
        lines.push_str(&format!("second cluster on {}\n", second.url()));
        #[cfg(feature = "monitor")]
        lines.push_str(&format!("second monitor on {}\n", second.stream_url()));
    }
    // In one piece, since a reader may close the pipe after the first line.
    std::io::stdout().write_all(lines.as_bytes())?;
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
