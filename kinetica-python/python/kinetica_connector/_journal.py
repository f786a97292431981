"""Keeps what a running job tells, for its report."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from . import _notices
from .errors import BadRowsWarning
from .report import BadRow, Progress, Report

MAX_BAD_ROWS = 10_000


class Journal:
    """Warnings wait for the job's end, so that a filter which raises them cannot cut it short."""

    def __init__(
        self,
        on_bad_row: Callable[[BadRow], object] | None,
        on_progress: Callable[[Progress], object] | None,
    ) -> None:
        self._on_bad_row = on_bad_row
        self._on_progress = on_progress
        self._bad_rows: list[BadRow] = []
        self._warnings: list[str] = []

    def note(self, text: str) -> None:
        _notices.note(text)

    def warning(self, text: str) -> None:
        if text not in self._warnings:
            self._warnings.append(text)

    def bad_row(self, *fields: Any) -> None:
        row = BadRow(*fields)
        if len(self._bad_rows) < MAX_BAD_ROWS:
            self._bad_rows.append(row)
        if self._on_bad_row:
            self._on_bad_row(row)

    def progress(self, *fields: Any) -> None:
        if self._on_progress:
            self._on_progress(Progress(*fields))

    def succeed(self, outcome: Report | str) -> Report | str:
        """Completes the report and warns. A warning that is raised carries the report."""
        report = self._complete(outcome) if isinstance(outcome, Report) else None
        try:
            self._warn(report)
        except Warning as raised:
            vars(raised)["report"] = report
            raise
        return report or outcome

    def fail(self, error: BaseException) -> None:
        """Completes the report that the error carries, and warns."""
        report = vars(error).get("report")
        if isinstance(report, Report):
            vars(error)["report"] = self._complete(report)
            if not isinstance(error, Exception):
                self.warning(f"the write was interrupted: {report}")
        try:
            self._warn(None)
        except Warning:
            # The error matters more.
            return

    def _complete(self, report: Report) -> Report:
        return replace(report, bad_rows=tuple(self._bad_rows), warnings=tuple(self._warnings))

    def _warn(self, report: Report | None) -> None:
        others = list(self._warnings)
        if report and report.bad:
            count = f"{report.bad} of {report.rows} rows were bad"
            # The job's own warning of this also says where they are kept.
            text = next((text for text in others if text.startswith(count)), count)
            others = [other for other in others if other != text]
            first = f"; the first is {report.bad_rows[0]}" if report.bad_rows else ""
            _notices.warn(text + first, BadRowsWarning)
        for text in others:
            _notices.warn(text)
