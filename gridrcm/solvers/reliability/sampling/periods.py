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
from gridrcm.solvers.reliability.sampling.differences import StateSolver
from gridrcm.solvers.reliability.sampling.fresh import FreshSample, SampledIndices
from gridrcm.solvers.reliability.sampling.importance import Sampler, likelihood_ratio
from gridrcm.solvers.reliability.sampling.loop import StateOptions

# The stream of random numbers on which calendars are evaluated.
FRESH = 2


def draw_failures(
    groups: OutageGroups, forced: Floats, count: int, random: np.random.Generator
) -> tuple[Bools, Floats]:
    """Rows of events, and their weights. A quarter of the draws are plain, so no weight exceeds 4."""
    chances = groups.stressed(forced)
    uniform = random.random((count, len(forced)))
    row = random.integers(len(chances), size=count)
    failed = uniform < chances[row]
    shares = np.full(len(chances), 1 / len(chances))
    return failed, likelihood_ratio(failed, forced, chances, shares)


@dataclass(frozen=True)
class PeriodRisk:
    """`runner` is None on a copper plate, which needs only the convolution. `states` is None unless all are solved."""

    capacity: CapacityRisk
    states: StateRisk | None
    runner: Runner[StateSolver] | None
    options: StateOptions

    @property
    def is_quick(self) -> bool:
        """Whether states are solved by the thousand."""
        return self.runner is None or self.runner.solver.batch is not None

    @property
    def covers(self) -> Coverage:
        if self.states:
            return Coverage.ALL_STATES
        if self.runner:
            return Coverage.SAMPLE
        return Coverage.COPPER_PLATE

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
        rates = self.capacity.rates(timeline)
        copper = timeline.by_period(rates)
        if self.states:
            return copper, _without_error(self.states.indices(timeline))
        if self.runner is None:
            return copper, _without_error(copper)
        forced = self.capacity.forced
        sampler = Sampler.unaimed(self.runner.solver.groups, timeline, forced, rates[HOURS, 0])
        fresh = FreshSample(self.runner, forced[None], copper, self.options, (self.options.seed, FRESH))
        return copper, fresh.indices(sampler, 1, deadline)


def _without_error(exact: Floats) -> SampledIndices:
    return SampledIndices(exact, error=0 * exact, total_error=0 * exact[:, 0], change_errors=np.zeros(len(exact)))
