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

    The arguments `steady` and `wear` are the failures that each part expects over the records, which frees them from
    the unit of time. With several strata there is no steady part, and each stratum has the level that suits it best.
    """

    def __init__(self, ages: Ages, beta: float) -> None:
        self.ages = ages
        self.beta = beta
        # Ages are taken over the oldest, so that no power overflows.
        self._starts = ages.starts / ages.oldest
        self._ends = ages.ends / ages.oldest
        self._failures = ages.failures / ages.oldest
        self._exposure = float(ages.weights @ (self._ends - self._starts))

        wear_by_stretch = ages.weights * expected_failures(0.0, 1.0, beta, self._starts, self._ends)
        self._wear_by_stratum = np.maximum(np.bincount(ages.strata, wear_by_stretch), _TINY)
        failures_by_stratum = np.bincount(ages.failure_strata, minlength=len(self._wear_by_stratum))
        levels = failures_by_stratum / len(ages.failures) / self._wear_by_stratum
        # How much likelier each failure is under wear alone than under a steady rate alone.
        odds = hazard(0.0, self._exposure * levels[ages.failure_strata], beta, self._failures)
        self.wear_odds = np.maximum(odds, _TINY)

    def alphas(self, steady: float, wear: float) -> tuple[float, float]:
        alpha1 = steady / self._exposure / self.ages.oldest
        alpha2 = wear / float(self._wear_by_stratum.sum()) / self.ages.oldest**self.beta
        return alpha1, alpha2

    def value(self, steady: float, wear: float) -> float:
        at_failures = np.log(steady + wear * self.wear_odds).sum()
        exposure_years = self._exposure * self.ages.oldest
        return float(at_failures - len(self._failures) * np.log(exposure_years) - steady - wear)

    def slopes(self, steady: float, wear: float) -> Floats:
        """The value's derivatives by β and by the age factor."""
        ages = self.ages
        wear_part = wear * self.wear_odds
        wear_chance = wear_part / (steady + wear_part)  # that each failure came from wear
        log_hazard_by_beta = wear_chance @ (1 / self.beta + np.log(self._failures))
        log_age_slopes = ages.slopes().failures / ages.failures
        log_hazard_by_factor = (self.beta - 1) * (wear_chance @ log_age_slopes)
        integral_by_beta, integral_by_factor = self._integral_slopes(wear_chance)
        return np.array([log_hazard_by_beta - integral_by_beta, log_hazard_by_factor - integral_by_factor])

    def _integral_slopes(self, wear_chance: Floats) -> tuple[float, float]:
        """The derivatives of ∫ λ, whose wear part is Σ level × (end^β − start^β), by β and by the age factor."""
        ages = self.ages
        wear_failures = np.bincount(ages.failure_strata, wear_chance, len(self._wear_by_stratum))
        levels = ages.weights * (wear_failures / self._wear_by_stratum)[ages.strata]
        age_slopes = ages.slopes().stretches
        by_beta = 0.0
        by_factor = 0.0
        for sign, edge in ((1, self._ends), (-1, self._starts)):
            age = np.where(edge > 0, edge, 1.0)  # an age of 0 adds nothing, and has no logarithm
            log_age = np.log(age)
            cumulative = np.exp(self.beta * log_age) * (edge > 0) * levels
            by_beta += sign * float(cumulative @ log_age)
            by_factor += sign * float((cumulative / age) @ age_slopes) * self.beta / ages.oldest
        return by_beta, by_factor


def log_hazard_slopes(found: Parameters, age: Floats, age_slope: Floats | float = 0.0) -> Floats:
    """The derivatives of log λ at each age, a row for each of log α1, log α2, β and the age factor."""
    wear = hazard(0.0, found.alpha2, found.beta, age)
    wear_share = wear / (found.alpha1 + wear) if found.alpha1 else np.ones(len(age))
    by_beta = wear_share * (1 / found.beta + np.log(age))
    by_factor = wear_share * (found.beta - 1) * age_slope / age
    return np.array([1 - wear_share, wear_share, by_beta, by_factor])
