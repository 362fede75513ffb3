"""Running batches in order: from the store, in this process, or on workers."""

import itertools
import math
import time
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Future
from dataclasses import dataclass

from gridrcm.errors import InputError, NoSolutionError
from gridrcm.solvers.adequacy.batches import Batch, run_batch
from gridrcm.solvers.adequacy.store import StateStore
from gridrcm.solvers.adequacy.workers import Workers
from gridrcm.solvers.shedding.settler import Settled, Settler

# How long to wait for a batch that must finish, before taking the workers for dead.
PATIENCE_SECONDS = 600


@dataclass(frozen=True)
class _Job:
    batch: Batch
    deadline: float
    stored: Settled | None
    future: Future[Settled | None] | None


@dataclass(frozen=True)
class Runner:
    settler: Settler
    workers: Workers | None = None
    store: StateStore | None = None
    sharing: bool = False

    def run(
        self, batches: Iterable[Batch], deadline: float, *, at_least_one: bool = False
    ) -> Generator[Settled, None, None]:
        """Results in the batches' order, whoever finishes first, ending early at the deadline."""
        jobs = (
            self._start(batch, math.inf if at_least_one and i == 0 else deadline) for i, batch in enumerate(batches)
        )
        ahead = 2 * self.workers.count if self.workers else 1
        queue: deque[_Job] = deque()
        try:
            while True:
                queue.extend(itertools.islice(jobs, ahead - len(queue)))
                if not queue or (settled := self._finish(queue[0])) is None:
                    return
                queue.popleft()
                yield settled
        finally:
            for job in queue:
                if job.future:
                    job.future.cancel()

    def _start(self, batch: Batch, deadline: float) -> _Job:
        stored, seconds = self.store.load(batch.name) if self.store else None, deadline - time.monotonic()
        if self._serves(stored) or self.workers is None or seconds <= 0:
            return _Job(batch, deadline, stored, None)
        return _Job(
            batch,
            deadline,
            None,
            self.workers.executor.submit(run_batch, self.settler, batch, seconds, self.sharing, stored),
        )

    def _serves(self, stored: Settled | None) -> bool:
        return stored is not None and (stored.is_shared or not self.sharing)

    def _finish(self, job: _Job) -> Settled | None:
        if self._serves(job.stored):
            return job.stored
        seconds = job.deadline - time.monotonic()
        if job.future:
            settled = _wait(job.future, seconds)
        else:
            settled = run_batch(self.settler, job.batch, seconds, self.sharing, job.stored) if seconds > 0 else None
        if self.store and settled is not None:
            self.store.save(job.batch.name, settled)
        return settled


def _wait(future: Future[Settled | None], seconds: float) -> Settled | None:
    try:
        return future.result(max(seconds, 0) if math.isfinite(seconds) else PATIENCE_SECONDS)
    except (InputError, NoSolutionError):
        raise
    except Exception as error:  # a lost worker or scheduler shows as many kinds of error
        if isinstance(error, TimeoutError) and math.isfinite(seconds):
            return None
        raise NoSolutionError(
            f"the workers failed ({type(error).__name__}: {error}); with --states DIR a run can resume"
        ) from error
