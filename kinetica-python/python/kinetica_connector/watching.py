"""Watches a table for changes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Literal, TypeAlias

from . import _lifetime, _native, _notices
from ._options import Options, Path, gather
from .errors import GapError, GapWarning, OptionError
from .events import Deleted, Gap, Updated
from .rows import Batch

Change: TypeAlias = Literal["insert", "update", "delete"]
Event: TypeAlias = Batch | Updated | Deleted | Gap


def watch(
    table: str | None = None,
    *,
    events: Change | Sequence[Change] | None = None,
    filter: str | None = None,
    increasing_column: str | None = None,
    start_after: int | str | date | None = None,
    from_start: bool | None = None,
    checkpoint: Path | None = None,
    position: str | None = None,
    max_rows: int | None = None,
    on_gap: Literal["raise", "warn", "yield"] = "raise",
    stream_url: str | None = None,
    url: str | None = None,
    user: str | None = None,
    password: str | None = None,
    options: Options | None = None,
) -> Watcher:
    """Subscribes to a table's changes, and returns once the subscription is live.

    Args:
        table: `table` or `schema.table`.
        events: The changes to hear of; `insert` by default. The others come as counts.
        filter: Only inserted rows that pass this native expression.
        increasing_column: A column whose values grow with each row. With it, rows that the
            subscription misses are read from the table, and leave no gap.
        start_after: Also gives the stored rows above this value of the increasing column.
        from_start: Also gives all the stored rows. It needs an increasing column.
        checkpoint: A file that `Watcher.commit` writes, and from which a later watcher resumes.
        position: A `Watcher.position` to resume from.
        max_rows: Ends the stream after this many rows.
        on_gap: When changes were missed: `raise` a `GapError`, `warn` with a `GapWarning`, or
            `yield` the `Gap` among the batches.
        stream_url: The publisher of table monitors, if it is not where the head node says.
        url, user, password, options: As for `read`.
    """
    if on_gap not in ("raise", "warn", "yield"):
        raise OptionError(f"on_gap must be raise, warn or yield, not {on_gap!r}")
    if max_rows is not None and max_rows < 0:
        raise OptionError("max_rows must not be negative")
    given = gather(
        options,
        table=table,
        events=events,
        filter=filter,
        increasing_column=increasing_column,
        start_after=start_after,
        from_start=from_start,
        checkpoint=checkpoint,
        stream_url=stream_url,
        url=url,
        user=user,
        password=password,
    )
    return Watcher(_native.watch(given, position, max_rows), on_gap)


class Watcher:
    """An iterator over a table's changes. Use it in `with`, which removes the server's monitors.

    It gives a `Batch` of inserted rows, and `Updated`, `Deleted` or `Gap` only if asked to.
    """

    def __init__(self, native: _native.Watcher, on_gap: str) -> None:
        self._native = native
        self._on_gap = on_gap
        _lifetime.release_at_exit(self)

    @property
    def column_names(self) -> list[str]:
        """The columns of the latest batch. `pyarrow.schema(watcher)` gives their types too."""
        return self._native.header().column_names

    @property
    def position(self) -> str | None:
        """Text that covers exactly the events taken so far. None without an increasing column."""
        return self._native.position()

    def next(self, timeout: float | None = None) -> Event:
        """Waits for the next event, for at most `timeout` seconds.

        Raises:
            TimeoutError: Nothing came. Nothing is lost, and the watcher goes on.
            StopIteration: The stream has ended, by `max_rows` or `stop`.
            GapError: Changes were missed. The watcher goes on.
        """
        limit = None if timeout is None else timedelta(seconds=max(timeout, 0))
        while True:
            kind, value = self._native.next(limit)
            match kind:
                case "rows":
                    return Batch(value)
                case "updated":
                    return Updated(value)
                case "deleted":
                    return Deleted(value)
                case "timeout":
                    raise TimeoutError(f"no event came in {timeout} seconds")
                case "end":
                    raise StopIteration
            gap = Gap(*value)
            if self._on_gap == "yield":
                return gap
            if self._on_gap == "raise":
                raise GapError(str(gap), gap=gap)
            _notices.warn(str(gap), GapWarning)

    def commit(self) -> None:
        """Writes `position` to the checkpoint. Call it once the events taken are dealt with.

        Nothing else advances the checkpoint.
        """
        self._native.commit()

    def stop(self) -> None:
        """Unsubscribes, from any thread. The iterator gives what has arrived, and then ends."""
        self._native.stop()

    def close(self) -> None:
        """Unsubscribes, and discards the events that have not been taken."""
        self._native.close()

    def __enter__(self) -> Watcher:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None:
            self.close()
        else:
            # A server that is down must neither hold up the exception nor replace it.
            self._release()

    def __iter__(self) -> Iterator[Event]:
        return self

    def __next__(self) -> Event:
        return self.next()

    def __arrow_c_schema__(self) -> object:
        return self._native.header().__arrow_c_schema__()

    def _release(self) -> None:
        self._native.release()
