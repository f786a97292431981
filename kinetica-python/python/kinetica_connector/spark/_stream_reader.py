"""Follows a table's inserts.

One process on the driver keeps the subscription, and Spark holds each micro-batch's rows for its
tasks. Only after a restart does an executor read a batch, from the table.
"""

import atexit
import signal
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pyarrow as pa
from pyspark.sql.datasource import SimpleDataSourceStreamReader
from pyspark.sql.streaming.datasource import SupportsTriggerAvailableNow

from .. import _native
from ..errors import GapError, KineticaError, OptionError
from . import _reports
from ._offsets import Offset
from ._options import Job
from ._portable import Portable

_MAX_BATCH_BYTES = 64 << 20
_MAX_BATCH_SECONDS = 2
_WAIT_MILLISECONDS = 20
_NEEDS_COLUMN = "a stream with no stream.increasing_column cannot read them from the table"


class StreamReader(Portable, SimpleDataSourceStreamReader, SupportsTriggerAvailableNow):
    def __init__(self, job: Job, columns: pa.Schema) -> None:
        self.job = job
        self.columns = columns
        self.fails_on_gaps = job.fails_on_data_loss()
        self.run = uuid.uuid4().hex
        self.monitor: Any = None
        self.feed: Any = None
        self.initial: Offset | None = None
        self.reached: Offset | None = None
        """Where the feed stands."""
        self.gap: str | None = None
        """One that comes after the rows which were last handed over."""
        self.stops_when_caught_up = False
        self._monitor()

    def prepareForTriggerAvailableNow(self) -> None:
        if not self._monitor().has_increasing_column:
            raise OptionError(f"availableNow wants the rows that are there, and {_NEEDS_COLUMN}")
        self.stops_when_caught_up = True

    def initialOffset(self) -> dict[str, Any]:
        # Spark asks again once it has read the first batch.
        if self.initial is None:
            self._subscribe(None)
            position = self.feed.position() or ""
            self.initial = self.reached = Offset(self.run, position=position, previous=position)
        return self.initial.to_json()

    def read(self, start: dict[str, Any]) -> tuple[Iterator[Any], dict[str, Any]]:
        before = Offset.from_json(start)
        if before != self.reached:
            self._resume(before)
        batches, position = ([], before.position) if self.gap else self._take(before.position)
        _reports.tell(self.monitor.take_remarks())
        after, rows = before, sum(len(batch) for batch in batches)
        if batches or self.gap:
            after = replace(after, run=self.run, rows=before.rows + rows, batch_rows=rows)
            after = replace(after, position=position, previous=before.position)
        if self.gap and not batches:
            self._meet(self.gap)
            self.gap, after = None, replace(after, gaps=before.gaps + 1)
        self.reached = after
        return iter(batches), after.to_json()

    def readBetweenOffsets(self, start: dict[str, Any], end: dict[str, Any]) -> Iterator[Any]:
        batch = Offset.from_json(end)
        if start == end or batch.batch_rows == 0:
            return
        if not batch.position:
            self._meet(f"{batch.batch_rows} row(s) of an unfinished batch; {_NEEDS_COLUMN}")
            return
        for item in self._monitor(on_executor=True).replay(batch.previous, batch.position):
            if isinstance(item, str):
                self._meet(item)
            else:
                yield pa.record_batch(item)

    def _take(self, position: str) -> tuple[list[pa.RecordBatch], str]:
        """The rows that have arrived, up to a gap, and the position after them."""
        batches, size, deadline = [], 0, time.monotonic() + _MAX_BATCH_SECONDS

        def is_over() -> bool:
            if self.stops_when_caught_up:
                return bool(self.feed.is_caught_up())
            return time.monotonic() > deadline

        while size < _MAX_BATCH_BYTES and not is_over():
            item = self.feed.next(_WAIT_MILLISECONDS)
            if isinstance(item, str):
                self.gap = item
                break
            if item is not None:
                batches.append(pa.record_batch(item))
                size, position = size + batches[-1].nbytes, self.feed.position() or ""
            elif self.feed.is_caught_up():
                break
        return batches, position

    def _resume(self, offset: Offset) -> None:
        self._subscribe(offset.position or None)
        if not offset.position:
            self.gap = f"any that were inserted while the query was stopped; {_NEEDS_COLUMN}"

    def _meet(self, gap: str) -> None:
        message = f"the stream has missed rows: {gap}"
        if self.fails_on_gaps:
            raise GapError(f"{message}. Set failOnDataLoss to false to go on without them")
        _reports.tell([message])

    def _subscribe(self, position: str | None) -> None:
        if self.monitor is None:
            self.monitor = self._monitor()
            # Spark tells a simple reader nothing when its query stops, and terminates its process.
            # If that is exiting already, the signal can cut one of these short, but not both.
            atexit.register(self._close_at_exit)
            atexit.register(self._close_at_exit)
            _on_termination(_exit)
        self._close()
        self.feed, self.gap = self.monitor.open(position), None

    def _close_at_exit(self) -> None:
        _on_termination(signal.SIG_IGN)
        self._close()

    def _close(self) -> None:
        feed, self.feed = self.feed, None
        try:
            if feed is not None:
                feed.close()
        except KineticaError as error:
            _reports.tell([f"a monitor is left, for `kinetica monitors` to clear: {error}"])

    def _monitor(self, on_executor: bool = False) -> Any:
        return _native.spark.Monitor(self.job.given(), self.columns, on_executor)


def _exit(*_: object) -> None:
    _on_termination(signal.SIG_IGN)
    sys.exit()


def _on_termination(handler: Any) -> None:
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, handler)
