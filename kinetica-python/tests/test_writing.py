"""Writes, their reports, files and job files."""

import datetime as dt
import logging
import sqlite3
import threading
import warnings
import weakref
from zoneinfo import ZoneInfo

import kinetica_connector as kc
import numpy as np
import pyarrow as pa
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::kinetica_connector.KineticaWarning")

PAIRS = pa.table({"id": [1, 2], "name": ["a", "b"]})
TOO_LONG = pa.table({"id": [1, 2, 3], "name": ["a", "far too long", "c"]})


def stored(table):
    return [tuple(row.values()) for row in kc.read(table).to_arrow().sort_by("id").to_pylist()]


@pytest.fixture
def short(server):
    kc.sql("CREATE TABLE short (id BIGINT, name VARCHAR(4))")
    return "short"


def test_rows_go_straight_to_the_workers_that_own_them(server):
    report = kc.write(pa.table({"id": range(1000)}), "t", create=True, shard_key="id")
    assert report == kc.Report(rows=1000, inserted=1000)
    assert str(report) == "1000 rows read, 1000 inserted"
    head, *workers = server.stats()["rows_received"]
    assert (head, sum(workers), all(workers)) == (0, 1000, True)


@pytest.mark.parametrize(
    ("arguments", "counts", "rows"),
    [
        ({"upsert": True}, {"inserted": 1, "updated": 1}, [(1, "a"), (2, "x"), (3, "y")]),
        ({"mode": "ignore"}, {"inserted": 1, "skipped": 1}, [(1, "a"), (2, "b"), (3, "y")]),
        ({"mode": "overwrite"}, {"inserted": 2, "staged": True}, [(2, "x"), (3, "y")]),
        ({"truncate": True, "staged": False}, {"inserted": 2}, [(2, "x"), (3, "y")]),
    ],
)
def test_a_table_that_has_rows(server, arguments, counts, rows):
    kc.write(PAIRS, "t", create=True, primary_key=["id"])
    report = kc.write(pa.table({"id": [2, 3], "name": ["x", "y"]}), "t", **arguments)
    assert {name: getattr(report, name) for name in counts} == counts
    assert stored("t") == rows


def test_a_table_evolves_and_nested_data_flattens(server):
    kc.write(PAIRS, "t", create=True)
    nested = pa.table({"id": [3], "name": ["a longer name"], "at": [{"x": 5}]})
    kc.write(nested, "t", evolve=True, flatten=True)
    assert stored("t") == [(1, "a", None), (2, "b", None), (3, "a longer name", 5)]


@pytest.mark.parametrize(
    "zone", ["Asia/Tokyo", ZoneInfo("Asia/Tokyo"), dt.timezone(dt.timedelta(hours=9))]
)
def test_the_time_zone_decides_the_wall_clock(server, zone):
    kc.sql("CREATE TABLE t (id BIGINT, at DATETIME)")
    noon = dt.datetime(2024, 1, 1, 12, tzinfo=dt.timezone.utc)
    kc.write(pa.table({"id": [1], "at": [noon]}), "t", time_zone=zone)
    assert stored("t") == [(1, dt.datetime(2024, 1, 1, 21))]


def test_bad_rows_reach_the_user(short):
    seen = []
    with pytest.warns(kc.BadRowsWarning, match='1 of 3 rows .* record 2, column "name"') as caught:
        report = kc.write(TOO_LONG, short, on_bad_row=seen.append)
    assert [warning.filename for warning in caught] == [__file__]
    assert (report.inserted, report.bad, list(report.bad_rows)) == (2, 1, seen)
    (row,) = seen
    assert (row.number, row.is_line, row.column, row.value) == (2, False, "name", "far too long")
    assert stored(short) == [(1, "a"), (3, "c")]


def test_each_write_of_a_loop_warns_of_its_bad_rows(short, run_script):
    done = run_script("""
        import kinetica_connector as kc

        for _ in range(2):
            kc.write(kc.sql("SELECT 1 AS id, 'too long' AS name UNION ALL SELECT 2, 'b'"), "short")
    """)
    assert done.stderr.count("BadRowsWarning: 1 of 2 rows") == 2


def test_a_warning_made_an_error_carries_the_report(short):
    with warnings.catch_warnings(), pytest.raises(kc.BadRowsWarning) as caught:
        warnings.simplefilter("error")
        kc.write(TOO_LONG, short)
    assert caught.value.report.inserted == len(stored(short)) == 2


def test_every_bad_row_is_told_and_the_report_keeps_the_first(short):
    count, seen = 10_050, []
    data = pa.table({"id": range(count + 1), "name": ["too long"] * count + ["ok"]})
    with pytest.warns(kc.BadRowsWarning):
        report = kc.write(data, short, on_bad_row=lambda row: seen.append(row.number))
    assert seen == list(range(1, count + 1))
    assert (report.bad, len(report.bad_rows)) == (count, 10_000)


@pytest.mark.parametrize("limit", [{"fail_on_errors": True}, {"max_errors": 1}])
def test_bad_rows_can_fail_the_write(short, limit):
    with pytest.raises(kc.BadRowsError) as caught:
        kc.write(TOO_LONG, short, staged=True, **limit)
    assert [row.number for row in caught.value.report.bad_rows] == [2]
    assert stored(short) == []


