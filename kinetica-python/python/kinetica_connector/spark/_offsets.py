"""A stream's offsets. Spark stores them in checkpoints, so a later release must still read them."""

from dataclasses import asdict, dataclass, fields
from typing import Any

from ..errors import StreamError

VERSION = 1


@dataclass(frozen=True)
class Offset:
    """The end of a micro-batch. Spark does not store where the first begins, so each says."""

    run: str
    """Names the subscription that delivered the batch."""
    rows: int = 0
    """The rows delivered up to here, over all runs."""
    batch_rows: int = 0
    gaps: int = 0
    """The gaps that were passed over."""
    position: str = ""
    """The stream's position after the batch. It is empty without an increasing column."""
    previous: str = ""
    """Its position before the batch."""

    def to_json(self) -> dict[str, Any]:
        return {"kinetica_offset": VERSION, **asdict(self)}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Offset":
        version = stored.get("kinetica_offset")
        if version != VERSION:
            raise StreamError(
                f"the checkpoint's offset is of version {version}, and this release reads {VERSION}"
            )
        if missing := [field.name for field in fields(cls) if field.name not in stored]:
            raise StreamError(f"the checkpoint's offset lacks {', '.join(missing)}")
        return cls(**{field.name: stored[field.name] for field in fields(cls)})
