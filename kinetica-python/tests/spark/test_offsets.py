"""Checkpoints hold offsets of version 1, which every later release must read."""

import json

import pytest
from kinetica_connector import StreamError
from kinetica_connector.spark._offsets import Offset

VERSION_1 = (
    '{"kinetica_offset": 1, "run": "3f", "rows": 8, "batch_rows": 3, "gaps": 1, '
    '"position": "after", "previous": "before"}'
)


def test_version_1_is_read_and_written_as_it_was():
    offset = Offset.from_json(json.loads(VERSION_1))
    assert offset == Offset("3f", rows=8, batch_rows=3, gaps=1, position="after", previous="before")
    assert json.dumps(offset.to_json()) == VERSION_1


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        ({"kinetica_offset": 2}, "of version 2, and this release reads 1"),
        ({"offset": 7}, "of version None"),
        ({"kinetica_offset": 1, "run": "3f"}, "lacks rows, batch_rows"),
    ],
)
def test_any_other_offset_is_refused(stored, message):
    with pytest.raises(StreamError, match=message):
        Offset.from_json(stored)
