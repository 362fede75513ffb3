"""What a plan costs under a known hazard, with its jobs on sensible dates. Nothing here comes from gridrcm.

Jobs are done one at a time, each in the season where it adds least to EENS, as far as that season has room.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import linprog

from benchmarks.hazards import Hazard

DAYS = 365
HOURS = 8760
# The default limits of `maintain`. Neighbouring intervals differ by a quarter of a per cent.
INTERVALS = np.geomspace(30 / DAYS, 10, 2000)
LARGEST_RATIO = 12
MOST_UNAVAILABLE = 0.5
# Just short of 1, so that a state's probability keeps a logarithm.
OUT = 1 - 1e-9
BEST_RESPONSES = 8


@dataclass(frozen=True)
class Component:
    """`hours` and `costs` are those of one overhaul, one service and one repair."""

    hazard: Hazard
    hours: tuple[float, float, float]
    costs: tuple[float, float, float]

    def yearly(self, interval, ratio):
        """Its own cost, the share of the year in planned work, and the share of the rest in repair."""
        overhauls = 1 / (ratio * interval)
        services = (ratio - 1) * overhauls
        repairs = self.hazard.failures_in_cycle(interval, ratio) * overhauls
        cost = overhauls * self.costs[0] + services * self.costs[1] + repairs * self.costs[2]
        planned = (overhauls * self.hours[0] + services * self.hours[1]) / HOURS
        forced = repairs * self.hours[2] / HOURS / (1 - planned)
        # A reckless plan can need more hours of repair than the year has.
        return cost, planned, np.minimum(forced, OUT)


class CopperPlate:
    """The EENS of a few units over a year of these loads, by listing every state."""

    def __init__(self, unit_mw, load_mw):
        self.is_out = np.array(list(product([False, True], repeat=len(unit_mw))))
        supply_mw = ~self.is_out @ unit_mw
        self.shed_mwh = HOURS * np.maximum(load_mw - supply_mw[:, None], 0).mean(axis=1)

    def value_and_gradient(self, unavailability):
        factors = np.where(self.is_out, unavailability, 1 - unavailability)
        expected_mwh = factors.prod(axis=1) * self.shed_mwh
        return expected_mwh.sum(), expected_mwh @ (np.where(self.is_out, 1, -1) / factors)


@dataclass(frozen=True)
class Season:
    """A `share` of the year. `eens` has the `value_and_gradient` of EENS, were the whole year like this season."""

    share: float
    eens: object


@dataclass(frozen=True)
class Calendar:
    eens_mwh: float
    work: np.ndarray  # components by seasons: shares of the year
    planned_slopes: np.ndarray  # MWh for one more year of each component's work


@dataclass(frozen=True)
class System:
    components: list[Component]
    seasons: list[Season]
    lost_load_cost: float

    def cost(self, interval_days, ratios):
        plan = zip(self.components, interval_days, ratios, strict=True)
        own, planned, forced = np.array([part.yearly(days / DAYS, int(ratio)) for part, days, ratio in plan]).T
        return own.sum() + self.lost_load_cost * self.calendar(planned, forced).eens_mwh

    def calendar(self, planned, forced):
        """Sharing the seasons among the jobs is a transport problem."""
        shares = np.array([season.share for season in self.seasons])
        values, gradients = zip(*(season.eens.value_and_gradient(forced) for season in self.seasons), strict=True)
        # As in `maintain`, an outage that relieves congestion earns nothing.
        added_mwh = np.maximum(np.transpose(gradients), 0) * (1 - forced[:, None])
        by_season = np.tile(np.eye(len(shares)), len(planned))
        by_component = np.repeat(np.eye(len(planned)), len(shares), axis=1)
        placed = linprog(added_mwh.ravel(), by_season, HOURS * shares, by_component, HOURS * planned)
        if not placed.success:
            raise RuntimeError("the jobs do not fit into a year one at a time")
        work = placed.x.reshape(added_mwh.shape) / HOURS
        return Calendar(shares @ values + placed.fun / HOURS, work, placed.eqlin.marginals)

    def forced_slopes(self, calendar, forced):
        """MWh for one more year of each component's repairs, some of which fall during the others' jobs."""
        slopes = np.zeros(len(forced))
        for season, work in zip(self.seasons, calendar.work.T, strict=True):
            slopes += (season.share - work.sum()) * season.eens.value_and_gradient(forced)[1]
            for k in np.flatnonzero(work):
                is_at_work = np.arange(len(forced)) == k
                gradient = season.eens.value_and_gradient(np.where(is_at_work, OUT, forced))[1]
                slopes += work[k] * np.where(is_at_work, 0, gradient)
        return np.maximum(slopes, 0)

    def least_cost(self):
        """The best of some best responses, from yearly jobs. Each answers the mean of the slopes so far."""
        ratios = range(1, LARGEST_RATIO + 1)
        options = np.array([np.hstack([part.yearly(INTERVALS, ratio) for ratio in ratios]) for part in self.components])
        own = np.where(options[:, 1:].sum(axis=1) <= MOST_UNAVAILABLE, options[:, 0], np.inf)
        chosen = np.array([part.yearly(1.0, 5) for part in self.components])
        costs = []
        slopes = []
        for _ in range(BEST_RESPONSES):
            own_cost, planned, forced = chosen.T
            calendar = self.calendar(planned, forced)
            costs.append(own_cost.sum() + self.lost_load_cost * calendar.eens_mwh)
            slopes.append([calendar.planned_slopes, self.forced_slopes(calendar, forced)])
            added_mwh = np.einsum("sk,kso->ko", np.mean(slopes, axis=0), options[:, 1:])
            best = (own + self.lost_load_cost * added_mwh).argmin(axis=1)
            chosen = options[np.arange(len(best)), :, best]
        return min(costs)
