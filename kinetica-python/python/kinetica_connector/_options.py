"""Turns keyword arguments and `options` into property keys and text."""

import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta, tzinfo
from typing import Any, TypeAlias

from . import _native
from .errors import OptionError

Path: TypeAlias = str | os.PathLike[str]
Value: TypeAlias = Path | bool | int | float | date | timedelta | tzinfo | Sequence[str] | None
Options: TypeAlias = Mapping[str, Value]

KEYS = {
    "url": "database.url",
    "user": "database.username",
    "password": "database.password",
    "table": "table.name",
    "create": "table.create",
    "mode": "table.save_mode",
    "truncate": "table.truncate",
    "upsert": "table.update_on_existing_pk",
    "evolve": "table.append_new_columns",
    "primary_key": "table.primary_key",
    "shard_key": "table.shard_key",
    "flatten": "ingester.flatten_source_schema",
    "time_zone": "ingester.use_timezone",
    "staged": "ingester.staged",
    "fail_on_errors": "ingester.fail_on_errors",
    "max_errors": "ingester.max_errors",
    "rejects": "ingester.rejects_path",
    "analyze_only": "ingester.analyze_data_only",
    "query": "query",
    "offset": "egress.offset",
    "limit": "egress.limit",
    "partitions": "spark.num_partitions",
    "snapshot": "egress.snapshot",
    "stream_url": "database.stream_url",
    "events": "stream.events",
    "filter": "stream.filter",
    "increasing_column": "stream.increasing_column",
    "start_after": "stream.start_after",
    "from_start": "stream.from_start",
    "checkpoint": "stream.checkpoint",
}
"""The property behind each keyword argument."""


@dataclass(frozen=True, repr=False)
class Given:
    """Options as the native module takes them. They hold secrets."""

    options: Sequence[tuple[str, str]] = field(default_factory=list)
    defaults: Sequence[tuple[str, str, str]] = field(default_factory=list)
    """Key, value, and the name of where it came from."""
    job_file: str | None = None
    environment: bool = True
    """Whether `KINETICA_URL`, `KINETICA_USER` and `KINETICA_PASSWORD` are defaults."""


def gather(options: Options | None, job_file: Path | None = None, /, **keywords: Value) -> Given:
    """A keyword argument wins over `options`, and None leaves a key unset."""
    named = {KEYS[name]: value for name, value in keywords.items() if value is not None}
    others = {}
    for key, value in (options or {}).items():
        name = _native.property_name(key)
        # Beside a job file, an unknown key may be a variable of that file.
        if name is None and job_file is None:
            nearest = _native.nearest_key(key)
            hint = f"; did you mean {nearest}?" if nearest else ""
            raise OptionError(f"{key!r} is not a known key{hint}")
        if value is not None and name not in named:
            others[key] = value
    pairs = [(key, _text(key, value)) for key, value in (named | others).items()]
    return Given(pairs, job_file=None if job_file is None else os.fspath(job_file))


def _text(key: str, value: Any) -> str:
    value = plain(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, timedelta):
        return f"{value // timedelta(milliseconds=1)}ms"
    if isinstance(value, numbers.Real | date | tzinfo):
        return str(value)
    if isinstance(value, Sequence) and all(isinstance(item, str) for item in value):
        return ",".join(map(_item, value))
    raise OptionError(
        f"{key} cannot be of type {type(value).__name__}; give text, a number, a bool, a path, "
        "a timedelta or a list of text"
    )


def _item(text: str) -> str:
    if text and text == text.strip() and "," not in text and "`" not in text:
        return text
    return "`" + text.replace("`", "``") + "`"


def plain(value: Any) -> Any:
    """Python's own bool, int or float for a NumPy one."""
    kind = getattr(getattr(value, "dtype", None), "kind", None)
    is_number = kind in ("b", "i", "u", "f") and getattr(value, "shape", None) == ()
    return value.item() if is_number else value
