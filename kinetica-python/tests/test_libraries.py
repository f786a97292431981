"""Each library, both ways."""

import datetime as dt
from decimal import Decimal

import duckdb
import kinetica_connector as kc
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

pytestmark = pytest.mark.filterwarnings("error::kinetica_connector.KineticaWarning")

TRIPS = pa.table(
    {
        "id": pa.array([1, 2, 3], pa.int64()),
        "large": pa.array([2**62 + 1, None, -(2**62) - 1], pa.int64()),
        "zone": ["Astoria", None, "東京 \0'\""],
        "fare": [12.5, None, -0.25],
        "paid": [True, None, False],
        "tip": pa.array([Decimal("1.25"), None, Decimal("-3.00")], pa.decimal128(10, 2)),
        "day": [dt.date(2024, 2, 29), None, dt.date(1969, 12, 31)],
        "at": pa.array(
            [dt.datetime(2024, 2, 29, 23, 59, 59, 999000), None, dt.datetime(1969, 1, 1)],
            pa.timestamp("us"),
        ),
        "raw": [b"\0\xff", None, b"x"],
    }
)


def rows_of(table):
    return sorted(pa.table(table).to_pylist(), key=lambda row: row["id"])


def numbers(count):
    return pa.table({"id": pa.array(range(count), pa.int64())})


SOURCES = {
    "pyarrow table": lambda: TRIPS,
    "pyarrow batch": lambda: TRIPS.to_batches()[0],
    "pyarrow reader": lambda: TRIPS.to_reader(max_chunksize=1),
    "pyarrow slices": lambda: [TRIPS.slice(0, 1), TRIPS.slice(1, 0), TRIPS.slice(1)],
    "pandas": lambda: TRIPS.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get),
    "polars": lambda: pl.DataFrame(TRIPS),
    "polars slices": lambda: pl.DataFrame(TRIPS).iter_slices(2),
    "duckdb": lambda: duckdb.connect().from_arrow(TRIPS),
}


def test_each_library_writes_the_same_rows(server):
    for number, (name, source) in enumerate(SOURCES.items()):
        report = kc.write(source(), f"t{number}", create=True)
        assert (report.rows, report.inserted) == (3, 3), name
        assert rows_of(kc.read(f"t{number}")) == rows_of(TRIPS), name


def test_each_library_reads_the_same_rows(serve):
    serve(max_page_rows=1)
    kc.write(TRIPS, "trips", create=True)
    rows = kc.read("trips")
    results = {
        "to_arrow": rows.to_arrow(),
        "pyarrow": pa.table(rows),
        "batches": pa.Table.from_batches(map(pa.record_batch, rows)),
        "to_pandas": rows.to_pandas(),
        "to_polars": rows.to_polars(),
        "polars": pl.DataFrame(rows),
        "duckdb": duckdb.connect().sql("SELECT * FROM rows"),
    }
    for name, result in results.items():
        assert rows_of(result) == rows_of(TRIPS), name
    assert pa.schema(rows) == results["to_arrow"].schema
    assert sorted(pd.DataFrame.from_arrow(rows)["id"]) == [1, 2, 3]


def test_a_batch_converts_too(server):
    kc.write(TRIPS, "trips", create=True)
    (batch,) = kc.sql("SELECT * FROM trips")
    assert (len(batch), batch.column_names) == (3, TRIPS.column_names)
    for result in (batch.to_arrow(), batch.to_pandas(), batch.to_polars(), pl.DataFrame(batch)):
        assert rows_of(result) == rows_of(TRIPS)


def test_no_rows_keep_their_columns(server):
    for number, empty in enumerate([TRIPS.slice(0, 0), TRIPS.slice(0, 0).to_reader()]):
        assert kc.write(empty, f"t{number}", create=True).rows == 0
        rows = kc.read(f"t{number}")
        assert list(rows) == []
        assert rows.to_arrow().column_names == TRIPS.column_names
        assert list(rows.to_pandas().columns) == rows.to_polars().columns == TRIPS.column_names


