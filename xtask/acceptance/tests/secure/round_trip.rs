//! A multi-head load, and a partitioned read that must give the same rows.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{ArrayRef, Int64Array, RecordBatch, StringArray};
use kinetica_egress::{Read, Sql, TryStreamExt};
use kinetica_ingest::client::Tls;
use kinetica_ingest::{Client, Ingest};
use mock_kinetica::Cluster;

use crate::certificates::{Authority, named};

pub const HOST: &str = "127.0.0.1";
const ROWS: u64 = 5_000;

/// Trusts the CA, and holds a certificate from `issuer`.
pub fn mutual_tls(ca: &Authority, issuer: &Authority) -> Tls {
    let me = issuer.issue(named("loader"));
    Tls::new()
        .ca_pem(ca.pem())
        .identity_pem(me.certificate, me.key)
}

/// The ranks that were sent rows, having checked that no row was sent twice.
pub fn ranks_used(cluster: &Cluster) -> Vec<usize> {
    let received = cluster.rows_received();
    assert_eq!(received.iter().sum::<u64>(), ROWS);
    (0..received.len())
        .filter(|&rank| received[rank] > 0)
        .collect()
}

pub async fn load_and_read(client: &Client) {
    let rows: Vec<_> = (0..ROWS as i64)
        .map(|id| (id, format!("note {id}")))
        .collect();
    let ids = Int64Array::from_iter_values(rows.iter().map(|row| row.0));
    let notes = StringArray::from_iter_values(rows.iter().map(|row| &row.1));
    let columns = [("id", Arc::new(ids) as ArrayRef), ("note", Arc::new(notes))];
    let batch = RecordBatch::try_from_iter(columns).unwrap();

    let create = "CREATE TABLE notes (id BIGINT NOT NULL, note VARCHAR, PRIMARY KEY (id))";
    Sql::new(create).run(client).await.unwrap();
    let ingest = Ingest::to_table("notes").max_request_rows(500);
    let mut writer = ingest.open(client, batch.schema()).await.unwrap();
    writer.write(&batch).await.unwrap();
    assert_eq!(writer.finish().await.unwrap().inserted, ROWS);

    let scan = Read::table("notes")
        .partitions(3)
        .open(client)
        .await
        .unwrap();
    let batches: Vec<_> = scan.into_stream().try_collect().await.unwrap();
    let mut read = Vec::new();
    for batch in &batches {
        let ids = batch.column(0).as_primitive::<Int64Type>().iter().flatten();
        let notes = batch.column(1).as_string::<i32>().iter().flatten();
        read.extend(ids.zip(notes.map(str::to_owned)));
    }
    read.sort();
    assert_eq!(read, rows);
}
