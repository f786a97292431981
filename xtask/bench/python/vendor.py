"""The vendor's Python client, connected to the mock."""

import logging
from typing import Any
from urllib.parse import urlsplit

import gpudb


def connect(url: str) -> Any:
    options = gpudb.GPUdb.Options()
    options.disable_failover = True
    options.host_manager_port = urlsplit(url).port
    options.logging_level = logging.ERROR
    return gpudb.GPUdb(host=url, options=options)
