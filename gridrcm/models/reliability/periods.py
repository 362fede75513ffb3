"""Each period's exact risk under planned outages: of a lack of capacity, or of a grid whose states are all solved."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.calendar.case import Horizon
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.models.reliability.copper_plate import SHED_TOLERANCE_MW
from gridrcm.models.reliability.outages import OutageGroups
from gridrcm.models.reliability.solved_states import Reliability


@dataclass(frozen=True)
class Supply:
    """A distribution of available capacity. `chance` and `moment` are its sums below each of `capacity_mw`."""

    capacity_mw: Floats
    chance: Floats
    moment: Floats

    def short(self, demand_mw: Floats) -> tuple[Floats, Floats]:
        """The mean MW short of each demand, and the chance of being short."""
        below = np.searchsorted(self.capacity_mw, demand_mw - SHED_TOLERANCE_MW)
        return demand_mw * self.chance[below] - self.moment[below], self.chance[below]


class CapacityRisk:
    def __init__(self, horizon: Horizon, forced: Floats, copper_plate: Reliability) -> None:
        self.horizon, self.forced, self.step_hours = horizon, forced, horizon.step_hours
        self.table, self.unit_mw = copper_plate.table, copper_plate.groups.unit_mw
        self.capacity_mw = float(copper_plate.network.capacity_mw.sum())
        self.load_mw = float(copper_plate.network.load_mw.sum())
        self.demand_mw = horizon.by_period * self.load_mw

    def supply(self, unavailability: Floats) -> Supply:
        chance = self.table.distribution(1 - unavailability, unavailability)[::-1]
        capacity = np.maximum(self.capacity_mw - self.table.lost_mw[::-1], 0)[chance > 0]
        chance = chance[chance > 0]
        return Supply(capacity, np.append(0, chance.cumsum()), np.append(0, (chance * capacity).cumsum()))

    def energy(self, supply: Supply, extra_mw: float = 0.0) -> Floats:
        """Each period's EENS, with the load raised by so much."""
        return supply.short(self.demand_mw + extra_mw)[0].sum(axis=1) * self.step_hours

    def indices(self, out: Bools) -> Floats:
        """Periods by EENS and LOLE. `out` is periods by components."""
        patterns, of_period = np.unique(out & (self.unit_mw > 0), axis=0, return_inverse=True)
        found = np.zeros((len(out), 2))
        for number, pattern in enumerate(patterns):
            periods = of_period.ravel() == number
            found[periods] = np.sum(
                self.supply(np.maximum(self.forced, pattern)).short(self.demand_mw[periods]), axis=2
            ).T
        return found * self.step_hours


@dataclass(frozen=True)
class StateRisk:
    """A row a run of the curve's levels, over which a state sheds `intercept_mw` + `slope_mw` × level.

    States are numbered by their groups' counts, the last group changing fastest.
    """

    groups: OutageGroups
    horizon: Horizon
    curve: LoadCurve
    forced: Floats
    state: Ints
    lowest: Ints
    highest: Ints
    intercept_mw: Floats
    slope_mw: Floats

    @cached_property
    def _ranks(self) -> Ints:
        return np.searchsorted(self.curve.levels, self.horizon.by_period)

    def by_state(self, period: int) -> Floats:
        """Energy and hours by states, were the state to last the whole period."""
        levels = self.curve.levels
        hours = np.bincount(self._ranks[period], minlength=len(levels)) * self.horizon.step_hours
        sums = (np.append(0, amounts.cumsum()) for amounts in (hours, hours * levels))
        within, level_hours = (below[self.highest + 1] - below[self.lowest] for below in sums)
        amounts = self.intercept_mw * within + self.slope_mw * level_hours, within
        return np.array([np.bincount(self.state, each, int((self.groups.sizes + 1).prod())) for each in amounts])

    def indices(self, out: Bools) -> Floats:
        """Periods by EENS and LOLE. `out` is periods by components."""
        found = []
        for period, pattern in enumerate(out):
            chances = self.groups.count_probabilities(np.maximum(self.forced, pattern))
            values = self.by_state(period)
            for size, chance in zip(self.groups.sizes[::-1], chances[::-1], strict=True):
                values = values.reshape(-1, size + 1) @ chance[: size + 1]
            found.append(values.ravel())
        return np.array(found)
