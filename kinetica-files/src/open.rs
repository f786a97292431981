//! Examines listed files and joins them into a source.

use std::io::Read;
use std::sync::Arc;

use arrow_schema::Fields;
use rayon::prelude::*;

use crate::error::without_panic;
use crate::format::extensions;
use crate::input::{Content, Listing, Stored};
use crate::options::Options;
use crate::pipeline::thread_pool;
use crate::schema::{self, Member};
use crate::source::Layout;
use crate::text::TextStream;
use crate::{
    Choices, Compression, Encoding, Error, ErrorKind, Format, Notice, Result, Setting, Source,
    SourceFile,
};
use crate::{csv, json, typed};

/// A file on its own, before it is matched with the others.
struct Examined {
    content: Content,
    format: Format,
    encoding: Option<Encoding>,
    layout: Layout,
    notices: Vec<Notice>,
}

impl Examined {
    fn name(&self) -> &str {
        &self.content.stored.name
    }

    fn fields(&self) -> Fields {
        match &self.layout {
            Layout::Csv(layout) => layout.fields.clone(),
            Layout::Json(layout) => layout.fields.clone(),
            Layout::Typed(layout) => layout.fields.clone(),
            Layout::Empty => Fields::empty(),
        }
    }
}

pub(crate) fn open(listing: Listing, options: Options) -> Result<Source> {
    let Listing { files, mut notices } = listing;
    let options = Arc::new(options);
    let examined: Vec<Result<Examined>> = thread_pool(options.threads)?.install(|| {
        files
            .into_par_iter()
            .map(|file| examine(file, &options))
            .collect()
    });
    let mut files = examined.into_iter().collect::<Result<Vec<_>>>()?;
    check_formats(&files)?;
    check_headers(&files)?;
    let json_files = files.iter_mut().filter_map(|file| match &mut file.layout {
        Layout::Json(layout) => Some((&file.content, layout)),
        _ => None,
    });
    json::find_columns(json_files.collect(), &options)?;

    for file in &files {
        notices.extend(
            file.notices
                .iter()
                .map(|notice| notice.clone().in_file(file.name())),
        );
    }
    let members: Vec<Member> = files
        .iter()
        .map(|file| Member {
            name: file.name(),
            fields: file.fields(),
            folders: if options.folder_columns {
                &file.content.stored.folders
            } else {
                &[]
            },
        })
        .collect();
    let (schema, mappings) = schema::unite(&members, &options, &mut notices)?;
    let files: Vec<_> = files
        .into_iter()
        .zip(mappings)
        .map(
            |(
                Examined {
                    content,
                    format,
                    encoding,
                    layout,
                    ..
                },
                mapping,
            )| {
                Arc::new(SourceFile {
                    content,
                    format,
                    encoding,
                    layout,
                    mapping,
                })
            },
        )
        .collect();
    Ok(Source {
        choices: Choices::new(&files, notices),
        files,
        schema,
        options,
    })
}

fn examine(stored: Stored, options: &Options) -> Result<Examined> {
    let name = stored.name.clone();
    without_panic(|| {
        let (extension, packed_extension) = extensions(&name);
        let mut content = Content {
            stored: Arc::new(stored),
            compression: Compression::None,
        };
        let mut start = head(&content)?;
        content.compression = match options.compression {
            Some(compression) => compression,
            None => Compression::detect(&start, &packed_extension)?,
        };
        if content.compression != Compression::None {
            start = head(&content)?;
        }
        if let Ok(inner) = Compression::detect(&start, "")
            && inner != Compression::None
        {
            let message = format!("the content is still compressed with {inner}");
            return Err(
                Error::new(ErrorKind::Unsupported, message).settled_by(Setting::Compression)
            );
        }
        let mut notices = Vec::new();
        let (format, encoding, layout) =
            match Format::detect_typed(&start, &extension, options.format)? {
                Some(format) => (
                    format,
                    None,
                    Layout::Typed(typed::examine(&content, format, options, &mut notices)?),
                ),
                None => examine_text(&content, &extension, options, &mut notices)?,
            };
        notices.extend(options.idle_for(format).map(|setting| {
            Notice::new(
                setting,
                format!("the {setting} setting does not apply to {format}"),
            )
        }));
        Ok(Examined {
            content,
            format,
            encoding,
            layout,
            notices,
        })
    })
    .map_err(|error| error.in_file(&name))
}

fn head(content: &Content) -> Result<Vec<u8>> {
    let mut head = Vec::new();
    content
        .stream()?
        .take(4096)
        .read_to_end(&mut head)
        .map_err(Error::from_stream)?;
    Ok(head)
}

fn examine_text(
    content: &Content,
    extension: &str,
    options: &Options,
    notices: &mut Vec<Notice>,
) -> Result<(Format, Option<Encoding>, Layout)> {
    let mut text = TextStream::open(content.stream()?, options)?;
    text.skip_lines(options.skip_lines.unwrap_or(0))?;
    text.fill_sample(options)?;
    let format = match options.format {
        Some(format) => format,
        None => Format::detect_text(text.rest(), extension)?,
    };
    let layout = match format {
        _ if text.ended() && text.rest().trim_ascii().is_empty() => Layout::Empty,
        Format::Json => Layout::Json(json::Layout::detect(&text)),
        _ => csv::detect(&mut text, extension, options, notices)?
            .map_or(Layout::Empty, |layout| Layout::Csv(Arc::new(layout))),
    };
    notices.extend(text.take_notice());
    Ok((format, Some(text.encoding()), layout))
}

fn check_formats(files: &[Examined]) -> Result<()> {
    let typed = files.iter().find(|file| file.format.has_declared_types());
    let text = files.iter().find(|file| !file.format.has_declared_types());
    let (Some(typed), Some(text)) = (typed, text) else {
        return Ok(());
    };
    let (name, format) = (typed.name(), typed.format);
    let error = match text.layout {
        Layout::Empty => Error::corrupt(format!(
            "the file is empty, but {name} is {format}, which never is"
        )),
        _ => Error::new(
            ErrorKind::Schema,
            format!(
                "the file is {}, but {name} is {format}; text and typed files cannot be read together",
                text.format
            ),
        ),
    };
    Err(error.in_file(text.name()))
}

/// Files that disagree on having a header would line up no column, or lose their first rows.
fn check_headers(files: &[Examined]) -> Result<()> {
    let mut tables = files.iter().filter_map(|file| match &file.layout {
        Layout::Csv(layout) => Some((file.name(), Some(layout))),
        Layout::Json(_) => Some((file.name(), None)),
        _ => None,
    });
    let Some((first_name, first)) = tables.next() else {
        return Ok(());
    };
    let has_names =
        |layout: Option<&Arc<csv::Layout>>| layout.is_none_or(|layout| layout.header.is_some());
    for (name, layout) in tables {
        let problem = match (has_names(first), has_names(layout)) {
            (true, false) => {
                format!("the file seems to have no header, but {first_name} names its columns")
            }
            (false, true) => {
                format!("the file names its columns, but {first_name} seems to have no header")
            }
            _ if first
                .zip(layout)
                .is_some_and(|(first, layout)| layout.contradicts(first)) =>
            {
                format!(
                    "the first row may be data: it shares no name with the first row of {first_name}"
                )
            }
            _ => continue,
        };
        return Err(Error::ambiguous(Setting::Header, problem).in_file(name));
    }
    Ok(())
}
