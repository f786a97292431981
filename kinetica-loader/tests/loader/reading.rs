//! What each key does to a read.

use futures::TryStreamExt;
use kinetica_egress::{ErrorKind as ReadError, Scan};
use kinetica_loader::{Options, ParallelRead, Purpose, Read};
use mock_kinetica::{Cluster, Fault, Permission, Rule, User, When};

use crate::support::{Server, assert_mentions, checked, lines, settings};

const TABLE: &[&str] = &[
    "CREATE TABLE t (id INT)",
    "INSERT INTO t VALUES (0), (1), (2), (3), (4), (5), (6), (7), (8), (9)",
];
const MATERIALIZED: &str = "ReadFromAggregatorsMaterialized";

async fn open(options: &Options) -> kinetica_egress::Result<Scan> {
    options
        .read()
        .unwrap()
        .open(&options.connect().await.unwrap())
        .await
}

async fn read(options: &Options) -> String {
    let batches = open(options).await.unwrap().into_stream();
    let mut rows = lines(&batches.try_collect::<Vec<_>>().await.unwrap());
    rows.sort();
    rows.concat()
}

#[tokio::test]
async fn offset_and_limit_choose_the_rows_of_read_but_not_of_tune() {
    let server = Server::on(Cluster::builder().workers(0), TABLE).await;
    for (offset, limit, rows) in [
        ("2", "3", "234"),
        ("8", "5", "89"),
        ("10", "5", ""),
        ("0", "0", ""),
    ] {
        let options = server.options(
            Purpose::Read,
            &[("egress.offset", offset), ("egress.limit", limit)],
        );
        assert_eq!(read(&options).await, rows);
        let whole = options.tune(Read::table("t")).open(&server.client).await;
        assert_eq!(whole.unwrap().row_count(), 10);
    }
}

#[tokio::test]
async fn the_page_size_bounds_the_batches_of_reads_and_statements() {
    let server = Server::with(TABLE).await;
    let options = server.options(
        Purpose::Read,
        &[("gpudb.read.size", "4"), ("spark.num_partitions", "1")],
    );
    let statement = options
        .sql("SELECT * FROM t")
        .run(&server.client)
        .await
        .unwrap();
    for stream in [
        open(&options).await.unwrap().into_stream(),
        statement.into_stream(),
    ] {
        let sizes: Vec<usize> = stream
            .map_ok(|batch| batch.num_rows())
            .try_collect()
            .await
            .unwrap();
        assert_eq!(sizes, [4, 4, 2]);
    }
}

#[tokio::test]
async fn the_partition_keys_decide_the_slices() {
    let server = Server::with(TABLE).await;
    let (count, exact, most) = (
        "connector-numparitions",
        "parallelread.numpartitions",
        "parallelread.maxnumpartitions",
    );
    let cases: [(&[(&str, &str)], usize); 7] = [
        (&[], 4),
        (&[(count, "7")], 7),
        (&[(count, "7"), (exact, "2")], 2),
        (&[(count, "7"), (exact, "0"), (most, "0")], 7),
        (&[(exact, "9"), (most, "5")], 5),
        (&[(most, "5"), ("parallelRead.repartition", "true")], 4),
        (&[(exact, "9"), ("enableparallelread", "DISABLED")], 1),
    ];
    for (pairs, slices) in cases {
        let options = server.options(Purpose::Read, pairs);
        assert_eq!(options.partitions(), slices);
        assert_eq!(open(&options).await.unwrap().partitions().len(), slices);
        assert_eq!(read(&options).await, "0123456789");
    }
    let mut layered = settings(&[(count, "3")]);
    layered.set_default(exact, "8", "a test");
    assert_eq!(
        checked(&layered, &[Purpose::Read]).0.unwrap().partitions(),
        3
    );
}

#[test]
fn the_modes_are_passed_on() {
    let options = |pairs: &[(&str, &str)]| checked(&settings(pairs), &[Purpose::Read]).0.unwrap();
    for (word, mode) in [
        ("disabled", ParallelRead::Disabled),
        ("automaticlite", ParallelRead::AutomaticLite),
        ("automatic", ParallelRead::Automatic),
        ("forced", ParallelRead::Forced),
    ] {
        assert_eq!(
            options(&[("enableParallelRead", word)]).parallel_read(),
            mode
        );
    }
    assert_eq!(options(&[]).parallel_read(), ParallelRead::AutomaticLite);
    assert!(options(&[]).pushdown() && !options(&[("disablepushdown", "true")]).pushdown());
}

#[tokio::test]
async fn the_first_usable_feature_decides_whether_a_table_is_copied() {
    let reader = User::new("reader", "pw")
        .restricted()
        .grant("t", Permission::Read);
    let builder = Cluster::builder()
        .user(User::new("admin", "pw"))
        .user(reader);
    let (features, either) = (
        "parallelRead.Features",
        format!("{MATERIALIZED},ReadFromAggregators"),
    );
    let server = Server::on(builder, TABLE).await;
    for (key, value, copies, insists) in [
        ("egress.snapshot", "false", false, false),
        ("egress.snapshot", "true", true, true),
        (
            features,
            &format!("ReadFromAggregators,{MATERIALIZED}"),
            false,
            false,
        ),
        (
            features,
            &format!("ReadFromLeaves,{MATERIALIZED}"),
            true,
            true,
        ),
        (features, &either, true, false),
    ] {
        let options =
            |user| server.options(Purpose::Read, &[(key, value), ("UID", user), ("PWD", "pw")]);
        let before = server.cluster.table_names();
        let scan = open(&options("admin")).await.unwrap();
        let after = server.cluster.table_names();
        assert_eq!(
            after.iter().any(|name| !before.contains(name)),
            copies,
            "{value}"
        );
        scan.close().await;

        assert_eq!(options("reader").snapshot(), insists);
        match insists {
            true => assert!(open(&options("reader")).await.is_err()),
            false => assert_eq!(read(&options("reader")).await, "0123456789"),
        }
    }
}

