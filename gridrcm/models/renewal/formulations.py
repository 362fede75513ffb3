"""The renewal problem in Pyomo."""

from collections.abc import Callable

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Ints
from gridrcm.models.renewal.problem import RenewalProblem


def years(problem: RenewalProblem) -> pyo.ConcreteModel:
    """`replace[i, y]` is 1 if asset i is replaced at the start of year y. An asset with no year is left for later."""
    later_costs = problem.costs[:, problem.later]
    savings = (later_costs[:, None] - problem.costs).tolist()
    prices = problem.prices.tolist()
    limited_years = np.flatnonzero(np.isfinite(problem.budgets)).tolist()
    m = pyo.ConcreteModel(name="renewal")
    m.assets = pyo.RangeSet(0, len(prices) - 1)
    m.years = pyo.RangeSet(0, problem.later - 1)
    m.replace = pyo.Var(m.assets, m.years, within=pyo.Binary)

    @m.Constraint(m.assets)  # type: ignore[untyped-decorator]
    def once(m: pyo.ConcreteModel, i: int) -> object:
        return sum(m.replace[i, y] for y in m.years) <= 1

    @m.Constraint(limited_years)  # type: ignore[untyped-decorator]
    def budget(m: pyo.ConcreteModel, y: int) -> object:
        spending = sum(prices[i] * m.replace[i, y] for i in m.assets)
        return spending <= float(problem.budgets[y])

    saving = sum(savings[i][y] * m.replace[i, y] for i, y in m.replace)
    m.cost = pyo.Objective(expr=float(later_costs.sum()) - saving)
    return m


def start_from(model: pyo.ConcreteModel, programme: Ints) -> None:
    for (i, y), replace in model.replace.items():
        if not replace.fixed:
            replace.value = int(programme[i] == y)


def read_programme(model: pyo.ConcreteModel, problem: RenewalProblem) -> Ints:
    programme = problem.baseline
    for (i, y), replace in model.replace.items():
        if (replace.value or 0) > 0.5:
            programme[i] = y
    return programme


FORMULATIONS: dict[str, Callable[[RenewalProblem], pyo.ConcreteModel]] = {"years": years}
