"""The best-worst method as Pyomo models. Each has `weight[j]` by criterion, and minimises the worst residual `xi`."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Floats
from gridrcm.cases.weights import BestWorst
from gridrcm.models.weights.scale import CRISP_SHARES, triangle

LEAST_WEIGHT = 1e-4


@dataclass(frozen=True)
class Ratios:
    """One expert's answers, as the residuals |part[over] / part[under] − target|.

    A crisp weight has one part, and a fuzzy one has three: l ≤ m ≤ u. `shares` say how much each part counts in the
    weight. Each of the `residuals` is (over, under, target).
    """

    criteria: int
    shares: tuple[float, ...]
    residuals: list[tuple[int, int, float]]

    @classmethod
    def crisp(cls, answers: BestWorst) -> "Ratios":
        return cls(len(answers.criteria), (1.0,), answers.comparisons)

    @classmethod
    def fuzzy(cls, answers: BestWorst) -> "Ratios":
        # A quotient of triangles is (l / u, m / m, u / l).
        residuals = [
            (3 * i + side, 3 * j + 2 - side, target)
            for i, j, value in answers.comparisons
            for side, target in enumerate(triangle(value))
        ]
        return cls(len(answers.criteria), CRISP_SHARES, residuals)

    @property
    def parts(self) -> range:
        return range(self.criteria * len(self.shares))

    @property
    def ascending(self) -> list[int]:
        """The parts that may not exceed the next one."""
        return [part for part in self.parts if (part + 1) % len(self.shares)]

    def worst_residual(self, parts: Floats) -> float:
        misses = (abs(parts[over] / parts[under] - target) for over, under, target in self.residuals)
        return float(max(misses))

    def weights(self, parts: Floats) -> Floats:
        return parts.reshape(self.criteria, -1) @ np.array(self.shares)


def _weights(name: str, ratios: Ratios, least: float) -> pyo.ConcreteModel:
    """What the models share: weights that add up to 1, and the objective."""
    parts_each = len(ratios.shares)

    def weight(m: pyo.ConcreteModel, j: int) -> object:
        return sum(share * m.part[parts_each * j + i] for i, share in enumerate(ratios.shares))

    m = pyo.ConcreteModel(name=name)
    m.criteria = pyo.Set(initialize=range(ratios.criteria))
    m.residuals = pyo.Set(dimen=3, initialize=list(dict.fromkeys(ratios.residuals)))
    m.sides = pyo.Set(initialize=[-1, 1])
    m.part = pyo.Var(ratios.parts, bounds=(least, 1 / min(ratios.shares)), initialize=1 / ratios.criteria)
    m.weight = pyo.Expression(m.criteria, rule=weight)
    m.xi = pyo.Var(bounds=(0, 9), initialize=8)
    m.sum_to_one = pyo.Constraint(expr=sum(m.weight.values()) == 1)
    m.ascending = pyo.Constraint(ratios.ascending, rule=lambda m, part: m.part[part] <= m.part[part + 1])
    m.inconsistency = pyo.Objective(expr=m.xi)
    return m


def linear(answers: BestWorst) -> pyo.ConcreteModel:
    """|w_i − a w_j| ≤ ξ."""
    m = _weights("linear", Ratios.crisp(answers), 0)

    def within(m: pyo.ConcreteModel, i: int, j: int, a: float, side: int) -> object:
        return side * (m.part[i] - a * m.part[j]) <= m.xi

    m.within = pyo.Constraint(m.residuals, m.sides, rule=within)
    return m


def ratio_model(ratios: Ratios, xi: float | None = None) -> pyo.ConcreteModel:
    """|w_i / w_j − a| ≤ ξ, multiplied out. It is non-convex, but linear for a given `xi`."""
    least_weight = LEAST_WEIGHT if xi is None else 0
    m = _weights("ratios", ratios, least_weight)
    limit = m.xi if xi is None else xi

    def within(m: pyo.ConcreteModel, i: int, j: int, a: float, side: int) -> object:
        residual = m.part[i] - a * m.part[j]
        return side * residual <= limit * m.part[j]

    m.within = pyo.Constraint(m.residuals, m.sides, rule=within)
    return m


def nonlinear(answers: BestWorst) -> pyo.ConcreteModel:
    return ratio_model(Ratios.crisp(answers))


def fuzzy(answers: BestWorst) -> pyo.ConcreteModel:
    return ratio_model(Ratios.fuzzy(answers))


def log_margin(ratios: Ratios) -> pyo.ConcreteModel:
    """The LP behind the global method: in logarithms, limits on ratios are limits on differences.

    It maximises the margin by which the residuals keep within their limits, which start at a residual of 0.
    """
    m = pyo.ConcreteModel(name="log_margin")
    m.residuals = pyo.Set(initialize=range(len(ratios.residuals)))
    m.sides = pyo.Set(initialize=[-1, 1])
    m.log_part = pyo.Var(ratios.parts)
    m.log_part[0].bounds = (0, 0)  # only ratios matter, so one part is pinned
    m.margin = pyo.Var(bounds=(None, 1))

    def within(m: pyo.ConcreteModel, r: int, side: int) -> object:
        over, under, target = ratios.residuals[r]
        log_ratio = m.log_part[over] - m.log_part[under]
        return side * log_ratio + m.margin <= side * math.log(target)

    m.within = pyo.Constraint(m.residuals, m.sides, rule=within)
    m.ascending = pyo.Constraint(ratios.ascending, rule=lambda m, part: m.log_part[part] <= m.log_part[part + 1])
    m.widest = pyo.Objective(expr=m.margin, sense=pyo.maximize)
    return m


FORMULATIONS: dict[str, Callable[[BestWorst], pyo.ConcreteModel]] = {
    "fbwm": fuzzy,
    "bwm-linear": linear,
    "bwm-nonlinear": nonlinear,
}
