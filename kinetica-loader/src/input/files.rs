//! Data files.

use std::ffi::OsString;
use std::sync::Arc;

use kinetica_files::{Chunk, ErrorKind, Place, Source, SourceBuilder, SourceFile};
use percent_encoding::percent_decode_str;

use super::{Passed, Piece, Pieces, Unreadable, excerpt, explained};
use crate::event::Listener;
use crate::rejects::{MARK, Original, Row, Text};
use crate::{BadRow, Error, Result};

pub(crate) struct Files {
    pub source: Source,
    /// The settings that it was opened with.
    settings: SourceBuilder,
}

/// What the text of a record does not show: its file's columns, and the values of its folders.
#[derive(Default)]
struct Surroundings {
    columns: Option<Arc<[String]>>,
    folders: Vec<(String, Option<String>)>,
}

impl Files {
    /// `None`, after a warning, if the input has no columns.
    pub fn open(
        inputs: &[OsString],
        settings: SourceBuilder,
        listener: &Listener,
    ) -> Result<Option<Self>> {
        let source = match settings.clone().inputs(inputs).open() {
            Err(error) if error.kind() == ErrorKind::NoColumns => {
                listener.warn(format!("{error}, so nothing is done"));
                return Ok(None);
            }
            opened => opened?,
        };
        if source.schema().index_of(MARK).is_ok() {
            return Err(Error::input(
                "the input includes a rejects file, which must be loaded on its own, as a local, \
                 uncompressed file in UTF-8 that starts with its original first line",
            ));
        }
        source
            .choices()
            .to_string()
            .lines()
            .for_each(|line| listener.note(line));
        for notice in source.choices().notices() {
            listener.warn(explained(notice, notice.setting()));
        }
        Ok(Some(Self::new(source, settings)))
    }

    pub fn new(source: Source, settings: SourceBuilder) -> Self {
        Self { source, settings }
    }

    pub fn read(&self) -> Pieces<'_> {
        let mut known: Option<(Arc<SourceFile>, Surroundings)> = None;
        Box::new(self.source.read().map(move |chunk| {
            let chunk = chunk?;
            let file = chunk.file();
            known.take_if(|(other, _)| !Arc::ptr_eq(other, file));
            let unreadable = match chunk.bad_records() {
                [] => Vec::new(),
                _ => unreadable(
                    &chunk,
                    &known
                        .get_or_insert_with(|| (file.clone(), self.surroundings(file)))
                        .1,
                ),
            };
            let notices = chunk.notices().iter();
            Ok(Piece {
                batch: chunk.batch().clone(),
                file: file.name().into(),
                numbers: chunk.place_numbers().to_vec(),
                numbered: match file.place(0) {
                    Place::Line(_) => Place::Line,
                    _ => Place::Record,
                },
                unreadable,
                passed: Passed {
                    bytes: chunk.stored_bytes(),
                    blank_lines: chunk.blank_rows(),
                    repeated_headers: chunk.repeated_headers(),
                    warnings: notices
                        .map(|notice| explained(notice, notice.setting()))
                        .collect(),
                },
            })
        }))
    }

    fn surroundings(&self, file: &SourceFile) -> Surroundings {
        let names = |source: &Source| -> Arc<[String]> {
            source
                .schema()
                .fields()
                .iter()
                .map(|field| field.name().clone())
                .collect()
        };
        let all = names(&self.source);
        let mut folders = folders(file.name());
        folders.retain(|(key, _)| all.contains(key));
        let columns = if self.source.files().len() == 1 && folders.is_empty() {
            Some(all)
        } else {
            // The files of one load may order their columns differently. A pipe cannot be opened again.
            let can_reopen =
                file.name().contains("://") || std::path::Path::new(file.name()).is_file();
            let alone = self
                .settings
                .clone()
                .folder_columns(false)
                .input(file.name());
            can_reopen
                .then(|| alone.open().ok())
                .flatten()
                .as_ref()
                .map(names)
        };
        folders.retain(|(key, _)| !columns.iter().any(|columns| columns.contains(key)));
        Surroundings { columns, folders }
    }
}

fn unreadable(chunk: &Chunk, surroundings: &Surroundings) -> Vec<Unreadable> {
    let file = chunk.file();
    let records = chunk.bad_records().iter().map(|record| Unreadable {
        fault: BadRow {
            file: file.name().to_owned(),
            place: record.place(),
            column: None,
            value: Some(excerpt(record.raw())),
            reason: record.reason().to_owned(),
        },
        original: Original::Record {
            row: Row(surroundings.folders.clone()),
            text: Some(Text {
                text: record.raw().to_owned(),
                separator: file.separator().map(char::from),
                columns: file
                    .separator()
                    .map(|_| surroundings.columns.clone().unwrap_or_default()),
            }),
        },
    });
    records.collect()
}

/// The `key=value` folders of a path, as Hive writes them.
fn folders(path: &str) -> Vec<(String, Option<String>)> {
    let decode = |text: &str| {
        percent_decode_str(text)
            .decode_utf8()
            .map_or_else(|_| text.to_owned(), String::from)
    };
    let mut folders: Vec<(String, Option<String>)> = Vec::new();
    for (key, value) in path
        .rsplit(std::path::is_separator)
        .skip(1)
        .filter_map(|name| name.split_once('='))
    {
        let (key, is_null) = (
            decode(key),
            matches!(value, "" | "__HIVE_DEFAULT_PARTITION__"),
        );
        if folders.iter().all(|(inner, _)| *inner != key) {
            folders.insert(0, (key, (!is_null).then(|| decode(value))));
        }
    }
    folders
}
