"""One real Spark cluster on loopback, with two executor processes, for all tests here."""

import base64
import importlib.util
import json
import os
import re
import shutil
import sys
import urllib.request
import uuid
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import kinetica_connector as kc
import pytest
from kinetica_connector.testing import MockKinetica

USER, PASSWORD = "loader", "c0rrect-h0rse"
QUICK_START = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:-UsePerfData"
PATIENT_STREAM = {"stream.heartbeat": "0", "stream.connect_timeout": "120s"}
# Python runs this at its start. It stands in for a machine without the wheel.
HIDER = """
import os, sys

class Hider:
    def find_spec(self, name, path=None, target=None):
        if name == "kinetica_connector":
            raise ModuleNotFoundError(f"No module named {name!r}")

if "HIDE_KINETICA" in os.environ and "SPARK_EXECUTOR_DIRS" in os.environ:
    sys.meta_path.insert(0, Hider())
"""


def pytest_itemcollected(item):
    """Whichever test comes first waits for the cluster to start."""
    item.add_marker(pytest.mark.timeout(900))


def has_java():
    home = os.environ.get("JAVA_HOME")
    return shutil.which("java", path=home and os.path.join(home, "bin")) is not None


@pytest.fixture(scope="session")
def spark_environment(tmp_path_factory):
    """A Spark home of links, so that nothing is written beside the installed package."""
    if not has_java():
        pytest.skip("Spark needs Java 17 or later, and there is none")
    installed = Path(importlib.util.find_spec("pyspark").origin).parent
    home = tmp_path_factory.mktemp("spark-home")
    for name in ("bin", "jars", "python"):
        (home / name).symlink_to(installed / name)
    for name in ("conf", "tmp", "site"):
        (home / name).mkdir()
    (home / "site" / "sitecustomize.py").write_text(HIDER)
    java = f"{QUICK_START} -Djava.io.tmpdir={home}/tmp -Dderby.stream.error.file={home}/derby.log"
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        # Each kind of process has a zone of its own, and none has UTC.
        "spark.driver.extraJavaOptions": f"{java} -Duser.timezone=Asia/Kolkata",
        "spark.executor.extraJavaOptions": f"{java} -Duser.timezone=America/St_Johns",
        "spark.local.dir": home / "tmp",
        "spark.sql.warehouse.dir": home / "warehouse",
        "spark.hadoop.hive.exec.scratchdir": home / "hive",
        "spark.hadoop.javax.jdo.option.ConnectionURL": f"jdbc:derby:{home}/metastore;create=true",
        "spark.sql.shuffle.partitions": 2,
        "spark.default.parallelism": 2,
        "spark.task.maxFailures": 2,
        "spark.locality.wait": 0,
        "spark.network.timeout": "600s",
        "spark.executor.heartbeatInterval": "60s",
        "spark.worker.timeout": 600,
        "spark.python.authenticate.socketTimeout": "300s",
    }
    lines = (f"{key} {value}\n" for key, value in settings.items())
    (home / "conf" / "spark-defaults.conf").write_text("".join(lines))
    (home / "conf" / "log4j2.properties").write_text("rootLogger.level = off\n")
    scala = re.search(r"_(\d\.\d+)-", next(installed.glob("jars/spark-core_*.jar")).name)[1]
    package = Path(kc.__file__).parent.parent
    return {
        "SPARK_HOME": str(home),
        "SPARK_CONF_DIR": str(home / "conf"),
        "SPARK_SCALA_VERSION": scala,
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_LOCAL_HOSTNAME": "127.0.0.1",
        "SPARK_LAUNCHER_OPTS": QUICK_START,
        "PYSPARK_PYTHON": sys.executable,
        "PYSPARK_DRIVER_PYTHON": sys.executable,
        "PYTHONPATH": os.pathsep.join(map(str, [package, home / "site", installed.parent])),
        "TZ": "Pacific/Chatham",
    }


@pytest.fixture(scope="session")
def cluster(spark_environment):
    with MockKinetica(strict_routing=True, users={USER: PASSWORD}) as mock:
        yield mock


@pytest.fixture(scope="session")
def driver_log(spark_environment):
    return Path(spark_environment["SPARK_HOME"], "driver.log")


