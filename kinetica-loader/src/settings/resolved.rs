//! Settings as plain pairs, for another process.

use super::{Given, Settings, Values};
use crate::event::Listener;
use crate::job::connection::overruled;
use crate::job::sql_source::sql_path;
use crate::property::keys::*;
use crate::{Property, Result};

/// Keys that say the same thing in two ways.
const RIVALS: [[&Property; 2]; 3] = [
    [&TABLE, &QUERY],
    [&STREAM_URL, &STREAM_PORT],
    [&PARTITIONS, &EXACT_PARTITIONS],
];

impl Settings {
    /// The known keys that count, under their own names, with their values checked and `${...}` filled in.
    /// [`set`](Self::set) in another process, they give the same settings. **Secrets are among them.**
    pub fn resolved(&self) -> Result<Vec<(String, String)>> {
        let values = self.check_for(&[], &Listener::new(|_| {}))?;
        // Pairs have no layers, so a key that lost by its layer must go.
        let mut losers = overruled(&values)?;
        losers.extend(
            RIVALS
                .into_iter()
                .filter_map(|rivals| loser(&values, rivals)),
        );
        let pairs = values.iter().filter(|(key, given)| {
            let has_lost = losers
                .iter()
                .any(|loser| loser.name() == key.property.name());
            values.counts(given) && !has_lost
        });
        let pairs = pairs.map(|(key, given)| match (key.property.name(), &key.member) {
            (name, Some(member)) => (format!("{name}.{member}"), given.value.clone()),
            (name, None) if name == SQL_FILE.name() => (name.to_owned(), absolute(given, &values)),
            (name, None) => (name.to_owned(), given.value.clone()),
        });
        Ok(pairs.collect())
    }
}

fn loser(values: &Values, rivals: [&'static Property; 2]) -> Option<&'static Property> {
    let layer = |property: &Property| {
        let is_unset =
            property.name() == EXACT_PARTITIONS.name() && values.number(property) == Some(0);
        values
            .given(property)
            .filter(|_| !is_unset)
            .map(|given| given.layer)
    };
    let [one, other] = rivals;
    let (of_one, of_other) = (layer(one)?, layer(other)?);
    (of_one != of_other).then_some(if of_one < of_other { other } else { one })
}

fn absolute(sql_file: &Given, values: &Values) -> String {
    let path = sql_path(sql_file, &values.job_files);
    let path = std::path::absolute(&path).unwrap_or(path);
    path.to_string_lossy().into_owned()
}
