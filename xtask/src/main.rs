//! `cargo xtask`: a launcher for chores, acceptance runs and benchmarks. It has no dependencies, so it builds at once.

mod python;
mod shell;

use std::ffi::OsString;
use std::process::ExitCode;

use python::Python;
use shell::{Failure, cargo, run};

const USAGE: &str = "\
usage: cargo xtask COMMAND

  test                                     every test, with the vendor's clients as judges
  test-airline [--data FILE] [--url URL]   load flights, read July back, and check both
  chaos [--seeds N] [--seed SEED]          writes and reads under seeded faults
  lint                                     rustfmt, clippy, ruff and mypy
  bench [NAME] [--json]                    speed and memory beside the peers
";

fn main() -> ExitCode {
    let mut arguments = std::env::args_os().skip(1);
    let (command, rest): (_, Vec<OsString>) =
        (arguments.next().unwrap_or_default(), arguments.collect());
    let outcome = match (command.to_str(), rest.is_empty()) {
        (Some("test"), true) => test(),
        (Some("lint"), true) => lint(),
        (Some("test-airline"), _) => acceptance_run("airline", &rest),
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
    run(cargo("test")
        .args(["--workspace", "--no-fail-fast"])
        .env("KINETICA_TEST_PYTHON", python.path()))?;
    acceptance_run("airline", &[])?;
    acceptance_run("chaos", &["--seeds".into(), "90".into()])
}

fn acceptance_run(name: &str, arguments: &[OsString]) -> Result<(), Failure> {
    run(cargo("run").args(["--example", name, "--"]).args(arguments))
}

fn lint() -> Result<(), Failure> {
    run(cargo("fmt").args(["--all", "--check"]))?;
    run(cargo("clippy").args(["--workspace", "--all-targets", "--", "--deny", "warnings"]))?;
    let python = Python::with("lint")?;
    run(python.module("ruff").arg("check"))?;
    run(python.module("ruff").args(["format", "--check"]))?;
    run(&mut python.module("mypy"))
}

fn bench(arguments: &[OsString]) -> Result<(), Failure> {
    let python = Python::with("bench")?;
    let mut bench = cargo("run");
    bench
        .args(["--release", "--package", "kinetica-bench", "--"])
        .args(arguments);
    run(bench.env("KINETICA_TEST_PYTHON", python.path()))
}
