//! Running other programs.

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

pub enum Failure {
    Usage,
    /// A program failed with this code, and has said why.
    Exit(u8),
    Setup(String),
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

pub fn cargo(subcommand: &str) -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    command
        .arg(subcommand)
        .arg("--manifest-path")
        .arg(root().join("Cargo.toml"));
    // Some build scripts watch the variables that Cargo set for this program, and would run again.
    let is_ours =
        |name: &str| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_");
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_str().is_some_and(is_ours)) {
        command.env_remove(name);
    }
    command
}

pub fn run(command: &mut Command) -> Result<(), Failure> {
    match command.status() {
        Ok(status) if status.success() => Ok(()),
        Ok(status) => Err(Failure::Exit(if status.code() == Some(2) { 2 } else { 1 })),
        Err(error) => Err(Failure::Setup(format!(
            "cannot run {}: {error}",
            command.get_program().display()
        ))),
    }
}