def test_rejects_can_be_loaded_later(short, tmp_path):
    with pytest.warns(kc.BadRowsWarning):
        kc.write(TOO_LONG, short, rejects=tmp_path / "rejects")
    assert kc.load(tmp_path / "rejects", evolve=True).inserted == 1
    assert stored(short) == [(1, "a"), (2, "far too long"), (3, "c")]


def test_a_changed_value_is_a_warning_and_is_in_the_report(short):
    with pytest.warns(kc.KineticaWarning, match='column "name": 1 value') as caught:
        report = kc.write(TOO_LONG, short, options={"table.truncate_to_size": True})
    assert [(change.column, change.values) for change in report.adjusted] == [("name", 1)]
    assert list(report.warnings) == [str(warning.message) for warning in caught]


def test_notes_are_logged(server, caplog):
    with caplog.at_level(logging.INFO, "kinetica_connector"):
        kc.write(PAIRS, "t", create=True, options={"egress.limit": 1})
    assert any("egress.limit" in message for message in caplog.messages)


def test_the_input_and_the_callbacks_run_on_the_calling_thread(server):
    cursor = sqlite3.connect(":memory:").execute("VALUES (1), (2), (3)")
    parts = (pa.table({"id": row}) for row in cursor)
    told = []
    kc.write(
        parts,
        "t",
        create=True,
        on_progress=lambda progress: told.append((threading.current_thread(), progress)),
    )
    assert stored("t") == [(1,), (2,), (3,)]
    assert {thread for thread, _ in told} == {threading.current_thread()}
    assert (told[-1][1].stage, told[-1][1].rows) == ("write", 3)


def test_an_exception_from_a_callback_stops_the_write(short):
    def refuse(row):
        raise LookupError(row.value)

    with pytest.raises(LookupError, match="far too long") as caught:
        kc.write(TOO_LONG, short, on_bad_row=refuse)
    assert caught.value.report.stored == len(stored(short))


def test_the_input_is_freed_by_the_calling_thread_before_the_write_returns(server):
    freed_by = []

    def part():
        array = np.arange(100)
        weakref.finalize(array, lambda: freed_by.append(threading.current_thread()))
        return pa.table({"id": array})

    kc.sql("CREATE TABLE t (id BIGINT)")
    assert kc.write((part() for _ in range(20)), "t").inserted == 2000
    assert freed_by == [threading.current_thread()] * 20


def test_files_load(server, tmp_path):
    (tmp_path / "a.csv").write_text("id;name\n1;a\n\n2;b\n")
    (tmp_path / "b.csv").write_text("id;name\n3;c\n")
    report = kc.load([tmp_path / "a.csv", str(tmp_path / "b.csv")], "t", create=True)
    assert (report.inserted, report.blank_lines) == (3, 1)
    assert stored("t") == [(1, "a"), (2, "b"), (3, "c")]
    with pytest.raises(kc.InputError, match="missing.csv"):
        kc.load(tmp_path / "missing.csv", "t")
    with pytest.raises(kc.OptionError, match="empty"):
        kc.load([], "t")


def test_an_analysis_needs_no_server_and_gives_a_statement_that_runs(mock, tmp_path):
    (tmp_path / "pairs.csv").write_text("id,name\n1,a\n2,b\n")
    for name, source in {"data": PAIRS, "parts": [PAIRS], "file": tmp_path / "pairs.csv"}.items():
        statement = kc.analyze(source, name, primary_key="id")
        assert 'PRIMARY KEY ("id")' in statement
        kc.sql(statement, url=mock.url)
        assert kc.write(PAIRS, name, url=mock.url).inserted == 2


@pytest.fixture
def job(mock, tmp_path):
    def write_job(*lines):
        path = tmp_path / "job.properties"
        common = [f"database.url = {mock.url}", "table.name = t", "table.create = true"]
        path.write_text("\n".join([*common, *lines]))
        return path

    return write_job


def test_a_job_file_runs_and_arguments_override_it(mock, job, tmp_path):
    (tmp_path / "a.csv").write_text("id,name\n1,a\n")
    source = f"source.data_path = {(tmp_path / 'a.csv').as_posix()}"
    path = job(source, "source.data_format = csv", "source.csv_header = true")
    assert kc.run_job(path).inserted == 1
    assert kc.run_job(path, table="other", data=PAIRS).inserted == 2
    assert [kc.read(name, url=mock.url).row_count for name in ("t", "other")] == [1, 2]
    assert "CREATE TABLE" in kc.run_job(path, options={"ingester.analyze_data_only": True})
    with pytest.raises(kc.OptionError, match="nothing.properties"):
        kc.run_job(tmp_path / "nothing.properties")


def test_a_job_with_a_query_takes_its_rows_from_the_caller(job, tmp_path):
    (tmp_path / "query.sql").write_text("SELECT id, name FROM pairs")
    path = job(f"source.sql_file = {(tmp_path / 'query.sql').as_posix()}")
    with pytest.raises(kc.OptionError, match="`kinetica load`.*data="):
        kc.run_job(path)
    assert kc.run_job(path, data=PAIRS).inserted == 2