def test_categories_and_columns_of_nulls_are_written(server):
    kc.sql("CREATE TABLE t (id BIGINT, kind VARCHAR(8), nothing INT)")
    columns = {"kind": ["a", None], "nothing": [None, None]}
    kc.write(pd.DataFrame({"id": [0, 1], **columns}).astype({"kind": "category"}), "t")
    kc.write(pl.DataFrame({"id": [2, 3], **columns}).cast({"kind": pl.Categorical}), "t")
    stored = [tuple(row.values()) for row in rows_of(kc.read("t"))]
    assert stored == [(0, "a", None), (1, None, None), (2, "a", None), (3, None, None)]


def test_polars_nulls_of_no_type_may_be_nested(server):
    frame = pl.DataFrame({"id": [1], "list": [[]], "struct": [{"a": None, "b": [None]}]})
    kc.write(frame, "t", create=True)
    assert rows_of(kc.read("t")) == [{"id": 1, "list": "[]", "struct": '{"a":null,"b":[null]}'}]


def test_duckdb_may_scan_a_read_again_and_again(serve):
    serve(max_page_rows=7)
    kc.write(numbers(50), "t", create=True)
    database = duckdb.connect()
    database.register("t", kc.read("t", filter="id >= 10"))
    assert len(database.sql("SELECT * FROM t LIMIT 1").fetchall()) == 1
    assert database.sql("SELECT count(*) FROM t").fetchall() == [(40,)]
    pairs = "SELECT count(*) FROM t a JOIN t b ON a.id = b.id + 1"
    assert database.sql(pairs).fetchall() == [(39,)]


def test_duckdb_scans_a_statement_once_and_then_fails(server):
    kc.write(numbers(50), "t", create=True)
    database = duckdb.connect()
    database.register("t", kc.sql("SELECT id FROM t"))
    assert database.sql("SELECT sum(id) FROM t").fetchall() == [(1225,)]
    with pytest.raises(duckdb.Error, match="can be read once"):
        database.sql("SELECT sum(id) FROM t").fetchall()


CONSUMERS = {
    "to_arrow": (kc.Rows.to_arrow, kc.ChangedError),
    "to_pandas": (kc.Rows.to_pandas, kc.ChangedError),
    "to_polars": (kc.Rows.to_polars, kc.ChangedError),
    "iteration": (list, kc.ChangedError),
    "write": (lambda rows: kc.write(rows, "copy", create=True), kc.InputError),
    "pyarrow": (pa.table, pa.ArrowException),
    "pandas": (pd.DataFrame.from_arrow, pa.ArrowException),
    "polars": (pl.DataFrame, (pl.exceptions.PolarsError, pl.exceptions.PanicException)),
    "duckdb": (lambda rows: duckdb.connect().from_arrow(rows).fetchall(), duckdb.Error),
}


def read_that_breaks(table):
    kc.write(numbers(40), table, create=True)
    return kc.read(table, partitions=1, options={"egress.batch_size": 5})


def on_the_fourth_page_of(*tables):
    rule = "delete-first-row endpoint=/get/records/bycolumn nth=4 containing="
    return ";".join(rule + table for table in tables)


def test_a_failure_in_the_middle_of_a_read_is_never_its_end(serve):
    tables = [f"table_{number}" for number in range(len(CONSUMERS))]
    serve(faults=on_the_fourth_page_of(*tables))
    for table, (consume, error) in zip(tables, CONSUMERS.values(), strict=True):
        rows = read_that_breaks(table)
        with pytest.raises(error, match="snapshot"):
            consume(rows)


def test_a_stream_that_has_failed_keeps_failing(serve):
    serve(faults=on_the_fourth_page_of("numbers"))
    reader = pa.RecordBatchReader.from_stream(read_that_breaks("numbers"))
    assert reader.read_next_batch().num_rows == 5
    for _ in range(3):
        with pytest.raises(pa.ArrowException, match="snapshot"):
            reader.read_all()


class OnlyAStream:
    def __init__(self, source):
        self.__arrow_c_stream__ = source.__arrow_c_stream__


def breaking(parts):
    yield from parts
    raise OSError("the disk is gone")


