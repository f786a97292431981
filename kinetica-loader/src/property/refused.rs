//! Keys that are understood, but ask for something that cannot be done.

use super::keys::*;
use super::{Property, split_list};

pub(crate) struct Refusal {
    property: &'static Property,
    values: Refused,
    pub why: &'static str,
}

enum Refused {
    All,
    AllButDefault,
    /// A list with nothing else in it.
    Alone(&'static str),
}

const NO_EVICTION_RUNS: &str =
    "a connection's idle time is checked whenever it is taken, so there is no interval to set";

#[rustfmt::skip]
static REFUSALS: &[Refusal] = &[
    refusal(&SORT_KEY, Refused::All, "Kinetica has no sort key"),
    refusal(&UNIQUE_KEY, Refused::All, "Kinetica has no unique key but the primary key"),
    refusal(&FEATURES, Refused::Alone("ReadFromLeaves"), "Kinetica's workers serve only lookups by key, so slices are read through the head"),
    refusal(&REPARTITION_COLUMNS, Refused::All, "slices are ranges of rows, so rows that agree in some columns cannot be kept together"),
    refusal(&DRIVER_EVICTION_INTERVAL, Refused::AllButDefault, NO_EVICTION_RUNS),
    refusal(&EXECUTOR_EVICTION_INTERVAL, Refused::AllButDefault, NO_EVICTION_RUNS),
];

const fn refusal(property: &'static Property, values: Refused, why: &'static str) -> Refusal {
    Refusal {
        property,
        values,
        why,
    }
}

impl Refusal {
    /// Present if some value of the property cannot be honoured.
    pub fn of(property: &Property) -> Option<&'static Self> {
        (REFUSALS.iter()).find(|refusal| refusal.property.name == property.name)
    }

    /// `value` is in its one spelling.
    pub fn covers(&self, value: &str) -> bool {
        match self.values {
            Refused::All => true,
            Refused::AllButDefault => Some(value) != self.property.default,
            Refused::Alone(word) => split_list(value).iter().all(|item| item == word),
        }
    }

    /// The sentence that ends the property's help.
    pub fn help(&self) -> String {
        match self.values {
            Refused::All => format!("Refused: {}.", self.why),
            Refused::AllButDefault => {
                format!("Any value but the default is refused: {}.", self.why)
            }
            Refused::Alone(word) => {
                format!("`{word}` is passed over, and refused alone: {}.", self.why)
            }
        }
    }
}
