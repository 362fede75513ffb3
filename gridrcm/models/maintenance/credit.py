"""The rule that no plan earns credit for an outage.

In a congested network, taking a line out can lower EENS, and an optimiser would then neglect that line on purpose. So
time out beyond that of a component's own cheapest plan counts only where it raises EENS.
"""

import numpy as np

from gridrcm.arrays import Bools, Floats
from gridrcm.models.reliability.expectation import MAX_COMPONENTS, Expectation, corner_is_high, on_box

# A smaller relative difference is rounding.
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
    corner = high
    eens_mwh, gradient = eens.value_and_gradient(high)
    if eens.value(low) > eens_mwh:
        corner = low
        eens_mwh, gradient = eens.value_and_gradient(low)
    for _ in range(MAX_ROUNDS):
        opposite = np.where(corner == high, low, high)
        gains = gradient * (opposite - corner)
        rank = np.argsort(np.argsort(-gains))
        movers = int(np.count_nonzero(gains > 1e-14 * eens_mwh))
        # Changes made together can undo each other. One made alone always gains.
        while movers and eens.value(np.where(rank < movers, opposite, corner)) <= eens_mwh:
            movers //= 2
        if not movers:
            break
        corner = np.where(rank < movers, opposite, corner)
        eens_mwh, gradient = eens.value_and_gradient(corner)
    return corner
