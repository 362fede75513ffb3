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
    suffix = asked_for(model).get(name)
    if suffix is not None:
        values = values + 0.0  # the sum turns -0.0 into 0.0
        suffix.update(zip(parts, values.tolist(), strict=True))


def scale_back(numbers: Numbers, scales: Floats) -> None:
    """Turn the duals of the scaled model into those of the model as it was stated."""
    if (scales == 1).all():
        return
    cost_scale = scales[0]
    scale_of = {id(numbers.rows[row]): scales[row] for row in np.flatnonzero(scales != 1)}
    for suffix in asked_for(numbers.model).values():
        for part, value in list(suffix.items()):
            suffix[part] = float(value * scale_of.get(id(part), 1) / cost_scale)


def explain_if_absent(numbers: Numbers, solver: str) -> None:
    """Warn of each suffix that an answer has left empty.

    Some solvers fill them for a model with integers. Those values are not its duals, so they are cleared.
    """
    if numbers.is_integer.any():
        clear(numbers.model)
        reason = "a model with integer variables has no duals. Fix them, and solve again"
    else:
        able_solver = "ipopt" if numbers.terms else "highs"
        reason = f"{solver} gave no duals. Use {able_solver}, and let it finish"
    has_parts = {"dual": len(numbers.rows) > 1, "rc": bool(numbers.variables)}
    for name, suffix in asked_for(numbers.model).items():
        if has_parts[name] and not len(suffix):
            warn(f"The suffix '{name}' is left empty: {reason}.")
