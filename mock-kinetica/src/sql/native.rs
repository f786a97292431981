//! The expressions of the native endpoints, assembled into a query.

use std::sync::Arc;

use datafusion::functions_aggregate::all_default_aggregate_functions;
use datafusion::sql::sqlparser::ast::SelectItem;
use datafusion::sql::sqlparser::parser::Parser;
use datafusion::sql::sqlparser::tokenizer::Token;

use super::query::{Query, SUBJECT};
use super::tokens::{Statement, expression, keywords, parse, quoted};
use crate::call::Call;
use crate::endpoints::select::{Grouping, Selection};
use crate::error::Result;
use crate::store::Relation;
use crate::types::Layout;

/// The tokens of an expression, in which both kinds of quote make a string. Text that is exactly a
/// column's name is that column, whatever it holds.
fn read(text: &str, layout: &Layout) -> Result<Vec<Token>> {
    if layout.position(text.trim()).is_ok() {
        return Ok(vec![quoted(text.trim())]);
    }
    let tokens = Statement::read(text, None)?
        .tokens
        .into_iter()
        .map(|token| match token {
            Token::Word(word) if word.quote_style == Some('"') => {
                Token::SingleQuotedString(word.value)
            }
            other => other,
        });
    Ok(tokens.collect())
}

pub(crate) fn select(call: &Call, source: &Relation, selection: &Selection) -> Result<Relation> {
    let layout = &source.layout;
    let condition = |text: &str| expression(&read(text, layout)?);
    let (mut items, mut headers) = (Vec::new(), Vec::new());
    for text in &selection.columns {
        let item = read(text, layout)?;
        match parse(&item, Parser::parse_select_item)? {
            SelectItem::UnnamedExpr(_) => {
                headers.push(match layout.position_ignoring_case(text.trim()) {
                    Ok(index) => layout.columns[index].name.clone(),
                    Err(_) => text.trim().to_owned(),
                })
            }
            SelectItem::ExprWithAlias { alias, .. } => headers.push(alias.value),
            _ => headers.extend(layout.columns.iter().map(|column| column.name.clone())),
        }
        items.push(item);
    }

    let mut tokens: Vec<Token> = keywords("SELECT")
        .chain(items.join(&Token::Comma))
        .collect();
    tokens.extend(keywords("FROM").chain([quoted(SUBJECT)]));
    for (index, filter) in selection.filters.iter().enumerate() {
        tokens.extend(keywords(if index == 0 { "WHERE" } else { "AND" }).chain(condition(filter)?));
    }
    let mut order = Vec::new();
    for (key, descending) in &selection.order {
        order.push((condition(key)?, *descending));
    }
    if let Some(grouping) = &selection.grouping {
        tokens.extend(keywords("GROUP BY ALL"));
        if let Some(having) = grouping.having {
            tokens.extend(keywords("HAVING").chain(condition(having)?));
        }
        if order.is_empty() {
            order = group_order(&items, grouping);
        }
    }
    for (index, (key, descending)) in order.into_iter().enumerate() {
        tokens.extend(if index == 0 {
            keywords("ORDER BY").collect()
        } else {
            vec![Token::Comma]
        });
        tokens.extend(
            key.into_iter()
                .chain(keywords(if descending { "DESC" } else { "ASC" })),
        );
    }

    let query = Query {
        tokens: &tokens,
        subject: Some(source),
        resumes: selection.resumes,
    };
    let Relation { layout, rows } = query.run(call)?.result;
    let mut columns = layout.columns.clone();
    for (column, header) in columns.iter_mut().zip(headers) {
        column.name = header;
    }
    Ok(Relation {
        layout: Arc::new(Layout::of_result(columns)),
        rows,
    })
}

/// Sorts by every column, by position: keys and then aggregates, or the other way round.
fn group_order(items: &[Vec<Token>], grouping: &Grouping) -> Vec<(Vec<Token>, bool)> {
    let functions = all_default_aggregate_functions();
    let is_aggregate = |item: &[Token]| {
        item.windows(2).any(|pair| match pair {
            [Token::Word(word), Token::LParen] => {
                let name = word.value.to_lowercase();
                functions
                    .iter()
                    .any(|known| known.name() == name || known.aliases().contains(&name))
            }
            _ => false,
        })
    };
    let mut positions: Vec<usize> = (0..items.len()).collect();
    positions.sort_by_key(|&index| is_aggregate(&items[index]) == grouping.keys_first);
    let key = |index: usize| {
        (
            vec![Token::Number((index + 1).to_string(), false)],
            grouping.descending,
        )
    };
    positions.into_iter().map(key).collect()
}
