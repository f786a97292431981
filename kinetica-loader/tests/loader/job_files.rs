use kinetica_loader::{ErrorKind, Settings};

use crate::support::{Folder, analyze, assert_mentions};

fn value(settings: &Settings, key: &str) -> String {
    settings
        .get(key)
        .unwrap()
        .unwrap_or_else(|| panic!("{key} is not set"))
}

#[test]
fn lines_follow_the_syntax_of_commons_configuration() {
    for (text, expected) in [
        ("k=v", "v"),
        ("k:v", "v"),
        ("k v", "v"),
        ("k\tv", "v"),
        ("  k  =  v w \t", "v w"),
        ("k = = v", "= v"),
        ("k : a=b:c", "a=b:c"),
        ("k", ""),
        ("k =", ""),
        (
            "# k = 1\n! k = 2\n   # k = 3\nk = v # not a comment",
            "v # not a comment",
        ),
        ("# a comment does not continue \\\nk = v", "v"),
        ("k = one \\\n    two\\\nthree", "one twothree"),
        ("k = one\\\n# skipped\n  two", "onetwo"),
        ("k = one\\", "one"),
        ("k = C:\\\\dir\\\\\nother = 1", "C:\\dir\\"),
        (
            "k = a\\tb\\nc\\u00e9\\ud83d\\ude00",
            "a\tb\nc\u{e9}\u{1f600}",
        ),
        ("k = \\t", "\t"),
        ("k = \"quoted\" 'too'", "\"quoted\" 'too'"),
        ("k = a,b, c", "a,b, c"),
        ("k = a\\,b", "a,b"),
        ("j = 1\r\nk = v\r\n", "v"),
        ("j = 1\rk = a\\\rb\r", "ab"),
        ("k = first\nk = second", "first"),
        ("k = ${j}/${j}\nj = ${i}\ni = x", "x/x"),
        (
            "k = ${nothing} ${sys:user.home} ${env:NO_SUCH_VARIABLE_HERE} ${open",
            "${nothing} ${sys:user.home} ${env:NO_SUCH_VARIABLE_HERE} ${open",
        ),
        ("k = $${j}\nj = 1", "${j}"),
        ("k = ${env:CARGO_PKG_NAME}", env!("CARGO_PKG_NAME")),
        ("gpudb.table = t\nk = ${table.name}", "t"),
    ] {
        assert_eq!(
            value(&Folder::new().job(text).unwrap(), "k"),
            expected,
            "{text:?}"
        );
    }
    assert_eq!(
        value(&Folder::new().job("a\\ b\\=c\\:d = v").unwrap(), "a b=c:d"),
        "v"
    );
}

#[test]
fn every_usual_encoding_gives_the_same_value() {
    let text = "k = caf\u{e9}\n";
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
        format!("{mark}{text}")
            .encode_utf16()
            .flat_map(bytes)
            .collect()
    };
    for bytes in [
        text.as_bytes().to_vec(),
        format!("\u{feff}{text}").into_bytes(),
        b"k = caf\xe9\n".to_vec(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        utf16("", u16::to_be_bytes),
    ] {
        assert_eq!(
            value(&Folder::new().job(&bytes).unwrap(), "k"),
            "caf\u{e9}",
            "{bytes:?}"
        );
    }
}

#[test]
fn includes_are_read_in_place_and_relative_to_their_file() {
    let folder = Folder::new();
    folder.write(
        "conf/one.properties",
        "a = one\ninclude = two.properties\nb = one\n",
    );
    folder.write("conf/two.properties", "b = two\nc = two\n");
    folder.write("three.properties", "d = three\n");
    let text = "c = top\ndir = conf\ninclude = ${dir}/one.properties\na = top\ninclude = conf/two.properties, three.properties\n";
    let settings = folder.job(text).unwrap();
    assert_eq!(
        ["a", "b", "c", "d"].map(|key| value(&settings, key)),
        ["one", "two", "top", "three"]
    );
}

#[test]
fn a_malformed_file_is_refused_with_its_place() {
    let folder = Folder::new();
    folder.write("back.properties", "\n\ninclude = job.properties");
    for (text, parts) in [
        (
            "\ninclude = missing.properties",
            &["job.properties, line 2", "missing.properties"][..],
        ),
        (
            "include = back.properties",
            &["back.properties, line 3", "includes itself"],
        ),
        ("include =", &["job.properties, line 1", "cannot include"]),
        (
            "a = 1\npath = C:\\users",
            &["job.properties, line 2", "hexadecimal"],
        ),
        ("a = \\ud83d", &["line 1", "hexadecimal"]),
        ("PAR1\0\0\0\u{1}", &["job.properties", "not text"]),
        (
            "job.version = 2\ninclude = missing",
            &["line 1", "version 2", "up to 1"],
        ),
    ] {
        let error = folder.job(text).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Settings);
        assert_mentions(error, parts);
    }
}

