import shutil
import subprocess
import sys
from datetime import datetime
from os import environ
from pathlib import Path

import pytest
from kinetica_connector.spark import submit


def test_spark_submit_loads_a_query_of_a_hive_table(spark, spark_environment, db, tmp_path):
    spark.sql("CREATE TABLE visits (id INT, city STRING) STORED AS TEXTFILE")
    home = Path(spark_environment["SPARK_HOME"])
    (home / "warehouse" / "visits" / "rows").write_text("1\x01Oslo\n2\x01Lima\n3\x01Santiago\n")
    # Only one process can open an embedded metastore.
    shutil.copytree(home / "metastore", tmp_path / "meta", ignore=shutil.ignore_patterns("*.lck"))

    (tmp_path / "visits.sql").write_text("SELECT * FROM visits WHERE id > 1;\n")
    login = "".join(f"{key} = {value}\n" for key, value in db.login.items())
    (tmp_path / "site.properties").write_text(login)
    (tmp_path / "job.properties").write_text(
        "include = site.properties\nloader.sql-file = visits.sql\n"
        "table.name = overridden\ntable.create = true\n"
    )
    environment = environ | spark_environment
    find = [sys.executable, "-m", "kinetica_connector.spark"]
    done = subprocess.run(
        [
            *(home / "bin" / "spark-submit", "--master", "local[1]", "--conf"),
            f"spark.hadoop.javax.jdo.option.ConnectionURL=jdbc:derby:{tmp_path}/meta",
            subprocess.check_output(find, env=environment, text=True).strip(),
            *("job.properties", "--table.name", db["t"]),
        ],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )

    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.splitlines()[-3:] == [
        "Total rows = 2",
        "Converted rows = 2",
        "Columns failed conversion = 0",
    ]
    assert (db.rows("t"), db.types("t")["city"]) == ([(2, "Lima"), (3, "Santiago")], "char8")
    assert db.password not in done.stdout + done.stderr


def test_a_folder_of_csv_with_no_header_loads_by_position_and_as_written(spark, db, tmp_path):
    db.sql("CREATE TABLE t (id INT, note VARCHAR(16), seen DATETIME)")
    (tmp_path / "a.csv").write_text('1;"two\n""lines""";2020-03-08 02:30:00\n2;NA;\n')
    (tmp_path / "_SUCCESS").write_text("no rows")
    job = {"source.data_path": str(tmp_path), "source.data_format": "csv", "table.name": db["t"]}
    report = submit.run(spark, job | {"source.csv_separator": ";", "spark.rows_per_partition": "2"})

    assert report.warnings == ()
    assert db.rows("t") == [(1, 'two\n"lines"', datetime(2020, 3, 8, 2, 30)), (2, "NA", None)]


def test_declared_types_that_a_column_cannot_hold_fail_before_loading(spark, db, tmp_path):
    db.sql("CREATE TABLE t (id INT)")
    (tmp_path / "query.sql").write_text("SELECT 1L AS id")
    with pytest.raises(Exception, match="too narrow for the input's types.*id"):
        submit.run(spark, {"source.sql_file": str(tmp_path / "query.sql"), "table.name": db["t"]})
    assert db.rows("t") == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give one of source.data_path and source.sql_file"),
        (["--source.data_path=a", "--source.sql_file=b"], "give one of"),
        (["--password", "s3cret", "s3cret"], "each key needs `--`"),
        (["--table.create", "maybe"], "table.create"),
        (["missing.properties"], "missing.properties"),
    ],
)
def test_a_wrong_call_ends_with_status_2_before_spark_starts(arguments, message, capsys):
    assert submit.main(arguments) == 2
    errors = capsys.readouterr().err
    assert message in errors and "s3cret" not in errors
