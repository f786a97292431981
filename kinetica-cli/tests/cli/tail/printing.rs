//! What goes to standard output, and what to standard error.

use super::*;

#[test]
fn each_load_prints_its_rows_once_with_the_columns_in_order() {
    let bench = Bench::new();
    bench.sql(
        "CREATE TABLE flights (\"Year\" INT, DepTime VARCHAR(4), Code VARCHAR(1), Air DOUBLE)",
    );
    bench.write("flight.csv", "Year,DepTime,Code,Air\n2008,2003,,1.5\n");
    let tail = Tail::start(&bench, "--table flights --max-rows 2");
    for _ in 0..2 {
        bench
            .run("load flight.csv --table flights --header")
            .loads(1, 0);
    }
    let ran = tail.end();
    let line = "{\"Year\":2008,\"DepTime\":\"2003\",\"Code\":null,\"Air\":1.5}\n";
    assert_eq!(ran.exits(0).out, line.repeat(2));
    assert_eq!(ran.err, "watching flights\n");
    assert_eq!(bench.cluster.monitors(), [""; 0]);
}

#[test]
fn gaps_and_counts_go_to_standard_error() {
    let bench = bench();
    let mut tail = Tail::start(
        &bench,
        "-t t --events insert,update,delete --filter id<>2 -n 3",
    );
    insert(&bench, 1..=3);
    bench.sql("UPDATE t SET note = 'x' WHERE id < 3");
    bench.sql("DELETE FROM t WHERE id = 1");
    tail.err.wait_for("update: 2 row(s)\ndelete: 1 row(s)\n");
    bench.cluster.drop_subscribers();
    tail.err.wait_for("gap: ");
    insert(&bench, [4]);
    let ran = tail.end();
    ran.exits(0)
        .says("the connection was lost")
        .says("had 1 gap(s)");
    assert_eq!(ran.out, printed([1, 3, 4]));
}

#[test]
fn a_gap_can_be_made_a_failure() {
    let bench = bench();
    let tail = Tail::start(&bench, "-t t --fail-on-gap");
    bench.cluster.drop_subscribers();
    tail.end().exits(1).says("gap: ").says("--fail-on-gap");
    assert_eq!(bench.cluster.monitors(), [""; 0]);
}

#[test]
fn a_checkpoint_carries_on_where_the_last_run_stopped() {
    let bench = bench();
    insert(&bench, 1..=5);
    let line = "-t t --increasing-column id --start-after 1 --checkpoint place -n 2";
    assert_eq!(
        bench.run(&tail_line(&bench, line)).exits(0).out,
        printed([2, 3])
    );
    assert_eq!(
        bench.run(&tail_line(&bench, line)).exits(0).out,
        printed([4, 5])
    );

    bench.write(
        "place",
        bench.read("place").replace("\"rows\":4", "\"rows\":5"),
    );
    bench
        .run(&tail_line(&bench, line))
        .exits(1)
        .says("\"place\"")
        .says("damaged");
}

#[test]
fn an_unreachable_port_is_named_with_its_option() {
    let bench = bench();
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("tcp://{}", silent.local_addr().unwrap());
    let ran = bench.run(&format!(
        "tail -t t --stream-url {url} --stream.connect_timeout 200ms"
    ));
    ran.exits(1)
        .says(&url)
        .says("--stream-url")
        .says("database.stream_url");
    assert!(!ran.err.contains("watching"));
}

#[test]
fn wrong_calls_are_refused_and_leave_no_monitor() {
    let bench = bench();
    bench.write("file", "");
    for (arguments, status, words) in [
        ("", 2, "--table"),
        ("-t nope", 1, "nope"),
        ("-t t --events insret", 2, "insert"),
        ("-t t --checkpoint place", 2, "increasing_column"),
        ("-t t --flush-every 0s", 2, "invalid value"),
        ("-t t --file-rows 5", 2, "required"),
        ("-t t --copy-to ki_home.t", 2, "names the watched table"),
        (
            "-t t --copy-to copy --create --staged",
            2,
            "cannot take a stream",
        ),
        ("-t t --copy-to missing", 1, "cannot copy to missing"),
        ("-t t --output file/below", 1, "file/below"),
    ] {
        let ran = bench.run(&tail_line(&bench, arguments));
        assert!(!ran.exits(status).says(words).err.contains("watching"));
        assert_eq!(bench.cluster.monitors(), [""; 0], "{arguments}");
    }
}
