//! The `column = expression, ...` list that says what a row with an existing key does to the stored row.

use kinetica_schema::TableSchema;

use crate::{Error, ErrorKind, Result};

/// For each column, its new value as SQL.
#[derive(Debug, Clone)]
pub(super) struct Assignments(Vec<Option<String>>);

impl Assignments {
    pub fn parse(text: &str, table: &TableSchema) -> Result<Self> {
        let refuse = |why: String| {
            Error::new(
                ErrorKind::InvalidInput,
                format!("cannot use {text:?} on duplicate keys: {why}"),
            )
        };
        if table.primary_key().is_empty() {
            return Err(refuse("the table has no primary key".into()));
        }
        let tokens = tokens(text).map_err(|why| refuse(why.into()))?;
        let mut depth = 0;
        let mut expressions = vec![None; table.columns().len()];
        for assignment in tokens.split(|token| {
            depth += i32::from(token == "(") - i32::from(token == ")");
            depth == 0 && token == ","
        }) {
            let (name, expression) = match words(assignment, 3)[..] {
                [(_, name), (equals, "="), _] => (name, &assignment[equals + 1..]),
                _ => {
                    return Err(refuse(format!(
                        "{:?} is not column = expression",
                        assignment.concat().trim()
                    )));
                }
            };
            let at = find(table, name).map_err(refuse)?;
            if table.primary_key().contains(&at) {
                return Err(refuse(format!("{name} is part of the primary key")));
            }
            if expressions[at]
                .replace(with_incoming(expression, table).map_err(refuse)?)
                .is_some()
            {
                return Err(refuse(format!("{name} is assigned twice")));
            }
        }
        Ok(Self(expressions))
    }

    /// The name that the incoming row's value of a column has in an expression.
    pub fn incoming(column: usize) -> String {
        format!("kinetica_stage_value_{column}")
    }

    pub fn expression_for(&self, column: usize) -> Option<&str> {
        self.0.get(column)?.as_deref()
    }
}

/// The first `count` tokens that are not space, with their positions.
fn words(tokens: &[String], count: usize) -> Vec<(usize, &str)> {
    tokens
        .iter()
        .map(String::as_str)
        .enumerate()
        .filter(|(_, token)| !token.trim().is_empty())
        .take(count)
        .collect()
}

/// Replaces each `VALUES(column)`.
fn with_incoming(
    mut tokens: &[String],
    table: &TableSchema,
) -> std::result::Result<String, String> {
    let mut expression = String::new();
    while let Some(token) = tokens.first() {
        let (text, last) = match words(tokens, 4)[..] {
            [_, (_, "("), (_, name), (last, ")")] if token.eq_ignore_ascii_case("values") => {
                (Assignments::incoming(find(table, name)?), last)
            }
            _ => (token.clone(), 0),
        };
        expression += &text;
        tokens = &tokens[last + 1..];
    }
    Ok(expression)
}

/// A quoted name is exact, and a bare one matches in any case.
fn find(table: &TableSchema, name: &str) -> std::result::Result<usize, String> {
    let found = match name
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
    {
        Some(quoted) => table.index_of(&quoted.replace("\"\"", "\"")),
        None => table.index_of(name).or_else(|| {
            table
                .columns()
                .iter()
                .position(|column| column.name().eq_ignore_ascii_case(name))
        }),
    };
    found.ok_or_else(|| format!("the table has no column {name}"))
}

/// Words, quoted runs and single other characters. Backticks become double quotes.
fn tokens(text: &str) -> std::result::Result<Vec<String>, &'static str> {
    let is_word = |c: &char| c.is_alphanumeric() || *c == '_';
    let (mut tokens, mut chars, mut depth) = (Vec::new(), text.chars().peekable(), 0);
    while let Some(first) = chars.next() {
        let mut token = String::from(first);
        match (first, chars.peek()) {
            ('\'' | '"' | '`', _) => loop {
                let next = chars.next().ok_or("a quote is not closed")?;
                token.push(next);
                if next == first {
                    let Some(doubled) = chars.next_if_eq(&first) else {
                        break;
                    };
                    token.push(doubled);
                }
            },
            (';', _) | ('-', Some('-')) | ('/', Some('*')) => {
                return Err("it holds a comment or a semicolon");
            }
            (')', _) if depth == 0 => return Err("its parentheses do not match"),
            ('(' | ')', _) => depth += if first == '(' { 1 } else { -1 },
            _ if is_word(&first) => token.extend(std::iter::from_fn(|| chars.next_if(is_word))),
            _ => {}
        }
        tokens.push(if first == '`' {
            kinetica_schema::quote_identifier(&token[1..token.len() - 1].replace("``", "`"))
        } else {
            token
        });
    }
    if depth == 0 {
        Ok(tokens)
    } else {
        Err("its parentheses do not match")
    }
}
