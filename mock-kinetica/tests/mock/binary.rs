//! The `mock-kinetica` command.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use serde_json::json;

use crate::ha::properties;
use crate::security::logged_in;
use crate::support::{AVRO, Client, assert_refused, request_body};
use crate::tls::{Authority, is_greeted};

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
        "--faults explode",
        "--faults stop-worker:9",
        "--reading nonsense",
        "--no-replication",
        "--stream-queue 0",
        "--tls-cert /no/such/file --tls-key hunter2",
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

#[tokio::test]
async fn flags_set_faults_readings_grants_and_a_pair() {
    let arguments = "--ha-pair --no-replication --faults outage:offline:before \
                     --reading errors-as-400 --user a:b --restrict a --grant a:create:ki_home";
    let mut running = Running(command(arguments).stdout(Stdio::piped()).spawn().unwrap());
    let lines = BufReader::new(running.0.stdout.take().unwrap()).lines();
    let mut lines = (lines.map(Result::unwrap)).filter(|line| !line.contains("monitor on "));
    let [first, second] = ["listening on ", "second cluster on "].map(|prefix| {
        let line = lines.next().unwrap();
        logged_in(&Client::new(line.strip_prefix(prefix).unwrap()), "a:b")
    });
    assert_refused(first.sql("CREATE TABLE t (id INT)").await, "offline");
    first.run("CREATE TABLE t (id INT)").await;
    let body = request_body("/show/table", &json!({"table_name": "t"}));
    for (client, status) in [(first, 200), (second, 400)] {
        let reply = client.post("/show/table", AVRO, body.clone());
        assert_eq!(reply.await.status(), status);
    }
}

#[cfg(feature = "monitor")]
#[tokio::test]
async fn each_cluster_names_its_stream_port() {
    let mut running = Running(command("--ha-pair").stdout(Stdio::piped()).spawn().unwrap());
    let mut lines = BufReader::new(running.0.stdout.take().unwrap()).lines();
    let mut after = |prefix| {
        let line = lines.next().unwrap().unwrap();
        line.strip_prefix(prefix).expect(prefix).to_owned()
    };
    for (head, stream) in [
        ("listening on ", "monitor on tcp://127.0.0.1:"),
        ("second cluster on ", "second monitor on tcp://127.0.0.1:"),
    ] {
        let (head, port) = (Client::new(&after(head)), after(stream));
        assert_eq!(properties(&head).await["conf.set_monitor_port"], port);

        let taken = command(&format!("--stream-port {port}")).output().unwrap();
        let message = String::from_utf8(taken.stderr).unwrap();
        assert_eq!(taken.status.code(), Some(1));
        assert!(message.contains(&format!("cannot listen on 127.0.0.1:{port}")));
    }
}

#[tokio::test]
async fn flags_set_certificates() {
    let [heads, workers] = ["heads", "workers"].map(Authority::new);
    let (head, worker, folder) = (heads.issue(), workers.issue(), tempfile::tempdir().unwrap());
    let mut command = command("--workers 1");
    for (flag, pem) in [
        ("--tls-cert", head.0),
        ("--tls-key", head.1),
        ("--worker-tls-cert", worker.0),
        ("--worker-tls-key", worker.1),
        ("--client-ca", heads.pem()),
    ] {
        std::fs::write(folder.path().join(flag), pem).unwrap();
        command.arg(flag).arg(folder.path().join(flag));
    }
    let mut running = Running(command.stdout(Stdio::piped()).spawn().unwrap());
    let line = BufReader::new(running.0.stdout.take().unwrap())
        .lines()
        .next();
    let url = line.unwrap().unwrap().replace("listening on ", "");
    assert!(!is_greeted(&heads.client(&url, None)).await);
    let properties = properties(&heads.client(&url, Some(heads.issue()))).await;
    let urls = properties["conf.worker_http_server_urls"].as_str().unwrap();
    assert!(
        is_greeted(&workers.client(urls.split_once(';').unwrap().1, Some(heads.issue()))).await
    );
}
