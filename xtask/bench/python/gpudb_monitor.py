"""Counts the rows of the vendor's table monitor, and prints the count at the start and the end."""

import logging
import sys
import threading
from typing import Any

from gpudb import GPUdbTableMonitor
from vendor import connect

PATIENCE_SECONDS = 300


def main(url: str, port: str, table: str, wanted: str) -> None:
    logging.disable(logging.WARNING)
    rows, expected, whole = 0, int(wanted), threading.Event()

    def count(_row: dict[str, Any]) -> None:
        nonlocal rows
        rows += 1
        if rows == expected:
            whole.set()

    callback = GPUdbTableMonitor.Callback(GPUdbTableMonitor.Callback.Type.INSERT_DECODED, count)
    options = GPUdbTableMonitor.Options(
        {"monitor_port": int(port), "max_retries": 1000, "wait_interval": 0}
    )
    db = connect(url)
    print(rows, flush=True)
    monitor = GPUdbTableMonitor.Client(db, table, [callback], options)
    monitor.start_monitor()
    whole.wait(PATIENCE_SECONDS)
    print(rows, flush=True)
    monitor.stop_monitor()


if __name__ == "__main__":
    main(*sys.argv[1:])
