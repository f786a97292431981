//! Logins and what they may do.

use std::fmt;

use base64::Engine;

use crate::error::{Result, refuse};

/// What a restricted [`User`] may do with one table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Permission {
    /// Read rows.
    Read,
    /// Insert rows. An upsert needs [`Update`](Self::Update) as well.
    Insert,
    /// Change rows.
    Update,
    /// Delete rows, or truncate the table.
    Delete,
    /// All the others, and alter or drop the table.
    Admin,
}

impl Permission {
    pub(crate) const ALL: [Self; 5] = [
        Self::Read,
        Self::Insert,
        Self::Update,
        Self::Delete,
        Self::Admin,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Read => "read",
            Self::Insert => "insert",
            Self::Update => "update",
            Self::Delete => "delete",
            Self::Admin => "admin",
        }
    }
}

/// A login. It may do everything until it is [restricted](Self::restricted).
#[derive(Clone)]
pub struct User {
    pub(crate) name: String,
    password: String,
    token: Option<String>,
    pub(crate) restricted: bool,
    pub(crate) grants: Vec<(String, Permission)>,
    /// The schemas in which a restricted user may create tables.
    pub(crate) creates_in: Vec<String>,
}

impl User {
    /// A user who logs in with HTTP Basic authentication.
    pub fn new(name: impl Into<String>, password: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            password: password.into(),
            token: None,
            restricted: false,
            grants: Vec::new(),
            creates_in: Vec::new(),
        }
    }

    /// Also lets the user log in with this Bearer token.
    #[must_use]
    pub fn token(mut self, token: impl Into<String>) -> Self {
        self.token = Some(token.into());
        self
    }

    /// Allows only what is [granted](Self::grant). A restricted user creates no schema, and no
    /// table, view or projection unless [allowed to](Self::grant_create).
    #[must_use]
    pub fn restricted(mut self) -> Self {
        self.restricted = true;
        self
    }

    /// Grants a permission on `schema.table`, which need not exist yet. A bare name is in the
    /// default schema.
    #[must_use]
    pub fn grant(mut self, table: impl Into<String>, permission: Permission) -> Self {
        self.grants.push((table.into(), permission));
        self
    }

    /// Lets the user create tables in a schema, and do anything with those tables. The names that
    /// the server makes up for temporary tables are in `sys_temp`.
    #[must_use]
    pub fn grant_create(mut self, schema: impl Into<String>) -> Self {
        self.creates_in.push(schema.into());
        self
    }

    pub(crate) fn may_create_in(&self, schema: &str) -> bool {
        !self.restricted || self.creates_in.iter().any(|granted| granted == schema)
    }

    /// Checks the schema in a qualified name, or else the collection.
    pub(crate) fn require_create(&self, table: &str, collection: Option<&str>) -> Result<()> {
        let schema = table.split_once('.').map(|(schema, _)| schema);
        match schema.or(collection) {
            Some(schema) if self.may_create_in(schema) => Ok(()),
            _ => self.require_unrestricted(&format!("create tables or views such as '{table}'")),
        }
    }

    /// Whether the value of an `Authorization` header is this user's.
    pub(crate) fn is_named_by(&self, authorization: &str) -> bool {
        match authorization.split_once(' ') {
            Some((scheme, token)) if scheme.eq_ignore_ascii_case("bearer") => {
                self.token.as_deref() == Some(token)
            }
            Some((scheme, encoded)) if scheme.eq_ignore_ascii_case("basic") => {
                let expected = format!("{}:{}", self.name, self.password);
                let given = base64::engine::general_purpose::STANDARD.decode(encoded);
                given.is_ok_and(|given| given == expected.as_bytes())
            }
            _ => false,
        }
    }

    pub(crate) fn may(&self, permission: Permission, table: &str) -> bool {
        !self.restricted
            || self.grants.iter().any(|(name, granted)| {
                name == table && (*granted == permission || *granted == Permission::Admin)
            })
    }

    pub(crate) fn may_see(&self, table: &str) -> bool {
        !self.restricted || self.grants.iter().any(|(name, _)| name == table)
    }

    pub(crate) fn require(&self, permission: Permission, table: &str) -> Result<()> {
        if !self.may(permission, table) {
            let (user, permission) = (&self.name, permission.name());
            refuse!("Access denied; user '{user}' has no {permission} permission on '{table}'");
        }
        Ok(())
    }

    pub(crate) fn require_unrestricted(&self, action: &str) -> Result<()> {
        if self.restricted {
            refuse!(
                "Access denied; user '{}' has no permission to {action}",
                self.name
            );
        }
        Ok(())
    }
}

impl fmt::Debug for User {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("User")
            .field("name", &self.name)
            .field("restricted", &self.restricted)
            .field("grants", &self.grants)
            .field("creates_in", &self.creates_in)
            .finish_non_exhaustive()
    }
}
