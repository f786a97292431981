//! The tests of the Python package, on a debug build of its extension.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX, EXE_SUFFIX};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::python::Python;
use crate::shell::{self, Failure, cargo, root, target};

const PACKAGE: &str = "kinetica_connector";

/// Builds the extension and the mock, and runs pytest with these arguments.
pub fn run(python: &Python, arguments: &[OsString]) -> Result<(), Failure> {
    // The example keeps the dev-dependencies' features on, so that nothing is built a second time.
    let targets = ["--lib", "--bin", "mock-kinetica", "--example", "airline"];
    shell::run(cargo("build").arg("--workspace").args(targets))?;

    let setup = |error| Failure::Setup(format!("cannot lay out the Python package: {error}"));
    let built = target()?.join("debug");
    let folder = lay_out_package(&built).map_err(setup)?;
    shell::run(
        python
            .module("pytest")
            .args(["-r", "fEs", "-p", "no:cacheprovider"])
            .args(arguments)
            .current_dir(root().join("kinetica-python"))
            .env("PYTHONPATH", folder)
            .env("PYTHONDONTWRITEBYTECODE", "1")
            .env("PYSPARK_PYTHON", python.path())
            .env(
                "KINETICA_MOCK",
                built.join(format!("mock-kinetica{EXE_SUFFIX}")),
            ),
    )
}

/// Puts the source and the extension together as a wheel would, and gives the folder to import from.
pub fn lay_out_package(built: &Path) -> io::Result<PathBuf> {
    let folder = built.join("python").join("package");
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    let package = folder.join(PACKAGE);
    copy_folder(
        &root().join("kinetica-python/python").join(PACKAGE),
        &package,
    )?;
    let extension = match cfg!(windows) {
        true => "_native.pyd",
        false => "_native.abi3.so",
    };
    let library = built.join(format!("{DLL_PREFIX}{PACKAGE}{DLL_SUFFIX}"));
    fs::copy(library, package.join(extension))?;
    Ok(folder)
}

fn copy_folder(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let copy = to.join(entry.file_name());
        if !entry.file_type()?.is_dir() {
            fs::copy(entry.path(), copy)?;
        } else if entry.file_name() != "__pycache__" {
            copy_folder(&entry.path(), &copy)?;
        }
    }
    Ok(())
}
