"""Generates the files that Rust writers cannot: INT96, page checksums and ORC timestamps."""

from datetime import datetime
from pathlib import Path

import pyarrow as pa
from pyarrow import orc, parquet

here = Path(__file__).parent
times = [datetime(1600, 1, 1), datetime(9999, 12, 31, 23, 59, 59, 999999)]
table = pa.table({"name": ["first", "last"], "all": [[t] for t in times], "at": times})
parquet.write_table(
    table,
    here / "far_dates.parquet",
    compression="none",
    store_schema=False,
    use_deprecated_int96_timestamps=True,
    write_page_checksum=True,
)
orc.write_table(table, here / "far_dates.orc")
