"""What kind of problem a Pyomo model is."""

from enum import StrEnum
from typing import Any

import pyomo.environ as pyo


class ModelKind(StrEnum):
    LP = "lp"
    MILP = "milp"
    NLP = "nlp"
    MINLP = "minlp"

    @property
    def is_linear(self) -> bool:
        return self in (ModelKind.LP, ModelKind.MILP)


def kind_of(model: Any) -> ModelKind:
    parts = model.component_data_objects((pyo.Objective, pyo.Constraint), active=True)
    is_linear = all(map(_is_linear, parts))
    variables = model.component_data_objects(pyo.Var)
    has_integers = any(variable.is_integer() and not variable.fixed for variable in variables)
    if has_integers:
        return ModelKind.MILP if is_linear else ModelKind.MINLP
    return ModelKind.LP if is_linear else ModelKind.NLP


def _is_linear(part: Any) -> bool:
    expression = part if part.ctype is pyo.Objective else part.body
    return expression.polynomial_degree() in (0, 1)


def has_sos(model: Any) -> bool:
    """Whether it has a special ordered set among its constraints."""
    return any(True for _ in model.component_data_objects(pyo.SOSConstraint, active=True))
