//! Installs the project as its users do, outside the checkout, and loads rows with each thing installed.
//!
//! All builds are unoptimised and share a target folder, so that DataFusion is built as seldom as it can be.

use std::ffi::OsStr;
use std::fs;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use crate::python::Python;
use crate::shell::{Failure, cargo, cargo_in, output, root, run, target};

const VERSION: &str = env!("CARGO_PKG_VERSION");
/// What a project that only writes needs of ours.
const WRITERS_CRATES: [&str; 4] = [
    "kinetica-ingest",
    "kinetica-client",
    "kinetica-codec",
    "kinetica-schema",
];
const UNWANTED_BY_WRITERS: [&str; 2] = ["datafusion", "zmq"];
/// The rows that each of the programs in `xtask/install` writes.
const ROWS: usize = 3;

struct Trial {
    folder: PathBuf,
    target: PathBuf,
    mock: Option<Child>,
    url: String,
    rows: usize,
}

pub fn test() -> Result<(), Failure> {
    let mut trial = Trial {
        folder: std::env::temp_dir().join(format!("kinetica-install-{}", std::process::id())),
        target: target()?.join("install"),
        mock: None,
        url: String::new(),
        rows: 0,
    };
    fs::create_dir(&trial.folder)?;
    let git = format!("file://{}", root().display());
    if !output(
        Command::new("git")
            .args(["status", "--porcelain"])
            .current_dir(root()),
    )?
    .is_empty()
    {
        eprintln!("warning: what is installed from git lacks the changes that are not committed");
    }
    trial.install_commands(&git)?;
    trial.load_from_project("from-git", &format!("{{ git = {git:?} }}"), "")?;
    let patches = trial.package()?;
    trial.load_from_project("from-packages", &format!("{VERSION:?}"), &patches)?;
    trial.load_from_wheel()
}

impl Trial {
    fn cargo(&self, folder: &Path, subcommand: &str) -> Command {
        let mut command = cargo_in(folder, subcommand);
        command.env("CARGO_TARGET_DIR", &self.target);
        command
            .arg("--config")
            .arg(root().join(".cargo/config.toml"));
        command
    }

    fn installed(&self, program: &str) -> Command {
        Command::new(self.folder.join("bin").join(program))
    }

    fn install_commands(&mut self, git: &str) -> Result<(), Failure> {
        let mut install = self.cargo(&self.folder, "install");
        install.args([
            "--debug",
            "--locked",
            "--git",
            git,
            "kinetica-cli",
            "mock-kinetica",
        ]);
        run(install.arg("--root").arg(&self.folder))?;

        let mut mock = self.installed("mock-kinetica");
        let mock = self
            .mock
            .insert(mock.args(["--port", "0"]).stdout(Stdio::piped()).spawn()?);
        let mut greeting = String::new();
        BufReader::new(mock.stdout.as_mut().ok_or(io::Error::other("no pipe"))?)
            .read_line(&mut greeting)?;
        let url = greeting.trim().strip_prefix("listening on ");
        self.url = url
            .ok_or(io::Error::other("the installed mock did not start"))?
            .to_owned();

        let file = self.folder.join("rows.csv");
        fs::write(&file, "id\n1\n2\n3\n")?;
        let options = ["--table", "installed", "--create", "--url", &self.url];
        run(self
            .installed("kinetica")
            .arg("load")
            .arg(file)
            .args(options))?;
        self.expect_more_rows("the installed command")
    }

    /// Gives the lines that put the unpacked crates in a registry's stead.
    fn package(&self) -> Result<String, Failure> {
        run(cargo("package")
            .args(["--workspace", "--locked", "--allow-dirty"])
            .env("CARGO_TARGET_DIR", &self.target))?;
        let mut patches = "[patch.crates-io]\n".to_owned();
        for name in WRITERS_CRATES {
            let archive = self.target.join(format!("package/{name}-{VERSION}.crate"));
            run(Command::new("tar")
                .arg("-xmzf")
                .arg(archive)
                .current_dir(&self.folder))?;
            patches += &format!("{name} = {{ path = \"../{name}-{VERSION}\" }}\n");
        }
        Ok(patches)
    }

    fn load_from_project(
        &mut self,
        name: &str,
        dependency: &str,
        patches: &str,
    ) -> Result<(), Failure> {
        let project = self.folder.join(name);
        fs::create_dir_all(project.join("src"))?;
        fs::copy(
            root().join("xtask/install/write_rows.rs"),
            project.join("src/main.rs"),
        )?;
        let manifest = format!(
            "[package]\nname = {name:?}\nedition = \"2024\"\n[dependencies]\nkinetica-ingest = {dependency}\n\
             tokio = {{ version = \"1\", features = [\"macros\", \"rt-multi-thread\"] }}\n{patches}"
        );
        fs::write(project.join("Cargo.toml"), manifest)?;
        run(self.cargo(&project, "run").args(["--", &self.url]))?;
        self.expect_more_rows(&format!("the project {name}"))?;

        let tree = output(self.cargo(&project, "tree").args(["--prefix", "none"]))?;
        let is_unwanted = |line: &&str| {
            UNWANTED_BY_WRITERS
                .iter()
                .any(|name| line.starts_with(name))
        };
        match tree.lines().find(is_unwanted) {
            Some(line) => Err(Failure::Setup(format!("kinetica-ingest brings in {line}"))),
            None => Ok(()),
        }
    }

    fn load_from_wheel(&mut self) -> Result<(), Failure> {
        let wheels = self.folder.join("wheels");
        let mut maturin = Python::with("wheel")?.module("maturin");
        maturin.args([
            "build",
            "--locked",
            "--manifest-path",
            "kinetica-python/Cargo.toml",
        ]);
        run(maturin
            .arg("--out")
            .arg(&wheels)
            .env("CARGO_TARGET_DIR", &self.target))?;
        let wheel = fs::read_dir(wheels)?
            .next()
            .ok_or(io::Error::other("maturin made no wheel"))??
            .path();

        let packages = [
            wheel.as_os_str(),
            OsStr::new("pandas"),
            OsStr::new("pyarrow"),
        ];
        let python = Python::create(&self.folder.join("environment"), packages)?;
        let mut write = Command::new(python.path());
        run(write
            .arg("-I")
            .arg(root().join("xtask/install/write_frame.py"))
            .arg(&self.url))?;
        self.expect_more_rows("the wheel")
    }

    fn expect_more_rows(&mut self, writer: &str) -> Result<(), Failure> {
        self.rows += ROWS;
        let count = [
            "sql",
            "SELECT COUNT(*) AS n FROM installed",
            "--format",
            "csv",
            "--url",
            &self.url,
        ];
        let (found, rows) = (output(self.installed("kinetica").args(count))?, self.rows);
        if !found.lines().eq(["n", &rows.to_string()]) {
            return Err(Failure::Setup(format!(
                "after {writer} the table should have {rows} rows, not {found:?}"
            )));
        }
        println!("ok: {writer} loaded its rows");
        Ok(())
    }
}

impl Drop for Trial {
    fn drop(&mut self) {
        if let Some(mock) = &mut self.mock {
            let _ = mock.kill().and_then(|()| mock.wait());
        }
        let _ = fs::remove_dir_all(&self.folder);
    }
}
