"""The greatest likelihood. α1 and α2 are solved for exactly, which leaves a search in β and the age factor."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from gridrcm.arrays import Floats
from gridrcm.cases.components import MAX_BETA
from gridrcm.models.fitting.history import GroupHistory
from gridrcm.models.fitting.likelihood import Likelihood, Parameters, log_hazard_slopes

# The two axes of the search.
BETA = 0
AGE_FACTOR = 1
# The rows of a covariance: the two that are solved for, and then the axes.
LOG_ALPHA1 = 0
LOG_ALPHA2 = 1
FIRST_AXIS = 2
# With α1 free, the likelihood can grow without limit in β. The cap is the most that a components table takes.
BETA_LIMITS = (0.05, float(MAX_BETA))
LEAST_AGE_FACTOR = 1e-9  # at 0 the slope is infinite for β < 1
# The likelihood can have several peaks, so each climb starts from the best point of a grid.
BETA_GRID = (0.3, 0.7, 1.4, 2.2, 3.5, 6.0, 11.0, 20.0)
AGE_FACTOR_GRID = (0.05, 0.4, 0.95)
# With more failures than this, one peak stands far above any other, and one climb is enough.
MANY_FAILURES = 5000


@dataclass(frozen=True)
class LikelihoodPoint:
    parameters: Parameters
    log_likelihood: float

    @property
    def place(self) -> Floats:
        return np.array([self.parameters.beta, self.parameters.age_factor])

    @property
    def is_on_limit(self) -> bool:
        return bool(np.isclose(self.parameters.beta, BETA_LIMITS, rtol=1e-4).any())


class _BestParts(NamedTuple):
    """At one β and age factor: the failures that the hazard's two parts expect, at their likeliest."""

    steady: float
    wear: float
    likelihood: Likelihood
    point: LikelihoodPoint