def breaking_reader():
    table = numbers(10)
    return pa.RecordBatchReader.from_batches(table.schema, breaking(table.to_batches(5)))


@pytest.mark.parametrize("staged", [False, True])
def test_a_failure_in_the_middle_of_the_input_is_never_its_end(server, staged):
    query = "SELECT if(range < 9, range, error('the disk is gone')) AS id FROM range(10)"
    sources = {
        "generator": (breaking([numbers(5), numbers(5)]), OSError),
        "reader": (breaking_reader(), OSError),
        "stream": (OnlyAStream(breaking_reader()), type(None)),
        "duckdb": (duckdb.connect().sql(query), object),
    }
    for name, (source, cause) in sources.items():
        kc.write(numbers(0), name, create=True)
        with pytest.raises(kc.InputError, match="the disk is gone") as caught:
            kc.write(source, name, staged=staged)
        assert isinstance(caught.value.__cause__, cause), name
        report = caught.value.report or kc.Report()
        assert kc.read(name).row_count == report.stored, name
        assert report.stored + report.unsent == report.rows, name
        assert not (staged and report.stored), name


@pytest.mark.parametrize(
    ("index", "columns"),
    [
        (pd.RangeIndex(2), {"v": [7, 8]}),
        (pd.Index([5, 3]), {"v": [7, 8]}),
        (pd.RangeIndex(1, 3, name="id"), {"id": [1, 2], "v": [7, 8]}),
        (pd.Index([7, 8], name="v"), {"v": [7, 8]}),
        (
            pd.MultiIndex.from_arrays([["a", "b"], [0, 1]], names=["kind", None]),
            {"kind": ["a", "b"], "v": [7, 8]},
        ),
    ],
)
def test_only_named_levels_of_a_pandas_index_are_columns(server, index, columns):
    frame = pd.DataFrame({"v": [7, 8]}, index=index)
    kc.write(frame, "t", create=True)
    assert list(kc.read("t").to_arrow().sort_by("v").to_pydict().items()) == list(columns.items())
    assert list(frame.columns) == ["v"]


def test_a_pandas_index_that_holds_data_is_not_dropped_in_silence(server):
    frame = pd.DataFrame({"v": [7, 8]}, index=pd.date_range("2024-01-01", periods=2))
    with pytest.warns(kc.KineticaWarning, match="index .* has no name"):
        kc.write(frame, "t", create=True)
    with pytest.raises(kc.InputError, match="both named 'v'"):
        kc.write(frame.rename_axis("v"), "t")


def test_pandas_nan_is_null(server):
    kc.write(pd.DataFrame({"id": [1], "v": [np.nan]}), "t", create=True)
    assert rows_of(kc.read("t")) == [{"id": 1, "v": None}]


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        (None, "NoneType is not a table"),
        ({"id": [1]}, "dict is not a table"),
        ([{"id": 1}], "dict is not a table"),
        ("trips.csv", r"use load\(\)"),
        (pl.LazyFrame({"id": [1]}), r"collect\(\)"),
        (pd.Series([1]), "Series is not a table"),
        (pa.chunked_array([[{"id": 1}, None]]), "ChunkedArray is not a table"),
        (OnlyAStream(pa.chunked_array([[1]])), "cannot read the input"),
        (pd.DataFrame({"id": [1, "two"]}), "column id"),
        (iter([]), "no batches"),
        ([numbers(1), pa.table({"id": [0.5]})], 'part 2 .* "id" of type Float64'),
        ([numbers(1), TRIPS], "part 2 .* 9 columns"),
    ],
)
def test_what_is_not_a_table_is_refused(server, data, complaint):
    with pytest.raises(kc.InputError, match=complaint):
        kc.write(data, "t", create=True)


def test_no_library_is_needed(server, run_script):
    run_script("""
        import sys
        import kinetica_connector as kc

        kc.sql("CREATE TABLE t (id INT)")
        kc.sql("INSERT INTO t VALUES (1), (2)")
        assert kc.write(kc.read("t"), "copy", create=True).inserted == 2
        assert not {"pyarrow", "pandas", "polars", "duckdb", "numpy", "pyspark"} & set(sys.modules)
    """)
