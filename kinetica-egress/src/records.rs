//! Reading into structs through serde.

use futures::{Stream, StreamExt, TryStreamExt, stream};
use serde::de::DeserializeOwned;

use crate::{BatchStream, Error, ErrorKind, Result};

impl BatchStream {
    /// The rows as structs, a column to the field of the same name.
    ///
    /// ```
    /// # use kinetica_egress::{Client, Sql, TryStreamExt};
    /// #[derive(serde::Deserialize)]
    /// struct Answer {
    ///     total: i64,
    /// }
    /// # #[tokio::main]
    /// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let cluster = mock_kinetica::Cluster::start(2).await?;
    /// # let client = Client::connect(cluster.url()).await?;
    /// let rows = Sql::new("SELECT 40 + 2 AS total").run(&client).await?.into_stream();
    /// let answers: Vec<Answer> = rows.records().try_collect().await?;
    /// assert_eq!(answers[0].total, 42);
    /// # Ok(())
    /// # }
    /// ```
    pub fn records<T: DeserializeOwned>(self) -> impl Stream<Item = Result<T>> {
        self.map(|batch| {
            let records: Vec<T> = serde_arrow::from_record_batch(&batch?)
                .map_err(|error| Error::caused(ErrorKind::Decode, error))?;
            Ok::<_, Error>(stream::iter(records).map(Ok))
        })
        .try_flatten()
    }
}
