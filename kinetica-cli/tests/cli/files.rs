//! Reading text files, and the types that they get.

use std::io::{BufRead, BufReader, Write};

use crate::support::{Bench, ran};

#[test]
fn types_come_from_the_whole_input_and_change_no_value() {
    let bench = Bench::new();
    let rows = "1,1,007,NA,true,2024-01-02,2024-01-02 03:04:05,10:11,1.5,\n".repeat(20_000);
    let last = "x,5000000000,1,2,False,2024-01-03,2024-01-03,10:12:13,2,\n";
    bench.write("data.csv", format!("a,b,c,d,e,f,g,h,i,j\n{rows}{last}"));
    assert_eq!(
        bench.run("analyze data.csv").definition(),
        "a VARCHAR(1), b BIGINT, c VARCHAR(3), d VARCHAR(2), e BOOLEAN, f DATE, g DATETIME, h TIME, i DOUBLE, j VARCHAR(1)"
    );
    assert!(
        bench
            .run("analyze data.csv --null NA,x")
            .definition()
            .starts_with("a INTEGER, b BIGINT, c VARCHAR(3), d INTEGER")
    );
}

#[test]
fn json_strings_stay_text_unless_they_are_dates() {
    let bench = Bench::new();
    let json = r#"{"n": 1, "x": 1.5, "b": true, "s": "12", "t": "true", "d": "2024-01-02", "o": {"k": [1]}, "z": null}"#;
    bench
        .write("data.json", json)
        .run("load data.json -t t -c")
        .loads(1, 0);
    assert_eq!(
        bench.columns("t"),
        "n INTEGER, x DOUBLE, b BOOLEAN, s VARCHAR(2), t VARCHAR(4), d DATE, o VARCHAR, z VARCHAR(1)"
    );
    assert_eq!(
        bench.rows("t")[0].replace(' ', ""),
        r#"1|1.5|true|12|true|2024-01-02|{"k":[1]}|NULL"#
    );
}

#[test]
fn json_flattens_to_columns_and_rows() {
    let bench = Bench::new();
    let json = r#"{"name": "John", "at": {"city": "Oslo"}, "order": [1, 2]}
                  {"name": "Mary", "at": null, "order": []}"#;
    bench
        .write("data.json", json)
        .run("load data.json -t t -c --flatten")
        .loads(3, 0);
    assert_eq!(
        bench.columns("t"),
        "name VARCHAR(4), at_city VARCHAR(4), order INTEGER"
    );
    assert_eq!(
        bench.rows("t"),
        ["John|Oslo|1", "John|Oslo|2", "Mary|NULL|NULL"]
    );
}

#[test]
fn a_job_guesses_nothing_unless_asked() {
    let bench = Bench::new();
    bench.write("data.csv", "id;name\n1;Ann\n").write(
        "job.conf",
        "source.data_path = data.csv\nsource.data_format = csv",
    );
    assert_eq!(
        bench.run("analyze --job job.conf").definition(),
        "_c0 VARCHAR(7)"
    );
    let detected = "id INTEGER, name VARCHAR(3)";
    assert_eq!(
        bench
            .run("analyze --job job.conf --separator auto --source.csv_header auto")
            .definition(),
        detected
    );
    assert_eq!(
        bench
            .run("analyze data.csv")
            .says("separator ';', header")
            .definition(),
        detected
    );

    bench
        .write("data.csv", b"caf\xe9\n")
        .run("analyze --job job.conf")
        .exits(1)
        .says("source.encoding");
    assert_eq!(
        bench
            .run("analyze --job job.conf --encoding windows-1252")
            .definition(),
        "_c0 VARCHAR(5)"
    );
}

#[test]
fn each_reading_option_works() {
    for (contents, options, expected) in [
        ("junk,1\na,b\n1,2\n", "--skip-lines 1", &["1|2"][..]),
        ("a,b\tc\n1,2\t3\n", "--format tsv", &["1,2|3"]),
        ("a b\n1 2\n", "--separator space", &["1|2"]),
        ("a,b\n'x,y',2\n", "--source.csv_quote single", &["x,y|2"]),
        ("a,b\n\"x,2\n", "--source.csv_quote none", &["\"x|2"]),
        ("a,b\n\"\",2\n", "", &["|2"]),
        (
            "a,b\n\"\",2\n",
            "--source.csv_quoted_nulls true",
            &["NULL|2"],
        ),
        (
            "a,b\n,\n1,2\n",
            "--source.csv_keep_blank_rows true",
            &["1|2", "NULL|NULL"],
        ),
        ("a,b\n x , 2 \n", "--compression none", &[" x |2"]),
        ("a;b\n1.234;1,5\n", "--decimal-mark comma", &["1234|1.5"]),
        (
            "a;b\n1.234;1,5\n",
            "--source.decimal_mark.a point",
            &["1.234|1.5"],
        ),
    ] {
        let bench = Bench::new();
        bench
            .load(contents, &format!("--create {options}"))
            .exits(0);
        assert_eq!(bench.rows("t"), expected, "{options}");
    }
}

#[test]
fn a_number_with_two_readings_is_not_guessed() {
    let bench = Bench::new();
    bench.sql("CREATE TABLE t (a INT, b DOUBLE)");
    for csv in ["a;b\n1.000;1\n", "a;b\n1;1,234\n", "a,b\n1,\"1,234\"\n"] {
        bench
            .load(csv, "")
            .exits(1)
            .says("source.decimal_mark")
            .says("not touched");
    }
}

