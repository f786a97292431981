//! Each key, defined once: parsing, help and the reference page all come from here.

pub(crate) mod keys;
mod kind;
mod purpose;
mod reference;
mod refused;
mod subquery;

pub(crate) use kind::{Kind, separator, split_list};
pub use purpose::Purpose;
pub(crate) use refused::Refusal;
pub(crate) use subquery::subquery;

/// The definition of one key.
#[derive(Debug)]
pub struct Property {
    name: &'static str,
    /// `k-x` and `c-x` are short for two spellings each; a final `.*` stands for any label.
    aliases: &'static [&'static str],
    /// What may follow the name after a dot.
    member: Member,
    pub(crate) kind: Kind,
    default: Option<&'static str>,
    help: &'static str,
    /// Empty until the definition or its heading says.
    purposes: &'static [Purpose],
    /// Why nothing uses it.
    unused: Option<&'static str>,
}

#[derive(Debug, Clone, Copy)]
enum Member {
    None,
    Optional(&'static str),
    Required(&'static str),
}

/// A key as written, resolved: `source.date_order.born` is a property and the member `born`.
#[derive(Debug, Clone)]
pub(crate) struct Key {
    pub property: &'static Property,
    pub member: Option<String>,
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.property.name == other.property.name && self.member == other.member
    }
}

impl Property {
    /// Every property, under the heading of its subject.
    pub fn groups() -> impl Iterator<Item = (&'static str, &'static [&'static Property])> {
        keys::GROUPS.iter().copied()
    }

    /// The property that a key or alias names, in any letter case.
    pub fn find(key: &str) -> Option<&'static Property> {
        Self::resolve(key).map(|key| key.property)
    }

