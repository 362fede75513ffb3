"""The state engine's units of work: states that are listed, and states that are drawn."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gridrcm.arrays import Counts
from gridrcm.solvers.adequacy.sampling import Mixture
from gridrcm.solvers.running.store import digest
from gridrcm.solvers.shedding.settler import Settled, Settler
from gridrcm.solvers.shedding.topologies import sorted_by_topology

# A standard error needs two states. They may overrun by this much, which is within the second that is promised.
FEWEST_DRAWS, GRACE_SECONDS = 2, 0.7


@dataclass(frozen=True, kw_only=True)
class _States:
    convolved: bool = True
    sharing: bool = False

    def restore(self, arrays: Mapping[str, Any]) -> Settled:
        return Settled.restore(arrays)

    def is_served_by(self, saved: Settled) -> bool:
        return saved.is_shared or not self.sharing

    def _settle(self, settler: Settler, states: Counts, deadline: float, saved: Settled | None) -> Settled | None:
        """Of a batch that was `saved` without its shares, only the states that shed are solved again."""
        states = settler.shedding_states(states, saved) if saved else states
        settled = settler.settle(states, convolved=self.convolved, sharing=self.sharing, deadline=deadline)
        return replace(saved, held=settled.held, is_shared=True) if saved and settled else settled


@dataclass(frozen=True)
class Listed(_States):
    states: Counts

    @cached_property
    def name(self) -> str:
        return f"listed-{digest(self.states, self.convolved)}"

    def run(self, settler: Settler, deadline: float, saved: Settled | None) -> Settled | None:
        return self._settle(settler, self.states, deadline, saved)


@dataclass(frozen=True)
class Drawn(_States):
    mixture: Mixture
    count: int
    seed: tuple[int, ...]
    seconds: float | None = None  # if given, the batch keeps its own time, and returns the draws solved by then

    @cached_property
    def name(self) -> str:
        cut = self.mixture.cut
        seed = np.frombuffer(str(self.seed).encode(), np.uint8)
        return f"drawn-{digest(self.mixture.unavailabilities, cut.scores, cut.limit, self.count, seed)}"

    def is_served_by(self, saved: Settled) -> bool:
        return saved.states == self.count and super().is_served_by(saved)

    def run(self, settler: Settler, deadline: float, saved: Settled | None) -> Settled | None:
        began = time.monotonic()
        states, remainders = self.mixture.draw(self.count, np.random.default_rng(self.seed))
        saved = saved if saved and saved.states == self.count else None
        settled = None
        if self.seconds is None:
            settled = self._settle(settler, sorted_by_topology(settler.groups, states), deadline, saved)
        elif saved:  # the other half of the time is kept for a shorter sample, should this fail
            settled = self._settle(settler, sorted_by_topology(settler.groups, states), began + self.seconds / 2, saved)
        if settled is None and self.seconds is not None:
            settled = self._leading(settler, states, began + self.seconds)
        if settled is None:
            return None
        log_weight = -self.mixture.log_density(settled.held.counts, remainders)
        return replace(settled, held=replace(settled.held, log_weight=log_weight))

    def _leading(self, settler: Settler, states: Counts, deadline: float) -> Settled | None:
        """As many states as time allows, in the order drawn, so that neither easy nor like ones come first.

        Each part doubles the sample. The parts do not depend on the clock, so a run that is not cut is repeatable.
        """
        parts: list[Settled] = []
        first, last, end = 0, FEWEST_DRAWS, max(deadline, time.monotonic()) + GRACE_SECONDS
        while first < len(states) and time.monotonic() <= end:
            part = self._settle(settler, sorted_by_topology(settler.groups, states[first:last]), end, None)
            if part is None:
                break
            parts.append(part)
            first, last, end = last, 2 * last, deadline
        return Settled.join(parts) if parts else None
