//! The latest query results, so that paging through one does not run it once a page.

use std::collections::{BTreeSet, VecDeque};
use std::sync::{Arc, Mutex};

use datafusion::sql::sqlparser::tokenizer::Token;

use super::lineage::Source;
use super::query::Answer;
use crate::state::lock;

const CAPACITY: usize = 4;

struct Recent {
    tokens: Vec<Token>,
    sources: Vec<Source>,
    answer: Answer,
}

#[derive(Default)]
pub(crate) struct RecentResults {
    answers: Mutex<VecDeque<Recent>>,
    run_an_odd_number_of_times: Mutex<BTreeSet<Vec<Token>>>,
}

impl RecentResults {
    /// True every second time that it is asked about a query.
    pub(super) fn alternate(&self, tokens: &[Token]) -> bool {
        let mut odd = lock(&self.run_an_odd_number_of_times);
        // Pages of one query may differ in their LIMIT and OFFSET.
        let is_number = |token: &&Token| matches!(token, Token::Number(..));
        let shape: Vec<Token> = tokens
            .iter()
            .filter(|token| !is_number(token))
            .cloned()
            .collect();
        odd.remove(&shape) || !odd.insert(shape)
    }

    /// The answer to the same query over the very same snapshots; any write makes new ones.
    pub(super) fn find(&self, tokens: &[Token], sources: &[Source]) -> Option<Answer> {
        let is_same = |((_, old), (_, new)): (&Source, &Source)| {
            Arc::ptr_eq(&old.layout, &new.layout) && old.rows.is(&new.rows)
        };
        let recent = lock(&self.answers);
        let found = recent.iter().find(|recent| {
            recent.tokens == tokens
                && recent.sources.len() == sources.len()
                && recent.sources.iter().zip(sources).all(is_same)
        });
        found.map(|recent| recent.answer.clone())
    }

    pub(super) fn keep(&self, tokens: &[Token], sources: Vec<Source>, answer: Answer) {
        let mut recent = lock(&self.answers);
        recent.retain(|recent| recent.tokens != tokens);
        recent.truncate(CAPACITY - 1);
        recent.push_front(Recent {
            tokens: tokens.to_vec(),
            sources,
            answer,
        });
    }
}
