"""A renewal programme's costs and budgets, as arrays."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.renewal import Fleet
from gridrcm.models.renewal.life_cycle import LifeCycles, LostLoad

# A year's spending may pass its budget by this share, which is a solver's rounding.
TOLERANCE = 1e-9


@dataclass(frozen=True)
class RenewalProblem:
    """A programme gives each asset a year, counted from 0. The year after the last stands for later.

    `costs` is assets by those years. `risk` is assets by the horizon's years: the chance of failing in that year, if
    it is still there, times what the failure costs. `later_years` are the best years beyond the horizon.
    """

    names: list[str]
    costs: Floats
    prices: Floats
    budgets: Floats
    age_years: Floats
    risk: Floats
    later_years: Ints

    @classmethod
    def of(cls, fleet: Fleet, cycles: LifeCycles, lost_load: LostLoad, budgets: Floats) -> Self:
        years = len(budgets)
        beyond = cycles.costs[:, years:]
        survival_at_start = np.maximum(cycles.survival[:, :years], 1e-300)
        failure_chance = 1 - cycles.survival[:, 1 : years + 1] / survival_at_start
        cost_of_a_failure = fleet.failure_cost[:, None] + lost_load.by_year[:, :years]
        return cls(
            names=fleet.names,
            costs=np.column_stack([cycles.costs[:, :years], beyond.min(axis=1)]),
            prices=fleet.replacement_cost,
            budgets=budgets,
            age_years=fleet.age_years,
            risk=failure_chance * cost_of_a_failure,
            later_years=years + beyond.argmin(axis=1),
        )

    @property
    def later(self) -> int:
        return len(self.budgets)

    @property
    def baseline(self) -> Ints:
        """Nothing is replaced within the horizon."""
        return np.full(len(self.names), self.later)

    def total_cost(self, programme: Any) -> float:
        assets = np.arange(len(self.names))
        years = np.asarray(programme, int)
        return float(self.costs[assets, years].sum())

    def saving(self, programme: Ints) -> float:
        return self.total_cost(self.baseline) - self.total_cost(programme)

    def spending(self, programme: Any) -> Floats:
        by_year = np.bincount(np.asarray(programme, int), self.prices, self.later + 1)
        return by_year[: self.later].astype(float)

    def is_feasible(self, programme: Any) -> bool:
        if np.shape(programme) != (len(self.names),):
            return False
        if not np.isin(programme, range(self.later + 1)).all():
            return False
        allowed = self.budgets.clip(0) * (1 + TOLERANCE)
        return bool((self.spending(programme) <= allowed).all())

    def true_years(self, programme: Ints) -> Ints:
        """The programme, in which each asset that is left for later has its best year beyond the horizon."""
        return np.where(programme == self.later, self.later_years, programme)
