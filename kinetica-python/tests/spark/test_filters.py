"""Each filter that is pushed keeps the rows that Spark's own evaluation keeps."""

from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

import pyarrow as pa
from kinetica_connector.spark._options import Session
from kinetica_connector.spark._source import KineticaSource
from pyspark.sql import datasource as spark_filters
from pyspark.sql.functions import col
from pyspark.sql.types import StructType

NOON = datetime(1963, 6, 8, 12, tzinfo=timezone.utc)
NAN, MILLISECOND = float("nan"), timedelta(milliseconds=1)
COLUMNS = {
    "select": ("BIGINT", [-(2**63), 0, 5, 2**63 - 1]),
    "yes": ("BOOLEAN", [True, False, True, False]),
    "real": ("REAL", [NAN, -0.0, 0.10000000149011612, 0.5]),
    "double": ("DOUBLE", [NAN, -0.0, 0.1, float("inf")]),
    "money": ("DECIMAL(6,2)", [Decimal(each) for each in ("-1.5", "0", "0.01", "9999.99")]),
    "code": ("VARCHAR(4)", ["", "it's", "a%b", "éa"]),
    "text": ("VARCHAR", ["", "a ", "a", "a\\"]),
    "day": ("DATE", [date(1000, 1, 1), date(2019, 1, 1), date(2019, 1, 2), date(2900, 12, 31)]),
    "wall": ("DATETIME", [NOON + step * MILLISECOND for step in range(4)]),
    "instant": ("TIMESTAMP", [NOON + step * MILLISECOND for step in range(4)]),
    "address": ("IPV4", ["9.0.0.0", "10.0.0.0", "10.0.0.1", "0.0.0.0"]),
}
TESTS = {
    "EqualTo": lambda column, value: column == value,
    "EqualNullSafe": lambda column, value: column.eqNullSafe(value),
    "LessThan": lambda column, value: column < value,
    "LessThanOrEqual": lambda column, value: column <= value,
    "GreaterThan": lambda column, value: column > value,
    "GreaterThanOrEqual": lambda column, value: column >= value,
    "In": lambda column, values: column.isin(*values),
    "IsNull": lambda column: column.isNull(),
    "IsNotNull": lambda column: column.isNotNull(),
    "StringStartsWith": lambda column, value: column.startswith(value),
    "StringEndsWith": lambda column, value: column.endswith(value),
    "StringContains": lambda column, value: column.contains(value),
}
PUSHED = [
    *((test, "select", 5) for test in list(TESTS)[:6]),
    *((test, "double", 0.1) for test in list(TESTS)[:6]),
    ("In", "select", (0, 2**63 - 1)),
    ("IsNull", "address"),
    ("IsNotNull", "text"),
    ("EqualTo", "yes", True),
    ("GreaterThan", "real", 0.10000000149011612),
    ("EqualTo", "real", 0.0),
    ("LessThan", "double", 0.0),
    ("LessThan", "money", Decimal("0.01")),
    ("EqualTo", "code", "it's"),
    ("GreaterThan", "code", "z"),
    ("In", "code", ("", "éa")),
    ("StringStartsWith", "code", "é"),
    ("StringEndsWith", "code", "'s"),
    ("StringContains", "code", "a"),
    ("EqualTo", "text", ""),
    ("GreaterThan", "day", date(2019, 1, 1)),
    ("LessThanOrEqual", "wall", NOON + MILLISECOND),
    ("EqualTo", "instant", (NOON + MILLISECOND).astimezone(timezone(timedelta(hours=5)))),
]
DECLINED = [
    ("EqualTo", "select", -(2**63)),
    ("In", "select", (0, None)),
    ("EqualNullSafe", "select", None),
    ("EqualTo", "double", NAN),
    ("LessThan", "double", float("inf")),
    ("EqualTo", "real", 0.1),
    ("EqualTo", "code", "too long"),
    ("StringContains", "code", "%"),
    ("StringContains", "code", "[a]"),
    ("EqualTo", "text", "a "),
    ("EqualTo", "text", "a\\"),
    ("EqualTo", "text", "/* ki_hint_x */"),
    ("LessThan", "text", "b"),
    ("GreaterThan", "day", date(999, 1, 1)),
    ("LessThan", "instant", NOON + timedelta(microseconds=1)),
    ("LessThan", "address", "9.0.0.0"),
]


def make_table(db):
    columns = ", ".join(f'"{name}" {kind}' for name, (kind, _) in COLUMNS.items())
    db.sql(f"CREATE TABLE t (id INT, {columns})")
    values = {name: [*values, None] for name, (_, values) in COLUMNS.items()}
    assert db.write("t", pa.table({"id": range(5), **values})).inserted == 5


def reader(db):
    """Made as Spark would, but in this process: a query for each filter would take minutes."""
    source = KineticaSource.registered_as("kinetica", Session([], True, ""))
    options = {"dbtable": db["t"], "spark.num_partitions": "1", "kinetica.internal.execution": ""}
    return source(options | db.login).reader(StructType().add("id", "integer"))


def as_filter(test, column, *value):
    return getattr(spark_filters, test)((column,), *value)


def test_pushed_filters_and_their_opposites_keep_the_rows_that_spark_would(spark, db, load):
    make_table(db)
    cases = [(case, negated) for case in PUSHED for negated in (False, True)]
    conditions = [TESTS[test](col(column), *value) for (test, column, *value), _ in cases]
    conditions = [~each if case[1] else each for each, case in zip(conditions, cases, strict=True)]
    verdicts = load(**{"spark.num_partitions": 1}).select("id", *conditions).collect()

    for at, (case, negated) in enumerate(cases, 1):
        own, wanted = reader(db), as_filter(*case)
        assert own.pushFilters([spark_filters.Not(wanted) if negated else wanted]) == [], case
        batches = [batch for partition in own.partitions() for batch in own.read(partition)]
        kept = sorted(each for batch in batches for each in batch["id"].to_pylist())
        assert kept == sorted(row.id for row in verdicts if row[at]), own.request.conditions


def test_filters_that_the_server_might_read_otherwise_stay_with_spark(db):
    make_table(db)
    filters = [as_filter(*case) for case in DECLINED]
    assert reader(db).pushFilters(filters) == filters


def test_spark_hands_over_constants_that_are_pushed_whatever_the_zones(spark, db, load):
    make_table(db)
    frame = load(**{"spark.num_partitions": 1}).filter(
        "instant > TIMESTAMP '1963-06-08 07:00:00-05:00' "
        "AND wall < TIMESTAMP '1963-06-08 13:00:00Z' "
        "AND day >= DATE '2019-01-01' AND money > 0 AND real <= 0.1F "
        "AND code IN ('a%b', 'x') AND yes"
    )
    with db.statements() as sent:
        assert [row.id for row in frame.select("id").collect()] == [2]
    for part in (
        "\"instant\" > TIMESTAMP '1963-06-08 12:00:00.000'",
        "\"wall\" < TIMESTAMP '1963-06-08 13:00:00.000'",
        "\"day\" >= DATE '2019-01-01'",
        "\"money\" > CAST('0.00' AS DECIMAL(6, 2))",
        'CAST("real" AS DOUBLE) <= 1.0000000149011612E-1',
        "\"code\" IN ('a%b', 'x')",
        'CAST("yes" AS INTEGER) = 1',
    ):
        assert part in sent[-1]
