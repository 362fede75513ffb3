"""95 % intervals from the profile likelihood."""

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.solvers.fitting.maximum import AGE_FACTOR, MANY_FAILURES, LikelihoodPoint, Surface, highest

Z_95 = 1.959964


def profile_interval(surface: Surface, best: LikelihoodPoint, covariance: Floats, axis: int) -> tuple[float, float]:
    """Where the log-likelihood, maximised over all else, has fallen by 1.92; or the limit, if it never does."""
    return _end(surface, best, covariance, axis, 0), _end(surface, best, covariance, axis, 1)


def deviance(surface: Surface, best: LikelihoodPoint, covariance: Floats, axis: int, value: float) -> float:
    """Twice the log-likelihood that is lost by holding one parameter at a value."""
    covariance, others = covariance[2:, 2:], [other for other in surface.free if other != axis]
    start = best.place + covariance[axis] / covariance[axis, axis] * (value - best.place[axis])
    if others and surface.history.failures <= MANY_FAILURES:
        # Far from the peak the ridge bends, and across β = 1 the best age factor jumps.
        tries = (0.02, 0.3, 1.0) if others == [AGE_FACTOR] else (0.7, 1.4, best.parameters.beta)
        starts = [start, *(np.where(np.arange(2) == axis, start, other) for other in tries)]
        start = highest([surface.at(np.clip(each, *surface.limits.T)) for each in starts]).place
    peak = surface.climb(start, others, np.sqrt(np.diag(covariance)), 3e-3)
    return 2 * max(best.log_likelihood - peak.log_likelihood, 0)


def _end(surface: Surface, best: LikelihoodPoint, covariance: Floats, axis: int, side: int) -> float:
    """The secant method, within a bracket, on the root of the deviance, which is nearly a straight line."""
    limit, centre = float(surface.limits[axis, side]), float(best.place[axis])
    direction, reach = 2 * side - 1, abs(limit - centre)
    is_large = surface.history.failures > MANY_FAILURES
    inside, outside, last = 0.0, np.inf, (0.0, -Z_95)
    distance = min(Z_95 * np.sqrt(covariance[2 + axis, 2 + axis]), reach / 2)
    for _ in range(60):
        miss = np.sqrt(deviance(surface, best, covariance, axis, centre + direction * distance)) - Z_95
        if miss < 0 and distance >= reach:
            return limit
        inside, outside = (distance, outside) if miss < 0 else (inside, distance)
        if abs(miss) < (1e-3 if is_large else 1e-4) or outside - inside < 1e-7:
            break
        slope = (miss - last[1]) / (distance - last[0])
        last, guess = (distance, miss), distance - miss / slope if slope > 0 else np.inf
        if np.isinf(outside):
            distance = min(guess, 3 * distance, reach)
        else:
            distance = guess if inside < guess < outside else (inside + outside) / 2
    return float(centre + direction * distance)
