//! `cargo xtask`: a launcher for chores, acceptance runs and benchmarks. It has no dependencies, so it builds at once.

mod install;
mod python;
mod python_tests;
mod rust_tests;
mod shell;

use std::ffi::OsString;
use std::process::{Command, ExitCode};

use python::Python;
use shell::{Failure, cargo, run, target};

const USAGE: &str = "\
usage: cargo xtask COMMAND

  test                                     every test, with the vendor's clients as judges
  test-airline [--data FILE] [--url URL]   load flights, read July back, and check both
  test-taxi [--url URL]                    geospatial SQL and a federated join, on real trips
  test-stream                              copy a table's changes to a table and to files
  test-python [PYTEST_ARGUMENT]...         the Python and Spark tests alone
  test-install                             package the crates and the wheel, install them, and use them
  chaos [--seeds N] [--seed SEED]          writes, reads and streams under seeded faults
  lint                                     rustfmt, clippy, rustdoc, ruff and mypy
  bench [NAME] [--json] [--chart PATH]     speed and memory beside the peers
";

fn main() -> ExitCode {
    let mut arguments = std::env::args_os().skip(1);
    let (command, rest): (_, Vec<OsString>) =
        (arguments.next().unwrap_or_default(), arguments.collect());
    let outcome = match (command.to_str(), rest.is_empty()) {
        (Some("test"), true) => test(),
        (Some("lint"), true) => lint(),
        (Some("test-airline"), _) => acceptance_run("airline", &rest),
        (Some("test-taxi"), _) => acceptance_run("taxi", &rest),
        (Some("test-stream"), _) => acceptance_run("stream", &rest),
        (Some("test-python"), _) => {
            Python::with("test").and_then(|python| python_tests::run(&python, &rest))
        }
        (Some("test-install"), true) => install::test(),
        (Some("chaos"), _) => acceptance_run("chaos", &rest),
        (Some("bench"), _) => bench(&rest),
        (Some("help" | "--help" | "-h"), _) => {
            print!("{USAGE}");
            Ok(())
        }
        _ => Err(Failure::Usage),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}

// Every debug build below takes the whole workspace with its dev-dependencies. That is one set of features,
// so DataFusion is built once; it is also why the acceptance runs are examples and not binaries.

fn test() -> Result<(), Failure> {
    let python = Python::with("test")?;
    rust_tests::run(&python)?;
    for name in ["airline", "taxi", "stream"] {
        acceptance_run(name, &[])?;
    }
    acceptance_run("chaos", &["--seeds".into(), "90".into()])?;
    python_tests::run(&python, &[])
}

fn acceptance_run(name: &str, arguments: &[OsString]) -> Result<(), Failure> {
    run(cargo("run").args(["--example", name, "--"]).args(arguments))
}

fn lint() -> Result<(), Failure> {
    run(cargo("fmt").args(["--all", "--check"]))?;
    run(cargo("clippy").args(["--workspace", "--all-targets", "--", "--deny", "warnings"]))?;
    run(cargo("doc")
        .args(["--workspace", "--no-deps", "--lib", "--examples"])
        .env("RUSTDOCFLAGS", "--deny warnings"))?;
    let python = Python::with("lint")?;
    run(python.module("ruff").arg("check"))?;
    run(python.module("ruff").args(["format", "--check"]))?;
    run(&mut python.module("mypy"))
}

fn bench(arguments: &[OsString]) -> Result<(), Failure> {
    let python = Python::with("test")?;
    // Built together, the benchmarks and the Python extension share their dependencies.
    let packages = [
        "--package",
        "kinetica-bench",
        "--package",
        "kinetica-python",
    ];
    run(cargo("build")
        .args(packages)
        .args(["--release", "--lib", "--example", "bench"]))?;
    let built = target()?.join("release");
    run(Command::new(built.join("examples/bench"))
        .args(arguments)
        .env("KINETICA_TEST_PYTHON", python.path())
        .env("PYTHONPATH", python_tests::lay_out_package(&built)?)
        .env("PYTHONDONTWRITEBYTECODE", "1"))
}
