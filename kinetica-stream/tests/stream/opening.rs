//! Becoming ready, and every way of failing to.

use std::net::TcpListener;
use std::time::Duration;

use kinetica_stream::{Change, Client, ErrorKind, Watch};
use mock_kinetica::{Cluster, FaultPlan, Permission, User};

use crate::relay::Relay;
use crate::support::*;

#[tokio::test]
async fn ready_waits_for_a_subscription_that_is_slow_to_arrive() {
    let bench = Bench::new().await;
    let relay = Relay::to(bench.cluster.stream_port());
    relay.hold_subscriptions(true);
    let watch = bench.watch().stream_url(relay.url());
    let opening = watch.open(&bench.client);
    tokio::pin!(opening);
    // The handshake has passed, and three rows of the probe have gone unheard.
    tokio::select! {
        opened = &mut opening => panic!("ready with no subscription: {opened:?}"),
        () = until(|| bench.cluster.calls("/insert/records") >= 3) => {}
    }
    relay.hold_subscriptions(false);
    let mut receiver = opening.await.unwrap();
    assert_eq!(bench.cluster.row_count(TABLE), Some(0));
    assert_eq!(bench.cluster.table_names().len(), 1);

    bench.insert([1]).await;
    assert_eq!(receiver.ids(1).await, [1]);
    assert_eq!(receiver.warnings(), [""; 0]);
    close_quietly(receiver).await;
    bench.assert_tidy();
}

#[tokio::test]
async fn a_user_who_may_only_read_can_watch_and_is_warned() {
    let reader = User::new("reader", "secret").restricted();
    let users = Cluster::builder()
        .user(User::new("owner", "secret"))
        .user(reader.grant("ki_home.trips", Permission::Read));
    let cluster = users.start().await.unwrap();
    let login = |name| Client::connect(cluster.url().replace("//", &format!("//{name}:secret@")));
    let (client, reader) = (
        login("owner").await.unwrap(),
        login("reader").await.unwrap(),
    );
    create_trips(&client).await;
    let bench = Bench { cluster, client };

    let mut receiver = bench.filling().open(&reader).await.unwrap();
    assert_says(receiver.warnings().concat(), "refused the scratch table");
    bench.insert([1]).await;
    assert_eq!(receiver.ids(1).await, [1]);
    close_quietly(receiver).await;
    bench.assert_tidy();
}

#[tokio::test]
async fn without_the_probe_no_table_is_made() {
    let bench = Bench::new().await;
    let before = bench.cluster.calls("/create/table");
    let mut receiver = bench.open(bench.watch().probe(false)).await;
    assert_eq!(bench.cluster.calls("/create/table"), before);
    soon(bench.cluster.wait_for_subscribers(1)).await;
    bench.insert([1]).await;
    assert_eq!(receiver.ids(1).await, [1]);
    close_quietly(receiver).await;
}

#[tokio::test]
async fn a_port_with_no_publisher_is_named_with_its_option() {
    let bench = Bench::new().await;
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let closed = tokio::net::TcpSocket::new_v4().unwrap();
    closed.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    for (address, seconds, why) in [
        (silent.local_addr().unwrap(), 0.2, "answer"),
        (closed.local_addr().unwrap(), 60.0, "refused"),
    ] {
        let watch = bench.watch().stream_url(address.to_string());
        let limit = Duration::from_secs_f64(seconds);
        let error = bench.refusal(watch.connect_timeout(limit)).await;
        assert_eq!(error.kind(), ErrorKind::Unreachable);
        for words in [&format!("tcp://{address}"), "database.stream_url", why] {
            assert_says(&error, words);
        }
    }
    assert_eq!(bench.cluster.calls("/create/tablemonitor"), 0);
}

#[tokio::test]
async fn the_publisher_of_another_cluster_is_refused() {
    let (bench, other) = (Bench::new().await, Cluster::start(1).await.unwrap());
    let watch = bench.watch().stream_url(other.stream_url());
    let error = (bench.refusal(watch.connect_timeout(Duration::from_secs(1)))).await;
    assert_eq!(error.kind(), ErrorKind::Unreachable);
    assert_says(&error, &other.stream_url());
    bench.assert_tidy();
}

