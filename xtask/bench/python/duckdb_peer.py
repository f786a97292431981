"""DuckDB's side of the file benchmarks. Each command prints the seconds that its query took."""

import json
import sys
import time

import duckdb


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def main(command: str, csv: str, parquet: str, types: str) -> None:
    columns = ", ".join(f"{literal(name)}: {literal(kind)}" for name, kind in json.loads(types))
    from_csv = (
        f"read_csv({literal(csv)}, header = true, auto_detect = false, columns = {{{columns}}})"
    )
    # DuckDB would answer a count of a Parquet column from the file's statistics alone.
    queries = {
        "csv": f"SELECT count(COLUMNS(*)) FROM {from_csv}",
        "parquet": f"SELECT bit_xor(hash(COLUMNS(*))) FROM read_parquet({literal(parquet)})",
        "convert": f"COPY (FROM {from_csv}) TO {literal(parquet)} (FORMAT parquet)",
    }
    connection = duckdb.connect()
    connection.execute("SET enable_progress_bar = false")
    start = time.perf_counter()
    connection.execute(queries[command]).fetchall()
    print(time.perf_counter() - start)


if __name__ == "__main__":
    main(*sys.argv[1:])
