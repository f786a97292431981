//! The definitions.

use super::Kind::{self, Choice, Choices, Number, Secret, Text};
use super::Member::{Optional, Required};
use super::Purpose::{Files, Job, Read, Spark, Stream, Write};
use super::{Property, Purpose};

/// Makes a constant of each definition, and lists them all under their headings. A heading gives the purposes
/// of those that name none of their own.
macro_rules! properties {
    ($($heading:literal for $purposes:expr => { $($name:ident = $definition:expr;)* })*) => {
        $($(pub(crate) const $name: Property = $definition.serving($purposes);)*)*
        pub(super) const GROUPS: &[(&str, &[&Property])] = &[$(($heading, &[$(&$name),*])),*];
    };
}

const fn key(name: &'static str, kind: Kind, help: &'static str) -> Property {
    Property::new(name, kind, help)
}

const fn flag(name: &'static str, help: &'static str) -> Property {
    Property::flag(name, help)
}

const TRUE_FALSE_AUTO: Kind = Choice(&["true", "false", "auto"]);
const FILES_AND_ROWS: &[Purpose] = &[Files, Write];
const NO_ODBC: &str = "no ODBC server is involved";

properties! {
    "Connection" for Purpose::ALL => {
        URL = key("database.url", Kind::URL, "The head node, such as `http://host:9191` or `https://host:8082/gpudb-0`, or those of an HA ring with commas between them, or a JDBC URL. `KINETICA_URL` serves where the job names none.")
            .aka(&["k-url", "url", "ddlEndpoint", "clientEndpoint"]);
        HOST = key("gpudb.host", Kind::Secret("HOST"), "The head node's host, in place of `database.url`.");
        PORT = key("gpudb.port", Number(1), "The port that goes with `gpudb.host`.").aka(&["gpudb.port.query"]).or("9191");
        JDBC_URL = key("database.jdbc_url", Kind::URL, "A JDBC URL. Where the job names no other URL, it gives the head node, the login (`UID`, `PWD`) and the schema (`ParentSet`).")
            .aka(&["k-jdbcurl"]);
        PRIMARY_URL = key("database.primary_url", Kind::URL, "The HA cluster to try first, and to return to once it is back.");
        USER = key("database.username", Text("NAME"), "The login's name, or else `KINETICA_USER`. Without one the login is anonymous.")
            .aka(&["k-username", "UID", "user"]);
        PASSWORD = key("database.password", Kind::PASSWORD, "The login's password, or else `KINETICA_PASSWORD`.").aka(&["k-password", "PWD", "password"]);
        CREDENTIAL_TYPE = key("database.credential_type", Choice(&["password", "jwt"]), "With `jwt` the password is a bearer token, which is sent over https only.")
            .aka(&["credentialType"]).or("password");
        SCHEMA = key("database.schema", Text("NAME"), "The schema of a table name that has none. By default it is the user's own.").aka(&["database"]);
        TIMEOUT = key("database.timeout_ms", Number(0), "The time allowed for one request, in milliseconds; 0 means no limit.").aka(&["k-timeoutms"]).or("1800000");
        RETRY_COUNT = key("database.retry_count", Number(0), "How often a failed request may be sent again, where that cannot double a row; 0 means never. Unset, it is 8 times, but the first connection is tried for only 2 seconds.").aka(&["k-retrycount"]);
    }
    "TLS" for Purpose::ALL => {
        USE_SSL = flag("ssl.required", "Insists on https, and assumes it for a URL with no scheme.").aka(&["useSSL"]);
        TRUSTSTORE = key("ssl.truststore_jks", Kind::PATH, "A JKS or PKCS#12 file of certificates to trust in place of the system's.").aka(&["k-truststorejks"]);
        TRUSTSTORE_PASSWORD = key("ssl.truststore_password", Kind::PASSWORD, "The trust store's password.").aka(&["k-truststorepassword"]);
        KEYSTORE = key("ssl.keystore_p12", Kind::PATH, "A PKCS#12 file with the client's key and certificate, for mutual TLS.").aka(&["k-keystorep12"]);
        KEYSTORE_PASSWORD = key("ssl.keystore_password", Kind::PASSWORD, "The key store's password.").aka(&["k-keystorepassword"]);
        SERVER_CERTIFICATE = key("ssl.ca_pem", Text("PEM"), "Certificates to trust in place of the system's: a PEM file, or its text.").aka(&["serverSslCert"]);
        BYPASS_CERT_CHECK = flag("ssl.bypass_cert_check", "Trusts any certificate, with a warning.").aka(&["k-sslbypasscertcheck", "trustServerCertificate"]);
        BYPASS_HOST_CHECK = flag("ssl.bypass_host_check", "Trusts a certificate made for another host, with a warning.").aka(&["disableSslHostnameVerification"]);
    }
    "Connection pool" for Purpose::ALL => {
        DRIVER_POOL = flag("driverConnectionPool.Enabled", "Keeps connections open for later requests.").or("true");
        DRIVER_MAX_OPEN = key("driverConnectionPool.MaxOpenConns", Number(-1), "The most requests under way at once; others wait their turn. -1 and 0 mean no limit.").or("-1");
        DRIVER_MAX_WAIT = key("driverConnectionPool.MaxWaitMS", Number(-1), "How long a request waits for its turn before it fails, in milliseconds; -1 means no limit.").or("-1");
        DRIVER_MAX_IDLE = key("driverConnectionPool.MaxIdleConns", Number(-1), "The most idle connections kept to each rank; -1 means no limit.").or("-1");
        DRIVER_IDLE_TIME = key("driverConnectionPool.MinEvictableIdleTimeMs", Number(-1), "How long an idle connection may be used again, in milliseconds; -1 means for ever. Unset, it is 4 seconds, since Kinetica's proxy closes one after 5.");
        DRIVER_LIFETIME = key("driverConnectionPool.MaxConnLifetimeMS", Number(-1), "The age past which a connection is given no new request, in milliseconds; -1 and 0 mean no limit.").or("-1");
        DRIVER_EVICTION_INTERVAL = key("driverConnectionPool.TimeBetweenEvictionRunsMS", Number(-1), "How often idle connections are looked over.").or("1000").serving(&[Read, Stream]);
        EXECUTOR_POOL = flag("executorConnectionPool.Enabled", "As `driverConnectionPool.Enabled`, in each Spark executor.").or("true").serving(&[Spark]);
        EXECUTOR_MAX_OPEN = key("executorConnectionPool.MaxOpenConns", Number(-1), "As `driverConnectionPool.MaxOpenConns`, in each Spark executor.").or("-1").serving(&[Spark]);
        EXECUTOR_MAX_WAIT = key("executorConnectionPool.MaxWaitMS", Number(-1), "As `driverConnectionPool.MaxWaitMS`, in each Spark executor.").or("-1").serving(&[Spark]);
        EXECUTOR_MAX_IDLE = key("executorConnectionPool.MaxIdleConns", Number(-1), "As `driverConnectionPool.MaxIdleConns`, in each Spark executor.").or("-1").serving(&[Spark]);
        EXECUTOR_IDLE_TIME = key("executorConnectionPool.MinEvictableIdleTimeMs", Number(-1), "As `driverConnectionPool.MinEvictableIdleTimeMs`, in each Spark executor.").serving(&[Spark]);
        EXECUTOR_LIFETIME = key("executorConnectionPool.MaxConnLifetimeMS", Number(-1), "As `driverConnectionPool.MaxConnLifetimeMS`, in each Spark executor.").or("-1").serving(&[Spark]);
        EXECUTOR_EVICTION_INTERVAL = key("executorConnectionPool.TimeBetweenEvictionRunsMS", Number(-1), "How often idle connections are looked over.").or("1000").serving(&[Spark]);
    }
    "Source" for &[Files] => {
        DATA_PATH = key("source.data_path", Kind::PATH, "A file, directory, glob or object-store URL, or `-` for standard input. A path is relative to the working directory. The query of `source.sql_file` knows it as `source`, and must then select from it.")
            .aka(&["c-datapath", "loader.data-file"]).serving(&[Job]);
        DATA_FORMAT = key("source.data_format", Choice(&["csv", "tsv", "json", "avro", "orc", "parquet", "arrow", "auto"]), "Required with `source.data_path`; detected for files named on the command line.")
            .aka(&["c-dataformat"]);
        SQL_FILE = key("source.sql_file", Kind::PATH, "A file with one query, over the job's files and the server's tables, whose result is loaded. A path is relative to the job file.")
            .aka(&["c-sqlfile", "loader.sql-file"]).serving(&[Job]);
        NAMED_FILE = key("source.file", Secret("PATH"), "A file, directory, glob or object-store URL that the query of `source.sql_file` knows by this name.")
            .then(Required("name")).serving(&[Job]);
        COMPRESSION = key("source.compression", Choice(&["none", "gzip", "bzip2", "zstd", "auto"]), "How whole files are compressed. `auto` goes by their first bytes.").or("auto");
        ENCODING = key("source.encoding", Kind::Encoding, "The encoding of text with no byte-order mark, such as `windows-1252` or `shift_jis`. Without a job the default is `auto`.").or("utf-8");
        HEADER = key("source.csv_header", TRUE_FALSE_AUTO, "Whether the first row names the columns. If not, they are `_c0`, `_c1` and so on, and map by position. Without a job the default is `auto`.").or("false");
        SEPARATOR = key("source.csv_separator", Kind::Separator, "What stands between fields: a character, `tab`, `space` or `auto`. For `tsv` the default is `tab`, and without a job `auto`.").or(",");
        QUOTE = key("source.csv_quote", Choice(&["double", "single", "none"]), "The quotes around a field that holds separators or line breaks.").or("double");
        SKIP_LINES = key("source.skip_lines", Number(0), "Lines to skip at the top of each text file. Without a job, titles and comments are looked for unless this is given.").or("0");
        NULL_VALUES = key("source.null_values", Text("WORDS"), "Words that mean null, such as `NA,NULL`. By default only an empty field does.");
        QUOTED_NULLS = key("source.csv_quoted_nulls", TRUE_FALSE_AUTO, "Whether an empty field or null word is null even in quotes. `auto`: only in a file that quotes every field.").or("auto");
        KEEP_BLANK_ROWS = key("source.csv_keep_blank_rows", TRUE_FALSE_AUTO, "Whether a row of empty fields loads as nulls, or is skipped and counted. `auto`: it loads only from a file of one column.").or("auto");
        DATE_ORDER = key("source.date_order", Choice(&["month-first", "day-first", "auto"]), "How to read `01/02/2024`, in all columns or in one. `auto` goes by the column's values, and fails if they do not tell.")
            .then(Optional("column")).or("auto").serving(FILES_AND_ROWS);
        DECIMAL_MARK = key("source.decimal_mark", Choice(&["point", "comma", "auto"]), "How to read `1,234`, in all columns or in one. `auto` goes by the column's values, and fails if they do not tell.")
            .then(Optional("column")).or("auto").serving(FILES_AND_ROWS);
        FOLDER_COLUMNS = flag("source.folder_columns", "Makes columns of `key=value` folders.").or("true");
        STORE_OPTION = key("source.store", Secret("VALUE"), "An option of the object store, such as `endpoint`, `region`, `access_key_id`, `secret_access_key` or `skip_signature`.")
            .then(Required("option")).serving(&[Files, Read, Stream]);
        FLATTEN = flag("ingester.flatten_source_schema", "Makes a column of each struct field and map key, and a row of each array element. Otherwise nested values load as JSON text.").serving(&[Write, Files]);
        TIME_ZONE = key("ingester.use_timezone", Kind::Zone, "The zone whose wall clock is stored for values that carry a zone: a region, `UTC` or an offset such as `GMT-05`.").or("UTC").serving(&[Write, Files]);
    }
    "Table" for &[Write] => {
        TABLE = key("table.name", Kind::Table, "The table, as `table` or `schema.table`. A read also takes a query in parentheses, with or without an alias.")
            .aka(&["k-desttablename", "gpudb.table", "loader.dest-table", "dbtable"]).serving(&[Write, Read, Stream]);
        CREATE = flag("table.create", "Creates the table, and its schema, if it is missing.").aka(&["k-createtable"]);
        SAVE_MODE = key("table.save_mode", Choice(&["append", "overwrite", "ignore", "error", "errorifexists"]), "For an existing table: add rows, replace as `overwriteBehavior` says, skip rows whose primary key exists, or fail.")
            .or("append");
        OVERWRITE_BEHAVIOR = key("table.overwrite_behavior", Choice(&["dropAndCreate", "truncate", "merge"]), "What `overwrite` does: rebuild the table from the input, empty it, or replace rows by primary key.")
            .aka(&["overwriteBehavior"]).or("dropAndCreate");
        OVERWRITE_TRUNCATES = flag("truncate", "The old spelling of `overwriteBehavior = truncate`. On the command line, `--truncate` is `table.truncate`.");
        TRUNCATE = flag("table.truncate", "Empties an existing table first, in any save mode. Its definition stays.").aka(&["k-truncatetable"]);
        UPSERT = flag("table.update_on_existing_pk", "Replaces the whole stored row that has the same primary key.").aka(&["k-updateonexistingpk"]);
        ON_DUPLICATE_KEY_SQL = key("table.on_duplicate_key_sql", Text("SQL"), "Assignments for a stored row that has the same primary key, such as `n = n + VALUES(n)`. The load is staged.").aka(&["onDuplicateKeySQL"]);
        BY_NAME = flag("table.map_columns_by_name", "Pairs the input's columns with the table's by exact name. `false` pairs them by position.").aka(&["k-maptoschema"]).or("true");
        EVOLVE = flag("table.append_new_columns", "Adds the columns that the table lacks, and widens text and integer columns to fit.").aka(&["k-altertable"]);
        TRUNCATE_TO_SIZE = flag("table.truncate_to_size", "Cuts text to fit its column, on a character boundary. Otherwise it makes a bad row.");
        USE_TEMPLATES = flag("table.use_templates", "Creates the table like the newest `TABLE_VERSION` in schema `SCHEMA_template`.").aka(&["k-usetemplates", "loader.use-templates"]);
    }
    "New tables" for &[Write] => {
        REPLICATED = flag("table.is_replicated", "Keeps all rows on every worker.").aka(&["k-replicatedtable"]);
        SIZE_INTEGERS = flag("table.size_integers", "Makes integer columns just wide enough for the input, down to 8 bits.");
        PRIMARY_KEY = key("table.primary_key", Kind::COLUMNS, "The primary key, whose columns are NOT NULL.").aka(&["tableKey.primary", "tableKey.primary.*"]);
        SHARD_KEY = key("table.shard_key", Kind::COLUMNS, "The shard key. It must lie within any primary key.").aka(&["tableKey.shard", "tableKey.shard.*"]);
        INDEX = key("tableKey.key", Kind::COLUMNS, "Columns that each get an index.").aka(&["table.index"]).then(Optional("label"));
        SORT_KEY = key("tableKey.columnstore", Kind::COLUMNS, "A sort key.").then(Optional("label"));
        UNIQUE_KEY = key("tableKey.unique", Kind::COLUMNS, "A unique key.").then(Optional("label"));
        NOT_NULL = key("table.not_null", Kind::COLUMNS, "NOT NULL columns; `*` means all.");
        DICTIONARY = key("table.dictionary", Kind::COLUMNS, "Dictionary-encoded columns; `*` means all whose type allows it.");
        TEXT_SEARCH = key("table.text_search", Kind::COLUMNS, "Text columns with full-text search.");
        STORE_ONLY = key("table.store_only", Kind::COLUMNS, "Columns that are stored but not held in memory for queries.");
        DISK_OPTIMIZED = key("table.disk_optimized", Kind::COLUMNS, "Unrestricted text columns that are not indexed for string functions.");
        WKT = key("table.wkt", Kind::COLUMNS, "Columns of geometry, as well-known text.");
        IPV4 = key("table.ipv4", Kind::COLUMNS, "Columns of IPv4 addresses.");
        UNRESTRICTED = key("table.unrestricted_text", Kind::COLUMNS, "Columns of text with no limit on its length; `*` means all that are text.");
        COLUMN_TYPE = key("table.column_type", Kind::Type, "A column's type, such as `BIGINT`, `VARCHAR(16)` or `DECIMAL(10,2)`, in place of the inferred one.").then(Required("column")).serving(&[Write, Files]);
    }
    "Writing" for &[Write] => {
        ANALYZE_ONLY = flag("ingester.analyze_data_only", "Prints the `CREATE TABLE` for the input, and opens no connection.").aka(&["ingester.dry_run"]);
        FAIL_ON_ERRORS = flag("ingester.fail_on_errors", "Fails the job at the first bad row. Otherwise bad rows are counted and skipped.");
        MAX_ERRORS = key("ingester.max_errors", Number(0), "Fails the job once it has this many bad rows; 0 means no limit.").aka(&["maxErrors"]).or("0");
        REJECTS = key("ingester.rejects_path", Kind::PATH, "A file for all bad rows, which can be mended and loaded.").serving(&[Job, Spark]);
        REPORT = key("ingester.report_path", Kind::PATH, "A file for the counts, as JSON. It is written on failure too.").serving(&[Job, Spark]);
        STAGED = key("ingester.staged", Kind::Flag, "Writes to a staging table and then publishes it, so that each row arrives once and the same command finishes a load that was cut off. Unset, it is on for an overwrite that does not merge, and for `onDuplicateKeySQL`.");
        BATCH_SIZE = key("ingester.batch_size", Number(1), "The most rows in one request. If it is not given, requests are filled to about 1 MiB, which is faster than the Spark loader's 10,000 rows.")
            .aka(&["k-batchsize", "gpudb.insert.size", "insertBatchSize"]);
        THREADS = key("ingester.num_threads", Number(1), "Threads that encode rows. If it is not given there is one for each core, not the Spark loader's 4.")
            .aka(&["k-numthreads", "gpudb.threads"]);
        MULTI_HEAD = flag("ingester.multi_head", "Sends rows straight to the workers, unless the table is replicated.").aka(&["k-multihead", "gpudb.multi-head"]).or("true");
        IP_REGEX = key("ingester.ip_regex", Text("REGEX"), "Picks among a worker's addresses. It must match the whole host.").aka(&["k-ipregex"]).serving(Purpose::ALL);
        SNAPPY = flag("ingester.use_snappy", "Compresses requests with Snappy.").aka(&["k-usesnappy"]);
        LOAD_COMPRESSION = key("loadDataCompression", Choice(&["GZip", "LZ4", "Skip"]), "Stands in for `ingester.use_snappy`: `Skip` is off, and the others mean Snappy.");
        VERSION = key("job.version", Number(1), "The version of the job file's format. A later one than this release reads is refused.").or("1").serving(Purpose::ALL);
    }
    "Reading" for &[Read] => {
        QUERY = key("query", Text("SQL"), "A query to read in place of a table. A load refuses it.");
        OFFSET = key("egress.offset", Number(0), "Rows to skip, of those that pass the filter.").or("0");
        LIMIT = key("egress.limit", Number(0), "The most rows to return.");
        PAGE_ROWS = key("egress.batch_size", Number(1), "The rows to ask for in one request. If it is not given there are 20,000, not the Spark connector's 10,000.").aka(&["gpudb.read.size"]);
        SNAPSHOT = flag("egress.snapshot", "Copies the rows on the server first, so that writes during the read cannot touch them. It fails if the user may not.");
        UNMAPPABLE = key("egress.unmappable_columns", Choice(&["fail", "skip", "text"]), "For a column whose type has no equal in Arrow: fail and name it, leave it out, or read it as text.").or("fail");
        TTL = key("egress.ttl_minutes", Number(1), "How long the server keeps a result table that is not being read. Unset, it is 20.");
        DISABLE_PUSHDOWN = flag("disablePushdown", "Runs all of a query locally.");
    }
    "Parallel reads" for &[Read] => {
        PARALLEL_READ = key("enableParallelRead", Choice(&["disabled", "automaticLite", "automatic", "forced"]), "`disabled` reads one stream. `automaticLite` reads in slices, but one stream where the server runs the final sort. `automatic` keeps the slices and sorts locally, and `forced` also fails where it cannot slice.")
            .or("automaticLite");
        PARTITIONS = key("spark.num_partitions", Number(1), "The slices of a read.").aka(&["c-numparitions", "c-numpartitions"]).or("4");
        EXACT_PARTITIONS = key("parallelRead.numPartitions", Number(0), "The slices of a read, in place of `spark.num_partitions`; 0 means unset.").or("0");
        MAX_PARTITIONS = key("parallelRead.maxNumPartitions", Number(0), "The most slices; 0 means no limit.").or("0");
        FEATURES = key("parallelRead.Features", Choices(&["ReadFromAggregators", "ReadFromAggregatorsMaterialized", "ReadFromLeaves"]), "Ways to read, of which the first usable one counts. `ReadFromAggregators` reads a whole table in place, and `ReadFromAggregatorsMaterialized` from a copy, as `egress.snapshot` does.")
            .or("ReadFromAggregators");
        CREATION_TIMEOUT = key("parallelRead.tableCreationTimeoutMS", Number(0), "The time allowed for making the result table of a filter or query, in milliseconds; 0 means no limit.").or("0");
        SNAPSHOT_TIMEOUT = key("parallelRead.materializedTableCreationTimeoutMS", Number(0), "The same, where a snapshot is asked for. If only one of the two is set, it serves for both.").or("0");
        REPARTITION = flag("parallelRead.repartition", "Evens out the slices. They are even with either value.");
        REPARTITION_COLUMNS = key("parallelRead.repartition.columns", Kind::COLUMNS, "The columns that decide a row's slice.");
    }
    "Streaming" for &[Stream] => {
        STREAM_URL = key("database.stream_url", Kind::URL, "The publisher of table monitors, such as `tcp://host:9002`. Unset, it is on the head's host.");
        STREAM_PORT = key("gpudb.port.stream", Number(1), "The publisher's port on the head's host, in place of `database.stream_url`.");
        EVENTS = key("stream.events", Choices(&["insert", "update", "delete"]), "The changes to watch, of `insert`, `update` and `delete`. The last two carry only counts.").or("insert");
        STREAM_FILTER = key("stream.filter", Text("EXPRESSION"), "Only the inserted rows that pass this expression, which the server runs.");
        BATCH_ROWS = key("stream.batch_rows", Number(1), "The most rows in one batch.").or("8192");
        BATCH_WAIT = key("stream.batch_wait", Kind::Duration, "How long a row waits for its batch to fill; 0 gives whatever has arrived.").or("100ms");
        BUFFER_BYTES = key("stream.buffer_bytes", Number(1), "The memory for rows that wait for a slow consumer. Those beyond it are lost, in a gap.").or("134217728");
        INCREASING_COLUMN = key("stream.increasing_column", Text("COLUMN"), "A unique, increasing column of integers, dates, datetimes or timestamps. With it, gaps are filled from the table.");
        START_AFTER = key("stream.start_after", Text("VALUE"), "Starts with the stored rows whose increasing column is above this value.");
        FROM_START = flag("stream.from_start", "Starts with all stored rows. It needs an increasing column.");
        LATENESS = key("stream.lateness", Kind::Duration, "How long after a row one with a smaller value of the increasing column may still arrive.").or("10s");
        CHECKPOINT = key("stream.checkpoint", Kind::PATH, "A file that records how far the stream has come. If it exists, the stream resumes from there.");
        PROBE = flag("stream.probe", "Proves the subscription with a row sent through a scratch table.").or("true");
        HEARTBEAT = key("stream.heartbeat", Kind::Duration, "The silence after which the link to the publisher counts as lost; 0 turns the check off.").or("10s");
        STREAM_CONNECT_TIMEOUT = key("stream.connect_timeout", Kind::Duration, "The time allowed for reaching the publisher.").or("5s");
        RECONNECT_TIME = key("stream.reconnect_time", Kind::Duration, "How long a lost link is tried again before the stream fails.").or("5min");
        CHECK_INTERVAL = key("stream.check_interval", Kind::Duration, "How often the table and its monitors are checked.").or("1s");
    }
    "Limits" for FILES_AND_ROWS => {
        MAX_FIELD_BYTES = key("limit.field_bytes", Number(1), "The longest CSV field or JSON value.").or("16777216").serving(&[Files]);
        MAX_COLUMNS = key("limit.columns", Number(1), "The most columns.").or("10000");
        MAX_DEPTH = key("limit.nesting_depth", Number(1), "The deepest nesting of a value.").or("64");
        MAX_MAP_KEYS = key("limit.map_keys", Number(1), "The most keys of all flattened maps together.").or("10000");
        MAX_FLATTENED_ROWS = key("limit.flattened_rows", Number(1), "The most rows that flattening makes from one.").or("10000000");
    }
    "Accepted, but unused" for &[] => {
        ROWS_PER_PARTITION = key("spark.rows_per_partition", Number(i64::MIN), "How Spark split the input.").aka(&["k-partitionrows"])
            .unused("the input is split by size and parsed on all cores");
        API_VERSION = key("spark.datasource_api_version", Choice(&["v1", "v2"]), "Spark's data source API.").or("v1").unused("both versions work alike");
        NAME_CONTAINS_SCHEMA = flag("table.name_contains_schema", "Whether a dot in `table.name` ends the schema.").or("true").unused("a dot always does");
        DML_ENDPOINTS = key("dmlEndpoints", Kind::URL, "The nodes that take rows.").unused("workers are discovered");
        LOAD_FORMAT = key("loadDataFormat", Choice(&["CSV", "Avro"]), "The format of requests.").unused("rows are always sent as Avro");
        ROWSTORE = flag("createRowstoreTable", "Creates a row store.").unused("tables are always columnar");
        DRIVER = key("driver", Text("CLASS"), "The JDBC driver.").unused("JDBC is not involved");
        ODBC_TRUSTSTORE = key("ssl.odbc_truststore_jks", Kind::PATH, "The ODBC server's trust store.").unused(NO_ODBC);
        ODBC_TRUSTSTORE_PASSWORD = key("ssl.odbc_truststore_password", Kind::PASSWORD, "That store's password.").unused(NO_ODBC);
        ENABLE_AUTH = flag("kinetica-enableauth", "Turns the login on.").aka(&["kinetica.enableauth"]).unused("a login is sent whenever one is given");
        CODE_PATH = key("loadercodepath", Text("VALUE"), "Internal to the Spark loader.").unused("there is one way to load");
        ACCUMULATOR = key("acc_name", Text("VALUE"), "Internal to the Spark loader.").unused("rows are counted without an accumulator");
    }
}
