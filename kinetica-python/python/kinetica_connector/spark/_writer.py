"""Writes a DataFrame or a stream: executors stage rows, and the driver publishes them."""

import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql.datasource import (
    DataSourceArrowWriter,
    DataSourceStreamArrowWriter,
    WriterCommitMessage,
)
from pyspark.sql.types import StructType

from .. import _native
from ..errors import KineticaError, OptionError
from . import _reports, _schema
from ._options import CHECKPOINT, DECLARED_TYPES, Job
from ._portable import Portable

Messages = list[WriterCommitMessage | None]


@dataclass(frozen=True)
class Step:
    """One run of a micro-batch."""

    query: str
    number: int
    group: str
    """What its staged rows can be found by if no task gets to send a message."""
    began: int
    is_complete: bool


@dataclass
class Done(WriterCommitMessage):
    """From one attempt at a task. Spark passes on only that of the attempt which it commits."""

    outcome: str
    step: Step | None


class _Writing(Portable):
    def __init__(self, job: Job, schema: StructType) -> None:
        self.job = job
        self.columns = _schema.to_written(schema)

    def _sink(self, on_executor: bool = False) -> Any:
        is_declared = DECLARED_TYPES in self.job.options
        return _native.spark.Sink(self.job.given(), self.columns, is_declared, on_executor)

    def _run(self, batches: Iterator[pa.RecordBatch], begun: str | None, step: Step | None) -> Done:
        context = _task_context()
        attempt = context.partitionId(), context.taskAttemptId(), context.attemptNumber() > 0
        with closing(self._sink(on_executor=True).task(*attempt, begun, step)) as task:
            for batch in batches:
                # Spark labels instants with the session's zone, which must not count.
                task.write(batch if batch.schema == self.columns else batch.cast(self.columns))
            return Done(task.finish(), step)

    def _publish(self, sink: Any, report: str) -> None:
        _reports.publish(self.job.session.reports, report, sink.take_remarks(), sink.is_staged)


class Writer(_Writing, DataSourceArrowWriter):
    """Spark makes one on the driver, and sends copies to the tasks and to the commit."""

    def __init__(self, job: Job, schema: StructType) -> None:
        _reports.forget(job.session.reports)
        super().__init__(job, schema)
        sink = self._sink()
        try:
            self.begun: str | None = None if sink.analyze_only else sink.begin()
        except KineticaError:
            # A misspelt key may be the cause.
            _reports.tell(sink.take_remarks())
            raise

    def write(self, iterator: Iterator[pa.RecordBatch]) -> Done:
        return self._run(iterator, self.begun, None)

    def commit(self, messages: Messages) -> None:
        sink, outcomes = self._sink(), [done.outcome for done in _all_done(messages)]
        if self.begun is None:
            _reports.tell(sink.take_remarks())
            _reports.publish_analysis(self.job.session.reports, sink.analyze(outcomes))
        else:
            self._publish(sink, sink.commit(self.begun, outcomes))

    def abort(self, messages: Messages) -> None:
        if self.begun is None:
            return
        sink = self._sink()
        if not sink.is_staged:
            _reports.tell(["the write failed, and was not staged: rows that it stored remain"])
        try:
            sink.abort(self.begun)
        except KineticaError as error:
            _tell_of_stage_left(error)


class StreamWriter(_Writing, DataSourceStreamArrowWriter):
    """Spark makes one for a micro-batch's tasks and another for its commit, so none has a past."""

    def __init__(self, job: Job, schema: StructType, is_complete: bool) -> None:
        super().__init__(job, schema)
        self.is_complete = is_complete
        self.began = time.time_ns() // 1_000_000
        if self._sink().analyze_only:
            raise OptionError("ingester.analyze_data_only is refused: a stream has no end")

    def write(self, iterator: Iterator[pa.RecordBatch]) -> Done:
        context = _task_context()
        query = context.getLocalProperty("sql.streaming.queryId")
        number = context.getLocalProperty("streaming.sql.batchId")
        if query is None or number is None:
            raise KineticaError("Spark does not say which micro-batch this task belongs to")
        group = self.job.options.get(CHECKPOINT, query)
        step = Step(query, int(number), group, self.began, self.is_complete)
        return self._run(iterator, None, step)

    def commit(self, messages: Messages, batchId: int) -> None:
        _reports.forget(self.job.session.reports)
        sink, done = self._sink(), _all_done(messages)
        if done:
            self._publish(sink, sink.commit_step(done[0].step, [each.outcome for each in done]))

    def abort(self, messages: Messages, batchId: int) -> None:
        _reports.forget(self.job.session.reports)
        groups = (done.step.group for done in messages if isinstance(done, Done) and done.step)
        try:
            if group := next(groups, self.job.options.get(CHECKPOINT)):
                self._sink().abort_steps(group)
        except KineticaError as error:
            _tell_of_stage_left(error)


def _task_context() -> TaskContext:
    context = TaskContext.get()
    if context is None:
        raise KineticaError("rows can be written only from a Spark task")
    return context


def _all_done(messages: Messages) -> list[Done]:
    done = [message for message in messages if isinstance(message, Done)]
    if len(done) < len(messages):
        raise KineticaError("Spark commits a write that one of its tasks did not finish")
    return done


def _tell_of_stage_left(error: KineticaError) -> None:
    """An error raised from an abort would take the place of the one that failed the job."""
    _reports.tell([f"a stage may be left, for `kinetica stages clear` to drop: {error}"])
