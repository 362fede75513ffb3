"""EENS in a MILP whose components each take one option from a list.

ln U and ln(1 − U) are linear in the binaries, and EENS is a sum of exponentials of those. So ln EENS is convex in them,
and lies above each of its tangents. `add_cuts` adds the tangent at a solution, which makes the model exact there.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Floats
from gridrcm.models.maintenance.credit import counted_unavailability, helpful_outages
from gridrcm.models.maintenance.exact_eens import LEAST_CHANCE, SHORTFALL, eens_unit_mwh
from gridrcm.models.maintenance.problem import MaintenanceProblem

# Solvers' absolute tolerances are coarse beside a logarithm, so these are in hundredths.
LOG_UNIT = 0.01
# The model starts with the exponential's tangents at these multiples of today's EENS.
LEVELS = np.geomspace(1 / 8, 8, 105)
# A slope of ln EENS that is smaller than this is left out, since solvers would drop it.
LEAST_SLOPE = 1e-8


class TangentCuts:
    """`unavailability[k]` has a value for each option of component k, and `picked(k, values)` is the chosen one's."""

    def __init__(
        self, m: Any, problem: MaintenanceProblem, unavailability: list[Floats], picked: Callable[[int, Floats], Any]
    ) -> None:
        self.model = m
        self.problem = problem
        self.unavailability = unavailability
        self.log_unavailability = [np.log(np.maximum(each, LEAST_CHANCE)) for each in unavailability]
        self.picked = picked
        self.curved = problem.eens.without_plane
        self.unit_mwh = eens_unit_mwh(problem)
        self.logs: dict[tuple[int, bool], list[Any]] = {}
        self.tried: set[bytes] = set()
        m.curved_eens = pyo.Var(domain=pyo.NonNegativeReals)
        m.log_eens = pyo.Var()
        m.log_chance = pyo.VarList()
        m.log_chance_is = pyo.ConstraintList()
        m.cuts = pyo.ConstraintList()
        offset, slopes = problem.eens.plane
        linear_terms = (picked(k, slope * unavailability[k]) for k, slope in enumerate(slopes) if slope)
        plane = offset + sum(linear_terms)
        m.eens = pyo.Expression(expr=plane + self.unit_mwh * m.curved_eens)
        m.eens_error_mwh = 0.0
        today = problem.nearest(problem.baseline).on(problem.cycles.unavailability)
        todays_level = self.curved.value(today) / self.unit_mwh
        if todays_level > 0:
            counted_today = self._counted(today)
            self._add_tangent(today, counted_today)
            for multiple in LEVELS.tolist():
                self._add_exponential_tangent(multiple * todays_level)
            self._add_floor(counted_today)
            m.add_cuts = self.add_cuts

    def add_cuts(self) -> bool:
        """If the solution understates EENS, add the tangent there, and correct the solution."""
        m = self.model
        # A relaxation may blend options, and it is their logarithms that the cuts see.
        chosen_logs = [pyo.value(self.picked(k, logs)) for k, logs in enumerate(self.log_unavailability)]
        actual = np.exp(chosen_logs)
        if actual.tobytes() in self.tried:
            return False
        counted = self._counted(actual)
        true_level = self.curved.value(counted) / self.unit_mwh
        cap = self.problem.max_eens_mwh
        is_over_cap = cap is not None and self.problem.eens.value(counted) > cap
        if m.curved_eens.value >= true_level * (1 - SHORTFALL) and not is_over_cap:
            return False
        self.tried.add(actual.tobytes())
        self._add_tangent(actual, counted)
        self._add_exponential_tangent(true_level)
        m.curved_eens.value = true_level
        m.log_eens.value = math.log(true_level) / LOG_UNIT
        return True

    def _add_floor(self, counted_today: Floats) -> None:
        """A plane below EENS: it rises from the least unavailabilities at the least slopes.

        Where EENS is nearly linear, this is a better bound than any tangent.
        """
        is_helpful = helpful_outages(self.problem.eens, counted_today)
        ceilings = np.where(is_helpful, self.problem.cycles.cheapest_unavailability, 1)
        counted = list(map(np.minimum, self.unavailability, ceilings))
        low = np.array([each.min() for each in counted])
        high = np.array([each.max() for each in counted])
        least_gradient, _ = self.curved.gradient_bounds(low, high)
        slopes = least_gradient / self.unit_mwh
        if (slopes[~is_helpful] >= 0).all():
            terms = (self.picked(k, slope * counted[k]) for k, slope in enumerate(slopes))
            rise = sum(terms) - slopes @ low
            self.model.cuts.add(self.model.curved_eens >= self.curved.value(low) / self.unit_mwh + rise)

    def _counted(self, actual: Floats) -> Floats:
        return counted_unavailability(self.problem.eens, actual, self.problem.cycles.cheapest_unavailability)

    def _add_tangent(self, actual: Floats, counted: Floats) -> None:
        """The slope by ln U is the share of EENS from the states with that component out. The rest is by ln(1 − U)."""
        anchor = np.maximum(counted, LEAST_CHANCE)
        eens, gradient = self.curved.value_and_gradient(anchor)
        shares_out = np.clip(anchor * (1 + (1 - anchor) * gradient / eens), 0, 1)
        tangent = math.log(eens / self.unit_mwh) / LOG_UNIT
        is_helpful = (counted < actual) | helpful_outages(self.problem.eens, counted)
        for k, share_out in enumerate(shares_out.tolist()):
            logs = self._logs(k, is_uncredited=bool(is_helpful[k]))
            shares = (share_out, 1 - share_out)
            sides = zip(shares, logs, _logs_of(anchor[k]), strict=True)
            rises = [share * (log - float(at_anchor)) for share, log, at_anchor in sides if share > LEAST_SLOPE]
            tangent += sum(rises)
        self.model.cuts.add(self.model.log_eens >= tangent)

    def _add_exponential_tangent(self, level: float) -> None:
        m = self.model
        m.cuts.add(m.curved_eens / level >= 1 + LOG_UNIT * m.log_eens - math.log(level))

    def _logs(self, k: int, *, is_uncredited: bool) -> list[Any]:
        """Variables for ln U and ln(1 − U). An uncredited outage counts only up to that of the cheapest plan."""
        if (k, is_uncredited) not in self.logs:
            ceiling = self.problem.cycles.cheapest_unavailability[k] if is_uncredited else 1.0
            counted = np.clip(self.unavailability[k], LEAST_CHANCE, max(ceiling, LEAST_CHANCE))
            self.logs[k, is_uncredited] = [self._variable_for(k, values) for values in _logs_of(counted)]
        return self.logs[k, is_uncredited]

    def _variable_for(self, k: int, values: Floats) -> Any:
        variable = self.model.log_chance.add()
        chosen = self.picked(k, values)
        if self.tried:
            variable.value = pyo.value(chosen)
        self.model.log_chance_is.add(variable >= chosen)
        return variable


def _logs_of(unavailability: Any) -> tuple[Any, Any]:
    return np.log(unavailability) / LOG_UNIT, np.log1p(-unavailability) / LOG_UNIT
