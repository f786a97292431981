//! Whether the worker that the client computes for a key is the one that owns it.

use datafusion::arrow::array::RecordBatch;
use kinetica_client::{Bytes, Options, ServerVersion, TableName, Topology};
use kinetica_codec::Routes;
use kinetica_ingest::Ingest;
use kinetica_schema::{Column, ColumnType, TableSchema};

use crate::lab::{Key, Lab, encode};
use crate::samples::{Sample, counting, numbered, pairs};
use crate::verdict::{
    Check, Result, Verdict, check, equal, held, needs, not_tried, unless_refused, wrong,
};

const ROWS: usize = 64;

pub(super) fn checks(lab: &Lab) -> Vec<Check<'_>> {
    let mut checks = vec![check("routing/wrong-worker", wrong_worker(lab))];
    for sample in Sample::all()
        .into_iter()
        .filter(|sample| sample.ty.can_be_key())
    {
        checks.push(check(
            format!("routing/key/{}", sample.name()),
            shard_key(lab, sample),
        ));
    }
    checks.extend([
        check("routing/primary-key", primary_key(lab)),
        check("routing/writer", writer(lab)),
        check("routing/negative-zero", negative_zero(lab)),
        check("routing/key-order", key_order(lab)),
        check("routing/soft-primary-key", soft_primary_key(lab)),
        check("routing/track", track(lab)),
    ]);
    checks
}

async fn topology(lab: &Lab) -> Result<Topology> {
    let topology = lab.client.topology().await?;
    match (topology.workers().len(), topology.unreachable().len()) {
        (2.., 0) => Ok(topology),
        (_, 0) => not_tried("it needs multi-head ingest and two workers"),
        (_, lost) => not_tried(format!("{lost} of the workers cannot be reached from here")),
    }
}

/// Sends one key to two workers, of which one at least does not own it.
async fn wrong_worker(lab: &Lab) -> Verdict {
    let topology = topology(lab).await?;
    let table = lab.pairs_table(Key::Shard).await?;
    let row = (1, "a");
    let (mut stored, mut is_flagged) = (Vec::new(), false);
    for worker in topology.workers().iter().take(2) {
        if let Some(outcome) =
            unless_refused(lab.send(Some(worker), &table, &pairs(&[row])?, &[]).await?)?
        {
            stored.push(row);
            is_flagged |= outcome.rerouted;
        }
    }
    lab.expect(&table, &stored).await?;
    let is_refused = stored.len() < 2;
    let _ = lab.learnt.misrouting_shows.set(is_refused || is_flagged);
    Ok(match (is_refused, is_flagged) {
        (true, _) => "it refuses the rows".into(),
        (false, true) => "it passes the rows on, and says so".into(),
        (false, false) => "it passes the rows on silently".into(),
    })
}

/// Sends each row where the writer would, and says whether a worker had to pass any on.
async fn is_rerouted(
    lab: &Lab,
    topology: &Topology,
    table: &TableName,
    batch: &RecordBatch,
) -> Result<bool> {
    let described = lab.client.describe_table(table).await?;
    let workers = topology.workers();
    let lane_of =
        |rank: &u32| u16::try_from(workers.iter().position(|worker| worker.rank() == *rank)?).ok();
    let Some(slots) = topology
        .slot_ranks()
        .iter()
        .map(lane_of)
        .collect::<Option<Vec<_>>>()
    else {
        return wrong("the shard map names a rank that is not among the workers");
    };
    let routes = match described.schema().routing_key().is_empty() {
        true => Routes::single(),
        false => Routes::by_slot(slots)?,
    };
    let mut rerouted = false;
    let lanes = encode(described.schema(), batch, &routes)?;
    for (lane, worker) in lanes.into_iter().zip(workers) {
        let (rows, options) = (lane.rows().try_into()?, Options::new());
        let sent = lab.client.insert_rows(
            Some(worker),
            table,
            rows,
            vec![Bytes::from_owner(lane)],
            &options,
        );
        let outcome = sent.await?;
        if outcome.bypassed_worker {
            return wrong("a worker stopped answering");
        }
        rerouted |= outcome.rerouted;
    }
    equal(
        "rows stored",
        lab.client.count_rows(table).await?,
        batch.num_rows().try_into()?,
    )?;
    if !rerouted && lab.learnt.misrouting_shows.get().is_none() {
        wrong_worker(lab).await?;
    }
    match rerouted || lab.learnt.misrouting_shows.get() == Some(&true) {
        true => Ok(rerouted),
        false => not_tried("the rows were stored, but this server does not say when it reroutes"),
    }
}

