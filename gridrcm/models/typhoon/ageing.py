"""The bathtub curve that corrects a pole's failure probability for its age."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from gridrcm.arrays import Floats

INFANT_POWERS = (-1 + 1e-6, -1e-6)  # the range of β1 − 1: the rate falls
WEAR_POWERS = (1e-6, 15.0)  # the range of β2 − 1: the rate rises


@dataclass(frozen=True)
class Bathtub:
    """a1 Y^(β1−1) up to `infant_years`, then 1, then a2 Y^(β2−1) after `wear_out_years`."""

    infant_years: float
    wear_out_years: float
    a1: float
    beta1: float
    a2: float
    beta2: float

    def factor(self, age_years: Floats) -> Floats:
        """1 for an unknown age."""
        young = self.a1 * age_years ** (self.beta1 - 1)
        old = self.a2 * age_years ** (self.beta2 - 1)
        after_infancy = np.where(age_years > self.wear_out_years, old, 1.0)
        return np.where(age_years <= self.infant_years, young, after_infancy)


class _PowerLaw(NamedTuple):
    """rate = factor × age^power."""

    factor: float
    power: float
    squared_error: float


def _fit_power_law(ages: Floats, rates: Floats, powers: tuple[float, float]) -> _PowerLaw:
    """By least squares. For any power the best factor has a closed form, so only the power is searched for."""

    def with_power(power: float) -> _PowerLaw:
        shape = ages**power
        factor = float(shape @ rates / (shape @ shape))
        residuals = factor * shape - rates
        return _PowerLaw(factor, power, float((residuals**2).sum()))

    best = minimize_scalar(lambda power: with_power(power).squared_error, bounds=powers, options={"xatol": 1e-10})
    return with_power(float(best.x))


def fit_bathtub(
    ages: Floats, rates: Floats, infant_years: float | None, wear_out_years: float | None
) -> Bathtub | None:
    """The least-squares bathtub, relative to its flat stage. Ages of change that are not given are fitted too.

    None unless each end has two ages, and the flat stage has failures.
    """
    order = np.argsort(ages)
    ages = ages[order]
    rates = rates[order]

    def splits(given_years: float | None) -> list[int]:
        """How many of the ages may come before a change of stage."""
        counts = range(len(ages)) if given_years is None else [int((ages <= given_years).sum())]
        return [count for count in counts if 2 <= count <= len(ages) - 2]

    # The flat stage is ages[start:end].
    infancy = {start: _fit_power_law(ages[:start], rates[:start], INFANT_POWERS) for start in splits(infant_years)}
    wear_out = {end: _fit_power_law(ages[end:], rates[end:], WEAR_POWERS) for end in splits(wear_out_years)}
    squared_errors = {}
    for start, young in infancy.items():
        for end, old in wear_out.items():
            flat_rates = rates[start:end]
            if flat_rates.any():
                flat_error = len(flat_rates) * flat_rates.var()
                squared_errors[start, end] = young.squared_error + flat_error + old.squared_error
    if not squared_errors:
        return None
    start, end = min(squared_errors, key=squared_errors.__getitem__)
    flat_rate = float(rates[start:end].mean())
    return Bathtub(
        infant_years=infant_years or float(ages[start - 1]),
        wear_out_years=wear_out_years or float(ages[end - 1]),
        a1=infancy[start].factor / flat_rate,
        beta1=infancy[start].power + 1,
        a2=wear_out[end].factor / flat_rate,
        beta2=wear_out[end].power + 1,
    )
