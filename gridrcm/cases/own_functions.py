"""A user's own hazards and cost terms, checked as they are called."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.names import name_key
from gridrcm.errors import InputError, unknown
from gridrcm.messages import note

Rate: TypeAlias = Callable[[Floats], Any]
Hazard: TypeAlias = Rate | pd.Series | Sequence[tuple[float, float]]
Hazards: TypeAlias = Hazard | Mapping[str, Hazard]
ExtraCost: TypeAlias = Callable[[Any, Floats, int], Any]

# A hazard such as Gompertz's overflows at ages that no plan would reach. This rules them out as surely.
HIGHEST_RATE = 1e9


def hazards_by_component(given: Hazards | None, components: pd.DataFrame) -> tuple[Rate | None, ...]:
    """None where a component keeps the built-in hazard. A name comes before an asset, and that before a group."""
    if given is None:
        return (None,) * len(components)
    if not isinstance(given, Mapping):
        return (_as_rate(given, "hazard"),) * len(components)
    labels = components[["name", "asset", "group"]].to_numpy().tolist()
    known = {name_key(label): label for row in labels for label in row if label}
    for key in given:
        if name_key(str(key)) not in known:
            raise InputError(f"hazard: {unknown('component, asset or group', str(key), known.values())}")
    rates = {}
    for key, hazard in given.items():
        rates[name_key(str(key))] = _as_rate(hazard, f"the hazard of {key}")
    return tuple(_first_given(rates, row) for row in labels)


def _first_given(rates: Mapping[str, Rate], labels: Sequence[str]) -> Rate | None:
    for key in map(name_key, labels):
        if key in rates:
            return rates[key]
    return None


def _as_rate(hazard: Hazard, what: str) -> Rate:
    if callable(hazard):
        return partial(_checked_rate, hazard, what)
    pairs = hazard.items() if isinstance(hazard, pd.Series) else hazard
    try:
        ages, rates = np.array(list(pairs), float).T
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a function of age, or pairs of an age and a rate") from None
    if not (np.isfinite(ages).all() and (np.diff(ages) > 0).all()):
        raise InputError(f"{what}: the ages must rise")
    note(
        f"The table for {what} is joined by straight lines, "
        f"and taken as level below {ages[0]:g} and above {ages[-1]:g} years."
    )
    return partial(_checked_rate, partial(np.interp, xp=ages, fp=rates), what)


def _checked_rate(rate: Rate, what: str, ages: Floats) -> Floats:
    with np.errstate(over="ignore"):
        rates = _called(rate, what, ages, ages)
    is_wrong = ~(rates >= 0)
    if is_wrong.any():
        wrong_rate = rates[is_wrong][0]
        age = ages[is_wrong][0]
        raise InputError(f"{what} is {wrong_rate:g} at an age of {age:.4g} years, and must be 0 or more")
    return np.minimum(rates, HIGHEST_RATE)


def extra_costs(extra_cost: ExtraCost, component: Any, intervals: Floats, ratio: int) -> Floats:
    what = f"extra_cost for {component.name}"
    costs = _called(extra_cost, what, intervals, component, intervals, ratio)
    is_wrong = ~np.isfinite(costs)
    if is_wrong.any():
        cost = costs[is_wrong][0]
        interval = intervals[is_wrong][0]
        raise InputError(f"{what} is {cost:g} at {interval:.4g} years and a ratio of {ratio}")
    return costs


def _called(function: Callable[..., Any], what: str, like: Floats, *arguments: Any) -> Floats:
    try:
        return np.broadcast_to(np.asarray(function(*arguments), float), like.shape)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must take a NumPy array of years and give a number for each ({error})") from error
