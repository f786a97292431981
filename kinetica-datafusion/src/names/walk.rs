//! Reaches the names in a statement.

use std::convert::Infallible;
use std::ops::ControlFlow;

use datafusion::sql::parser::{CopyToSource, Statement};
use datafusion::sql::sqlparser::ast::{
    self, Expr, Ident, ObjectName, ObjectNamePart, Query, Select, TableFactor, VisitMut, VisitorMut,
};

/// A part of a statement that defines names or uses them.
pub(super) enum Node<'a> {
    Statement(&'a mut ast::Statement),
    Query(&'a mut Query),
    Select(&'a mut Select),
    Source(&'a mut TableFactor),
    Table(&'a mut ObjectName),
    Expr(&'a mut Expr),
}

struct Walker<F>(F);

type Flow = ControlFlow<Infallible>;

impl<F: FnMut(Node)> Walker<F> {
    fn visit(&mut self, node: Node) -> Flow {
        self.0(node);
        ControlFlow::Continue(())
    }
}

impl<F: FnMut(Node)> VisitorMut for Walker<F> {
    type Break = Infallible;

    fn pre_visit_statement(&mut self, statement: &mut ast::Statement) -> Flow {
        self.visit(Node::Statement(statement))
    }

    fn pre_visit_query(&mut self, query: &mut Query) -> Flow {
        self.visit(Node::Query(query))
    }

    fn pre_visit_select(&mut self, select: &mut Select) -> Flow {
        self.visit(Node::Select(select))
    }

    fn pre_visit_table_factor(&mut self, source: &mut TableFactor) -> Flow {
        self.visit(Node::Source(source))
    }

    fn pre_visit_relation(&mut self, name: &mut ObjectName) -> Flow {
        self.visit(Node::Table(name))
    }

    fn pre_visit_expr(&mut self, expr: &mut Expr) -> Flow {
        self.visit(Node::Expr(expr))
    }
}

pub(super) fn walk(statement: &mut Statement, visit: impl FnMut(Node)) {
    let mut walker = Walker(visit);
    let mut statement = statement;
    while let Statement::Explain(explain) = statement {
        statement = &mut explain.statement;
    }
    let ControlFlow::Continue(()) = match statement {
        Statement::Statement(statement) => statement.visit(&mut walker),
        Statement::CopyTo(copy) => match &mut copy.source {
            CopyToSource::Query(query) => query.visit(&mut walker),
            CopyToSource::Relation(name) => walker.visit(Node::Table(name)),
        },
        _ => ControlFlow::Continue(()),
    };
}

pub(super) fn parts(name: &mut ObjectName) -> impl Iterator<Item = &mut Ident> {
    name.0.iter_mut().filter_map(|part| match part {
        ObjectNamePart::Identifier(ident) => Some(ident),
        ObjectNamePart::Function(_) => None,
    })
}
