//! Takes the settings out of a command line. Their keys are open-ended, so clap parses only the rest.

use std::ffi::{OsStr, OsString};
use std::iter::Peekable;

use clap::{Arg, Command};
use kinetica_loader::Property;

use crate::Failure;
use crate::command::SETTING;
use crate::shortcuts::{SHORTCUTS, Shortcut, Takes};

#[derive(Default)]
pub struct Arguments {
    /// Keys and values, in order.
    pub settings: Vec<(String, String)>,
    /// The program, the command, its files and its own options.
    pub rest: Vec<OsString>,
}

impl Arguments {
    pub fn split(
        words: impl Iterator<Item = OsString>,
        command: &Command,
    ) -> Result<Self, Failure> {
        let mut words = words.peekable();
        let mut arguments = Self::default();
        arguments.rest.extend(words.next());
        while let Some(word) = words.next() {
            if word == "--" {
                arguments.rest.push(word);
                arguments.rest.extend(words);
                break;
            }
            let text = word.to_string_lossy();
            let (flag, attached) = match text.split_once('=') {
                Some((flag, value)) => (flag, Some(value)),
                None => (&*text, None),
            };
            if let Some(option) = own_option(command, &arguments.rest, flag) {
                let needs_value = option.get_action().takes_values() && attached.is_none();
                // In the form --name=value, neither part can be taken for anything else, such as SQL.
                let mut word = match (option.get_long(), attached) {
                    (Some(name), None) => format!("--{name}").into(),
                    _ => word.clone(),
                };
                if let Some(value) = words.next_if(|next| needs_value && !is_long_option(next)) {
                    word.extend(["=".as_ref(), value.as_os_str()]);
                }
                arguments.rest.push(word);
                continue;
            }
            if matches!(flag, "--help" | "--version") || is_comment(&text) {
                arguments.rest.push(word);
                continue;
            }
            let shortcut = Shortcut::find(flag);
            let key = flag.strip_prefix("--");
            if (shortcut.is_some() || key.is_some()) && word.to_str().is_none() {
                return Err(not_text(flag));
            }
            let setting = match (shortcut, key) {
                (Some(shortcut), _) => expand(shortcut, flag, attached, &mut words)?,
                (None, Some(key)) if is_key(key) => {
                    (key.to_owned(), value(flag, attached, &mut words)?)
                }
                (None, Some(key)) => return Err(unknown_option(key)),
                (None, None) if is_unknown_letter(flag) => {
                    let letter: String = flag.chars().take(2).collect();
                    return Err(Failure::Call(format!(
                        "the word that starts with {letter} is not an option; give each option and \
                         value as a word of its own, and see --help"
                    )));
                }
                (None, None) => {
                    arguments.rest.push(word);
                    continue;
                }
            };
            arguments.settings.push(setting);
        }
        Ok(arguments)
    }

    pub fn refuse_settings(&self) -> Result<(), Failure> {
        match self.settings.is_empty() {
            true => Ok(()),
            false => Err(Failure::Call("this command takes no options".into())),
        }
    }

    /// Without a job file, no `${...}` could give a meaning to a word that is neither an option nor a key.
    pub fn refuse_variables(&self) -> Result<(), Failure> {
        match self.settings.iter().find(|(key, _)| is_variable(key)) {
            Some((key, _)) => Err(unknown_option(key)),
            None => Ok(()),
        }
    }
}

/// `before` has the program and the other words so far that are no settings.
fn own_option<'a>(command: &'a Command, before: &[OsString], flag: &str) -> Option<&'a Arg> {
    let called = before.iter().skip(1).fold(command, |command, word| {
        command.find_subcommand(word).unwrap_or(command)
    });
    let is_named = |option: &&Arg| match flag.strip_prefix("--") {
        Some(name) => {
            option.get_long() == Some(name)
                || option
                    .get_all_aliases()
                    .is_some_and(|aliases| aliases.contains(&name))
        }
        None => option
            .get_short()
            .is_some_and(|letter| flag.chars().eq(['-', letter])),
    };
    let mut options = called.get_arguments().filter(is_named);
    options.find(|option| !option.get_id().as_str().starts_with(SETTING))
}

fn is_long_option(word: &OsStr) -> bool {
    word.as_encoded_bytes().starts_with(b"--") && !is_comment(&word.to_string_lossy())
}

