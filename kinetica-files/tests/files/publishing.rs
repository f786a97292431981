//! Files and directories appear whole or not at all.

use std::fs;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use arrow_array::{ArrayRef, BooleanArray, Int32Array, RecordBatch};
use kinetica_files::{ErrorKind, Format, Output, Writer};

use crate::support::{Folder, auto, load, rows};

pub fn ids(range: Range<i32>) -> RecordBatch {
    RecordBatch::try_from_iter([(
        "id",
        Arc::new(Int32Array::from_iter_values(range)) as ArrayRef,
    )])
    .unwrap()
}

fn csv() -> Output {
    Output::new(Format::Csv)
}

fn entries(path: &Path) -> Vec<String> {
    let entries = fs::read_dir(path).unwrap();
    let mut names: Vec<_> = entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

/// A writer that has been given the rows.
fn start(
    output: Output,
    path: &Path,
    is_directory: bool,
    rows: Range<i32>,
) -> kinetica_files::Result<Writer> {
    let mut writer = match is_directory {
        true => output.part_rows(2).directory(path, ids(0..0).schema())?,
        false => output.file(path, ids(0..0).schema())?,
    };
    writer.write(&ids(rows))?;
    Ok(writer)
}

#[track_caller]
fn assert_holds(path: &Path, expected: Range<i32>) {
    assert_eq!(load(auto().input(path)).unwrap().rows, rows(&ids(expected)));
}

#[test]
fn nothing_appears_or_is_replaced_before_the_end() {
    for is_directory in [false, true] {
        let folder = Folder::new();
        let path = folder.path().join("out");
        let start = |output, rows| start(output, &path, is_directory, rows);
        drop(start(csv(), 0..5).unwrap());
        assert_eq!(entries(folder.path()), [""; 0]);

        let (first, rival) = (start(csv(), 0..5).unwrap(), start(csv(), 7..9).unwrap());
        assert!(!path.exists());
        assert_eq!(first.finish().unwrap().rows(), 5);
        assert_eq!(rival.finish().unwrap_err().kind(), ErrorKind::Exists);
        assert_eq!(start(csv(), 7..9).unwrap_err().kind(), ErrorKind::Exists);

        let mut failed = start(csv().overwrite(true), 7..9).unwrap();
        let other = Arc::new(BooleanArray::from(vec![true])) as ArrayRef;
        failed
            .write(&RecordBatch::try_from_iter([("id", other)]).unwrap())
            .unwrap_err();
        failed.finish().unwrap_err();
        assert_holds(&path, 0..5);

        start(csv().overwrite(true), 7..9)
            .unwrap()
            .finish()
            .unwrap();
        assert_holds(&path, 7..9);
        assert_eq!(entries(folder.path()), ["out"]);
    }
}

#[test]
fn a_directory_has_full_parts_and_at_least_one() {
    let folder = Folder::new();
    for (rows, parts) in [(0, 1), (4, 2), (5, 3)] {
        let path = folder.path().join(format!("new/{rows}/"));
        let written = start(Output::new(Format::Parquet), &path, true, 0..rows)
            .unwrap()
            .finish()
            .unwrap();
        let names: Vec<_> = (0..parts)
            .map(|part| format!("part-0000{part}.parquet"))
            .collect();
        assert_eq!((entries(&path), written.files().len()), (names, parts));
        assert_holds(&path, 0..rows);
    }
}

#[test]
fn a_directory_that_holds_anything_but_parts_is_never_replaced() {
    for other in ["notes.txt", ".git/HEAD", "part-1/kept.csv"] {
        let folder = Folder::new();
        let (path, replacing) = (folder.path().join("out"), || csv().overwrite(true));
        let early = start(replacing(), &path, true, 0..1).unwrap();
        let kept = folder.write(&format!("out/{other}"), "mine");
        for error in [
            early.finish().unwrap_err(),
            start(replacing(), &path, true, 0..1).unwrap_err(),
        ] {
            assert!(error.to_string().contains("which is no part"), "{error}");
        }
        start(replacing(), &path, false, 0..1).unwrap_err();
        start(replacing(), &kept, true, 0..1).unwrap_err();
        assert_eq!(fs::read_to_string(kept).unwrap(), "mine");
    }
}

#[test]
#[cfg(unix)]
fn links_permissions_and_devices_stay_what_they_were() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = Folder::new();
    let mode = |path: &Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    let (real, link, new) = (
        folder.write("real", "old"),
        folder.path().join("link"),
        folder.path().join("new"),
    );
    start(csv(), &new, false, 0..2).unwrap().finish().unwrap();
    assert_eq!(mode(&new), mode(&real));

    fs::set_permissions(&real, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&real, &link).unwrap();
    start(csv().overwrite(true), &link, false, 0..2)
        .unwrap()
        .finish()
        .unwrap();
    assert_holds(&real, 0..2);
    assert_eq!((link.is_symlink(), mode(&real)), (true, 0o640));

    let written = start(csv(), Path::new("/dev/null"), false, 0..2)
        .unwrap()
        .finish()
        .unwrap();
    assert_eq!((written.rows(), written.files().len()), (2, 0));
}

#[test]
fn a_closed_pipe_is_told_from_other_errors_in_every_format() {
    for format in [
        Format::Csv,
        Format::Json,
        Format::Avro,
        Format::Parquet,
        Format::Arrow,
    ] {
        struct Closed;
        impl std::io::Write for Closed {
            fn write(&mut self, _: &[u8]) -> std::io::Result<usize> {
                Err(std::io::ErrorKind::BrokenPipe.into())
            }
            fn flush(&mut self) -> std::io::Result<()> {
                Ok(())
            }
        }
        let mut writer = Output::new(format)
            .stream(Closed, ids(0..0).schema())
            .unwrap();
        let outcome = writer.write(&ids(0..3)).and_then(|()| writer.finish());
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Closed, "{format}");
    }
}

#[test]
fn a_rolling_writer_ends_files_by_rows_by_age_and_on_request() {
    let folder = Folder::new();
    let path = folder.path().join("live");
    let open = |age| {
        csv()
            .part_rows(3)
            .rolling(&path, ids(0..0).schema())
            .unwrap()
            .max_age(age)
    };
    let mut writer = open(Duration::from_secs(86_400));
    assert_eq!(
        (
            writer.deadline(),
            writer.roll().unwrap(),
            entries(&path).len()
        ),
        (None, None, 0)
    );
    assert_eq!(writer.write(&ids(0..7)).unwrap().len(), 2);
    assert!(writer.deadline().is_some());
    assert_holds(&path, 0..6);
    assert_holds(writer.roll().unwrap().unwrap().as_ref(), 6..7);
    writer.write(&ids(90..91)).unwrap();
    drop(writer);

    let due = open(Duration::ZERO).write(&ids(7..8)).unwrap();
    assert_holds(due[0].as_ref(), 7..8);
    assert_eq!(entries(&path).len(), 4);
}
