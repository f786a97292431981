"""Move Arrow data in and out of Kinetica.

    import kinetica_connector as kc

    report = kc.write(frame, "demo.trips", url="http://localhost:9191", create=True)
    table = kc.read("demo.trips", url="http://localhost:9191", filter="fare > 10").to_arrow()

Data crosses as Arrow C streams, so pyarrow, pandas, Polars and DuckDB all work, and none is
required. `KINETICA_URL`, `KINETICA_USER` and `KINETICA_PASSWORD` stand in for `url`, `user` and
`password`. `options` takes any property key of a job file.
"""

from ._native import __version__
from .errors import (
    AuthenticationError,
    BadRowsError,
    BadRowsWarning,
    ChangedError,
    ClosedError,
    ForkError,
    GapError,
    GapWarning,
    InDoubtError,
    InputError,
    KineticaError,
    KineticaWarning,
    OptionError,
    OutputError,
    PermissionDeniedError,
    ServerError,
    StoppedError,
    StreamError,
    TableError,
    TableExistsError,
    TableNotFoundError,
    UnreachableError,
    UnsupportedError,
)
from .events import Deleted, Gap, Updated
from .reading import read, sql
from .report import Adjusted, BadRow, Progress, Report
from .rows import Batch, Rows
from .watching import Watcher, watch
from .writing import analyze, load, run_job, write

__all__ = [
    "Adjusted",
    "AuthenticationError",
    "BadRow",
    "BadRowsError",
    "BadRowsWarning",
    "Batch",
    "ChangedError",
    "ClosedError",
    "Deleted",
    "ForkError",
    "Gap",
    "GapError",
    "GapWarning",
    "InDoubtError",
    "InputError",
    "KineticaError",
    "KineticaWarning",
    "OptionError",
    "OutputError",
    "PermissionDeniedError",
    "Progress",
    "Report",
    "Rows",
    "ServerError",
    "StoppedError",
    "StreamError",
    "TableError",
    "TableExistsError",
    "TableNotFoundError",
    "UnreachableError",
    "UnsupportedError",
    "Updated",
    "Watcher",
    "__version__",
    "analyze",
    "load",
    "read",
    "run_job",
    "sql",
    "watch",
    "write",
]
