//! Running the `kinetica` command as a user would.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use mock_kinetica::Cluster;

/// A tail that has missed a row would wait for it for ever.
const PATIENCE: Duration = Duration::from_secs(300);

pub struct Kinetica<'a> {
    program: PathBuf,
    cluster: &'a Cluster,
    folder: &'a Path,
}

impl<'a> Kinetica<'a> {
    /// Builds the command as its tests do, which is with the features that this program was built with.
    pub fn build(cluster: &'a Cluster, folder: &'a Path) -> Result<Self> {
        let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
        cargo.args(["test", "--workspace", "--test", "cli", "--no-run"]);
        if let Some(package) = std::env::var_os("CARGO_MANIFEST_DIR") {
            cargo
                .arg("--manifest-path")
                .arg(Path::new(&package).join("Cargo.toml"));
        }
        // A build script that watches what Cargo set for this program would run again.
        let names = std::env::vars_os().filter_map(|(name, _)| name.into_string().ok());
        for name in names
            .filter(|name| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_"))
        {
            cargo.env_remove(name);
        }
        ensure!(
            cargo.status().context("cannot run Cargo")?.success(),
            "the command was not built"
        );

        // This program is in the `examples` folder beside it.
        let this = std::env::current_exe()?;
        let built = this.ancestors().nth(2).context("no target folder")?;
        Ok(Self {
            program: built.join(format!("kinetica{}", std::env::consts::EXE_SUFFIX)),
            cluster,
            folder,
        })
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        command.current_dir(self.folder).stdin(Stdio::null());
        command.env("KINETICA_URL", self.cluster.url());
        command
            .env_remove("KINETICA_USER")
            .env_remove("KINETICA_PASSWORD");
        command
    }

    /// Runs it to its end, for its standard output.
    pub fn run(&self, arguments: &[&str]) -> Result<String> {
        let ran = self.command().args(arguments).output()?;
        let said = String::from_utf8_lossy(&ran.stderr);
        ensure!(
            ran.status.success(),
            "kinetica {} failed:\n{said}",
            arguments[0]
        );
        Ok(String::from_utf8(ran.stdout)?)
    }

    /// Starts `kinetica tail` with its standard output in a file, and returns once it is watching.
    pub fn tail(&self, arguments: &[&str], output: &str) -> Result<Tail> {
        eprintln!("$ kinetica tail {}", arguments.join(" "));
        let mut command = self.command();
        command.args(["tail", "--stream-url", &self.cluster.stream_url()]);
        command.stdout(File::create(self.folder.join(output))?);
        let mut tail = Tail(command.args(arguments).stderr(Stdio::piped()).spawn()?);
        let errors = tail.0.stderr.take().context("no standard error")?;
        let lines = BufReader::new(errors).lines().map_while(Result::ok);
        let mut lines = lines.inspect(|line| eprintln!("{line}"));
        ensure!(
            lines.any(|line| line.starts_with("watching ")),
            "the tail did not start"
        );
        std::thread::spawn(move || lines.for_each(drop));
        Ok(tail)
    }
}

/// A running tail, which is killed if it is dropped.
pub struct Tail(Child);

impl Tail {
    pub fn wait(mut self) -> Result<()> {
        let start = Instant::now();
        while start.elapsed() < PATIENCE {
            match self.0.try_wait()? {
                Some(status) if status.success() => return Ok(()),
                Some(status) => bail!("the tail ended with {status}"),
                None => std::thread::sleep(Duration::from_millis(20)),
            }
        }
        bail!("the tail still lacked rows after {PATIENCE:?}")
    }
}

impl Drop for Tail {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).ok();
    }
}
