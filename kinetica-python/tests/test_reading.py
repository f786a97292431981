"""Reads and SQL."""

import datetime as dt
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from uuid import UUID

import kinetica_connector as kc
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest


@pytest.fixture
def numbers(serve):
    mock = serve(max_page_rows=7)
    kc.write(pa.table({"id": range(50), "twice": range(0, 100, 2)}), "t", create=True)
    return mock


def ids(rows):
    return sorted(rows.to_arrow()["id"].to_pylist())


def drops(mock):
    return mock.stats()["calls"].get("/clear/table", 0)


def test_a_read_takes_columns_a_filter_and_a_window(numbers):
    rows = kc.read("t", columns=["twice", "id"], filter="id >= 40", partitions=3)
    assert (rows.column_names, rows.row_count) == (["twice", "id"], 10)
    assert repr(rows) == "<Rows: 10 of twice, id>"
    assert ids(rows) == list(range(40, 50))
    first, rest = kc.read("t", columns="id", limit=20), kc.read("t", offset=20)
    assert (first.row_count, sorted(ids(first) + ids(rest))) == (20, list(range(50)))


def test_a_read_of_a_query_takes_parameters(numbers):
    query = "SELECT id FROM t WHERE id < ?"
    assert ids(kc.read(query=query, parameters=[3])) == [0, 1, 2]
    assert kc.read(query=query, parameters=[10], offset=8, limit=5).row_count == 2
    assert kc.read(query=query, parameters=[10], limit=5).row_count == 5
    with pytest.raises(kc.OptionError, match="parameters need a query"):
        kc.read("t", parameters=[3])


def test_a_snapshot_is_not_disturbed_by_a_write(numbers):
    rows = kc.read("t", snapshot=True)
    kc.sql("DELETE FROM t WHERE id < 10")
    assert ids(rows) == list(range(50))


def test_a_second_pass_reads_again_unless_the_columns_have_changed(numbers):
    rows = kc.read("t")
    assert len(ids(rows)) == 50
    assert kc.sql("DELETE FROM t WHERE id >= 5").rows_affected == 45
    assert ids(rows) == [0, 1, 2, 3, 4]
    kc.write(pa.table({"id": ["text"]}), "t", mode="overwrite")
    with pytest.raises(kc.ChangedError, match="columns have changed"):
        rows.to_arrow()


def test_a_query_keeps_its_order_across_pages_and_is_read_once(numbers):
    rows = kc.sql("SELECT id FROM t WHERE id >= $1 ORDER BY id DESC", (10,))
    assert rows.to_arrow()["id"].to_pylist() == list(range(49, 9, -1))
    with pytest.raises(kc.ClosedError, match="can be read once"):
        rows.to_arrow()


def test_a_statement_has_no_rows(server):
    result = kc.sql("CREATE TABLE t (id INT)")
    assert (result.column_names, list(result), result.to_arrow().shape) == ([], [], (0, 0))
    assert repr(kc.sql("INSERT INTO t VALUES (1), (2)")) == "<Rows: 2 affected>"


def test_a_read_that_is_closed_drops_its_result_table(numbers, wait_until):
    before = drops(numbers)
    with kc.read("t", filter="id >= 0") as rows:
        batches = iter(rows)
        next(batches)
        assert drops(numbers) == before
    wait_until(lambda: drops(numbers) > before)
    for consume in (lambda: next(batches), lambda: next(batches), rows.to_arrow):
        with pytest.raises(kc.ClosedError):
            consume()


def test_a_read_that_is_forgotten_drops_its_result_table(numbers, wait_until):
    before = drops(numbers)
    kc.read("t", filter="id >= 0")
    wait_until(lambda: drops(numbers) > before)


def test_threads_share_a_read(numbers):
    rows = kc.read("t")
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(ids, [rows] * 8)) == [list(range(50))] * 8


TOKYO = dt.timezone(dt.timedelta(hours=9))
NOON = dt.datetime(2024, 2, 29, 12, 0, 0, 125000)
PARAMETERS = [
    ("VARCHAR", "it's'); DROP TABLE t; -- $1 ?", None),
    ("BIGINT", -(2**63), None),
    ("BIGINT", np.int64(2**62 + 1), 2**62 + 1),
    ("UNSIGNED BIGINT", 2**64 - 1, None),
    ("DOUBLE", 0.1, None),
    ("DOUBLE", np.float32(0.5), 0.5),
    ("BOOLEAN", True, None),
    ("BOOLEAN", np.False_, False),
    ("INT", None, None),
    ("DECIMAL(18, 4)", Decimal("12345678901234.5678"), None),
    ("DECIMAL(18, 4)", Decimal("1E+3"), None),
    ("DATE", NOON.date(), None),
    ("TIME", NOON.time(), None),
    ("DATETIME", NOON, None),
    ("DATETIME", pd.Timestamp(NOON), NOON),
    ("DATETIME", NOON.replace(tzinfo=TOKYO), NOON.replace(hour=3)),
    ("VARCHAR", UUID(int=1), str(UUID(int=1))),
]


@pytest.mark.filterwarnings("error")
def test_parameters_arrive_as_they_were_given(server):
    columns = ", ".join(f"c{place} {sql}" for place, (sql, _, _) in enumerate(PARAMETERS))
    kc.sql(f"CREATE TABLE t ({columns}, missing DATETIME)")
    values = [value for _, value, _ in PARAMETERS] + [pd.NaT]
    kc.sql(f"INSERT INTO t VALUES ({', '.join('?' * len(values))})", values)
    (row,) = kc.read("t").to_arrow().to_pylist()
    expected = [value if stored is None else stored for _, value, stored in PARAMETERS]
    assert list(row.values()) == [*expected, None]


def test_a_parameter_that_is_cut_is_a_warning(server):
    with pytest.warns(kc.KineticaWarning, match=r"\$1 is cut"):
        rows = kc.sql("SELECT ? AS at", [NOON.replace(microsecond=125999)])
    assert rows.to_arrow()["at"].to_pylist() == ["2024-02-29 12:00:00.125"]


def test_a_parameter_that_cannot_be_sent_is_refused(server):
    unfit = [2**64, float("nan"), Decimal("Infinity"), b"x", [1], dt.time(1, tzinfo=TOKYO)]
    for value in unfit:
        with pytest.raises(kc.OptionError, match=r"parameter \$2"):
            kc.sql("SELECT ?, ?", [1, value])
    for parameters in ("ab", {"id": 1}):
        with pytest.raises(kc.OptionError, match="list or tuple"):
            kc.sql("SELECT ?, ?", parameters)
    assert "/execute/sql" not in server.stats()["calls"]
