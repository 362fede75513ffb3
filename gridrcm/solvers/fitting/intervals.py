"""95 % intervals from the profile likelihood."""

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.solvers.fitting.maximum import AGE_FACTOR, MANY_FAILURES, Point, Surface, highest

Z_95 = 1.959964


def profile_interval(surface: Surface, best: Point, covariance: Floats, axis: int) -> tuple[float, float]:
    """Where the log-likelihood, maximised over all else, has fallen by 1.92; or the limit, if it never does."""
    return _end(surface, best, covariance[2:, 2:], axis, 0), _end(surface, best, covariance[2:, 2:], axis, 1)


def _end(surface: Surface, best: Point, covariance: Floats, axis: int, side: int) -> float:
    """The secant method, within a bracket, on the root of the deviance, which is nearly a straight line."""
    errors, trend = np.sqrt(np.diag(covariance)), covariance[axis] / covariance[axis, axis]
    others = [other for other in surface.free if other != axis]
    limit, centre = float(surface.limits[axis, side]), float(best.place[axis])
    direction, reach = 2 * side - 1, abs(limit - centre)
    is_large = surface.history.failures > MANY_FAILURES

    def excess(distance: float) -> float:
        start = best.place + trend * direction * distance
        starts = [start]
        if others and not is_large:
            # Far from the peak the ridge bends, and across β = 1 the best age factor jumps.
            tries = (0.02, 0.3, 1.0) if others == [AGE_FACTOR] else (0.7, 1.4, best.parameters.beta)
            starts += [np.where(np.arange(2) == axis, start, other) for other in tries]
            start = highest([surface.at(np.clip(each, *surface.limits.T)) for each in starts]).place
        drop = best.log_likelihood - surface.climb(start, others, errors, 3e-3).log_likelihood
        return float(np.sqrt(2 * max(drop, 0))) - Z_95

    inside, outside, last = 0.0, np.inf, (0.0, -Z_95)
    distance = min(Z_95 * errors[axis], reach / 2)
    for _ in range(60):
        miss = excess(distance)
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
