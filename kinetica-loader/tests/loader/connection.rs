use kinetica_loader::{ErrorKind, Job, Settings, Stages};
use mock_kinetica::{Cluster, User};

use crate::support::{Folder, Run, assert_mentions, run, settings};

async fn load(mut settings: Settings) -> Run {
    let folder = Folder::new();
    let rows: String = (0..100).map(|id| format!("{id}\n")).collect();
    settings
        .set_default("table.name", "t", "a test")
        .set("table.create", "true");
    run(Job::new(settings).files([folder.write("data.csv", format!("id\n{rows}"))])).await
}

#[tokio::test]
async fn the_server_can_be_named_in_every_old_way() {
    let cluster = Cluster::start(1).await.unwrap();
    let url = cluster.url();
    let address = url.trim_start_matches("http://");
    let (host, port) = address.split_once(':').unwrap();
    let ways: [&[(&str, &str)]; 8] = [
        &[("kinetica-url", &url)],
        &[("gpudb.host", host), ("gpudb.port", port)],
        &[("gpudb.host", host), ("gpudb.port.query", port)],
        &[("ddlEndpoint", address)],
        &[("database.jdbc_url", &format!("jdbc:kinetica://{address}"))],
        &[("database.jdbc_url", &format!("jdbc:kinetica://;URL={url}"))],
        &[("url", &format!("jdbc:kinetica:URL={url}"))],
        &[("database.url", &url), ("database.jdbc_url", "never read")],
    ];
    for pairs in ways {
        assert_eq!(
            load(settings(pairs)).await.summary().inserted,
            100,
            "{pairs:?}"
        );
    }
    assert_eq!(cluster.row_count("t"), Some(800));

    let simba = format!("jdbc:simba://{address};URL={url};ParentSet=old");
    load(settings(&[("database.jdbc_url", &simba)]))
        .await
        .summary();
    load(settings(&[("url", &url), ("database", "mine")]))
        .await
        .summary();
    load(settings(&[
        ("url", &url),
        ("database", "mine"),
        ("dbtable", "own.t"),
    ]))
    .await
    .summary();
    assert_eq!(
        ["old.t", "mine.t", "own.t"].map(|table| cluster.row_count(table)),
        [Some(100); 3]
    );
}

#[tokio::test]
async fn a_job_that_names_its_server_beats_a_default_and_says_so() {
    let (named, default) = (
        Cluster::start(1).await.unwrap(),
        Cluster::start(1).await.unwrap(),
    );
    let mut settings = Folder::new()
        .job(format!(
            "source.csv_header = true\ndatabase.jdbc_url = jdbc:kinetica:URL={}",
            named.url()
        ))
        .unwrap();
    settings.set_default("database.url", default.url(), "KINETICA_URL");
    let run = load(settings).await;
    assert_mentions(run.warnings().join("\n"), &["KINETICA_URL) is unused"]);
    assert_eq!(
        (named.row_count("t"), default.row_count("t")),
        (Some(100), None)
    );
}

#[tokio::test]
async fn a_login_comes_from_keys_a_jdbc_url_or_defaults() {
    let cluster = Cluster::builder()
        .user(User::new("ann", "a,b c"))
        .start()
        .await
        .unwrap();
    let url = cluster.url();
    let job = |text: &str| {
        Folder::new()
            .job(format!("source.csv_header = true\n{text}"))
            .unwrap()
    };
    let mut from_defaults = job(&format!(
        "database.url = {url}\ndatabase.username =\ndatabase.password ="
    ));
    from_defaults
        .set_default("user", "ann", "a test")
        .set_default("password", "a,b c", "a test");
    for settings in [
        job(&format!(
            "database.url = {url}\ndatabase.username = ann\ndatabase.password = a,b c"
        )),
        job(&format!(
            "database.jdbc_url = jdbc:kinetica:URL={url};UID=ann;PWD=a,b c"
        )),
        from_defaults,
    ] {
        assert_eq!(load(settings).await.summary().inserted, 100);
    }
    let refused = load(settings(&[
        ("url", &url),
        ("user", "ann"),
        ("password", "hunter2"),
    ]))
    .await;
    assert_eq!(refused.error().kind(), ErrorKind::Server);
    assert!(!format!("{:?}", refused.outcome).contains("hunter2"));
}

