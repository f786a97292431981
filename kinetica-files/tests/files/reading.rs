//! The reader: order, repeated passes, changing files and its threads.

use std::fs::File;
use std::time::{Duration, SystemTime};

use kinetica_files::{ErrorKind, Reader};

use crate::support::{Folder, auto, numbered, rows};

fn all_rows(reader: Reader) -> Vec<String> {
    reader
        .flat_map(|chunk| rows(chunk.unwrap().batch()))
        .collect()
}

#[test]
fn passes_are_in_order_and_independent() {
    let folder = Folder::new();
    let source = auto()
        .threads(5)
        .batch_size(37)
        .input(folder.write("t.csv", numbered(5000)))
        .open()
        .unwrap();
    let expected: Vec<String> = (0..5000).map(|row| format!("{row}|name {row}")).collect();
    assert!(
        source
            .read()
            .all(|chunk| chunk.unwrap().batch().num_rows() <= 37)
    );
    let (first, second) = (source.read(), source.read());
    drop(source);
    let elsewhere = std::thread::spawn(move || all_rows(second));
    assert_eq!(all_rows(first), expected);
    assert_eq!(elsewhere.join().unwrap(), expected);
}

#[test]
fn a_file_that_changes_fails_the_read() {
    let changes: [fn(&std::path::Path); 4] = [
        |path| std::fs::write(path, numbered(60_000)).unwrap(),
        |path| std::fs::write(path, numbered(10)).unwrap(),
        |path| {
            File::options()
                .write(true)
                .open(path)
                .unwrap()
                .set_modified(SystemTime::UNIX_EPOCH)
                .unwrap()
        },
        |path| std::fs::remove_file(path).unwrap(),
    ];
    let folder = Folder::new();
    for change in changes {
        let path = folder.write("t.csv", numbered(50_000));
        let source = auto().batch_size(500).input(&path).open().unwrap();
        let mut under_way = source.read();
        under_way.next().unwrap().unwrap();
        change(&path);
        for mut reader in [under_way, source.read()] {
            let error = reader.find_map(Result::err).unwrap();
            assert_eq!(
                (error.kind(), error.file()),
                (ErrorKind::Changed, path.to_str())
            );
            assert!(reader.next().is_none());
        }
    }
}

/// The file stays open only while read-ahead is holding the reading thread back.
#[cfg(target_os = "linux")]
#[test]
fn read_ahead_is_bounded_and_ends_with_the_reader() {
    let folder = Folder::new();
    let path = folder
        .write("t.csv", numbered(20_000))
        .canonicalize()
        .unwrap();
    let is_open = || {
        std::fs::read_dir("/proc/self/fd")
            .unwrap()
            .flatten()
            .any(|entry| entry.path().read_link().is_ok_and(|target| target == path))
    };
    let source = auto().batch_size(100).input(&path).open().unwrap();
    let mut reader = source.read();
    reader.next().unwrap().unwrap();
    assert_eq!(all_rows(source.read()).len(), 20_000);
    assert!(is_open());
    drop(reader);
    let closed = (0..3000).any(|_| {
        std::thread::sleep(Duration::from_millis(10));
        !is_open()
    });
    assert!(closed);
}

#[test]
fn a_fingerprint_is_of_contents_and_folder_values_and_is_frozen() {
    let fingerprint = |folder: &str, contents: &str| {
        let root = tempfile::tempdir().unwrap();
        std::fs::create_dir(root.path().join(folder)).unwrap();
        std::fs::write(root.path().join(folder).join("t.csv"), contents).unwrap();
        let source = kinetica_files::Source::builder()
            .input(root.path())
            .open()
            .unwrap();
        source.fingerprint().unwrap()
    };
    let frozen = "5c04521e0ce7a2e0d62b1e1368f09e7ebf5e29ebf8703b47f7445e7de4d62109";
    assert_eq!(fingerprint("k=v", "a\n1\n"), frozen);
    assert_ne!(fingerprint("k=v", "a\n2\n"), frozen);
    assert_ne!(fingerprint("k=w", "a\n1\n"), frozen);
}
