"""The most load that can be served under a single branch limit. Arrays are states by nodes."""

import numpy as np

from gridrcm.arrays import Bools, Floats

# The least flow has few kinks. A state that needs more steps goes to the LP.
NEWTON_STEPS = 8


def least_loading(
    shift_factor: Floats, capacity_mw: Floats, load_mw: Floats, limit_mw: Floats
) -> tuple[Floats, Floats, Bools]:
    """Generation, load served, and where the search ended within the limit.

    `shift_factor` is the branch's flow for 1 MW injected at each node. For any total, the flow is least when the units
    with the lowest factors run and the nodes with the highest are served. That least flow is convex in the total, so
    Newton steps from the largest total end on the optimum.
    """
    order, each = shift_factor.argsort(axis=1), np.arange(len(shift_factor))
    ordered, capacity = (np.take_along_axis(array, order, axis=1) for array in (shift_factor, capacity_mw))
    load = load_mw[0][order]
    capacity_before = capacity.cumsum(axis=1) - capacity
    load_after = load.sum(axis=1, keepdims=True) - load.cumsum(axis=1)
    total = np.minimum(capacity.sum(axis=1), load_mw.sum())
    for _ in range(NEWTON_STEPS):
        generation = np.minimum(np.maximum(total[:, None] - capacity_before, 0), capacity)
        served = np.minimum(np.maximum(total[:, None] - load_after, 0), load)
        excess = np.einsum("sn,sn->s", ordered, generation - served) - limit_mw
        last_unit = ordered[each, -1 - (generation[:, ::-1] > 1e-9).argmax(axis=1)]
        slope = np.maximum(last_unit - ordered[each, (served > 1e-9).argmax(axis=1)], 1e-9)
        over = excess > 1e-10
        if not over.any():
            break
        total = np.maximum(total - over * excess / slope, 0)
    rank = order.argsort(axis=1)
    return np.take_along_axis(generation, rank, axis=1), np.take_along_axis(served, rank, axis=1), ~over
