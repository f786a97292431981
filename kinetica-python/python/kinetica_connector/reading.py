"""Reads tables, and runs SQL."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, time, timezone
from decimal import Decimal
from typing import TypeAlias
from uuid import UUID

from . import _native, _notices
from ._options import Options, gather, plain
from .errors import OptionError
from .rows import Rows

Parameter: TypeAlias = bool | int | float | str | Decimal | UUID | date | time | None


def read(
    table: str | None = None,
    *,
    query: str | None = None,
    parameters: Sequence[Parameter] = (),
    columns: Sequence[str] | None = None,
    filter: str | None = None,
    offset: int | None = None,
    limit: int | None = None,
    partitions: int | None = None,
    snapshot: bool | None = None,
    url: str | None = None,
    user: str | None = None,
    password: str | None = None,
    options: Options | None = None,
) -> Rows:
    """Reads a table, or a query's result, several pages at once and in no promised order.

    Args:
        table: `table` or `schema.table`.
        query: A query to read in place of a table.
        parameters: The query's parameters, as for `sql`.
        columns: Only these columns, in this order.
        filter: Only the rows that pass this SQL condition, which runs on the server as written.
        offset: Rows to skip.
        limit: The most rows to return.
        partitions: How many pages are fetched at once; 4 by default.
        snapshot: Copies the rows on the server first, so that writes cannot disturb the read.
        url: The head node, or else `KINETICA_URL`.
        user: The login's name, or else `KINETICA_USER`.
        password: The login's password, or else `KINETICA_PASSWORD`.
        options: Any other properties, by their keys.

    Raises:
        KineticaError: Here, or while the rows are consumed.
    """
    given = gather(
        options,
        table=table,
        query=query,
        offset=offset,
        limit=limit,
        partitions=partitions,
        snapshot=snapshot,
        url=url,
        user=user,
        password=password,
    )
    if isinstance(columns, str):
        columns = [columns]
    names = None if columns is None else list(columns)
    return Rows(_native.read(given, names, filter, _sendable(parameters)))


def sql(
    statement: str,
    parameters: Sequence[Parameter] = (),
    *,
    url: str | None = None,
    user: str | None = None,
    password: str | None = None,
    options: Options | None = None,
) -> Rows:
    """Runs a statement on the server, as written. A query's rows keep their order.

    Args:
        statement: Kinetica's SQL, with `?` or `$1`, `$2` and so on for the parameters.
        parameters: They are sent beside the statement, never pasted into it. A datetime with a
            zone is sent in UTC.
        url, user, password, options: As for `read`.

    Raises:
        InDoubtError: The statement may or may not have been applied. It is never sent twice.
        KineticaError: Here, or while the rows are consumed.
    """
    given = gather(options, url=url, user=user, password=password)
    return Rows(_native.sql(given, statement, _sendable(parameters)))


def _sendable(parameters: Sequence[Parameter]) -> list[object]:
    if isinstance(parameters, str | bytes | Mapping | set):
        raise OptionError(f"parameters must be a list or tuple, not {type(parameters).__name__}")
    return [_parameter(number, value) for number, value in enumerate(parameters, 1)]


def _parameter(number: int, value: object) -> object:
    """The server takes JSON, and so everything but numbers as text."""
    if isinstance(value, datetime | time):
        # pandas' NaT is a datetime that equals nothing.
        return _clock_text(number, value) if value == value else None
    if isinstance(value, Decimal):
        return format(value, "f") if value.is_finite() else float("nan")
    return str(value) if isinstance(value, date | UUID) else plain(value)


def _clock_text(number: int, value: datetime | time) -> str:
    if value.microsecond % 1000 or getattr(value, "nanosecond", 0):
        _notices.warn(f"parameter ${number} is cut to whole milliseconds")
    if isinstance(value, time):
        if value.tzinfo:
            raise OptionError(
                f"parameter ${number} is a time with a zone, which has no column type"
            )
        return value.isoformat("milliseconds")
    if value.utcoffset() is not None:
        value = value.astimezone(timezone.utc).replace(tzinfo=None)
    return value.isoformat(" ", "milliseconds")
