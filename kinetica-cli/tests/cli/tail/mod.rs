//! `kinetica tail` and `kinetica monitors`.

mod copies;
mod docs;
mod ending;
mod monitors;
mod printing;

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, ChildStdout, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use crate::support::{Bench, Ran, send_signal};

const PATIENCE: Duration = Duration::from_secs(120);

/// A cluster with the table `t`.
fn bench() -> Bench {
    let bench = Bench::new();
    bench.sql("CREATE TABLE t (id INT NOT NULL, note VARCHAR(8))");
    bench
}

fn insert(bench: &Bench, ids: impl IntoIterator<Item = u32>) {
    let rows: Vec<_> = ids
        .into_iter()
        .map(|id| format!("({id}, 'n{id}')"))
        .collect();
    bench.sql(&format!("INSERT INTO t VALUES {}", rows.join(", ")));
}

/// What the command prints for those rows.
fn printed(ids: impl IntoIterator<Item = u32>) -> String {
    let line = |id| format!("{{\"id\":{id},\"note\":\"n{id}\"}}\n");
    ids.into_iter().map(line).collect()
}

/// The command's line, with time limits that suit a busy machine.
fn tail_line(bench: &Bench, arguments: &str) -> String {
    format!(
        "tail --stream-url {} --stream.connect_timeout 2m --stream.heartbeat 2m \
         --stream.check_interval 50ms --stream.batch_wait 0 {arguments}",
        bench.cluster.stream_url()
    )
}

#[track_caller]
fn until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < PATIENCE, "it never happened");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// The lines of a pipe, and those that have been taken.
struct Lines(Receiver<String>, String);

impl Lines {
    fn of(pipe: impl Read + Send + 'static) -> Self {
        let (sender, lines) = channel();
        let mut read = BufReader::new(pipe).lines().map_while(Result::ok);
        std::thread::spawn(move || read.try_for_each(|line| sender.send(line + "\n")));
        Self(lines, String::new())
    }

    #[track_caller]
    fn wait_for(&mut self, text: &str) {
        while !self.1.contains(text) {
            match self.0.recv_timeout(PATIENCE) {
                Ok(line) => self.1 += &line,
                Err(_) => panic!("{text:?} is not in:\n{}", self.1),
            }
        }
    }

    fn all(&mut self) -> String {
        loop {
            match self.0.recv_timeout(PATIENCE) {
                Ok(line) => self.1 += &line,
                Err(RecvTimeoutError::Disconnected) => return self.1.clone(),
                Err(RecvTimeoutError::Timeout) => panic!("it did not end after:\n{}", self.1),
            }
        }
    }
}

/// A tail that is watching. Dropping it kills it.
struct Tail {
    child: Child,
    out: Lines,
    err: Lines,
}

impl Tail {
    fn start(bench: &Bench, arguments: &str) -> Self {
        let (mut tail, out) = Self::start_unread(bench, arguments);
        tail.out = Lines::of(out);
        tail
    }

    /// Leaves standard output to the caller.
    fn start_unread(bench: &Bench, arguments: &str) -> (Self, ChildStdout) {
        let mut command = bench.command(&tail_line(bench, arguments));
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let (out, err) = (child.stdout.take().unwrap(), child.stderr.take().unwrap());
        let mut tail = Self {
            child,
            out: Lines::of(std::io::empty()),
            err: Lines::of(err),
        };
        tail.err.wait_for("watching ");
        (tail, out)
    }

    fn signal(self, name: &str) -> Ran {
        send_signal(&self.child, name);
        self.end()
    }

    fn end(mut self) -> Ran {
        Ran {
            err: self.err.all(),
            out: self.out.all(),
            status: self.child.wait().unwrap().code(),
        }
    }
}

impl Drop for Tail {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}
