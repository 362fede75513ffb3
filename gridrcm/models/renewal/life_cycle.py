"""What an asset with a Weibull life costs from now on, by the year in which it is replaced.

With F(y) the discounted chance that it fails before year y, and D(y) the discounted chance that it lasts until then,

    V(y) = (failure cost + W) F(y) + (replacement cost + W) D(y)

W is the cost of all later lives: the least, over whole years, of the fixed point W = V(y) for a new asset.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.renewal import Fleet

# An asset may be replaced in any of so many years. The year after them stands for never.
YEARS = 150
NEVER = YEARS + 1


class Curves(NamedTuple):
    """By asset. `survival` is at the start of each year. The others have a last entry for never."""

    survival: Floats
    failing: Floats  # the discounted chance of failing in each year
    lasting: Floats  # D


def curves(age_years: Floats, health_factor: Floats, beta: Floats, scale_years: Floats, rate: float) -> Curves:
    distinct, which = np.unique([age_years, health_factor, beta, scale_years], axis=1, return_inverse=True)
    age, health, shape, scale = distinct[:, :, None]
    times = np.arange(2 * YEARS + 1) / 2
    cumulative = health * ((age + times) / scale) ** shape
    survival = np.exp(cumulative[:, :1] - cumulative)
    force = np.log1p(rate)
    discount = np.exp(-force * times)
    # Integrated by parts, which leaves Simpson's rule only a small, smooth term.
    by_middle = discount[1::2] * (survival[:, :-1:2] - survival[:, 1::2])
    by_end = discount[2::2] * (survival[:, :-1:2] - survival[:, 2::2])
    failing = by_end + force * (4 * by_middle + by_end) / 6
    lasting = discount[::2] * survival[:, ::2]
    last_hazard = cumulative[:, -1] - cumulative[:, -3]
    failing = np.column_stack([failing, lasting[:, -1] * last_hazard / (last_hazard + force)])
    lasting = np.column_stack([lasting, np.zeros(len(lasting))])
    return Curves(*(each[which.ravel()] for each in (survival[:, ::2], failing, lasting)))


def _before(by_year: Floats) -> Floats:
    return np.column_stack([np.zeros(len(by_year)), by_year.cumsum(axis=1)])


@dataclass(frozen=True)
class LostLoad:
    """The cost of the load that one failure loses: for each asset by year, and for its successors."""

    by_year: Floats
    later: Floats

    @classmethod
    def constant(cls, cost: Floats) -> "LostLoad":
        return cls(np.broadcast_to(cost[:, None], (len(cost), YEARS + 1)), cost)


@dataclass(frozen=True)
class LifeCycles:
    """Assets by years: V, and W if each successor is replaced at that age. `new_survival` is a successor's."""

    costs: Floats
    later_costs: Floats
    survival: Floats
    new_survival: Floats

    @property
    def best_age(self) -> Ints:
        return self.later_costs.argmin(axis=1) + 1

    def failures(self, years: Ints, count: int) -> tuple[Floats, Floats]:
        """Assets by so many years: the expected failures of today's asset, and those of its successors."""
        assets = np.arange(len(years))
        ages = np.arange(count)
        own = -np.diff(self.survival[:, : count + 1]) * (ages < years[:, None])
        by_age = -np.diff(self.new_survival[:, : count + 1]) * (ages < self.best_age[:, None])
        best_age = self.best_age
        reaches_best_age = self.new_survival[assets, np.minimum(best_age, YEARS)]
        installed = self.survival[:, :count] * (ages == years[:, None])
        later = np.zeros_like(own)
        for year in range(count):
            if year:
                installed[:, year] += own[:, year - 1] + later[:, year - 1]
                worn_out = installed[assets, np.maximum(year - best_age, 0)] * (best_age <= year)
                installed[:, year] += reaches_best_age * worn_out
            later[:, year] = (installed[:, : year + 1] * by_age[:, year::-1]).sum(axis=1)
        return own, later


def by_draw(fleet: Fleet, rate: float, lost_load: LostLoad) -> Iterator[LifeCycles]:
    planned = fleet.replacement_cost[:, None]
    failed = fleet.failure_cost[:, None]
    for beta, scale_years in zip(fleet.beta.T, fleet.scale_years.T, strict=True):
        new = curves(np.zeros(len(fleet)), np.ones(len(fleet)), beta, scale_years, rate)
        new_failed = new.failing.cumsum(axis=1)
        one_life = (failed + lost_load.later[:, None]) * new_failed + planned * new.lasting[:, 1:]
        later_costs = one_life / (1 - new_failed - new.lasting[:, 1:])
        later = later_costs.min(axis=1, keepdims=True)
        old = curves(fleet.age_years, fleet.health_factor, beta, scale_years, rate)
        costs = _before((failed + lost_load.by_year + later) * old.failing) + (planned + later) * old.lasting
        yield LifeCycles(costs, later_costs, old.survival, new.survival)


def life_cycles(fleet: Fleet, rate: float, lost_load: LostLoad) -> LifeCycles:
    """The mean over the draws."""
    draws = by_draw(fleet, rate, lost_load)
    totals = vars(next(draws))
    for draw in draws:
        for name, values in vars(draw).items():
            totals[name] += values
    return LifeCycles(**{name: total / fleet.draws for name, total in totals.items()})
