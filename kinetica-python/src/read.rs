//! Starts reads and statements.

use futures::{StreamExt, TryStreamExt, stream};
use kinetica_egress::{Parameter, Read, Scan, Sql};
use kinetica_loader::{Options, Purpose};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyInt, PyString};

use crate::error::{Failure, Kind, Result};
use crate::notices::Notices;
use crate::rows::{Batches, Opened, Rows};
use crate::runtime::Runtime;
use crate::settings::Given;

/// Reads the table or query that the options name.
#[pyfunction]
pub fn read(
    py: Python<'_>,
    given: Given,
    columns: Option<Vec<String>>,
    filter: Option<String>,
    parameters: Vec<Bound<'_, PyAny>>,
) -> Result<Rows> {
    let notices = Notices::default();
    let options = given.options(&[Purpose::Read], &notices)?;
    let mut read = options.read()?;
    if !parameters.is_empty() {
        let query = options.query().ok_or_else(|| {
            Failure::new(Kind::Option, "parameters need a query; a table has none")
        })?;
        read = options.tune(Read::query(bind(query, &parameters)?));
        read = read.offset(options.offset());
        read = options.limit().into_iter().fold(read, Read::limit);
    }
    read = columns.into_iter().fold(read, Read::columns);
    read = filter.into_iter().fold(read, Read::filter);
    open(py, &notices, async {
        let scan = scan(&options, read.clone()).await?;
        scan.warnings().iter().for_each(|text| notices.warn(text));
        let (schema, options, read) = (scan.schema(), options.clone(), read.clone());
        Ok(Opened {
            schema: scan.schema(),
            row_count: scan.row_count(),
            rows_affected: 0,
            batches: scan.into_stream().err_into().boxed(),
            again: Some(Box::new(move || {
                read_again(options.clone(), read.clone(), schema.clone())
            })),
        })
    })
}

/// Runs a statement on the server, as written.
#[pyfunction]
pub fn sql(
    py: Python<'_>,
    given: Given,
    statement: String,
    parameters: Vec<Bound<'_, PyAny>>,
) -> Result<Rows> {
    let notices = Notices::default();
    let options = given.options(&[Purpose::Read], &notices)?;
    let sql = bind(options.sql(statement), &parameters)?;
    open(py, &notices, async {
        let result = sql.run(&options.connect().await?).await?;
        result.warnings().iter().for_each(|text| notices.warn(text));
        Ok(Opened {
            schema: result.schema(),
            row_count: result.row_count(),
            rows_affected: result.rows_affected(),
            batches: result.into_stream().err_into().boxed(),
            again: None,
        })
    })
}

fn open(
    py: Python<'_>,
    notices: &Notices,
    opening: impl Future<Output = Result<Opened>> + Send,
) -> Result<Rows> {
    let (runtime, opened) = Runtime::open(py, notices, opening)?;
    let rows = Rows::new(py, runtime, opened);
    notices.deliver(py)?;
    Ok(rows)
}

async fn scan(options: &Options, read: Read) -> Result<Scan> {
    Ok(read.open(&options.connect().await?).await?)
}

fn read_again(options: Options, read: Read, schema: arrow_schema::SchemaRef) -> Batches {
    let opening = async move {
        let scan = scan(&options, read).await?;
        match scan.schema().fields() == schema.fields() {
            true => Ok(scan.into_stream().err_into::<Failure>()),
            false => Err(Failure::new(
                Kind::Changed,
                "the columns have changed since these rows were opened; call read again",
            )),
        }
    };
    stream::once(opening).try_flatten().boxed()
}

fn bind(mut sql: Sql, parameters: &[Bound<'_, PyAny>]) -> Result<Sql> {
    for (number, value) in (1..).zip(parameters) {
        sql = sql.bind(parameter(value).ok_or_else(|| {
            let class = value.get_type().name().map(|name| name.to_string());
            let message = format!(
                "parameter ${number} ({}) cannot be sent; give None, a bool, an int of up to 64 bits, \
                 a float, a str, a Decimal, a UUID, a date, a time or a datetime",
                class.unwrap_or_default()
            );
            Failure::new(Kind::Option, message)
        })?);
    }
    Ok(sql)
}

/// By type, and not by what extracts: a large int would pass as a rounded float.
fn parameter(value: &Bound<'_, PyAny>) -> Option<Parameter> {
    if value.is_none() {
        Some(None::<i64>.into())
    } else if value.is_instance_of::<PyBool>() {
        value.extract::<bool>().ok().map(Into::into)
    } else if value.is_instance_of::<PyInt>() {
        let signed = value.extract::<i64>().ok().map(Into::into);
        signed.or_else(|| value.extract::<u64>().ok().map(Into::into))
    } else if value.is_instance_of::<PyFloat>() {
        value.extract::<f64>().ok().map(Into::into)
    } else if value.is_instance_of::<PyString>() {
        value.extract::<String>().ok().map(Into::into)
    } else {
        None
    }
}