@pytest.fixture(scope="session")
def spark(spark_environment, cluster, driver_log):
    from kinetica_connector.spark import register
    from pyspark import SparkContext
    from pyspark.sql import SparkSession

    builder = SparkSession.builder.master("local-cluster[2,1,1024]").enableHiveSupport()
    defaults = {
        "database.url": cluster.url,
        "user": USER,
        "password": PASSWORD,
        "database.stream_url": cluster.stream_url,
        **PATIENT_STREAM,
    }
    for key, value in defaults.items():
        builder = builder.config(f"spark.datasource.kinetica.{key}", value)
    own_errors = os.dup(2)
    with pytest.MonkeyPatch.context() as patch, driver_log.open("w") as log:
        for name, value in spark_environment.items():
            patch.setenv(name, value)
        os.dup2(log.fileno(), 2)
        try:
            session = builder.getOrCreate()
        finally:
            os.dup2(own_errors, 2)
            os.close(own_errors)
    register(session)
    yield session
    driver = SparkContext._gateway.proc
    session.stop()
    driver.stdin.close()
    driver.wait()


@dataclass
class Server:
    """The cluster as one test sees it: a schema of its own, read without Spark."""

    mock: MockKinetica
    schema: str
    password = PASSWORD
    patient_stream = PATIENT_STREAM

    @property
    def login(self):
        return {"url": self.mock.url, "user": USER, "password": PASSWORD}

    def __getitem__(self, table):
        return f"{self.schema}.{table}"

    def sql(self, statement):
        return kc.sql(statement, options={"database": self.schema}, **self.login)

    def write(self, table, data, **arguments):
        return kc.write(data, self[table], create=True, **self.login, **arguments)

    def read(self, table):
        return kc.read(self[table], **self.login).to_arrow()

    def rows(self, table):
        """Tuples, in the order of the first column."""
        rows = (tuple(row.values()) for row in self.read(table).to_pylist())
        return sorted(rows, key=lambda row: row[0])

    def types(self, table):
        fields = self.read(table).schema
        return {field.name: field.metadata[b"kinetica.type"].decode() for field in fields}

    def tables(self):
        """Their names, but for the result tables of reads, which expire."""
        request = {"table_name": self.schema, "options": {"show_children": "true"}}
        shown = json.loads(json.loads(self._post("show/table", json.dumps(request)))["data_str"])
        names = (name.rpartition(".")[2] for name in shown["table_names"])
        return sorted(name for name in names if not name.startswith("kinetica_read_"))

    def set_faults(self, plan):
        self._post("mock/faults", plan)

    @contextmanager
    def statements(self):
        """A list that holds, afterwards, the SQL that the server was sent."""
        sent, before = [], len(self.mock.stats()["fired_faults"])
        self.set_faults("delay:0s endpoint=/execute/sql times=1000000")
        yield sent
        self.set_faults("")
        sent += [fired["subject"] for fired in self.mock.stats()["fired_faults"][before:]]

    def _post(self, path, body):
        login = base64.b64encode(f"{USER}:{PASSWORD}".encode()).decode()
        headers = {"Content-Type": "application/json", "Authorization": f"Basic {login}"}
        request = urllib.request.Request(f"{self.mock.url}/{path}", body.encode(), headers)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
            return reply.read()


@pytest.fixture
def db(cluster):
    server = Server(cluster, f"s{uuid.uuid4().hex}")
    kc.sql(f"CREATE SCHEMA {server.schema}", **server.login)
    yield server
    server.set_faults("")


@pytest.fixture
def told(spark, driver_log, wait_until):
    """Waits for a phrase in what the driver has written to standard error during this test."""
    start = driver_log.stat().st_size
    yield lambda phrase: wait_until(lambda: phrase.encode() in driver_log.read_bytes()[start:])
    assert PASSWORD not in driver_log.read_text()


@pytest.fixture
def save(spark, db):
    def save(frame, table="t", mode="append", **options):
        from kinetica_connector.spark import last_report

        frame.write.format("kinetica").options(**options).mode(mode).save(db[table])
        return last_report()

    return save


@pytest.fixture
def load(spark, db):
    def load(table="t", **options):
        return spark.read.format("kinetica").options(**options).load(db[table])

    return load


@pytest.fixture
def in_partitions(spark):
    """A DataFrame with these lists of rows as its partitions."""

    def make(schema, *partitions):
        rows = spark.sparkContext.parallelize(partitions, len(partitions)).flatMap(list)
        return spark.createDataFrame(rows, schema)

    return make
