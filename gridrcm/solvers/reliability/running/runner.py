"""Running batches in order: from the store, in this process, and on any workers beside it."""

import itertools
import math
import time
from collections import deque
from collections.abc import Generator, Iterable, Mapping
from concurrent.futures import Future
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Generic, Protocol, TypeVar

from threadpoolctl import ThreadpoolController

from gridrcm.solvers.budget import OutOfTimeError
from gridrcm.solvers.reliability.running.store import Saved, StateStore
from gridrcm.solvers.reliability.running.workers import Workers

# How long to wait for one batch, before taking its worker for dead.
PATIENCE_SECONDS = 600
# A worker has one batch in hand and the next beside it. More wait in line, so that a slow one holds nobody up.
SENT_A_WORKER = 2
QUEUED_A_WORKER = 5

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
    """A batch on its way. It waits, is with a worker as `future`, or `is_finished` with an `outcome`."""

    batch: Batch[Outcome]
    deadline: float
    outcome: Outcome | None
    is_finished: bool
    future: Future[Outcome | None] | None = None

    @property
    def is_waiting(self) -> bool:
        return not self.is_finished and self.future is None

    @property
    def seconds(self) -> float:
        return self.deadline - time.monotonic()


@dataclass(frozen=True)
class Runner(Generic[Solver]):
    solver: Solver
    workers: Workers = field(default_factory=Workers)
    store: StateStore | None = None

    def run(
        self, batches: Iterable[Batch[Outcome]], deadline: float, *, at_least_one: bool = False
    ) -> Generator[Outcome, None, None]:
        """Results in the batches' order, whoever finishes first, ending early at the deadline."""
        deadlines = itertools.chain([math.inf if at_least_one else deadline], itertools.repeat(deadline))
        jobs = map(self._job, batches, deadlines)
        queue: deque[_Job[Outcome]] = deque()
        while True:
            wanted = 1 + QUEUED_A_WORKER * self.workers.count
            queue.extend(itertools.islice(jobs, max(wanted - len(queue), 0)))
            if not queue:
                return
            while not queue[0].is_finished:
                self._advance(queue)
            outcome = queue.popleft().outcome
            if outcome is None:
                return
            yield outcome

    def _job(self, batch: Batch[Outcome], deadline: float) -> _Job[Outcome]:
        saved = self.store.load(batch.name, batch.restore) if self.store else None
        return _Job(batch, deadline, saved, is_finished=saved is not None and batch.is_served_by(saved))

    def _advance(self, queue: deque[_Job[Outcome]]) -> None:
        """This process keeps the earliest waiting batch, and solves it rather than wait for a worker."""
        first = queue[0]
        waiting = [job for job in queue if job.is_waiting]
        unanswered = sum(job.future is not None and not job.future.done() for job in queue)
        room = max(SENT_A_WORKER * self.workers.count - unanswered, 0)
        for job in waiting[1 : 1 + room]:
            self._send(job)
        if first.future and (first.future.done() or not waiting):
            self._receive(first, first.future)
        else:
            self._solve_here(waiting[0])

    def _solve_here(self, job: _Job[Outcome]) -> None:
        if job.seconds <= 0:
            self._finish(job, None)
            return
        began = time.monotonic()
        self._finish(job, run_batch(self.solver, job.batch, job.seconds, job.outcome))
        self.workers.after_solving(time.monotonic() - began)

    def _send(self, job: _Job[Outcome]) -> None:
        if job.seconds <= 0:
            return
        try:
            job.future = self.workers.submit(run_batch, self.solver, job.batch, job.seconds, job.outcome)
        except Exception as error:  # a lost worker or scheduler shows as many kinds of error
            self.workers.give_up(error)

    def _receive(self, job: _Job[Outcome], future: Future[Outcome | None]) -> None:
        """A batch that its worker failed on waits again. If the fault is the batch's own, it is then raised here."""
        patience = min(max(job.seconds, 0), PATIENCE_SECONDS) if self.workers.count else 0
        try:
            outcome = future.result(patience)
        except Exception as error:
            is_out_of_time = isinstance(error, TimeoutError) and patience < PATIENCE_SECONDS
            if not is_out_of_time:
                self.workers.give_up(error)
            job.future = None
        else:
            self._finish(job, outcome)

    def _finish(self, job: _Job[Outcome], outcome: Outcome | None) -> None:
        job.outcome = outcome
        job.is_finished = True
        if self.store and outcome is not None:
            self.store.save(job.batch.name, outcome)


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