#[tokio::test]
async fn a_token_is_never_sent_in_clear_text() {
    let cluster = Cluster::start(1).await.unwrap();
    for (key, value) in [("credentialType", "JWT"), ("useSSL", "true")] {
        let run = load(settings(&[
            ("url", &cluster.url()),
            ("password", "token"),
            (key, value),
        ]))
        .await;
        assert_mentions(run.error(), &[key, "needs an https URL"]);
    }
    assert_eq!(cluster.calls("/show/system/status"), 0);
}

#[tokio::test]
async fn the_writers_settings_reach_it() {
    for (pairs, requests, through_head) in [
        (&[][..], 1, false),
        (
            &[("ingester.batch_size", "10"), ("ingester.num_threads", "1")],
            10,
            false,
        ),
        (
            &[
                ("ingester.multi_head", "false"),
                ("database.timeout_ms", "0"),
            ],
            1,
            true,
        ),
        (&[("table.is_replicated", "true")], 1, true),
        (&[("ingester.ip_regex", "172.*")], 1, true),
        (
            &[
                ("ingester.ip_regex", "127.*"),
                ("loadDataCompression", "LZ4"),
            ],
            1,
            false,
        ),
    ] {
        let cluster = Cluster::start(1).await.unwrap();
        let mut settings = settings(pairs);
        settings.set("database.url", cluster.url());
        assert_eq!(load(settings).await.summary().inserted, 100);
        assert_eq!(cluster.calls("/insert/records"), requests, "{pairs:?}");
        assert_eq!(
            cluster.rows_received(),
            if through_head { [100, 0] } else { [0, 100] },
            "{pairs:?}"
        );
    }
}

#[tokio::test]
async fn no_password_reaches_a_trace_log_or_debug_output() {
    let folder = Folder::new();
    let (log, data) = (folder.write("log", ""), folder.write("data.csv", "id\n1\n"));
    let logger = tracing_subscriber::fmt()
        .with_max_level(tracing::Level::TRACE)
        .with_writer(std::fs::File::create(&log).unwrap());
    // Per-thread loggers can miss what other tests' threads have logged first.
    tracing::subscriber::set_global_default(logger.finish()).unwrap();
    let cluster = Cluster::builder()
        .user(User::new("ann", "swordfish"))
        .start()
        .await
        .unwrap();
    let damaged = folder.write("store", "not a store").display().to_string();
    for store in [None, Some("ssl.truststore_jks"), Some("ssl.keystore_p12")] {
        let mut settings = settings(&[
            ("user", "ann"),
            ("password", "swordfish"),
            ("ssl.truststore_password", "swordfish-trust"),
            ("ssl.keystore_password", "swordfish-key"),
            ("table.name", "t"),
            ("table.create", "true"),
            ("ingester.staged", "true"),
        ]);
        match store {
            Some(key) => settings
                .set(key, &damaged)
                .set("url", cluster.url().replace("http:", "https:")),
            None => settings.set("url", cluster.url()),
        };
        let job = Job::new(settings.clone()).files([&data]);
        let shown = format!("{job:?} {:?}", Stages::new(settings));
        let outcome = job.run().await;
        assert_eq!(outcome.is_ok(), store.is_none(), "{outcome:?}");
        assert!(!format!("{shown} {outcome:?}").contains("swordfish"));
    }
    let logged = std::fs::read_to_string(log).unwrap();
    assert!(logged.contains("published the stage") && !logged.contains("swordfish"));
}
