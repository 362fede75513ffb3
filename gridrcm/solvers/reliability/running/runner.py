"""Running batches in order: from the store, in this process, or on workers."""

import itertools
import math
import time
from collections import deque
from collections.abc import Generator, Iterable, Mapping
from concurrent.futures import BrokenExecutor, Future
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, Generic, Protocol, TypeVar

from threadpoolctl import ThreadpoolController

from gridrcm.errors import InputError, NoSolutionError
from gridrcm.solvers.budget import OutOfTimeError
from gridrcm.solvers.reliability.running.store import Saved, StateStore
from gridrcm.solvers.reliability.running.workers import Workers

# How long to wait for a batch that must finish, before taking the workers for dead.
PATIENCE_SECONDS = 600
# One wait on a pipe can last 2^31 ms, and one on a lock little longer on Windows.
LONGEST_WAIT_SECONDS = 2_000_000

Solver = TypeVar("Solver")
Outcome = TypeVar("Outcome", bound=Saved)


class Batch(Protocol[Outcome]):
    """A unit of work. It depends on its own fields alone, so the numbers do not depend on who runs it."""

    @property
    def name(self) -> str: ...

    def run(self, solver: Any, deadline: float, saved: Outcome | None) -> Outcome | None:
        """If the deadline passes first, it gives None or raises OutOfTimeError."""

    def restore(self, arrays: Mapping[str, Any]) -> Outcome: ...

    def is_served_by(self, saved: Outcome) -> bool: ...


@dataclass
class _Job(Generic[Outcome]):
    batch: Batch[Outcome]
    deadline: float
    saved: Outcome | None
    future: Future[Outcome | None] | None = None

    @property
    def is_done(self) -> bool:
        return self.saved is not None and self.batch.is_served_by(self.saved)

    @property
    def seconds(self) -> float:
        return self.deadline - time.monotonic()


@dataclass(frozen=True)
class Runner(Generic[Solver]):
    solver: Solver
    workers: Workers | None = None
    store: StateStore | None = None

    def run(
        self, batches: Iterable[Batch[Outcome]], deadline: float, *, at_least_one: bool = False
    ) -> Generator[Outcome, None, None]:
        """Results in the batches' order, whoever finishes first, ending early at the deadline."""
        jobs = (
            _Job(batch, math.inf if at_least_one and i == 0 else deadline, self._load(batch))
            for i, batch in enumerate(batches)
        )
        ahead = 2 * self.workers.count if self.workers else 1
        queue: deque[_Job[Outcome]] = deque()
        try:
            while True:
                queue.extend(itertools.islice(jobs, ahead - len(queue)))
                if not queue or (outcome := self._finish_first(queue)) is None:
                    return
                queue.popleft()
                yield outcome
        finally:
            for job in queue:
                if job.future:
                    job.future.cancel()

    def _load(self, batch: Batch[Outcome]) -> Outcome | None:
        return self.store.load(batch.name, batch.restore) if self.store else None

    def _finish_first(self, queue: deque[_Job[Outcome]]) -> Outcome | None:
        job = queue[0]
        if job.is_done:
            return job.saved
        if self.workers:
            outcome = self._on_workers(self.workers, queue)
        else:
            outcome = run_batch(self.solver, job.batch, job.seconds, job.saved) if job.seconds > 0 else None
        if self.store and outcome is not None:
            self.store.save(job.batch.name, outcome)
        return outcome

    def _on_workers(self, workers: Workers, queue: deque[_Job[Outcome]]) -> Outcome | None:
        first = queue[0]
        while True:
            try:
                for job in queue:
                    if job.future is None and not job.is_done and job.seconds > 0:
                        job.future = workers.executor.submit(run_batch, self.solver, job.batch, job.seconds, job.saved)
                patience = max(first.seconds, 0) if math.isfinite(first.seconds) else PATIENCE_SECONDS
                return first.future.result(min(patience, LONGEST_WAIT_SECONDS)) if first.future else None
            except (InputError, NoSolutionError):
                raise
            except Exception as error:  # a lost worker or scheduler shows as many kinds of error
                if isinstance(error, TimeoutError) and math.isfinite(first.seconds):
                    return None
                if not (isinstance(error, BrokenExecutor) and workers.restart()):
                    raise NoSolutionError(
                        f"the workers failed ({type(error).__name__}: {error}); with --states DIR a run can resume"
                    ) from error
                for job in queue:
                    job.future = None


def run_batch(solver: Any, batch: Batch[Outcome], seconds: float, saved: Outcome | None) -> Outcome | None:
    """The time is given in seconds, since another machine has another clock."""
    with one_thread(), suppress(OutOfTimeError):
        return batch.run(solver, time.monotonic() + seconds, saved)
    return None


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """The matrices are too small for BLAS threads to help, and idle ones spin on the cores that workers need."""
    return _thread_pools().limit(limits=1, user_api="blas")
