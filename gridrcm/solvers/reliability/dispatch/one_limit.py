"""Least shedding, and the shares nearest to pro rata, under a single branch limit. Arrays are states by nodes."""

import numpy as np

from gridrcm.arrays import Bools, Floats

# The least flow has few kinks. A state that needs more steps goes to the LP.
NEWTON_STEPS = 8
# Each step settles which loads shed nothing or everything. The few states that need more go to the LP.
STEPS = 4
RESIDUAL_MW = 1e-9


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
    load = np.take_along_axis(np.broadcast_to(load_mw, order.shape), order, axis=1)
    capacity_before = capacity.cumsum(axis=1) - capacity
    load_after = load.sum(axis=1, keepdims=True) - load.cumsum(axis=1)
    total = np.minimum(capacity.sum(axis=1), load_mw.sum(axis=1))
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


def nearest_shares(shift_factor: Floats, load_mw: Floats, total_mw: Floats, flow_mw: Floats) -> tuple[Floats, Bools]:
    """The least Σ shed² / load with Σ shed = `total_mw` and Σ factor × shed = `flow_mw`, and where it was found.

    Each load sheds a share a + b × factor, kept between 0 and 1. Newton steps find a and b.
    """
    load_mw, is_found = np.broadcast_to(load_mw, shift_factor.shape), np.zeros(len(shift_factor), bool)
    share = np.outer(total_mw / load_mw.sum(axis=1), np.ones(load_mw.shape[1]))
    shed_mw, left = np.zeros(shift_factor.shape), np.arange(len(shift_factor))
    for _ in range(STEPS + 1):
        shed = np.clip(share, 0, 1) * load_mw
        lack, off = total_mw[left] - shed.sum(axis=1), flow_mw[left] - np.einsum("sn,sn->s", shift_factor, shed)
        is_met = np.maximum(np.abs(lack), np.abs(off)) <= RESIDUAL_MW
        shed_mw[left[is_met]], is_found[left[is_met]] = shed[is_met], True
        left, share, shift_factor, load_mw, lack, off = (
            array[~is_met] for array in (left, share, shift_factor, load_mw, lack, off)
        )
        free = load_mw * ((share > 0) & (share < 1))
        weight = np.maximum(free.sum(axis=1), 1e-9)
        mean = np.einsum("sn,sn->s", free, shift_factor) / weight
        centred = shift_factor - mean[:, None]
        slope = (off - mean * lack) / np.maximum(np.einsum("sn,sn,sn->s", free, centred, centred), 1e-9)
        share = share + (lack / weight)[:, None] + slope[:, None] * centred
    return shed_mw, is_found
