//! A request that has been read, and can be applied now or later.

use crate::error::Result;
use crate::protocol::{Endpoint, Format, Request};
use crate::state::Shared;
use crate::{FiredFault, Permission, User, endpoints};

/// Planning a query recurses deeply, above all in an unoptimised build.
pub(crate) const STACK_BYTES: usize = 32 << 20;

pub(crate) struct Job {
    pub rank: usize,
    pub user: User,
    pub endpoint: Endpoint,
    pub format: Format,
    pub request: Request,
    /// The records that a sink has counted and left out of `request`.
    pub sunk_rows: Option<u64>,
}

impl Job {
    /// The SQL statement, or else the table name.
    pub fn subject(&self) -> &str {
        match self.request.text("statement") {
            "" => self.request.text("table_name"),
            statement => statement,
        }
    }

    /// Applies the request, and returns the body of its reply.
    pub fn run(&self, shared: &Shared, fault: Option<&FiredFault>) -> Result<Vec<u8>> {
        let mut user = self.user.clone();
        if user.restricted {
            let catalog = shared.catalog();
            let owned = catalog
                .entries()
                .filter(|(_, entry)| entry.owner.as_ref() == Some(&self.user.name));
            user.grants
                .extend(owned.map(|(name, _)| (name.clone(), Permission::Admin)));
        }
        endpoints::answer(shared, self, &user, fault)?.encode(&self.endpoint, self.format)
    }

    /// Applies requests whose clients no longer listen, so that success and failure go unseen.
    pub fn run_unanswered(jobs: Vec<Self>, shared: &Shared) {
        for job in jobs {
            job.run(shared, None).ok();
        }
    }
}
