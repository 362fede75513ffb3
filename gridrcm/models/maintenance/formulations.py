"""The maintenance problem as Pyomo models.

Every model has `interval[k]` in years, `ratio[k]`, `unavailability[k]`, `planned_cost[k]`, `own_cost[k]` and `eens`,
with k a component's position in `problem.names`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Bools
from gridrcm.errors import InputError
from gridrcm.models.maintenance.curve import CostCurve, Curve, closed_form, yearly
from gridrcm.models.maintenance.expansion import Expansion
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.units import DAYS_PER_YEAR

MONTH_DAYS = DAYS_PER_YEAR / 12
TANGENTS = 9
MAX_CALENDAR_CHOICES = 500_000
VARIABLE_INTERVALS = "a formulation with the interval as a variable"


@dataclass(frozen=True)
class ModelData:
    """What a formulation is built from: the problem, the plans to choose among, and EENS as a polynomial.

    `helpful` marks components that earn no credit for more unavailability than under their own cheapest plans.
    """

    problem: MaintenanceProblem
    domain: Domain
    eens: Expansion
    calendar_days: float = MONTH_DAYS
    helpful: Bools | None = None

    def ratios(self, k: int) -> list[int]:
        return (np.flatnonzero(self.domain.allowed[k]) + 1).tolist()

    def limits(self, k: int, *ratios: int) -> tuple[float, float]:
        """The range of the interval under these ratios, or under any."""
        columns = np.array(ratios or self.ratios(k)) - 1
        return float(self.domain.shortest[k, columns].min()), float(self.domain.longest[k, columns].max())

    def own_cost(self, k: int, ratio: int, interval: Any) -> Any:
        """Yearly planned plus corrective cost. The interval is in years: a number or a Pyomo expression.

        An expression needs the built-in hazard in closed form.
        """
        return self._figure(self.problem.cycles.own_cost, k, ratio, interval)

    def planned_cost(self, k: int, ratio: int, interval: Any) -> Any:
        """Yearly A-level plus C-level cost, which a budget limits."""
        return self._figure(self.problem.cycles.planned_cost, k, ratio, interval)

    def unavailability(self, k: int, ratio: int, interval: Any) -> Any:
        """The share of the year spent out of service."""
        return self._figure(self.problem.cycles.unavailability, k, ratio, interval)

    def _figure(self, curve: CostCurve, k: int, ratio: int, interval: Any) -> Any:
        count, most = self.domain.allowed.shape
        if k not in range(count) or ratio not in range(1, most + 1):
            raise InputError(
                f"there is no component {k} with ratio {ratio}: components are numbered 0 to {count - 1}, "
                f"and ratios 1 to {most}"
            )
        if isinstance(curve, Curve) or not isinstance(interval, Real | np.ndarray):
            return _expression(curve, k, ratio, interval)
        return curve.cells(np.array(k), np.array(ratio - 1))(np.asarray(interval, float))[()]

    def add_eens(self, m: pyo.ConcreteModel, unavailability: Any) -> None:
        """Give a model `eens` in MWh, a polynomial in `deviation[k]`, which `deviates[k]` ties to unavailability[k]."""
        cycles, eens = self.problem.cycles, self.eens
        m.deviation = pyo.Var(m.components, bounds=(-1, 1) if math.isfinite(eens.error_mwh) else None, initialize=0)
        scale = 1 / np.clip(eens.radius, 1e-5, 1e-2)  # solvers' absolute tolerances are coarse beside an unavailability

        def deviates(m: pyo.ConcreteModel, k: int) -> Any:
            uncounted = scale[k] * (unavailability[k] - eens.centre[k] - eens.radius[k] * m.deviation[k])
            return uncounted >= 0 if self.helpful is not None and self.helpful[k] else uncounted == 0

        m.deviates = pyo.Constraint(m.components, rule=deviates)
        if self.helpful is not None:
            least = np.minimum(self.domain.best(cycles.unavailability)[1], cycles.cheapest_unavailability)
            low, high = ((end - eens.centre) / eens.radius for end in (least, cycles.cheapest_unavailability))
            widest = 1 if math.isfinite(eens.error_mwh) else math.inf
            for k in np.flatnonzero(self.helpful).tolist():
                m.deviation[k].bounds = max(float(low[k]), -widest), min(float(high[k]), widest)
        m.eens = pyo.Expression(expr=eens.at(m.deviation))


Formulation = Callable[[ModelData], pyo.ConcreteModel]


def _expression(curve: CostCurve, k: int, ratio: int, interval: Any) -> Any:
    return yearly(*closed_form(curve, VARIABLE_INTERVALS).coefficients(k, ratio), interval)


def _model(name: str, data: ModelData) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel(name=name)
    m.components = pyo.Set(initialize=range(len(data.problem.names)))
    return m


def _add_system(m: pyo.ConcreteModel, data: ModelData, figure: Callable[[CostCurve, int], Any]) -> None:
    """Costs, EENS and limits. `figure(curve, k)` is component k's value of a curve in this model's variables."""
    problem, cycles = data.problem, data.problem.cycles
    m.unavailability = pyo.Expression(m.components, rule=lambda _, k: figure(cycles.unavailability, k))
    m.planned_cost = pyo.Expression(m.components, rule=lambda _, k: figure(cycles.planned_cost, k))
    m.own_cost = pyo.Expression(m.components, rule=lambda _, k: figure(cycles.own_cost, k))
    data.add_eens(m, m.unavailability)
    m.total_cost = pyo.Objective(expr=problem.lost_load_cost_per_mwh * m.eens + sum(m.own_cost.values()))
    if problem.budget is not None:
        m.budget = pyo.Constraint(expr=pyo.inequality(None, sum(m.planned_cost.values()), problem.budget))
    if problem.max_eens_mwh is not None:
        m.eens_cap = pyo.Constraint(expr=pyo.inequality(None, m.eens, problem.max_eens_mwh))


def _add_ratio_choice(m: pyo.ConcreteModel, data: ModelData) -> None:
    m.options = pyo.Set(initialize=[(k, n) for k in m.components for n in data.ratios(k)])
    m.chosen = pyo.Var(m.options, domain=pyo.Binary)
    m.one_ratio = pyo.Constraint(m.components, rule=lambda m, k: sum(m.chosen[k, n] for n in data.ratios(k)) == 1)
    m.ratio = pyo.Expression(m.components, rule=lambda m, k: sum(n * m.chosen[k, n] for n in data.ratios(k)))
    m.interval = pyo.Var(m.components, bounds=lambda _, k: data.limits(k))


def plain(data: ModelData) -> pyo.ConcreteModel:
    """The MINLP as the paper states it: a binary for each ratio multiplies that ratio's curve."""
    m = _model("plain", data)
    _add_ratio_choice(m, data)

    def end(k: int, side: int) -> Any:
        return sum(data.limits(k, n)[side] * m.chosen[k, n] for n in data.ratios(k))

    m.not_shorter = pyo.Constraint(m.components, rule=lambda m, k: m.interval[k] >= end(k, 0))
    m.not_longer = pyo.Constraint(m.components, rule=lambda m, k: m.interval[k] <= end(k, 1))
    _add_system(
        m,
        data,
        lambda curve, k: sum(m.chosen[k, n] * _expression(curve, k, n, m.interval[k]) for n in data.ratios(k)),
    )
    return m