#[test]
fn references_cannot_loop_or_explode() {
    let folder = Folder::new();
    let cycle = folder.job("a = ${b}\nb = ${a}").unwrap();
    assert_mentions(cycle.get("a").unwrap_err(), &["line 1", "refers to itself"]);
    let doubling: String = (0..40)
        .map(|n| format!("k{n} = ${{k{0}}}${{k{0}}}\n", n + 1))
        .collect();
    assert_mentions(
        folder.job(doubling).unwrap().get("k0").unwrap_err(),
        &["too many"],
    );
}

#[test]
fn arguments_override_files_which_override_defaults() {
    let folder = Folder::new();
    let mut settings = folder
        .job("gpudb.table = file\ndatabase.username = file\nsource.data_path = ${table.name}.csv")
        .unwrap();
    settings
        .set_default("user", "default", "a test")
        .set_default("password", "${user}", "a test");
    settings
        .set_argument("kinetica-desttablename", "argument")
        .set_argument("k", "a\\,b,${UID}");
    let keys = [
        "table.name",
        "database.username",
        "source.data_path",
        "database.password",
        "k",
    ];
    assert_eq!(
        keys.map(|key| value(&settings, key)),
        ["argument", "file", "argument.csv", "${user}", "a,b,file"]
    );
}

#[tokio::test]
async fn a_repeat_warns_of_both_places_only_if_it_differs() {
    let folder = Folder::new();
    folder.write(
        "base.properties",
        "table.create = true\ndatabase.password = one-secret",
    );
    let text = "include = base.properties\ntable.create = true\nkinetica.password = other-secret";
    let run = analyze(folder.job(text).unwrap()).await;
    let [warning] = run.warnings()[..] else {
        panic!("{:?}", run.events)
    };
    assert_mentions(
        warning,
        &[
            "job.properties, line 3",
            "base.properties, line 2",
            "first value wins",
        ],
    );
    assert!(!warning.contains("secret"));
}

#[tokio::test]
async fn an_unknown_key_warns_unless_it_is_a_variable() {
    let run = analyze(
        Folder::new()
            .job("table.creat = true\nstem = t\ntable.name = ${stem}\nzzz = 1")
            .unwrap(),
    )
    .await;
    let [typo, other] = run.warnings()[..] else {
        panic!("{:?}", run.events)
    };
    assert_mentions(
        typo,
        &["table.creat (", "line 1", "did you mean table.create?"],
    );
    assert!(
        other.starts_with("zzz") && !other.contains("did you mean"),
        "{other}"
    );
    assert!(run.outcome.is_ok());
}

#[tokio::test]
async fn a_bad_value_names_its_key_file_and_line() {
    for (key, bad, expected) in [
        ("table.create", "yes", "true or false"),
        ("table.create", "", "true or false"),
        ("kinetica-batchsize", "1,000", "whole number"),
        ("ingester.batch_size", "0", "1 or more"),
        ("egress.offset", "-1", "0 or more"),
        ("spark.datasource_api_version", "v3", "v1, v2"),
        ("source.data_format", "xml", "parquet"),
        ("source.encoding", "klingon", "utf-8"),
        ("source.csv_separator", "::", "one ASCII sign"),
        ("ingester.use_timezone", "America/Pacific", "region"),
        ("ingester.use_timezone", "EDT", "region"),
        ("table.name", "s.t.u", "schema.table"),
        ("table.column_type.a", "NUMBERISH", "column type"),
    ] {
        let run = analyze(Folder::new().job(format!("\n{key} = {bad}")).unwrap()).await;
        assert_eq!(run.error().kind(), ErrorKind::Settings);
        assert_mentions(
            run.error(),
            &[key, "job.properties, line 2", expected, &format!("{bad:?}")],
        );
    }
}

#[tokio::test]
async fn no_secret_is_shown() {
    let text = "database.password = hunter2\ndatabase.pasword = hunter2\ndatabase.url = http://u:hunter2@h\n\
                ssl.keystore_password = hunter2\nsource.store.secret_access_key = hunter2\ntable.create = ${PWD}";
    let settings = Folder::new().job(text).unwrap();
    let debug = format!(
        "{:?}",
        kinetica_loader::Job::new(settings.clone()).files(["https://u:hunter2@h/a.csv"])
    );
    let run = analyze(settings).await;
    assert_mentions(run.error(), &["table.create", "line 6"]);
    let shown = format!("{debug} {:?} {:?}", run.outcome, run.events);
    assert!(!shown.contains("hunter2"), "{shown}");
}

#[tokio::test]
async fn a_value_that_is_not_unicode_is_not_guessed_in_silence() {
    let run = analyze(
        Folder::new()
            .job(b"# caf\xe9\ntable.name = caf\xe9")
            .unwrap(),
    )
    .await;
    let [warning] = run.warnings()[..] else {
        panic!("{:?}", run.events)
    };
    assert_mentions(warning, &["table.name", "line 2", "ISO-8859-1"]);
}
