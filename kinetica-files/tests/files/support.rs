//! Files in a temporary folder, and what reading them gives.

use std::io::Write;
use std::path::{Path, PathBuf};

use arrow_array::{Array, RecordBatch};
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use kinetica_files::{BadRecord, Error, Place, Result, Source, SourceBuilder, TextKind};
use proptest::test_runner::{Config, RngSeed};
use tempfile::TempDir;

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, bytes).unwrap();
        path
    }

    pub fn load(&self) -> Result<Loaded> {
        load(auto().input(self.path()))
    }
}

/// A whole read. Each row is its values joined by `|`, with `~` for null.
#[derive(Debug)]
pub struct Loaded {
    pub source: Source,
    pub rows: Vec<String>,
    pub places: Vec<Place>,
    pub bad: Vec<BadRecord>,
    pub blank_rows: u64,
    pub repeated_headers: u64,
    pub notices: Vec<String>,
}

impl Loaded {
    pub fn names(&self) -> String {
        let schema = self.source.schema();
        schema
            .fields()
            .iter()
            .map(|field| field.name().as_str())
            .collect::<Vec<_>>()
            .join("|")
    }

    pub fn kinds(&self) -> Vec<Option<TextKind>> {
        self.source
            .schema()
            .fields()
            .iter()
            .map(|field| TextKind::of(field))
            .collect()
    }

    pub fn numbers(&self) -> Vec<u64> {
        self.places.iter().map(|place| place.number()).collect()
    }

    pub fn bad_lines(&self) -> Vec<(u64, &str)> {
        self.bad
            .iter()
            .map(|bad| (bad.place().number(), bad.raw()))
            .collect()
    }

    #[track_caller]
    pub fn assert_told(&self, words: &str) {
        let count = self
            .notices
            .iter()
            .filter(|notice| notice.contains(words))
            .count();
        assert_eq!(count, 1, "{words:?} in {:?}", self.notices);
    }
}

pub fn auto() -> SourceBuilder {
    Source::builder().threads(2)
}

/// The settings of a job file: nothing about the layout is detected.
pub fn exact(header: bool) -> SourceBuilder {
    auto()
        .format(kinetica_files::Format::Csv)
        .separator(b',')
        .skip_lines(0)
        .header(header)
}

pub fn load(builder: SourceBuilder) -> Result<Loaded> {
    let source = builder.open()?;
    let notices = source
        .choices()
        .notices()
        .iter()
        .map(ToString::to_string)
        .collect();
    let mut loaded = Loaded {
        source,
        rows: vec![],
        places: vec![],
        bad: vec![],
        blank_rows: 0,
        repeated_headers: 0,
        notices,
    };
    let mut stored_bytes = 0;
    for chunk in loaded.source.read() {
        let chunk = chunk?;
        assert_eq!(chunk.batch().schema(), loaded.source.schema());
        assert_eq!(chunk.place_numbers().len(), chunk.batch().num_rows());
        loaded.rows.extend(rows(chunk.batch()));
        loaded
            .places
            .extend((0..).map_while(|row| chunk.place(row)));
        loaded.bad.extend_from_slice(chunk.bad_records());
        loaded.blank_rows += chunk.blank_rows();
        loaded.repeated_headers += chunk.repeated_headers();
        loaded
            .notices
            .extend(chunk.notices().iter().map(ToString::to_string));
        stored_bytes += chunk.stored_bytes();
    }
    assert_eq!(stored_bytes, loaded.source.total_bytes());
    Ok(loaded)
}

pub fn rows(batch: &RecordBatch) -> Vec<String> {
    let options = FormatOptions::new().with_null("~");
    let formatter = |column| ArrayFormatter::try_new(column, &options).unwrap();
    let columns: Vec<_> = batch
        .columns()
        .iter()
        .map(|column| formatter(column as &dyn Array))
        .collect();
    let row = |row| {
        columns
            .iter()
            .map(|column| column.value(row).to_string())
            .collect::<Vec<_>>()
            .join("|")
    };
    (0..batch.num_rows()).map(row).collect()
}

pub fn load_file(builder: SourceBuilder, name: &str, bytes: impl AsRef<[u8]>) -> Result<Loaded> {
    let folder = Folder::new();
    load(builder.input(folder.write(name, bytes)))
}

#[track_caller]
pub fn read(builder: SourceBuilder, bytes: impl AsRef<[u8]>) -> Loaded {
    load_file(builder, "data", bytes).unwrap()
}

/// The error for a file, which must name it.
#[track_caller]
pub fn refuse(builder: SourceBuilder, name: &str, bytes: impl AsRef<[u8]>) -> Error {
    match load_file(builder, name, bytes) {
        Ok(loaded) => panic!(
            "{name} was read as {} with {} rows",
            loaded.names(),
            loaded.rows.len()
        ),
        Err(error) => {
            assert!(
                error.file().is_some_and(|file| file.ends_with(name)),
                "{error}"
            );
            assert!(error.to_string().contains(name), "{error}");
            error
        }
    }
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A header and `count` numbered rows.
pub fn numbered(count: usize) -> String {
    let rows: String = (0..count)
        .map(|row| format!("{row},name {row}\n"))
        .collect();
    format!("id,name\n{rows}")
}

pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        ..Config::default()
    }
}

/// Prints past the test harness's capture, so that a skip is seen.
pub fn skipped(test: &str, variable: &str) {
    let line = format!("skipped {test}: {variable} is not set\n");
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}