def tight(data: ModelData) -> pyo.ConcreteModel:
    """T, 1/T and T^(β−1) are split by ratio, so costs are linear, and perspective cuts link the three."""
    m = _model("tight", data)
    _add_ratio_choice(m, data)
    power = closed_form(data.problem.cycles.own_cost, VARIABLE_INTERVALS).power
    exponent = {"inverse": np.full(len(m.components), -1.0), "wear": power[:, 0]}
    m.shapes = pyo.Set(initialize=list(exponent))
    m.part = pyo.Var(m.options, domain=pyo.NonNegativeReals)
    m.raised = pyo.Var(m.shapes, m.options, domain=pyo.NonNegativeReals)
    m.not_shorter = pyo.Constraint(
        m.options, rule=lambda m, k, n: m.part[k, n] >= data.limits(k, n)[0] * m.chosen[k, n]
    )
    m.not_longer = pyo.Constraint(m.options, rule=lambda m, k, n: m.part[k, n] <= data.limits(k, n)[1] * m.chosen[k, n])
    m.parts_add_up = pyo.Constraint(
        m.components, rule=lambda m, k: m.interval[k] == sum(m.part[k, n] for n in data.ratios(k))
    )
    m.powers_add_up = pyo.Constraint(
        m.shapes,
        m.components,
        rule=lambda m, s, k: m.interval[k] ** float(exponent[s][k]) == sum(m.raised[s, k, n] for n in data.ratios(k)),
    )
    m.cuts = pyo.ConstraintList()
    for shape, k, n in m.shapes * m.options:
        for intercept, slope, side in _envelope(float(exponent[shape][k]), *data.limits(k, n)):
            m.cuts.add(side * (m.raised[shape, k, n] - intercept * m.chosen[k, n] - slope * m.part[k, n]) >= 0)

    def figure(curve: CostCurve, k: int) -> Any:
        split = ((n, *closed_form(curve, VARIABLE_INTERVALS).coefficients(k, n)) for n in data.ratios(k))
        return sum(
            a * m.raised["inverse", k, n] + c * m.chosen[k, n] + f * m.raised["wear", k, n] for n, a, c, f, _ in split
        )

    _add_system(m, data, figure)
    return m


