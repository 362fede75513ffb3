"""Work in a forked process, which inherits closures and solved states and can be ended at any moment."""

import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import NoReturn, TypeVar

from highspy import Highs
from threadpoolctl import threadpool_limits

CAN_FORK = hasattr(os, "fork")
_Answer = TypeVar("_Answer")


def isolated(work: Callable[[], _Answer], seconds: float) -> _Answer:
    """Raises TimeoutError after `seconds`, and ChildProcessError if the process dies. Without fork, just calls."""
    if not CAN_FORK:
        return work()
    # A fork copies no threads, so a pool that believes it has some would wait for them for ever.
    Highs.resetGlobalScheduler(True)
    _flush()
    reader, writer = Pipe(duplex=False)
    with reader, writer, threadpool_limits(1):
        if not (child := os.fork()):
            _serve(work, writer, seconds)
        try:
            writer.close()
            if not reader.poll(seconds):
                raise TimeoutError
            with suppress(EOFError):
                return reader.recv()
        finally:
            code = _end(child)
    if code == -signal.SIGALRM:
        raise TimeoutError
    raise ChildProcessError(f"its process died: {signal.strsignal(-code) if code < 0 else f'exit code {code}'}")


def _serve(work: Callable[[], object], writer: Connection, seconds: float) -> NoReturn:
    try:
        os.setsid()  # so that the programs that a solver starts can be ended with it
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.setitimer(signal.ITIMER_REAL, seconds + 1)  # in case the parent is killed first
        # A progress bar's or a notebook's stream needs a thread that is not here.
        sys.stdout = sys.stderr = sys.__stderr__
        answer = work()
        _flush()
        writer.send(answer)
    finally:
        os._exit(1)


def _end(child: int) -> int:
    for kill in (os.kill, os.killpg):
        with suppress(ProcessLookupError, PermissionError):
            kill(child, signal.SIGKILL)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def _flush() -> None:
    for stream in filter(None, (sys.stdout, sys.stderr, sys.__stderr__)):
        stream.flush()
