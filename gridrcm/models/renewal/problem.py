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
        surviving = cycles.survival[:, 1 : years + 1] / np.maximum(cycles.survival[:, :years], 1e-300)
        return cls(
            names=fleet.names,
            costs=np.column_stack([cycles.costs[:, :years], beyond.min(axis=1)]),
            prices=fleet.replacement_cost,
            budgets=budgets,
            age_years=fleet.age_years,
            risk=(1 - surviving) * (fleet.failure_cost[:, None] + lost_load.by_year[:, :years]),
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
        return float(self.costs[np.arange(len(self.names)), np.asarray(programme, int)].sum())

    def saving(self, programme: Ints) -> float:
        return self.total_cost(self.baseline) - self.total_cost(programme)

    def spending(self, programme: Any) -> Floats:
        return np.bincount(np.asarray(programme, int), self.prices, self.later + 1)[: self.later].astype(float)

    def is_feasible(self, programme: Any) -> bool:
        if np.shape(programme) != (len(self.names),) or not np.isin(programme, range(self.later + 1)).all():
            return False
        return bool((self.spending(programme) <= self.budgets.clip(0) * (1 + TOLERANCE)).all())

    def true_years(self, programme: Ints) -> Ints:
        """With each asset's own year in the place of later."""
        return np.where(programme == self.later, self.later_years, programme)
