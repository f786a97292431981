import os
import signal
import time
from pathlib import Path

import pyarrow as pa
import pytest
from kinetica_connector.spark import last_report

CREATE = {"table.create": True}
FLATTEN = {"ingester.flatten_source_schema": True}


def test_a_created_table_fits_every_partition_and_executors_talk_to_workers(
    db, save, in_partitions
):
    rows = [(1, "a", None), (2, "日本語", "x" * 257), (3, None, "")]
    frame = in_partitions("id int, name string, note string", rows[:1], [], rows[1:])
    before = db.mock.stats()["rows_received"]
    report = save(frame, **CREATE, **{"table.primary_key": "id"})

    assert (report.rows, report.inserted, report.staged) == (3, 3, True)
    assert db.types("t") == {"id": "int", "name": "char16", "note": "string"}
    assert (db.rows("t"), db.tables()) == (rows, ["t"])
    head, *workers = (a - b for a, b in zip(db.mock.stats()["rows_received"], before, strict=True))
    assert (head, sum(workers)) == (0, 3)


def test_an_empty_dataframe_creates_a_table_that_reads_back_empty(spark, db, save, load):
    assert save(spark.range(0).selectExpr("id", "'' AS name"), **CREATE).rows == 0
    assert db.types("t") == {"id": "long", "name": "char1"}
    assert (load().columns, load().collect()) == (["id", "name"], [])


def test_drift_and_upsert_go_by_all_partitions_and_the_last_row_of_a_key(db, save, in_partitions):
    db.sql("CREATE TABLE t (id INT NOT NULL, name VARCHAR(1), age TINYINT, PRIMARY KEY (id))")
    db.sql("INSERT INTO t VALUES (1, 'a', 20), (2, 'b', 25)")
    first, second = [(2, "Daniel", 22, "x")], [(2, "Eve", 27, None), (3, "F", 300, "Oslo")]
    frame = in_partitions("id int, name string, age int, city string", first, second)
    report = save(
        frame, mode="overwrite", overwriteBehavior="merge", **{"table.append_new_columns": True}
    )

    assert (report.inserted, report.updated) == (1, 2)
    assert db.rows("t") == [(1, "a", 20, None), *second]
    assert db.types("t") == {"id": "int", "name": "char8", "age": "int16", "city": "char4"}


def test_save_modes(spark, db, save):
    db.sql("CREATE TABLE t (id BIGINT NOT NULL, name VARCHAR(8), PRIMARY KEY (id))")
    db.sql("INSERT INTO t VALUES (0, 'old'), (7, 'old')")
    frame = spark.range(2, numPartitions=1).selectExpr("id", "'new' AS name")

    with pytest.raises(Exception, match="already exists"):
        save(frame, **{"table.save_mode": "error"})
    assert save(frame, **{"table.save_mode": "ignore"}).skipped == 1
    assert db.rows("t") == [(0, "old"), (1, "new"), (7, "old")]

    save(frame, **{"table.truncate": True})
    assert (db.rows("t"), db.types("t")["name"]) == ([(0, "new"), (1, "new")], "char8")
    save(frame.select("name"), mode="overwrite")
    assert (db.types("t"), db.tables()) == ({"name": "char4"}, ["t"])


def test_flattening_gives_a_column_for_each_key_of_any_partition(spark, db, save, in_partitions):
    john = ("John", ("Oslo", 1), [1, 2], {"home": "111", "cell": "222"})
    mary = ("Mary", None, [], {"work": "444-4", "cell": "333"})
    nobody = ("Zed", None, None, None)
    schema = "name string, at struct<city:string,zip:int>, n array<int>, phone map<string,string>"
    # A batch a row makes the columns change within a partition.
    spark.conf.set("spark.sql.execution.arrow.maxRecordsPerBatch", 1)
    try:
        save(in_partitions(schema, [nobody, mary], [john]), **CREATE, **FLATTEN)
    finally:
        spark.conf.unset("spark.sql.execution.arrow.maxRecordsPerBatch")

    assert list(db.types("t").items()) == [
        *{"name": "char4", "at_city": "char4", "at_zip": "int", "n": "int"}.items(),
        *{"phone_cell": "char4", "phone_home": "char4", "phone_work": "char8"}.items(),
    ]
    assert sorted(db.rows("t"), key=str) == [
        ("John", "Oslo", 1, 1, "222", "111", None),
        ("John", "Oslo", 1, 2, "222", "111", None),
        ("Mary", None, None, None, "333", None, "444-4"),
        ("Zed", None, None, None, None, None, None),
    ]
    assert db.tables() == ["t"]


