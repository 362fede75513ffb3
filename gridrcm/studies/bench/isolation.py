"""Work in another process, which can be ended at any moment.

The process takes seconds to start, so it is kept for the next piece of work unless it had to be ended.
"""

import atexit
import faulthandler
import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import util
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any, TypeVar

from loky.backend.process import LokyProcess
from loky.backend.utils import kill_process_tree
from threadpoolctl import threadpool_limits

from gridrcm.solvers.reliability.running.lifeline import lifeline, run_with_lifeline
from gridrcm.studies.bench.packing import CannotSendError, pack, unpack, warm_up

IDLE_SECONDS = 300  # with no work for this long, the process leaves
# One wait on a pipe can last 2^31 ms.
LONGEST_WAIT_SECONDS = 2_000_000
_Answer = TypeVar("_Answer")


class DiedError(Exception):
    def __init__(self, cause: str, seconds: float) -> None:
        super().__init__(f"its process died: {cause}")
        self.seconds = seconds


class _Worker:
    def __init__(self) -> None:
        self.pipe, far_end = Pipe()
        # Unlike multiprocessing, loky does not run the user's script again.
        self.process = LokyProcess(target=run_with_lifeline, args=(lifeline(), f"{__name__}:_serve", far_end))
        with far_end:
            self.process.start()
        self.packages: set[str] = set()

    def load(self, work: Callable[[], object]) -> None:
        if not self.packages:
            self.packages = self.pipe.recv()  # its first message, once it has started
        self.pipe.send(pack(work, self.packages))
        refusal = self.pipe.recv()
        if refusal:
            raise CannotSendError(refusal)

    def run(self, seconds: float) -> Any:
        self.pipe.send(seconds)
        deadline = time.monotonic() + seconds
        while not self.pipe.poll(min(deadline - time.monotonic(), LONGEST_WAIT_SECONDS)):
            if time.monotonic() >= deadline:
                raise TimeoutError
        return self.pipe.recv()

    def end(self) -> int:
        """End the process and the programs that it started, and return its exit code."""
        if sys.platform == "win32":
            kill_process_tree(self.process)
        else:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.terminate()  # it may be too young to lead a group
        self.process.join()
        self.pipe.close()
        return self.process.exitcode


_waiting: list[_Worker] = []


@atexit.register
def _end_waiting() -> None:
    while _waiting:
        _waiting.pop().end()


def isolated(work: Callable[[], _Answer], seconds: float) -> _Answer:
    """Raises TimeoutError after `seconds`, which leave out start-up and loading.

    Raises DiedError if the process does, and CannotSendError if the work cannot be copied to it.
    """
    if _waiting and _waiting[-1].pipe.poll():  # it has left, or been killed
        _end_waiting()
    worker = _waiting.pop() if _waiting else _Worker()
    began = None
    try:
        worker.load(work)
        began = time.monotonic()
        answer = worker.run(seconds)
    except CannotSendError:
        _waiting.append(worker)
        raise
    except (EOFError, ConnectionError):
        lasted = time.monotonic() - began if began else 0.0
        worker.process.join(1)  # the pipe closes a moment before the exit code is set
        exit_code = worker.end()
        raise DiedError(_cause_of(exit_code), lasted) from None
    except BaseException:
        worker.end()
        raise
    _waiting.append(worker)
    return answer


def _cause_of(exit_code: int) -> str:
    if exit_code < 0:
        return str(signal.strsignal(-exit_code))
    return f"exit code {exit_code}"


def _serve(pipe: Connection) -> None:
    if sys.platform != "win32":
        os.setsid()  # so that the programs that a solver starts can be ended with it
        os.set_inheritable(pipe.fileno(), False)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    warm_up()
    # Pyomo's lock has a name in the system. Give that up now, or ending this process would be reported as a leak.
    util._run_finalizers(0)  # type: ignore[attr-defined]
    with suppress(EOFError, ConnectionError):
        pipe.send({name.partition(".")[0] for name in sys.modules})
        while pipe.poll(IDLE_SECONDS):
            _serve_one(pipe)


def _serve_one(pipe: Connection) -> None:
    parcel = pipe.recv()
    try:
        work = unpack(parcel)
    except CannotSendError as error:
        pipe.send(str(error))
        return
    with threadpool_limits(1), Path(os.devnull).open("w") as nowhere:
        pipe.send("")  # no refusal
        seconds = pipe.recv()
        # A solver that holds the interpreter lock stops the lifeline's thread, but not this timer.
        if seconds < LONGEST_WAIT_SECONDS:
            faulthandler.dump_traceback_later(seconds + 5, exit=True, file=nowhere)
        answer = work()
        faulthandler.cancel_dump_traceback_later()
    pipe.send(answer)
