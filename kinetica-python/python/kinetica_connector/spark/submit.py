"""Runs a job file on Spark, which reads its `source.data_path` or runs its `source.sql_file`.

    spark-submit "$(python -m kinetica_connector.spark)" JOB.properties [--KEY VALUE]...

The exit status is 0 for success, 1 for a failed job and 2 for a wrong call.
"""

import re
import sys
from collections.abc import Sequence
from pathlib import Path

from pyspark import SparkConf
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession

from kinetica_connector import _native
from kinetica_connector._options import Given
from kinetica_connector.errors import KineticaError, OptionError
from kinetica_connector.report import Report
from kinetica_connector.spark import _reports, last_report, register
from kinetica_connector.spark._options import DECLARED_TYPES

_USAGE = "usage: submit.py [JOB.properties] [--KEY VALUE]..."
_TEXT_FORMATS = ("csv", "tsv", "json")
_FORMATS = (*_TEXT_FORMATS, "avro", "orc", "parquet")
_SEPARATORS = {"tab": "\t", "space": " "}
_QUOTES = {"double": '"', "single": "'", "none": ""}
# These apply when text is converted to a column's type, which is the write's work.
_KEYS_OF_THE_WRITE = ("source.date_order", "source.decimal_mark")

Properties = dict[str, str]


def main(arguments: Sequence[str]) -> int:
    try:
        properties = _properties(arguments)
        outcome = run(_session(), properties)
    except OptionError as error:
        _reports.tell([str(error)])
        return 2
    except (KineticaError, PySparkException, OSError) as error:
        print(f"kinetica: the job failed: {error}", file=sys.stderr)
        return 1
    if isinstance(outcome, Report):
        print(f"Total rows = {outcome.rows}")
        print(f"Converted rows = {outcome.rows - outcome.bad}")
        print(f"Columns failed conversion = {outcome.bad}")
    else:
        print(outcome)
    return 0


def run(spark: SparkSession, properties: Properties) -> Report | str | None:
    """Loads the source of a job whose keys are under their own names. `register` must have run."""
    options = dict(properties)
    frame = _source(spark, options)
    if rows := int(options.pop("spark.rows_per_partition", "0")):
        frame = frame.repartition(frame.count() // rows + 1)
    frame.write.format("kinetica").options(**options).mode("append").save()
    return last_report()


def _properties(arguments: Sequence[str]) -> Properties:
    rest = list(arguments)
    job_file = rest.pop(0) if rest and not rest[0].startswith("--") else None
    pairs = []
    while rest:
        key, has_value, value = rest.pop(0).partition("=")
        if not key.startswith("--") or not (has_value or rest):
            # An argument that is out of place may be a password.
            raise OptionError(f"each key needs `--` before it and a value after it; {_USAGE}")
        pairs.append((key[2:], value if has_value else rest.pop(0)))
    resolved, warnings = _native.spark.job_file(Given(job_file=job_file), pairs)
    _reports.tell(warnings)
    properties = dict(resolved)
    if ("source.data_path" in properties) == ("source.sql_file" in properties):
        raise OptionError(f"give one of source.data_path and source.sql_file; {_USAGE}")
    return properties


def _session() -> SparkSession:
    spark = SparkSession.builder.enableHiveSupport().getOrCreate()
    # By default Spark would read times in the host's zone.
    if not SparkConf().contains("spark.sql.session.timeZone"):
        spark.conf.set("spark.sql.session.timeZone", "UTC")
    register(spark)
    return spark


def _source(spark: SparkSession, options: Properties) -> DataFrame:
    """Takes the keys that Spark serves out of `options`."""
    own = [key for key in options if key.startswith("source.")]
    source = {key: options.pop(key) for key in own if not key.startswith(_KEYS_OF_THE_WRITE)}
    if path := source.pop("source.sql_file", None):
        _refuse(source)
        options[DECLARED_TYPES] = "true"
        return spark.sql(re.sub(r"[;\s]+\Z", "", Path(path).read_text(encoding="utf-8-sig")))

    path, kind = source.pop("source.data_path"), source.pop("source.data_format", "").lower()
    if kind not in _FORMATS:
        raise OptionError(f"source.data_format must be one of {', '.join(_FORMATS)}")
    reader = spark.read.format("csv" if kind == "tsv" else kind)
    if kind in _TEXT_FORMATS:
        # Spark's default would turn a record that it cannot read into nulls.
        reader = reader.options(mode="FAILFAST", encoding=_fixed(source, "encoding", "utf-8"))
    else:
        options[DECLARED_TYPES] = "true"
    if kind in ("csv", "tsv"):
        has_header = _fixed(source, "csv_header", "false").lower() == "true"
        separator = _fixed(source, "csv_separator", "tab" if kind == "tsv" else ",")
        quote = _QUOTES[_fixed(source, "csv_quote", "double").lower()]
        reader = reader.options(header=has_header, sep=_SEPARATORS.get(separator, separator))
        reader = reader.options(quote=quote, escape=quote, multiLine=True, inferSchema=True)
        reader = reader.options(enforceSchema=not has_header)
        if not has_header:
            options.setdefault("table.map_columns_by_name", "false")
    _refuse(source)
    # A time with no zone is to be stored as written, and not taken for an instant.
    before = spark.conf.get("spark.sql.timestampType")
    spark.conf.set("spark.sql.timestampType", "TIMESTAMP_NTZ")
    try:
        return reader.load(path)
    finally:
        spark.conf.set("spark.sql.timestampType", before or "TIMESTAMP_LTZ")


def _fixed(source: Properties, key: str, default: str) -> str:
    value = source.pop(f"source.{key}", default)
    if value.lower() == "auto":
        raise OptionError(f"source.{key} cannot be auto: Spark does not detect it")
    return value


def _refuse(source: Properties) -> None:
    if source:
        raise OptionError(f"Spark reads this source, and cannot follow {', '.join(source)}")


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
