"""Saves a cached DataFrame as each line of standard input asks, and answers with the seconds."""

import os
import sys
import time
from functools import cache
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from kinetica_connector.spark import register
from pyspark.sql import DataFrame, SparkSession


def main(url: str, table: str, path: str) -> None:
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    parquet = Path(path).with_suffix(".parquet")
    pq.write_table(pa.ipc.open_file(path).read_all(), parquet)
    spark = (
        SparkSession.builder.master("local[*]")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.memory", "4g")
        .config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .config("spark.sql.warehouse.dir", str(parquet.with_name("warehouse")))
        .getOrCreate()
    )
    spark.sparkContext.setLogLevel("ERROR")
    register(spark)

    @cache
    def flights(copies: int) -> DataFrame:
        frame = spark.read.parquet(*[str(parquet)] * copies).cache()
        frame.count()
        return frame

    for line in sys.stdin:
        sink, copies = line.split()
        writer = flights(int(copies)).write.format(sink).mode("append")
        # A sink stores no rows, so it could not publish a stage.
        options = {"database.url": url, "table.name": table, "ingester.staged": "false"}
        start = time.perf_counter()
        writer.options(**options).save()
        print(time.perf_counter() - start, flush=True)
    spark.stop()


if __name__ == "__main__":
    main(*sys.argv[1:])
