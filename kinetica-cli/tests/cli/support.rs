use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};

use arrow_array::RecordBatch;
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_schema::DataType;
use kinetica_egress::{Client, Read, Sql, TryStreamExt};
use mock_kinetica::{Cluster, ClusterBuilder, FaultPlan};
use tempfile::TempDir;
use tokio::runtime::Runtime;

/// Fault plans that hold a staged load once all its rows are staged, and once they are in the table.
pub const STAGED: &str = "hold:before endpoint=/alter/table containing=_fill-";
pub const PUBLISHED: &str = "hold:after containing=INSERT%20INTO";

pub const KINETICA: &str = env!("CARGO_BIN_EXE_kinetica");

/// A folder to work in, and a cluster that `KINETICA_URL` names.
pub struct Bench {
    pub cluster: Cluster,
    folder: TempDir,
    runtime: Runtime,
}

pub struct Ran {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

/// A command that waits for a reply that never comes. Dropping it kills it, with SIGKILL on Unix.
pub struct Held(Child);

impl Drop for Held {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Bench {
    pub fn new() -> Self {
        Self::with(Cluster::builder().strict_routing(true))
    }

    pub fn with(cluster: ClusterBuilder) -> Self {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .unwrap();
        Self {
            cluster: runtime.block_on(cluster.start()).unwrap(),
            folder: TempDir::new().unwrap(),
            runtime,
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    pub fn parquet(&self, name: &str, batch: &RecordBatch) {
        let mut writer =
            parquet::arrow::ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
        writer.write(batch).unwrap();
        self.write(name, writer.into_inner().unwrap());
    }

    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(&self.folder)
            .env("KINETICA_URL", self.cluster.url());
        command
            .env("TMPDIR", env!("CARGO_TARGET_TMPDIR"))
            .env_remove("RUST_LOG")
            .env_remove("KINETICA_USER")
            .env_remove("KINETICA_PASSWORD");
        command
    }

    /// The command with these arguments, which white space separates.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.program(KINETICA);
        command.args(arguments.split_whitespace());
        command
    }

    pub fn run(&self, arguments: &str) -> Ran {
        ran(&mut self.command(arguments))
    }

    pub fn faults(&self, plan: &str) -> &Self {
        self.cluster
            .set_faults(plan.parse::<FaultPlan>().unwrap())
            .unwrap();
        self
    }

