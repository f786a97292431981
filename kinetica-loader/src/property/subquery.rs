//! A query in place of a table's name, as JDBC sources take it: `(SELECT ...) alias`.

/// The query, if `text` is one pair of parentheses with at most an alias after it.
pub(crate) fn subquery(text: &str) -> Option<&str> {
    let inside = text.trim().strip_prefix('(')?;
    let (query, rest) = inside.split_at(closing_parenthesis(inside)?);
    let (query, rest) = (query.trim(), rest.strip_prefix(')')?.trim());
    let alias = match rest.split_once(char::is_whitespace) {
        Some((word, alias)) if word.eq_ignore_ascii_case("as") => alias.trim_start(),
        _ => rest,
    };
    let is_word = alias
        .chars()
        .all(|sign| sign.is_alphanumeric() || sign == '_');
    let is_quoted = ["\"", "`"].into_iter().any(|quote| {
        let name = alias
            .strip_prefix(quote)
            .and_then(|name| name.strip_suffix(quote));
        name.is_some_and(|name| !name.replace(&quote.repeat(2), "").contains(quote))
    });
    (!query.is_empty() && (is_word || is_quoted)).then_some(query)
}

/// Where the first parenthesis closes that `text` did not open. Those in quotes and comments do not count.
fn closing_parenthesis(text: &str) -> Option<usize> {
    const SKIPPED: [(&str, &str); 5] = [
        ("'", "'"),
        ("\"", "\""),
        ("`", "`"),
        ("--", "\n"),
        ("/*", "*/"),
    ];
    let (mut rest, mut depth) = (text, 0usize);
    loop {
        let opened = SKIPPED
            .iter()
            .find_map(|&(start, end)| Some((rest.strip_prefix(start)?, end)));
        if let Some((within, end)) = opened {
            rest = within.split_once(end)?.1;
            continue;
        }
        let mut signs = rest.chars();
        match signs.next()? {
            '(' => depth += 1,
            ')' if depth == 0 => return Some(text.len() - rest.len()),
            ')' => depth -= 1,
            _ => {}
        }
        rest = signs.as_str();
    }
}
