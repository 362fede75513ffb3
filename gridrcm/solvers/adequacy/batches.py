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


def run_batch(settler: Settler, batch: Batch, seconds: float, sharing: bool, saved: Settled | None) -> Settled | None:
    """None if the batch takes longer than `seconds`. Of a batch `saved` without shares, only what sheds is solved."""
    deadline = time.monotonic() + seconds

    def settle(states: Counts, convolved: bool = True) -> Settled | None:
        states = settler.shedding_states(states, saved) if saved else states
        settled = settler.settle(states, convolved=convolved, sharing=sharing, deadline=deadline)
        return replace(saved, held=settled.held, is_shared=True) if saved and settled else settled

    with one_thread():
        if isinstance(batch, Listed):
            return settle(batch.states, batch.convolved)
        states, remainders = batch.mixture.draw(batch.count, np.random.default_rng(batch.seed))
        settled = settle(sorted_by_topology(settler.groups, states))
        if settled is None:
            return None
        log_weight = -batch.mixture.log_density(settled.held.counts, remainders)
        return replace(settled, held=replace(settled.held, log_weight=log_weight))
