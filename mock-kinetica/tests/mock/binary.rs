//! The `mock-kinetica` command.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use serde_json::json;

use crate::security::logged_in;
use crate::support::{Client, assert_refused};

fn command(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mock-kinetica"));
    command.args(["--port", "0"]).args(arguments.split(' '));
    command
}

/// Ends the process even if the test fails.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

#[cfg(unix)]
#[tokio::test]
async fn the_command_serves_until_it_is_signalled() {
    for signal in ["INT", "TERM"] {
        let arguments =
            "--workers 1 --user a:b --user guest:c --restrict guest --grant guest:read:t";
        let mut running = Running(command(arguments).stdout(Stdio::piped()).spawn().unwrap());
        let line = BufReader::new(running.0.stdout.take().unwrap())
            .lines()
            .next()
            .unwrap()
            .unwrap();
        let head = Client::new(line.strip_prefix("listening on ").unwrap());
        logged_in(&head, "a:b").run("CREATE TABLE t (id INT)").await;
        let guest = logged_in(&head, "guest:c");
        assert_eq!(guest.all_rows("t").await, json!([]));
        assert_refused(guest.sql("DROP TABLE t").await, "Access denied");

        Command::new("sh")
            .args(["-c", &format!("kill -{signal} {}", running.0.id())])
            .status()
            .unwrap();
        assert!(running.0.wait().unwrap().success());
    }
}

#[test]
fn a_wrong_call_exits_2_and_shows_no_secret() {
    for arguments in [
        "--sink --strict-routing",
        "--server-version x",
        "--user hunter2",
        "--token nobody:hunter2",
        "--user a:b --grant a:fly:t",
    ] {
        let output = command(arguments).output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(2), "{arguments}");
        assert!(
            message.starts_with("error: ") && !message.contains("hunter2"),
            "{message}"
        );
    }
}