#[tokio::test]
async fn either_time_limit_ends_the_making_of_a_result_table() {
    let (plain, materialized) = (
        "parallelRead.tableCreationTimeoutMS",
        "parallelRead.materializedTableCreationTimeoutMS",
    );
    let (query, snapshot, never) = (
        ("query", "SELECT id FROM t"),
        ("egress.snapshot", "true"),
        "86400000",
    );
    for pairs in [
        [query, (plain, "20"), (materialized, never)],
        [query, (plain, "0"), (materialized, "20")],
        [snapshot, (plain, never), (materialized, "20")],
    ] {
        let server = Server::with(TABLE).await;
        let held = Rule::new(Fault::Hold(When::Before)).containing("CREATE");
        server.cluster.set_faults(held).unwrap();
        let error = open(&server.options(Purpose::Read, &pairs))
            .await
            .unwrap_err();
        assert_eq!(error.kind(), ReadError::TimedOut, "{error}");
    }
}

#[test]
fn the_time_to_live_and_the_choice_for_unmappable_columns_reach_reads_and_statements() {
    for (word, choice) in [("fail", "Fail"), ("skip", "Skip"), ("TEXT", "Text")] {
        let pairs = [
            ("dbtable", "t"),
            ("egress.ttl_minutes", "3"),
            ("egress.unmappable_columns", word),
        ];
        let options = checked(&settings(&pairs), &[Purpose::Read]).0.unwrap();
        for shown in [
            format!("{:?}", options.read()),
            format!("{:?}", options.sql("SELECT 1")),
        ] {
            assert_mentions(shown, &["ttl: 180s", &format!("unmappable: {choice}")]);
        }
    }
}

#[tokio::test]
async fn a_query_in_parentheses_stands_in_for_a_table() {
    let server = Server::with(TABLE).await;
    for text in [
        "(SELECT id FROM t WHERE id < 2)",
        " ( SELECT id FROM t WHERE (id < 2) ) x ",
        "(SELECT id FROM t WHERE id < 2)AS x_1",
        "(SELECT id FROM t WHERE id < 2 AND ')' <> 'it''s (') as \"a) \"\"b\"",
        "(SELECT id AS \"a)\" FROM t /* ) */ WHERE id < 2 -- it's )\n) `x y`",
    ] {
        let options = server.options(Purpose::Read, &[("dbtable", text)]);
        assert_eq!(options.table().unwrap(), None);
        assert_eq!(read(&options).await, "01", "{text}");
    }
    for text in [
        "(SELECT 1) UNION (SELECT 2)",
        "(SELECT 1",
        "(SELECT ')",
        "()",
        "(SELECT 1) a b",
        "(SELECT 1) t(a)",
    ] {
        let error = checked(&settings(&[("dbtable", text)]), &[Purpose::Read])
            .0
            .unwrap_err();
        assert_mentions(error, &["dbtable", "one query in parentheses"]);
    }
}

#[tokio::test]
async fn a_jdbc_style_read_logs_in_and_finds_bare_names_in_its_schema() {
    let statements = [
        "CREATE SCHEMA s",
        "CREATE TABLE s.t (id INT)",
        "INSERT INTO s.t VALUES (7)",
    ];
    let server = Server::on(
        Cluster::builder().user(User::new("admin", "pw")),
        &statements,
    )
    .await;
    let url = format!("jdbc:kinetica:URL={};ParentSet=s", server.cluster.url());
    for source in [
        ("dbtable", "t"),
        ("dbtable", "(SELECT * FROM t) q"),
        ("query", "SELECT * FROM t"),
    ] {
        let options = server.options(
            Purpose::Read,
            &[("url", &url), ("uid", "admin"), ("pwd", "pw"), source],
        );
        assert_eq!(options.default_schema(), Some("s"));
        assert_eq!(read(&options).await, "7");
    }
}

#[test]
fn of_a_table_and_a_query_the_higher_layer_wins_and_equals_are_refused() {
    let (table, query) = (("dbtable", "t"), ("query", "SELECT 1"));
    for (own, default, is_query) in [(table, query, false), (query, table, true)] {
        let mut settings = settings(&[own]);
        settings.set_default(default.0, default.1, "a test");
        let options = checked(&settings, &[Purpose::Read]).0.unwrap();
        assert_eq!(options.query().is_some(), is_query);
        assert_eq!(options.table().unwrap().is_some(), !is_query);
    }
    let error = checked(&settings(&[table, query]), &[Purpose::Read])
        .0
        .unwrap_err();
    assert_mentions(error, &["dbtable", "query", "choose one"]);
}
