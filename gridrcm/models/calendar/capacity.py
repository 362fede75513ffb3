"""The risk from a lack of capacity alone, exact by convolution, with some units out for work."""

from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.calendar.case import CalendarCase
from gridrcm.models.adequacy.copper_plate import SHED_TOLERANCE_MW
from gridrcm.models.adequacy.reliability import Reliability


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
    def __init__(self, case: CalendarCase, copper_plate_risk: Reliability) -> None:
        self.table, self.unit_mw, self.step_hours = (
            copper_plate_risk.table,
            copper_plate_risk.groups.unit_mw,
            case.horizon.step_hours,
        )
        self.forced = case.grid.components.frame["forced_outage_rate"].to_numpy(float)
        self.capacity_mw = float(copper_plate_risk.network.capacity_mw.sum())
        self.demand_mw = case.horizon.by_period * copper_plate_risk.network.load_mw.sum()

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