def _envelope(power: float, low: float, high: float) -> list[tuple[float, float, int]]:
    """Lines that T^power lies above (+1) or below (−1) on a range: tangents on one side, the chord on the other."""
    side = -1 if 0 < power < 1 else 1
    points = np.unique(np.geomspace(low, high, TANGENTS).round(9)).tolist()
    chord = (high**power - low**power) / (high - low) if high - low > 1e-9 else 0.0
    tangents = [((1 - power) * t**power, power * t ** (power - 1), side) for t in points]
    return [*tangents, (low**power - chord * low, chord, -side)]


def fixed_ratios(data: ModelData) -> pyo.ConcreteModel:
    """The smooth problem in the intervals, for a domain that allows each component one ratio."""
    m = _model("fixed_ratios", data)
    m.ratio = pyo.Param(m.components, initialize=lambda _, k: data.ratios(k)[0])
    m.interval = pyo.Var(m.components, bounds=lambda _, k: data.limits(k))
    _add_system(m, data, lambda curve, k: _expression(curve, k, m.ratio[k], m.interval[k]))
    return m


def calendar(data: ModelData) -> pyo.ConcreteModel:
    """A MILP: each component picks one ratio and a whole number of calendar steps."""
    m, step = _model("calendar", data), data.calendar_days / DAYS_PER_YEAR
    choices = calendar_choices(data.domain, data.calendar_days)
    for k in (k for k, own in enumerate(choices) if not own):
        raise InputError(
            f"{data.problem.names[k]} has no multiple of {data.calendar_days:.4g} days within its limits; "
            "change --calendar-days"
        )
    m.options = pyo.Set(initialize=[(k, *choice) for k, own in enumerate(choices) for choice in own])
    m.chosen = pyo.Var(m.options, domain=pyo.Binary)

    ratios, steps = zip(*(np.array(own).T for own in choices), strict=True)

    def picked(k: int, amounts: Any) -> Any:
        pairs = zip(amounts.tolist(), choices[k], strict=True)
        return pyo.quicksum(amount * m.chosen[k, *choice] for amount, choice in pairs)

    m.one_choice = pyo.Constraint(m.components, rule=lambda _, k: picked(k, np.ones_like(steps[k])) == 1)
    m.ratio = pyo.Expression(m.components, rule=lambda _, k: picked(k, ratios[k]))
    m.interval = pyo.Expression(m.components, rule=lambda _, k: picked(k, steps[k] * step))
    _add_system(m, data, lambda curve, k: picked(k, curve.cells(np.array(k), ratios[k] - 1)(steps[k] * step)))
    return m


def calendar_choices(domain: Domain, calendar_days: float) -> list[list[tuple[int, int]]]:
    """Each component's allowed pairs of a ratio and a number of calendar steps."""
    step = calendar_days / DAYS_PER_YEAR
    first, last = np.ceil(domain.shortest / step - 1e-9).astype(int), np.floor(domain.longest / step + 1e-9).astype(int)
    if (count := ((last - first + 1) * domain.allowed).sum()) > MAX_CALENDAR_CHOICES:
        raise InputError(
            f"the calendar gives {count:,} choices, past the size limit of {MAX_CALENDAR_CHOICES:,}; "
            "raise --calendar-days"
        )
    return [
        [(j + 1, steps) for j in np.flatnonzero(allowed).tolist() for steps in range(first[k, j], last[k, j] + 1)]
        for k, allowed in enumerate(domain.allowed)
    ]


def read_plan(model: pyo.ConcreteModel) -> Plan:
    for variable in model.component_data_objects(pyo.Var):
        if variable.is_integer() and variable.value is not None:
            variable.set_value(round(variable.value))
    intervals, ratios = (
        np.array([pyo.value(part[k]) for k in model.components], float) for part in (model.interval, model.ratio)
    )
    return Plan(intervals, ratios.round().astype(int))


FORMULATIONS: dict[str, Formulation] = {
    "tight": tight,
    "plain": plain,
    "fixed-ratios": fixed_ratios,
    "calendar": calendar,
}
