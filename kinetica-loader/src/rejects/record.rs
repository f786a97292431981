//! Reads a mended record again, with the reader that first refused it.

use std::io::Write;

use super::read::{Draft, RejectsFile};
use super::{Original, Row, Text, rows_as_text};
use crate::input::{Files, Flattening, Shape};
use crate::{Error, ErrorKind, Result};

/// What a text holds. Mending a stray quote can turn one record into several.
#[derive(Default)]
struct Contents {
    rows: Vec<Row>,
    /// Each with its reason.
    unreadable: Vec<(Text, String)>,
}

impl RejectsFile {
    /// `folders` has values that go with every row of the text.
    pub(super) fn take_text(
        &self,
        folders: &Row,
        text: &Text,
        number: u64,
        draft: &mut Draft,
    ) -> Result<()> {
        let contents = match self.parse(text) {
            Ok(contents) => contents,
            Err(error) if error.kind() == ErrorKind::Output => return Err(error),
            Err(error) => Contents {
                rows: Vec::new(),
                unreadable: vec![(text.clone(), error.to_string())],
            },
        };
        draft.passed.blank_lines +=
            u64::from(contents.rows.is_empty() && contents.unreadable.is_empty());
        for mut row in contents.rows {
            row.0.retain(|(_, value)| value.is_some());
            row.0.extend(folders.0.iter().cloned());
            self.take_row(row, number, draft);
        }
        for (text, reason) in contents.unreadable {
            let original = Original::Record {
                row: folders.clone(),
                text: Some(text.clone()),
            };
            self.refuse(draft, number, (None, Some(&text.text)), reason, original);
        }
        Ok(())
    }

    /// Each text gets a file of its own, so that an open quote cannot swallow the next.
    fn parse(&self, text: &Text) -> Result<Contents> {
        let settings = self.header.dialect.apply(self.reading.limits.clone());
        let settings = settings.threads(1).skip_lines(0).encoding("utf-8".parse()?);
        let (settings, names, first_line) = match text.separator {
            None => {
                // JSON that is still malformed may show no columns, which the reader takes for an empty file.
                let values = serde_json::Deserializer::from_str(&text.text)
                    .into_iter::<serde::de::IgnoredAny>();
                if values
                    .collect::<serde_json::Result<Vec<_>>>()
                    .map_err(not_json)?
                    .is_empty()
                {
                    return Ok(Contents::default());
                }
                (
                    settings.format(kinetica_files::Format::Json),
                    None,
                    String::new(),
                )
            }
            Some(separator) => {
                let names = match &text.columns {
                    Some(names) => names.to_vec(),
                    None => self
                        .header
                        .columns
                        .iter()
                        .map(|column| column.name.clone())
                        .collect(),
                };
                let sign = u8::try_from(separator).ok().filter(|_| !names.is_empty());
                let sign = sign.ok_or_else(|| {
                    Error::input("the line needs its \"separator\" and \"columns\"")
                })?;
                let numbered: Vec<String> =
                    (0..names.len()).map(|at| format!("column{at}x")).collect();
                let settings = settings
                    .format(kinetica_files::Format::Csv)
                    .separator(sign)
                    .header(true);
                (
                    settings,
                    Some(names),
                    numbered.join(&separator.to_string()) + "\n",
                )
            }
        };
        let cannot_write = |error| {
            Error::new(
                ErrorKind::Output,
                format!("cannot write a temporary file: {error}"),
            )
        };
        let mut file = tempfile::NamedTempFile::new().map_err(cannot_write)?;
        file.write_all(format!("{first_line}{}\n", text.text).as_bytes())
            .map_err(cannot_write)?;

        let read = || {
            let files = Files::new(
                settings.clone().input(file.path()).open()?,
                settings.clone(),
            );
            self.contents(&files, names.as_deref(), text)
        };
        // The temporary file's name and lines mean nothing to the user.
        read().map_err(|error| {
            let message = error.to_string();
            let cause = message
                .strip_prefix(&*file.path().to_string_lossy())
                .and_then(|rest| rest.split_once(": "));
            Error::input(cause.map_or(message.as_str(), |(_, cause)| cause))
        })
    }

    fn contents(&self, files: &Files, names: Option<&[String]>, text: &Text) -> Result<Contents> {
        let flattening = Flattening {
            is_on: self.header.dialect.flatten,
            ..self.reading.flattening
        };
        let shape = Shape::find(&files.source.schema(), flattening, || files.read())?;
        let names = names.unwrap_or(&shape.headers);
        if shape.headers.len() != names.len() {
            return Err(Error::input(format!(
                "it does not have {} fields",
                names.len()
            )));
        }
        let mut contents = Contents::default();
        for piece in shape.apply(files.read()) {
            let piece = piece?;
            let rows: Vec<usize> = (0..piece.batch.num_rows()).collect();
            contents
                .rows
                .extend(rows_as_text(&piece.batch, &rows, names)?);
            for record in piece.unreadable {
                let own = match record.original {
                    Original::Record {
                        text: Some(own), ..
                    } => own.text,
                    _ => text.text.clone(),
                };
                contents.unreadable.push((
                    Text {
                        text: own,
                        ..text.clone()
                    },
                    record.fault.reason,
                ));
            }
        }
        Ok(contents)
    }
}

fn not_json(error: serde_json::Error) -> Error {
    Error::input(format!("the text is not valid JSON: {error}"))
}
