"""Writes an Arrow file's rows as each line of standard input asks, and answers with the seconds."""

import sys
import time
from collections.abc import Callable
from functools import cache, partial

import gpudb
import kinetica_connector
import pyarrow as pa
from vendor import connect


def main(url: str, table: str, path: str) -> None:
    flights = pa.ipc.open_file(path).read_all()
    db = connect(url)

    @cache
    def lists() -> list[list[object]]:
        """The vendor's client starts from Python values, whose making is not timed."""
        columns = (column.to_pylist() for column in flights.columns)
        return [list(row) for row in zip(*columns, strict=True)]

    def vendors(way: str, batch_rows: int, rows: list[list[object]]) -> None:
        target = gpudb.GPUdbTable(None, table, db=db)
        batches = (rows[at : at + batch_rows] for at in range(0, len(rows), batch_rows))
        if way == "ingestor":
            workers = gpudb.GPUdbWorkerList(db)
            ingestor = gpudb.GPUdbIngestor(
                db, table, target.get_table_type(), batch_rows, workers=workers
            )
            ingestor.insert_records(rows)
            ingestor.flush()
        elif way == "table":
            for batch in batches:
                target.insert_records(batch)
        else:
            kind = target.get_table_type().record_type
            for batch in batches:
                db.insert_records(table, [gpudb.Record(kind, row) for row in batch])

    for line in sys.stdin:
        way, *numbers = line.split()
        write: Callable[[], object]
        if way == "ours":
            copies = pa.concat_tables([flights] * int(numbers[0]))
            write = partial(kinetica_connector.write, copies, table, url=url)
        else:
            write = partial(vendors, way, int(numbers[0]), lists()[: int(numbers[1])])
        start = time.perf_counter()
        write()
        print(time.perf_counter() - start, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
