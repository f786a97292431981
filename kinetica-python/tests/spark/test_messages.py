"""What goes wrong is said clearly, and with no password."""

import pytest
from kinetica_connector.spark import register


@pytest.fixture
def fails(db):
    def fails(message, work):
        with pytest.raises(Exception, match=message) as failure:
            work()
        assert db.password not in str(failure.value)
        assert "wr0ng" not in str(failure.value)

    return fails


def test_wrong_options_are_named(spark, db, save, load, fails):
    frame = spark.range(1)
    fails(r"ingester\.batch_size.*ten", lambda: save(frame, **{"ingester.batch_size": "ten"}))
    fails("rejects_path.*refused", lambda: save(frame, **{"ingester.rejects_path": "bad.jsonl"}))
    fails("says otherwise", lambda: save(frame, mode="overwrite", **{"table.save_mode": "ignore"}))
    fails("TableNotFoundError", lambda: save(frame))
    fails("both as the path and as an option", lambda: load(dbtable="other"))
    fails(r"egress\.limit", lambda: load(**{"egress.limit": -1}))
    assert db.tables() == []


def test_a_jobs_option_overrides_a_default_under_another_name(load, fails):
    fails("AuthenticationError", lambda: load(PWD="wr0ng"))


def test_the_plan_of_a_write_shows_no_password(spark, db):
    login = {"url": f"jdbc:kinetica://;URL={db.mock.url};PWD={db.password}", "PWD": db.password}
    writer = spark.range(1, numPartitions=1).write.format("kinetica").options(**login)
    writer.option("table.create", True).mode("append").save(db["t"])

    spark.sparkContext._jsc.sc().listenerBus().waitUntilEmpty(120_000)
    plan = spark._jsparkSession.sharedState().statusStore().executionsList().last()
    assert "AppendData" in plan.physicalPlanDescription()
    assert db.password not in plan.physicalPlanDescription()


@pytest.mark.filterwarnings("error::kinetica_connector.KineticaWarning")
def test_an_executor_without_the_wheel_says_so(spark, db, save, load, fails):
    db.sql("CREATE TABLE t (id BIGINT)")
    message = "cannot import kinetica_connector .* install the kinetica-connector wheel"
    spark.sparkContext.environment["HIDE_KINETICA"] = "1"
    try:
        register(spark)
        fails(message, lambda: save(spark.range(1, numPartitions=1)))
        fails(message, lambda: load(**{"spark.num_partitions": 1}).collect())
    finally:
        del spark.sparkContext.environment["HIDE_KINETICA"]
        register(spark)
    assert db.tables() == ["t"]
