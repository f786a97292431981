//! A new project's first program: it writes three rows to the server that its argument names.

use kinetica_ingest::{Client, Ingest, arrow_array::record_batch, arrow_schema};

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let url = std::env::args().nth(1).ok_or("give the server's URL")?;
    let batch = record_batch!(("id", Int64, [1, 2, 3]))?;
    let ingest = Ingest::to_table("installed").create(true);
    ingest.load(&Client::connect(url).await?, &[batch]).await?;
    Ok(())
}
