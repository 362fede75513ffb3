"""Units of work. Each depends on its own fields alone, so the numbers do not depend on who runs it."""

import time
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from threadpoolctl import ThreadpoolController

from gridrcm.arrays import Counts
from gridrcm.solvers.adequacy.sampling import Mixture
from gridrcm.solvers.adequacy.store import digest
from gridrcm.solvers.shedding.settler import Settled, Settler
from gridrcm.solvers.shedding.topologies import sorted_by_topology


@dataclass(frozen=True)
class Listed:
    states: Counts
    convolved: bool = True

    @cached_property
    def name(self) -> str:
        return f"listed-{digest(self.states, self.convolved)}"


@dataclass(frozen=True)
class Drawn:
    mixture: Mixture
    count: int
    seed: tuple[int, ...]

    @cached_property
    def name(self) -> str:
        cut = self.mixture.cut
        seed = np.frombuffer(str(self.seed).encode(), np.uint8)
        return f"drawn-{digest(self.mixture.unavailabilities, cut.scores, cut.limit, self.count, seed)}"


Batch = Listed | Drawn


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """The matrices are too small for BLAS threads to help, and idle ones spin on the cores that workers need."""
    return _thread_pools().limit(limits=1, user_api="blas")


def run_batch(settler: Settler, batch: Batch, seconds: float) -> Settled | None:
    """None if the batch takes longer than `seconds`."""
    deadline = time.monotonic() + seconds
    with one_thread():
        if isinstance(batch, Listed):
            return settler.settle(batch.states, convolved=batch.convolved, deadline=deadline)
        states, remainders = batch.mixture.draw(batch.count, np.random.default_rng(batch.seed))
        settled = settler.settle(sorted_by_topology(settler.groups, states), deadline=deadline)
        if settled is None:
            return None
        log_weight = -batch.mixture.log_density(settled.held.counts, remainders)
        return replace(settled, held=replace(settled.held, log_weight=log_weight))
