"""The rows that a read, a statement or a watcher gives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from . import _lifetime, _native

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow


class _Convertible(ABC):
    """Each conversion imports only its own library."""

    @abstractmethod
    def _in_memory(self) -> _native.Batch | _native.Table: ...

    def to_arrow(self) -> pyarrow.Table:
        """All the rows as a pyarrow table, with no copy."""
        import pyarrow

        return pyarrow.RecordBatchReader.from_stream(self._in_memory()).read_all()

    def to_pandas(self, **options: Any) -> pandas.DataFrame:
        """All the rows as a pandas frame. `options` go to `pyarrow.Table.to_pandas`.

        Integers, booleans and arrays get types that can hold a null. pandas' default of floats
        would round large integers.
        """
        options.setdefault("types_mapper", _exact_pandas_type)
        return self.to_arrow().to_pandas(**options)

    def to_polars(self) -> polars.DataFrame:
        """All the rows as a Polars frame."""
        import polars

        return polars.DataFrame(self._in_memory())


def _exact_pandas_type(arrow_type: pyarrow.DataType) -> object:
    import pandas
    from pyarrow import types

    if types.is_integer(arrow_type):
        sign = "U" if types.is_unsigned_integer(arrow_type) else ""
        return pandas.api.types.pandas_dtype(f"{sign}Int{arrow_type.bit_width}")
    if types.is_boolean(arrow_type):
        return pandas.BooleanDtype()
    return pandas.ArrowDtype(arrow_type) if types.is_nested(arrow_type) else None


class Batch(_Convertible):
    """Some rows in memory. Any library that takes Arrow data takes it, and so does `write`."""

    def __init__(self, native: _native.Batch) -> None:
        self._native = native

    @property
    def column_names(self) -> list[str]:
        """The names of the columns, in order."""
        return self._native.column_names

    def __len__(self) -> int:
        return len(self._native)

    def __repr__(self) -> str:
        return f"<Batch of {len(self)} rows: {', '.join(self.column_names)}>"

    def __arrow_c_schema__(self) -> object:
        return self._native.__arrow_c_schema__()

    def __arrow_c_array__(self, requested_schema: object = None) -> tuple[object, object]:
        return self._native.__arrow_c_array__(requested_schema)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._native.__arrow_c_stream__(requested_schema)

    def _in_memory(self) -> _native.Batch:
        return self._native


class Rows(_Convertible):
    """The result of `read` or `sql`. Rows are fetched as they are consumed.

    Convert it, iterate over its batches, or hand it to any library that takes an Arrow stream.
    The rows of `read` can be consumed again, which reads the table again. Those of `sql` can be
    consumed once.
    """

    def __init__(self, native: _native.Rows) -> None:
        self._native = native
        self._header = Batch(native.header())
        _lifetime.release_at_exit(self)

    @property
    def column_names(self) -> list[str]:
        """The names of the columns, in order. `pyarrow.schema(rows)` gives their types too."""
        return self._header.column_names

    @property
    def row_count(self) -> int:
        """How many rows there were when the read or query ran."""
        return self._native.row_count

    @property
    def rows_affected(self) -> int:
        """The rows that a statement inserted, updated or deleted."""
        return self._native.rows_affected

    def close(self) -> None:
        """Ends the read, and drops its result table. Reading to the end does that too."""
        self._native.close()

    def __enter__(self) -> Rows:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Batch]:
        return map(Batch, self._native.cursor())

    def __repr__(self) -> str:
        if not self.column_names:
            return f"<Rows: {self.rows_affected} affected>"
        return f"<Rows: {self.row_count} of {', '.join(self.column_names)}>"

    def __arrow_c_schema__(self) -> object:
        return self._header.__arrow_c_schema__()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._native.stream()

    def _in_memory(self) -> _native.Table:
        return self._native.collect()

    def _release(self) -> None:
        self._native.release()