    /// The known key that is most like an unknown one.
    #[doc(hidden)]
    pub fn nearest(key: &str) -> Option<String> {
        let key = key.to_lowercase();
        let likeness = |known: &str| {
            let known = known.to_lowercase();
            let without_group = known.split_once('.').map_or("", |(_, rest)| rest);
            let alike = |known| strsim::normalized_damerau_levenshtein(&key, known);
            alike(&known).max(alike(without_group) - 0.1)
        };
        Self::all()
            .flat_map(|property| property.aliases().into_iter().chain([property.usage()]))
            .map(|known| (likeness(&known), known))
            .filter(|&(likeness, _)| likeness >= 0.6)
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, known)| known)
    }

    /// The key.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The key with a placeholder for what may follow it, as in `source.date_order[.<column>]`.
    #[doc(hidden)]
    pub fn usage(&self) -> String {
        match self.member {
            Member::None => self.name.to_owned(),
            Member::Optional(what) => format!("{}[.<{what}>]", self.name),
            Member::Required(what) => format!("{}.<{what}>", self.name),
        }
    }

    /// Its other spellings. A final `.*` stands for any label.
    pub fn aliases(&self) -> Vec<String> {
        self.spellings().map(|halves| halves.concat()).collect()
    }

    /// Each alias in two halves, so that a lookup allocates nothing. The command makes hundreds as it starts.
    fn spellings(&self) -> impl Iterator<Item = [&'static str; 2]> {
        self.aliases.iter().flat_map(|&alias| {
            let (prefixes, rest): (&[_], _) = match alias.split_at_checked(2) {
                Some(("k-", rest)) => (&["kinetica-", "kinetica."], rest),
                Some(("c-", rest)) => (&["connector-", "connector."], rest),
                _ => (&[""], alias),
            };
            prefixes.iter().map(move |&prefix| [prefix, rest])
        })
    }

    /// The values it takes, such as `true|false` or `COLUMNS`.
    #[doc(hidden)]
    pub fn value_name(&self) -> String {
        self.kind.name()
    }

    /// The value that applies when none is given, if there is a fixed one.
    pub fn default_value(&self) -> Option<&'static str> {
        self.default
    }

    /// What it means, and whether it is refused or unused.
    pub fn help(&self) -> String {
        match (Refusal::of(self), self.unused) {
            (Some(refusal), _) => format!("{} {}", self.help, refusal.help()),
            (None, Some(why)) => format!("{} Unused: {why}.", self.help),
            (None, None) => self.help.to_owned(),
        }
    }

    /// Whether it says how to reach the server or log in.
    #[doc(hidden)]
    pub fn is_for_connecting(&self) -> bool {
        self.purposes == Purpose::ALL && self.name != keys::VERSION.name
    }

    /// Whether work of this kind heeds it. The keys for connecting serve every purpose.
    pub fn serves(&self, purpose: Purpose) -> bool {
        self.purposes.contains(&purpose)
    }

    /// Whether its value may hold a password, and so must not be shown.
    pub fn is_secret(&self) -> bool {
        matches!(self.kind, Kind::Secret(_))
    }

    /// Why it serves none of these purposes, if it does not.
    pub(crate) fn why_unused(&self, purposes: &[Purpose]) -> Option<String> {
        if self.is_for_connecting() || purposes.iter().any(|&purpose| self.serves(purpose)) {
            return None;
        }
        let own = || Some(format!("it is for {}", self.purposes.first()?.phrase()));
        self.unused.map(str::to_owned).or_else(own)
    }

    pub(crate) fn resolve(written: &str) -> Option<Key> {
        let named = Self::all().find(|property| property.is_called(written));
        let plain = named.map(|property| Key {
            property,
            member: None,
        });
        plain.or_else(|| {
            Self::all().find_map(|property| {
                let member = after_dot(written, property.name)?;
                (!matches!(property.member, Member::None)).then(|| Key {
                    property,
                    member: Some(member.to_owned()),
                })
            })
        })
    }

    /// Whether it is listed under one of these headings.
    pub(crate) fn is_under(&self, headings: &[&str]) -> bool {
        let groups = Self::groups().filter(|(heading, _)| headings.contains(heading));
        groups
            .flat_map(|(_, properties)| properties)
            .any(|other| other.name == self.name)
    }

    fn all() -> impl Iterator<Item = &'static Property> {
        Self::groups().flat_map(|(_, properties)| properties.iter().copied())
    }

    fn is_called(&self, written: &str) -> bool {
        let is_alias = |[prefix, alias]: [&str; 2]| {
            after(written, prefix).is_some_and(|rest| match alias.strip_suffix(".*") {
                Some(stem) => after_dot(rest, stem).is_some(),
                None => alias.eq_ignore_ascii_case(rest),
            })
        };
        let is_name =
            !matches!(self.member, Member::Required(_)) && self.name.eq_ignore_ascii_case(written);
        is_name || self.spellings().any(is_alias)
    }

    const fn new(name: &'static str, kind: Kind, help: &'static str) -> Self {
        Self {
            name,
            aliases: &[],
            member: Member::None,
            kind,
            default: None,
            help,
            purposes: &[],
            unused: None,
        }
    }

    const fn flag(name: &'static str, help: &'static str) -> Self {
        Self::new(name, Kind::Flag, help).or("false")
    }

    const fn aka(self, aliases: &'static [&'static str]) -> Self {
        Self { aliases, ..self }
    }

    const fn or(self, default: &'static str) -> Self {
        Self {
            default: Some(default),
            ..self
        }
    }

    const fn then(self, member: Member) -> Self {
        Self { member, ..self }
    }

    /// The first call counts, so a definition overrules its heading.
    const fn serving(self, purposes: &'static [Purpose]) -> Self {
        match self.purposes {
            [] => Self { purposes, ..self },
            _ => self,
        }
    }

    const fn unused(self, why: &'static str) -> Self {
        Self {
            unused: Some(why),
            ..self
        }
    }
}

fn after_dot<'a>(written: &'a str, stem: &str) -> Option<&'a str> {
    let member = after(written, stem)?.strip_prefix('.')?;
    (!member.is_empty()).then_some(member)
}

/// What follows `start`, in any case.
fn after<'a>(written: &'a str, start: &str) -> Option<&'a str> {
    let (given, rest) = written.split_at_checked(start.len())?;
    given.eq_ignore_ascii_case(start).then_some(rest)
}
