"""The exact risk of a grid whose states are all solved, with any components out for work."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.calendar.case import Horizon
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.models.adequacy.outages import OutageGroups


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
