"""Other processes, or a Dask cluster, as an Executor."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any

from gridrcm.errors import InputError
from gridrcm.solvers.reliability.running.lifeline import end_with_parent, lifeline

CONNECT_SECONDS = 15
# Workers that keep dying are being killed by the work itself, most likely for its memory.
MOST_RESTARTS = 5


@dataclass
class Workers:
    executor: Executor
    count: int

    def restart(self) -> bool:
        """Whether workers that died have been replaced. A Dask cluster sees to that by itself."""
        return False


class LocalWorkers(Workers):
    executor: Any

    def __init__(self, count: int) -> None:
        self.count, self.restarts = count, 0
        self._start()

    def _start(self) -> None:
        # Unlike multiprocessing, loky does not run the user's script again in each worker.
        from loky import ProcessPoolExecutor

        self.executor = ProcessPoolExecutor(self.count, initializer=_prepare, initargs=(lifeline(),))
        self.executor.submit(int)  # starts the workers, whose imports then overlap the reading of the grid

    def restart(self) -> bool:
        self.stop()
        self.restarts += 1
        if self.restarts > MOST_RESTARTS:
            return False
        self._start()
        return True

    def stop(self) -> None:
        """Nothing that a worker still holds is wanted, and waiting for it could overrun the time limit."""
        self.executor.shutdown(kill_workers=True)


def _prepare(line: Connection) -> None:
    end_with_parent(line)
    for module in ("states", "differences"):
        import_module(f"gridrcm.solvers.reliability.sampling.{module}")


@contextmanager
def open_workers(count: int, scheduler: str | None) -> Iterator[Workers | None]:
    """None where the work stays in this process."""
    if scheduler is not None:
        with _cluster(scheduler) as workers:
            yield workers
    elif count > 1:
        local = LocalWorkers(count)
        try:
            yield local
        finally:
            local.stop()
    else:
        yield None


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
