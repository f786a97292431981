"""The exceptions and warnings. All can be pickled, and no message holds a password."""

from .events import Gap
from .report import Report


class KineticaError(Exception):
    """The base of every error here."""

    report: Report | None
    """What became of the rows, if writing had begun."""

    def __init__(self, message: str, report: Report | None = None) -> None:
        super().__init__(message)
        self.report = report


class OptionError(KineticaError, ValueError):
    """An option, a parameter or a job file is missing, malformed or not supported."""


class InputError(KineticaError):
    """The data or the files cannot be read. `__cause__` is what the data's source raised."""


class OutputError(KineticaError):
    """The rejects file, the report file or the checkpoint cannot be used."""


class TableError(KineticaError):
    """The input does not fit the table, or cannot make one."""


class TableNotFoundError(TableError):
    """The table does not exist."""


class TableExistsError(TableError):
    """The table exists, and the mode makes that an error."""


class ServerError(KineticaError):
    """A request failed, or the server refused it."""


class UnreachableError(ServerError):
    """No connection could be made."""


class AuthenticationError(ServerError):
    """The login was refused."""


class PermissionDeniedError(ServerError):
    """The user may not do this."""


class UnsupportedError(ServerError):
    """The server's version cannot do this, or a column has no Arrow type."""


class InDoubtError(KineticaError):
    """Some rows, or a statement, may or may not have been applied. Check before you repeat it."""


class BadRowsError(KineticaError):
    """There were more bad rows than allowed, or nothing but bad rows."""


class ChangedError(KineticaError):
    """The rows or columns changed during a read, or its result table expired."""


class StreamError(KineticaError):
    """A table could not be watched."""


class GapError(StreamError):
    """A watcher has missed changes. It can go on: ask it for the next batch."""

    gap: Gap | None
    """Why, when and, if it is known, how many."""

    def __init__(self, message: str, report: Report | None = None, gap: Gap | None = None) -> None:
        super().__init__(message, report)
        self.gap = gap


class StoppedError(KineticaError):
    """The job was stopped before its end, and not by Ctrl-C."""


class ClosedError(KineticaError, ValueError):
    """The rows or the watcher have been closed or used up."""


class ForkError(KineticaError, RuntimeError):
    """This cannot work in a forked process, where it would hang."""


class KineticaWarning(UserWarning):
    """Something may not be as you meant it. The base of every warning here."""


class BadRowsWarning(KineticaWarning):
    """A write succeeded, and left out bad rows."""


class GapWarning(KineticaWarning):
    """A watcher with `on_gap="warn"` has missed changes."""
