//! Tells a header from data by comparing a row with those below it.

use super::sample::Row;
use crate::options::Options;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    /// It has words above columns of numbers or dates, and no such values of its own.
    Header,
    /// It could be either, and reads best as a header.
    Guess,
    /// It has values like those below.
    Data,
    /// It shows signs of both.
    Conflict,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    Missing,
    Word,
    Number,
    /// A number that could be a year, and so could name a column.
    Year,
    Date,
    Boolean,
}

impl Class {
    pub fn of(text: &str, options: &Options) -> Self {
        let is_any = |words: &[&str]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
        if is_any(&[
            "", "na", "n/a", "#n/a", "nan", "null", "none", "\\n", "-", "?",
        ]) || options.is_null_word(text.as_bytes())
        {
            return Self::Missing;
        }
        if is_any(&["true", "false"]) {
            return Self::Boolean;
        }
        if !text.contains(|c: char| c.is_ascii_digit()) || text.contains([';', '|', '\t', '_', '#'])
        {
            return Self::Word;
        }
        let mut words = text
            .split(|c: char| !c.is_alphabetic())
            .filter(|word| !word.is_empty());
        let inside = !text.starts_with(char::is_alphabetic);
        let is_mark = |word: &str| {
            inside
                && ["e", "t", "z", "am", "pm", "utc"].contains(&word.to_ascii_lowercase().as_str())
        };
        let has_month = words.clone().any(is_month);
        let dashed = text
            .as_bytes()
            .windows(2)
            .any(|pair| pair[0].is_ascii_digit() && b"-/:".contains(&pair[1]));
        if !words.all(|word| is_mark(word) || is_month(word)) {
            Self::Word
        } else if has_month || dashed {
            Self::Date
        } else if text.len() == 4
            && text
                .parse()
                .is_ok_and(|year: u16| (1900..2100).contains(&year))
        {
            Self::Year
        } else {
            Self::Number
        }
    }

    pub fn is_value(self) -> bool {
        !matches!(self, Self::Missing | Self::Word)
    }
}

fn is_month(word: &str) -> bool {
    let months =
        "january february march april may june july august september october november december";
    let word = word.to_ascii_lowercase();
    word.len() >= 3 && months.split(' ').any(|month| month.starts_with(&word))
}

/// How many rows below a candidate are compared with it.
const COMPARED_ROWS: usize = 200;

/// Judges the first of `rows`.
pub(super) fn judge(rows: &[Row], options: &Options) -> Verdict {
    let Some((top, below)) = rows.split_first() else {
        return Verdict::Guess;
    };
    let below: Vec<&Row> = below
        .iter()
        .filter(|row| row.raw.trim_start_matches('\u{feff}') != top.raw)
        .take(COMPARED_ROWS)
        .collect();
    let (mut labels, mut periods, mut values, mut lookalikes, mut gaps) = (0, 0, 0, 0, 0);
    for (index, cell) in top.cells.iter().enumerate() {
        let column: Vec<(&str, Class)> = below
            .iter()
            .map(|row| (row.text(index), Class::of(row.text(index), options)))
            .filter(|&(_, class)| class != Class::Missing)
            .collect();
        let count = |wanted: &dyn Fn(Class) -> bool| {
            column.iter().filter(|(_, class)| wanted(*class)).count()
        };
        let holds_values = column.first().is_some_and(|(_, class)| class.is_value())
            && count(&Class::is_value) * 5 >= column.len() * 4;
        match Class::of(cell.text, options) {
            // Only the first column goes without a name in practice, as the index of a data frame.
            Class::Missing => gaps += usize::from(holds_values && index > 0),
            Class::Word if holds_values => labels += 1,
            Class::Word => lookalikes += usize::from(resembles(cell.text, &column)),
            own @ (Class::Year | Class::Date)
                if count(&|class| class == own) * 2 < column.len() =>
            {
                periods += 1
            }
            _ => values += 1,
        }
    }
    match (labels, values) {
        (1.., 0) if gaps < labels || top.filled() > 1 => Verdict::Header,
        (1.., _) => Verdict::Conflict,
        (0, 1..) => Verdict::Data,
        _ if lookalikes + gaps > 0 => Verdict::Data,
        _ if periods == 1 => Verdict::Conflict,
        _ => Verdict::Guess,
    }
}

/// Whether a word is of a kind with the words below it: repeated there, an address, or a like code.
fn resembles(word: &str, column: &[(&str, Class)]) -> bool {
    let shape = |text: &str| -> Vec<u8> {
        let blur = |byte: u8| {
            if byte.is_ascii_digit() {
                b'0'
            } else if byte.is_ascii_alphabetic() {
                b'a'
            } else {
                byte
            }
        };
        text.bytes().map(blur).collect()
    };
    let all = |test: &dyn Fn(&str) -> bool| {
        !column.is_empty() && test(word) && column.iter().all(|(text, _)| test(text))
    };
    let is_code = word.len() < 64 && word.bytes().filter(u8::is_ascii_digit).count() >= 2;
    // One repeat among many rows may be chance: a column "name" can hold the word "name".
    column.iter().filter(|(text, _)| *text == word).count() * 20 > column.len()
        || all(&|text| text.contains('@') || text.contains("://"))
        || (is_code && all(&|text| text.len() == word.len() && shape(text) == shape(word)))
}
