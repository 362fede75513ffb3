"""Each period's risk under planned outages, with what the network adds: from every state, or from fresh samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.models.reliability.copper_plate import HOURS
from gridrcm.models.reliability.outages import OutageGroups
from gridrcm.models.reliability.periods import CapacityRisk, StateRisk, Timeline
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.solvers.reliability.running.runner import Runner
from gridrcm.solvers.reliability.sampling.differences import System
from gridrcm.solvers.reliability.sampling.fresh import FreshSample, SampledIndices
from gridrcm.solvers.reliability.sampling.importance import Sampler, likelihood_ratio
from gridrcm.solvers.reliability.sampling.loop import StateOptions

FRESH = 2


def draw_failures(
    groups: OutageGroups, forced: Floats, count: int, random: np.random.Generator
) -> tuple[Bools, Floats]:
    """Rows of events, and their weights. A quarter of the draws are plain, so no weight exceeds 4."""
    chances = groups.stressed(forced)
    failed = random.random((count, len(forced))) < chances[random.integers(len(chances), size=count)]
    return failed, likelihood_ratio(failed, forced, chances, np.full(len(chances), 1 / len(chances)))


@dataclass(frozen=True)
class PeriodRisk:
    """`runner` is None where the convolution says all, and `states` unless all are solved."""

    capacity: CapacityRisk
    states: StateRisk | None
    runner: Runner[System] | None
    options: StateOptions

    @property
    def is_quick(self) -> bool:
        """Whether states are solved by the thousand."""
        return self.runner is None or self.runner.solver.batch is not None

    @property
    def covers(self) -> Coverage:
        return Coverage.ALL_STATES if self.states else Coverage.SAMPLE if self.runner else Coverage.COPPER_PLATE

    def shed_mw(self, out: Bools, steps: Ints, deadline: float = np.inf) -> Floats:
        """For each row of events, at its step, with no forced outage."""
        groups = self.runner.solver.groups if self.runner else self.capacity.groups
        conditions = groups.conditions(groups.counts(out), steps)
        if self.runner is None:
            return np.maximum(conditions.firm_lack_mw + conditions.series_lost_mw, 0)
        return self.runner.solver.shed_mw(conditions, deadline)

    def indices(
        self, calendars: Sequence[Sequence[tuple[int, float, float]]], deadline: float
    ) -> tuple[Floats, SampledIndices]:
        """The capacity's part of each calendar's indices, and the whole of them with any sampling error."""
        timeline = Timeline.of(self.capacity.horizon, len(self.capacity.forced), calendars)
        copper = timeline.by_period(rates := self.capacity.rates(timeline))
        if self.states or self.runner is None:
            whole = self.states.indices(timeline) if self.states else copper
            return copper, SampledIndices(whole, 0 * whole, 0 * whole[:, 0], np.zeros(len(whole)))
        forced = self.capacity.forced
        sampler = Sampler.unaimed(self.runner.solver.groups, timeline, forced, rates[HOURS, 0])
        fresh = FreshSample(self.runner, forced[None], copper, self.options, (self.options.seed, FRESH))
        return copper, fresh.indices(sampler, 1, deadline)
