"""The maintenance problem as Pyomo models.

Every model has `interval[k]` in years, `ratio[k]`, `unavailability[k]`, `planned_cost[k]`, `own_cost[k]` and `eens`,
with k a component's position in `problem.names`. `start_from(plan)` gives it a start, and returns the plan that it set.
Under `problem.caps` it has `index_part[name, k]` and `index_cap[name]`.
A model that holds only some of the plans says so with `is_restricted`.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from gridrcm.arrays import Floats
from gridrcm.models.maintenance.curve import CostCurve, closed_form
from gridrcm.models.maintenance.exact_eens import ExactEens, eens_unit_mwh
from gridrcm.models.maintenance.hulls import add_convex_hulls, add_powers
from gridrcm.models.maintenance.linear import Cap
from gridrcm.models.maintenance.model_data import ModelData
from gridrcm.models.maintenance.option_lists import OptionList, calendar_lists, fine_lists
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.models.maintenance.tangent_cuts import TangentCuts

Formulation = Callable[[ModelData], pyo.ConcreteModel]


def plain(data: ModelData) -> pyo.ConcreteModel:
    """The MINLP as the paper states it: a binary for each ratio multiplies that ratio's curve."""
    if not data.has_closed_form:
        return options(data)
    m = _model("plain", data)
    _add_ratio_choice(m, data)

    def limit(k: int, side: int) -> Any:
        return sum(data.limits(k, n)[side] * m.chosen[k, n] for n in data.ratios(k))

    def figure(curve: CostCurve, k: int) -> Any:
        return sum(m.chosen[k, n] * data.figure(curve, k, n, m.interval[k]) for n in data.ratios(k))

    m.not_shorter = pyo.Constraint(m.components, rule=lambda m, k: m.interval[k] >= limit(k, 0))
    m.not_longer = pyo.Constraint(m.components, rule=lambda m, k: m.interval[k] <= limit(k, 1))
    _add_figures(m, data.problem, figure)
    data.add_eens(m, m.unavailability)
    _add_objective_and_limits(m, data.problem)
    return m


def tight(data: ModelData) -> pyo.ConcreteModel:
    """The same plans, with a relaxation that is nearly exact: each component's convex hull, and EENS in logarithms."""
    if not data.has_closed_form:
        return options(data)
    m = _model("tight", data)
    _add_ratio_choice(m, data)
    add_powers(m, data)

    def figure(curve: CostCurve, k: int) -> Any:
        total = 0
        for n in data.ratios(k):
            inverse, constant, wear, _ = closed_form(curve).coefficients(k, n)
            total += inverse * m.raised["inverse", k, n] + constant * m.chosen[k, n] + wear * m.raised["wear", k, n]
        return total

    _add_figures(m, data.problem, figure)
    if data.polynomial:
        data.add_eens(m, m.unavailability)
    else:
        eens = ExactEens(m, data.problem, m.unavailability, *data.unavailability_range)
        eens.add_convex()
        add_convex_hulls(m, data, eens.helpful)
    _add_objective_and_limits(m, data.problem)
    return m


def fixed_ratios(data: ModelData) -> pyo.ConcreteModel:
    """The smooth problem in the intervals. Each ratio is the allowed one nearest to today's."""
    m = _model("fixed_ratios", data)
    today = data.domain.nearest(data.problem.baseline)
    m.is_restricted = True
    m.ratio = pyo.Param(m.components, initialize=dict(enumerate(today.cycle_ratio.tolist())))
    m.interval = pyo.Var(m.components, bounds=lambda m, k: data.limits(k, m.ratio[k]))
    m.start_from = partial(_start_intervals, m)
    _start_intervals(m, today)
    _add_figures(m, data.problem, lambda curve, k: data.figure(curve, k, m.ratio[k], m.interval[k]))
    data.add_eens(m, m.unavailability)
    _add_objective_and_limits(m, data.problem)
    return m


def options(data: ModelData) -> pyo.ConcreteModel:
    """The option MILP on a fine list of intervals."""
    return _option_milp("options", data, fine_lists(data.problem.cycles, data.domain))


def calendar(data: ModelData) -> pyo.ConcreteModel:
    """The option MILP on whole numbers of calendar steps."""
    return _option_milp("calendar", data, calendar_lists(data.domain, data.calendar_days, data.problem.names))


