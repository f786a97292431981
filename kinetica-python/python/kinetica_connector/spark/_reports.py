"""Tells the user what happened.

Spark runs a data source in Python processes of its own. On the driver they share only its standard
error and its disk with the user's program.
"""

import atexit
import functools
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._notices import _printable
from ..report import Adjusted, BadRow, Report

_FILE = "last.json"
_BAD_ROWS_SHOWN = 10


@functools.cache
def folder() -> str:
    path, owner = tempfile.mkdtemp(prefix="kinetica-spark-"), os.getpid()

    @atexit.register
    def remove() -> None:
        if os.getpid() == owner:
            shutil.rmtree(path, ignore_errors=True)

    return path


def tell(remarks: Iterable[str]) -> None:
    for remark in remarks:
        print(f"kinetica: {_printable(remark)}", file=sys.stderr, flush=True)


def forget(folder: str) -> None:
    with suppress(OSError):
        Path(folder, _FILE).unlink()


def publish(folder: str, report: str, remarks: list[str], is_staged: bool) -> None:
    """Tells of all in a report that is not plain success, and keeps it."""
    fields = json.loads(report)
    fields.update(staged=is_staged, warnings=list(dict.fromkeys(remarks + fields["warnings"])))
    told = _report(fields)
    tell(told.warnings)
    tell(f'column "{each.column}": {each.values} value(s) {each.change}' for each in told.adjusted)
    if told.bad:
        tell([f"{told.bad} of {told.rows} rows were bad, and are not in the table"])
        tell(f"bad {row}" for row in told.bad_rows[:_BAD_ROWS_SHOWN])
    _keep(folder, fields)


def publish_analysis(folder: str, statement: str) -> None:
    print(statement, file=sys.stderr, flush=True)
    _keep(folder, statement)


def last(folder: str) -> Report | str | None:
    try:
        kept = json.loads(Path(folder, _FILE).read_text())
    except FileNotFoundError:
        return None
    return kept if isinstance(kept, str) else _report(kept)


def _keep(folder: str, value: Any) -> None:
    # The rows are published, so this must not fail the job. With Spark Connect there is no folder.
    with suppress(OSError):
        draft = Path(folder, f"{os.getpid()}.json")
        draft.write_text(json.dumps(value))
        draft.replace(Path(folder, _FILE))


def _report(fields: dict[str, Any]) -> Report:
    bad_rows = (
        BadRow("input", row["row"] + 1, False, row["column"], row["value"], row["reason"], message)
        for row, message in fields["bad_rows"]
    )
    nested: dict[str, Any] = {
        "adjusted": tuple(Adjusted(*each) for each in fields["adjusted"]),
        "bad_rows": tuple(bad_rows),
        "warnings": tuple(fields["warnings"]),
    }
    return Report(**(fields | nested))
