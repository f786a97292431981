//! Detecting the separator, the header and what stands above it.

use kinetica_files::{ErrorKind, Setting};

use crate::support::{auto, exact, load_file, read, refuse};

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    for text in [
        "id,name,fare\n1,Ann,2.5\n2,Bo,3\n",
        "id,name,fare\r\n1,Ann,2.5\r\n2,Bo,3\r\n",
        "id,name,fare\r1,Ann,2.5\r2,Bo,3",
        "id,name,fare\n1,Ann,2.5\r\n2,Bo,3\n\n\n",
        "\u{feff}id,name,fare\n1,Ann,2.5\n2,Bo,3\n",
        "id;name;fare\n1;Ann;2.5\n2;Bo;3\n",
        "id\tname\tfare\n1\tAnn\t2.5\n2\tBo\t3\n",
        "id|name|fare\n1|Ann|2.5\n2|Bo|3\n",
        "sep=:\nid:name:fare\n1:Ann:2.5\n2:Bo:3\n",
        "\"id\",\"name\",\"fare\"\n\"1\",\"Ann\",\"2.5\"\n\"2\",\"Bo\",\"3\"\n",
        " id , name,fare \n1,Ann,2.5\n2,Bo,3\n",
        "id,name,fare,\n1,Ann,2.5,\n2,Bo,3,\n",
        "id,name,fare\n1,Ann,2.5,\n2,Bo,3,\n",
        "id,name,fare,,\n1,Ann,2.5\n2,Bo,3\n",
        "\n\nid,name,fare\n\n1,Ann,2.5\n  \n2,Bo,3\n,,\n,,\n",
        "Fares\nid,name,fare\n1,Ann,2.5\n2,Bo,3\n",
        "Fares,,\n,,\nid,name,fare\n1,Ann,2.5\n2,Bo,3\n",
        "Fares, 2024\n\nid;name;fare\n1;Ann;2.5\n2;Bo;3\n",
        "\"Best\" fares\nfrom,here\nand\nthere\n\nid,name,fare\n1,Ann,2.5\n2,Bo,3\n",
        "# Exported: May 1, 2024, noon\n# Source: meter\nid,name,fare\n1,Ann,2.5\n2,Bo,3\n",
        "Details,,Values\nid,name,fare\n1,Ann,2.5\n2,Bo,3\n",
        "id,name,fare\n1,Ann,2.5\n\u{feff}id,name,fare\n2,Bo,3\nid,name,fare\n",
    ] {
        let loaded = read(auto(), text);
        assert_eq!(loaded.names(), "id|name|fare", "{text:?}");
        assert_eq!(loaded.rows, ["1|Ann|2.5", "2|Bo|3"], "{text:?}");
        assert_eq!(loaded.bad, [], "{text:?}");
        assert!(loaded.source.has_names() && !loaded.source.has_declared_types());
    }
}

#[test]
fn separators_inside_values_do_not_mislead() {
    for (text, separator, first_row) in [
        ("a;b\n1,5;2,5\n3,5;4,5\n", b';', "1,5|2,5"),
        ("1,5;2,5\n3,5;4,5\n", b';', "1,5|2,5"),
        ("name;price, EUR\nAnn;1,5\nBo;2,5\n", b';', "Ann|1,5"),
        ("id,tags\n1,a;b;c\n2,d;e;f\n", b',', "1|a;b;c"),
        (
            "id\tplace\n1\tRome, Italy\n2\tOslo, Norway\n",
            b'\t',
            "1|Rome, Italy",
        ),
        ("id;note\n1;\"a,b\nc,d\"\n", b';', "1|a,b\nc,d"),
        ("price\n1,5\n2\n3,25\n", b';', "1,5"),
        ("a;b;c\n1;2\n1;2;3\n1;2;3;4\n", b';', "1|2|3"),
    ] {
        let loaded = read(auto(), text);
        assert_eq!(
            loaded.source.choices().separator(),
            Some(separator),
            "{text:?}"
        );
        assert_eq!(loaded.rows[0], first_row, "{text:?}");
    }
    read(auto(), "a,b;c\nd,e;f\n").assert_told("but ',' fits too");
    let tsv = load_file(auto(), "x.TSV", "a,b\tc\n1,2\t3\n").unwrap();
    assert_eq!(tsv.names(), "a,b|c");
}

#[test]
fn a_first_row_like_the_others_is_data() {
    for (text, rows) in [
        ("1,Ann\n2,Bo\n", 2),
        ("Ann,NA,3\nBo,2,4\n", 2),
        ("Ann,2024-01-05\nBo,2024-02-06\n", 2),
        ("ann@example.org,Ann\nbo@example.org,Bo\n", 2),
        ("AB-123,Ann\nCD-456,Bo\n", 2),
        ("Ann,red\nBo,red\nCy,blue\n", 3),
        ("#ff0000,1\n#00ff00,2\n", 2),
        ("Ann,,\nBo,2,3\nCy,4,5\n", 3),
        ("1,2\n", 1),
    ] {
        let loaded = read(auto(), text);
        assert!(
            loaded.names().starts_with("_c0|_c1") && !loaded.source.has_names(),
            "{text:?}"
        );
        assert_eq!(loaded.rows.len(), rows, "{text:?}");
        loaded.assert_told("read as data, not as a header");
    }
}

