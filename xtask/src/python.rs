//! Python environments of the project's own, kept in the target folder.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::shell::{Failure, root, run};

pub struct Python(PathBuf);

impl Python {
    /// An environment with the packages of `xtask/requirements/NAME.txt`, made anew when that list changes.
    pub fn with(name: &str) -> Result<Self, Failure> {
        let setup = |error: std::io::Error| {
            Failure::Setup(format!(
                "cannot set up the Python environment {name}: {error}"
            ))
        };
        let list = root()
            .join("xtask/requirements")
            .join(name)
            .with_extension("txt");
        let wanted = fs::read(&list).map_err(setup)?;
        // This program is <target>/debug/xtask.
        let folder = std::env::current_exe()
            .map_err(setup)?
            .with_file_name("python")
            .join(name);
        let python = Self(folder.join(if cfg!(windows) {
            "Scripts/python.exe"
        } else {
            "bin/python"
        }));
        let installed = folder.join("installed.txt");
        if !python.0.exists() || fs::read(&installed).ok().as_ref() != Some(&wanted) {
            eprintln!("installing the Python packages of {}", list.display());
            run(Command::new("python3")
                .args(["-m", "venv", "--clear"])
                .arg(&folder))?;
            run(python
                .module("pip")
                .args(["install", "--quiet", "--requirement"])
                .arg(&list)
                .stdout(std::io::stderr()))?;
            fs::write(installed, wanted).map_err(setup)?;
        }
        Ok(python)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn module(&self, name: &str) -> Command {
        let mut command = Command::new(&self.0);
        command.args(["-m", name]).current_dir(root());
        command
    }
}
