use std::collections::HashSet;

use kinetica_loader::{ErrorKind, Job, Property};

use crate::support::{analyze, assert_mentions, run, settings};

/// Each key of the Spark connectors, then its aliases.
const SPARK_KEYS: &str = "
database.url k-url ddlEndpoint clientEndpoint; gpudb.host; gpudb.port gpudb.port.query; database.primary_url;
database.jdbc_url k-jdbcurl; database.stream_url; gpudb.port.stream; database.username k-username UID user;
database.password k-password PWD password; database.retry_count k-retrycount; database.timeout_ms k-timeoutms;
ingester.analyze_data_only ingester.dry_run; ingester.batch_size k-batchsize gpudb.insert.size insertBatchSize;
ingester.fail_on_errors; ingester.flatten_source_schema; ingester.multi_head k-multihead gpudb.multi-head;
ingester.ip_regex k-ipregex; ingester.num_threads k-numthreads gpudb.threads; ingester.use_snappy k-usesnappy;
ingester.use_timezone; egress.offset; egress.limit; egress.batch_size gpudb.read.size;
spark.num_partitions c-numparitions c-numpartitions; spark.rows_per_partition k-partitionrows;
spark.datasource_api_version; ssl.truststore_jks k-truststorejks; ssl.truststore_password k-truststorepassword;
ssl.keystore_p12 k-keystorep12; ssl.keystore_password k-keystorepassword; ssl.bypass_cert_check k-sslbypasscertcheck;
ssl.odbc_truststore_jks; ssl.odbc_truststore_password; kinetica-enableauth k-enableauth;
table.name k-desttablename gpudb.table loader.dest-table dbtable; table.name_contains_schema;
table.create k-createtable; table.truncate k-truncatetable; table.is_replicated k-replicatedtable;
table.update_on_existing_pk k-updateonexistingpk; table.truncate_to_size;
table.use_templates k-usetemplates loader.use-templates; table.append_new_columns k-altertable;
table.map_columns_by_name k-maptoschema; source.data_path c-datapath loader.data-file; source.data_format c-dataformat;
source.csv_header; source.sql_file c-sqlfile loader.sql-file; loadercodepath; acc_name;
table.overwrite_behavior overwriteBehavior OVERWRITEBEHAVIOR; table.primary_key tableKey.primary tableKey.primary.pk;
table.shard_key tableKey.shard tableKey.shard.sk; tableKey.key tableKey.key.ix; ingester.max_errors maxErrors";

fn all() -> impl Iterator<Item = &'static Property> {
    Property::groups().flat_map(|(_, properties)| properties.iter().copied())
}

#[test]
fn every_key_and_alias_of_the_spark_connectors_is_known() {
    for spellings in SPARK_KEYS.split(';') {
        let name = spellings.split_whitespace().next();
        for alias in spellings.split_whitespace() {
            let written = match alias.split_once('-') {
                Some(("k", rest)) => vec![format!("kinetica-{rest}"), format!("kinetica.{rest}")],
                Some(("c", rest)) => vec![format!("connector-{rest}"), format!("connector.{rest}")],
                _ => vec![alias.to_owned()],
            };
            for key in written {
                assert_eq!(Property::find(&key).map(Property::name), name, "{key}");
            }
        }
    }
}

#[test]
fn no_spelling_has_two_meanings() {
    let mut seen = HashSet::new();
    for key in all().flat_map(|property| {
        property
            .aliases()
            .into_iter()
            .chain([property.name().to_owned()])
    }) {
        assert!(seen.insert(key.to_lowercase()), "{key}");
    }
}

#[tokio::test]
async fn every_default_is_a_valid_value() {
    let defaults: Vec<_> = all()
        .filter_map(|property| Some((property.name(), property.default_value()?)))
        .collect();
    let defaults: Vec<_> = defaults
        .into_iter()
        .filter(|(key, _)| *key != "ingester.analyze_data_only")
        .collect();
    let run = analyze(settings(&defaults)).await;
    assert!(run.outcome.is_ok(), "{:?}", run.outcome);
}

#[tokio::test]
async fn what_cannot_be_honoured_is_refused_with_a_reason() {
    for (key, value, reason) in [
        ("dbtable", "(SELECT 1) t", "writes to a table"),
        ("query", "SELECT 1", "writes to a table"),
        ("tableKey.columnstore", "a", "sort key"),
        ("tableKey.unique.name", "a", "unique key"),
    ] {
        let run = analyze(settings(&[(key, value)])).await;
        assert_eq!(run.error().kind(), ErrorKind::Settings);
        assert_mentions(run.error(), &[key, "is refused", reason]);
    }
}

#[tokio::test]
async fn what_a_load_does_not_use_is_said_to_be_unused() {
    let unused = [
        ("spark.rows_per_partition", "-1"),
        ("spark.datasource_api_version", "V2"),
        ("spark.num_partitions", "8"),
        ("egress.limit", "5"),
        ("database.stream_url", "tcp://h:9002"),
        ("table.name_contains_schema", "false"),
        ("ssl.odbc_truststore_jks", "a.jks"),
        ("kinetica.enableauth", "true"),
        ("loadercodepath", "true"),
        ("loadDataFormat", "avro"),
        ("createRowstoreTable", "true"),
        ("dmlEndpoints", "a,b"),
        ("parallelRead.Features", "ReadFromLeaves"),
        ("executorConnectionPool.MaxIdleConns", "8"),
        ("driverConnectionPool.TimeBetweenEvictionRunsMS", "5"),
        ("parallelRead.repartition.columns", "a"),
        ("stream.batch_wait", "1s"),
    ];
    let run = analyze(settings(&unused)).await;
    assert!(run.outcome.is_ok());
    for (key, _) in unused {
        assert!(
            run.says(&format!("{key} (the options) is unused: ")),
            "{key}"
        );
    }
}

#[tokio::test]
async fn an_incomplete_job_says_what_it_lacks() {
    let complete = [
        ("source.data_path", "a.csv"),
        ("source.data_format", "csv"),
        ("table.name", "t"),
        ("database.url", "http://127.0.0.1:1"),
    ];
    for (missing, _) in complete {
        let emptied = complete.map(|(key, value)| (key, if key == missing { "" } else { value }));
        let left_out: Vec<_> = emptied
            .into_iter()
            .filter(|&(key, value)| key != "source.data_format" || !value.is_empty())
            .collect();
        let run = run(Job::new(settings(&left_out))).await;
        assert_eq!(run.error().kind(), ErrorKind::Settings);
        assert_mentions(run.error(), &[missing]);
    }
}

#[test]
fn reference_page_is_current() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/properties.md");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(path, Property::reference_page()).unwrap();
    }
    assert!(
        std::fs::read_to_string(path).unwrap() == Property::reference_page(),
        "docs/properties.md is stale; run UPDATE_DOCS=1 cargo test --workspace --test loader reference"
    );
}
