"""The bathtub curve that corrects a pole's failure probability for its age."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from gridrcm.arrays import Floats

INFANT_POWERS, WEAR_POWERS = (-1 + 1e-6, -1e-6), (1e-6, 15.0)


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
        young, old = self.a1 * age_years ** (self.beta1 - 1), self.a2 * age_years ** (self.beta2 - 1)
        return np.where(age_years <= self.infant_years, young, np.where(age_years > self.wear_out_years, old, 1.0))


def _power_law(ages: Floats, rates: Floats, powers: tuple[float, float]) -> tuple[float, float, float]:
    """The squared error, factor and power of the least-squares fit. For any power the factor has a closed form."""

    def fitted(power: float) -> tuple[float, float, float]:
        shape = ages**power
        factor = float(shape @ rates / (shape @ shape))
        return float(((factor * shape - rates) ** 2).sum()), factor, power

    return fitted(float(minimize_scalar(lambda power: fitted(power)[0], bounds=powers, options={"xatol": 1e-10}).x))


def fit_bathtub(
    ages: Floats, rates: Floats, infant_years: float | None, wear_out_years: float | None
) -> Bathtub | None:
    """The least-squares bathtub, relative to its flat stage. Ages of change that are not given are fitted too.

    None unless each end has two ages, and the flat stage has failures.
    """
    order = np.argsort(ages)
    ages, rates = ages[order], rates[order]

    def candidates(given: float | None) -> list[int]:
        counts = range(len(ages)) if given is None else [int((ages <= given).sum())]
        return [count for count in counts if 2 <= count <= len(ages) - 2]

    young = {i: _power_law(ages[:i], rates[:i], INFANT_POWERS) for i in candidates(infant_years)}
    old = {j: _power_law(ages[j:], rates[j:], WEAR_POWERS) for j in candidates(wear_out_years)}
    errors = {
        (i, j): young[i][0] + (j - i) * rates[i:j].var() + old[j][0] for i in young for j in old if rates[i:j].any()
    }
    if not errors:
        return None
    i, j = min(errors, key=errors.__getitem__)
    flat = float(rates[i:j].mean())
    changes = infant_years or float(ages[i - 1]), wear_out_years or float(ages[j - 1])
    return Bathtub(*changes, young[i][1] / flat, young[i][2] + 1, old[j][1] / flat, old[j][2] + 1)