#[test]
fn unusual_headers_are_found() {
    for (text, names) in [
        (
            "country,2019,2020\nChad,1.5,2.5\nPeru,3.5,4.5\n",
            "country|2019|2020",
        ),
        (",name,age\n0,Ann,30\n1,Bo,40\n", "_c0|name|age"),
        ("#id,name\n1,Ann\n", "#id|name"),
        ("a,a,a_2,,a\n1,2,3,4,5\n", "a|a_3|a_2|_c3|a_4"),
        (
            "\"say \"\"hi\"\"\",\"two\nlines\"\n1,2\n",
            "say \"hi\"|two\nlines",
        ),
        ("id,name\n", "id|name"),
        ("Staff list\n\nname,city\nAnn,Oslo\n", "name|city"),
        ("Counts\n\ncount\n1\n2\n", "count"),
    ] {
        assert_eq!(read(auto(), text).names(), names, "{text:?}");
    }
    read(auto(), "a,a\n1,2\n").assert_told("\"a_2\"");
}

#[test]
fn every_guess_and_skip_is_told() {
    for (text, words) in [
        (
            "name,city\nAnn,Oslo\n",
            "line 1: the first row is taken as the header",
        ),
        (
            "Report\n\nid,name\n1,Ann\n2,Bo\n",
            "down to line 2: \"Report\"",
        ),
        (
            "item,weight\n,kg\nnut,1\nbolt,2\n",
            "line 2: this row is read as data",
        ),
        (
            "item,weight\nnut,1\nbolt,2\nTotal,3\n\n",
            "line 4: the last row looks like a row of totals",
        ),
        ("id,weight\n,kg\n1,1\n2,2\n", "a row of units"),
        ("id,weight\n--,------\n1,1\n2,2\n", "a row of units"),
        ("Report,,\n,,\n1,Ann,2\n3,Bo,4\n", "down to line 2"),
        (",name\n1,Ann\n", "as _c0"),
        ("a b\n1 2\n", "no separator was found"),
        ("a,b,\n1,2,\n", "lines end in a separator"),
    ] {
        read(auto(), text).assert_told(words);
    }
    assert_eq!(read(auto(), "id,name\n1,Ann\n").notices, [""; 0]);
}

#[test]
fn two_readings_fail_and_name_the_setting() {
    for (text, setting) in [
        ("x,1\n5,2\n6,3\n", Setting::Header),
        ("Report,,\n1,Ann,2\n3,Bo,4\n", Setting::Header),
        ("name,2020\nAnn,17\nBo,18\n", Setting::Header),
        ("name\nSmith, Ann\nDoe, Bo\n", Setting::SkipLines),
        ("Report\n1,2,3\n4,5,6\n", Setting::SkipLines),
    ] {
        let error = refuse(auto(), "t.csv", text);
        assert_eq!(
            (error.kind(), error.setting(), error.line()),
            (ErrorKind::Ambiguous, Some(setting), Some(1)),
            "{error}"
        );
    }
}

#[test]
fn explicit_settings_are_not_second_guessed() {
    assert_eq!(
        read(exact(false), "id,name\n1,Ann\n").rows,
        ["id|name", "1|Ann"]
    );
    assert_eq!(read(exact(true), "1,2\n3,4\n").names(), "1|2");
    assert_eq!(read(exact(true), "a;b\n1;2\n").rows, ["1;2"]);
    assert_eq!(read(exact(true), "sep=;\na;b\n").names(), "sep=;");
    let titled = read(exact(true), "Report\nid,name\n1,Ann\n");
    assert_eq!((titled.names().as_str(), titled.bad.len()), ("Report", 2));
    let commented = read(exact(false), "# note\n1,2\n3,4\n");
    assert_eq!(commented.bad_lines(), [(1, "# note")]);
    let skipped = read(auto().skip_lines(2), "1,\"2\r\n3,4\r\na,b\r\n5,6\r\n");
    assert_eq!(
        (skipped.names().as_str(), skipped.numbers()),
        ("a|b", vec![4])
    );
}

#[test]
fn choices_print_what_was_chosen() {
    let loaded = load_file(
        auto(),
        "t.csv.gz",
        crate::support::gzip(b"Fares\nid;fare\n1;2\n"),
    )
    .unwrap();
    let text = loaded.source.choices().to_string();
    assert!(
        text.ends_with(
            "t.csv.gz: CSV, gzip, UTF-8, separator ';', header, 1 line skipped at the top"
        ),
        "{text}"
    );
}

#[test]
fn messages_escape_control_characters() {
    let error = load_file(auto(), "\u{1b}[31m.csv", "\u{1b}[2Jx,1\n5,2\n").unwrap_err();
    assert!(!error.to_string().contains('\u{1b}'), "{error:?}");
}
