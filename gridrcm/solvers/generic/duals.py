"""The suffixes `dual` and `rc`: how the objective changes with a constraint's limit, and with a variable's bound."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Floats
from gridrcm.messages import warn
from gridrcm.solvers.generic.reading import Numbers


def asked_for(model: Any) -> dict[str, Any]:
    """The suffixes that the model imports, by name."""
    found = {name: model.component(name) for name in ("dual", "rc")}
    return {
        name: suffix
        for name, suffix in found.items()
        if isinstance(suffix, pyo.Suffix) and suffix.active and suffix.import_enabled()
    }


def clear(model: Any) -> None:
    for suffix in asked_for(model).values():
        suffix.clear()


def fill(model: Any, name: str, parts: Iterable[Any], values: Floats) -> None:
    if (suffix := asked_for(model).get(name)) is not None:
        suffix.update(zip(parts, (values + 0.0).tolist(), strict=True))


def scale_back(numbers: Numbers, scales: Floats) -> None:
    if (scales == 1).all():
        return
    scale_of = {id(numbers.rows[row]): scales[row] for row in np.flatnonzero(scales != 1)}
    for suffix in asked_for(numbers.model).values():
        for part, value in list(suffix.items()):
            suffix[part] = float(value * scale_of.get(id(part), 1) / scales[0])


def explain_if_absent(numbers: Numbers, solver: str) -> None:
    """Called once there is an answer. What some solvers give for a model with integers is not its duals."""
    if numbers.is_integer.any():
        clear(numbers.model)
        reason = "a model with integer variables has no duals. Fix them, and solve again"
    else:
        reason = f"{solver} gave no duals. Use {'ipopt' if numbers.terms else 'highs'}, and let it finish"
    has_parts = {"dual": len(numbers.rows) > 1, "rc": bool(numbers.variables)}
    for name, suffix in asked_for(numbers.model).items():
        if has_parts[name] and not len(suffix):
            warn(f"The suffix '{name}' is left empty: {reason}.")
