"""A mock Kinetica cluster for your own tests.

    from kinetica_connector.testing import MockKinetica

    with MockKinetica() as mock:
        kinetica_connector.write(frame, "trips", url=mock.url, create=True)

It runs the `mock-kinetica` program, which is not part of this package. Install that with
`cargo install --locked --path mock-kinetica`, or name it in `KINETICA_MOCK`.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import tempfile
import threading
import urllib.request
import weakref
from collections.abc import Mapping, Sequence
from typing import IO, Any, Literal

from .errors import KineticaError

__all__ = ["MockError", "MockKinetica"]

_PATIENCE_SECONDS = 60


class MockError(KineticaError):
    """The mock is not installed, or did not start."""


class MockKinetica:
    """A head node and its workers on free loopback ports, running from now until `stop`."""

    url: str
    """The head node."""
    stream_url: str
    """The publisher of table monitors."""

    def __init__(
        self,
        *,
        workers: int | None = None,
        strict_routing: bool = False,
        sink: bool = False,
        max_page_rows: int | None = None,
        server_version: str | None = None,
        users: Mapping[str, str] | None = None,
        faults: str | None = None,
        arguments: Sequence[str] = (),
        program: str | os.PathLike[str] | None = None,
    ) -> None:
        """Starts the mock, and returns once it listens.

        Args:
            workers: 2 by default; 0 turns multi-head ingest off.
            strict_routing: Makes workers refuse rows that they do not own.
            sink: Counts inserted rows and discards them, for benchmarks.
            max_page_rows: The most rows in one reply.
            server_version: The release to act as, such as `7.1.9.0`.
            users: Names and passwords. Everyone else is then refused.
            faults: A plan, such as `drop:after endpoint=/insert/records nth=2`.
            arguments: Any other arguments of `mock-kinetica`.
            program: Its path, or else `KINETICA_MOCK`, or else it is looked for on `PATH`.
        """
        values = {
            "port": 0,
            "workers": workers,
            "max-page-rows": max_page_rows,
            "server-version": server_version,
            "faults": faults,
        }
        flags = {"strict-routing": strict_routing, "sink": sink}
        command = [
            _find(program),
            *(f"--{name}={value}" for name, value in values.items() if value is not None),
            *(f"--{name}" for name, is_on in flags.items() if is_on),
            *(f"--user={name}:{password}" for name, password in (users or {}).items()),
            *arguments,
        ]
        with tempfile.TemporaryFile("w+") as complaints:
            # In a session of its own it outlasts a Ctrl-C, so that clean-up can still reach it.
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=complaints,
                text=True,
                start_new_session=True,
            )
            self._stop = weakref.finalize(self, _stop, process, os.getpid())
            self.url, self.stream_url = _addresses(process, complaints)

    def stats(self) -> dict[str, Any]:
        """Counters such as `calls`, `rows_received`, `fired_faults` and `monitors`."""
        stats: dict[str, Any] = json.loads(self._call("GET", "stats"))
        return stats

    def disturb(
        self,
        how: Literal["drop-subscribers", "close-stream", "open-stream", "restart", "lose-monitors"],
    ) -> None:
        """Disturbs the table monitors. It is in effect on return."""
        self._call("POST", how)

    def stop(self) -> None:
        """Stops the mock, as do the end of `with`, garbage collection and Python's exit."""
        self._stop()

    def __enter__(self) -> MockKinetica:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _call(self, method: str, path: str) -> bytes:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        request = urllib.request.Request(f"{self.url}/mock/{path}", method=method)
        with direct.open(request, timeout=_PATIENCE_SECONDS) as reply:
            return bytes(reply.read())


def _find(program: str | os.PathLike[str] | None) -> str:
    name = os.fspath(program or os.environ.get("KINETICA_MOCK") or "mock-kinetica")
    found = shutil.which(name)
    if found is None:
        raise MockError(
            f"there is no program {name!r}; install it with `cargo install --locked --path "
            "mock-kinetica`, and put it on PATH or name it in KINETICA_MOCK"
        )
    return found


def _addresses(process: subprocess.Popen[str], complaints: IO[str]) -> list[str]:
    watchdog = threading.Timer(_PATIENCE_SECONDS, process.kill)
    watchdog.start()
    try:
        addresses = []
        for opening in ("listening on ", "monitor on "):
            line = process.stdout.readline() if process.stdout else ""
            if not line.startswith(opening):
                _stop(process, os.getpid())
                complaints.seek(0)
                why = complaints.read().strip() or f"it did not print {opening.strip()!r}"
                raise MockError(f"the mock did not start: {why}")
            addresses.append(line.removeprefix(opening).strip())
        return addresses
    finally:
        watchdog.cancel()
        watchdog.join()


def _stop(process: subprocess.Popen[str], owner: int) -> None:
    # A forked child must leave its parent's mock running.
    if os.getpid() == owner:
        with process:
            process.kill()
