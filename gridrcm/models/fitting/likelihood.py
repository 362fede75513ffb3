"""The log-likelihood of a group's records: Σ log λ at the failures − ∫ λ over the observed stretches.

λ is that of a Weibull (power-law) process in virtual age, with or without a steady part.
"""

from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.models.fitting.history import Ages
from gridrcm.models.hazard import expected_failures, hazard

_TINY = 1e-300


@dataclass(frozen=True)
class Parameters:
    alpha1: float
    alpha2: float
    beta: float
    age_factor: float


class Likelihood:
    """At one β and one set of virtual ages, where the hazard is linear in its two parts.

    The parts are given as the failures that each expects over the records, which frees them from the unit of time.
    With several strata there is no steady part, and each stratum has the level that suits it best.
    """

    def __init__(self, ages: Ages, beta: float) -> None:
        self.ages, self.beta = ages, beta
        self._starts, self._ends = ages.starts / ages.oldest, ages.ends / ages.oldest
        self._failures = ages.failures / ages.oldest
        self._exposure = float(ages.weights @ (self._ends - self._starts))
        wear = np.bincount(ages.strata, ages.weights * expected_failures(0.0, 1.0, beta, self._starts, self._ends))
        self._wear = np.maximum(wear, _TINY)
        levels = np.bincount(ages.failure_strata, minlength=len(wear)) / len(ages.failures) / self._wear
        # How much likelier each failure is under wear alone than under a steady rate alone.
        self.wear_odds = np.maximum(
            hazard(0.0, self._exposure * levels[ages.failure_strata], beta, self._failures), _TINY
        )

    def alphas(self, steady: float, wear: float) -> tuple[float, float]:
        return steady / self._exposure / self.ages.oldest, wear / float(self._wear.sum()) / self.ages.oldest**self.beta

    def value(self, steady: float, wear: float) -> float:
        at_failures = np.log(steady + wear * self.wear_odds).sum()
        return float(at_failures - len(self._failures) * np.log(self._exposure * self.ages.oldest) - steady - wear)

    def slopes(self, steady: float, wear: float) -> Floats:
        """The value's derivatives in β and in the age factor."""
        beta, ages = self.beta, self.ages
        failure_slopes, stretch_slopes = ages.slopes()
        share = wear * self.wear_odds / (steady + wear * self.wear_odds)
        pull = ages.weights * (np.bincount(ages.failure_strata, share, len(self._wear)) / self._wear)[ages.strata]
        by_beta = by_factor = 0.0
        for sign, edge in ((1, self._ends), (-1, self._starts)):
            positive = np.where(edge > 0, edge, 1.0)
            logarithm = np.log(positive)
            power = np.exp(beta * logarithm) * (edge > 0) * pull
            by_beta += sign * float(power @ logarithm)
            by_factor += sign * float((power / positive) @ stretch_slopes) * beta / ages.oldest
        return np.array(
            [
                share @ (1 / beta + np.log(self._failures)) - by_beta,
                (beta - 1) * (share @ (failure_slopes / ages.failures)) - by_factor,
            ]
        )


def log_hazard_slopes(found: Parameters, age: Floats, age_slope: Floats | float = 0.0) -> Floats:
    """The derivatives of log λ at each age, a row for each of log α1, log α2, β and the age factor."""
    wear = hazard(0.0, found.alpha2, found.beta, age)
    share = wear / (found.alpha1 + wear) if found.alpha1 else np.ones(len(age))
    by_factor = share * (found.beta - 1) * age_slope / age
    return np.array([1 - share, share, share * (1 / found.beta + np.log(age)), by_factor])
