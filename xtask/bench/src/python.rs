//! The Python programs that benchmarks run. Each answers in numbers, one a line.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, ensure};

pub fn command(script: &str) -> Result<Command> {
    let python = std::env::var_os("KINETICA_TEST_PYTHON").context(
        "KINETICA_TEST_PYTHON must name a Python with the peers; `cargo xtask bench` sets it",
    )?;
    let mut command = Command::new(python);
    command.arg(
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("python")
            .join(script),
    );
    Ok(command)
}

/// A running program, which ends when its standard input does.
pub struct Script {
    process: Child,
    output: BufReader<ChildStdout>,
}

impl Script {
    pub fn start(script: &str, arguments: &[&str]) -> Result<Self> {
        let mut command = command(script)?;
        let mut process = command
            .args(arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let output = BufReader::new(process.stdout.take().context("no pipe")?);
        Ok(Self { process, output })
    }

    pub fn ask(&mut self, question: &str) -> Result<f64> {
        writeln!(
            self.process.stdin.as_mut().context("no pipe")?,
            "{question}"
        )?;
        self.number()
    }

    pub fn number(&mut self) -> Result<f64> {
        let mut line = String::new();
        self.output.read_line(&mut line)?;
        line.trim()
            .parse()
            .with_context(|| format!("a Python program answered {line:?}"))
    }

    pub fn finish(mut self) -> Result<()> {
        ensure!(self.process.wait()?.success(), "a Python program failed");
        Ok(())
    }
}
