"""Writes data and files, analyses them, and runs job files."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from datetime import tzinfo
from typing import TYPE_CHECKING, Any, Literal, TypedDict, cast

from . import _input, _native
from ._input import ArrowStream, Data
from ._journal import Journal
from ._options import Given, Options, Path, gather
from .errors import OptionError
from .report import BadRow, Progress, Report

if TYPE_CHECKING:
    from typing_extensions import Unpack


class DesignArguments(TypedDict, total=False):
    """The keyword arguments of `analyze`."""

    primary_key: str | Sequence[str] | None
    shard_key: str | Sequence[str] | None
    flatten: bool | None
    time_zone: str | tzinfo | None
    options: Options | None
    on_progress: Callable[[Progress], object] | None


class WriteArguments(DesignArguments, total=False):
    """The keyword arguments of `write`, `load` and `run_job`."""

    url: str | None
    user: str | None
    password: str | None
    create: bool | None
    mode: Literal["append", "overwrite", "ignore", "error"] | None
    truncate: bool | None
    upsert: bool | None
    evolve: bool | None
    staged: bool | None
    fail_on_errors: bool | None
    max_errors: int | None
    rejects: Path | None
    on_bad_row: Callable[[BadRow], object] | None


def write(data: Data, table: str | None = None, **arguments: Unpack[WriteArguments]) -> Report:
    """Writes rows to a table, and returns when the server has answered for each.

    Args:
        data: A pyarrow table, batch or reader, a pandas or Polars frame, a DuckDB relation,
            anything else with `__arrow_c_stream__`, or an iterable of those with the same
            columns. Named levels of a pandas index are written as columns.
        table: `table` or `schema.table`.
        url: The head node, or else `KINETICA_URL`.
        user: The login's name, or else `KINETICA_USER`.
        password: The login's password, or else `KINETICA_PASSWORD`.
        create: Creates the table if it is missing.
        mode: For an existing table: `append` (the default), `overwrite`, `ignore` the rows whose
            primary key exists, or `error`.
        truncate: Empties an existing table first. Its definition stays.
        upsert: Replaces the stored row that has the same primary key.
        evolve: Adds the columns that the table lacks, and widens others to fit.
        primary_key: That of a new table.
        shard_key: That of a new table.
        flatten: Makes a column of each struct field, and a row of each array element.
        time_zone: The zone whose wall clock is stored for values that carry one; UTC by default.
        staged: Writes to a staging table and then publishes it, so that each row arrives once and
            a failure leaves the table as it was. It is on by default for an overwrite.
        fail_on_errors: Fails at the first bad row. By default bad rows are left out, with a
            `BadRowsWarning`.
        max_errors: Fails once there are this many bad rows.
        rejects: A file for all the bad rows, which can be mended and passed to `load`.
        on_bad_row: Called on this thread with each `BadRow`. An exception stops the write.
        on_progress: Called on this thread with each `Progress`. An exception stops the write.
        options: Any other properties, by their keys.

    Raises:
        KineticaError: Its `report` says what became of the rows, if writing had begun.
        KeyboardInterrupt: It then has a `report` too.
    """
    given, journal = _prepare_write("write", table, arguments)
    return cast(Report, _run(given, journal, parts=_input.parts(data, journal.warning)))


def load(
    files: Path | Sequence[Path], table: str | None = None, **arguments: Unpack[WriteArguments]
) -> Report:
    """Loads files into a table. Their format, encoding, header and types are detected.

    Args:
        files: Files, directories, globs or object-store URLs, or one rejects file.
        table: `table` or `schema.table`. A rejects file knows its own.
        arguments: As for `write`.
    """
    given, journal = _prepare_write("load", table, arguments)
    return cast(Report, _run(given, journal, files=_paths(files)))


def analyze(
    source: Data | Path | Sequence[Path],
    table: str | None = None,
    **arguments: Unpack[DesignArguments],
) -> str:
    """The `CREATE TABLE` that `write` or `load` would run for this input. It needs no server.

    Args:
        source: Data as for `write`, or files as for `load`.
        table: The name in the statement.
        arguments: `primary_key`, `shard_key`, `flatten`, `time_zone`, `on_progress` and
            `options`, as for `write`.
    """
    given, journal = _prepare("analyze", DesignArguments, arguments, table=table, analyze_only=True)
    items = source if isinstance(source, list | tuple) else [source]
    if all(isinstance(item, str | os.PathLike) for item in items):
        return cast(str, _run(given, journal, files=_paths(cast(Sequence[Path], items))))
    return cast(str, _run(given, journal, parts=_input.parts(cast(Data, source), journal.warning)))


def run_job(
    path: Path,
    *,
    data: Data | None = None,
    table: str | None = None,
    **arguments: Unpack[WriteArguments],
) -> Report | str:
    """Runs a job file, as `kinetica load JOB.properties` does.

    Args:
        path: The job file.
        data: Rows to write in place of the job's source. A job with `source.sql_file` needs them,
            since this package has no query engine.
        table: In place of the job's table.
        arguments: As for `write`. They override the job file.

    Returns:
        The report, or the `CREATE TABLE` if the job sets `ingester.analyze_data_only`.
    """
    given, journal = _prepare("run_job", WriteArguments, arguments, path, table=table)
    return _run(given, journal, parts=None if data is None else _input.parts(data, journal.warning))


def _prepare_write(
    function: str, table: str | None, arguments: WriteArguments
) -> tuple[Given, Journal]:
    given, journal = _prepare(function, WriteArguments, arguments, table=table)
    for key, value in given.options:
        is_analysis = _native.property_name(key) == "ingester.analyze_data_only"
        if is_analysis and value.strip().lower() == "true":
            raise OptionError(f"{key} would make {function}() write nothing; call analyze()")
    return given, journal


def _prepare(
    function: str, allowed: type, arguments: Any, job_file: Path | None = None, **fixed: Any
) -> tuple[Given, Journal]:
    for name in arguments.keys() - allowed.__annotations__.keys():
        raise TypeError(
            f"{function}() got an unexpected keyword argument {name!r}; "
            "other properties go in options={key: value}"
        )
    journal = Journal(arguments.pop("on_bad_row", None), arguments.pop("on_progress", None))
    options = arguments.pop("options", None)
    return gather(options, job_file, **arguments, **fixed), journal


def _paths(files: Path | Sequence[Path]) -> list[str]:
    paths = [files] if isinstance(files, str | os.PathLike) else list(files)
    if not paths:
        raise OptionError("the list of files is empty")
    return [os.fsdecode(path) for path in paths]


def _run(
    given: Given,
    journal: Journal,
    files: Sequence[str] = (),
    parts: Iterator[ArrowStream] | None = None,
) -> Report | str:
    try:
        job = _native.Job(given, files, None if parts is None else _input.first(parts))
        outcome = _attend(job, journal, parts or iter(()))
    except BaseException as error:
        journal.fail(error)
        raise
    return journal.succeed(outcome)


def _attend(job: _native.Job, journal: Journal, parts: Iterator[ArrowStream]) -> Report | str:
    while True:
        try:
            while (outcome := job.attend(journal)) is None:
                job.supply(next(parts, None))
            return outcome
        except BaseException as error:
            # A job that still runs must end first, and then raises this with its report.
            if not job.fail(error):
                raise
