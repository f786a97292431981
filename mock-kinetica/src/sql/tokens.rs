//! SQL as tokens. Values are spliced in as tokens too, so no text is ever read twice.

use datafusion::sql::sqlparser::ast::Ident;
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::parser::{Parser, ParserError};
use datafusion::sql::sqlparser::tokenizer::{Token, Tokenizer, Whitespace};
use serde_json::Value as Json;

use crate::call::Call;
use crate::endpoints::insert;
use crate::error::{Result, excerpt, failure, refuse};
use crate::store::{OnExistingKey, Policy};

/// Much deeper trees overflow the stack, which would end the whole process.
const MAX_CHAIN: usize = 5000;

pub(super) struct Statement {
    pub tokens: Vec<Token>,
    /// The `KI_HINT_` words in its comments.
    hints: Vec<String>,
}

impl Statement {
    /// Reads one statement, and binds `$1`, `$2`... to the items of a JSON array.
    pub fn read(text: &str, parameters: Option<&str>) -> Result<Self> {
        let parameters: Vec<Json> = serde_json::from_str(parameters.unwrap_or("[]"))
            .map_err(|error| failure!("Option 'query_parameters' is not a JSON array: {error}"))?;
        let tokens = Tokenizer::new(&GenericDialect {}, text)
            .tokenize()
            .map_err(ParserError::from)?;
        let mut statement = Self {
            tokens: Vec::new(),
            hints: Vec::new(),
        };
        for token in tokens {
            match token {
                Token::Whitespace(Whitespace::MultiLineComment(comment)) => {
                    let words = comment.split(|c: char| !c.is_alphanumeric() && c != '_');
                    statement.hints.extend(
                        words
                            .filter(|w| w.starts_with("KI_HINT_"))
                            .map(String::from),
                    );
                }
                Token::Whitespace(_) => {}
                Token::Placeholder(name) => {
                    let number = name.strip_prefix('$').and_then(|n| n.parse::<usize>().ok());
                    let value = number.and_then(|number| parameters.get(number.checked_sub(1)?));
                    let value =
                        value.ok_or_else(|| failure!("No value is given for parameter {name}"))?;
                    statement.tokens.extend(literal(value));
                }
                token => statement.tokens.push(token),
            }
        }
        while statement
            .tokens
            .pop_if(|last| *last == Token::SemiColon)
            .is_some()
        {}
        if statement.tokens.contains(&Token::SemiColon) {
            refuse!("The mock does not implement several SQL statements in one request");
        }
        if let Some(hint) = statement.hints.iter().find(|hint| key_hint(hint).is_none()) {
            refuse!("The mock does not implement hint {hint}");
        }
        Ok(statement)
    }

    /// How the statement treats existing keys, by the request's options and its own hints.
    pub fn policy(&self, call: &Call) -> Result<Policy> {
        let mut policy = insert::policy(call.options)?;
        if let Some(hinted) = self.hints.iter().find_map(|hint| key_hint(hint)) {
            policy.on_existing_key = hinted;
        }
        Ok(policy)
    }
}

fn key_hint(hint: &str) -> Option<OnExistingKey> {
    match hint {
        "KI_HINT_UPDATE_ON_EXISTING_PK" => Some(OnExistingKey::Update),
        "KI_HINT_IGNORE_EXISTING_PK" => Some(OnExistingKey::Ignore),
        _ => None,
    }
}

fn literal(value: &Json) -> Vec<Token> {
    let text = value.to_string();
    match (value, text.strip_prefix('-')) {
        (Json::Null | Json::Bool(_), _) => vec![Token::make_keyword(&text)],
        (Json::Number(_), Some(magnitude)) => {
            vec![Token::Minus, Token::Number(magnitude.into(), false)]
        }
        (Json::Number(_), None) => vec![Token::Number(text, false)],
        (Json::String(text), _) => vec![Token::SingleQuotedString(text.clone())],
        _ => vec![Token::SingleQuotedString(text)],
    }
}

/// The tokens of a run of keywords.
pub(super) fn keywords(words: &str) -> impl Iterator<Item = Token> {
    words.split(' ').map(Token::make_keyword)
}

pub(super) fn quoted(name: &str) -> Token {
    Token::make_word(name, Some('"'))
}

/// The longest run of tokens that can end up nested in one another. A chain such as `a OR b OR ...`
/// is a tree as deep as it is long, and the items of a list stand side by side.
fn chain_length(tokens: &[Token]) -> usize {
    #[derive(Default)]
    struct Level {
        run: usize,
        inner: usize,
        longest: usize,
    }
    let (mut level, mut outer, mut set_operators) = (Level::default(), Vec::new(), 0);
    for token in tokens {
        match token {
            Token::LParen => outer.push(std::mem::take(&mut level)),
            Token::RParen => {
                let inside = std::mem::replace(&mut level, outer.pop().unwrap_or_default());
                level.inner = level.inner.max(inside.longest);
            }
            Token::Comma => (level.run, level.inner) = (0, 0),
            // These chain across the commas of their select lists.
            Token::Word(word)
                if matches!(
                    word.keyword,
                    Keyword::UNION | Keyword::EXCEPT | Keyword::INTERSECT | Keyword::MINUS
                ) =>
            {
                set_operators += 4;
            }
            _ => level.run += 1,
        }
        level.longest = level.longest.max(level.run + level.inner);
    }
    let unclosed: usize = outer.iter().map(|level| level.longest).sum();
    level.longest + unclosed + set_operators
}