def _option_milp(name: str, data: ModelData, lists: list[OptionList]) -> pyo.ConcreteModel:
    """Each component takes one option from its list. Any hazard, cost or price only changes the options' figures."""
    m = _model(name, data)
    m.is_restricted = True
    m.options = pyo.Set(initialize=[key for each in lists for key in each.keys], dimen=3)
    m.chosen = pyo.Var(m.options, domain=pyo.Binary)
    binaries = [[m.chosen[key] for key in each.keys] for each in lists]

    def picked(k: int, values: Floats) -> Any:
        return LinearExpression(linear_coefs=values.tolist(), linear_vars=binaries[k])

    def start_from(plan: Plan) -> Plan:
        for each, own in zip(lists, binaries, strict=True):
            nearest = each.nearest(plan)
            for place, binary in enumerate(own):
                binary.value = int(place == nearest)
        return read_plan(m)

    m.start_from = start_from
    m.one_choice = pyo.Constraint(m.components, rule=lambda _, k: sum(binaries[k]) == 1)
    m.ratio = pyo.Expression(m.components, rule=lambda _, k: picked(k, lists[k].ratios.astype(float)))
    m.interval = pyo.Expression(m.components, rule=lambda _, k: picked(k, lists[k].years))
    _add_figures(m, data.problem, lambda curve, k: picked(k, lists[k].on(curve)))
    TangentCuts(m, data.problem, [each.on(data.problem.cycles.unavailability) for each in lists], picked)
    _add_objective_and_limits(m, data.problem)
    return m


def _model(name: str, data: ModelData) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel(name=name)
    m.components = pyo.Set(initialize=range(len(data.problem.names)))
    return m


def _add_ratio_choice(m: pyo.ConcreteModel, data: ModelData) -> None:
    m.options = pyo.Set(initialize=[(k, n) for k in m.components for n in data.ratios(k)])
    m.chosen = pyo.Var(m.options, domain=pyo.Binary)
    m.one_ratio = pyo.Constraint(m.components, rule=lambda m, k: sum(m.chosen[k, n] for n in data.ratios(k)) == 1)
    m.ratio = pyo.Expression(m.components, rule=lambda m, k: sum(n * m.chosen[k, n] for n in data.ratios(k)))
    m.interval = pyo.Var(m.components, bounds=lambda _, k: data.limits(k))

    def start_from(plan: Plan) -> Plan:
        plan = data.domain.nearest(plan)
        for (k, n), chosen in m.chosen.items():
            chosen.value = int(n == plan.cycle_ratio[k])
        return _start_intervals(m, plan)

    m.start_from = start_from


def _start_intervals(m: pyo.ConcreteModel, plan: Plan) -> Plan:
    for k, interval in m.interval.items():
        if not interval.fixed:
            interval.set_value(float(plan.interval_years[k]), skip_validation=True)
    return read_plan(m)


def _add_figures(m: pyo.ConcreteModel, problem: MaintenanceProblem, figure: Callable[[CostCurve, int], Any]) -> None:
    """`figure(curve, k)` is component k's value of a curve in this model's variables."""
    cycles = problem.cycles
    m.unavailability = pyo.Expression(m.components, rule=lambda _, k: figure(cycles.unavailability, k))
    m.planned_cost = pyo.Expression(m.components, rule=lambda _, k: figure(cycles.planned_cost, k))
    m.own_cost = pyo.Expression(m.components, rule=lambda _, k: figure(cycles.own_cost, k))
    if problem.caps:
        curves = {cap.name: curve for cap, curve in zip(problem.caps, problem.cap_curves, strict=True)}
        m.index_part = pyo.Expression(list(curves), m.components, rule=lambda _, name, k: figure(curves[name], k))


def _add_objective_and_limits(m: pyo.ConcreteModel, problem: MaintenanceProblem) -> None:
    m.total_cost = pyo.Objective(expr=problem.lost_load_cost_per_mwh * m.eens + sum(m.own_cost.values()))
    if problem.budget is not None:
        spending = sum(m.planned_cost.values())
        m.budget = pyo.Constraint(expr=spending / problem.money_unit <= problem.budget / problem.money_unit)
    if problem.max_eens_mwh is not None:
        most = problem.max_eens_mwh + (m.eens_error_mwh if math.isfinite(m.eens_error_mwh) else 0)
        m.eens_cap = pyo.Constraint(expr=m.eens / eens_unit_mwh(problem) <= most / eens_unit_mwh(problem))
    if problem.caps:
        caps = {cap.name: cap for cap in problem.caps}
        m.index_cap = pyo.Constraint(list(caps), rule=lambda m, name: _within(caps[name], sum(m.index_part[name, :])))


def _within(cap: Cap, parts: Any) -> Any:
    """In hundredths of the cap, since solvers' tolerances are absolute."""
    unit = cap.most / 100 or 1.0
    return parts / unit <= (cap.most - cap.index.constant) / unit


def read_plan(model: pyo.ConcreteModel) -> Plan:
    intervals = np.array([pyo.value(model.interval[k]) for k in model.components], float)
    ratios = np.array([pyo.value(model.ratio[k]) for k in model.components], float)
    return Plan(intervals, ratios.round().astype(int))


FORMULATIONS: dict[str, Formulation] = {
    "tight": tight,
    "plain": plain,
    "fixed-ratios": fixed_ratios,
    "calendar": calendar,
    "options": options,
}
BUILT_IN_FORMULATIONS = tuple(FORMULATIONS)
