"""Between Spark's schemas and Arrow's."""

from typing import Any

import pyarrow as pa
from pyspark.sql import types
from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema

from ..errors import TableError

_AS_TEXT = "cast it to a string or a number first"
# Arrow carries these in Spark's own encodings, which would mean nothing in a table.
_REFUSED = {
    "VariantType": "pass it through to_json first",
    "GeometryType": "pass it through st_asbinary first",
    "GeographyType": "pass it through st_asbinary first",
    "DayTimeIntervalType": _AS_TEXT,
    "YearMonthIntervalType": _AS_TEXT,
    "CalendarIntervalType": _AS_TEXT,
}


def to_arrow(schema: types.StructType) -> pa.Schema:
    """Instants are labelled UTC, whatever the session's zone."""
    return to_arrow_schema(schema, timezone="UTC")


def from_arrow(schema: Any) -> types.StructType:
    return from_arrow_schema(pa.schema(schema))


def to_written(schema: types.StructType) -> pa.Schema:
    for field in schema.fields:
        _check(field.name, field.dataType)
    return to_arrow(schema)


def _check(column: str, kind: types.DataType) -> None:
    if advice := _REFUSED.get(type(kind).__name__):
        raise TableError(f'column "{column}": Kinetica cannot hold {kind.simpleString()}; {advice}')
    if isinstance(kind, types.StructType):
        parts = [field.dataType for field in kind.fields]
    elif isinstance(kind, types.MapType):
        parts = [kind.keyType, kind.valueType]
    elif isinstance(kind, types.UserDefinedType):
        parts = [kind.sqlType()]
    else:
        parts = [kind.elementType] if isinstance(kind, types.ArrayType) else []
    for part in parts:
        _check(column, part)
