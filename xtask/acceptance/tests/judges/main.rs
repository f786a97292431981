//! The vendor's own clients, unmodified, as judges of the mock, the writer, the reader and the stream.
//!
//! `KINETICA_TEST_PYTHON` names an interpreter that has `xtask/requirements/test.txt` installed. Where it is
//! unset, the tests of the Python client say that they are skipped.

/// Makes a test for each client out of every `async fn name(language: Language)` listed.
macro_rules! for_both_clients {
    ($($name:ident),+ $(,)?) => {$(
        mod $name {
            use crate::vendor::Language;

            #[tokio::test]
            async fn python() {
                if let Some(python) = Language::python() {
                    super::$name(python).await;
                }
            }

            #[tokio::test]
            async fn rust() {
                super::$name(Language::Rust).await;
            }
        }
    )+};
}

mod cell;
mod faults;
mod keys;
mod login;
mod monitors;
mod ours;
mod routing;
mod samples;
mod setup;
mod sql;
mod table;
mod values;
mod vendor;
