//! Running one query on DataFusion, over snapshots of the tables that the caller may read.

use datafusion::common::TableReference;
use datafusion::sql::sqlparser::parser::Parser;
use datafusion::sql::sqlparser::tokenizer::Token;

use super::dialect::{self, Kinds};
use super::engine;
use super::headers::{Headers, separate_repeats};
use super::lineage::{self, Source};
use super::names::{self, Names};
use super::result::{computed_kind, to_relation};
use super::tokens::parse;
use crate::Reading;
use crate::call::Call;
use crate::error::{Result, refuse};
use crate::store::Relation;
use crate::types::{Column, Kind};

/// The name under which a query finds [`Query::subject`]. No real table can have it.
pub(super) const SUBJECT: &str = "#subject";

pub(super) struct Query<'a> {
    pub tokens: &'a [Token],
    /// Rows that the caller has already been allowed to use.
    pub subject: Option<&'a Relation>,
    /// Whether a recent answer will do, as it does for a page after the first.
    pub resumes: bool,
}

#[derive(Clone)]
pub(super) struct Answer {
    pub result: Relation,
    pub is_plain: bool,
}

impl<'a> Query<'a> {
    pub fn new(tokens: &'a [Token]) -> Self {
        Self {
            tokens,
            subject: None,
            resumes: false,
        }
    }

    pub fn run(&self, call: &Call) -> Result<Answer> {
        let mut written = parse(self.tokens, Parser::parse_query)?;
        let mut names = Names::of(&mut written);
        let mut sources = self.sources(call, &mut names)?;
        names.check_quoted()?;
        let recent = &call.shared.recent_results;
        if written.order_by.is_some()
            && call.reads(Reading::UnstableTies)
            && recent.alternate(self.tokens)
        {
            for (_, relation) in &mut sources {
                relation.rows = relation.rows.reversed()?;
            }
        }
        if let Some(answer) = self
            .resumes
            .then(|| recent.find(self.tokens, &sources))
            .flatten()
        {
            return Ok(answer);
        }

        let mut query = parse(&names.fold_tokens(self.tokens), Parser::parse_query)?;
        separate_repeats(&mut query);
        dialect::rewrite(&mut query, &kinds(&names, &sources));
        let (plan, schema, batches) = engine::execute(query, &names, &sources)?;
        if schema.fields().is_empty() {
            refuse!("A query must select at least one column");
        }

        let headers = Headers::of(&mut written);
        let has_ulong = self.has_ulong(&sources);
        let mut columns = Vec::new();
        for (index, (planned, field)) in plan
            .schema()
            .fields()
            .iter()
            .zip(schema.fields())
            .enumerate()
        {
            let origin = lineage::origin(&plan, index, &sources);
            let name = headers
                .get(index, schema.fields().len())
                .unwrap_or_else(|| {
                    let stored = origin.map(|column| column.name.as_str());
                    let stored = stored.filter(|name| names.fold(name) == *planned.name());
                    stored
                        .or(names.unfold(planned.name()))
                        .map_or(format!("EXPR_{index}"), String::from)
                });
            let kind = match origin.filter(|column| column.kind.stored_as() == *field.data_type()) {
                Some(column) => column.kind,
                None => computed_kind(field.data_type(), has_ulong, call.version())?,
            };
            columns.push(Column::new(name, kind, planned.is_nullable()));
        }
        let answer = Answer {
            result: to_relation(columns, &batches)?,
            is_plain: lineage::is_plain(&plan)
                || (call.reads(Reading::PagingOnlyForJoins) && !lineage::has_join(&plan)),
        };
        recent.keep(self.tokens, sources, answer.clone());
        Ok(answer)
    }

    /// Snapshots every table that the query names, and adds their names to `names`.
    fn sources(&self, call: &Call, names: &mut Names) -> Result<Vec<Source>> {
        let mut found = Vec::new();
        for parts in names.tables.clone() {
            let (name, relation) = match (self.subject, &parts[..]) {
                (Some(subject), [only]) if only.value == SUBJECT => {
                    (SUBJECT.into(), subject.clone())
                }
                _ => {
                    let name = names::table(call, &parts)?;
                    match call.read(&name) {
                        Ok(relation) => (name, relation),
                        Err(_) if names.is_common_table(&parts) => continue,
                        Err(error) => return Err(error),
                    }
                }
            };
            names.define(
                relation
                    .layout
                    .columns
                    .iter()
                    .map(|column| column.name.as_str()),
            );
            found.push((parts, name, relation));
        }
        for part in 0..2 {
            names.define(
                found
                    .iter()
                    .filter_map(|(_, name, _)| name.split('.').nth(part)),
            );
        }
        let mut sources: Vec<Source> = Vec::new();
        for (parts, _, relation) in found {
            let reference = match &parts[..] {
                [schema, table] => {
                    TableReference::partial(names.fold(&schema.value), names.fold(&table.value))
                }
                _ => TableReference::bare(names.fold(&parts[0].value)),
            };
            if !sources.iter().any(|(known, _)| *known == reference) {
                sources.push((reference, relation));
            }
        }
        Ok(sources)
    }

    fn has_ulong(&self, sources: &[Source]) -> bool {
        let mut columns = sources
            .iter()
            .flat_map(|(_, relation)| &relation.layout.columns);
        columns.any(|column| column.kind == Kind::ULong)
            || self.tokens.iter().any(|token| match token {
                Token::Number(digits, _) => {
                    digits.parse::<u64>().is_ok_and(|n| n > i64::MAX as u64)
                }
                Token::Word(word) => word.value.eq_ignore_ascii_case("unsigned"),
                _ => false,
            })
    }
}

fn kinds(names: &Names, sources: &[Source]) -> Kinds {
    let mut kinds = Kinds::new();
    for column in sources
        .iter()
        .flat_map(|(_, relation)| &relation.layout.columns)
    {
        let kind = kinds
            .entry(names.fold(&column.name))
            .or_insert(Some(column.kind));
        *kind = kind.filter(|kind| *kind == column.kind);
    }
    kinds
}
