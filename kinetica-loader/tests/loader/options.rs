//! Purposes, layers and letter case: what every front end relies on.

use kinetica_loader::Purpose::{self, Files, Job, Read, Spark, Stream, Write};
use kinetica_loader::{ErrorKind, Property, Settings};

use crate::support::{Folder, Server, assert_mentions, checked, settings};

#[test]
fn a_key_is_noted_as_unused_unless_it_serves_a_purpose() {
    let all = [Write, Read, Stream, Files, Job, Spark];
    let cases: [(&str, &str, &[Purpose]); 10] = [
        ("database.timeout_ms", "5", &all),
        ("driverConnectionPool.MaxIdleConns", "1", &all),
        ("executorConnectionPool.MaxIdleConns", "1", &[Spark]),
        ("table.name", "t", &[Write, Read, Stream]),
        ("table.create", "true", &[Write]),
        ("egress.limit", "1", &[Read]),
        ("stream.filter", "a > 1", &[Stream]),
        ("source.csv_header", "true", &[Files]),
        ("ingester.report_path", "r.json", &[Job, Spark]),
        ("driver", "com.kinetica.jdbc.Driver", &[]),
    ];
    for (key, value, served) in cases {
        for purpose in all {
            let (options, said) = checked(&settings(&[(key, value)]), &[purpose]);
            assert!(options.is_ok());
            let serves = served.contains(&purpose);
            assert_eq!(Property::find(key).unwrap().serves(purpose), serves);
            assert_eq!(said.is_empty(), serves, "{key} {purpose:?}");
            assert!(said.iter().all(|note| note.contains("is unused: ")));
        }
    }
}

#[test]
fn shared_defaults_for_other_work_pass_in_silence() {
    let mut settings = Settings::default();
    settings.set_default("table.create", "true", "Spark's configuration");
    assert_eq!(checked(&settings, &[Read]).1, [""; 0]);
}

#[test]
fn every_key_is_found_in_lower_and_upper_case() {
    for property in Property::groups().flat_map(|(_, properties)| properties) {
        let key = property.usage().replace(['[', ']', '<', '>'], "");
        for written in [key.to_lowercase(), key.to_uppercase()] {
            assert_eq!(
                Property::find(&written).map(Property::name),
                Some(property.name())
            );
        }
    }
}

#[test]
fn only_values_that_cannot_be_honoured_are_refused() {
    for (key, accepted, refused, reason) in [
        (
            "parallelRead.Features",
            "readfromleaves, ReadFromAggregators",
            "ReadFromLeaves",
            "lookups by key",
        ),
        (
            "parallelRead.repartition.columns",
            "",
            "a,`b,c`",
            "ranges of rows",
        ),
        (
            "driverConnectionPool.TimeBetweenEvictionRunsMS",
            "1000",
            "50",
            "no interval",
        ),
        (
            "executorConnectionPool.TimeBetweenEvictionRunsMS",
            "1000",
            "-1",
            "no interval",
        ),
    ] {
        let (options, said) = checked(&settings(&[(key, accepted)]), &[Read, Spark]);
        assert!(options.is_ok() && said.is_empty(), "{key}");
        let error = checked(&settings(&[(key, refused)]), &[Read, Spark])
            .0
            .unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Settings);
        assert_mentions(error, &[key, "is refused", reason]);
    }
}

#[test]
fn a_wrong_value_is_named_with_what_it_should_be() {
    for (key, value, expected) in [
        ("egress.offset", "-1", "0 or more"),
        ("egress.unmappable_columns", "drop", "fail, skip, text"),
        (
            "parallelRead.Features",
            "ReadFromAggregators,Fast",
            "one or more of",
        ),
        ("stream.events", ",", "one or more of insert"),
        ("stream.batch_wait", "100", "with its unit"),
        ("driverConnectionPool.MaxWaitMS", "-2", "-1 or more"),
    ] {
        let error = checked(&settings(&[(key, value)]), &[Read, Stream])
            .0
            .unwrap_err();
        assert_mentions(error, &[key, expected]);
    }
    let (_, said) = checked(&settings(&[("parallelRead.numPartition", "2")]), &[Read]);
    assert_mentions(said.concat(), &["did you mean parallelRead.numPartitions?"]);
}