async fn is_rerouted_in_new_table(
    lab: &Lab,
    (columns, batch): (TableSchema, RecordBatch),
) -> Result<bool> {
    let topology = topology(lab).await?;
    is_rerouted(lab, &topology, &lab.create(&columns).await?, &batch).await
}

async fn arrives_directly(lab: &Lab, rows: (TableSchema, RecordBatch)) -> Verdict {
    match is_rerouted_in_new_table(lab, rows).await? {
        true => wrong("a worker had to pass rows on"),
        false => held(),
    }
}

fn keys(ty: ColumnType) -> Sample {
    Sample::new(ty, &[]).with_more_keys()
}

async fn shard_key(lab: &Lab, sample: Sample) -> Verdict {
    sample.require(lab.version())?;
    let sample = sample.with_more_keys();
    let values = sample.ending_in_null(sample.values.len() + 1)?;
    arrives_directly(
        lab,
        numbered(vec![(Column::new("k", sample.ty).shard_key(), values)])?,
    )
    .await
}

async fn primary_key(lab: &Lab) -> Verdict {
    let mut columns = Vec::new();
    for (name, ty) in [
        ("a", ColumnType::Char(4)),
        ("b", ColumnType::Long),
        ("c", ColumnType::Date),
    ] {
        let sample = keys(ty);
        columns.push((
            Column::new(name, ty).not_null().primary_key(),
            sample.cycled(sample.values.len())?,
        ));
    }
    arrives_directly(lab, numbered(columns)?).await
}

/// With whatever workers can be reached.
async fn writer(lab: &Lab) -> Verdict {
    let batch = counting(200)?;
    for key in [Key::Shard, Key::None] {
        let table = lab.pairs_table(key).await?;
        lab.load(
            Ingest::to_table(table.to_string()).max_request_rows(50),
            &batch,
        )
        .await?;
        lab.expect_batch(&table, &batch).await?;
    }
    held()
}

// In the cases below the vendor's sources disagree. Either way only speed is at stake, as long as the rows are stored.

fn either(is_rerouted: bool, if_so: &str, if_not: &str) -> Verdict {
    Ok(if is_rerouted { if_so } else { if_not }.to_owned())
}

async fn negative_zero(lab: &Lab) -> Verdict {
    let zero = Sample::new(ColumnType::Double, &["-0.0"]);
    let rows = numbered(vec![
        (Column::new("zero", zero.ty).shard_key(), zero.cycled(ROWS)?),
        (
            Column::new("k", ColumnType::Int).shard_key(),
            keys(ColumnType::Int).cycled(ROWS)?,
        ),
    ])?;
    either(
        is_rerouted_in_new_table(lab, rows).await?,
        "not hashed as 0.0",
        "hashed as 0.0",
    )
}

async fn key_order(lab: &Lab) -> Verdict {
    needs(lab.version().has_schemas(), "7.1")?;
    let topology = topology(lab).await?;
    let table = lab.scratch.new_table()?;
    let statement = format!(
        "CREATE TABLE {} (id INTEGER NOT NULL, v VARCHAR(4), SHARD KEY (v, id))",
        table.quoted()
    );
    lab.sql(statement).run(&lab.client).await?;
    let rerouted = is_rerouted(lab, &topology, &table, &counting(ROWS.try_into()?)?).await?;
    either(
        rerouted,
        "not that of the table's columns",
        "that of the table's columns",
    )
}

async fn soft_primary_key(lab: &Lab) -> Verdict {
    needs(lab.version() >= ServerVersion::new(7, 2, 0, 0), "7.2")?;
    let column = Column::new("k", ColumnType::Int)
        .not_null()
        .with_property("soft_primary_key");
    let rows = numbered(vec![(column, keys(ColumnType::Int).cycled(ROWS)?)])?;
    either(
        is_rerouted_in_new_table(lab, rows).await?,
        "it shards the table",
        "it does not shard the table",
    )
}

async fn track(lab: &Lab) -> Verdict {
    use ColumnType::{Double, String, Timestamp};
    let mut columns = Vec::new();
    for (name, ty) in [
        ("TRACKID", String),
        ("TIMESTAMP", Timestamp),
        ("x", Double),
        ("y", Double),
    ] {
        let sample = keys(ty);
        columns.push((
            Column::new(name, ty).not_null(),
            sample.cycled(sample.values.len())?,
        ));
    }
    let rerouted = is_rerouted_in_new_table(lab, numbered(columns)?).await?;
    either(
        rerouted,
        "TRACKID shards the table",
        "TRACKID does not shard the table",
    )
}
