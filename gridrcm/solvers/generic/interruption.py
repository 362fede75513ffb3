"""Ctrl-C during a solve. Python acts on a signal only in its main thread, and never while that is inside a solver."""

import os
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from threading import Thread
from typing import Any

POLL_SECONDS = 0.1  # on Windows, no signal ends a wait
STOPPING_SECONDS = 0.3

_Inbox = SimpleQueue[tuple[Callable[[], object], Future[object]]]
# Threads are used again, since SCIP's differentiation library serves only so many in the life of a process.
_idle: list[_Inbox] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def run_interruptibly(solve: Callable[[], object], cancel: Callable[[], object]) -> Any:
    """Run `solve` in another thread, and call `cancel` at Ctrl-C.

    `solve` must release the interpreter lock. If it is slow to stop, it is left to end in the background.
    """
    try:
        inbox = _idle.pop()
    except IndexError:
        inbox = SimpleQueue()
        Thread(target=_serve, args=(inbox,), name="gridrcm-solver", daemon=True).start()
    ended = Future[object]()
    try:
        inbox.put((solve, ended))
        while not ended.done():
            wait([ended], POLL_SECONDS)
    except BaseException:
        with suppress(Exception):  # SCIP refuses at some stages
            cancel()
        wait([ended], STOPPING_SECONDS)
        raise
    return ended.result()


def _serve(inbox: _Inbox) -> None:
    while True:
        solve, ended = inbox.get()
        try:
            finish = partial(ended.set_result, solve())
        except BaseException as error:
            finish = partial(ended.set_exception, error)
        del solve  # it holds the solver's memory
        _idle.append(inbox)
        finish()
