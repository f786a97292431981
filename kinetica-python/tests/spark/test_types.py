from datetime import date, datetime, timezone
from decimal import Decimal

import pytest
from kinetica_connector import TableError
from kinetica_connector.spark import _schema
from pyspark.sql.types import StructType

UTC = timezone.utc
INSTANT = datetime(1963, 6, 8, 21, 27, 49, 142000, UTC)

# Spark's expression, the column that it makes, the type that comes back, and the value.
WRITTEN = [
    ("true", "boolean", "boolean", True),
    ("-128Y", "int8", "tinyint", -128),
    ("32767S", "int16", "smallint", 32767),
    ("-7", "int", "int", -7),
    ("9223372036854775807L", "long", "bigint", 2**63 - 1),
    ("1.5F", "float", "float", 1.5),
    ("0.1D", "double", "double", 0.1),
    ("-12345678.91BD", "decimal(10,2)", "decimal(10,2)", Decimal("-12345678.91")),
    ("'é\"\\''", "char4", "string", "é\"'"),
    ("CAST('ab' AS VARCHAR(9))", "char2", "string", "ab"),
    ("'Ab' COLLATE UTF8_LCASE", "char2", "string", "Ab"),
    ("X'00FF'", "bytes", "binary", b"\x00\xff"),
    ("DATE '1000-01-01'", "date", "date", date(1000, 1, 1)),
    ("TIMESTAMP '1963-06-08 16:27:49.142-05:00'", "timestamp", "timestamp", INSTANT),
    ("TIMESTAMP_NTZ '1963-06-08 21:27:49.142'", "datetime", "timestamp", INSTANT),
    ("TIME '09:50:00.005'", "time", "string", "09:50:00.005"),
    ("array(1, NULL)", "string", "string", "[1,null]"),
    ("map('k', 1.5D)", "string", "string", '{"k":1.5}'),
    ("struct(timestamp_seconds(0) AS t)", "string", "string", '{"t":"1970-01-01T00:00:00Z"}'),
    ("NULL", "char1", "string", None),
]

# A column that Spark does not make, a value for it, and the type and value that Spark reads.
STORED = [
    ("UNSIGNED BIGINT", "18446744073709551615", "decimal(20,0)", Decimal(2**64 - 1)),
    ("TIME", "00:00:07", "string", "00:00:07.000"),
    ("IPV4", "10.0.0.1", "string", "10.0.0.1"),
    ("GEOMETRY", "POINT(1 2)", "string", "POINT(1 2)"),
    ("UUID", f"0123abcd{'-0000' * 3}-{'f' * 12}", "string", f"0123abcd{'-0000' * 3}-{'f' * 12}"),
    ("JSON", '{"a":1}', "string", '{"a":1}'),
    ("INTEGER[]", "[1,2]", "string", "[1,2]"),
    ("VECTOR(2)", "[1,2.5]", "array<float>", [1.0, 2.5]),
]


@pytest.fixture
def conf(spark):
    """Sets session settings for one test."""
    keys = set()
    yield lambda key, value: (keys.add(key), spark.conf.set(key, value))
    for key in keys:
        spark.conf.unset(key)


def values(frame):
    rows = frame.toArrow().sort_by("id").drop_columns("id").to_pylist()
    return [list(row.values()) for row in rows]


def test_each_spark_type_comes_back_whatever_the_zones(spark, db, save, load, conf):
    conf("spark.sql.timeType.enabled", True)
    conf("spark.sql.session.timeZone", "America/Los_Angeles")
    columns = [f"IF(id = 0, {each[0]}, NULL) AS c{at}" for at, each in enumerate(WRITTEN)]
    save(spark.range(2, numPartitions=1).selectExpr("id", *columns), **{"table.create": True})
    assert list(db.types("t").values())[1:] == [each[1] for each in WRITTEN]

    conf("spark.sql.session.timeZone", "Asia/Tokyo")
    assert [kind for _, kind in load().dtypes][1:] == [each[2] for each in WRITTEN]
    assert values(load()) == [[each[3] for each in WRITTEN], [None] * len(WRITTEN)]


def test_each_kinetica_type_is_read(spark, db, save, load):
    columns = ", ".join(f"c{at} {each[0]}" for at, each in enumerate(STORED))
    db.sql(f"CREATE TABLE t (id BIGINT NOT NULL, {columns})")
    texts = [f"IF(id = 0, '{each[1]}', NULL) AS c{at}" for at, each in enumerate(STORED)]
    save(spark.range(2, numPartitions=1).selectExpr("id", *texts))

    frame = load()
    assert [kind for _, kind in frame.dtypes][1:] == [each[2] for each in STORED]
    assert [field.nullable for field in frame.schema][:2] == [False, True]
    assert values(frame) == [[each[3] for each in STORED], [None] * len(STORED)]


def test_an_instant_is_moved_only_to_the_zone_of_the_option(spark, db, save):
    db.sql("CREATE TABLE t (a DATETIME, b DATE, c TIMESTAMP)")
    instant = "TIMESTAMP '1950-02-20 15:40:18.386-05:00'"
    frame = spark.sql(f"SELECT {instant} AS a, {instant} AS b, {instant} AS c")
    save(frame, **{"ingester.use_timezone": "GMT+0600"})
    moved = datetime(1950, 2, 21, 2, 40, 18, 386000)
    assert db.rows("t") == [(moved, moved.date(), moved.replace(day=20, hour=20, tzinfo=UTC))]

    exact = spark.read.format("kinetica").schema("a timestamp_ntz").load(db["t"])
    assert exact.collect() == [(moved,)]


@pytest.mark.parametrize(
    "kind", ["variant", "interval day", "array<interval year>", "struct<a:map<int,variant>>"]
)
def test_types_with_no_column_are_refused_by_name(spark, kind):
    with pytest.raises(TableError, match='column "odd": Kinetica cannot hold (variant|interval)'):
        _schema.to_written(StructType.fromDDL(f"odd {kind}"))


@pytest.mark.parametrize("value", ["parse_json('1')", "CAST(1 AS DECIMAL(38, 2))"])
def test_a_refused_type_fails_the_write_before_any_table_is_made(spark, db, save, value):
    with pytest.raises(Exception, match='column "odd"'):
        save(spark.sql(f"SELECT {value} AS odd"), **{"table.create": True})
    assert db.tables() == []
