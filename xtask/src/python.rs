//! Python environments of the project's own, kept in the target folder.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::shell::{Failure, output, root, run, target};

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
        let folder = target()?.join("debug/python").join(name);
        let (python, installed) = (Self::at(&folder), folder.join("installed.txt"));
        if !python.0.exists() || fs::read(&installed).ok().as_ref() != Some(&wanted) {
            eprintln!("installing the Python packages of {}", list.display());
            Self::create(&folder, [OsStr::new("--requirement"), list.as_os_str()])?;
            fs::write(installed, wanted).map_err(setup)?;
        }
        Ok(python)
    }

    /// A new environment, with what these arguments of `pip install` name.
    pub fn create<'a>(
        folder: &Path,
        packages: impl IntoIterator<Item = &'a OsStr>,
    ) -> Result<Self, Failure> {
        run(Command::new("python3")
            .args(["-m", "venv", "--clear"])
            .arg(folder))?;
        let python = Self::at(folder);
        eprint!(
            "{}",
            output(
                python
                    .module("pip")
                    .args(["install", "--quiet"])
                    .args(packages)
            )?
        );
        Ok(python)
    }

    fn at(folder: &Path) -> Self {
        Self(folder.join(if cfg!(windows) {
            "Scripts/python.exe"
        } else {
            "bin/python"
        }))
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
