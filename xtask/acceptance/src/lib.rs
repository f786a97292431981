//! The flights that acceptance runs and benchmarks use: the real sample, or generated ones.

mod generate;

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
pub use generate::generate_flights;

/// The folder of real samples, if `KINETICA_TEST_DATA` names it or the folder above it.
pub fn sample_folder() -> Result<Option<PathBuf>> {
    let Some(named) = std::env::var_os("KINETICA_TEST_DATA").filter(|named| !named.is_empty())
    else {
        return Ok(None);
    };
    let named = PathBuf::from(named);
    let folder = if named.join("data").is_dir() {
        named.join("data")
    } else {
        named
    };
    ensure!(
        folder.join(SAMPLE).is_file(),
        "KINETICA_TEST_DATA is set, but {} has no {SAMPLE}",
        folder.display()
    );
    Ok(Some(folder))
}

/// The name of the real airline sample.
pub const SAMPLE: &str = "airline_2008_sample.csv.bz2";

/// Opens a file, plain or compressed with bzip2.
pub fn open(path: &Path) -> Result<Box<dyn Read>> {
    let context = || format!("cannot read {}", path.display());
    let mut file = BufReader::new(File::open(path).with_context(context)?);
    Ok(
        if file.fill_buf().with_context(context)?.starts_with(b"BZh") {
            Box::new(bzip2::bufread::MultiBzDecoder::new(file))
        } else {
            Box::new(file)
        },
    )
}

#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct Readme;
