"""Whether a user's model minimises something other than the total cost."""

import math

import numpy as np
import pyomo.environ as pyo

from gridrcm.models.maintenance.formulations import ModelData
from gridrcm.models.maintenance.plans import Plan

# Solvers hold constraints to about 1e-6, so a smaller share of the cost cannot be told from their rounding.
SOLVER_NOISE = 1e-5


def _minimised(model: pyo.ConcreteModel) -> float:
    objectives = model.component_data_objects(pyo.Objective, active=True)
    return sum(int(objective.sense) * float(pyo.value(objective)) for objective in objectives)


def _beside_named_costs(model: pyo.ConcreteModel, data: ModelData) -> float:
    """The objective less the model's own `eens` and `own_cost`, or 0 if it does not name them."""
    try:
        own = sum(pyo.value(model.own_cost[k]) for k in model.components)
        cost = data.problem.lost_load_cost_per_mwh * pyo.value(model.eens) + own
    except (AttributeError, KeyError, TypeError):
        return 0.0
    return 0.0 if math.isclose(_minimised(model), cost, rel_tol=1e-11) else float(_minimised(model) - cost)


def added_term(model: pyo.ConcreteModel, data: ModelData, plan: Plan) -> float:
    """What a solved model's objective adds to its plan's cost, with EENS as the data gives it."""
    problem, eens = data.problem, data.eens
    counted = plan.on(problem.cycles.unavailability)
    if data.helpful is not None:
        counted = np.where(data.helpful, np.minimum(counted, problem.cycles.cheapest_unavailability), counted)
    lost_load = problem.lost_load_cost_per_mwh * eens.at((counted - eens.centre) / eens.radius)
    cost = float(lost_load + plan.on(problem.cycles.own_cost).sum())
    term = _minimised(model) - cost
    return term if abs(term) > SOLVER_NOISE * abs(cost) else _beside_named_costs(model, data)


def has_added_term(model: pyo.ConcreteModel, data: ModelData) -> bool:
    """Tried at an arbitrary point, since a penalty or a reward may be zero at the solution. Overwrites the values."""
    random = np.random.default_rng(0)
    for variable in model.component_data_objects(pyo.Var):
        variable.set_value(random.uniform(0.1, 0.9), skip_validation=True)
    try:
        return bool(_beside_named_costs(model, data))
    except (ArithmeticError, TypeError, ValueError):  # the total cost has a value at any positive point
        return True
