import json

import pyarrow as pa
import pytest
from kinetica_connector import GapError
from kinetica_connector.spark._options import Job, Session
from kinetica_connector.spark._stream_reader import StreamReader

FOLLOW_IDS = {"stream.increasing_column": "id"}


def insert(db, ids):
    db.write("source", pa.table({"id": pa.array(ids, pa.int64())}))


@pytest.fixture
def copy(spark, db, tmp_path):
    """Starts a query from table `source` to table `copy`, always with the same checkpoint."""

    def start(sink=None, **options):
        rows = spark.readStream.format("kinetica").options(**options).load(db["source"])
        writer = rows.writeStream.format("kinetica").options(
            **{"table.create": True} | (sink or {})
        )
        return writer.option("checkpointLocation", str(tmp_path)).option("path", db["copy"])

    yield start
    for query in spark.streams.active:
        query.stop()


def test_a_restart_replays_the_unfinished_batch_and_doubles_nothing(db, copy, tmp_path, told):
    def run():
        options = {"stream.from_start": True, **FOLLOW_IDS}
        writer = copy(sink={"table.truncate": True}, **options)
        writer.trigger(availableNow=True).start().awaitTermination()

    insert(db, range(5))
    run()
    assert db.rows("copy") == [(id,) for id in range(5)]

    # This is all that a crash between publishing and Spark's own commit leaves different.
    for commit in (tmp_path / "commits").iterdir():
        commit.unlink()
    insert(db, range(5, 8))
    run()
    told("micro-batch 0 is in the table already")
    assert db.rows("copy") == [(id,) for id in range(8)]
    assert [name.split("_v1_")[0] for name in db.tables()] == ["copy", "kinetica_receipt", "source"]


def test_a_batch_that_failed_is_read_again_from_the_table(db, copy):
    def run(**sink):
        writer = copy(sink=sink, **FOLLOW_IDS, **{"stream.start_after": 0})
        writer.trigger(availableNow=True).start().awaitTermination()

    db.sql("CREATE TABLE copy (id TINYINT)")
    insert(db, [0, 1, 2, 300])
    with pytest.raises(Exception, match='bad row 2, column "id"'):
        run(**{"ingester.fail_on_errors": True})
    assert (db.rows("copy"), db.tables()) == ([], ["copy", "source"])

    run(**{"table.append_new_columns": True})
    assert db.rows("copy") == [(1,), (2,), (300,)]


def test_without_an_increasing_column_a_restart_is_a_gap(db, copy, told, wait_until):
    def monitors():
        return [each for each in db.mock.stats()["monitors"] if each["table"] == db["source"]]

    insert(db, [0])
    query = copy().start()
    query.processAllAvailable()
    query.stop()
    wait_until(lambda: not monitors())

    with pytest.raises(Exception, match="missed rows: any that were inserted while the query was"):
        copy().start().awaitTermination()

    query = copy(failOnDataLoss=False).start()
    query.processAllAvailable()
    told("the stream has missed rows")
    insert(db, [1])
    wait_until(lambda: query.processAllAvailable() or db.rows("copy") == [(1,)])
    assert json.loads(query.lastProgress.sources[0].endOffset)["gaps"] == 1


def test_rows_come_before_the_gap_that_follows_them_and_a_replay_checks_its_count(db, wait_until):
    def reader(**options):
        own = {"dbtable": db["source"], "database.stream_url": db.mock.stream_url, **db.login}
        own |= db.patient_stream
        return StreamReader(Job(Session([], False, ""), own | options), pa.schema({"id": "int64"}))

    insert(db, [0])
    plain, replaying = reader(), reader(**FOLLOW_IDS)
    offsets, rows = {each: [each.initialOffset()] for each in (plain, replaying)}, []

    def read(source):
        batches, end = source.read(offsets[source][-1])
        offsets[source].append(end)
        rows.extend(each for batch in batches for each in batch["id"].to_pylist())
        return end["rows"]

    insert(db, [1, 2])
    wait_until(lambda: read(plain) == 2 and read(replaying) == 2)
    db.mock.disturb("drop-subscribers")
    with pytest.raises(GapError, match="Set failOnDataLoss"):
        wait_until(lambda: read(plain) > 2)
    assert sorted(rows) == [1, 1, 2, 2]

    db.sql("DELETE FROM source WHERE id > 0")
    end = offsets[replaying][-1]
    with pytest.raises(GapError, match="first delivered"):
        list(reader(**FOLLOW_IDS).readBetweenOffsets(offsets[replaying][0], end))
    plain._close()
    replaying._close()


def test_the_complete_mode_replaces_the_table_with_each_batch(spark, db, tmp_path, wait_until):
    insert(db, [1, 2])
    options = {"stream.from_start": True, **FOLLOW_IDS}
    counts = spark.readStream.format("kinetica").load(db["source"], **options).groupBy().count()
    writer = counts.writeStream.format("kinetica").outputMode("complete")
    query = writer.option("table.create", True).start(db["n"], checkpointLocation=str(tmp_path))

    def has_counted(rows):
        query.processAllAvailable()
        return sum(progress.numInputRows for progress in query.recentProgress) == rows

    try:
        wait_until(lambda: has_counted(2))
        insert(db, [3])
        wait_until(lambda: has_counted(3))
    finally:
        query.stop()
    assert db.rows("n") == [(3,)]
