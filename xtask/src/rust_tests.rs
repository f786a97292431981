//! The Rust tests, run so that no core stands idle: many tests wait, and each crate's doctests link on one core.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::thread;

use crate::python::Python;
use crate::shell::{self, Failure, cargo};

const THREADS_PER_CORE: usize = 2;

pub fn run(python: &Python) -> Result<(), Failure> {
    let cores = thread::available_parallelism().map_or(1, NonZeroUsize::get);
    let threads = std::env::var_os("RUST_TEST_THREADS");
    let threads = threads.unwrap_or((cores * THREADS_PER_CORE).to_string().into());
    let test = |which: &str| {
        let mut command = cargo("test");
        command
            .args(["--workspace", "--no-fail-fast", which])
            .env("KINETICA_TEST_PYTHON", python.path())
            .env("RUST_TEST_THREADS", &threads);
        command
    };
    shell::run(&mut test("--no-run"))?;

    let mut doctests = test("--doc");
    let doctests = thread::spawn(move || doctests.output());
    let tests = shell::run(&mut test("--tests"));
    let doctests = doctests
        .join()
        .map_err(|_| io::Error::other("no doctests ran"))??;
    io::stderr().write_all(&doctests.stderr)?;
    io::stdout().write_all(&doctests.stdout)?;
    tests?;
    doctests
        .status
        .success()
        .then_some(())
        .ok_or(Failure::Exit(1))
}
