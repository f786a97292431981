//! The native half of the `kinetica_connector` package for Python and Spark. It translates, and holds no rules.
//!
//! Python is only ever touched from the thread that called us. Our own threads never need the interpreter, so they
//! cannot block it, and are harmless while it exits.

mod arrow;
mod error;
mod job;
mod notices;
mod read;
mod rows;
mod runtime;
mod settings;
mod spark;
mod watch;

use pyo3::prelude::*;

/// The compiled part of `kinetica_connector`. Only that package should use it.
#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<arrow::Batch>()?;
    module.add_class::<job::Job>()?;
    module.add_class::<rows::Cursor>()?;
    module.add_class::<rows::Rows>()?;
    module.add_class::<rows::Table>()?;
    module.add_class::<watch::Watcher>()?;
    module.add_function(wrap_pyfunction!(read::read, module)?)?;
    module.add_function(wrap_pyfunction!(read::sql, module)?)?;
    module.add_function(wrap_pyfunction!(runtime::await_cleanup, module)?)?;
    module.add_function(wrap_pyfunction!(runtime::halt_other_threads, module)?)?;
    module.add_function(wrap_pyfunction!(settings::nearest_key, module)?)?;
    module.add_function(wrap_pyfunction!(settings::property_name, module)?)?;
    module.add_function(wrap_pyfunction!(watch::watch, module)?)?;
    spark::register(module)
}
