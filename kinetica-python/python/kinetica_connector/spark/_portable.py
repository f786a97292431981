"""Objects that say what is wrong when Spark sends them to a process that cannot run them."""

from collections.abc import Callable
from typing import Any, SupportsIndex

from pyspark import cloudpickle

from .. import _native


def _loader() -> Callable[[str, bytes], Any]:
    # A nested function is pickled as code, and so runs even where this package is missing.
    def load(wanted: str, pickled: bytes) -> Any:
        import pickle
        import socket
        import sys

        place = f"{sys.executable} on {socket.gethostname()}"
        advice = f"install the kinetica-connector wheel, version {wanted}, on every executor"
        try:
            from kinetica_connector import __version__ as found
        except ImportError as error:
            message = f"{place} cannot import kinetica_connector ({error}); {advice}"
            raise ImportError(message) from None
        if found != wanted:
            raise ImportError(f"{place} has kinetica_connector {found}; {advice}")
        kind, state = pickle.loads(pickled)
        value = kind.__new__(kind)
        vars(value).update(state)
        return value

    return load


class Portable:
    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return _loader(), (_native.__version__, cloudpickle.dumps((type(self), vars(self))))
