//! Files as tables, read by the rules and in the types of a load.

use std::ffi::OsStr;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::logical_expr::{Expr, TableType};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::streaming::{PartitionStream, StreamingTableExec};
use futures::{TryStreamExt, future, stream};
use kinetica_loader::{FileTable, Options};

use crate::error::external;

/// Opens files, directories, globs or URLs as one table, to register in a session.
///
/// CSV and JSON are read once here, to infer the types that a load would. Each scan then streams the files.
/// A record that cannot be read is an error that names its file and line.
pub async fn file_table(
    options: &Options,
    inputs: impl IntoIterator<Item: AsRef<OsStr>>,
) -> Result<Arc<dyn TableProvider>> {
    let files = FileTable::open(options, inputs).await.map_err(external)?;
    Ok(Arc::new(Provider(files)))
}

#[derive(Debug)]
struct Provider(FileTable);

#[async_trait]
impl TableProvider for Provider {
    fn schema(&self) -> SchemaRef {
        self.0.schema()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    async fn scan(
        &self,
        _: &dyn Session,
        projection: Option<&Vec<usize>>,
        _: &[Expr],
        limit: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let all = self.0.schema();
        let columns = projection.map_or_else(|| (0..all.fields().len()).collect(), Vec::clone);
        let schema = Arc::new(all.project(&columns)?);
        let pass = Pass {
            files: self.0.clone(),
            schema: Arc::clone(&schema),
            columns,
        };
        let scan =
            StreamingTableExec::try_new(schema, vec![Arc::new(pass)], None, [], false, limit);
        Ok(Arc::new(scan?))
    }
}

/// One partition is enough: the reader parses on all cores.
#[derive(Debug)]
struct Pass {
    files: FileTable,
    schema: SchemaRef,
    columns: Vec<usize>,
}

impl PartitionStream for Pass {
    fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    fn execute(&self, _: Arc<TaskContext>) -> SendableRecordBatchStream {
        let batches = stream::once(future::ready(self.files.read(&self.columns))).try_flatten();
        let schema = Arc::clone(&self.schema);
        Box::pin(RecordBatchStreamAdapter::new(
            schema,
            batches.map_err(external),
        ))
    }
}
