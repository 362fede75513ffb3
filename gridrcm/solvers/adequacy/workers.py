"""Other processes, or a Dask cluster, as an Executor."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module

from gridrcm.errors import InputError

CONNECT_SECONDS = 15


@dataclass(frozen=True)
class Workers:
    executor: Executor
    count: int


def _load_solvers() -> None:
    import_module("gridrcm.solvers.adequacy.batches")


@contextmanager
def open_workers(count: int, scheduler: str | None) -> Iterator[Workers | None]:
    """None where the work stays in this process."""
    if scheduler is not None:
        with _cluster(scheduler) as workers:
            yield workers
    elif count > 1:
        # Unlike multiprocessing, loky does not run the user's script again in each worker.
        from loky import ProcessPoolExecutor

        executor = ProcessPoolExecutor(count, initializer=_load_solvers)
        try:
            executor.submit(int)  # starts the workers, whose imports then overlap the reading of the grid
            yield Workers(executor, count)
        except KeyboardInterrupt:
            executor.shutdown(kill_workers=True)
            raise
        finally:
            executor.shutdown()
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
