//! Everything that the user sees: results on standard output, the rest on standard error.

use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use indicatif::{HumanCount, ProgressBar, ProgressStyle};
use kinetica_loader::{Event, Progress, Stage};

use crate::Failure;

const BAD_ROWS_SHOWN: u64 = 10;
const BAR: &str = "{prefix:8} {wide_bar} {percent:>3}%  {msg}, {eta} left";

#[derive(Clone, Default)]
pub struct Console(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    bar: Option<ProgressBar>,
    bad_rows: u64,
}

impl Console {
    pub fn show(&self, event: &Event) {
        match event {
            Event::Note(text) => self.say("note", text),
            Event::Warning(text) => self.say("warning", text),
            Event::Progress(progress) => self.advance(progress),
            Event::BadRow(row) => {
                let mut state = self.state();
                state.bad_rows += 1;
                let count = state.bad_rows;
                drop(state);
                if count <= BAD_ROWS_SHOWN {
                    self.say("bad row", &row.to_string());
                } else if count == BAD_ROWS_SHOWN + 1 {
                    self.say(
                        "note",
                        "further bad rows are not shown; --rejects PATH keeps all of them",
                    );
                }
            }
            _ => {}
        }
    }

    /// Writes one line to standard error. If that is closed, there is nobody to tell.
    pub fn say(&self, label: &str, text: &str) {
        let line = format!("{label}: {}\n", printable(text));
        let write = || drop(io::stderr().write_all(line.as_bytes()));
        match &self.state().bar {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }

    pub fn end_progress(&self) {
        if let Some(bar) = self.state().bar.take() {
            bar.finish_and_clear();
        }
    }

    pub fn show_rows(&self, doing: &'static str, rows: u64, total: u64) {
        self.draw(doing, rows, rows, total);
    }

    fn advance(&self, progress: &Progress) {
        let doing = if progress.stage == Stage::Write {
            "loading"
        } else {
            "scanning"
        };
        self.draw(doing, progress.rows, progress.bytes, progress.total_bytes);
    }

    fn draw(&self, doing: &'static str, rows: u64, position: u64, length: u64) {
        if !io::stderr().is_terminal() {
            return;
        }
        let mut state = self.state();
        let is_stale = |bar: &mut ProgressBar| bar.prefix() != doing || bar.position() > position;
        if let Some(bar) = state.bar.take_if(is_stale) {
            bar.finish_and_clear();
        }
        let bar = state.bar.get_or_insert_with(|| {
            let style =
                ProgressStyle::with_template(BAR).unwrap_or_else(|_| ProgressStyle::default_bar());
            ProgressBar::new(length)
                .with_style(style)
                .with_prefix(doing)
        });
        let rate = rows as f64 / bar.elapsed().as_secs_f64().max(0.001);
        bar.set_message(format!(
            "{} rows, {} rows/s",
            HumanCount(rows),
            HumanCount(rate as u64)
        ));
        bar.set_position(position);
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Writes a result to standard output.
pub fn print(result: &[u8]) -> Result<(), Failure> {
    let mut output = io::stdout().lock();
    written(output.write_all(result).and_then(|()| output.flush()))
}

/// A reader that has closed its pipe has all that it wants.
pub fn written(outcome: io::Result<()>) -> Result<(), Failure> {
    match outcome {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Failure::Job(format!(
            "cannot write to standard output: {error}"
        ))),
        _ => Ok(()),
    }
}

/// Such as `1 row` or `2 rows`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Escapes what a terminal would obey, or what would reorder the line.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for sign in text.chars() {
        if sign.is_control() || matches!(sign, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            safe.extend(sign.escape_default());
        } else {
            safe.push(sign);
        }
    }
    safe
}
