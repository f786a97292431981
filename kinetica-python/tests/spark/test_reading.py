import pyarrow as pa
import pytest
from kinetica_connector import KineticaWarning
from kinetica_connector.spark import NAMES, _replan, register
from pyspark.sql.functions import spark_partition_id, udf

ONE_SLICE = {"spark.num_partitions": 1}


@pytest.fixture(autouse=True)
def numbers(spark, db):
    ids = range(15)
    db.write("t", pa.table({"id": ids, "name": [f"n{each}" for each in ids]}))


def ids(frame):
    return sorted(row.id for row in frame.collect())


def test_slices_hold_each_row_once(load):
    rows = load(**{"spark.num_partitions": 3}).select("id", spark_partition_id()).collect()
    assert sorted(row[0] for row in rows) == list(range(15))
    assert sorted(row[1] for row in rows) == [0] * 5 + [1] * 5 + [2] * 5


def test_the_old_names_are_the_same_source(spark, db):
    for name in NAMES:
        frame = spark.read.format(name).option("kinetica-desttablename", db["t"]).load()
        assert frame.dtypes == [("id", "bigint"), ("name", "string")]
    assert ids(frame.filter("id = 3")) == [3]


def test_the_server_gets_the_filter_once_and_sends_only_the_columns_used(db, load):
    frame = load(**ONE_SLICE).filter("id >= 13").select("id")
    with db.statements() as sent:
        assert ids(frame) == [13, 14]
    (statement,) = sent
    assert 'SELECT "id" FROM' in statement and '"id" >= 13' in statement


def test_the_filters_of_one_query_never_reach_another_of_the_same_dataframe(spark, load):
    frame = load(**ONE_SLICE)
    assert frame.filter("id < 2").count() == 2
    assert frame.count() == 15
    both = "SELECT id FROM {t} WHERE id = 1 UNION ALL SELECT id FROM {t} WHERE id > 13"
    largest = "SELECT id FROM {t} WHERE id + 5 = (SELECT max(id) FROM {t} WHERE id < 10)"
    assert ids(spark.sql(f"{both} UNION ALL {largest}", t=frame)) == [1, 4, 14]


def test_offset_and_limit_count_rows_that_pass_the_whole_filter(db, load):
    stored = db.read("t")["id"].to_pylist()
    bounds = {"egress.offset": 1, "egress.limit": 3}

    def expected(keep):
        return sorted([each for each in stored if keep(each)][1:4])

    assert ids(load(**bounds, **ONE_SLICE).filter("id > 6")) == expected(lambda id: id > 6)
    unpushed = load(**bounds, disablePushdown=True).filter("id > 6")
    assert ids(unpushed) == expected(lambda id: id > 6)
    partly = load(**bounds).filter("id > 2 AND id % 2 = 0")
    assert ids(partly) == expected(lambda id: id > 2 and id % 2 == 0)
    is_odd = udf(lambda id: id % 2 == 1, "boolean")
    assert ids(load(**bounds).filter(is_odd("id"))) == expected(lambda id: id % 2 == 1)


def test_a_query_is_read_with_the_options_of_jdbc_which_no_plan_shows(spark, db, capsys):
    frame = spark.read.format("kinetica").load(
        url=f"jdbc:kinetica://;URL={db.mock.url}",
        driver="com.kinetica.jdbc.Driver",
        UID="loader",
        PWD=db.password,
        dbtable=f"(SELECT id, IF(id > 12, 'high', 'low') AS level FROM {db['t']})",
    )
    frame = frame.filter("level = 'high'")
    assert ids(frame) == [13, 14]
    frame.explain(extended=True)
    frame.explain("formatted")
    assert db.password not in capsys.readouterr().out


def test_after_a_change_a_dataframe_gives_the_new_rows_or_an_error(db, load):
    frame = load(**ONE_SLICE)
    high = frame.filter("id > 13")
    assert (frame.count(), ids(high)) == (15, [14])
    db.sql("INSERT INTO t VALUES (15, 'new')")

    assert (frame.count(), ids(high.select("*"))) == (16, [14, 15])
    with pytest.raises(Exception, match="had 1 rows when Spark planned it, and has 2 now"):
        high.collect()
    db.write("t", pa.table({"id": [0], "name": [1.5]}), mode="overwrite")
    with pytest.raises(Exception, match='cannot read column "name"'):
        frame.select("name").collect()


def test_a_copy_runs_its_filter_once_and_is_not_taken_for_an_old_plan(db, load, save):
    with db.statements() as sent:
        save(load(**ONE_SLICE).filter("id > 12"), "copy", **{"table.create": True})
    assert db.rows("copy") == [(13, "n13"), (14, "n14")]
    assert sum('"id" > 12' in statement for statement in sent) == 1


def test_without_the_optimizer_rule_no_filter_is_pushed(spark, db, tmp_path, monkeypatch):
    (tmp_path / "Replan.java").write_text("package kinetica; class Replan extends Gone {}")
    monkeypatch.setattr(_replan, "_SOURCE", tmp_path / "Replan.java")
    other = spark.newSession()
    with pytest.warns(KineticaWarning, match="gets no filters.*Gone"):
        register(other)
    frame = other.read.format("kinetica").load(db["t"], **ONE_SLICE)
    assert (ids(frame.filter("id < 2")), frame.count()) == ([0, 1], 15)
