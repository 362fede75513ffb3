"""The greatest likelihood. α1 and α2 are solved for exactly, which leaves a search in β and the age factor."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from gridrcm.arrays import Floats
from gridrcm.cases.components import MAX_BETA
from gridrcm.models.fitting.history import GroupHistory
from gridrcm.models.fitting.likelihood import Likelihood, Parameters, log_hazard_slopes

BETA, AGE_FACTOR = 0, 1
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


class Surface:
    """The log-likelihood over β and the age factor, at the best α1 and α2. An `age_factor` that is given is held."""

    def __init__(self, history: GroupHistory, *, has_steady_part: bool, age_factor: float | None) -> None:
        self.history, self.has_steady_part = history, has_steady_part
        self.limits = np.array([BETA_LIMITS, (LEAST_AGE_FACTOR, 1.0) if age_factor is None else (age_factor,) * 2])
        self.ages = lru_cache(1)(history.ages)
        self._share = 0.5

    @property
    def free(self) -> list[int]:
        return [axis for axis, (least, most) in enumerate(self.limits) if least < most]

    def _solved(self, place: Floats) -> tuple[LikelihoodPoint, Likelihood, tuple[float, float]]:
        beta, age_factor = map(float, place)
        likelihood = Likelihood(self.ages(age_factor), beta)
        self._share = _wear_share(likelihood.wear_odds, self._share) if self.has_steady_part else 1.0
        # At the maximum, the two parts together expect as many failures as there were.
        parts = (1 - self._share) * self.history.failures, self._share * self.history.failures
        point = LikelihoodPoint(Parameters(*likelihood.alphas(*parts), beta, age_factor), likelihood.value(*parts))
        return point, likelihood, parts

    def at(self, place: Floats) -> LikelihoodPoint:
        return self._solved(place)[0]

    def climb(self, start: Floats, axes: list[int], steps: Floats, tolerance: float) -> LikelihoodPoint:
        """The nearest peak along these axes. `steps` are rough standard errors, the units of `tolerance`."""
        start = np.clip(start, *self.limits.T)
        if not axes:
            return self.at(start)
        seen: list[LikelihoodPoint] = []

        def descent(move: Floats) -> tuple[float, Floats]:
            place = start.copy()
            place[axes] += move * steps[axes]
            point, likelihood, parts = self._solved(np.clip(place, *self.limits.T))
            seen.append(point)
            return seen[0].log_likelihood - point.log_likelihood, -(likelihood.slopes(*parts) * steps)[axes]

        bounds = ((self.limits - start[:, None]) / steps[:, None])[axes]
        options = {"gtol": tolerance, "ftol": 1e-14, "maxls": 30}
        minimize(descent, np.zeros(len(axes)), jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return highest(seen)

    def covariance(self, point: LikelihoodPoint) -> Floats:
        """Of log α1, log α2, β and the age factor: the inverse of the information that the failures carry."""
        ages = self.ages(point.parameters.age_factor)
        slopes = log_hazard_slopes(point.parameters, ages.failures, ages.slopes()[0])
        # Records may say nothing of a parameter. Its variance is then that of a uniform draw from its range.
        information = slopes @ slopes.T + np.diag([1e-6, 1e-6, 12 / np.ptp(BETA_LIMITS) ** 2, 12])
        kept = [0] * (point.parameters.alpha1 > 0) + [1] + [2 + axis for axis in self.free]
        covariance = np.zeros((4, 4))
        covariance[np.ix_(kept, kept)] = np.linalg.inv(information[np.ix_(kept, kept)])
        return covariance


def highest(points: list[LikelihoodPoint]) -> LikelihoodPoint:
    return max(points, key=lambda point: point.log_likelihood)


def maximise(surface: Surface, also_from: LikelihoodPoint | None = None) -> LikelihoodPoint:
    is_large = surface.history.failures > MANY_FAILURES
    factors = AGE_FACTOR_GRID if AGE_FACTOR in surface.free else surface.limits[AGE_FACTOR, :1]
    if is_large:
        factors = np.array([also_from.parameters.age_factor if also_from else np.median(factors)])
    starts = [highest([surface.at(np.array([beta, factor])) for beta in BETA_GRID]) for factor in factors]
    starts += [surface.at(also_from.place)] if also_from else []
    peaks = []
    for start in [highest(starts)] if is_large else starts:
        steps = np.array([start.parameters.beta, 1.0]) / np.sqrt(surface.history.failures)
        peaks.append(surface.climb(start.place, surface.free, steps, 1e-3 if is_large else 1e-6))
    return highest(peaks)


def _wear_share(odds: Floats, guess: float) -> float:
    """The w in [0, 1] that maximises the concave Σ log(1 − w + w odds), by Newton's method within a bracket."""
    if odds.mean() <= 1:
        return 0.0
    if (1 / np.maximum(odds, 1e-30)).mean() <= 1:
        return 1.0
    excess, low, high = odds - 1, 0.0, 1.0
    share = guess if 0 < guess < 1 else 0.5
    for _ in range(100):
        terms = excess / (1 + share * excess)
        slope = terms.sum()
        step = float(slope / (terms @ terms))
        if abs(step * slope) < 1e-14 or high - low < 1e-14:
            break
        low, high = (share, high) if slope > 0 else (low, share)
        share = share + step if low < share + step < high else (low + high) / 2
    return share