/// SQL may start with a comment, which a line of code must then follow.
fn is_comment(word: &str) -> bool {
    let first_line = word.split_once('\n').map(|(line, _)| line);
    first_line.is_some_and(|line| {
        line.starts_with("-- ") || (line.starts_with("--") && !line.contains('='))
    })
}

fn is_unknown_letter(word: &str) -> bool {
    word.starts_with('-') && !word.starts_with("--") && !matches!(word, "-" | "-h" | "-V")
}

/// Anything else may be a key and a password run together.
fn is_key(key: &str) -> bool {
    Property::find(key).is_some() || shown(key) == key
}

fn is_variable(key: &str) -> bool {
    !key.contains('.') && Property::find(key).is_none()
}

fn expand(
    shortcut: &Shortcut,
    flag: &str,
    attached: Option<&str>,
    words: &mut Peekable<impl Iterator<Item = OsString>>,
) -> Result<(String, String), Failure> {
    let key = shortcut.key.to_owned();
    match shortcut.takes {
        Takes::Nothing("true") => {
            let is_boolean = |word: &OsString| {
                word.eq_ignore_ascii_case("true") || word.eq_ignore_ascii_case("false")
            };
            let given = attached
                .map(OsString::from)
                .or_else(|| words.next_if(is_boolean));
            Ok((
                key,
                given.map_or("true".into(), |word| word.to_string_lossy().into_owned()),
            ))
        }
        Takes::Nothing(_) if attached.is_some() => {
            Err(Failure::Call(format!("{flag} takes no value")))
        }
        Takes::Nothing(fixed) => Ok((key, fixed.to_owned())),
        Takes::Value(_) => Ok((key, value(flag, attached, words)?)),
        Takes::ColumnValue(form) => match value(flag, attached, words)?.rsplit_once('=') {
            Some((column, value)) if !column.is_empty() => {
                Ok((format!("{key}.{column}"), value.to_owned()))
            }
            _ => Err(Failure::Call(format!("{flag} takes {form}"))),
        },
    }
}

fn value(
    flag: &str,
    attached: Option<&str>,
    words: &mut Peekable<impl Iterator<Item = OsString>>,
) -> Result<String, Failure> {
    if let Some(value) = attached {
        return Ok(value.to_owned());
    }
    let key = flag.trim_start_matches('-');
    match words.next_if(|word| !word.as_encoded_bytes().starts_with(b"--")) {
        Some(word) => word.into_string().map_err(|_| not_text(flag)),
        None if Shortcut::find(flag).is_none() && Property::find(key).is_none() => {
            Err(unknown_option(key))
        }
        None => Err(Failure::Call(format!(
            "{flag} needs a value; write one that starts with -- as {flag}=VALUE"
        ))),
    }
}

fn not_text(flag: &str) -> Failure {
    Failure::Call(format!("the value of {} is not valid UTF-8", shown(flag)))
}

fn unknown_option(key: &str) -> Failure {
    let likeness = |flag: &str| strsim::normalized_damerau_levenshtein(key, flag);
    let commands = crate::command::definition();
    let own = commands.get_subcommands();
    let flags = SHORTCUTS
        .iter()
        .map(|shortcut| shortcut.flag)
        .chain(
            own.flat_map(Command::get_arguments)
                .filter_map(Arg::get_long),
        )
        .filter(|flag| !flag.contains('.') && *flag != key && likeness(flag) >= 0.6);
    let nearest = flags
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
        .map(str::to_owned);
    let hint = match nearest.or_else(|| Property::nearest(key)) {
        Some(known) => format!("did you mean --{known}?"),
        None => "see --help".to_owned(),
    };
    Failure::Call(format!("--{} is not an option; {hint}", shown(key)))
}

/// An unknown key, up to where a secret may have been run into it.
fn shown(key: &str) -> String {
    let lower = key.to_ascii_lowercase();
    let after_secret = ["password", "pwd"].map(|word| lower.find(word).map(|at| at + word.len()));
    let odd_sign = key.find(|sign: char| !sign.is_alphanumeric() && !"._-".contains(sign));
    let end = after_secret.into_iter().chain([odd_sign]).flatten().min();
    match end.and_then(|end| key.split_at_checked(end)) {
        Some((start, rest)) if !rest.is_empty() => format!("{start}..."),
        _ => key.to_owned(),
    }
}
