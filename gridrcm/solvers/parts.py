"""Refusing the parts of a Pyomo model that would not reach the solver."""

from collections.abc import Collection, Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.component import ActiveComponent

from gridrcm.errors import InputError

# The special parts of a model, as messages name them.
SOS = "SOS constraint"
LOGIC = "logical constraint"
DISJUNCTION = "disjunction"
COMPLEMENTARITY = "complementarity"
DISCRETE = "discrete domain"
OBJECTIVES = "second objective"
DERIVATIVE = "derivative or integral"

_ALGEBRAIC = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)
# By class name, which spares importing the Pyomo packages that define them.
_PARTS = {
    "SOSConstraint": SOS,
    "LogicalConstraint": LOGIC,
    "Disjunction": DISJUNCTION,
    "Disjunct": DISJUNCTION,
    "Complementarity": COMPLEMENTARITY,
    "DerivativeVar": DERIVATIVE,
    "Integral": DERIVATIVE,
}
_REMEDIES = {
    SOS: "use scip",
    LOGIC: "apply Pyomo's transformation core.logical_to_linear first, which needs sympy",
    DISJUNCTION: "apply Pyomo's transformation gdp.bigm first",
    COMPLEMENTARITY: "apply one of Pyomo's mpec transformations first",
    DERIVATIVE: "apply one of Pyomo's dae transformations first",
    DISCRETE: "use integer or binary variables",
    OBJECTIVES: "leave only one objective active",
}


def _special_parts(model: Any) -> Iterator[tuple[str, Any]]:
    """Whatever goes beyond one objective, algebraic constraints, and real or integer variables; each with its kind."""
    for component in model.component_objects(active=True):
        kind = component.ctype.__name__
        if kind == "Suffix" and component.local_name == "sosno" and len(component):
            yield SOS, component  # the way that .nl files declare them
        elif _PARTS.get(kind) == DERIVATIVE:
            yield DERIVATIVE, component
        elif isinstance(component, ActiveComponent) and component.ctype not in _ALGEBRAIC:
            part = _PARTS.get(kind, kind)
            yield from ((part, item) for item in component.values() if item.active)
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    for objective in objectives[1:]:
        yield OBJECTIVES, objective
    for variable in model.component_data_objects(pyo.Var):
        if not (variable.fixed or variable.is_continuous() or variable.is_integer()):
            yield DISCRETE, variable


def refuse_unsupported(model: Any, receiver: str, takes: Collection[str] = ()) -> None:
    """`takes` lists the special parts that do reach the `receiver`."""
    for part, item in _special_parts(model):
        if part not in takes:
            remedy = _REMEDIES.get(part, "restate it as ordinary constraints")
            raise InputError(f"{receiver} cannot take the {part} '{item.name}'; {remedy}")
