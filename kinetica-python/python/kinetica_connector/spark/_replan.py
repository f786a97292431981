"""What `register` does in Spark's JVM: above all, it adds the rule of `Replan.java`."""

import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import resources
from typing import Any

from .._notices import warn

_SOURCE = resources.files(__package__) / "Replan.java"


def install(spark: Any, names: Sequence[str], defaults: Mapping[str, str]) -> bool:
    """Gives False, with a warning, for a session that cannot have it."""
    if _is_remote(spark):
        reason = "a Spark Connect session takes no optimizer rule"
    else:
        from py4j.protocol import Py4JError

        try:
            # Spark brings this compiler for its own generated code.
            compiler = spark._jvm.org.codehaus.janino.SimpleCompiler()
            compiler.setParentClassLoader(spark._jsparkSession.getClass().getClassLoader())
            # Py4J remembers methods by their class's name, so each copy needs its own.
            package = f"kinetica.copy{uuid.uuid4().hex}"
            text = _SOURCE.read_text()
            compiler.cook(text.replace("package kinetica;", f"package {package};"))
            rule = compiler.getClassLoader().loadClass(f"{package}.Replan").newInstance()
            bounds = defaults.get("egress.offset"), defaults.get("egress.limit")
            rule.install(spark._jsparkSession, ",".join(names), *bounds)
            return True
        except Py4JError as error:
            cause = str(getattr(error, "java_exception", error)).partition("\n\tat ")[0]
            reason = f"its optimizer rule does not fit Spark {spark.version} ({cause})"
    warn(
        f"Kinetica gets no filters, since {reason}: a DataFrame fetches all rows and columns, and "
        "egress.offset and egress.limit come before its filters"
    )
    return False


@contextmanager
def active(spark: Any) -> Iterator[None]:
    """Spark refuses one session a source's name that the active session has."""
    if _is_remote(spark):
        yield
        return
    sessions = spark._jvm.org.apache.spark.sql.classic.SparkSession
    before = sessions.getActiveSession()
    sessions.setActiveSession(spark._jsparkSession)
    try:
        yield
    finally:
        if before.isDefined():
            sessions.setActiveSession(before.get())


def _is_remote(spark: Any) -> bool:
    return type(spark).__module__.startswith("pyspark.sql.connect")
