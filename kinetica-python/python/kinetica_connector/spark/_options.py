"""From Spark's options to property keys."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from .. import _native
from .._options import Given
from ..errors import OptionError

EXECUTION = "kinetica.internal.execution"
"""Set by `Replan.java` on a scan that serves one query: the id of the execution that planned it."""
UNBOUNDED = "kinetica.internal.unbounded"
"""Set there when Spark applies the offset and the limit, after a filter of its own."""
DECLARED_TYPES = "kinetica.internal.declared_types"
"""Set by `submit.py` for a source whose types must fit the table's whatever its values."""
CHECKPOINT = "checkpointlocation"
FAIL_ON_DATA_LOSS = "failondataloss"

_NO_PROPERTIES = {
    "path",
    "queryname",
    CHECKPOINT,
    FAIL_ON_DATA_LOSS,
    EXECUTION,
    UNBOUNDED,
    DECLARED_TYPES,
}


@dataclass(frozen=True)
class Session:
    """What `register` found."""

    defaults: Sequence[tuple[str, str, str]] = field(repr=False)
    is_replanned: bool
    """Whether each query plans its own scans."""
    reports: str
    """A folder on the driver."""


@dataclass(frozen=True)
class Job:
    """The options of one read or write, with keys in lower case. They hold secrets."""

    session: Session
    options: Mapping[str, str] = field(repr=False)

    def given(self) -> Given:
        options = [pair for pair in self.options.items() if pair[0] not in _NO_PROPERTIES]
        if "paths" in self.options:
            raise OptionError("several paths are given, and only one table can be read")
        if path := self.options.get("path"):
            named = self.get("table.name") or self.get("query")
            if named not in (None, path):
                raise OptionError("the table is given both as the path and as an option")
            options.append(("table.name", path))
        defaults = [each for each in self.session.defaults if each[0].lower() not in _NO_PROPERTIES]
        return Given(options, defaults, environment=False)

    def get(self, name: str) -> str | None:
        """The job's own value for a property, under any of its aliases."""
        values = (text for key, text in self.options.items() if _native.property_name(key) == name)
        return next(values, None)

    def overwriting(self) -> "Job":
        if (self.get("table.save_mode") or "overwrite").strip().lower() != "overwrite":
            raise OptionError(
                "Spark's mode overwrites, and table.save_mode says otherwise; "
                'use that option with .mode("append")'
            )
        return Job(self.session, {**self.options, "table.save_mode": "overwrite"})

    def fails_on_data_loss(self) -> bool:
        defaults = {key.lower(): value for key, value, _ in self.session.defaults}
        value = {**defaults, **self.options}.get(FAIL_ON_DATA_LOSS, "true").strip().lower()
        if value not in ("true", "false"):
            raise OptionError(f"failOnDataLoss must be true or false, not {value!r}")
        return value == "true"
