"""What became of the rows of a write."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class BadRow:
    """A record that cannot be read, or a row that its table cannot hold."""

    source: str
    """The file, or `input` for data in memory."""
    number: int
    """Its record or line there, from 1."""
    is_line: bool
    """Whether `number` counts lines, as in CSV, and not records."""
    column: str | None
    """The table's column that refused it, if one did."""
    value: str | None
    """The start of the refused value, or of a record that cannot be read."""
    reason: str
    message: str = field(repr=False)

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True)
class Adjusted:
    """Values of one column that were cut or rounded, as the conversion rules allow."""

    column: str
    change: str
    values: int


@dataclass(frozen=True)
class Progress:
    """How far a pass over the input has come."""

    stage: Literal["scan", "write"]
    """`scan` measures or checks the input, before the table is touched."""
    rows: int
    bytes: int
    total_bytes: int
    """The size of all the files; 0 for data in memory."""


@dataclass(frozen=True, kw_only=True)
class Report:
    """Each row read is inserted, updated, skipped, bad, in doubt or unsent."""

    rows: int = 0
    """Rows read. A failed write may not have read them all."""
    inserted: int = 0
    updated: int = 0
    """Rows that replaced one with the same primary key."""
    skipped: int = 0
    """Rows left out, as asked, because their primary key was taken."""
    bad: int = 0
    """Records that could not be read, and rows that the table could not hold."""
    in_doubt: int = 0
    """Rows that were sent, and may or may not have been stored."""
    unsent: int = 0
    """Rows that were read, and are not stored because the write failed."""
    staged: bool = False
    """Whether the rows went through a stage. None counts as stored until that is published."""
    resumed: int = 0
    """Rows that an earlier run had staged, and that were not sent again."""
    blank_lines: int = 0
    repeated_headers: int = 0
    adjusted: tuple[Adjusted, ...] = ()
    bad_rows: tuple[BadRow, ...] = field(default=(), repr=False)
    """The first 10,000. `on_bad_row` and the rejects file get them all."""
    warnings: tuple[str, ...] = field(default=(), repr=False)

    @property
    def stored(self) -> int:
        """Rows inserted or updated."""
        return self.inserted + self.updated

    def __str__(self) -> str:
        outcomes = {
            "inserted": self.inserted,
            "updated": self.updated,
            "skipped": self.skipped,
            "bad": self.bad,
            "in doubt": self.in_doubt,
            "unsent": self.unsent,
        }
        counts = [f"{count} {outcome}" for outcome, count in outcomes.items() if count]
        return ", ".join([f"{self.rows} rows read", *counts])
