//! What was decided about the files, in words for the user.

use std::fmt;
use std::sync::Arc;

use crate::error::Printable;
use crate::{Setting, SourceFile};

/// Something that the user should be told, such as a skipped title or a guess between two readings.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    message: String,
    setting: Option<Setting>,
    file: Option<String>,
    line: Option<u64>,
    other_files: usize,
}

impl Notice {
    pub(crate) fn new(setting: impl Into<Option<Setting>>, message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            setting: setting.into(),
            file: None,
            line: None,
            other_files: 0,
        }
    }

    pub(crate) fn at_line(mut self, line: u64) -> Self {
        self.line = Some(line);
        self
    }

    pub(crate) fn in_file(mut self, name: &str) -> Self {
        self.file = Some(name.to_owned());
        self
    }

    pub(crate) fn message(&self) -> &str {
        &self.message
    }

    /// The setting that overrules the choice, if there is one.
    pub fn setting(&self) -> Option<Setting> {
        self.setting
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.file {
            write!(f, "{}", Printable(file))?;
            if let Some(line) = self.line {
                write!(f, ", line {line}")?;
            }
            write!(f, "{}: ", AndOthers(self.other_files))?;
        }
        Printable(&self.message).fmt(f)
    }
}

struct AndOthers(usize);

impl fmt::Display for AndOthers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            0 => Ok(()),
            1 => f.write_str(" and 1 more file"),
            count => write!(f, " and {count} more files"),
        }
    }
}

/// How the files are read, whether detected or set.
///
/// It prints as one line for each group of files that are read alike, such as
/// `trips.csv.gz: CSV, gzip, UTF-8, separator ';', header`. The [`notices`](Self::notices) are not
/// part of that text; show them too.
#[derive(Clone, Debug)]
pub struct Choices {
    /// The first file of each group, how the group is read, and the number of its other files.
    groups: Vec<(String, String, usize)>,
    separator: Option<u8>,
    notices: Vec<Notice>,
}

impl Choices {
    pub(crate) fn new(files: &[Arc<SourceFile>], all_notices: Vec<Notice>) -> Self {
        let mut groups: Vec<(String, String, usize)> = Vec::new();
        for file in files {
            let reading = file.describe();
            match groups.iter_mut().find(|group| group.1 == reading) {
                Some(group) => group.2 += 1,
                None => groups.push((file.name().to_owned(), reading, 0)),
            }
        }
        let mut notices: Vec<Notice> = Vec::new();
        for notice in all_notices {
            match notices
                .iter_mut()
                .find(|told| told.message == notice.message)
            {
                Some(told) => told.other_files += 1,
                None => notices.push(notice),
            }
        }
        let separator = files.iter().find_map(|file| file.separator());
        Self {
            groups,
            separator,
            notices,
        }
    }

    /// The separator of the first CSV file; [`SourceFile::separator`] gives each file's own.
    pub fn separator(&self) -> Option<u8> {
        self.separator
    }

    /// What was skipped, renamed or guessed when the files were opened.
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }
}

impl fmt::Display for Choices {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, (file, reading, others)) in self.groups.iter().enumerate() {
            let gap = if index == 0 { "" } else { "\n" };
            write!(
                f,
                "{gap}{}{}: {reading}",
                Printable(file),
                AndOthers(*others)
            )?;
        }
        Ok(())
    }
}