    /// Starts the command, and returns once the plan has held one of its requests.
    pub fn hold(&self, plan: &str, command: &mut Command) -> Held {
        let before = self.faults(plan).cluster.fired_faults().len();
        let mut held = Held(
            command
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        );
        while self.cluster.fired_faults().len() == before {
            assert_eq!(held.0.try_wait().unwrap(), None, "it ended before {plan}");
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        held
    }

    /// Kills the command at the request that the plan holds.
    pub fn kill(&self, plan: &str, arguments: &str) {
        drop(self.hold(plan, &mut self.command(arguments)));
        self.settle();
        self.faults("");
    }

    pub fn settle(&self) {
        self.runtime.block_on(self.cluster.settle());
    }

    /// The folder has only these entries, and the server no table but `t`.
    #[track_caller]
    pub fn assert_leaves(&self, entries: &[&str]) {
        let found = std::fs::read_dir(&self.folder).unwrap();
        let mut found: Vec<_> = found.map(|entry| entry.unwrap().file_name()).collect();
        found.sort();
        assert_eq!(found, entries);
        assert_eq!(self.cluster.table_names(), ["ki_home.t"]);
    }

    pub fn rows_received(&self) -> u64 {
        self.cluster.rows_received().iter().sum()
    }

    /// The tables of all stages.
    pub fn stage_tables(&self) -> Vec<String> {
        let mut names = self.cluster.table_names();
        names.retain(|name| name.contains("kinetica_stage_"));
        names
    }

    /// Loads this CSV, which has a header, into table `t`.
    pub fn load(&self, csv: &str, options: &str) -> Ran {
        self.write("data.csv", csv)
            .run(&format!("load data.csv --table t --header {options}"))
    }

    pub fn sql(&self, statement: &str) -> &Self {
        self.runtime
            .block_on(Sql::new(statement).run(&self.client()))
            .unwrap();
        self
    }

    /// The table's definition on one line, without quotes.
    pub fn columns(&self, table: &str) -> String {
        let info = self
            .runtime
            .block_on(self.client().describe_table(&table.parse().unwrap()))
            .unwrap();
        definition(&info.schema().create_table_sql(info.name(), false))
    }

    pub fn is_replicated(&self, table: &str) -> bool {
        self.runtime
            .block_on(self.client().describe_table(&table.parse().unwrap()))
            .unwrap()
            .is_replicated()
    }

    /// The rows, sorted, with `|` between values. Timestamps are milliseconds since 1970.
    pub fn rows(&self, table: &str) -> Vec<String> {
        let client = self.client();
        let read = async {
            Read::table(table)
                .open(&client)
                .await
                .unwrap()
                .into_stream()
                .try_collect()
                .await
        };
        let batches: Vec<RecordBatch> = self.runtime.block_on(read).unwrap();
        let mut rows: Vec<String> = batches.iter().flat_map(lines).collect();
        rows.sort();
        rows
    }

    fn client(&self) -> Client {
        self.runtime
            .block_on(Client::connect(self.cluster.url()))
            .unwrap()
    }
}

pub fn lines(batch: &RecordBatch) -> Vec<String> {
    let options = FormatOptions::new()
        .with_null("NULL")
        .with_timestamp_format(Some("%F %T%.3f"))
        .with_time_format(Some("%T%.3f"));
    let columns = batch
        .columns()
        .iter()
        .map(|column| match column.data_type() {
            DataType::Timestamp(_, Some(_)) => arrow_cast::cast(column, &DataType::Int64).unwrap(),
            _ => column.clone(),
        });
    let columns: Vec<_> = columns.collect();
    let columns: Vec<_> = columns
        .iter()
        .map(|column| ArrayFormatter::try_new(column, &options).unwrap())
        .collect();
    let line = |row| {
        columns
            .iter()
            .map(|column| column.value(row).to_string())
            .collect::<Vec<_>>()
            .join("|")
    };
    (0..batch.num_rows()).map(line).collect()
}

/// What stands between the parentheses of a `CREATE TABLE`, on one line and without quotes.
pub fn definition(statement: &str) -> String {
    let lines = statement
        .lines()
        .filter_map(|line| line.strip_prefix("    "));
    lines.collect::<Vec<_>>().join(" ").replace('"', "")
}

pub fn send_signal(child: &Child, name: &str) {
    ran(Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())])).exits(0);
}

pub fn ran(command: &mut Command) -> Ran {
    command.output().unwrap().into()
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        Self {
            status: output.status.code(),
            out: String::from_utf8(output.stdout).unwrap(),
            err: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(&self, status: i32) -> &Self {
        assert_eq!(self.status, Some(status), "{}{}", self.err, self.out);
        self
    }

    /// Standard output is exactly the three summary lines.
    #[track_caller]
    pub fn counts(&self, converted: u64, failed: u64) -> &Self {
        let total = converted + failed;
        let lines = format!(
            "Total rows = {total}\nConverted rows = {converted}\nColumns failed conversion = {failed}\n"
        );
        assert_eq!(self.out, lines, "{}", self.err);
        self
    }

    #[track_caller]
    pub fn loads(&self, converted: u64, failed: u64) -> &Self {
        self.exits(0).counts(converted, failed)
    }

    #[track_caller]
    pub fn says(&self, words: &str) -> &Self {
        assert!(
            self.err.contains(words),
            "{words:?} is not in:\n{}",
            self.err
        );
        self
    }

    #[track_caller]
    pub fn definition(&self) -> String {
        definition(&self.exits(0).out)
    }
}
