"""Turns the data of a write into a series of Arrow streams."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Protocol, TypeAlias

from .errors import InputError
from .rows import Rows


class ArrowStream(Protocol):
    """A pyarrow table, batch or reader, a pandas or Polars frame, a DuckDB relation, and so on."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


Data: TypeAlias = ArrowStream | Iterable[ArrowStream]


def parts(data: Data, warn: Callable[[str], None]) -> Iterator[ArrowStream]:
    """The first part gives the columns. What is no data at all is refused at once."""
    if hasattr(data, "__arrow_c_stream__"):
        return _parts([data], warn)
    if isinstance(data, Iterable) and not isinstance(data, str | bytes | Mapping):
        return _parts(data, warn)
    raise _not_a_table(data)


def first(parts: Iterator[ArrowStream]) -> ArrowStream:
    try:
        return next(parts)
    except StopIteration:
        message = "the input has no batches, so its columns are unknown; give an empty table"
        raise InputError(message) from None
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"cannot read the input: {type(error).__name__}: {error}") from error


def _parts(sources: Iterable[Any], warn: Callable[[str], None]) -> Iterator[ArrowStream]:
    for source in sources:
        # A C stream would turn the exceptions of these two into text, Ctrl-C included.
        if isinstance(source, Rows):
            yield source._header
            yield from source
        elif _is_a(source, "pyarrow", "RecordBatchReader"):
            yield sys.modules["pyarrow"].Table.from_batches([], source.schema)
            yield from source
        elif _is_a(source, "pandas", "DataFrame"):
            yield _from_pandas(source, warn)
        elif _is_a(source, "polars", "DataFrame"):
            yield _from_polars(source)
        elif _is_one_column(source) or not hasattr(source, "__arrow_c_stream__"):
            raise _not_a_table(source)
        else:
            yield source


def _from_pandas(frame: Any, warn: Callable[[str], None]) -> ArrowStream:
    """Named index levels become the first columns. pandas' own export drops or invents some."""
    import pyarrow

    levels = []
    for place, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(place)
        if name is None:
            if values.dtype.kind not in "iu" and len(values):
                warn(
                    f"the frame's index of {values.dtype} has no name, and is not written; "
                    "name it with rename_axis(), or drop it with reset_index(drop=True)"
                )
        elif name not in frame.columns:
            levels.append(place)
        elif not values.equals(sys.modules["pandas"].Index(frame[name])):
            raise InputError(f"the frame's index and a column are both named {name!r}, and differ")
    if levels:
        frame = frame.reset_index(level=levels)
    table: ArrowStream = pyarrow.Table.from_pandas(frame, preserve_index=False)
    return table


def _from_polars(frame: Any) -> ArrowStream:
    """Polars gives columns of its Null type a buffer that Arrow forbids, so they go as text."""
    polars = sys.modules["polars"]

    def typed(kind: Any) -> Any:
        if isinstance(kind, polars.Struct):
            return polars.Struct({field.name: typed(field.dtype) for field in kind.fields})
        if isinstance(kind, polars.Array):
            return polars.Array(typed(kind.inner), kind.size)
        if isinstance(kind, polars.List):
            return polars.List(typed(kind.inner))
        return polars.String if kind == polars.Null else kind

    untyped = [column for column in frame if typed(column.dtype) != column.dtype]
    table: ArrowStream = frame.with_columns(column.cast(typed(column.dtype)) for column in untyped)
    return table


def _is_a(value: object, library: str, name: str) -> bool:
    """Imports nothing: a value of a library that is not loaded cannot exist."""
    return isinstance(value, getattr(sys.modules.get(library), name, ()))


def _is_one_column(value: object) -> bool:
    """A column of structs would pass for a table, and lose its nulls."""
    columns = [("pyarrow", "ChunkedArray"), ("pandas", "Series"), ("polars", "Series")]
    return any(_is_a(value, *column) for column in columns)


def _not_a_table(value: object) -> InputError:
    if isinstance(value, str | bytes | os.PathLike):
        advice = "use load() for files"
    elif _is_a(value, "polars", "LazyFrame"):
        advice = "call collect() first"
    else:
        advice = (
            "give a pyarrow table, a pandas or Polars frame, a DuckDB relation, anything else "
            "with __arrow_c_stream__, or an iterable of those"
        )
    return InputError(f"{type(value).__name__} is not a table of rows; {advice}")