class Surface:
    """The log-likelihood over β and the age factor, at the best α1 and α2. An `age_factor` that is given is held.

    A `place` on it is an array of β and the age factor.
    """

    def __init__(self, history: GroupHistory, *, has_steady_part: bool, age_factor: float | None) -> None:
        self.history = history
        self.has_steady_part = has_steady_part
        factor_limits = (LEAST_AGE_FACTOR, 1.0) if age_factor is None else (age_factor, age_factor)
        self.limits = np.array([BETA_LIMITS, factor_limits])
        self.ages = lru_cache(1)(history.ages)
        self._wear_share = 0.5  # the last one found, from which the next is searched for

    @property
    def free(self) -> list[int]:
        return [axis for axis, (least, most) in enumerate(self.limits) if least < most]

    @property
    def has_many_failures(self) -> bool:
        return self.history.failures > MANY_FAILURES

    def clipped(self, place: Floats) -> Floats:
        least, most = self.limits.T
        return np.clip(place, least, most)

    def _best_parts(self, place: Floats) -> _BestParts:
        beta, age_factor = map(float, place)
        likelihood = Likelihood(self.ages(age_factor), beta)
        if self.has_steady_part:
            self._wear_share = _best_wear_share(likelihood.wear_odds, self._wear_share)
        else:
            self._wear_share = 1.0
        # At the maximum, the two parts together expect as many failures as there were.
        steady = (1 - self._wear_share) * self.history.failures
        wear = self._wear_share * self.history.failures
        alpha1, alpha2 = likelihood.alphas(steady, wear)
        point = LikelihoodPoint(Parameters(alpha1, alpha2, beta, age_factor), likelihood.value(steady, wear))
        return _BestParts(steady, wear, likelihood, point)

    def at(self, place: Floats) -> LikelihoodPoint:
        return self._best_parts(place).point

    def climb(self, start: Floats, axes: list[int], steps: Floats, tolerance: float) -> LikelihoodPoint:
        """The nearest peak along these axes. `steps` are rough standard errors, the units of `tolerance`."""
        start = self.clipped(start)
        if not axes:
            return self.at(start)
        seen: list[LikelihoodPoint] = []

        def loss_and_gradient(move: Floats) -> tuple[float, Floats]:
            place = start.copy()
            place[axes] += move * steps[axes]
            parts = self._best_parts(self.clipped(place))
            seen.append(parts.point)
            loss = seen[0].log_likelihood - parts.point.log_likelihood
            slopes = parts.likelihood.slopes(parts.steady, parts.wear) * steps
            return loss, -slopes[axes]

        bounds = ((self.limits - start[:, None]) / steps[:, None])[axes]
        options = {"gtol": tolerance, "ftol": 1e-14, "maxls": 30}
        minimize(loss_and_gradient, np.zeros(len(axes)), jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return highest(seen)

    def covariance(self, point: LikelihoodPoint) -> Floats:
        """Of log α1, log α2, β and the age factor: the inverse of the information that the failures carry."""
        ages = self.ages(point.parameters.age_factor)
        slopes = log_hazard_slopes(point.parameters, ages.failures, ages.slopes().failures)
        # Records may say nothing of a parameter. Its variance is then that of a uniform draw from its range.
        least_information = np.diag([1e-6, 1e-6, 12 / np.ptp(BETA_LIMITS) ** 2, 12])
        information = slopes @ slopes.T + least_information
        fitted = [LOG_ALPHA2] + [FIRST_AXIS + axis for axis in self.free]
        if point.parameters.alpha1 > 0:
            fitted.insert(0, LOG_ALPHA1)
        block = np.ix_(fitted, fitted)
        covariance = np.zeros_like(information)
        covariance[block] = np.linalg.inv(information[block])
        return covariance


def highest(points: list[LikelihoodPoint]) -> LikelihoodPoint:
    return max(points, key=lambda point: point.log_likelihood)


def maximise(surface: Surface, also_from: LikelihoodPoint | None = None) -> LikelihoodPoint:
    starts = []
    for age_factor in _starting_age_factors(surface, also_from):
        on_grid = [surface.at(np.array([beta, age_factor])) for beta in BETA_GRID]
        starts.append(highest(on_grid))
    if also_from:
        starts.append(surface.at(also_from.place))
    tolerance = 1e-6
    if surface.has_many_failures:
        starts = [highest(starts)]
        tolerance = 1e-3
    peaks = []
    for start in starts:
        steps = np.array([start.parameters.beta, 1.0]) / np.sqrt(surface.history.failures)
        peaks.append(surface.climb(start.place, surface.free, steps, tolerance))
    return highest(peaks)


def _starting_age_factors(surface: Surface, also_from: LikelihoodPoint | None) -> list[float]:
    if surface.has_many_failures and also_from:
        return [also_from.parameters.age_factor]
    if AGE_FACTOR not in surface.free:
        held, _ = surface.limits[AGE_FACTOR]
        return [held]
    if surface.has_many_failures:
        return [float(np.median(AGE_FACTOR_GRID))]
    return list(AGE_FACTOR_GRID)


def _best_wear_share(odds: Floats, guess: float) -> float:
    """The w in [0, 1] that maximises the concave Σ log(1 − w + w odds), by Newton's method within a bracket."""
    if odds.mean() <= 1:  # it falls from w = 0
        return 0.0
    if (1 / np.maximum(odds, 1e-30)).mean() <= 1:  # it still rises at w = 1
        return 1.0
    excess = odds - 1
    low = 0.0
    high = 1.0
    share = guess if 0 < guess < 1 else 0.5
    for _ in range(100):
        terms = excess / (1 + share * excess)
        slope = terms.sum()
        step = float(slope / (terms @ terms))
        if abs(step * slope) < 1e-14 or high - low < 1e-14:
            break
        if slope > 0:
            low = share
        else:
            high = share
        share += step
        if not low < share < high:
            share = (low + high) / 2
    return share
