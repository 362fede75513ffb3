"""The workers that help this process: other processes on this machine, or a Dask cluster."""

import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any

from gridrcm.errors import InputError
from gridrcm.messages import warn
from gridrcm.solvers.reliability.running.lifeline import end_with_parent, lifeline

CONNECT_SECONDS = 15
# Starting a worker takes a second or two, which a study is unlikely to win back until it has solved for as long.
SECONDS_BEFORE_STARTING = 2.0

_may_take_spare_cores = ContextVar("may_take_spare_cores", default=True)


class Workers:
    """`count` of them take batches from `executor`. With none, this process works alone."""

    def __init__(self, executor: Executor | None = None, count: int = 0) -> None:
        self.executor: Any = executor
        self.count = count

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self.executor.submit(function, *arguments)

    def after_solving(self, seconds: float) -> None:
        """This process has just solved states for so long."""

    def give_up(self, error: BaseException) -> None:
        """They are not started again, since what killed one was most likely the work's need of memory."""
        if self.count:
            warn(f"The workers failed ({type(error).__name__}), so the study went on in one process.")
        self.count = 0


class LocalWorkers(Workers):
    def start(self, count: int) -> None:
        # Unlike multiprocessing, loky does not run the user's script again in each worker.
        from loky import ProcessPoolExecutor

        self.executor = ProcessPoolExecutor(count, initializer=_prepare, initargs=(lifeline(),))
        self.first_answer = self.executor.submit(int)

    def stop(self) -> None:
        """Nothing that a worker still holds is wanted, and waiting for it could overrun the time limit."""
        if self.executor is not None:
            self.executor.shutdown(kill_workers=True)


class SpareCores(LocalWorkers):
    """Workers that start once the study has shown that it will last, and get no batch before they are ready."""

    def __init__(self) -> None:
        super().__init__()
        self.solving_seconds = 0.0
        self.starting_count = 0

    def after_solving(self, seconds: float) -> None:
        was_short = self.solving_seconds < SECONDS_BEFORE_STARTING
        self.solving_seconds += seconds
        if was_short and self.solving_seconds >= SECONDS_BEFORE_STARTING:
            self._start_on_spare_cores()
        elif self.starting_count and self.first_answer.done():
            self.count = self.starting_count
            self.starting_count = 0

    def _start_on_spare_cores(self) -> None:
        if not (count := spare_cores()):
            return
        try:
            self.start(count)
        except OSError as error:  # a sandbox may allow no new process, or no shared memory for its locks
            warn(f"No workers could be started ({error}), so the study ran in one process.")
        else:
            self.starting_count = count


def spare_cores() -> int:
    """The cores that this process may use beside its own, as far as copies of it fit in the free memory."""
    import psutil
    from loky import cpu_count

    copies = psutil.virtual_memory().available // psutil.Process().memory_info().rss
    return min(cpu_count() - 1, copies)


def _prepare(line: Connection) -> None:
    end_with_parent(line)
    for module in ("states", "differences"):
        import_module(f"gridrcm.solvers.reliability.sampling.{module}")


@contextmanager
def on_one_core() -> Iterator[None]:
    """Inside the block, a study starts no workers of its own accord."""
    token = _may_take_spare_cores.set(False)
    try:
        yield
    finally:
        _may_take_spare_cores.reset(token)


@contextmanager
def open_workers(processes: int | None, scheduler: str | None) -> Iterator[Workers]:
    """`processes` counts this one. None means one for each core."""
    if scheduler is not None:
        with _cluster(scheduler) as cluster:
            yield cluster
        return
    # A study in a child process is most likely one of many that share the cores already.
    is_free = _may_take_spare_cores.get() and multiprocessing.parent_process() is None
    workers = SpareCores() if processes is None and is_free else LocalWorkers()
    try:
        if processes is not None and processes > 1:
            workers.count = processes - 1
            workers.start(workers.count)
        yield workers
    finally:
        workers.stop()


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask; run pip install ".[dask]" in the gridrcm checkout') from None
    if not address.strip():
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"the Dask scheduler at {address} has no workers") from None
        yield Workers(client.get_executor(pure=False), sum(client.nthreads().values()))
