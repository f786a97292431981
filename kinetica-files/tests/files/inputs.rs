//! Directories, globs, URLs, pipes and `key=value` folders.

use std::io::Write;
use std::process::{Command, Stdio};

use kinetica_files::{ErrorKind, TextKind};

use crate::support::{Folder, auto, gzip, load};

fn tree() -> Folder {
    let folder = Folder::new();
    let names = [
        "a.csv",
        "b.txt",
        "sub/c.csv",
        "sub/deep/d.csv",
        "_tmp/e.csv",
        ".f.csv",
        "odd [1]/g.csv",
    ];
    for (number, name) in names.into_iter().enumerate() {
        folder.write(name, format!("n\n{number}\n"));
    }
    folder.write("_SUCCESS", "");
    folder
}

#[test]
fn directories_and_globs_select_files_in_order() {
    let folder = tree();
    for (input, rows) in [
        ("", "0 1 6 2 3"),
        ("*.csv", "0"),
        ("?.*", "0 1"),
        ("**/*.csv", "0 6 2 3"),
        ("sub/**", "2 3"),
        ("s*", "2 3"),
        ("*/[cd].csv", "2"),
        ("_t*/*.csv", "4"),
        ("_tmp", "4"),
        (".f.csv", "5"),
        ("odd [1]/g.csv", "6"),
        ("odd [1]/*.csv", "6"),
    ] {
        assert_eq!(
            load(auto().input(folder.path().join(input)))
                .unwrap()
                .rows
                .join(" "),
            rows,
            "{input}"
        );
    }
    folder.load().unwrap().assert_told("_tmp: skipped");
    let url = url::Url::from_file_path(folder.path().join("odd [1]/g.csv")).unwrap();
    assert_eq!(load(auto().input(url.as_str())).unwrap().rows, ["6"]);
}

#[test]
fn an_input_that_matches_nothing_is_an_error() {
    let folder = tree();
    folder.write("only-markers/_SUCCESS", "");
    for input in ["nope.csv", "*.json", "nope/*.csv", "only-markers"] {
        let error = auto()
            .inputs([folder.path().join("a.csv"), folder.path().join(input)])
            .open()
            .unwrap_err();
        assert_eq!(error.kind(), ErrorKind::NotFound, "{error}");
        assert!(
            error.to_string().contains(input.split('/').next().unwrap()),
            "{error}"
        );
    }
    assert_eq!(auto().open().unwrap_err().kind(), ErrorKind::InvalidSetting);
}

#[test]
fn overlapping_inputs_double_no_row() {
    let folder = tree();
    let loaded =
        load(auto().inputs(["sub/deep/../c.csv", "sub"].map(|name| folder.path().join(name))))
            .unwrap();
    assert_eq!(loaded.rows, ["2", "3"]);
    loaded.assert_told("read once");
}

#[cfg(unix)]
#[test]
fn a_loop_of_links_ends_and_a_broken_link_fails() {
    let folder = Folder::new();
    folder.write("sub/a.csv", "n\n1\n");
    std::os::unix::fs::symlink(folder.path(), folder.path().join("sub/up")).unwrap();
    assert_eq!(folder.load().unwrap().rows, ["1"]);
    std::os::unix::fs::symlink(folder.path().join("gone"), folder.path().join("b.csv")).unwrap();
    assert!(folder.load().unwrap_err().to_string().contains("b.csv"));
}

#[test]
fn folders_below_the_root_become_columns() {
    let folder = Folder::new();
    folder.write("env=prod/year=2024/city=S%C3%A3o%20Paulo/k=v.csv", "n\n1\n");
    folder.write(
        "env=prod/year=2025/city=__HIVE_DEFAULT_PARTITION__/a.csv",
        "n\n2\n",
    );
    folder.write("env=prod/year=2026/a.csv", "n\n3\n");
    for input in ["env=prod", "env=prod/year=*"] {
        let loaded = load(auto().input(folder.path().join(input))).unwrap();
        assert_eq!(loaded.names(), "n|year|city");
        assert_eq!(loaded.rows, ["1|2024|São Paulo", "2|2025|~", "3|2026|~"]);
        assert_eq!(loaded.kinds(), [Some(TextKind::Any); 3]);
    }
    assert_eq!(
        load(auto().input(folder.path().join("env=prod/year=2026/a.csv")))
            .unwrap()
            .names(),
        "n"
    );
    assert_eq!(
        load(auto().folder_columns(false).input(folder.path()))
            .unwrap()
            .names(),
        "n"
    );
}

#[test]
fn a_folder_that_clashes_with_a_column_keeps_both_values() {
    let folder = Folder::new();
    folder.write("year=2024/year=2025/a.csv", "Year\n1999\n");
    let loaded = folder.load().unwrap();
    assert_eq!(
        (loaded.names().as_str(), loaded.rows[0].as_str()),
        ("Year|year_folder|year_folder_folder", "1999|2024|2025")
    );
    loaded.assert_told("is called \"year_folder\"");
}

/// Runs itself again as a child, whose standard input is a pipe.
#[test]
fn standard_input_can_be_read_twice() {
    const IS_CHILD: &str = "KINETICA_FILES_TEST_CHILD";
    if std::env::var_os(IS_CHILD).is_some() {
        let loaded = load(auto().input("-")).unwrap();
        let again: usize = loaded
            .source
            .read()
            .map(|chunk| chunk.unwrap().batch().num_rows())
            .sum();
        println!(
            "{}: {:?} and {again}",
            loaded.source.files()[0].name(),
            loaded.rows
        );
        return;
    }
    let mut child = Command::new(std::env::current_exe().unwrap())
        .args([
            "--exact",
            "inputs::standard_input_can_be_read_twice",
            "--nocapture",
        ])
        .env(IS_CHILD, "1")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdin
        .take()
        .unwrap()
        .write_all(&gzip(b"a;b\n1;2\n"))
        .unwrap();
    let output = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
    assert!(
        output.contains("standard input: [\"1|2\"] and 1"),
        "{output}"
    );
}