#[test]
fn folders_globs_and_standard_input_are_inputs() {
    let bench = Bench::new();
    bench
        .write("in/year=2023/a.csv", "id,name\n1,x\n")
        .write("in/year=2024/b.csv", "name,id\ny,2\n")
        .write("in/_SUCCESS", "");
    bench.run("load in -t t -c").loads(2, 0);
    bench
        .run("load in/*/a.csv -t t --source.folder_columns false")
        .loads(1, 0);
    let piped = std::fs::File::open(bench.path("in/year=2024/b.csv")).unwrap();
    ran(bench.command("load - -t t").stdin(piped)).loads(1, 0);
    assert_eq!(
        bench.rows("t"),
        ["1|x|2023", "1|x|NULL", "2|y|2024", "2|y|NULL"]
    );
    bench
        .run("load absent.csv -t t")
        .exits(1)
        .says("absent.csv");
}

#[test]
fn a_header_alone_is_a_normal_load() {
    let bench = Bench::new();
    bench.load("a,b\n", "--create").loads(0, 0);
    assert_eq!(bench.columns("t"), "a VARCHAR(1), b VARCHAR(1)");
}

#[test]
fn a_cut_off_file_fails_and_says_what_was_stored() {
    let bench = Bench::with(mock_kinetica::Cluster::builder().sink(true));
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    let rows: String = (0..60_000)
        .map(|id| format!("{id},{}\n", "x".repeat(60)))
        .collect();
    gzip.write_all(format!("id,note\n{rows}").as_bytes())
        .unwrap();
    let whole = gzip.finish().unwrap();
    bench
        .write("cut.csv.gz", &whole[..whole.len() - 100])
        .sql("CREATE TABLE t (id INT, note VARCHAR)");

    let failed = bench.run("load cut.csv.gz -t t --report report.json");
    let stored = bench.cluster.row_count("t").unwrap();
    assert!(stored > 0);
    failed
        .exits(1)
        .counts(stored, 0)
        .says("cut.csv.gz")
        .says(&format!("{stored} of the {stored} rows read were stored"));
    assert_eq!(bench.json("report.json")["inserted"], stored);
    for options in [
        "--truncate",
        "--mode overwrite",
        "--mode overwrite --staged false",
    ] {
        bench
            .run(&format!("load cut.csv.gz -t t {options}"))
            .exits(1)
            .says("cut off")
            .says("not touched");
        assert_eq!(bench.cluster.row_count("t"), Some(stored));
    }
    bench
        .run("load cut.csv.gz -t t --truncate --staged")
        .exits(1)
        .counts(0, 0)
        .says("cut off")
        .says("nothing was published");
    assert_eq!(bench.cluster.row_count("t"), Some(stored));
}

#[test]
fn a_limit_names_the_property_that_raises_it() {
    let bench = Bench::new();
    bench.write("data.json", r#"{"a": "four", "b": {"c": [1, 2, 3]}}"#);
    for (key, low) in [
        ("limit.field_bytes", 3),
        ("limit.columns", 1),
        ("limit.nesting_depth", 1),
        ("limit.flattened_rows", 2),
    ] {
        bench
            .run(&format!("analyze data.json --flatten --{key} {low}"))
            .exits(1)
            .says(&format!("raise it with {key}"));
        bench
            .run(&format!("analyze data.json --flatten --{key} 100"))
            .exits(0);
    }
}

#[test]
fn the_value_that_makes_a_column_text_is_named() {
    let bench = Bench::new();
    let rows = "1,2,Ann,2024-01-02\n".repeat(10_000);
    bench.write(
        "data.csv",
        format!("weight,fare,name,day\nkg,2,Bob,\n{rows}3,n/a,Cy,2024-01-03\n"),
    );
    let ran = bench.run("analyze data.csv --header");
    ran.says("column \"weight\" is text because of \"kg\" (data.csv, line 2)");
    ran.says("column \"fare\" is text because of \"n/a\" (data.csv, line 10003)");
    assert_eq!(ran.err.matches("is text because").count(), 2);
}

#[test]
fn store_options_reach_the_object_store_and_stay_secret() {
    let store = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let endpoint = format!("http://{}", store.local_addr().unwrap());
    let (sender, requests) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        for mut stream in store.incoming().flatten() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok);
            let _ = sender.send(
                lines
                    .take_while(|line| !line.is_empty())
                    .collect::<String>(),
            );
            let _ = stream.write_all(
                b"HTTP/1.1 403 Forbidden\r\ncontent-length: 0\r\nconnection: close\r\n\r\n",
            );
        }
    });
    let options = [
        ("endpoint", &*endpoint),
        ("allow_http", "true"),
        ("region", "r"),
        ("access_key_id", "ann"),
        ("secret_access_key", "hunter2"),
    ];
    let options: String = options
        .map(|(key, value)| format!(" --source.store.{key} {value}"))
        .concat();
    let ran = ran(Bench::new()
        .command(&format!("analyze s3://bucket/a.csv {options}"))
        .env("NO_PROXY", "127.0.0.1"));
    assert!(
        !ran.exits(1)
            .says("s3://bucket/a.csv")
            .err
            .contains("hunter2")
    );
    assert!(requests.try_recv().unwrap().contains("Credential=ann/"));
}
