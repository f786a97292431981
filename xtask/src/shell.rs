//! Running other programs.

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};

pub enum Failure {
    Usage,
    /// A program failed with this code, and has said why.
    Exit(u8),
    Setup(String),
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Self::Setup(error.to_string())
    }
}

impl Failure {
    pub fn report(self) -> ExitCode {
        match self {
            Self::Usage => {
                eprint!("{}", crate::USAGE);
                ExitCode::from(2)
            }
            Self::Exit(code) => ExitCode::from(code),
            Self::Setup(message) => {
                eprintln!("error: {message}");
                ExitCode::FAILURE
            }
        }
    }
}

/// The workspace. Cargo names it at run time, which holds even if this binary was built from another clone.
pub fn root() -> PathBuf {
    let xtask = std::env::var_os("CARGO_MANIFEST_DIR")
        .map_or(env!("CARGO_MANIFEST_DIR").into(), PathBuf::from);
    xtask.parent().map_or(xtask.clone(), Path::to_owned)
}

/// Cargo's target folder. This program is `<target>/debug/xtask`.
pub fn target() -> Result<PathBuf, Failure> {
    let mut folder = std::env::current_exe()?;
    folder.pop();
    folder.pop();
    Ok(folder)
}

/// Cargo, for the workspace, with relative paths meaning what they do to the user.
pub fn cargo(subcommand: &str) -> Command {
    let mut command = cargo_in(Path::new("."), subcommand);
    command
        .arg("--manifest-path")
        .arg(root().join("Cargo.toml"));
    command
}

pub fn cargo_in(folder: &Path, subcommand: &str) -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    command.arg(subcommand).current_dir(folder);
    // Some build scripts watch the variables that Cargo set for this program, and would run again.
    let is_ours =
        |name: &str| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_");
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_str().is_some_and(is_ours)) {
        command.env_remove(name);
    }
    command
}

pub fn run(command: &mut Command) -> Result<(), Failure> {
    output(command.stdin(Stdio::inherit()).stdout(Stdio::inherit())).map(drop)
}

/// Runs a program for its standard output.
pub fn output(command: &mut Command) -> Result<String, Failure> {
    match command.stderr(Stdio::inherit()).output() {
        Ok(ran) if ran.status.success() => Ok(String::from_utf8_lossy(&ran.stdout).into_owned()),
        Ok(ran) => Err(Failure::Exit(if ran.status.code() == Some(2) {
            2
        } else {
            1
        })),
        Err(error) => Err(Failure::Setup(format!(
            "cannot run {}: {error}",
            command.get_program().display()
        ))),
    }
}
