"""Tidies the server when the interpreter exits, and lets clean-up finish before a fork."""

import atexit
import os
import weakref
from typing import Protocol

from . import _native

_PATIENCE_SECONDS = 5


class _Open(Protocol):
    def _release(self) -> None: ...


_open: weakref.WeakValueDictionary[int, _Open] = weakref.WeakValueDictionary()


def release_at_exit(holder: _Open) -> None:
    _open[id(holder)] = holder


def _await_cleanup() -> None:
    _native.await_cleanup(_PATIENCE_SECONDS)


class _Exit:
    """Acts after the last `atexit` handler, since any of them may still use the package.

    That is when `atexit` lets go of its handlers, and so of this object.
    """

    has_begun = False

    def begin(self) -> None:
        self.has_begun = True

    def __del__(self) -> None:
        # multiprocessing also lets go of the handlers, when a forked child starts.
        if self.has_begun:
            _native.halt_other_threads(_PATIENCE_SECONDS)
            # Unlike iteration, this copies in one step, which no other thread can disturb.
            for reference in _open.valuerefs():
                if holder := reference():
                    holder._release()
            _await_cleanup()


atexit.register(_Exit().begin)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_await_cleanup)
