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

    def not_shorter(m: pyo.ConcreteModel, k: int) -> Any:
        return m.interval[k] >= sum(data.shortest(k, n) * m.chosen[k, n] for n in data.ratios(k))

    def not_longer(m: pyo.ConcreteModel, k: int) -> Any:
        return m.interval[k] <= sum(data.longest(k, n) * m.chosen[k, n] for n in data.ratios(k))

    def figure(curve: CostCurve, k: int) -> Any:
        return sum(m.chosen[k, n] * data.figure(curve, k, n, m.interval[k]) for n in data.ratios(k))

    m.not_shorter = pyo.Constraint(m.components, rule=not_shorter)
    m.not_longer = pyo.Constraint(m.components, rule=not_longer)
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
            inverse_term = inverse * m.raised["inverse", k, n]
            wear_term = wear * m.raised["wear", k, n]
            total += inverse_term + constant * m.chosen[k, n] + wear_term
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
    closed_form(data.problem.cycles.own_cost)  # refused here, since Pyomo logs an error that a rule raises
    m = _model("fixed_ratios", data)
    today = data.domain.nearest(data.problem.baseline)
    m.is_restricted = True
    m.ratio = pyo.Param(m.components, initialize=dict(enumerate(today.cycle_ratio.tolist())))
    m.interval = pyo.Var(m.components, bounds=lambda m, k: data.limits(k, m.ratio[k]))
    m.start_from = partial(_start_intervals, m)
    set_intervals(m, today)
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
        """Of one value for each option of component k, that of the chosen option."""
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
    unavailabilities = [each.on(data.problem.cycles.unavailability) for each in lists]
    TangentCuts(m, data.problem, unavailabilities, picked)
    _add_objective_and_limits(m, data.problem)
    return m


def _model(name: str, data: ModelData) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel(name=name)
    m.components = pyo.Set(initialize=range(len(data.problem.names)))
    return m


def _add_ratio_choice(m: pyo.ConcreteModel, data: ModelData) -> None:
    def one_ratio(m: pyo.ConcreteModel, k: int) -> Any:
        return sum(m.chosen[k, n] for n in data.ratios(k)) == 1

    def ratio(m: pyo.ConcreteModel, k: int) -> Any:
        return sum(n * m.chosen[k, n] for n in data.ratios(k))

    m.options = pyo.Set(initialize=[(k, n) for k in m.components for n in data.ratios(k)])
    m.chosen = pyo.Var(m.options, domain=pyo.Binary)
    m.one_ratio = pyo.Constraint(m.components, rule=one_ratio)
    m.ratio = pyo.Expression(m.components, rule=ratio)
    m.interval = pyo.Var(m.components, bounds=lambda _, k: data.limits(k))

    def start_from(plan: Plan) -> Plan:
        plan = data.domain.nearest(plan)
        for (k, n), chosen in m.chosen.items():
            chosen.value = int(n == plan.cycle_ratio[k])
        return _start_intervals(m, plan)

    m.start_from = start_from


def set_intervals(m: pyo.ConcreteModel, plan: Plan) -> None:
    """Give the plan's intervals to those of the model that are free variables."""
    for k, interval in m.interval.items():
        if interval.is_variable_type() and not interval.fixed:
            interval.set_value(float(plan.interval_years[k]), skip_validation=True)


def _start_intervals(m: pyo.ConcreteModel, plan: Plan) -> Plan:
    set_intervals(m, plan)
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
        most_mwh = problem.max_eens_mwh
        if math.isfinite(m.eens_error_mwh):
            most_mwh += m.eens_error_mwh
        unit_mwh = eens_unit_mwh(problem)
        m.eens_cap = pyo.Constraint(expr=m.eens / unit_mwh <= most_mwh / unit_mwh)
    if problem.caps:
        caps = {cap.name: cap for cap in problem.caps}
        m.index_cap = pyo.Constraint(list(caps), rule=lambda m, name: _within(m, caps[name]))


def _within(m: pyo.ConcreteModel, cap: Cap) -> Any:
    """A cap's constraint, in hundredths of the cap, since solvers' tolerances are absolute."""
    parts = sum(m.index_part[cap.name, :])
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