def test_an_analysis_sees_every_partition_and_no_server(db, save, in_partitions, told):
    frame = in_partitions("m map<string,string>", [({"b": "x"},)], [({"a": "xyz", "b": "xy"},)])
    calls = db.mock.stats()["calls"]
    statement = save(frame, **FLATTEN, **{"ingester.analyze_data_only": True})

    assert '"m_a" VARCHAR(3),\n    "m_b" VARCHAR(2)' in statement
    assert db.mock.stats()["calls"] == calls
    told(statement)


def test_bad_rows_are_counted_and_told_even_where_a_whole_partition_is_bad(
    db, save, in_partitions, told
):
    db.sql("CREATE TABLE t (id INT, at TIMESTAMP)")
    good, bad = ("1", "2020-01-01 00:00:00.0001"), ("seven", None)
    report = save(in_partitions("id string, at string", [good], [bad]), misspelt_key="x")

    assert (report.inserted, report.bad, len(db.rows("t"))) == (1, 1, 1)
    (row,), (adjusted,) = report.bad_rows, report.adjusted
    assert (row.number, row.column, row.value, adjusted.column) == (2, "id", "seven", "at")
    for phrase in ("1 of 2 rows were bad", "row 0 of partition 1", "misspelt_key", "millisecond"):
        told(phrase)


@pytest.mark.parametrize(
    ("ids", "options", "message"),
    [
        (["1", "x"], {"ingester.fail_on_errors": True}, 'bad row 0, column "id"'),
        (["x", "y"], {}, "every row was bad"),
    ],
    ids=["in a task", "at the commit"],
)
def test_a_failed_job_leaves_the_target_as_it_was_and_no_stage(
    db, save, in_partitions, ids, options, message
):
    db.sql("CREATE TABLE t (id INT)")
    db.sql("INSERT INTO t VALUES (7)")
    frame = in_partitions("id string, extra string", *([(each, "new")] for each in ids))
    changes = {"table.truncate": True, "table.append_new_columns": True}
    with pytest.raises(Exception, match=message) as failure:
        save(frame, **changes, **options)

    assert (db.rows("t"), db.tables(), last_report()) == ([(7,)], ["t"], None)
    assert db.password not in str(failure.value)


@pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="it finds the executor in /proc")
def test_a_killed_executor_leaves_each_row_once(spark, db, save, tmp_path):
    marker, rows, url = tmp_path / "killed", 100_000, db.mock.url
    application = spark.sparkContext.applicationId
    before = sum(db.mock.stats()["rows_received"])

    def rows_received():
        import json
        import urllib.request

        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        return sum(json.load(direct.open(f"{url}/mock/stats"))["rows_received"]) - before

    def kill_own_executor():
        process = os.getpid()
        while True:
            command = Path(f"/proc/{process}/cmdline").read_text().split("\0")
            if "org.apache.spark.executor.CoarseGrainedExecutorBackend" in command:
                assert application in command
                return os.kill(process, signal.SIGKILL)
            process = int(Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[1])

    def numbers(batches):
        list(batches)
        is_first = not Path(marker).exists()
        # The second attempt has its rows in another order.
        ids = range(rows) if is_first else range(rows)[::-1]
        for start in range(0, rows, 5000):
            if is_first and start == rows * 4 // 5:
                while rows_received() == 0:
                    time.sleep(0.05)
                Path(marker).touch()
                kill_own_executor()
                os._exit(1)
            yield pa.record_batch({"id": pa.array(ids[start : start + 5000])})

    frame = spark.range(1, numPartitions=1).mapInArrow(numbers, "id long")
    report = save(frame, **CREATE, **{"ingester.batch_size": 1000})

    assert marker.exists() and rows_received() > rows
    assert sorted(db.read("t")["id"].to_pylist()) == list(range(rows))
    assert (report.inserted, db.tables()) == (rows, ["t"])


def test_a_write_that_is_not_staged_fails_where_a_repeat_could_double_rows(spark, db, save, told):
    direct, frame = {"ingester.staged": False, **CREATE}, spark.range(4, numPartitions=1)
    report = save(frame, **direct)
    assert (report.inserted, report.staged) == (4, False)

    db.set_faults("drop:after endpoint=/insert/records")
    with pytest.raises(Exception, match="could double them"):
        save(frame.selectExpr("id + 4 AS id"), **direct)
    ids = db.read("t")["id"].to_pylist()
    assert len(set(ids)) == len(ids) > 4
    told("rows that it stored remain")
