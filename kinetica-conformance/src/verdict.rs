//! A check, and how it can end.

use futures::FutureExt;
use futures::future::BoxFuture;

/// What was observed, if the check held. It is empty where the name says it all.
pub(crate) type Verdict = Result<String>;
pub(crate) type Result<T> = std::result::Result<T, Problem>;

#[derive(Debug, Clone)]
pub(crate) enum Problem {
    /// A wrong answer, told in this crate's words and generated values.
    Wrong(String),
    /// An error, whose text may name anything and must be scrubbed.
    Error(String),
    NotTried(String),
}

impl<E: std::error::Error> From<E> for Problem {
    fn from(error: E) -> Self {
        Self::Error(error.to_string())
    }
}

pub(crate) struct Check<'a> {
    pub name: String,
    pub work: BoxFuture<'a, Verdict>,
}

pub(crate) fn check<'a>(
    name: impl Into<String>,
    work: impl Future<Output = Verdict> + Send + 'a,
) -> Check<'a> {
    Check {
        name: name.into(),
        work: work.boxed(),
    }
}

pub(crate) fn held() -> Verdict {
    Ok(String::new())
}

pub(crate) fn wrong<T>(what: impl Into<String>) -> Result<T> {
    Err(Problem::Wrong(what.into()))
}

pub(crate) fn not_tried<T>(why: impl Into<String>) -> Result<T> {
    Err(Problem::NotTried(why.into()))
}

pub(crate) fn needs(is_met: bool, version: &str) -> Result<()> {
    match is_met {
        true => Ok(()),
        false => not_tried(format!("it needs Kinetica {version}")),
    }
}

pub(crate) fn equal<T: PartialEq + std::fmt::Debug>(what: &str, got: T, wanted: T) -> Result<()> {
    match got == wanted {
        true => Ok(()),
        false => wrong(format!("{what}: got {got:?}, expected {wanted:?}")),
    }
}

/// `None` if the server itself refused the request, as against an outage or a lost reply.
pub(crate) fn unless_refused<T>(answer: kinetica_client::Result<T>) -> Result<Option<T>> {
    match answer {
        Err(error) if is_refusal(&error) => Ok(None),
        answer => Ok(Some(answer?)),
    }
}

pub(crate) fn is_refusal(error: &kinetica_client::Error) -> bool {
    error.server_message().is_some() && !error.is_transient() && !error.may_have_applied()
}
