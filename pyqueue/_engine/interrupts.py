"""Ctrl-C for compiled code of other libraries, which does not look for it."""

from __future__ import annotations

import atexit
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

_T = TypeVar("_T")
# Work that Ctrl-C left behind, with the process that runs it: a forked child has no such thread.
_left_behind: dict[Future[Any], int] = {}


def interruptible(work: Callable[[], _T]) -> _T:
    """Runs `work` on a thread, which Ctrl-C leaves behind to finish alone."""
    future: Future[_T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    try:
        while not future.done():
            wait([future], 0.1)
    except BaseException:
        _left_behind[future] = os.getpid()
        future.add_done_callback(_left_behind.pop)
        raise
    return future.result()


@atexit.register
def _wait_before_exit() -> None:
    """Shutting down frees memory that SuperLU and BLAS are using. Another Ctrl-C ends the wait."""
    if running := [each for each, owner in _left_behind.copy().items() if owner == os.getpid()]:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        wait(running)
