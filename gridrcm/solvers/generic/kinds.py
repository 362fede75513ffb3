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
    linear = all(
        part.polynomial_degree() in (0, 1) if part.ctype is pyo.Objective else part.body.polynomial_degree() in (0, 1)
        for part in parts
    )
    if any(v.is_integer() and not v.fixed for v in model.component_data_objects(pyo.Var)):
        return ModelKind.MILP if linear else ModelKind.MINLP
    return ModelKind.LP if linear else ModelKind.NLP
