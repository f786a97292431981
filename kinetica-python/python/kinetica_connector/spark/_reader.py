"""Reads a table or query: planned on the driver, and fetched by executors."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql.datasource import DataSourceReader, Filter, In, InputPartition, Not

from .. import _native
from ..errors import ChangedError, KineticaError
from . import _reports
from ._options import EXECUTION, UNBOUNDED, Job
from ._portable import Portable


@dataclass
class Request:
    """What a DataFrame wants of the table."""

    columns: pa.Schema
    is_unbounded: bool
    conditions: list[str] = field(default_factory=list)


class Reader(Portable, DataSourceReader):
    """A partition is its place in the plan, the rows of the whole plan, and its own slice."""

    def __init__(self, job: Job, columns: pa.Schema) -> None:
        self.job = job
        self.request = Request(columns, is_unbounded=UNBOUNDED in job.options)

    def partitions(self) -> list[InputPartition]:
        if self.job.session.is_replanned and EXECUTION not in self.job.options:
            # Spark is only asking which filters we take. The rule plans the scan that will run.
            return [InputPartition(None)]
        source = self._source()
        slices, rows = source.plan(self.request)
        _reports.tell(source.take_remarks())
        return [InputPartition((at, rows, each)) for at, each in enumerate(slices)]

    def read(self, partition: InputPartition) -> Iterator[pa.RecordBatch]:
        if partition.value is None:
            raise KineticaError(
                "the optimizer has lost the rule that plans reads of Kinetica; "
                "call kinetica_connector.spark.register(spark) again"
            )
        at, planned_rows, own = partition.value
        source = self._source(on_executor=True)
        is_checked = at == 0 and self._is_plan_old() and not source.is_snapshot
        if is_checked and (rows := source.count(self.request)) != planned_rows:
            raise ChangedError(
                f"this read had {planned_rows} rows when Spark planned it, and has {rows} now; "
                'make a new DataFrame, as with .select("*"), or set egress.snapshot to keep the '
                "old rows"
            )
        return (pa.record_batch(batch) for batch in source.fetch(self.request, own))

    def _is_plan_old(self) -> bool:
        """Spark keeps a DataFrame's plan for its later actions."""
        task = TaskContext.get()
        running = task and task.getLocalProperty("spark.sql.execution.id")
        return not running or running != self.job.options.get(EXECUTION)

    def _source(self, on_executor: bool = False) -> Any:
        return _native.spark.Source(self.job.given(), on_executor)


class FilteringReader(Reader):
    def pushFilters(self, filters: list[Filter]) -> list[Filter]:
        source, declined = self._source(), []
        for each in filters:
            if condition := self._condition(source, each):
                self.request.conditions.append(condition)
            else:
                declined.append(each)
        return declined

    def _condition(self, source: Any, wanted: Filter) -> str | None:
        test: Any = wanted.child if isinstance(wanted, Not) else wanted
        path: tuple[str, ...] = getattr(test, "attribute", ())
        column = source.filterable(path[0]) if len(path) == 1 else None
        if column is None:
            return None
        values = test.value if isinstance(test, In) else [getattr(test, "value", None)]
        try:
            typed = pa.array(values, pa.schema(column).field(0).type)
        except (pa.ArrowException, OverflowError, TypeError):
            return None
        # A DataFrame may have the column as a wider type, with constants that the table's lacks.
        if typed.to_pylist() != list(values):
            return None
        constants = pa.record_batch({path[0]: typed})
        condition: str | None = source.condition(type(test).__name__, test is not wanted, constants)
        return condition
