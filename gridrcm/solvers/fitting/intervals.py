"""95 % intervals from the profile likelihood."""

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.solvers.fitting.maximum import AGE_FACTOR, FIRST_AXIS, LikelihoodPoint, Surface, highest

Z_95 = 1.959964


def profile_interval(surface: Surface, best: LikelihoodPoint, covariance: Floats, axis: int) -> tuple[float, float]:
    """Where the log-likelihood, maximised over all else, has fallen by 1.92; or the limit, if it never does."""
    least, most = surface.limits[axis]
    low = _end(surface, best, covariance, axis, direction=-1, limit=float(least))
    high = _end(surface, best, covariance, axis, direction=1, limit=float(most))
    return low, high


def deviance(surface: Surface, best: LikelihoodPoint, covariance: Floats, axis: int, value: float) -> float:
    """Twice the log-likelihood that is lost by holding one parameter at a value."""
    of_axes = covariance[FIRST_AXIS:, FIRST_AXIS:]
    # Near the peak, the other parameter's best value follows the held one along a straight ridge.
    ridge = of_axes[axis] / of_axes[axis, axis]
    start = best.place + ridge * (value - best.place[axis])
    others = [other for other in surface.free if other != axis]
    if others and not surface.has_many_failures:
        start = _likeliest_start(surface, best, start, others[0])
    std_errors = np.sqrt(np.diag(of_axes))
    peak = surface.climb(start, others, std_errors, tolerance=3e-3)
    return 2 * max(best.log_likelihood - peak.log_likelihood, 0)


def _likeliest_start(surface: Surface, best: LikelihoodPoint, on_ridge: Floats, free_axis: int) -> Floats:
    """Far from the peak the ridge bends, and across β = 1 the best age factor jumps. So a few more places are tried."""
    tries = (0.02, 0.3, 1.0) if free_axis == AGE_FACTOR else (0.7, 1.4, best.parameters.beta)
    places = [on_ridge]
    for value in tries:
        place = on_ridge.copy()
        place[free_axis] = value
        places.append(place)
    points = [surface.at(surface.clipped(place)) for place in places]
    return highest(points).place


def _end(surface: Surface, best: LikelihoodPoint, covariance: Floats, axis: int, direction: int, limit: float) -> float:
    """One end of the interval, where the square root of the deviance reaches Z_95.

    That root is nearly a straight line in the distance from the peak, so the secant method finds it in a few steps.
    It keeps within a bracket: from the farthest distance known to be `inside` the interval to the nearest `outside`.
    """
    centre = float(best.place[axis])
    reach = abs(limit - centre)
    tolerance = 1e-3 if surface.has_many_failures else 1e-4
    std_error = np.sqrt(covariance[FIRST_AXIS + axis, FIRST_AXIS + axis])
    distance = min(Z_95 * std_error, reach / 2)
    inside = 0.0
    outside = np.inf
    last_distance = 0.0
    last_miss = -Z_95
    for _ in range(60):
        value = centre + direction * distance
        miss = np.sqrt(deviance(surface, best, covariance, axis, value)) - Z_95
        if miss < 0 and distance >= reach:
            return limit
        if miss < 0:
            inside = distance
        else:
            outside = distance
        if abs(miss) < tolerance or outside - inside < 1e-7:
            break
        slope = (miss - last_miss) / (distance - last_distance)
        guess = distance - miss / slope if slope > 0 else np.inf
        last_distance = distance
        last_miss = miss
        if np.isinf(outside):
            distance = min(guess, 3 * distance, reach)
        elif inside < guess < outside:
            distance = guess
        else:
            distance = (inside + outside) / 2
    return float(centre + direction * distance)