/// Parses tokens, all of which must be used.
pub(super) fn parse<T>(
    tokens: &[Token],
    rule: impl FnOnce(&mut Parser<'static>) -> Result<T, ParserError>,
) -> Result<T> {
    if chain_length(tokens) > MAX_CHAIN {
        refuse!(
            "The mock does not implement an expression of over {MAX_CHAIN} tokens; use a list, such as IN"
        );
    }
    let mut parser = Parser::new(&GenericDialect {}).with_tokens(tokens.to_vec());
    let parsed = rule(&mut parser)?;
    parser.expect_token(&Token::EOF)?;
    Ok(parsed)
}

/// Checks that tokens are one whole expression, so that they can be part of a query.
pub(super) fn expression(tokens: &[Token]) -> Result<Vec<Token>> {
    parse(tokens, Parser::parse_expr)?;
    Ok([&[Token::LParen], tokens, &[Token::RParen]].concat())
}

/// The positions of the tokens that are outside all parentheses, those at the top included.
fn outer_positions(tokens: &[Token]) -> impl Iterator<Item = usize> {
    let mut depth = 0_usize;
    (0..tokens.len()).filter(move |&at| match tokens[at] {
        Token::LParen | Token::LBracket => {
            depth += 1;
            depth == 1
        }
        Token::RParen | Token::RBracket => {
            depth = depth.saturating_sub(1);
            depth == 0
        }
        _ => depth == 0,
    })
}

/// The tokens that are still to be read.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a>(pub &'a [Token]);

impl<'a> Cursor<'a> {
    /// Passes a run of keywords, if that is what comes next.
    pub fn eat(&mut self, words: &str) -> bool {
        let mut rest = self.0;
        for expected in words.split(' ') {
            match rest.split_first() {
                Some((Token::Word(word), tail))
                    if word.quote_style.is_none() && word.value.eq_ignore_ascii_case(expected) =>
                {
                    rest = tail;
                }
                _ => return false,
            }
        }
        self.0 = rest;
        true
    }

    pub fn eat_token(&mut self, token: Token) -> bool {
        self.0
            .strip_prefix(&[token])
            .map(|rest| self.0 = rest)
            .is_some()
    }

    pub fn is_at_query(mut self) -> bool {
        while self.eat_token(Token::LParen) {}
        self.eat("SELECT") || self.eat("WITH") || self.eat("VALUES")
    }

    /// The next tokens, for a message.
    pub fn upcoming(self) -> String {
        let words: Vec<String> = self.0.iter().take(3).map(Token::to_string).collect();
        if words.is_empty() {
            "the end of the text".into()
        } else {
            format!("`{}`", excerpt(&words.join(" ")))
        }
    }

    pub fn expected<T>(self, what: &str) -> Result<T> {
        refuse!(
            "Syntax error, or SQL that the mock does not implement: expected {what}, found {}",
            self.upcoming()
        )
    }

    pub fn end(self) -> Result<()> {
        if self.0.is_empty() {
            Ok(())
        } else {
            self.expected("nothing more")
        }
    }

    pub fn ident(&mut self) -> Result<Ident> {
        let Some((Token::Word(word), rest)) = self.0.split_first() else {
            return self.expected("a name");
        };
        self.0 = rest;
        Ok(Ident {
            quote_style: word.quote_style,
            ..Ident::new(&word.value)
        })
    }

    /// A name with its qualifiers.
    pub fn name(&mut self) -> Result<Vec<Ident>> {
        let mut parts = vec![self.ident()?];
        while self.eat_token(Token::Period) {
            parts.push(self.ident()?);
        }
        Ok(parts)
    }

    /// Passes a group in parentheses or brackets if one comes next, and returns what is in it.
    pub fn group(&mut self, open: Token) -> Option<Self> {
        let close = if open == Token::LParen {
            Token::RParen
        } else {
            Token::RBracket
        };
        let end = outer_positions(self.0).nth(1)?;
        (self.0[0] == open && self.0[end] == close).then(|| {
            let inside = Self(&self.0[1..end]);
            self.0 = &self.0[end + 1..];
            inside
        })
    }

    /// The items of a list in parentheses, which must come next.
    pub fn list(&mut self) -> Result<Vec<Self>> {
        match self.group(Token::LParen) {
            Some(inside) => Ok(inside.split()),
            None => self.expected("a list in parentheses"),
        }
    }

    /// The remaining tokens, split at the commas outside parentheses.
    pub fn split(self) -> Vec<Self> {
        let commas = outer_positions(self.0).filter(|&at| self.0[at] == Token::Comma);
        let mut start = 0;
        let item = |end: usize| Self(&self.0[std::mem::replace(&mut start, end + 1)..end]);
        commas.chain([self.0.len()]).map(item).collect()
    }

    /// Takes everything before these keywords, looking outside parentheses only, or else the rest.
    pub fn until(&mut self, words: &str) -> Self {
        let end = outer_positions(self.0).find(|&at| Self(&self.0[at..]).eat(words));
        let (before, rest) = self.0.split_at(end.unwrap_or(self.0.len()));
        self.0 = rest;
        Self(before)
    }
}
