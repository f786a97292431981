"""Notes go to `logging`, and warnings to `warnings`."""

import inspect
import logging
import warnings

from .errors import BadRowsWarning, GapWarning, KineticaWarning

_PACKAGE = "kinetica_connector"
_logger = logging.getLogger(_PACKAGE)

# By default Python shows a text once for each line of code, which would hide a loop's later losses.
for _loss in (BadRowsWarning, GapWarning):
    warnings.filterwarnings("always", category=_loss, append=True)


def note(text: str) -> None:
    _logger.info("%s", _printable(text))


def warn(text: str, category: type[KineticaWarning] = KineticaWarning) -> None:
    """Warns in the name of the first caller outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == _PACKAGE:
        level, frame = level + 1, frame.f_back
    warnings.warn(_printable(text), category, stacklevel=level)


def _printable(text: str) -> str:
    """Text from the input may hold control characters."""
    return "".join(sign if sign.isprintable() else repr(sign)[1:-1] for sign in text)
