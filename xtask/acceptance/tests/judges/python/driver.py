"""Drives the vendor's Python client, unmodified, for the Rust tests beside this folder.

Each line of standard input is a JSON pair: a method of `Driver` and its arguments.
Each is answered by one line, `{"Ok": result}` or `{"Err": message}`. Only the
client's own errors are answered so; any other ends the program.

A value is null, an integer, `{"text": ...}`, `{"bytes": [...]}` or `{"real": digits}`.
The last form carries NaN, the infinities and the sign of zero, which JSON cannot.
"""

import json
import logging
import queue
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit
from urllib.request import urlopen

import gpudb

Cell = int | dict[str, Any] | None
Value = int | float | str | bytes | None
Rows = list[list[Cell]]

PATIENCE = 120


def to_value(cell: Cell) -> Value:
    if not isinstance(cell, dict):
        return cell
    if "real" in cell:
        return float(cell["real"])
    if "bytes" in cell:
        return bytes(cell["bytes"])
    return str(cell["text"])


def to_cell(value: Value) -> Cell:
    if isinstance(value, float):
        return {"real": repr(value)}
    if isinstance(value, bytes):
        return {"bytes": list(value)}
    if isinstance(value, str):
        return {"text": value}
    return value


def to_rows(records: Iterable[Iterable[Value]]) -> Rows:
    return [[to_cell(value) for value in record] for record in records]


def allow_only(urls: list[str]) -> None:
    """Ends the program before it connects to anything but these URLs."""
    allowed = [(url.hostname, url.port) for url in map(urlsplit, urls)]

    def check(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "socket.connect" and arguments[1][:2] not in allowed:
            sys.exit(f"{arguments[1]} is not one of the mock's addresses")

    sys.addaudithook(check)


@contextmanager
def opening_the_stream_on_a_retry(head: str) -> Iterator[None]:
    """Has the mock open its stream port when the monitor client logs that it was refused.

    The client first connects and then listens for that event, so it waits for ever if
    the port answers at once. Once it has seen a refusal, it is listening.
    """
    make_record = logging.getLogRecordFactory()

    def observe(*arguments: Any, **named: Any) -> logging.LogRecord:
        record = make_record(*arguments, **named)
        if record.getMessage().startswith("Retrying connection"):
            urlopen(f"{head}/mock/open-stream", data=b"").close()
        return record

    logging.setLogRecordFactory(observe)
    try:
        yield
    finally:
        logging.setLogRecordFactory(make_record)


class Driver:
    """One connection, and what the tests do with it."""

    db: Any
    monitor: Any = None
    events: dict[str, queue.Queue[Any]]

    def connect(
        self,
        urls: list[str],
        snappy: bool,
        user: str | None,
        password: str | None,
        token: str | None,
    ) -> str:
        """Connects to the head, which is the first URL. Returns the server's version."""
        allow_only(urls)
        encoding = "SNAPPY" if snappy else "BINARY"
        options = gpudb.GPUdb.Options()
        options.encoding = encoding
        options.host_manager_port = urlsplit(urls[0]).port
        options.logging_level = logging.ERROR
        options.timeout = 60
        options.username = user
        options.password = password
        options.oauth_token = token
        self.db = gpudb.GPUdb(host=urls[0], options=options)
        if self.db.encoding != encoding:
            sys.exit("python-snappy is missing; see xtask/requirements/test.txt")
        return str(self.db.server_version)

    def create_schema(self, schema: str) -> None:
        reply = self.db.create_schema(schema, {"no_error_if_exists": "true"})
        if not reply.is_ok():
            raise gpudb.GPUdbException(reply.get_error_msg())

    def create(self, table: str, columns: list[dict[str, Any]], replicated: bool) -> None:
        definition = [[c["name"], c["base"], *c["properties"]] for c in columns]
        options = gpudb.GPUdbTableOptions().is_replicated(replicated)
        gpudb.GPUdbTable(definition, table, options=options, db=self.db)

    def describe(self, table: str) -> list[dict[str, Any]]:
        columns = gpudb.GPUdbTable(name=table, db=self.db).get_table_type().columns
        return [
            {"name": c.name, "base": c.column_type, "properties": c.column_properties}
            for c in columns
        ]

    def insert(self, table: str, rows: Rows, batch_rows: int) -> None:
        target = gpudb.GPUdbTable(
            name=table,
            db=self.db,
            use_multihead_ingest=True,
            multihead_ingest_batch_size=batch_rows,
        )
        target.insert_records([[to_value(cell) for cell in row] for row in rows])
        target.flush_data_to_server()

    def read_records(self, table: str) -> Rows:
        source = gpudb.GPUdbTable(name=table, db=self.db)
        rows: Rows = []
        while page := source.get_records(offset=len(rows)):
            rows += to_rows(record.values() for record in page)
        return rows

    def read_columns(self, table: str, columns: list[str]) -> Rows:
        source = gpudb.GPUdbTable(name=table, db=self.db)
        rows: Rows = []
        while page := source.get_records_by_column(
            columns, offset=len(rows), get_column_major=False
        ):
            rows += to_rows(record.values() for record in page)
        return rows

    def execute(self, sql: str, parameters: list[Any]) -> int:
        return int(self.db.execute(sql, sql_params=parameters))

    def query(self, sql: str, parameters: list[Any], page_rows: int) -> Rows:
        with self.db.query(sql, batch_size=page_rows, sql_params=parameters) as records:
            return to_rows(records)

    def watch(self, table: str, head: str, port: int) -> None:
        """Starts the table-monitor client, for all three events. `port` must be closed."""
        monitors = gpudb.GPUdbTableMonitor
        kinds = ["INSERT_DECODED", "UPDATED", "DELETED"]
        self.events = {kind: queue.Queue() for kind in kinds}
        callbacks = [
            monitors.Callback(monitors.Callback.Type[kind], events.put)
            for kind, events in self.events.items()
        ]
        # ZeroMQ connects past `allow_only`, and would otherwise use port 9002.
        options = monitors.Options({"monitor_port": port, "max_retries": 1000, "wait_interval": 0})
        with opening_the_stream_on_a_retry(head):
            self.monitor = monitors.Client(self.db, table, callbacks, options)
        self.monitor.logging_level = logging.CRITICAL
        self.monitor.start_monitor()

    def next_rows(self, rows: int) -> Rows:
        inserted = self.events["INSERT_DECODED"]
        return to_rows(inserted.get(timeout=PATIENCE).values() for _ in range(rows))

    def next_count(self, kind: str) -> int:
        return int(self.events[kind].get(timeout=PATIENCE))

    def stop_watching(self) -> int:
        """Returns the number of events that were received and not taken."""
        if self.monitor is None:
            return 0
        monitor, self.monitor = self.monitor, None
        monitor.stop_monitor()
        return sum(events.qsize() for events in self.events.values())


def serve(driver: Driver) -> None:
    for line in sys.stdin.buffer:
        method, arguments = json.loads(line)
        try:
            reply = {"Ok": getattr(driver, method)(**arguments)}
        except (
            gpudb.GPUdbException,
            gpudb.gpudb_multihead_io.InsertionException,
        ) as error:
            reply = {"Err": str(error)}
        print(json.dumps(reply), flush=True)


def main() -> None:
    driver = Driver()
    try:
        serve(driver)
    finally:
        # The monitor's threads would keep the program alive.
        driver.stop_watching()


if __name__ == "__main__":
    main()
