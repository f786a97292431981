//! The latest query results, so that paging through one does not run it once a page.

use std::collections::VecDeque;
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
pub(crate) struct RecentResults(Mutex<VecDeque<Recent>>);

impl RecentResults {
    /// The answer to the same query over the very same snapshots; any write makes new ones.
    pub(super) fn find(&self, tokens: &[Token], sources: &[Source]) -> Option<Answer> {
        let is_same = |((_, old), (_, new)): (&Source, &Source)| {
            Arc::ptr_eq(&old.layout, &new.layout) && old.rows.is(&new.rows)
        };
        let recent = lock(&self.0);
        let found = recent.iter().find(|recent| {
            recent.tokens == tokens
                && recent.sources.len() == sources.len()
                && recent.sources.iter().zip(sources).all(is_same)
        });
        found.map(|recent| recent.answer.clone())
    }

    pub(super) fn keep(&self, tokens: &[Token], sources: Vec<Source>, answer: Answer) {
        let mut recent = lock(&self.0);
        recent.retain(|recent| recent.tokens != tokens);
        recent.truncate(CAPACITY - 1);
        recent.push_front(Recent {
            tokens: tokens.to_vec(),
            sources,
            answer,
        });
    }
}
