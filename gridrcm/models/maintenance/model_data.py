"""What every formulation, built-in or a user's, is built from."""

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Bools, Floats
from gridrcm.errors import InputError
from gridrcm.models.maintenance.curve import CostCurve, Curve, closed_form, yearly
from gridrcm.models.maintenance.exact_eens import ExactEens, add_deviations, eens_unit_mwh
from gridrcm.models.maintenance.expansion import Expansion, expand
from gridrcm.models.maintenance.option_lists import MONTH_DAYS
from gridrcm.models.maintenance.plans import Domain
from gridrcm.models.maintenance.problem import MaintenanceProblem

EXPANSION_STEPS = 600


@dataclass(frozen=True)
class ModelData:
    """The problem, and the plans to choose among.

    EENS is exact, unless a presolve has made a `polynomial` of it. In that polynomial, the `helpful` components earn no
    credit for more unavailability than under their own cheapest plans.
    """

    problem: MaintenanceProblem
    domain: Domain
    polynomial: Expansion | None = None
    helpful: Bools | None = None
    calendar_days: float = MONTH_DAYS

    @property
    def has_closed_form(self) -> bool:
        """Whether a figure can be written for an interval that is a variable."""
        return isinstance(self.problem.cycles.own_cost, Curve)

    @cached_property
    def unavailability_range(self) -> tuple[Floats, Floats]:
        return self.domain.range_of(self.problem.cycles.unavailability)

    @cached_property
    def eens(self) -> Expansion:
        """EENS as a polynomial. Over all plans, only that of a small grid is short enough to be whole."""
        return self.polynomial or expand(self.problem.eens, *self.unavailability_range, 0.0, EXPANSION_STEPS)

    def ratios(self, k: int) -> list[int]:
        """The cycle ratios that component k may take."""
        return (np.flatnonzero(self.domain.allowed[k]) + 1).tolist()

    def limits(self, k: int, *ratios: int) -> tuple[float, float]:
        """The range of the interval under these ratios, or under any."""
        columns = np.array(ratios or self.ratios(k)) - 1
        shortest = self.domain.shortest[k, columns].min()
        longest = self.domain.longest[k, columns].max()
        return float(shortest), float(longest)

    def shortest(self, k: int, ratio: int) -> float:
        """The shortest interval allowed under a ratio, in years."""
        return float(self.domain.shortest[k, ratio - 1])

    def longest(self, k: int, ratio: int) -> float:
        """The longest interval allowed under a ratio, in years."""
        return float(self.domain.longest[k, ratio - 1])

    def own_cost(self, k: int, ratio: int, interval: Any) -> Any:
        """Yearly planned plus corrective cost. The interval is in years: a number or a Pyomo expression."""
        return self.figure(self.problem.cycles.own_cost, k, ratio, interval)

    def planned_cost(self, k: int, ratio: int, interval: Any) -> Any:
        """Yearly A-level plus C-level cost, which a budget limits."""
        return self.figure(self.problem.cycles.planned_cost, k, ratio, interval)

    def unavailability(self, k: int, ratio: int, interval: Any) -> Any:
        """The share of the year spent out of service."""
        return self.figure(self.problem.cycles.unavailability, k, ratio, interval)

    def figure(self, curve: CostCurve, k: int, ratio: int, interval: Any) -> Any:
        """Component k's value of any yearly figure, under a ratio and an interval."""
        count, most = self.domain.allowed.shape
        if k not in range(count) or ratio not in range(1, most + 1):
            raise InputError(
                f"there is no component {k} with ratio {ratio}: components are numbered 0 to {count - 1}, "
                f"and ratios 1 to {most}"
            )
        if isinstance(interval, Real | np.ndarray):
            cell = curve.cells(np.array(k), np.array(ratio - 1))
            return cell(np.asarray(interval, float))[()]
        return yearly(*closed_form(curve).coefficients(k, ratio), interval)

    def add_eens(self, m: pyo.ConcreteModel, unavailability: Any) -> None:
        """Give a model `eens` in MWh, for its unavailability[k], and `eens_error_mwh`, the most by which that errs."""
        if self.polynomial is None:
            ExactEens(m, self.problem, unavailability, *self.unavailability_range).add_bilinear()
        else:
            self._add_polynomial(m, unavailability, self.polynomial)

    def _add_polynomial(self, m: pyo.ConcreteModel, unavailability: Any, polynomial: Expansion) -> None:
        helpful = self.helpful
        if helpful is None:
            helpful = np.zeros(len(self.problem.names), bool)
        # A helpful outage counts only up to the unavailability of the component's cheapest plan.
        cheapest = self.problem.cycles.cheapest_unavailability
        least, _ = self.unavailability_range
        floor = np.where(helpful, np.minimum(least, cheapest), -math.inf)
        ceiling = np.where(helpful, cheapest, math.inf)
        # The bound on the polynomial's error, if it has one, holds only within its radius.
        reach = polynomial.radius if math.isfinite(polynomial.error_mwh) else math.inf
        low = np.maximum(polynomial.centre - reach, floor)
        high = np.minimum(polynomial.centre + reach, ceiling)
        add_deviations(
            m, unavailability, helpful, centre=polynomial.centre, radius=polynomial.radius, low=low, high=high
        )
        # With EENS as a variable, the objective is linear in it, and can be scaled to any unit of money.
        unit_mwh = eens_unit_mwh(self.problem)
        m.scaled_eens = pyo.Var(initialize=polynomial.terms[()] / unit_mwh)
        m.adds_up = pyo.Constraint(expr=m.scaled_eens == polynomial.at(m.deviation) / unit_mwh)
        m.eens = pyo.Expression(expr=unit_mwh * m.scaled_eens)
        m.eens_error_mwh = polynomial.error_mwh
