"""What a watcher gives besides rows."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class Updated:
    """Rows were updated. The server does not say which."""

    count: int


@dataclass(frozen=True)
class Deleted:
    """Rows were deleted. The server does not say which."""

    count: int


@dataclass(frozen=True)
class Gap:
    """Changes were missed, or may have been, at this place in the stream."""

    cause: str
    """A short name, such as `disconnected` or `overflow`."""
    rows: int | None
    """How many rows, if that is known."""
    since: datetime
    until: datetime
    message: str

    def __str__(self) -> str:
        return self.message
