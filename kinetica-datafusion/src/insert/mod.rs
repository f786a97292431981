//! `INSERT INTO`, `INSERT OVERWRITE` and `REPLACE INTO`, through `kinetica-ingest`.

mod as_written;
mod defaults;
mod write;

pub(crate) use as_written::AsWritten;
pub(crate) use write::settled;

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::common::{Result, plan_err};
use datafusion::datasource::sink::{DataSink, DataSinkExec};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::logical_expr::dml::InsertOp;
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, ExecutionPlan};
use kinetica_client::Client;
use kinetica_ingest::{Ingest, MatchBy, OnExistingKey, SaveMode};
use kinetica_loader::Options;
use kinetica_schema::TableName;

use self::write::Write;
use crate::error::external;

/// The plan that writes `input` to a table whose columns are `schema`, and gives the count of rows stored.
pub(crate) fn plan(
    client: Client,
    options: Options,
    table: TableName,
    schema: SchemaRef,
    input: Arc<dyn ExecutionPlan>,
    op: InsertOp,
) -> Result<Arc<dyn ExecutionPlan>> {
    let input = defaults::supply(input, &schema)?;
    let given = input.schema();
    let mut names = given.fields().iter().map(|field| field.name());
    if let Some(name) = names.find(|name| schema.index_of(name).is_err()) {
        return plan_err!("table {table} has no column {name:?} to insert into");
    }
    let (ingest, may_go_direct) = ingest(&options, &table, &given, op)?;
    let write = Write {
        client,
        options,
        table,
        ingest,
        may_go_direct,
    };
    let sink = Sink {
        write,
        op,
        schema: given,
    };
    Ok(Arc::new(DataSinkExec::new(input, Arc::new(sink), None)))
}

/// The write, and whether it is staged only for want of a choice.
fn ingest(
    options: &Options,
    table: &TableName,
    input: &Schema,
    op: InsertOp,
) -> Result<(Ingest, bool)> {
    // The statement alone says what becomes of the table's rows, whatever save mode the options have.
    let mut ingest = (options.ingest(table, input).map_err(external)?)
        .mode(SaveMode::Append)
        .truncate(false)
        .match_by(MatchBy::Name);
    if !options.skips_bad_rows() {
        ingest = ingest.max_bad_rows(0);
    }
    let overwrite = ingest.clone().mode(SaveMode::Overwrite).truncate(true);
    let (must_stage, may_stage) = (ingest.is_staged(), overwrite.is_staged());
    let ingest = match op {
        InsertOp::Overwrite if may_stage => return Ok((overwrite, false)),
        InsertOp::Overwrite => {
            return plan_err!(
                "INSERT OVERWRITE needs a staged write, which ingester.staged turns off"
            );
        }
        InsertOp::Replace => ingest.on_existing_key(OnExistingKey::Update),
        InsertOp::Append => ingest,
    };
    Ok((ingest.staged(may_stage), may_stage && !must_stage))
}

#[derive(Debug)]
struct Sink {
    write: Write,
    op: InsertOp,
    /// The input's. The writer, not DataFusion, checks its values against the table.
    schema: SchemaRef,
}

impl DisplayAs for Sink {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Write { table, ingest, .. } = &self.write;
        let delivery = match ingest.is_staged() {
            true => "staged",
            false => "direct",
        };
        write!(f, "Kinetica({} {}, {delivery})", self.op, table.quoted())
    }
}

#[async_trait]
impl DataSink for Sink {
    fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    async fn write_all(
        &self,
        batches: SendableRecordBatchStream,
        _: &Arc<TaskContext>,
    ) -> Result<u64> {
        self.write.clone().run(batches).await
    }
}
