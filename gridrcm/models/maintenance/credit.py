"""No credit for an outage: EENS is the highest that any part of the time out beyond the cheapest plan's can give."""

import numpy as np

from gridrcm.arrays import Bools, Floats
from gridrcm.models.reliability.expectation import MAX_COMPONENTS, Expectation, corner_is_high, on_box

ROUNDING = 1e-10
MAX_ROUNDS = 20


def counted_unavailability(eens: Expectation, actual: Floats, cheapest: Floats) -> Floats:
    """The point of highest EENS with each U between min(actual, cheapest) and actual. It is a corner of that box."""
    low = np.where(actual > cheapest * (1 + ROUNDING), cheapest, actual)
    if np.array_equal(low, actual) or not eens.network.size:
        return actual
    if len(actual) > MAX_COMPONENTS:
        return _climb(eens, low, actual)
    values = on_box(eens.corner_table, low, actual)
    # Of equal corners the last, so that an outage which changes nothing is counted as it is.
    highest = np.flatnonzero(values >= values.max() * (1 - 1e-14))[-1]
    return np.where(corner_is_high(len(actual))[highest], actual, low)


def helpful_outages(eens: Expectation, counted: Floats) -> Bools:
    """The components whose outage lowers EENS at these unavailabilities."""
    value, gradient = eens.value_and_gradient(counted)
    return gradient < -ROUNDING * value


def _climb(eens: Expectation, low: Floats, high: Floats) -> Floats:
    """A corner that no single change can raise, and that is at least as high as both `low` and `high`."""
    point, (value, gradient) = high, eens.value_and_gradient(high)
    if eens.value(low) > value:
        point, (value, gradient) = low, eens.value_and_gradient(low)
    for _ in range(MAX_ROUNDS):
        other = np.where(point == high, low, high)
        gains = gradient * (other - point)
        rank, movers = np.argsort(np.argsort(-gains)), int(np.count_nonzero(gains > 1e-14 * value))
        # Changes made together can undo each other. One made alone always gains.
        while movers and eens.value(np.where(rank < movers, other, point)) <= value:
            movers //= 2
        if not movers:
            break
        point = np.where(rank < movers, other, point)
        value, gradient = eens.value_and_gradient(point)
    return point
