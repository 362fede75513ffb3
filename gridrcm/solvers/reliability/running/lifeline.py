"""Ending a worker when the process that started it has gone, even if that was killed outright."""

import os
import signal
import sys
from contextlib import suppress
from functools import cache
from multiprocessing.connection import Connection, Pipe
from pkgutil import resolve_name
from threading import Thread


@cache
def _ends() -> tuple[Connection, Connection]:
    return Pipe(duplex=False)


def lifeline() -> Connection:
    """For a worker: a pipe to which nothing is written, and which the system closes when this process ends."""
    return _ends()[0]


def end_with_parent(line: Connection) -> None:
    """In a worker. One that leads a process group takes the programs that it started with it."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            line.recv_bytes()
        if sys.platform != "win32" and os.getpgrp() == os.getpid():
            os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(1)

    Thread(target=watch, daemon=True).start()


def run_with_lifeline(line: Connection, function: str, *arguments: object) -> None:
    """A process's target. The function is given by name, so that its imports come after the process is set up."""
    end_with_parent(line)
    resolve_name(function)(*arguments)
