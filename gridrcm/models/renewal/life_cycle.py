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
    # Assets that are alike share the work.
    distinct, which = np.unique([age_years, health_factor, beta, scale_years], axis=1, return_inverse=True)
    which = which.ravel()
    age, health, shape, scale = distinct[:, :, None]
    times = np.arange(2 * YEARS + 1) / 2  # the start and the middle of each year
    cumulative_hazard = health * ((age + times) / scale) ** shape
    survival = np.exp(cumulative_hazard[:, :1] - cumulative_hazard)
    continuous_rate = np.log1p(rate)
    discount = np.exp(-continuous_rate * times)

    # Integrated by parts, which leaves Simpson's rule only a small, smooth term.
    survival_at_start = survival[:, :-1:2]
    failed_by_middle = discount[1::2] * (survival_at_start - survival[:, 1::2])
    failed_by_end = discount[2::2] * (survival_at_start - survival[:, 2::2])
    failing = failed_by_end + continuous_rate * (4 * failed_by_middle + failed_by_end) / 6
    lasting = discount[::2] * survival[:, ::2]

    # An asset that is never replaced keeps the hazard of its last year.
    last_hazard = cumulative_hazard[:, -1] - cumulative_hazard[:, -3]
    failing_afterwards = lasting[:, -1] * last_hazard / (last_hazard + continuous_rate)
    failing = np.column_stack([failing, failing_afterwards])
    lasting = np.column_stack([lasting, np.zeros(len(lasting))])
    return Curves(survival[:, ::2][which], failing[which], lasting[which])


def _sum_before(by_year: Floats) -> Floats:
    """For each year, the sum over all earlier years."""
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
    """Each array is assets by years.

    `costs` is V. `later_costs` is W if each successor is replaced at that age. `survival` is that of today's asset, and
    `new_survival` that of a successor.
    """

    costs: Floats
    later_costs: Floats
    survival: Floats
    new_survival: Floats

    @property
    def best_age(self) -> Ints:
        return self.later_costs.argmin(axis=1) + 1

    def failures(self, years: Ints, count: int) -> tuple[Floats, Floats]:
        """The expected failures of today's asset, and those of its successors, if it is replaced in these `years`.

        Each is assets by the first `count` years.
        """
        assets = np.arange(len(years))
        elapsed = np.arange(count)
        best_age = self.best_age
        is_still_there = elapsed < years[:, None]
        own = -np.diff(self.survival[:, : count + 1]) * is_still_there
        is_below_best_age = elapsed < best_age[:, None]
        failing_by_age = -np.diff(self.new_survival[:, : count + 1]) * is_below_best_age
        reaches_best_age = self.new_survival[assets, np.minimum(best_age, YEARS)]

        # A successor is installed as planned, after a failure, or when the one before it reaches its best age.
        installed = self.survival[:, :count] * (elapsed == years[:, None])
        later = np.zeros_like(own)
        for year in range(count):
            if year:
                installed[:, year] += own[:, year - 1] + later[:, year - 1]
                year_installed = np.maximum(year - best_age, 0)
                now_due = installed[assets, year_installed] * (best_age <= year)
                installed[:, year] += reaches_best_age * now_due
            failing_by_year_installed = installed[:, : year + 1] * failing_by_age[:, year::-1]
            later[:, year] = failing_by_year_installed.sum(axis=1)
        return own, later


def by_draw(fleet: Fleet, rate: float, lost_load: LostLoad) -> Iterator[LifeCycles]:
    """The life cycles under each draw of the Weibull parameters."""
    replacement_cost = fleet.replacement_cost[:, None]
    failure_cost = fleet.failure_cost[:, None]
    for beta, scale_years in zip(fleet.beta.T, fleet.scale_years.T, strict=True):
        new = curves(np.zeros(len(fleet)), np.ones(len(fleet)), beta, scale_years, rate)
        new_failed = new.failing.cumsum(axis=1)
        new_lasted = new.lasting[:, 1:]
        cost_of_one_life = (failure_cost + lost_load.later[:, None]) * new_failed + replacement_cost * new_lasted
        later_costs = cost_of_one_life / (1 - new_failed - new_lasted)
        successors_cost = later_costs.min(axis=1, keepdims=True)

        old = curves(fleet.age_years, fleet.health_factor, beta, scale_years, rate)
        cost_of_failing = (failure_cost + lost_load.by_year + successors_cost) * old.failing
        cost_of_replacing = (replacement_cost + successors_cost) * old.lasting
        costs = _sum_before(cost_of_failing) + cost_of_replacing
        yield LifeCycles(costs, later_costs, old.survival, new.survival)


def life_cycles(fleet: Fleet, rate: float, lost_load: LostLoad) -> LifeCycles:
    """The mean over the draws."""
    draws = by_draw(fleet, rate, lost_load)
    totals = vars(next(draws))
    for draw in draws:
        for name, values in vars(draw).items():
            totals[name] += values
    return LifeCycles(**{name: total / fleet.draws for name, total in totals.items()})
