//! The lines of a job file, as Apache Commons Configuration 1.x reads them.

/// One `key = value`, with the line that it starts on.
pub(super) struct Assignment {
    pub line: usize,
    pub key: String,
    pub value: String,
}

/// A file's text.
pub(crate) struct Decoded {
    pub text: String,
    /// It was not Unicode, and any bytes at all pass for ISO-8859-1.
    pub is_latin_1: bool,
}

/// UTF-8 or UTF-16 where the bytes are that, and otherwise ISO-8859-1.
pub(super) fn decode(bytes: &[u8]) -> Option<Decoded> {
    let mut is_latin_1 = false;
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let (pairs, odd) = bytes.as_chunks();
        let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
        String::from_utf16(&units).ok().filter(|_| odd.is_empty())
    };
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => utf16(u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => utf16(u16::from_be_bytes)?,
        _ => match str::from_utf8(bytes) {
            Ok(text) => text.to_owned(),
            Err(_) => {
                is_latin_1 = true;
                bytes.iter().copied().map(char::from).collect()
            }
        },
    };
    (!text.contains('\0')).then(|| Decoded {
        text: text.trim_start_matches('\u{feff}').to_owned(),
        is_latin_1,
    })
}

/// The assignments in order, or the line of a malformed `\u` escape.
pub(super) fn parse(text: &str) -> Result<Vec<Assignment>, usize> {
    // A DOS editor may end the file with Ctrl-Z.
    let text = text.trim_end_matches('\u{1a}').replace("\r\n", "\n");
    let mut assignments = Vec::new();
    let mut open: Option<(usize, String)> = None;
    for (number, line) in (1..).zip(text.split(['\n', '\r'])) {
        let line = line.trim_ascii();
        if line.is_empty() || line.starts_with(['#', '!']) {
            continue;
        }
        let (start, mut joined) = open.take().unwrap_or((number, String::new()));
        joined.push_str(line);
        let final_backslashes = line.len() - line.trim_end_matches('\\').len();
        if final_backslashes % 2 == 1 {
            joined.pop();
            open = Some((start, joined));
        } else {
            assignments.push(assignment(start, &joined)?);
        }
    }
    if let Some((start, joined)) = open {
        assignments.push(assignment(start, &joined)?);
    }
    Ok(assignments)
}

fn assignment(line: usize, text: &str) -> Result<Assignment, usize> {
    let mut escaped = false;
    let ends_key = |sign: char| {
        let ends = !escaped && (sign == '=' || sign == ':' || sign.is_ascii_whitespace());
        escaped = !escaped && sign == '\\';
        ends
    };
    let (key, rest) = text.split_at(text.find(ends_key).unwrap_or(text.len()));
    let rest = rest.trim_ascii_start();
    let value = rest.strip_prefix(['=', ':']).unwrap_or(rest).trim_ascii();
    Ok(Assignment {
        line,
        key: unescape(key).ok_or(line)?,
        value: unescape(value).ok_or(line)?,
    })
}

/// Works in UTF-16, because two `\u` escapes can make one character.
fn unescape(text: &str) -> Option<String> {
    let mut units = Vec::new();
    let mut signs = text.chars();
    while let Some(sign) = signs.next() {
        let sign = match (sign == '\\').then(|| signs.next()).flatten() {
            None => sign,
            Some('t') => '\t',
            Some('n') => '\n',
            Some('r') => '\r',
            Some('f') => '\u{c}',
            Some('b') => '\u{8}',
            Some('u') => {
                let digit = |unit: u32, _| Some(unit * 16 + signs.next()?.to_digit(16)?);
                units.push(u16::try_from((0..4).try_fold(0, digit)?).ok()?);
                continue;
            }
            Some(other) => other,
        };
        units.extend_from_slice(sign.encode_utf16(&mut [0; 2]));
    }
    String::from_utf16(&units).ok()
}