#[tokio::test]
async fn the_address_defaults_to_port_9002_of_the_head() {
    let bench = Bench::new().await;
    let address = |watch: Watch| watch.stream_address(&bench.client);
    let watch = || Watch::table(TABLE);
    assert_eq!(address(watch()).unwrap(), "tcp://127.0.0.1:9002");
    assert_eq!(
        address(watch().stream_port(7)).unwrap(),
        "tcp://127.0.0.1:7"
    );
    for (given, meant) in [
        ("tcp://db.example:1234", "tcp://db.example:1234"),
        (" db.example:1234/ ", "tcp://db.example:1234"),
        ("db.example", "tcp://db.example:9002"),
        ("tcp://[::1]:5", "tcp://[::1]:5"),
        ("a:1,b:2", "tcp://a:1"),
    ] {
        assert_eq!(address(watch().stream_url(given)).unwrap(), meant);
    }
    for given in [
        "",
        "http://a:9191",
        "ipc:///tmp/x",
        "a:0",
        "a:65536",
        "a:1/x",
        "tcp://u:hunter2@a",
    ] {
        let watch = watch().stream_url(given);
        let shown = format!("{watch:?} {}", address(watch.clone()).unwrap_err());
        assert_says(&shown, "database.stream_url is not valid");
        assert!(!shown.contains("hunter2"), "{shown}");
    }
}

#[tokio::test]
async fn settings_that_cannot_work_are_refused() {
    let bench = Bench::new().await;
    let watch = || bench.watch();
    for (watch, words) in [
        (watch().events([]), "no event"),
        (watch().batch_rows(0), "stream.batch_rows"),
        (watch().buffer_bytes(0), "stream.buffer_bytes"),
        (watch().filter(" "), "stream.filter"),
        (
            watch().events([Change::Delete]).filter("id > 1"),
            "apply to inserts",
        ),
        (watch().start_after(1), "need stream.increasing_column"),
        (
            watch().checkpoint("unused"),
            "need stream.increasing_column",
        ),
        (watch().increasing_column("nope"), "no column \"nope\""),
        (watch().increasing_column("note"), "of type string"),
        (bench.filling().start_after("1 OR 1"), "a whole number"),
        (bench.filling().start_after(1).from_start(true), "exclude"),
        (bench.watch_table("a.b.c"), "more than one dot"),
    ] {
        let error = bench.refusal(watch).await;
        assert_eq!(error.kind(), ErrorKind::InvalidInput, "{error}");
        assert_says(error, words);
    }
    let missing = bench.refusal(bench.watch_table("nope")).await;
    assert_eq!(missing.kind(), ErrorKind::TableNotFound);
    assert_says(bench.refusal(watch().filter("nope > 1")).await, "nope");
    bench.assert_tidy();
}

#[tokio::test]
async fn a_lost_reply_while_opening_leaves_nothing_behind() {
    for rule in [
        "endpoint=/create/tablemonitor",
        "endpoint=/create/tablemonitor nth=2",
        "endpoint=/create/table",
        "endpoint=/insert/records",
        "endpoint=/clear/tablemonitor",
    ] {
        let bench = Bench::new().await;
        let plan: FaultPlan = format!("drop:after {rule}").parse().unwrap();
        bench.cluster.set_faults(plan).unwrap();
        let mut receiver = bench.open(bench.watch()).await;
        assert_eq!(bench.cluster.fired_faults().len(), 1, "{rule}");
        assert_eq!(bench.cluster.monitors().len(), 1, "{rule}");
        bench.insert([1]).await;
        assert_eq!(receiver.ids(1).await, [1]);
        close_quietly(receiver).await;
        bench.assert_tidy();
    }
}

#[tokio::test]
async fn old_servers_stream_inserts_and_refuse_what_they_lack() {
    for version in ["6.2.0.0", "7.0.20.0"] {
        let bench = Bench::with(Cluster::builder().server_version(version)).await;
        let mut receiver = bench.open(bench.filling()).await;
        bench.insert([1]).await;
        bench
            .insert_with(mock_kinetica::Fault::DropMessage, [2])
            .await;
        assert_eq!(sorted(receiver.ids(2).await), [1, 2]);
        close_quietly(receiver).await;
        let error = bench.refusal(bench.watch().filter("id > 1")).await;
        assert_eq!(error.kind(), ErrorKind::Unsupported);
        bench.assert_tidy();
    }
}
