"""Kinetica as a data source of Spark 4.

    from kinetica_connector.spark import register

    register(spark)
    frame.write.format("kinetica").option("database.url", url).mode("append").save("demo.trips")
    spark.read.format("kinetica").option("database.url", url).load("demo.trips")

Options are the property keys. This package must be installed on every executor too.
"""

import os

from pyspark.sql import SparkSession

from ..report import Report
from . import _replan, _reports
from ._options import Session
from ._source import KineticaSource

__all__ = ["NAMES", "last_report", "register"]

NAMES = (
    "kinetica",
    "com.kinetica.spark",
    "com.kinetica.spark.datasourcev1",
    "com.kinetica.spark.datasourcev2",
)
"""The formats that `register` adds. They are all the same."""

_PREFIX = "spark.datasource.kinetica."
_VARIABLES = {
    "KINETICA_URL": "database.url",
    "KINETICA_USER": "database.username",
    "KINETICA_PASSWORD": "database.password",
}
_REDACTED_OPTIONS = "spark.sql.redaction.options.regex"
# Spark itself hides any option with `password`, `secret`, `token` or `url` in its name.
_SECRET_OPTIONS = "(?i)pwd|clientEndpoint|ddlEndpoint|source.store"


def register(spark: SparkSession) -> None:
    """Adds the data source to a session, under each of `NAMES`.

    The session's `spark.datasource.kinetica.<key>` settings become defaults that a job's options
    override, and after them `KINETICA_URL`, `KINETICA_USER` and `KINETICA_PASSWORD`. They are read
    now: call this again after changing them.

    It turns on `spark.sql.python.filterPushdown.enabled`, and adds a rule to the optimizer.
    """
    configured = sorted(spark.conf.getAll.items())
    defaults = [
        (key[len(_PREFIX) :], value, "the Spark configuration")
        for key, value in configured
        if key.lower().startswith(_PREFIX)
    ]
    defaults += [
        (key, os.environ[variable], variable)
        for variable, key in _VARIABLES.items()
        if variable in os.environ
    ]
    hidden = spark.conf.get(_REDACTED_OPTIONS)
    if _SECRET_OPTIONS not in (hidden or ""):
        spark.conf.set(_REDACTED_OPTIONS, "|".join(filter(None, [hidden, _SECRET_OPTIONS])))

    is_replanned = _replan.install(spark, NAMES, {key.lower(): value for key, value, _ in defaults})
    if is_replanned:
        spark.conf.set("spark.sql.python.filterPushdown.enabled", "true")
    session = Session(defaults, is_replanned, _reports.folder())
    with _replan.active(spark):
        for name in NAMES:
            spark.dataSource.register(KineticaSource.registered_as(name, session))


def last_report() -> Report | str | None:
    """What the latest write of this process did; for an analysis, its `CREATE TABLE`.

    It is None while a write runs and after one has failed, and also with Spark Connect, whose
    driver is elsewhere. A streaming query leaves the report of each micro-batch in turn.
    """
    return _reports.last(_reports.folder())