#[test]
fn resolved_settings_have_one_value_for_each_key() {
    let folder = Folder::new();
    let job = "name = trips\nkinetica-desttablename = ${name}\nPWD = secret\nTABLE.CREATE = TRUE\n\
               table.column_type.Fare = DOUBLE\nloader.sql-file = sql/q.sql\nquery = SELECT 1\n";
    let mut settings = folder.job(job).unwrap();
    settings
        .set_default("table.name", "other", "a test")
        .set("password", "newer");
    let sql_file = folder.write("sql/q.sql", "SELECT 1");
    let expected = [
        ("database.password", "newer"),
        ("table.name", "trips"),
        ("table.create", "true"),
        ("table.column_type.Fare", "DOUBLE"),
        ("source.sql_file", sql_file.to_str().unwrap()),
        ("query", "SELECT 1"),
    ];
    let expected = expected.map(|(key, value)| (key.to_owned(), value.to_owned()));
    assert_eq!(settings.resolved().unwrap(), expected);
}

#[test]
fn resolved_settings_leave_out_a_default_that_another_key_overrules() {
    let jdbc = ("database.jdbc_url", "jdbc:kinetica://h;UID=ann");
    for (own, default, default_stays) in [
        (jdbc, ("database.url", "http://other"), false),
        (jdbc, ("database.username", "bob"), false),
        (jdbc, ("database.password", "pw"), true),
        (("gpudb.host", "h"), ("database.url", "http://other"), false),
        (("query", "SELECT 1"), ("table.name", "t"), false),
        (
            ("gpudb.port.stream", "1"),
            ("database.stream_url", "h"),
            false,
        ),
        (
            ("spark.num_partitions", "2"),
            ("parallelRead.numPartitions", "8"),
            false,
        ),
        (
            ("parallelRead.numPartitions", "0"),
            ("spark.num_partitions", "8"),
            true,
        ),
    ] {
        let mut settings = settings(&[own]);
        settings.set_default(default.0, default.1, "a test");
        let resolved = settings.resolved().unwrap();
        let expected = [own].into_iter().chain(default_stays.then_some(default));
        assert!(
            resolved
                .iter()
                .map(|(key, value)| (&**key, &**value))
                .eq(expected),
            "{resolved:?}"
        );
    }
}

#[test]
fn debug_output_holds_no_secret() {
    let settings = settings(&[
        (
            "url",
            "jdbc:kinetica:URL=http://ann:hunter2@127.0.0.1:1;UID=ann;PWD=hunter2",
        ),
        ("PWD", "hunter2"),
        ("ssl.keystore_p12", "k.p12"),
        ("ssl.keystore_password", "hunter2"),
        ("source.store.secret_access_key", "hunter2"),
    ]);
    let options = checked(&settings, &[Read]).0.unwrap();
    assert!(!format!("{options:?}").contains("hunter2"));
    assert!(
        options
            .store_options()
            .eq([("secret_access_key", "hunter2")])
    );
}

#[tokio::test]
async fn options_need_no_server_until_they_connect() {
    let options = checked(&Settings::default(), &[Read]).0.unwrap();
    assert!(!options.has_server());
    assert_mentions(options.connect().await.unwrap_err(), &["database.url"]);
    assert_mentions(options.read().unwrap_err(), &["table.name", "query"]);
}

#[tokio::test]
async fn each_pool_key_reaches_the_client_of_its_own_kind_of_process() {
    let server = Server::with(&[]).await;
    for (key, value, pool) in [
        ("enabled", "false", "max_idle: 0"),
        ("maxopenconns", "3", "max_in_use: Some(3)"),
        ("maxwaitms", "7", "max_wait: Some(7ms)"),
        ("maxidleconns", "5", "max_idle: 5"),
        ("minevictableidletimems", "2000", "idle_timeout: Some(2s)"),
        ("minevictableidletimems", "-1", "idle_timeout: None"),
        ("maxconnlifetimems", "9000", "max_lifetime: Some(9s)"),
    ] {
        for (prefix, is_for_executors) in [("driver", false), ("executor", true)] {
            let driver =
                server.options(Spark, &[(&format!("{prefix}connectionpool.{key}"), value)]);
            for (options, is_executor) in [(driver.clone(), false), (driver.on_executor(), true)] {
                let found = format!("{:?}", options.connect().await.unwrap().pool());
                assert_eq!(
                    found.contains(pool),
                    is_executor == is_for_executors,
                    "{found}"
                );
            }
        }
    }
}
